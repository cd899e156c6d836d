//! The command line, as clap sees it. The help, the man page and the completions all come from here.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Parser, ValueEnum, ValueHint};
use wfrgrep::Engine;

use super::size;
use crate::patterns::Encoding;

const PATTERNS: &str = "Patterns";
const MATCHING: &str = "Matching";
const FILES: &str = "Files and trees";
const ROWS: &str = "What each match prints";
const SUMMARIES: &str = "Summaries";
const LOOKS: &str = "Names, colour and messages";
const SEQUENCES: &str = "Sequences";
const TUNING: &str = "Tuning";
const GREP: &str = "Accepted for grep's sake, with no effect";
const ABOUT: &str = "About";

const AFTER_HELP: &str = "\
The exit status is 0 if anything matched, 1 if nothing did, and 2 after any error (but 0 when -q finds a match).

WFRGREP_SIMD=scalar|sse2|avx2|avx512|neon caps the vector instructions. NO_COLOR turns automatic colour off.

Examples:
  wfrgrep needle disk.img                         every offset
  wfrgrep --hex '7f 45 4c 46 0?' --hexdump fw.bin a signature, with wildcards
  wfrgrep --encoding utf-8,utf-16le -i admin dump text, however it is stored
  wfrgrep --pattern-from logo.png /dev/sdb        a whole file inside another
  wfrgrep -rn --include '*.c' kmalloc src         lines in a tree, as grep -rnF
  wfrgrep -f hashes.txt --decompress log.gz       a long list
  wfrgrep --fasta --both-strands --bed GAATTC genome.fna";

/// Find every occurrence of exact bytes and say where.
///
/// A match is an occurrence, not a line: matches may overlap or hold newlines, and each is printed as a 0-based byte
/// offset. There is no regex.
#[derive(Parser)]
#[command(
    name = "wfrgrep",
    version,
    disable_help_flag = true,
    disable_version_flag = true,
    args_override_self = true,
    max_term_width = 100,
    override_usage = "wfrgrep [OPTIONS] PATTERN [FILE...]\n       \
                      wfrgrep [OPTIONS] (-e PATTERN | -f LIST | --pattern-from FILE)... [FILE...]",
    after_help = AFTER_HELP
)]
pub struct Args {
    /// The bytes to find; with -e, -f or --pattern-from, the first FILE
    #[arg(value_name = "PATTERN", value_hint = ValueHint::FilePath)]
    pub pattern: Option<OsString>,
    /// The files to search; none, or -, is standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<OsString>,

    /// Find PATTERN, which may start with a dash
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true, help_heading = PATTERNS)]
    pub regexp: Vec<OsString>,
    /// Find each line of LIST
    #[arg(short = 'f', long = "file", value_name = "LIST", allow_hyphen_values = true, help_heading = PATTERNS)]
    pub lists: Vec<PathBuf>,
    /// Find the whole content of FILE
    #[arg(long, value_name = "FILE", help_heading = PATTERNS)]
    pub pattern_from: Vec<PathBuf>,
    /// Read patterns as hex; ?? is any byte, and 4? or ?d any nibble
    #[arg(long, help_heading = PATTERNS)]
    pub hex: bool,
    /// Find patterns in each of these encodings, separated by commas
    #[arg(long, value_name = "NAMES", value_delimiter = ',', action = ArgAction::Set, ignore_case = true)]
    #[arg(help_heading = PATTERNS)]
    pub encoding: Vec<Encoding>,

    /// Let ASCII letters match in either case
    #[arg(short, long, overrides_with = "case_sensitive", help_heading = MATCHING)]
    pub ignore_case: bool,
    /// Match case exactly, even in sequences
    #[arg(long, help_heading = MATCHING)]
    pub case_sensitive: bool,
    /// Skip matches that overlap an earlier one
    #[arg(long, help_heading = MATCHING)]
    pub no_overlap: bool,
    /// Stop each file after N matches, lines or records
    #[arg(short, long, value_name = "N", help_heading = MATCHING)]
    pub max_count: Option<u64>,
    /// Start the search at offset N; takes 0x, K, M and G
    #[arg(long, value_name = "N", value_parser = size::parse, help_heading = MATCHING)]
    pub skip: Option<u64>,
    /// Search only N bytes
    #[arg(long, value_name = "N", value_parser = size::parse, help_heading = MATCHING)]
    pub length: Option<u64>,

    /// Search every regular file below each directory, or below the current one
    #[arg(short, long, short_alias = 'R', alias = "dereference-recursive", help_heading = FILES)]
    pub recursive: bool,
    /// Obey ignore files, and skip hidden files
    #[arg(long, help_heading = FILES)]
    pub gitignore: bool,
    /// Search only files that match GLOB; after a !, skip whatever matches
    #[arg(short, long, value_name = "GLOB", help_heading = FILES)]
    pub glob: Vec<String>,
    /// Search only files that match GLOB
    #[arg(long, value_name = "GLOB", help_heading = FILES)]
    pub include: Vec<String>,
    /// Skip files that match GLOB
    #[arg(long, value_name = "GLOB", help_heading = FILES)]
    pub exclude: Vec<String>,
    /// Skip directories that match GLOB
    #[arg(long, value_name = "GLOB", help_heading = FILES)]
    pub exclude_dir: Vec<String>,
    /// Read gzip, BGZF, zstd, xz and bzip2 (--fasta and --fastq always do)
    #[arg(long, help_heading = FILES)]
    pub decompress: bool,

    /// Print its offset (the default)
    #[arg(long, help_heading = ROWS)]
    pub offsets: bool,
    /// Print offsets in hex
    #[arg(long, help_heading = ROWS)]
    pub hex_offsets: bool,
    /// Add the match and N bytes on each side, escaped
    #[arg(long, value_name = "N", value_parser = size::parse_context, help_heading = ROWS)]
    pub context_bytes: Option<usize>,
    /// Add the match and its context as xxd rows
    #[arg(long, help_heading = ROWS)]
    pub hexdump: bool,
    /// Print the line on which it starts, once; with -c, count lines
    #[arg(long, help_heading = ROWS)]
    pub lines: bool,
    /// Print lines with their numbers; with --json, add line_number
    #[arg(short = 'n', long, help_heading = ROWS)]
    pub line_number: bool,
    /// With --lines, add the line's offset
    #[arg(short = 'b', long, help_heading = ROWS)]
    pub byte_offset: bool,
    /// Print a JSON object; with -c, one for each file
    #[arg(long, help_heading = ROWS)]
    pub json: bool,

    /// Print how many matches each file has
    #[arg(short, long, help_heading = SUMMARIES)]
    pub count: bool,
    /// Print how many matches each pattern has, over all files
    #[arg(long, help_heading = SUMMARIES)]
    pub count_per_pattern: bool,
    /// Print the names of the files that match
    #[arg(short = 'l', long, overrides_with = "files_without_match", help_heading = SUMMARIES)]
    pub files_with_matches: bool,
    /// Print the names of the files that don't
    #[arg(short = 'L', long, help_heading = SUMMARIES)]
    pub files_without_match: bool,
    /// Print nothing, and stop at the first match
    #[arg(short, long, alias = "silent", help_heading = SUMMARIES)]
    pub quiet: bool,

    /// Hide messages about files; the exit status stays
    #[arg(short = 's', long, help_heading = LOOKS)]
    pub no_messages: bool,
    /// Print the file's name on each row (the default with several files)
    #[arg(short = 'H', long, overrides_with = "no_filename", help_heading = LOOKS)]
    pub with_filename: bool,
    /// Leave the file's name off each row
    #[arg(short = 'h', long, help_heading = LOOKS)]
    pub no_filename: bool,
    /// Follow a file's name with a NUL byte
    #[arg(long, help_heading = LOOKS)]
    pub null: bool,
    /// When to use colour
    #[arg(long, alias = "colour", value_name = "WHEN", help_heading = LOOKS)]
    #[arg(num_args = 0..=1, require_equals = true, default_value = "auto", default_missing_value = "auto")]
    pub color: When,

    /// Search the residues of FASTA records, across line wraps and in either case
    #[arg(long, overrides_with = "fastq", help_heading = SEQUENCES)]
    pub fasta: bool,
    /// Search the residues of FASTQ records, in either case
    #[arg(long, help_heading = SEQUENCES)]
    pub fastq: bool,
    /// Also find each pattern's reverse complement
    #[arg(long, help_heading = SEQUENCES)]
    pub both_strands: bool,
    /// Read ambiguity codes such as R and N in patterns, and U as T
    #[arg(long, help_heading = SEQUENCES)]
    pub iupac: bool,
    /// Also find matches that cross a record's origin
    #[arg(long, help_heading = SEQUENCES)]
    pub circular: bool,
    /// Print matches as BED6
    #[arg(long, help_heading = SEQUENCES)]
    pub bed: bool,
    /// Print each matching record; with -c, count them
    #[arg(long, help_heading = SEQUENCES)]
    pub records: bool,

    /// Search with N threads; 0, the default, is one for each core
    #[arg(short = 'j', long, value_name = "N", help_heading = TUNING)]
    pub threads: Option<usize>,
    /// Force a matcher; wfr to wfr4 are the paper's, and quadratic at worst
    #[arg(long, value_parser = engine_parser(), default_value = "auto", help_heading = TUNING)]
    pub engine: Engine,
    /// Print the engine, instruction set, bytes, matches, verifications and time on standard error
    #[arg(long, help_heading = TUNING)]
    pub stats: bool,

    /// Patterns are always fixed strings
    #[arg(short = 'F', long, help_heading = GREP)]
    fixed_strings: bool,
    /// Binary files are always searched
    #[arg(short = 'a', long, help_heading = GREP)]
    text: bool,
    /// Each match has its own row, except with --lines
    #[arg(short = 'o', long, help_heading = GREP)]
    pub only_matching: bool,

    /// Print help
    #[arg(long, action = ArgAction::HelpShort, help_heading = ABOUT)]
    help: Option<bool>,
    /// Print the version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = ABOUT)]
    version: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum When {
    Auto,
    Always,
    Never,
}

fn engine_parser() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(Engine::ALL.iter().map(|engine| engine.name()))
        .map(|name| Engine::ALL.iter().copied().find(|engine| engine.name() == name).unwrap_or_default())
}
