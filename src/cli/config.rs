//! Resolves the arguments once, into a configuration that has no invalid state.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use anyhow::{Context, Result, anyhow, bail};
use clap::{ArgMatches, CommandFactory, FromArgMatches};
use wfrgrep::{InstructionSet, Searcher};

use super::args::{Args, When};
use super::grep;
use super::surroundings::Surroundings;
use crate::input::sequence::Format;
use crate::input::{self, Input, Route};
use crate::output::{Report, RowFormat, Style, safe_name};
use crate::patterns::{Loader, Origin, Patterns};
use crate::scan::Job;
use crate::vector;

pub struct Config {
    pub job: Job,
    pub inputs: Vec<Input>,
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

        let format = format(&args)?;
        let decompress = args.decompress || format.is_some();
        let has_list = !args.lists.is_empty();
        let (origins, inputs) = origins_and_inputs(&mut args, &matches)?;
        let mut loader = Loader::new(format.is_some(), decompress);
        origins.iter().try_for_each(|origin| loader.load(origin))?;
        let patterns = loader.finish();
        let searcher = searcher(&args, &patterns, surroundings.max_instruction_set)?;

        let report = report(&args);
        let style = Style {
            rows: match (args.json, args.bed) {
                (true, _) => RowFormat::Json,
                (_, true) => RowFormat::Bed,
                _ => RowFormat::Offsets,
            },
            shows_file: args.with_filename || (inputs.len() > 1 && !args.no_filename),
            shows_id: format.is_some(),
            shows_strand: args.both_strands,
            shows_pattern: has_list || patterns.len() > 1,
            null: args.null,
            is_terminal: surroundings.is_terminal,
            is_coloured: args.color == When::Always || (args.color == When::Auto && surroundings.wants_colour),
            shows_messages: !args.no_messages,
        };
        let by_record = args.records && matches!(report, Report::Rows | Report::Count);
        let job = Job {
            reading: input::Options {
                // Sequences are copied before they are searched, so mapping gains nothing. Nor could their parser
                // go back over a block whose mapping had failed.
                route: if format.is_some() { Route::Read } else { Route::Faster },
                output_file: surroundings.output_file.filter(|_| !report.needs_one_match()),
                ..input::Options::new(searcher.max_pattern_len(), decompress)
            },
            searcher,
            patterns,
            format,
            is_circular: args.circular,
            by_record,
            no_overlap: args.no_overlap && !by_record,
            limit: args.max_count.unwrap_or(u64::MAX).min(if report.needs_one_match() { 1 } else { u64::MAX }),
            report,
            wants_excerpts: style.is_terminal
                && report == Report::Rows
                && style.rows == RowFormat::Offsets
                && !by_record,
            threads: args.threads.filter(|&threads| threads > 0),
            level: vector::level(surroundings.max_instruction_set),
        };
        Ok(Self { job, inputs, style, shows_stats: args.stats })
    }
}

fn format(args: &Args) -> Result<Option<Format>> {
    let sequence_flags = [
        ("--both-strands", args.both_strands),
        ("--iupac", args.iupac),
        ("--circular", args.circular),
        ("--bed", args.bed),
        ("--records", args.records),
    ];
    match sequence_flags.iter().find(|(_, is_given)| *is_given) {
        _ if args.fasta => Ok(Some(Format::Fasta)),
        _ if args.fastq => Ok(Some(Format::Fastq)),
        Some((flag, _)) => bail!("{flag} needs --fasta or --fastq"),
        None => Ok(None),
    }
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

/// Where the patterns come from, in the order given, and what is searched.
fn origins_and_inputs(args: &mut Args, matches: &ArgMatches) -> Result<(Vec<Origin>, Vec<Input>)> {
    let places = |id| matches.indices_of(id).into_iter().flatten();
    let given = args.regexp.drain(..).map(|pattern| Origin::Argument(pattern.into_vec()));
    let lists = args.lists.drain(..).map(Input::from_argument).map(Origin::List);
    let files = args.pattern_from.drain(..).map(Input::from_argument).map(Origin::File);
    let mut placed: Vec<_> = places("regexp")
        .zip(given)
        .chain(places("lists").zip(lists))
        .chain(places("pattern_from").zip(files))
        .collect();
    placed.sort_by_key(|(place, _)| *place);
    let mut origins: Vec<_> = placed.into_iter().map(|(_, origin)| origin).collect();

    let mut operands = args.pattern.take().into_iter().chain(args.files.drain(..));
    if origins.is_empty() {
        let pattern =
            operands.next().context("no pattern given\nUsage: wfrgrep [OPTIONS] PATTERN [FILE...]; see --help")?;
        origins.push(Origin::Argument(pattern.into_vec()));
    }
    let mut inputs: Vec<_> = operands.map(|operand| Input::from_argument(operand.into())).collect();
    if inputs.is_empty() {
        inputs.push(Input::Stdin);
    }
    let reads_stdin = |origin: &Origin| matches!(origin, Origin::List(Input::Stdin) | Origin::File(Input::Stdin));
    if origins.iter().any(reads_stdin) && inputs.contains(&Input::Stdin) {
        bail!("standard input cannot hold both the patterns and the text; name a FILE to search");
    }
    Ok((origins, inputs))
}

fn searcher(args: &Args, patterns: &Patterns, cap: Option<InstructionSet>) -> Result<Searcher> {
    let mut builder = Searcher::builder();
    let ignore_case = args.ignore_case || ((args.fasta || args.fastq) && !args.case_sensitive);
    builder.ignore_case(ignore_case).iupac(args.iupac).both_strands(args.both_strands).engine(args.engine);
    if let Some(cap) = cap {
        builder.max_instruction_set(cap);
    }
    builder.build_many(patterns.iter()).map_err(|error| match error.pattern().map(|index| patterns.name(index)) {
        Some(name) if name.len() > 60 => anyhow!("pattern {}...: {error}", safe_name(&name[..60])),
        Some(name) => anyhow!("pattern {}: {error}", safe_name(name)),
        None => error.into(),
    })
}
