//! Defines the command's flags for clap, and parses their values. The help, the man page and the
//! shell completions are all generated from these definitions.

use std::ffi::OsString;
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, Command, Parser, ValueEnum, ValueHint};
use wfrgrep::files::{Encoding, ExcerptLen};
use wfrgrep::{Engine, Searcher};

/// Only the flags under this heading appear in the short help, which must fit 60 lines of 80
/// columns.
const USUAL: &str = "Usual flags";
const PATTERNS: &str = "Patterns";
const FILES: &str = "Files";
const LINES: &str = "Lines";
const OUTPUT: &str = "Output";
const SEQUENCES: &str = "Sequences";
const RARE: &str = "Rarely needed";

const AFTER_HELP: &str = "\
Examples:
  wfrgrep needle disk.img                          byte offsets, counted from 0
  wfrgrep -rn -C2 kmalloc src                      lines in a tree, like grep -F
  wfrgrep --hex '7f 45 4c 46 0?' --hexdump fw.bin  a signature, with wildcards
  wfrgrep -rlwf indicators.txt case                files with any listed word
  wfrgrep --both-strands -k2 --bed AGAGTTTGATCATGGCTCAG genome.fna

The exit status is 0 if anything matched, 1 if not, and 2 after an error.";

/// Find every occurrence of a pattern in files. Patterns are never regexes.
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
// Clap's implicit group of all the flags is unused, and building it would slow down every start.
#[group(skip)]
pub struct Args {
    /// The text to find; with -e or -f, this is the first FILE
    #[arg(value_name = "PATTERN", value_hint = ValueHint::FilePath)]
    pub pattern: Option<OsString>,
    /// The files to search; standard input if none is given, or for -
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<OsString>,

    /// Print the offset of each match (the default)
    #[arg(long, help_heading = USUAL)]
    pub offsets: bool,
    /// Print the number of matches or lines per file
    #[arg(short, long, help_heading = USUAL)]
    pub count: bool,
    /// Print the lines that match, as grep does
    #[arg(long, help_heading = USUAL)]
    pub lines: bool,
    /// Print matching lines with their line numbers
    #[arg(short = 'n', long, help_heading = USUAL)]
    pub line_number: bool,
    /// Print N lines around each match; also -N
    #[arg(short = 'C', long, value_name = "N", value_parser = parse_lines, help_heading = USUAL)]
    pub context: Option<usize>,
    /// Print the names of the files that match
    #[arg(short = 'l', long, overrides_with = "files_without_match", help_heading = USUAL)]
    pub files_with_matches: bool,
    /// Print a JSON object for each match
    #[arg(long, help_heading = USUAL)]
    pub json: bool,
    /// Print a table with a header, separated by tabs
    #[arg(long, help_heading = USUAL)]
    pub tsv: bool,
    /// Print nothing, and stop at the first match
    #[arg(short, long, alias = "silent", help_heading = USUAL)]
    pub quiet: bool,
    /// Stop a file after N matches, lines or records
    #[arg(short, long, value_name = "N", value_parser = parse_limit, help_heading = USUAL)]
    pub max_count: Option<u64>,
    /// Find PATTERN, which may start with a dash
    #[arg(short = 'e', long, value_name = "PATTERN")]
    #[arg(allow_hyphen_values = true, help_heading = USUAL)]
    pub regexp: Vec<OsString>,
    /// Read patterns from LIST, one on each line
    #[arg(short = 'f', long = "file", value_name = "LIST")]
    #[arg(allow_hyphen_values = true, help_heading = USUAL)]
    pub lists: Vec<PathBuf>,
    /// Ignore the difference in letter case
    #[arg(short, short_alias = 'y', long, overrides_with = "case_sensitive", help_heading = USUAL)]
    pub ignore_case: bool,
    /// Find only whole words
    #[arg(short, long, help_heading = USUAL)]
    pub word_regexp: bool,
    /// Select the lines or records with no match
    #[arg(short = 'v', long, help_heading = USUAL)]
    pub invert_match: bool,
    /// Select only what also holds PATTERN
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true, help_heading = USUAL)]
    pub and: Vec<OsString>,
    /// Select only what does not hold PATTERN
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true, help_heading = USUAL)]
    pub not: Vec<OsString>,
    /// Read patterns as hex, as in '4D 5A ?? [2-6] 50'
    #[arg(long, help_heading = USUAL)]
    pub hex: bool,
    /// Allow up to N mismatches (substitutions)
    #[arg(short = 'k', long, value_name = "N", help_heading = USUAL)]
    pub mismatches: Option<usize>,
    /// Allow up to N substitutions and indels
    #[arg(long, value_name = "N", help_heading = USUAL)]
    pub edits: Option<usize>,
    /// Search directories recursively (default: .)
    #[arg(short, long, overrides_with = "directories", help_heading = USUAL)]
    pub recursive: bool,
    /// Search only files that match GLOB
    #[arg(long, value_name = "GLOB", help_heading = USUAL)]
    pub include: Vec<String>,
    /// Do not unpack compressed files or archives
    #[arg(long, overrides_with_all = ["decompress", "archives"], help_heading = USUAL)]
    pub raw: bool,
    /// Search the sequences in FASTA, ignoring case
    #[arg(long, overrides_with = "fastq", help_heading = USUAL)]
    pub fasta: bool,
    /// Search the sequences in FASTQ, ignoring case
    #[arg(long, help_heading = USUAL)]
    pub fastq: bool,
    /// Also find each pattern's reverse complement
    #[arg(long, help_heading = USUAL)]
    pub both_strands: bool,
    /// Require the PAM SEQ after each CRISPR guide
    #[arg(long, value_name = "SEQ", help_heading = USUAL)]
    pub pam: Vec<String>,
    /// Find the PCR products of primer pairs
    #[arg(long, help_heading = USUAL)]
    pub amplicons: bool,
    /// Print matches as BED6
    #[arg(long, help_heading = USUAL)]
    pub bed: bool,
    /// Print each matching FASTA or FASTQ record
    #[arg(long, help_heading = USUAL)]
    pub records: bool,
    /// Use N threads (default: one for each core)
    #[arg(short = 'j', long, value_name = "N", help_heading = USUAL)]
    pub threads: Option<usize>,
    /// Print help for the usual flags
    #[arg(long, action = ArgAction::HelpShort, help_heading = USUAL)]
    help: Option<bool>,
    /// Print help for every flag
    #[arg(long, action = ArgAction::HelpLong, help_heading = USUAL)]
    help_all: Option<bool>,
    /// Print the version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = USUAL)]
    version: Option<bool>,

    /// Use the whole content of FILE as one pattern
    #[arg(long, value_name = "FILE", help_heading = PATTERNS)]
    pub pattern_from: Vec<PathBuf>,
    /// Read each LIST as CSV or TSV, with the patterns in column COL (a header or a number)
    #[arg(long, value_name = "COL", value_hint = ValueHint::Other, help_heading = PATTERNS)]
    pub pattern_column: Option<String>,
    /// Take each pattern's name from column COL of its LIST
    #[arg(long, value_name = "COL", value_hint = ValueHint::Other, help_heading = PATTERNS)]
    pub name_column: Option<String>,
    /// Search for patterns in these encodings, such as utf-8,utf-16le,latin1
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    #[arg(action = ArgAction::Set, value_parser = Encoding::for_name)]
    #[arg(value_hint = ValueHint::Other, help_heading = PATTERNS)]
    pub encoding: Vec<Encoding>,
    /// With --edits, allow at most G of the edits to be insertions or deletions
    #[arg(long, value_name = "G", help_heading = PATTERNS)]
    pub max_gaps: Option<usize>,
    /// With -k or --edits, require the first N positions of a pattern to match exactly
    #[arg(long, value_name = "N", help_heading = PATTERNS)]
    pub exact_start: Option<usize>,
    /// With -k or --edits, require the last N positions of a pattern to match exactly
    #[arg(long, value_name = "N", help_heading = PATTERNS)]
    pub exact_end: Option<usize>,
    /// Find every k-mer (substring of length K) of each pattern
    #[arg(long, value_name = "K", help_heading = PATTERNS)]
    pub kmers: Option<NonZeroUsize>,
    /// Skip matches that overlap an earlier one
    #[arg(long, help_heading = PATTERNS)]
    pub no_overlap: bool,
    /// Start at offset N of each file or record; N may be like 0x1000, 4K, 2M or 1G
    #[arg(long, value_name = "N", value_parser = parse_size, help_heading = PATTERNS)]
    pub skip: Option<u64>,
    /// Search only N bytes of each file, or N residues of each record
    #[arg(long, value_name = "N", value_parser = parse_size, help_heading = PATTERNS)]
    pub length: Option<u64>,

    /// Unpack compressed files, but do not open archives
    #[arg(long, help_heading = FILES)]
    pub decompress: bool,
    /// Treat each archive member as a file of its own for -l, -L, -c, -m and globs
    #[arg(long, help_heading = FILES)]
    pub archives: bool,
    /// Fail if one input unpacks to more than SIZE (default: 4G plus 10,000 times its size)
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = FILES)]
    pub max_unpacked: Option<u64>,
    /// Search what COMMAND prints in place of each file
    ///
    /// COMMAND is run without a shell. Its only argument is the file's path, and the file is also
    /// its standard input.
    #[arg(long, value_name = "COMMAND", help_heading = FILES)]
    pub pre: Option<OsString>,
    /// Run the --pre COMMAND only on files that match GLOB; !GLOB leaves files out
    #[arg(long, value_name = "GLOB", help_heading = FILES)]
    pub pre_glob: Vec<String>,
    /// Search directories recursively, and follow symbolic links
    #[arg(short = 'R', long, overrides_with = "directories", help_heading = FILES)]
    pub dereference_recursive: bool,
    /// Skip hidden files, and files listed in ignore files such as .gitignore
    #[arg(long, help_heading = FILES)]
    pub gitignore: bool,
    /// Search only files that match GLOB; !GLOB skips files and directories that match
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

    /// Print N lines after each matching line
    #[arg(short = 'A', long, value_name = "N", value_parser = parse_lines, help_heading = LINES)]
    pub after_context: Option<usize>,
    /// Print N lines before each matching line
    #[arg(short = 'B', long, value_name = "N", value_parser = parse_lines, help_heading = LINES)]
    pub before_context: Option<usize>,
    /// Match only whole lines
    #[arg(short = 'x', long, help_heading = LINES)]
    pub line_regexp: bool,
    /// Print only the text of each match
    #[arg(short = 'o', long, help_heading = LINES)]
    pub only_matching: bool,
    /// Print the byte offset of each line, or with -o of each match
    #[arg(short = 'b', long, help_heading = LINES)]
    pub byte_offset: bool,
    /// Print matching lines with their line numbers and the column of the first match
    #[arg(long, help_heading = LINES)]
    pub column: bool,
    /// Behave exactly like grep -F, in both arguments and output
    #[arg(long, help_heading = LINES)]
    pub grep: bool,

    /// Print the names of the files that have no match
    #[arg(short = 'L', long, help_heading = OUTPUT)]
    pub files_without_match: bool,
    /// Also print each match with N bytes on each side, with special bytes escaped
    #[arg(long, value_name = "N", value_parser = parse_context, help_heading = OUTPUT)]
    pub context_bytes: Option<usize>,
    /// Also print each match and the bytes around it as a hex dump, as xxd does
    #[arg(long, help_heading = OUTPUT)]
    pub hexdump: bool,
    /// Print offsets in hex
    #[arg(long, help_heading = OUTPUT)]
    pub hex_offsets: bool,
    /// Print how many matches each pattern has: over all files, or with --tsv in each
    #[arg(long, help_heading = OUTPUT)]
    pub count_per_pattern: bool,
    /// Write to FILE, compressed if it ends in .gz or .zst; .fa or .fq gets records, and .bed BED;
    /// give it twice to separate mates; {name} in FILE writes one file for each pattern
    #[arg(long, value_name = "FILE", help_heading = OUTPUT)]
    pub output: Vec<PathBuf>,
    /// Print the file's name on each row
    #[arg(short = 'H', long, overrides_with = "no_filename", help_heading = OUTPUT)]
    pub with_filename: bool,
    /// Leave the file's name off each row
    #[arg(short = 'h', long, help_heading = OUTPUT)]
    pub no_filename: bool,
    /// Hide error messages about files, without changing the exit status
    #[arg(short = 's', long, help_heading = OUTPUT)]
    pub no_messages: bool,
    /// Exit with 0, not 1, if nothing matches
    #[arg(long, help_heading = OUTPUT)]
    pub exit_zero: bool,
    /// When to use colour: auto, always or never
    #[arg(long, alias = "colour", value_name = "WHEN", ignore_case = true, help_heading = OUTPUT)]
    #[arg(num_args = 0..=1, require_equals = true)]
    #[arg(default_value = "auto", default_missing_value = "auto")]
    #[arg(hide_default_value = true, hide_possible_values = true)]
    pub color: When,
    /// Print the engines used, bytes searched, matches and time to standard error
    #[arg(long, help_heading = OUTPUT)]
    pub stats: bool,

    /// Search only the forward strand with --pam, --pam5 or --kmers, which otherwise search both
    #[arg(long, help_heading = SEQUENCES)]
    pub forward: bool,
    /// Treat N, X, U, other IUPAC codes and the signs of motifs as plain characters
    #[arg(long, overrides_with = "iupac", help_heading = SEQUENCES)]
    pub no_iupac: bool,
    /// Treat each record as circular, so a match may run from its end to its start
    #[arg(long, help_heading = SEQUENCES)]
    pub circular: bool,
    /// Require the PAM SEQ before each guide, as for Cas12; --pam and --pam5 may be repeated
    #[arg(long, value_name = "SEQ", help_heading = SEQUENCES)]
    pub pam5: Vec<String>,
    /// With --amplicons, report only products of this length (default: up to 20000)
    #[arg(long, value_name = "[MIN-]MAX")]
    #[arg(value_parser = parse_product_sizes, help_heading = SEQUENCES)]
    pub product_size: Option<RangeInclusive<usize>>,
    /// Print matches as FASTA; --context-bytes adds flanking residues
    #[arg(long, help_heading = SEQUENCES)]
    pub extract: bool,
    /// Select records with at least N matches
    #[arg(long, value_name = "N", help_heading = SEQUENCES)]
    pub min_matches: Option<NonZeroU64>,
    /// Read paired-end reads, taking the FILEs two at a time
    #[arg(long, help_heading = SEQUENCES)]
    pub paired: bool,
    /// Read paired-end reads whose mates alternate in each file
    #[arg(long, help_heading = SEQUENCES)]
    pub interleaved: bool,
    /// Search only mate 1 or 2 of each pair
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=2), help_heading = SEQUENCES)]
    pub mate: Option<u8>,
    /// Select the records whose ID is a pattern
    #[arg(long, help_heading = SEQUENCES)]
    pub ids: bool,
    /// Select records by the text of their header, not by their residues
    #[arg(long, help_heading = SEQUENCES)]
    pub header: bool,
    /// Print a table of how many records in each file match each pattern best
    #[arg(long, help_heading = SEQUENCES)]
    pub count_table: bool,

    /// Force a search engine; wfr to wfr4 are the published WFR algorithms, with a quadratic worst
    /// case
    #[arg(long, value_parser = engine_parser(), default_value = "auto", help_heading = RARE)]
    pub engine: Engine,
    /// Match case exactly, even in sequences
    #[arg(long, visible_alias = "no-ignore-case", help_heading = RARE)]
    pub case_sensitive: bool,
    /// Always read patterns as IUPAC nucleotide codes: NNN is any three bases, and protein input is
    /// an error
    #[arg(long, help_heading = RARE)]
    pub iupac: bool,
    /// Print a NUL byte after each file name
    #[arg(short = 'Z', long, help_heading = RARE)]
    pub null: bool,
    /// Treat lines as ending in a NUL byte, not a newline
    #[arg(short = 'z', long, help_heading = RARE)]
    pub null_data: bool,
    /// Print a tab before the text of each line, so that lines align
    #[arg(short = 'T', long, help_heading = RARE)]
    pub initial_tab: bool,
    /// Print SEP between groups of lines, in place of --
    #[arg(long, value_name = "SEP", overrides_with = "no_group_separator", help_heading = RARE)]
    pub group_separator: Option<OsString>,
    /// Print nothing between groups of lines
    #[arg(long, help_heading = RARE)]
    pub no_group_separator: bool,
    /// Print LABEL as the file name of standard input
    #[arg(long, value_name = "LABEL", help_heading = RARE)]
    pub label: Option<OsString>,
    /// Skip files that match a glob in FILE
    #[arg(long, value_name = "FILE", help_heading = RARE)]
    pub exclude_from: Vec<PathBuf>,
    /// Choose what to do with a directory
    #[arg(short, long, value_name = "ACTION", help_heading = RARE)]
    pub directories: Option<Directories>,
    /// Choose what to do with a device, a FIFO or a socket
    #[arg(short = 'D', long, value_name = "ACTION", help_heading = RARE)]
    pub devices: Option<Devices>,
    /// Choose what to do with a binary file
    #[arg(long, value_name = "TYPE", overrides_with = "text", help_heading = RARE)]
    pub binary_files: Option<BinaryFilesFlag>,
    /// Search binary files as text, which is the default without --grep
    #[arg(short = 'a', long, help_heading = RARE)]
    pub text: bool,
    /// Flush the output after each result
    #[arg(long, help_heading = RARE)]
    pub line_buffered: bool,
    /// No effect: patterns are always fixed strings
    #[arg(short = 'F', long, alias = "fixed-regexp", help_heading = RARE)]
    pub fixed_strings: bool,
    /// No effect: line endings are never converted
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
    pub fn has_condition(&self) -> bool {
        !self.and.is_empty() || !self.not.is_empty()
    }

    /// Returns the output flags that work only on sequences. Search options that imply sequences
    /// are the library's concern.
    pub fn sequence_output_flags(&self) -> [Flag; 5] {
        [
            ("bed", self.bed),
            ("extract", self.extract),
            ("records", self.records),
            ("count_table", self.count_table),
            ("split", self.splits()),
        ]
    }

    /// Returns the flags that ask for lines. `-v` is left out, because in sequences it selects
    /// records. With `--json`, the first three flags only add fields to the row of each match.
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
        self.recursive
            || self.dereference_recursive
            || self.directories == Some(Directories::Recurse)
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

/// Hides the rarer flags from the short help. This is applied only when the short help is
/// requested, because clap gives each flag three lines in the long help once any flag is hidden
/// from the short one.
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

/// Parses a size such as `4096`, `0x1000` or `4K`.
fn parse_size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_lowercase();
    let (radix, text) = text.strip_prefix("0x").map_or((10, &*text), |digits| (16, digits));
    let scaled = |(suffix, shift)| text.strip_suffix(suffix).map(|digits| (digits, shift));
    let (digits, shift) = [('k', 10), ('m', 20), ('g', 30), ('t', 40)]
        .into_iter()
        .find_map(scaled)
        .unwrap_or((text, 0));
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return Err("expected a whole number of bytes, such as 4096, 0x1000 or 4K");
    }
    u64::from_str_radix(digits, radix)
        .ok()
        .and_then(|number| number.checked_mul(1 << shift))
        .ok_or("the number is too large")
}

fn parse_context(text: &str) -> Result<usize, String> {
    const MAX_CONTEXT: u64 = ExcerptLen::MAX as u64;
    match parse_size(text)? {
        len @ ..=MAX_CONTEXT => Ok(len as usize),
        _ => Err(format!("the limit is {}M", MAX_CONTEXT >> 20)),
    }
}

fn parse_product_sizes(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (min, max) = text.split_once('-').unwrap_or(("0", text));
    match (min.trim().parse(), max.trim().parse()) {
        (Ok(_), Ok(max)) if max > Searcher::MAX_PRODUCT_LEN => {
            Err(format!("the limit is {}", Searcher::MAX_PRODUCT_LEN))
        }
        (Ok(min), Ok(max @ 1..)) if min <= max => Ok(min..=max),
        _ => Err("expected a number of bases, such as 1500, or a range, such as 200-400".into()),
    }
}

/// Parses the value of `-m`. As in grep, a negative value means no limit, and so does one that
/// overflows.
fn parse_limit(text: &str) -> Result<u64, &'static str> {
    match text.strip_prefix('-') {
        Some(digits) => {
            parse_saturating(digits).map(|magnitude| if magnitude == 0 { 0 } else { u64::MAX })
        }
        None => parse_saturating(text),
    }
}

fn parse_lines(text: &str) -> Result<usize, &'static str> {
    parse_saturating(text).map(|lines| usize::try_from(lines).unwrap_or(usize::MAX))
}

fn parse_saturating(text: &str) -> Result<u64, &'static str> {
    let is_overflow =
        |error: &std::num::ParseIntError| *error.kind() == std::num::IntErrorKind::PosOverflow;
    text.parse().or_else(|error| {
        if is_overflow(&error) { Ok(u64::MAX) } else { Err("expected a whole number") }
    })
}
