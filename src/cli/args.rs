//! The command line, as clap sees it. The help, the man page and the completions all come from here.

use std::ffi::OsString;
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Command, Parser, ValueEnum, ValueHint};

use super::size;
use wfrgrep::Engine;
use wfrgrep::files::Encoding;

/// Only these are in the short help, which must fit 60 lines of 80 columns.
const USUAL: &str = "Usual flags";
const PATTERNS: &str = "Patterns";
const FILES: &str = "Files";
const LINES: &str = "Lines";
const OUTPUT: &str = "Output";
const SEQUENCES: &str = "Sequences";
const RARE: &str = "Rarely needed";

const AFTER_HELP: &str = "\
Examples:
  wfrgrep needle disk.img                          every byte offset, from 0
  wfrgrep -rn -C2 kmalloc src                      lines in a tree, as grep -F
  wfrgrep --hex '7f 45 4c 46 0?' --hexdump fw.bin  a signature, with wildcards
  wfrgrep -rlwf indicators.txt case                a list, inside archives too
  wfrgrep --both-strands -k2 --bed AGAGTTTGATCATGGCTCAG genome.fna

The exit status is 0 if anything matched, 1 if not, and 2 after an error.";

/// Find every occurrence of a pattern, and say where. There is no regex.
#[derive(Parser)]
#[command(
    name = "wfrgrep",
    version,
    disable_help_flag = true,
    disable_version_flag = true,
    args_override_self = true,
    max_term_width = 100,
    override_usage = "wfrgrep [OPTIONS] PATTERN [FILE...]\n       \
                      wfrgrep [OPTIONS] (-e PATTERN | -f LIST)... [FILE...]",
    after_help = AFTER_HELP
)]
// A group of all the flags would only slow the start.
#[group(skip)]
pub struct Args {
    /// The bytes to find; if a flag gives those, the first FILE
    #[arg(value_name = "PATTERN", value_hint = ValueHint::FilePath)]
    pub pattern: Option<OsString>,
    /// The files to search; none, or -, is standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<OsString>,

    /// Print each match's offset, as is the default
    #[arg(long, help_heading = USUAL)]
    pub offsets: bool,
    /// Print how many matches or lines each file has
    #[arg(short, long, help_heading = USUAL)]
    pub count: bool,
    /// Print the lines that match, as grep does
    #[arg(long, help_heading = USUAL)]
    pub lines: bool,
    /// Print those lines with their numbers
    #[arg(short = 'n', long, help_heading = USUAL)]
    pub line_number: bool,
    /// Print N lines before and after each; also -N
    #[arg(short = 'C', long, value_name = "N", value_parser = size::parse_lines, help_heading = USUAL)]
    pub context: Option<usize>,
    /// Print the names of the files that match
    #[arg(short = 'l', long, overrides_with = "files_without_match", help_heading = USUAL)]
    pub files_with_matches: bool,
    /// Print a JSON object for each match
    #[arg(long, help_heading = USUAL)]
    pub json: bool,
    /// Print nothing, and stop at the first match
    #[arg(short, long, alias = "silent", help_heading = USUAL)]
    pub quiet: bool,
    /// Stop each file after N of what -c counts
    #[arg(short, long, value_name = "N", value_parser = size::parse_limit, help_heading = USUAL)]
    pub max_count: Option<u64>,
    /// Find PATTERN, which may start with a dash
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true, help_heading = USUAL)]
    pub regexp: Vec<OsString>,
    /// Find each line of LIST
    #[arg(short = 'f', long = "file", value_name = "LIST", allow_hyphen_values = true, help_heading = USUAL)]
    pub lists: Vec<PathBuf>,
    /// Let letters match in either case
    #[arg(short, short_alias = 'y', long, overrides_with = "case_sensitive", help_heading = USUAL)]
    pub ignore_case: bool,
    /// Find only whole words
    #[arg(short, long, help_heading = USUAL)]
    pub word_regexp: bool,
    /// Select the lines or records with no match
    #[arg(short = 'v', long, help_heading = USUAL)]
    pub invert_match: bool,
    /// Read patterns as hex, as in '4D 5A ?? [2-6] 50'
    #[arg(long, help_heading = USUAL)]
    pub hex: bool,
    /// Allow N positions to differ
    #[arg(short = 'k', long, value_name = "N", help_heading = USUAL)]
    pub mismatches: Option<usize>,
    /// Allow N changes, insertions and deletions
    #[arg(long, value_name = "N", help_heading = USUAL)]
    pub edits: Option<usize>,
    /// Search each directory, or the current one
    #[arg(short, long, overrides_with = "directories", help_heading = USUAL)]
    pub recursive: bool,
    /// Search only files that match GLOB
    #[arg(long, value_name = "GLOB", help_heading = USUAL)]
    pub include: Vec<String>,
    /// Open no compressed file or archive
    #[arg(long, overrides_with_all = ["decompress", "archives"], help_heading = USUAL)]
    pub raw: bool,
    /// Search FASTA residues, in either case
    #[arg(long, overrides_with = "fastq", help_heading = USUAL)]
    pub fasta: bool,
    /// Search FASTQ residues, in either case
    #[arg(long, help_heading = USUAL)]
    pub fastq: bool,
    /// Also find each reverse complement
    #[arg(long, help_heading = USUAL)]
    pub both_strands: bool,
    /// A site must have SEQ after the guide
    #[arg(long, value_name = "SEQ", help_heading = USUAL)]
    pub pam: Vec<String>,
    /// Find the products of pairs of primers
    #[arg(long, help_heading = USUAL)]
    pub amplicons: bool,
    /// Print matches as BED6
    #[arg(long, help_heading = USUAL)]
    pub bed: bool,
    /// Print each matching FASTA or FASTQ record
    #[arg(long, help_heading = USUAL)]
    pub records: bool,
    /// Use N threads, not one for each core
    #[arg(short = 'j', long, value_name = "N", help_heading = USUAL)]
    pub threads: Option<usize>,
    /// Print the usual flags
    #[arg(long, action = ArgAction::HelpShort, help_heading = USUAL)]
    help: Option<bool>,
    /// Print every flag
    #[arg(long, action = ArgAction::HelpLong, help_heading = USUAL)]
    help_all: Option<bool>,
    /// Print the version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = USUAL)]
    version: Option<bool>,

    /// Find the whole content of FILE
    #[arg(long, value_name = "FILE", help_heading = PATTERNS)]
    pub pattern_from: Vec<PathBuf>,
    /// Read each LIST as a sheet, and find the cells under this header or number
    #[arg(long, value_name = "COL", value_hint = ValueHint::Other, help_heading = PATTERNS)]
    pub pattern_column: Option<String>,
    /// Name each pattern of a sheet by its cell in this column
    #[arg(long, value_name = "COL", value_hint = ValueHint::Other, help_heading = PATTERNS)]
    pub name_column: Option<String>,
    /// Find patterns as utf-8, utf-16le, latin1 and so on; commas join several
    #[arg(long, value_name = "NAMES", value_delimiter = ',', action = ArgAction::Set, value_parser = Encoding::for_name)]
    #[arg(value_hint = ValueHint::Other, help_heading = PATTERNS)]
    pub encoding: Vec<Encoding>,
    /// With --edits, at most G are insertions or deletions
    #[arg(long, value_name = "G", help_heading = PATTERNS)]
    pub max_gaps: Option<usize>,
    /// With -k or --edits, the first N positions must match
    #[arg(long, value_name = "N", help_heading = PATTERNS)]
    pub exact_start: Option<usize>,
    /// With -k or --edits, the last N positions must match
    #[arg(long, value_name = "N", help_heading = PATTERNS)]
    pub exact_end: Option<usize>,
    /// Find every K-long piece of each pattern
    #[arg(long, value_name = "K", help_heading = PATTERNS)]
    pub kmers: Option<NonZeroUsize>,
    /// Skip matches that overlap an earlier one
    #[arg(long, help_heading = PATTERNS)]
    pub no_overlap: bool,
    /// Start at offset N of each file or record; takes 0x, K, M and G
    #[arg(long, value_name = "N", value_parser = size::parse, help_heading = PATTERNS)]
    pub skip: Option<u64>,
    /// Search only N bytes or residues
    #[arg(long, value_name = "N", value_parser = size::parse, help_heading = PATTERNS)]
    pub length: Option<u64>,

    /// Open compressed files, but no archives
    #[arg(long, help_heading = FILES)]
    pub decompress: bool,
    /// Let -l, -L, -c, -m and globs speak of each member of an archive
    #[arg(long, help_heading = FILES)]
    pub archives: bool,
    /// Let one input unpack to SIZE; by default 4G plus 10,000 times its own
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = FILES)]
    pub max_unpacked: Option<u64>,
    /// Like -r, and follow links
    #[arg(short = 'R', long, overrides_with = "directories", help_heading = FILES)]
    pub dereference_recursive: bool,
    /// Obey ignore files, and skip hidden files
    #[arg(long, help_heading = FILES)]
    pub gitignore: bool,
    /// Search only files that match GLOB; after a !, skip whatever matches
    #[arg(short, long, value_name = "GLOB", help_heading = FILES)]
    pub glob: Vec<String>,
    /// Skip files that match GLOB
    #[arg(long, value_name = "GLOB", help_heading = FILES)]
    pub exclude: Vec<String>,
    /// Skip directories that match GLOB
    #[arg(long, value_name = "GLOB", help_heading = FILES)]
    pub exclude_dir: Vec<String>,
    /// Skip binary files
    #[arg(short = 'I', overrides_with_all = ["text", "binary_files"], help_heading = FILES)]
    pub skip_binary: bool,

    /// Print N lines after each
    #[arg(short = 'A', long, value_name = "N", value_parser = size::parse_lines, help_heading = LINES)]
    pub after_context: Option<usize>,
    /// Print N lines before each
    #[arg(short = 'B', long, value_name = "N", value_parser = size::parse_lines, help_heading = LINES)]
    pub before_context: Option<usize>,
    /// Match only whole lines
    #[arg(short = 'x', long, help_heading = LINES)]
    pub line_regexp: bool,
    /// Print only the text of each match
    #[arg(short = 'o', long, help_heading = LINES)]
    pub only_matching: bool,
    /// Add the offset of each line, or with -o of each match
    #[arg(short = 'b', long, help_heading = LINES)]
    pub byte_offset: bool,
    /// Like -n, and add the column of the first match
    #[arg(long, help_heading = LINES)]
    pub column: bool,
    /// Read the arguments, and print, exactly as grep -F does
    #[arg(long, help_heading = LINES)]
    pub grep: bool,

    /// Print the names of the files that have no match
    #[arg(short = 'L', long, help_heading = OUTPUT)]
    pub files_without_match: bool,
    /// Add the match and N bytes on each side, escaped
    #[arg(long, value_name = "N", value_parser = size::parse_context, help_heading = OUTPUT)]
    pub context_bytes: Option<usize>,
    /// Add the match and its context as xxd rows
    #[arg(long, help_heading = OUTPUT)]
    pub hexdump: bool,
    /// Print offsets in hex
    #[arg(long, help_heading = OUTPUT)]
    pub hex_offsets: bool,
    /// Print how many matches each pattern has, over all files
    #[arg(long, help_heading = OUTPUT)]
    pub count_per_pattern: bool,
    /// Write to FILE, as .gz or .zst too; twice for mates; {name} splits reads
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub output: Vec<PathBuf>,
    /// Print the file's name on each row
    #[arg(short = 'H', long, overrides_with = "no_filename", help_heading = OUTPUT)]
    pub with_filename: bool,
    /// Leave the file's name off each row
    #[arg(short = 'h', long, help_heading = OUTPUT)]
    pub no_filename: bool,
    /// Hide messages about files; the exit status stays
    #[arg(short = 's', long, help_heading = OUTPUT)]
    pub no_messages: bool,
    /// Exit with 0, not 1, if nothing matches
    #[arg(long, help_heading = OUTPUT)]
    pub exit_zero: bool,
    /// When to use colour: auto, always or never
    #[arg(long, alias = "colour", value_name = "WHEN", ignore_case = true, help_heading = OUTPUT)]
    #[arg(num_args = 0..=1, require_equals = true, default_value = "auto", default_missing_value = "auto")]
    #[arg(hide_default_value = true, hide_possible_values = true)]
    pub color: When,
    /// Print the engines, bytes, matches and time on standard error
    #[arg(long, help_heading = OUTPUT)]
    pub stats: bool,

    /// Keep to one strand under --pam, --pam5 and --kmers
    #[arg(long, help_heading = SEQUENCES)]
    pub forward: bool,
    /// Take N, X, U and other codes in patterns for plain letters
    #[arg(long, overrides_with = "iupac", help_heading = SEQUENCES)]
    pub no_iupac: bool,
    /// Also find matches that cross a record's origin
    #[arg(long, help_heading = SEQUENCES)]
    pub circular: bool,
    /// Like --pam, but SEQ stands before the guide, as for Cas12; both may repeat
    #[arg(long, value_name = "SEQ", help_heading = SEQUENCES)]
    pub pam5: Vec<String>,
    /// With --amplicons, the length of a product; by default up to 4000
    #[arg(long, value_name = "[MIN-]MAX", value_parser = size::parse_product_sizes, help_heading = SEQUENCES)]
    pub product_size: Option<RangeInclusive<usize>>,
    /// Print matches as FASTA; --context-bytes adds flanks
    #[arg(long, help_heading = SEQUENCES)]
    pub extract: bool,
    /// Select records with at least N matches
    #[arg(long, value_name = "N", help_heading = SEQUENCES)]
    pub min_matches: Option<NonZeroU64>,
    /// Take the FILEs two at a time, as mates
    #[arg(long, help_heading = SEQUENCES)]
    pub paired: bool,
    /// Take each file's records two at a time, as mates
    #[arg(long, help_heading = SEQUENCES)]
    pub interleaved: bool,
    /// Search only mate 1 or 2 of each pair
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=2), help_heading = SEQUENCES)]
    pub mate: Option<u8>,
    /// Select the records whose ID is a pattern
    #[arg(long, help_heading = SEQUENCES)]
    pub ids: bool,
    /// Print a table of each file's records by their best pattern
    #[arg(long, help_heading = SEQUENCES)]
    pub count_table: bool,

    /// Force a matcher; wfr to wfr4 are the paper's, and quadratic at worst
    #[arg(long, value_parser = engine_parser(), default_value = "auto", help_heading = RARE)]
    pub engine: Engine,
    /// Match case exactly, even in sequences
    #[arg(long, visible_alias = "no-ignore-case", help_heading = RARE)]
    pub case_sensitive: bool,
    /// Insist on nucleotide codes: protein is an error, and NNN is any three bases
    #[arg(long, help_heading = RARE)]
    pub iupac: bool,
    /// Follow a file's name with a NUL byte
    #[arg(short = 'Z', long, help_heading = RARE)]
    pub null: bool,
    /// Lines end in a NUL byte
    #[arg(short = 'z', long, help_heading = RARE)]
    pub null_data: bool,
    /// Line up the text of lines after a tab
    #[arg(short = 'T', long, help_heading = RARE)]
    pub initial_tab: bool,
    /// Print SEP between groups of lines, in place of --
    #[arg(long, value_name = "SEP", overrides_with = "no_group_separator", help_heading = RARE)]
    pub group_separator: Option<OsString>,
    /// Print nothing between groups of lines
    #[arg(long, help_heading = RARE)]
    pub no_group_separator: bool,
    /// Call standard input LABEL
    #[arg(long, value_name = "LABEL", help_heading = RARE)]
    pub label: Option<OsString>,
    /// Skip files that match a glob in FILE
    #[arg(long, value_name = "FILE", help_heading = RARE)]
    pub exclude_from: Vec<PathBuf>,
    /// What to do with a directory
    #[arg(short, long, value_name = "ACTION", help_heading = RARE)]
    pub directories: Option<Directories>,
    /// What to do with a device or a FIFO
    #[arg(short = 'D', long, value_name = "ACTION", help_heading = RARE)]
    pub devices: Option<Devices>,
    /// What to do with a binary file
    #[arg(long, value_name = "TYPE", overrides_with = "text", help_heading = RARE)]
    pub binary_files: Option<BinaryFilesFlag>,
    /// Search binary files as text, which is the default without --grep
    #[arg(short = 'a', long, help_heading = RARE)]
    pub text: bool,
    /// Write each result at once
    #[arg(long, help_heading = RARE)]
    pub line_buffered: bool,
    /// No effect: patterns are always fixed strings
    #[arg(short = 'F', long, alias = "fixed-regexp", help_heading = RARE)]
    pub fixed_strings: bool,
    /// No effect: files are always read as they are
    #[arg(short = 'U', long, short_alias = 'u', alias = "unix-byte-offsets", help_heading = RARE)]
    pub binary: bool,
}

/// The name of a flag's field, and whether the flag was given.
pub type Flag = (&'static str, bool);

pub fn first_given(flags: &[Flag]) -> Option<&'static str> {
    flags.iter().find(|(_, is_given)| *is_given).map(|(name, _)| *name)
}

/// In an `--output` path, this stands for the name of each pattern.
pub const NAME_FIELD: &[u8] = b"{name}";

pub fn has_name_field(path: &Path) -> bool {
    memchr::memmem::find(path.as_os_str().as_encoded_bytes(), NAME_FIELD).is_some()
}

impl Args {
    /// The flags for output that only a search of sequences can give. The library knows which options imply such a search.
    pub fn sequence_output_flags(&self) -> [Flag; 5] {
        [
            ("bed", self.bed),
            ("extract", self.extract),
            ("records", self.records),
            ("count_table", self.count_table),
            ("split", self.splits()),
        ]
    }

    /// The flags that ask for lines, apart from `-v`, which in sequences asks for records. With `--json`, the first three
    /// only add fields to the row of each match.
    pub fn line_flags(&self) -> [Flag; 9] {
        [
            ("lines", self.lines && !self.json),
            ("line_number", self.line_number && !self.json),
            ("column", self.column && !self.json),
            ("grep", self.grep),
            ("line_regexp", self.line_regexp),
            ("after_context", self.after_context.is_some()),
            ("before_context", self.before_context.is_some()),
            ("context", self.context.is_some()),
            ("null_data", self.null_data),
        ]
    }

    /// Whether each record is written to the file of its best pattern.
    pub fn splits(&self) -> bool {
        self.output.iter().any(|path| has_name_field(path))
    }

    pub fn recurses(&self) -> bool {
        self.recursive || self.dereference_recursive || self.directories == Some(Directories::Recurse)
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum When {
    #[value(aliases = ["tty", "if-tty"])]
    Auto,
    #[value(aliases = ["yes", "force"])]
    Always,
    #[value(aliases = ["no", "none"])]
    Never,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Directories {
    Read,
    Skip,
    Recurse,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Devices {
    Read,
    Skip,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum BinaryFilesFlag {
    Binary,
    Text,
    WithoutMatch,
}

/// Only for the short help: clap spreads the long one over three lines a flag once any flag is hidden from the short.
pub fn with_short_help(command: Command) -> Command {
    command.mut_args(|flag| {
        let is_rarer = flag.get_help_heading().is_some_and(|heading| heading != USUAL);
        flag.hide_short_help(is_rarer)
    })
}

fn engine_parser() -> impl TypedValueParser<Value = Engine> {
    PossibleValuesParser::new(Engine::ALL.iter().map(|engine| engine.name()))
        .map(|name| Engine::for_name(&name).unwrap_or_default())
}
