//! Asks the library for the search that the flags describe.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::Result;
use rayon::ThreadPool;
use wfrgrep::files::{
    Binary, CancelToken, Classes, Delivery, ExcerptLen, FileId, FileSearch, Input, Lines, Pairing, Pams, PatternCounts,
    Query, Records, Report, Rows, Sequences, Sink, Split, Twin, Words,
};
use wfrgrep::pattern::Patterns;
use wfrgrep::{InstructionSet, Stats};

use super::args::{Args, BinaryFiles, Devices};
use super::environment::Environment;
use super::hints;
use super::implied::first_given;
use super::operands::Operands;
use super::output::{HEXDUMP_ROW_LEN, Printer, Printout, Progress, Style};

type Run = dyn Fn(&[Input], Wiring, &mut Printer) -> Outcome + Sync;

/// A search that prints its results, whichever kind they are.
pub struct Job {
    run: Box<Run>,
    pub twins: Vec<Twin>,
}

impl Job {
    pub fn run(&self, inputs: &[Input], wiring: Wiring, printer: &mut Printer) -> Outcome {
        (self.run)(inputs, wiring, printer)
    }
}

/// What a job learns only once the outputs are open.
#[derive(Default)]
pub struct Wiring {
    pub outputs: Vec<FileId>,
    /// Set if the outputs are compressed on it.
    pub pool: Option<Arc<ThreadPool>>,
    pub token: CancelToken,
    pub bytes_read: Option<Arc<AtomicU64>>,
}

pub struct Outcome {
    /// Matches, lines or records.
    pub count: u64,
    /// The indexes of the listed IDs that no record has.
    pub missing_ids: Vec<usize>,
    pub stats: Stats,
    pub instruction_set: InstructionSet,
}

fn lines(args: &Args, style: &Style, tracks_lines: bool) -> Lines {
    let has_context = [args.context, args.before_context, args.after_context].iter().any(Option::is_some);
    let is_decorated = style.shows_file || style.shows_line_number || style.shows_line_offset || style.is_terminal;
    Lines {
        is_inverted: args.invert_match,
        whole_lines: args.line_regexp,
        keeps_returns: args.grep,
        end_in_nul: args.null_data,
        before: args.before_context.or(args.context).unwrap_or(0),
        after: args.after_context.or(args.context).unwrap_or(0),
        has_gaps: has_context && !args.no_group_separator,
        has_numbers: style.shows_line_number,
        has_first_matches: args.column,
        has_marks: style.is_coloured,
        only_matches: args.only_matching,
        in_bulk: !(is_decorated || (tracks_lines && args.max_count.is_some())),
        binary: match args.binary_files() {
            BinaryFiles::Binary => Binary::HidesLines,
            BinaryFiles::WithoutMatch if args.grep => Binary::EndsText,
            _ => Binary::Text,
        },
        hides_invalid: args.binary_files() != BinaryFiles::Text && args.grep && args.has_unicode_letters,
    }
}

pub fn query(args: &Args, environment: &Environment) -> Query {
    let mut query = Query {
        words: args.word_regexp.then_some(if args.has_unicode_letters { Words::Unicode } else { Words::Ascii }),
        range: args.range(),
        encodings: args.encoding.clone(),
        is_binary: args.is_binary(),
        sequences: args.wants_sequences().then(|| Sequences {
            format: args.format(),
            is_circular: args.circular,
            is_literal: args.no_iupac,
            is_forward_only: args.forward,
            mate: args.mate.map(|mate| usize::from(mate) - 1),
        }),
        pams: Pams {
            motifs: args.pam.iter().chain(&args.pam5).map(|pam| pam.as_encoded_bytes().to_vec()).collect(),
            lead: !args.pam5.is_empty(),
        },
        amplicons: args.amplicons.then(|| args.product_size.clone().unwrap_or(Query::USUAL_PRODUCT_SIZES)),
        ..Query::default()
    };
    let is_text = !args.hex && !args.wants_sequences() && args.has_unicode_letters;
    let matching = query.matching.ignore_case(args.ignores_case()).ignore_unicode_case(args.ignore_case && is_text);
    matching
        .iupac(args.iupac)
        .both_strands(args.both_strands)
        .engine(args.engine)
        .mismatches(args.mismatches.unwrap_or(0));
    matching.exact_start(args.exact_start.unwrap_or(0)).exact_end(args.exact_end.unwrap_or(0));
    matching.edits(args.edits.unwrap_or(0)).max_gaps(args.max_gaps.unwrap_or(usize::MAX)).edit_bytes(!is_text);
    if let Some(len) = args.kmers {
        matching.kmers(len.get()).index_threads(args.threads.unwrap_or(0));
    }
    if let Some(cap) = environment.max_instruction_set {
        matching.max_instruction_set(cap);
    }
    query
}

pub struct Request<'a> {
    pub args: &'a Args,
    pub patterns: &'a Arc<Patterns>,
    pub query: Query,
    pub operands: &'a Operands,
    pub environment: &'a Environment,
}

impl Request<'_> {
    /// If it `tracks_lines`, the printer must see where each line ends.
    pub fn into_job(self, style: &Style, tracks_lines: bool) -> Result<Job> {
        let args = self.args;
        let pairing = args.paired.then_some(Pairing::TwoFiles).or(args.interleaved.then_some(Pairing::Interleaved));
        match style.printout {
            Printout::CountPerPattern => self.job(PatternCounts),
            Printout::CountTable if args.splits() => self.job(Split { pairing }),
            Printout::CountTable => self.job(Classes { pairing }),
            _ if args.wants_lines() || (args.json && args.lines && style.printout != Printout::Rows) => {
                self.job(lines(args, style, tracks_lines))
            }
            _ if args.records || first_given(&args.record_flags()).is_some() => self.job(Records {
                is_inverted: args.invert_match,
                min_matches: args.min_matches.map_or(1, u64::from),
                by_id: args.ids,
                pairing,
                delivery: if args.output.len() == 2 { Delivery::InBulkByMate } else { Delivery::InBulk },
            }),
            _ => self.job(Rows {
                excerpt: match args.context_bytes {
                    Some(len) => Some(ExcerptLen::Bytes(len)),
                    None if args.extract || args.only_matching => Some(ExcerptLen::Bytes(0)),
                    None if args.hexdump => Some(ExcerptLen::Bytes(HEXDUMP_ROW_LEN - 1)),
                    None => style.shows_excerpt.then_some(ExcerptLen::Preview),
                },
                // A dump's rows are numbered from the record's start, so they have no place before it.
                wraps_excerpt: args.context_bytes.is_some() && !args.hexdump,
                has_line_numbers: style.shows_line_number,
                has_lines: style.shows_line,
                has_columns: style.shows_column,
                has_bases: style.shows_bases(),
                has_cigars: style.has_edits && args.json && !args.amplicons,
            }),
        }
    }

    fn job<R: Report>(&self, report: R) -> Result<Job>
    where
        for<'p, 'a> Printer<'p>: Sink<R::Item<'a>>,
    {
        let args = self.args;
        let shows_progress = self.environment.is_stderr_terminal && args.kmers.is_some();
        let progress = if shows_progress { Progress::on_stderr() } else { Progress::default() };
        let (mut query, percent) = (self.query.clone(), Arc::default());
        query.matching.count_indexing_in(Arc::clone(&percent));
        let mut search = progress
            .while_indexing(&percent, || FileSearch::build(self.patterns.clone(), &query, report))
            .map_err(hints::explained)?;
        search
            .overlapping(!args.skips_overlaps())
            .limit(args.limit())
            .count_only(args.printout() == Printout::Count || args.printout().needs_one_match())
            .skip_binary(args.binary_files() == BinaryFiles::WithoutMatch && !args.grep && !args.null_data)
            .recursive(args.recurses())
            .gitignore(args.gitignore)
            .follow_links(args.dereference_recursive)
            .read_devices(args.devices.map_or(args.grep && args.dereference_recursive, |it| it == Devices::Read))
            .globs(self.operands.globs.clone())
            .threads(args.threads.unwrap_or(0))
            .route(self.environment.route);
        if args.archives {
            search.archives(true);
        } else if args.decompress || args.is_raw() {
            search.decompress(args.decompress);
        }
        if let Some(len) = args.max_unpacked {
            search.max_unpacked(len);
        }
        if let Some(len) = self.environment.block_len {
            search.block_len(len);
        }
        let twins = search.twins().to_vec();
        let run = move |inputs: &[Input], wiring: Wiring, printer: &mut Printer| {
            let mut search = search.clone();
            search.outputs(wiring.outputs).cancel_with(&wiring.token);
            if let Some(pool) = wiring.pool {
                search.pool(pool);
            }
            if let Some(counter) = wiring.bytes_read {
                search.count_bytes_in(counter);
            }
            let count = search.run(inputs.iter().cloned(), printer);
            let missing_ids = search.missing_ids();
            Outcome { count, missing_ids, stats: search.stats(), instruction_set: search.instruction_set() }
        };
        Ok(Job { run: Box::new(run), twins })
    }
}
