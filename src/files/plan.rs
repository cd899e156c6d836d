//! Checks that a query and a report go together, and chooses the mode that answers them.

use std::sync::Arc;

use super::query::{Query, Sought};
use super::report::Records;
use super::twins::{Twin, twins};
use crate::engine::{LineEnd, StringSet};
use crate::input::Unpacking;
use crate::pattern::{Cause, Error, Patterns};
use crate::pipeline::mode::lines::{Binary, LineMode, Lines, Selector, WholeLines};
use crate::pipeline::mode::records::{Delivery, Goal, Ids, RecordMode};
use crate::pipeline::mode::{MatchMode, SequenceMode, Sequences};
use crate::pipeline::pairs::Pairing;
use crate::pipeline::{self, AnySink, Criteria, ExcerptLen, Inputs, Listing, Outcome, Reading, Rows, Want, pairs};
use crate::{Match, Searcher};

/// From this many patterns on, looking each line up is faster than searching for them.
const MIN_SET_LEN: usize = 9;

/// A pattern with more residues that no read can hold was probably meant as a reference.
const MAX_PROBE_LEN: usize = 1000;

/// Any report.
#[derive(Clone, Copy)]
pub enum Request {
    Rows(Rows),
    PatternCounts,
    Lines(Lines),
    Records(Records),
    Classes { pairing: Option<Pairing>, has_records: bool },
}

impl Request {
    /// How many of the patterns that match at one place settle what is reported, if not all are needed.
    fn enough_patterns(self) -> Option<usize> {
        match self {
            Self::Records(Records { min_matches, .. }) => min_matches.max(1).try_into().ok(),
            // A second pattern makes a record ambiguous.
            Self::Classes { .. } => Some(2),
            _ => None,
        }
    }
}

/// The settings that any plan can be run with.
#[derive(Clone, Copy)]
pub struct Counting {
    pub is_overlapping: bool,
    pub limit: u64,
    pub counts_only: bool,
}

impl Counting {
    /// Whether no match is dropped for the sake of an earlier one.
    pub fn keeps_all(self) -> bool {
        self.is_overlapping && self.limit == u64::MAX
    }
}

#[derive(Clone)]
pub struct Plan {
    pub criteria: Criteria,
    request: Request,
    sequences: Option<Sequences>,
    /// False where it is easy to see that no two matches can overlap.
    may_overlap: bool,
    selector: Option<Arc<Selector>>,
    /// With the patterns that they were made of.
    ids: Option<(Arc<Ids>, Arc<Patterns>)>,
    pub twins: Arc<[Twin]>,
    /// See [`Reading::needed_read_len`].
    needed_read_len: u64,
    /// Whether UTF-16 and FASTA are searched as what they stand for.
    reads_text: bool,
}

impl Plan {
    pub fn of_searcher(searcher: &Searcher) -> Self {
        let criteria = Criteria::new(searcher.clone());
        let request = Request::Rows(Rows::default());
        Self {
            criteria,
            request,
            sequences: None,
            may_overlap: true,
            selector: None,
            ids: None,
            twins: Arc::default(),
            needed_read_len: 0,
            reads_text: false,
        }
    }

    pub fn new(given: &Arc<Patterns>, query: &Query, request: Request) -> Result<Self, Error> {
        check(given, query, request)?;
        let mut sought = Sought::new(given, query)?;
        sought.matching.0.indexing.enough_patterns = request.enough_patterns();
        let selector = if let Request::Lines(lines) = request {
            Some(selector(&sought, query, lines, given.has_empty))
        } else {
            None
        };
        let ids = matches!(request, Request::Records(Records { by_id: true, .. }))
            .then(|| (Arc::new(Ids::new(given.iter().map(|(id, _)| id))), given.clone()));
        let has_classes = matches!(request, Request::Classes { .. });
        let twins = if has_classes && query.amplicons.is_none() { twins(given, query) } else { Vec::new() };
        let whole_lines = selector.as_ref().and_then(|selector| selector.whole_lines.as_ref());
        let mut criteria =
            sought.criteria(ids.is_none() && whole_lines.is_none_or(|whole| whole.set.is_none()), &twins)?;
        criteria.words = criteria.words.filter(|_| whole_lines.is_none());
        let options = &sought.matching.0;
        let reads_text = !query.is_binary && !given.has_masks();
        let terminator = match request {
            Request::Rows(rows) => (rows.has_lines || rows.has_columns).then_some(b'\n'),
            _ => selector.as_ref().map(|selector| selector.terminator),
        };
        let lines = if let Request::Lines(lines) = request { lines } else { Lines::default() };
        criteria.line_end = terminator
            .filter(|_| options.differences() > 0 || (given.has_gaps() && lines.whole_lines))
            .map(|terminator| LineEnd {
                terminator,
                takes_return: lines.drops_return(),
                is_whole_line: lines.whole_lines,
            });
        if has_classes && query.amplicons.is_some() {
            // No pair of primers fits better for being longer.
            criteria.pattern_lens = vec![0; given.len()].into();
        } else if has_classes && criteria.ranks_spans {
            criteria.pattern_lens = given.iter().map(|(bytes, _)| bytes.len() as u32).collect();
        }
        if criteria.line_end.is_some() || (reads_text && selector.is_none() && query.sequences.is_none()) {
            criteria.multiline = given.multiline(criteria.line_end.map(|it| it.terminator)).into();
        }
        let has_codes = options.iupac || query.sequences.is_some_and(|sequences| !sequences.is_literal);
        let is_exact = options.differences() == 0 && options.kmers.is_none() && !has_codes && !options.both_strands;
        let is_whole_in_reads = query.sequences.is_some() && options.kmers.is_none() && ids.is_none();
        let shortest = given.iter().take_while(|_| is_whole_in_reads).map(|(bytes, _)| bytes.len()).min();
        let may_overlap = !is_exact || sought.patterns().may_overlap();
        Ok(Self {
            criteria,
            request,
            sequences: query.sequences,
            may_overlap,
            selector: selector.map(Arc::new),
            ids,
            twins: twins.into(),
            needed_read_len: shortest.filter(|&len| len > MAX_PROBE_LEN).map_or(0, |len| len - options.gaps()) as u64,
            reads_text,
        })
    }

    /// See [`FileSearch::missing_ids`](super::FileSearch::missing_ids).
    pub fn missing_ids(&self) -> Vec<usize> {
        self.ids.as_ref().map_or_else(Vec::new, |(ids, given)| ids.missing(given.iter().map(|(id, _)| id)))
    }

    /// Whether the matches at a start depend only on the bytes near it.
    pub fn can_be_cut(&self) -> bool {
        self.sequences.is_none() && matches!(self.request, Request::Rows(_) | Request::PatternCounts)
    }

    /// Whether every match of the searcher in bare bytes or residues is one of the query.
    pub fn is_searcher_enough(&self) -> bool {
        let Criteria { words, forms, .. } = &self.criteria;
        self.lists_straight_matches() && words.is_none() && forms.is_plain() && !self.criteria.has_range()
    }

    /// Whether it gives a row for each match, and none of those crosses the origin of a circle.
    fn lists_straight_matches(&self) -> bool {
        matches!(self.request, Request::Rows(_)) && self.sequences.is_none_or(|sequences| !sequences.is_circular)
    }

    /// See [`FileSearch::find_in`](super::FileSearch::find_in).
    pub fn find_in(&self, counting: Counting, text: &[u8]) -> Option<Vec<Match>> {
        self.lists_straight_matches()
            .then(|| pipeline::find_in(&self.criteria, text, !counting.is_overlapping, counting.limit))
    }

    /// Says how texts must be read.
    pub fn prepare(&self, reading: &mut Reading) {
        let lines = if let Request::Lines(lines) = self.request { Some(lines) } else { None };
        let opener = &mut reading.opener;
        opener.parses = self.sequences.is_some();
        opener.transcodes = opener.parses || (self.reads_text && lines.is_some());
        opener.has_views = self.reads_text && !opener.transcodes && opener.unpacking != Unpacking::Nothing;
        opener.skips_mark = self.reads_text && lines.is_some_and(|lines| lines.whole_lines);
        reading.needed_read_len = self.needed_read_len;
        reading.searches_names = !opener.parses && !lines.is_some_and(|lines| lines.is_inverted);
    }

    pub fn run(&self, counting: Counting, reading: &Reading, inputs: Inputs, sink: AnySink) -> Outcome {
        let Counting { limit, counts_only, .. } = counting;
        // To say whether a text has a match, any match will do, whatever line or record it is in.
        let wants_any = counts_only && limit <= 1;
        let criteria = |overlaps_matter: bool| Criteria {
            no_overlap: !counting.is_overlapping && self.may_overlap && overlaps_matter,
            ..self.criteria.clone()
        };
        let (mut rows, mut want) = (Rows::default(), Want::Count);
        match (self.request, &self.selector) {
            (Request::Lines(options), Some(selector)) => {
                let needs_lines = options.is_inverted
                    || options.whole_lines
                    || selector.has_empty_pattern
                    || options.binary != Binary::Text;
                if needs_lines || !wants_any {
                    // Overlaps within a line change nothing about it.
                    let criteria = criteria(selector.can_span_lines);
                    let mode = LineMode { criteria, selector: selector.clone(), options, limit, prints: !counts_only };
                    return pipeline::run(&mode, reading, inputs, sink);
                }
            }
            (
                Request::Records(Records {
                    is_inverted: false, min_matches: ..=1, by_id: false, pairing: None, ..
                }),
                _,
            ) if wants_any => {}
            (Request::Records(Records { is_inverted, min_matches, pairing, delivery, .. }), _) => {
                let goal = Goal::Select { min_matches: min_matches.max(1), is_inverted };
                let mode = RecordMode {
                    delivery: (!counts_only).then_some(delivery),
                    ..self.record_mode(criteria(min_matches > 1), goal, limit)
                };
                return pairs::run(&mode, pairing, reading, inputs, sink);
            }
            (Request::Classes { pairing, has_records }, _) => {
                let mode = RecordMode {
                    delivery: (has_records && !counts_only).then_some(Delivery::Singly),
                    ..self.record_mode(criteria(false), Goal::Classify { longest: self.criteria.longest_fit() }, limit)
                };
                return pairs::run(&mode, pairing, reading, inputs, sink);
            }
            (Request::Rows(wanted), _) if !counts_only => (rows, want) = (wanted, Want::Rows),
            (Request::PatternCounts, _) if !counts_only => want = Want::CountOfEach,
            _ => {}
        }
        let listing = Listing {
            want,
            limit,
            context: rows.excerpt,
            counts_lines: rows.has_line_numbers,
            has_columns: rows.has_columns || rows.has_lines,
            has_lines: rows.has_lines,
            has_bases: rows.has_bases,
            has_cigars: rows.has_cigars,
        };
        let criteria = criteria(!wants_any);
        let Some(sequences) = self.sequences else {
            return pipeline::run(
                &MatchMode { criteria, listing, has_views: reading.opener.has_views },
                reading,
                inputs,
                sink,
            );
        };
        let wrapped_context =
            rows.excerpt.filter(|_| sequences.is_circular && rows.wraps_excerpt).map_or(0, ExcerptLen::len);
        pipeline::run(&SequenceMode { criteria, listing, sequences, wrapped_context }, reading, inputs, sink)
    }

    fn record_mode(&self, criteria: Criteria, goal: Goal, limit: u64) -> RecordMode {
        RecordMode {
            criteria,
            sequences: self.sequences.unwrap_or_default(),
            ids: self.ids.as_ref().map(|(ids, _)| ids.clone()),
            goal,
            limit,
            delivery: None,
        }
    }
}

fn check(patterns: &Patterns, query: &Query, request: Request) -> Result<(), Error> {
    let options = &query.matching.0;
    let (has_mismatches, has_kmers) = (options.differences() > 0, options.kmers.is_some());
    if has_kmers {
        patterns.check_reference_len(0)?;
    }
    let rows = if let Request::Rows(rows) = request { rows } else { Rows::default() };
    let lines = if let Request::Lines(lines) = request { Some(lines) } else { None };
    let by_bytes = lines.is_some()
        || rows.has_line_numbers
        || query.words.is_some()
        || rows.has_lines
        || rows.has_columns
        || !query.encodings.is_empty();
    let (sequences, has_pams) = (query.sequences.unwrap_or_default(), !query.pams.motifs.is_empty());
    let has_amplicons = query.amplicons.is_some();
    let by_residues = matches!(request, Request::Records(_) | Request::Classes { .. }) || has_pams || has_amplicons;
    let has_pairs = matches!(
        request,
        Request::Records(Records { pairing: Some(_), .. }) | Request::Classes { pairing: Some(_), .. }
    );
    let reads_residues = has_mismatches
        || has_kmers
        || options.iupac
        || options.both_strands
        || has_pams
        || has_amplicons
        || sequences.mate.is_some()
        || query.range.is_some();
    let conflicts = [
        (
            query.sequences.is_some() && (by_bytes || patterns.has_masks()),
            "sequences have no lines, words, encodings or masks",
        ),
        (sequences.is_literal && (options.iupac || has_pams), "a literal search has no codes or PAMs"),
        (sequences.is_forward_only && options.both_strands, "a search of one strand is not of both"),
        (sequences.mate.is_some_and(|mate| mate > 1 || !has_pairs), "only a pair has mates, which are 0 and 1"),
        (has_kmers && has_pams, "a k-mer has no PAM"),
        (query.sequences.is_none() && by_residues, "records, PAMs and amplicons need a query of sequences"),
        (
            has_amplicons != patterns.are_pairs() && !patterns.is_empty(),
            "amplicons and pairs of primers need each other",
        ),
        (
            has_amplicons && (has_pams || sequences.is_forward_only),
            "a product has no PAM, and may lie on either strand",
        ),
        (
            !query.encodings.is_empty()
                && (has_mismatches || has_kmers || patterns.has_masks() || options.iupac || options.both_strands),
            "only whole, exact text has other encodings",
        ),
        (
            has_kmers && (rows.has_bases || lines.is_some_and(|it| it.whole_lines)),
            "a k-mer has no mismatches, and is no whole line",
        ),
        (
            lines.is_some_and(|it| it.is_inverted) && query.range.is_some(),
            "a line that the range cuts could be selected by mistake",
        ),
        (
            matches!(request, Request::Records(it) if it.by_id && (reads_residues || it.min_matches > 1)),
            "a search by ID looks at no residues",
        ),
        (rows.excerpt.is_some_and(|excerpt| excerpt.len() > ExcerptLen::MAX), "an excerpt reaches 16 MiB at most"),
    ];
    match conflicts.into_iter().find(|(holds, _)| *holds) {
        Some((_, reason)) => Err(Cause::Conflict(reason).into()),
        None if patterns.has_empty && lines.is_none() => {
            Err(crate::Error::EmptyPattern { pattern: patterns.len() }.into())
        }
        None => Ok(()),
    }
}

fn selector(sought: &Sought, query: &Query, lines: Lines, has_empty_pattern: bool) -> Selector {
    let (patterns, options) = (sought.patterns(), &sought.matching.0);
    let terminator = if lines.end_in_nul { 0 } else { b'\n' };
    let can_span_lines = patterns.can_hold(terminator);
    let is_respelled = patterns.has_masks()
        || options.differences() > 0
        || !sought.forms.is_plain()
        || options.ignore_unicode_case
        || options.iupac
        || options.both_strands;
    let has_set = !can_span_lines
        && !is_respelled
        && query.range.is_none()
        && (patterns.len() >= MIN_SET_LEN || has_empty_pattern);
    let whole_lines = lines.whole_lines.then(|| WholeLines {
        drops_return: lines.drops_return(),
        set: has_set.then(|| (set_of(patterns, has_empty_pattern, options.ignore_case), options.ignore_case)),
    });
    // An edit adds a character at most.
    let longest = || patterns.longest().saturating_add(options.edits.saturating_mul(char::MAX_LEN_UTF8));
    let longest_line = if lines.whole_lines { longest() } else { 0 };
    Selector { terminator, can_span_lines, has_empty_pattern, whole_lines, longest_line }
}

fn set_of(patterns: &Patterns, has_empty: bool, to_lower_case: bool) -> StringSet {
    // Past the last pattern stands an empty one.
    StringSet::new((0..patterns.len() + usize::from(has_empty)).map(|index| patterns.bytes(index)), to_lower_case)
}
