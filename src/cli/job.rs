//! Builds the library's search with the report that the output needs, and hides the type of that
//! report.

use std::sync::Arc;

use wfrgrep::files::{
    BuildError, Classes, Delivery, ExcerptLen, FileOptions, FileSearch, Input, Lines,
    MatchingFiles, MissingProduct, PatternCounts, Query, Records, Report, Rows, Sink, Split, Twin,
};
use wfrgrep::pattern::Patterns;
use wfrgrep::{InstructionSet, Stats};

use super::args::Args;
use super::output::{HEXDUMP_ROW_LEN, Printer, Printout, RowFormat, Style};
use super::presentation::{Presentation, Unit};

/// A search that prints its results, whatever their type.
pub trait Job: Sync {
    /// `files` must differ from the query's own file options only in the fields that cannot
    /// conflict with others.
    fn run(&self, inputs: &[Input], files: FileOptions, printer: &mut Printer) -> Outcome;

    fn twins(&self) -> &[Twin];

    fn sample_collisions(&self) -> Option<String>;

    /// The main patterns, and then those of `--and` and `--not`.
    fn patterns(&self) -> &Patterns;
}

pub struct Outcome {
    /// The number of matches, lines or records.
    pub count: u64,
    /// The indexes of the listed IDs that no record has.
    pub missing_ids: Vec<usize>,
    pub missing_products: Vec<MissingProduct>,
    pub stats: Stats,
    pub instruction_set: InstructionSet,
}

impl<R: Report> Job for FileSearch<R>
where
    for<'p, 'a> Printer<'p>: Sink<R::Item<'a>>,
{
    fn run(&self, inputs: &[Input], files: FileOptions, printer: &mut Printer) -> Outcome {
        let search =
            self.with_files(files).expect("the options were checked when the search was built");
        let count = search.run(inputs.iter().cloned(), printer);
        Outcome {
            count,
            missing_ids: search.missing_ids(),
            missing_products: search.missing_products(),
            stats: search.stats(),
            instruction_set: search.instruction_set(),
        }
    }

    fn twins(&self) -> &[Twin] {
        FileSearch::twins(self)
    }

    fn sample_collisions(&self) -> Option<String> {
        FileSearch::sample_collisions(self)
    }

    fn patterns(&self) -> &Patterns {
        FileSearch::patterns(self)
    }
}

/// `needs_line_ends` says that the printer must see where each selected line ends.
pub fn build(
    args: &Args,
    Presentation { unit, selects_records, .. }: Presentation,
    style: &Style,
    patterns: Arc<Patterns>,
    query: &Query,
    needs_line_ends: bool,
) -> Result<Box<dyn Job>, BuildError> {
    // With `--json`, `--lines` adds a field to the row of each match. But a count is then still a
    // count of lines.
    let counts_json_lines = args.json && args.lines && style.printout != Printout::Rows;
    Ok(match (style.printout, unit) {
        (Printout::CountPerPattern, _) => {
            Box::new(FileSearch::build(patterns, query, PatternCounts)?)
        }
        (Printout::CountTable, _) if args.splits() => {
            Box::new(FileSearch::build(patterns, query, Split)?)
        }
        (Printout::CountTable, _) => Box::new(FileSearch::build(patterns, query, Classes)?),
        (_, Unit::Files) => Box::new(FileSearch::build(patterns, query, MatchingFiles)?),
        (_, Unit::Records) => {
            let delivery =
                if args.output.len() == 2 { Delivery::InBulkByMate } else { Delivery::InBulk };
            Box::new(FileSearch::build(patterns, query, Records { delivery })?)
        }
        (_, Unit::Matches) if !counts_json_lines => {
            Box::new(FileSearch::build(patterns, query, rows(args, style))?)
        }
        _ => {
            let lines = Lines { selects_records, ..lines(args, style, needs_line_ends) };
            Box::new(FileSearch::build(patterns, query, lines)?)
        }
    })
}

fn rows(args: &Args, style: &Style) -> Rows {
    Rows {
        excerpt: match args.context_bytes {
            Some(len) => Some(ExcerptLen::Bytes(len)),
            None if args.extract || args.only_matching || args.tsv => Some(ExcerptLen::Bytes(0)),
            None if args.hexdump => Some(ExcerptLen::Bytes(HEXDUMP_ROW_LEN - 1)),
            None => style.shows_excerpt.then_some(ExcerptLen::Preview),
        },
        // The rows of a hex dump are numbered from the record's start, so they cannot show what
        // comes before it.
        wraps_excerpt: args.context_bytes.is_some() && !args.hexdump,
        has_line_numbers: style.shows_line_number,
        has_lines: args.json && args.lines,
        has_columns: style.shows_column,
        has_bases: style.shows_bases(),
        has_cigars: style.has_edits && args.json && !args.amplicons,
        has_record_positions: style.is_terminal
            || matches!(style.rows, RowFormat::Json | RowFormat::Bed | RowFormat::Tsv),
    }
}

fn lines(args: &Args, style: &Style, needs_line_ends: bool) -> Lines {
    let has_context =
        [args.context, args.before_context, args.after_context].iter().any(Option::is_some);
    let is_decorated =
        style.shows_file || style.shows_line_number || style.shows_line_offset || style.is_terminal;
    Lines {
        before: args.before_context.or(args.context).unwrap_or(0),
        after: args.after_context.or(args.context).unwrap_or(0),
        has_gaps: has_context && !args.no_group_separator,
        has_numbers: style.shows_line_number,
        has_first_matches: args.column,
        has_marks: style.is_coloured,
        only_matches: args.only_matching,
        in_bulk: !is_decorated && !needs_line_ends,
        ..Lines::default()
    }
}
