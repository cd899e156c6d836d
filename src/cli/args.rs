//! Defines the command's flags, and parses their values. The help, the man page and the
//! shell completions are all generated from these definitions.

use std::ffi::OsString;
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgAction, ValueEnum, ValueHint};
use wfrgrep::files::{Encoding, ExcerptLen};
use wfrgrep::{Engine, Searcher};

use super::flag::{Definition, Field, flags, with_help};

/// Only the flags under this heading appear in the short help, which must fit 60 lines of 80
/// columns.
pub const USUAL: Option<&str> = Some("Usual flags");
const OPERANDS: Option<&str> = None;
const PATTERNS: Option<&str> = Some("Patterns");
const FILES: Option<&str> = Some("Files");
const LINES: Option<&str> = Some("Lines");
const OUTPUT: Option<&str> = Some("Output");
const SEQUENCES: Option<&str> = Some("Sequences");
const RARE: Option<&str> = Some("Rarely needed");

flags! {
    OPERANDS {
        /// The text to find; with -e or -f, this is the first FILE
        pattern: Option<OsString> = "PATTERN", value_hint(ValueHint::FilePath);
        /// The files to search; standard input if none is given, or for -
        files: Vec<OsString> = "FILE", num_args(1..), value_hint(ValueHint::FilePath);
    }

    USUAL {
        /// Print the offset of each match (the default)
        offsets: bool = "--offsets";
        /// Print the number of matches or lines per file
        count: bool = "-c --count";
        /// Print the lines that match, as grep does
        lines: bool = "--lines";
        /// Print matching lines with their line numbers
        line_number: bool = "-n --line-number";
        /// Print N lines around each match; also -N
        context: Option<usize> = "-C --context N" => parse_lines;
        /// Print the names of the files that match
        files_with_matches: bool = "-l --files-with-matches";
        /// Print a JSON object for each match
        json: bool = "--json";
        /// Print a table with a header, separated by tabs
        tsv: bool = "--tsv";
        /// Print nothing, and stop at the first match
        quiet: bool = "-q --quiet --silent";
        /// Stop a file after N matches, lines or records
        max_count: Option<u64> = "-m --max-count N" => parse_limit;
        /// Find PATTERN, which may start with a dash
        regexp: Vec<OsString> = "-e --regexp PATTERN", allow_hyphen_values(true);
        /// Read patterns from LIST, one on each line
        lists: Vec<PathBuf> = "-f --file LIST", allow_hyphen_values(true);
        /// Ignore the difference in letter case
        ignore_case: bool = "-i -y --ignore-case";
        /// Find only whole words
        word_regexp: bool = "-w --word-regexp";
        /// Select the lines or records with no match
        invert_match: bool = "-v --invert-match";
        /// Select only what also holds PATTERN
        and: Vec<OsString> = "--and PATTERN", allow_hyphen_values(true);
        /// Select only what does not hold PATTERN
        not: Vec<OsString> = "--not PATTERN", allow_hyphen_values(true);
        /// Read patterns as hex, as in '4D 5A ?? [2-6] 50'
        hex: bool = "--hex";
        /// Allow up to N mismatches (substitutions)
        mismatches: Option<usize> = "-k --mismatches N";
        /// Allow up to N substitutions and indels
        edits: Option<usize> = "--edits N";
        /// Search directories recursively (default: .)
        recursive: bool = "-r --recursive";
        /// Search only files that match GLOB
        include: Vec<String> = "--include GLOB";
        /// Do not unpack compressed files or archives
        raw: bool = "--raw";
        /// Search the sequences in FASTA, ignoring case
        fasta: bool = "--fasta";
        /// Search the sequences in FASTQ, ignoring case
        fastq: bool = "--fastq";
        /// Also find each pattern's reverse complement
        both_strands: bool = "--both-strands";
        /// Require the PAM SEQ after each CRISPR guide
        pam: Vec<String> = "--pam SEQ";
        /// Find the PCR products of primer pairs
        amplicons: bool = "--amplicons";
        /// Print matches as BED6
        bed: bool = "--bed";
        /// Print each matching FASTA or FASTQ record
        records: bool = "--records";
        /// Use N threads (default: one for each core)
        threads: Option<usize> = "-j --threads N";
        /// Print help for the usual flags
        help: bool = "--help", action(ArgAction::HelpShort);
        /// Print help for every flag
        help_all: bool = "--help-all", action(ArgAction::HelpLong);
        /// Print the version
        version: bool = "-V --version", action(ArgAction::Version);
    }

    PATTERNS {
        /// Use the whole content of FILE as one pattern
        pattern_from: Vec<PathBuf> = "--pattern-from FILE";
        /// Read each LIST as CSV or TSV, with the patterns in column COL (a header or a number)
        pattern_column: Option<String> = "--pattern-column COL", value_hint(ValueHint::Other);
        /// Take each pattern's name from column COL of its LIST
        name_column: Option<String> = "--name-column COL", value_hint(ValueHint::Other);
        /// Search for patterns in these encodings, such as utf-8,utf-16le,latin1
        encoding: Vec<Encoding> = "--encoding NAMES" => Encoding::for_name, value_delimiter(','),
            action(ArgAction::Set), value_hint(ValueHint::Other);
        /// With --edits, allow at most G of the edits to be insertions or deletions
        max_gaps: Option<usize> = "--max-gaps G";
        /// With -k or --edits, require the first N positions of a pattern to match exactly
        exact_start: Option<usize> = "--exact-start N";
        /// With -k or --edits, require the last N positions of a pattern to match exactly
        exact_end: Option<usize> = "--exact-end N";
        /// Find every k-mer (substring of length K) of each pattern
        kmers: Option<NonZeroUsize> = "--kmers K";
        /// Skip matches that overlap an earlier one
        no_overlap: bool = "--no-overlap";
        /// Start at offset N of each file or record; N may be like 0x1000, 4K, 2M or 1G
        skip: Option<u64> = "--skip N" => parse_size;
        /// Search only N bytes of each file, or N residues of each record
        length: Option<u64> = "--length N" => parse_size;
    }

    FILES {
        /// Unpack compressed files, but do not open archives
        decompress: bool = "--decompress";
        /// Treat each archive member as a file of its own for -l, -L, -c, -m and globs
        archives: bool = "--archives";
        /// Fail if one input unpacks to more than SIZE (default: 4G plus 10,000 times its size)
        max_unpacked: Option<u64> = "--max-unpacked SIZE" => parse_size;
        /// Search what COMMAND prints in place of each file
        ///
        /// COMMAND is run without a shell. Its only argument is the file's path, and the file is
        /// also its standard input.
        pre: Option<OsString> = "--pre COMMAND";
        /// Run the --pre COMMAND only on files that match GLOB; !GLOB leaves files out
        pre_glob: Vec<String> = "--pre-glob GLOB";
        /// Search directories recursively, and follow symbolic links
        dereference_recursive: bool = "-R --dereference-recursive";
        /// Skip hidden files, and files listed in ignore files such as .gitignore
        gitignore: bool = "--gitignore";
        /// Search only files that match GLOB; !GLOB skips files and directories that match
        glob: Vec<String> = "-g --glob GLOB";
        /// Skip files that match GLOB
        exclude: Vec<String> = "--exclude GLOB";
        /// Skip directories that match GLOB
        exclude_dir: Vec<String> = "--exclude-dir GLOB";
        /// Skip binary files
        skip_binary: bool = "-I";
    }

    LINES {
        /// Print N lines after each matching line
        after_context: Option<usize> = "-A --after-context N" => parse_lines;
        /// Print N lines before each matching line
        before_context: Option<usize> = "-B --before-context N" => parse_lines;
        /// Match only whole lines
        line_regexp: bool = "-x --line-regexp";
        /// Print only the text of each match
        only_matching: bool = "-o --only-matching";
        /// Print the byte offset of each line, or with -o of each match
        byte_offset: bool = "-b --byte-offset";
        /// Print matching lines with their line numbers and the column of the first match
        column: bool = "--column";
        /// Behave exactly like grep -F, in both arguments and output
        grep: bool = "--grep";
    }

    OUTPUT {
        /// Print the names of the files that have no match
        files_without_match: bool = "-L --files-without-match";
        /// Also print each match with N bytes on each side, with special bytes escaped
        context_bytes: Option<usize> = "--context-bytes N" => parse_context;
        /// Also print each match and the bytes around it as a hex dump, as xxd does
        hexdump: bool = "--hexdump";
        /// Print offsets in hex
        hex_offsets: bool = "--hex-offsets";
        /// Print how many matches each pattern has: over all files, or with --tsv in each
        count_per_pattern: bool = "--count-per-pattern";
        /// Write to FILE, compressed if it ends in .gz or .zst; .fa or .fq gets records, and .bed
        /// BED; give it twice to separate mates; {name} in FILE writes one file for each pattern
        output: Vec<PathBuf> = "--output FILE";
        /// Print the file's name on each row
        with_filename: bool = "-H --with-filename";
        /// Leave the file's name off each row
        no_filename: bool = "-h --no-filename";
        /// Hide error messages about files, without changing the exit status
        no_messages: bool = "-s --no-messages";
        /// Exit with 0, not 1, if nothing matches
        exit_zero: bool = "--exit-zero";
        /// When to use colour: auto, always or never
        color: Option<When> = "--color --colour WHEN", ignore_case(true), num_args(0..=1),
            require_equals(true), default_missing_value("auto"), hide_possible_values(true);
        /// Print the engines used, bytes searched, matches and time to standard error
        stats: bool = "--stats";
    }

    SEQUENCES {
        /// Search only the forward strand with --pam, --pam5 or --kmers, which otherwise search
        /// both
        forward: bool = "--forward";
        /// Treat N, X, U, other IUPAC codes and the signs of motifs as plain characters
        no_iupac: bool = "--no-iupac";
        /// Treat each record as circular, so a match may run from its end to its start
        circular: bool = "--circular";
        /// Require the PAM SEQ before each guide, as for Cas12; --pam and --pam5 may be repeated
        pam5: Vec<String> = "--pam5 SEQ";
        /// With --amplicons, report only products of this length (default: up to 20000)
        product_size: Option<RangeInclusive<usize>> = "--product-size [MIN-]MAX"
            => parse_product_sizes;
        /// Print matches as FASTA; --context-bytes adds flanking residues
        extract: bool = "--extract";
        /// Select records with at least N matches
        min_matches: Option<NonZeroU64> = "--min-matches N";
        /// Read paired-end reads, taking the FILEs two at a time
        paired: bool = "--paired";
        /// Read paired-end reads whose mates alternate in each file
        interleaved: bool = "--interleaved";
        /// Search only mate 1 or 2 of each pair
        mate: Option<u8> = "--mate N" => clap::value_parser!(u8).range(1..=2);
        /// Select the records whose ID is a pattern
        ids: bool = "--ids";
        /// Select records by the text of their header, not by their residues
        header: bool = "--header";
        /// Print a table of how many records in each file match each pattern best
        count_table: bool = "--count-table";
    }

    RARE {
        /// Force a search engine; wfr to wfr4 are the published WFR algorithms, with a quadratic
        /// worst case
        engine: Option<Engine> = "--engine ENGINE" => engine_parser(), default_value("auto");
        /// Match case exactly, even in sequences
        case_sensitive: bool = "--case-sensitive", visible_alias("no-ignore-case");
        /// Always read patterns as IUPAC nucleotide codes: NNN is any three bases, and protein
        /// input is an error
        iupac: bool = "--iupac";
        /// Print a NUL byte after each file name
        null: bool = "-Z --null";
        /// Treat lines as ending in a NUL byte, not a newline
        null_data: bool = "-z --null-data";
        /// Print a tab before the text of each line, so that lines align
        initial_tab: bool = "-T --initial-tab";
        /// Print SEP between groups of lines, in place of --
        group_separator: Option<OsString> = "--group-separator SEP";
        /// Print nothing between groups of lines
        no_group_separator: bool = "--no-group-separator";
        /// Print LABEL as the file name of standard input
        label: Option<OsString> = "--label LABEL";
        /// Skip files that match a glob in FILE
        exclude_from: Vec<PathBuf> = "--exclude-from FILE";
        /// Choose what to do with a directory
        directories: Option<Directories> = "-d --directories ACTION";
        /// Choose what to do with a device, a FIFO or a socket
        devices: Option<Devices> = "-D --devices ACTION";
        /// Choose what to do with a binary file
        binary_files: Option<BinaryFilesFlag> = "--binary-files TYPE";
        /// Search binary files as text, which is the default without --grep
        text: bool = "-a --text";
        /// Flush the output after each result
        line_buffered: bool = "--line-buffered";
        /// No effect: patterns are always fixed strings
        fixed_strings: bool = "-F --fixed-strings --fixed-regexp";
        /// No effect: line endings are never converted
        binary: bool = "-U -u --binary --unix-byte-offsets";
    }
}

/// The pairs of flags of which the one that is given later cancels the other.
pub const OPPOSITES: &[[&str; 2]] = &[
    ["files_with_matches", "files_without_match"],
    ["ignore_case", "case_sensitive"],
    ["recursive", "directories"],
    ["raw", "decompress"],
    ["raw", "archives"],
    ["fasta", "fastq"],
    ["dereference_recursive", "directories"],
    ["skip_binary", "text"],
    ["skip_binary", "binary_files"],
    ["with_filename", "no_filename"],
    ["no_iupac", "iupac"],
    ["group_separator", "no_group_separator"],
    ["binary_files", "text"],
];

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
    /// Returns the flag that has this name, such as `-c` or `--count`.
    pub fn flag_named(name: &[u8]) -> Option<&'static Definition> {
        DEFINITIONS.iter().find(|flag| flag.is_named(name))
    }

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
