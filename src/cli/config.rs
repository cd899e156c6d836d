//! Resolves the arguments once, into a configuration that has no invalid state.

use std::ffi::OsString;

use anyhow::{Result, anyhow};
use clap::{CommandFactory, FromArgMatches};
use wfrgrep::{InstructionSet, Searcher};

use super::args::{Args, When};
use super::operands::Operands;
use super::surroundings::Surroundings;
use super::{conflicts, grep};
use crate::input::sequence::Format;
use crate::input::{self, Route};
use crate::output::{Context, Report, RowFormat, Style};
use crate::patterns::{Loader, Origin, Patterns, Syntax};
use crate::scan::{Crowds, Job, Unit};
use crate::vector;

pub struct Config {
    pub job: Job,
    pub operands: Operands,
    pub style: Style,
    pub shows_stats: bool,
}

impl Config {
    /// A request for help or the version comes back as a [`clap::Error`].
    pub fn new(arguments: impl IntoIterator<Item = OsString>, surroundings: &Surroundings) -> Result<Self> {
        let command = Args::command();
        let arguments = grep::adapt(&command, arguments)?;
        let matches = command.try_get_matches_from(arguments)?;
        let mut args = Args::from_arg_matches(&matches)?;
        conflicts::check(&args)?;

        let has_list = !args.lists.is_empty();
        let (operands, origins) = Operands::take(&mut args, &matches)?;
        let patterns = patterns(&args, &origins)?;
        let style = Style {
            rows: match () {
                () if args.json => RowFormat::Json,
                () if args.bed => RowFormat::Bed,
                () if args.hexdump => RowFormat::Hexdump { whole_rows: args.context_bytes.is_none() },
                () => RowFormat::Offsets,
            },
            shows_file: args.with_filename || ((operands.inputs.len() > 1 || args.recursive) && !args.no_filename),
            shows_id: format(&args).is_some(),
            shows_strand: args.both_strands,
            shows_pattern: has_list || patterns.len() > patterns.forms(),
            shows_line_number: args.line_number,
            shows_line_offset: args.byte_offset,
            hex_offsets: args.hex_offsets,
            null: args.null,
            is_terminal: surroundings.is_terminal,
            is_coloured: args.color == When::Always || (args.color == When::Auto && surroundings.wants_colour),
            shows_messages: !args.no_messages,
        };
        Ok(Self { job: job(&args, patterns, surroundings)?, operands, style, shows_stats: args.stats })
    }
}

fn job(args: &Args, patterns: Patterns, surroundings: &Surroundings) -> Result<Job> {
    let searcher = searcher(args, &patterns, surroundings.max_instruction_set)?;
    let (format, report) = (format(args), report(args));
    let unit = match report {
        Report::Rows | Report::Count if args.records => Unit::Record,
        Report::Rows | Report::Count if args.lines || (args.line_number && !args.json) => {
            Unit::Line { can_match_across: patterns.can_span_lines() }
        }
        _ => Unit::Match,
    };
    let context = match args.context_bytes {
        _ if report != Report::Rows || unit != Unit::Match => None,
        Some(len) => Some(Context::Bytes(len)),
        None if args.hexdump => Some(Context::Rows),
        None => (surroundings.is_terminal && !args.json && !args.bed).then_some(Context::Glimpse),
    };
    let counts_newlines = args.line_number && report == Report::Rows;
    let prints_lines = matches!(unit, Unit::Line { .. }) && report == Report::Rows;

    // Overlaps within a record or a line change nothing about it.
    let overlaps_matter = matches!(unit, Unit::Match | Unit::Line { can_match_across: true });
    let no_overlap = args.no_overlap && overlaps_matter && (args.iupac || patterns.may_overlap());
    let drops_matches = no_overlap || matches!(unit, Unit::Line { .. });
    let is_literal = !args.iupac && !args.both_strands && !args.circular;
    let crowds = (drops_matches && is_literal).then(|| Crowds::new(&patterns, ignores_case(args))).flatten();

    let start = args.skip.unwrap_or(0);
    let range = start..start.saturating_add(args.length.unwrap_or(u64::MAX));
    let context_len = context.map_or(0, Context::len);
    let reading = input::Options {
        output_file: surroundings.output_file.filter(|_| !report.needs_one_match()),
        start: if prints_lines || counts_newlines { 0 } else { range.start.saturating_sub(context_len as u64) },
        end: match context {
            _ if range.is_empty() => 0,
            _ if prints_lines => u64::MAX,
            // A glimpse is not worth waiting for.
            Some(Context::Glimpse) => range.end,
            _ => range.end.saturating_add(context_len as u64),
        },
        ..input::Options::new(searcher.max_pattern_len() + 2 * context_len, args.decompress || format.is_some())
    };
    let mut job = Job {
        searcher,
        patterns,
        reading,
        format,
        is_circular: args.circular,
        range,
        unit,
        no_overlap,
        crowds,
        limit: args.max_count.unwrap_or(u64::MAX).min(if report.needs_one_match() { 1 } else { u64::MAX }),
        report,
        context,
        counts_newlines,
        threads: args.threads.filter(|&threads| threads > 0),
        level: vector::level(surroundings.max_instruction_set),
    };
    if job.copies_text() {
        job.reading.route = Route::Read;
    }
    Ok(job)
}

fn format(args: &Args) -> Option<Format> {
    args.fasta.then_some(Format::Fasta).or(args.fastq.then_some(Format::Fastq))
}

fn ignores_case(args: &Args) -> bool {
    args.ignore_case || (format(args).is_some() && !args.case_sensitive)
}

fn report(args: &Args) -> Report {
    let by_precedence = [
        (args.quiet, Report::Quiet),
        (args.files_with_matches, Report::NameIfMatched),
        (args.files_without_match, Report::NameIfUnmatched),
        (args.count_per_pattern, Report::CountPerPattern),
        (args.count, Report::Count),
    ];
    by_precedence.into_iter().find(|(is_given, _)| *is_given).map_or(Report::Rows, |(_, report)| report)
}

fn patterns(args: &Args, origins: &[Origin]) -> Result<Patterns> {
    let syntax = match format(args) {
        Some(_) => Syntax::Residues,
        None if args.hex => Syntax::Hex { ignore_case: args.ignore_case },
        None => Syntax::Bytes,
    };
    let mut loader = Loader::new(syntax, args.decompress || syntax == Syntax::Residues);
    origins.iter().try_for_each(|origin| loader.load(origin))?;
    let patterns = loader.finish();
    if args.encoding.is_empty() { Ok(patterns) } else { patterns.in_encodings(&args.encoding, args.ignore_case) }
}

fn searcher(args: &Args, patterns: &Patterns, cap: Option<InstructionSet>) -> Result<Searcher> {
    let mut builder = Searcher::builder();
    builder.ignore_case(ignores_case(args)).iupac(args.iupac).both_strands(args.both_strands).engine(args.engine);
    if let Some(cap) = cap {
        builder.max_instruction_set(cap);
    }
    builder.build_masked(patterns.iter()).map_err(|error| match error.pattern() {
        Some(index) => anyhow!("{}: {error}", patterns.describe(index)),
        None => error.into(),
    })
}
