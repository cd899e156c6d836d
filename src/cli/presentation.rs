//! Works out from the flags what is printed and in which format, and refuses output flags that
//! conflict.

use std::path::Path;

use wfrgrep::files::{Format, OptionError, Query};
use wfrgrep::pattern::Patterns;

use super::args::{Args, Directories, When, first_given, has_name_field};
use super::environment::Environment;
use super::hints;
use super::operands::Operands;
use super::output::{Codec, Printout, RowFormat, Style};

/// What is selected, and so what `-c` and `-m` count.
#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Matches,
    Lines,
    Records,
    /// Whole files, each by the condition on its patterns.
    Files,
}

/// The output format that the suffix of an `--output` file asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum SuffixFormat {
    Records,
    Bed,
}

impl SuffixFormat {
    /// The suffix of a codec is skipped, so `keep.fq.gz` asks for records.
    fn of(path: &Path) -> Option<Self> {
        let name = if Codec::of(path).is_some() { Path::new(path.file_stem()?) } else { path };
        match name.extension()?.to_ascii_lowercase().to_str()? {
            suffix if Format::is_suffix(suffix.as_bytes()) => Some(Self::Records),
            "bed" => Some(Self::Bed),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Presentation {
    pub unit: Unit,
    pub printout: Printout,
    pub rows: RowFormat,
    pub is_of_sequences: bool,
    /// Whether, in a search for lines, a file that is FASTA or FASTQ has its records selected.
    pub selects_records: bool,
}

impl Presentation {
    /// Fails if the flags ask for two kinds of output. The library checks all other options.
    /// `patterns` is None if they have not been read yet.
    pub fn new(
        args: &Args,
        query: &Query,
        patterns: Option<&Patterns>,
    ) -> Result<Self, OptionError> {
        let is_of_sequences = query.searches_sequences(patterns);
        let refuse = OptionError::refuse;
        let require = OptionError::require;
        let inverts = |is_of_unit: bool| ("invert_match", args.invert_match && is_of_unit);
        let split = ("split", args.splits());
        let mut lines = [&args.line_flags()[..], &[inverts(!is_of_sequences)]].concat();
        let pairings = [("paired", args.paired), ("interleaved", args.interleaved)];
        let mut records = vec![
            ("records", args.records),
            inverts(is_of_sequences),
            ("min_matches", args.min_matches.is_some()),
            pairings[0],
            pairings[1],
            ("ids", args.ids),
            ("header", args.header),
            ("count_table", args.count_table),
            split,
        ];
        // A condition judges whole files if only their names are printed and no other unit is asked
        // for. Otherwise it judges what `-v` would.
        let conditions = [("and", !args.and.is_empty()), ("not", !args.not.is_empty())];
        let judges_files = (args.files_with_matches || args.files_without_match)
            && args.has_condition()
            && first_given(&lines).or(first_given(&records)).is_none()
            && !(args.json && args.lines);
        if !judges_files {
            if is_of_sequences { &mut records } else { &mut lines }.extend(conditions);
        }
        let unit = match (first_given(&lines), first_given(&records)) {
            _ if judges_files => Unit::Files,
            (Some(_), _) => Unit::Lines,
            (None, Some(_)) => Unit::Records,
            (None, None) => Unit::Matches,
        };
        let printout = printout(args);
        // `-o` is a format of its own only for rows of matches. It modifies how lines are printed,
        // and in JSON it adds a field.
        let has_only_matches =
            args.only_matching && unit != Unit::Lines && !args.json && printout == Printout::Rows;

        const DIFFERENT_FORMATS: &str = "they ask for different output formats";
        let bed = ("bed", args.bed);
        let formats = [
            ("offsets", args.offsets),
            ("json", args.json),
            ("hexdump", args.hexdump),
            bed,
            ("extract", args.extract),
            ("only_matching", has_only_matches),
            // Any unit can be counted in a table.
            ("tsv", args.tsv && printout == Printout::Rows),
        ];
        let tsv = ("tsv", args.tsv);
        refuse(&[tsv], &[("json", args.json)], DIFFERENT_FORMATS)?;
        refuse(
            &[tsv],
            &[("hex_offsets", args.hex_offsets)],
            "the table has decimal numbers, so that programs can load it",
        )?;
        for (index, &format) in formats.iter().enumerate() {
            refuse(
                &[format],
                &[&formats[index + 1..], &records, &lines].concat(),
                DIFFERENT_FORMATS,
            )?;
        }
        refuse(&records, &lines, DIFFERENT_FORMATS)?;
        refuse(
            &[("context_bytes", args.context_bytes.is_some())],
            &[&lines[..], &[bed, tsv], &records].concat(),
            DIFFERENT_FORMATS,
        )?;
        let summaries = [
            ("count", args.count),
            ("files_with_matches", args.files_with_matches),
            ("files_without_match", args.files_without_match),
            ("quiet", args.quiet),
        ];
        refuse(
            &[split],
            &summaries,
            "splitting writes every record to a file, and always prints the table of counts",
        )?;
        refuse(
            &[("count_per_pattern", args.count_per_pattern)],
            &[("count_table", args.count_table), split],
            "the first prints a table of matches, and the second a table of records",
        )?;
        // The library takes a limit of 0 to mean that the option is off. Here even `-k 0` and
        // `--edits 0` choose the fields of a row, and `-k 0 --edits 1` would report the
        // substitutions that it seems to forbid.
        refuse(
            &[("mismatches", args.mismatches.is_some())],
            &[("edits", args.edits.is_some())],
            "a mismatch is one kind of edit; give only --edits, and limit insertions and deletions \
             with --max-gaps",
        )?;
        let columns = [
            ("pattern_column", args.pattern_column.is_some()),
            ("name_column", args.name_column.is_some()),
        ];
        require(&columns, &[("lists", !args.lists.is_empty())], "it chooses a column of a LIST")?;
        let recursion = [
            ("recursive", args.recursive),
            ("dereference_recursive", args.dereference_recursive),
            ("directories", args.directories == Some(Directories::Recurse)),
        ];
        refuse(&pairings[..1], &recursion, "the two files of each pair must be named")?;

        let rows = match () {
            () if args.json => RowFormat::Json,
            () if args.tsv => RowFormat::Tsv,
            () if has_only_matches => RowFormat::OnlyMatching,
            () if args.bed => RowFormat::Bed,
            () if args.extract => RowFormat::Fasta,
            () if args.hexdump => RowFormat::Hexdump { whole_rows: args.context_bytes.is_none() },
            () => RowFormat::Offsets,
        };
        let selects_records =
            unit == Unit::Lines && patterns.is_some_and(|it| inverts_records(args, it));
        let of_flags = Self { unit, printout, rows, is_of_sequences, selects_records };
        // A sample has no offset, so by default its reads are printed.
        let assigns_samples = patterns.is_some_and(|patterns| query.assigns_samples(patterns));
        if assigns_samples
            && first_given(&formats).is_none()
            && printout != Printout::CountPerPattern
        {
            return Ok(Self { unit: Unit::Records, ..of_flags });
        }
        Ok(match of_flags.suffix_format(args).filter(|_| is_of_sequences || !query.is_raw()) {
            Some(SuffixFormat::Records) if is_of_sequences => {
                Self { unit: Unit::Records, ..of_flags }
            }
            Some(SuffixFormat::Records) => {
                Self { unit: Unit::Lines, selects_records: true, ..of_flags }
            }
            Some(SuffixFormat::Bed) => Self { rows: RowFormat::Bed, ..of_flags },
            None => of_flags,
        })
    }

    /// Returns the format that the name of the `--output` file asks for. A flag always wins over
    /// the name, so this is None unless offsets would be written only because they are the default.
    fn suffix_format(&self, args: &Args) -> Option<SuffixFormat> {
        let writes_offsets = self.unit == Unit::Matches
            && self.printout == Printout::Rows
            && self.rows == RowFormat::Offsets;
        let asks_for_offsets = args.offsets || args.hex_offsets || args.context_bytes.is_some();
        SuffixFormat::of(args.output.first()?).filter(|_| writes_offsets && !asks_for_offsets)
    }

    /// Fails if the `--output` files do not suit what is written.
    pub fn check_outputs(&self, args: &Args) -> anyhow::Result<()> {
        let writes_mates =
            (args.paired || args.interleaved) && (self.printout == Printout::Rows || args.splits());
        anyhow::ensure!(
            args.output.len() <= 2,
            "--output can be given at most twice: once for each mate"
        );
        anyhow::ensure!(
            args.output.len() < 2 || writes_mates,
            "--output can be given only once here: a second --output is for the mates that \
             --paired or --interleaved prints"
        );
        anyhow::ensure!(
            !args.splits() || args.output.iter().all(|path| has_name_field(path)),
            "both --output files need {{name}}, or neither: mates are split together"
        );
        Ok(())
    }

    pub fn style(
        &self,
        args: &Args,
        query: &Query,
        operands: &Operands,
        patterns: &Patterns,
        environment: &Environment,
    ) -> Style {
        let is_terminal = environment.is_terminal && (args.output.is_empty() || args.splits());
        let is_one_file =
            || matches!(&operands.inputs[..], [only] if only.is_stdin() || !only.name().is_dir());
        let has_several_files = operands.named > if args.paired { 2 } else { 1 }
            || args.archives
            || (args.recurses() && !(self.unit == Unit::Lines && is_one_file()));
        let judges_lines = self.unit == Unit::Lines && !self.selects_records;
        let is_approximate = args.mismatches.is_some() || args.edits.is_some();
        // A row of an approximate search of sequences shows the bases that matched, and needs no
        // preview.
        let has_preview = is_terminal
            && self.rows == RowFormat::Offsets
            && !args.only_matching
            && !(is_approximate && self.is_of_sequences);
        Style {
            printout: self.printout,
            rows: self.rows,
            shows_file: args.with_filename || (has_several_files && !args.no_filename),
            shows_members: args.archives,
            names_members: !args.no_filename,
            shows_id: self.is_of_sequences,
            shows_strand: query.has_both_strands(patterns),
            shows_pattern: !args.lists.is_empty() || patterns.len() > 1 || args.amplicons,
            has_products: args.amplicons,
            shows_encoding: args.encoding.iter().any(|&encoding| encoding != args.encoding[0]),
            shows_mismatches: is_approximate,
            has_edits: args.edits.is_some(),
            shows_excerpt: has_preview || (args.context_bytes.is_some() && !args.hexdump),
            is_preview: args.context_bytes.is_none(),
            decodes_excerpt: args.context_bytes.is_none() && args.encoding.is_empty(),
            shows_line_number: args.line_number || args.column || (args.json && args.lines),
            shows_matched_text: args.only_matching && !args.lines,
            shows_column: args.column,
            shows_line_offset: args.byte_offset,
            hex_offsets: args.hex_offsets,
            null: args.null,
            terminator: if args.null_data { 0 } else { b'\n' },
            aligns_lines: args.initial_tab,
            separator: args
                .group_separator
                .as_ref()
                .map_or(b"--".to_vec(), |text| text.as_encoded_bytes().to_vec()),
            is_terminal,
            is_coloured: match args.color {
                None | Some(When::Auto) => is_terminal && environment.wants_colour,
                Some(when) => when == When::Always,
            },
            is_unbuffered: args.line_buffered,
            shows_messages: !args.no_messages,
            counts_directories: self.unit == Unit::Lines,
            hints_at_formats: (query.is_raw() || judges_lines)
                && !self.is_of_sequences
                && !args.grep
                && !args.raw,
            hints_at_motifs: !(self.is_of_sequences || args.grep || args.raw || args.hex)
                && operands.typed_patterns().any(hints::is_motif),
            is_raw: query.is_raw(),
        }
    }
}

/// Whether `-v` or a condition, with no sequence flag, selects the records of FASTA and FASTQ. It
/// does unless another flag is about lines, or the patterns are: `-v '>'` strips headers, and `-v
/// -e --` separators.
fn inverts_records(args: &Args, patterns: &Patterns) -> bool {
    let shapes_lines = args.byte_offset || args.only_matching || args.initial_tab;
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
    let others = args.and.iter().chain(&args.not).map(|pattern| pattern.as_encoded_bytes());
    let mut all = patterns.iter().map(|(bytes, _)| bytes).chain(others);
    let has_letters = all.any(|pattern| pattern.iter().any(is_letter));
    first_given(&args.line_flags()).is_none() && !shapes_lines && has_letters
}

/// Of several flags that ask for a summary, the one that prints least wins.
fn printout(args: &Args) -> Printout {
    let by_precedence = [
        (args.quiet, Printout::Quiet),
        (args.files_with_matches, Printout::NameIfMatched),
        (args.files_without_match, Printout::NameIfUnmatched),
        (args.count_table || args.splits(), Printout::CountTable),
        (args.count_per_pattern, Printout::CountPerPattern),
        (args.count, Printout::Count),
    ];
    by_precedence
        .into_iter()
        .find(|(is_given, _)| *is_given)
        .map_or(Printout::Rows, |(_, printout)| printout)
}
