//! Resolves a query and its patterns into the mode that answers them.

use std::sync::Arc;

use super::check::{BuildError, ReportKind};
use super::compile::PatternCompiler;
use super::conditions::with_condition;
use super::nucleotides::is_word;
use super::query::{BinaryFiles, Query};
use super::samples;
use super::twins::{Twin, twins};
use crate::engine::{LineEnd, StringSet};
use crate::input::Fault;
use crate::input::decode::DecodePolicy;
use crate::pattern::{Error, Patterns, Reader, Syntax};
use crate::pipeline::modes::lines::{LineMode, LineSet, Lines, NulHandling, Selector, WholeLines};
use crate::pipeline::modes::records::{Delivery, Goal, Ids, Pairing, RecordMode};
use crate::pipeline::samples::Demultiplexer;
use crate::pipeline::{Criteria, NeededRecordLen, UnfitFiles};

/// From this many patterns on, looking each line up in a set is faster than searching for whole
/// lines.
const MIN_SET_LEN: usize = 9;
/// If every pattern has more residues than this, and no read is as long, they were probably meant
/// as a reference for k-mers.
const MAX_PROBE_LEN: usize = 1000;
/// The same limit where records are selected, from FASTA too. It is lower, because a filter with
/// `-v` would let every record through and look as if it had worked.
const MAX_FILTER_PATTERN_LEN: usize = 200;

impl Query {
    /// Checks the options, and returns a reader that takes patterns and lists in the syntax that
    /// they imply.
    pub fn pattern_reader(&self) -> Result<Reader, BuildError> {
        self.check(None, None)?;
        let mut reader = Reader::new(match () {
            () if self.ids => Syntax::Ids,
            () if self.header => Syntax::Bytes,
            () if self.searches_sequences(None) => Syntax::Residues,
            () if self.hex => Syntax::Hex,
            () if self.grep => Syntax::Lines,
            () => Syntax::Bytes,
        });
        reader.is_raw = self.files.raw || (self.grep && self.is_raw());
        reader.keeps_whole_lines = self.line_regexp;
        // These searches never say which pattern matched, so finding the duplicates would only take
        // time.
        reader.keeps_duplicates = self.line_regexp || self.ids;
        reader.takes_pairs = self.amplicons;
        reader.has_mates = self.paired || self.interleaved;
        reader.ignores_motifs = self.no_iupac;
        reader.is_reference = self.matching.0.kmers.is_some();
        // If a FASTA reference were read as lines, it would lose every k-mer that crosses a line
        // break.
        reader.detects_sequences = reader.is_reference && !self.files.raw && !self.header;
        reader.pams.clone_from(&self.pam);
        reader.pattern_column.clone_from(&self.pattern_column);
        reader.name_column.clone_from(&self.name_column);
        Ok(reader)
    }
}

/// A query that has been checked, with its patterns. A report turns it into a mode.
#[derive(Clone)]
pub struct Plan {
    /// Whatever implies sequences has been folded into `sequences`.
    pub(super) query: Query,
    pub(super) report: ReportKind,
    pub(super) patterns: Arc<Patterns>,
    /// The patterns that are not searched for, because an earlier one finds the same sites.
    pub(super) twins: Arc<[Twin]>,
    /// Set if records are selected by ID.
    pub(super) ids: Option<Arc<Ids>>,
    /// Set if records are assigned to the samples of a sheet.
    pub(super) samples: Option<Arc<Demultiplexer>>,
}

impl Plan {
    pub(super) fn new(
        patterns: Arc<Patterns>,
        query: &Query,
        report: ReportKind,
    ) -> Result<Self, BuildError> {
        let mut query = query.clone();
        query.sequences |= matches!(report, ReportKind::Records | ReportKind::Classes);
        query.check(Some(&patterns), Some(report))?;
        query.sequences = query.searches_sequences(Some(&patterns));
        let samples = samples::demultiplexer(&patterns, &query, report)?;
        let patterns = with_condition(patterns, &query)?;
        check_patterns(&patterns, &query, report)?;
        let has_twins =
            matches!(report, ReportKind::Classes) && !query.amplicons && samples.is_none();
        let twins = if has_twins { twins(&patterns, &query).into() } else { Arc::default() };
        let ids = query.ids.then(|| Arc::new(Ids::new(patterns.iter().map(|(id, _)| id))));
        Ok(Self { query, report, patterns, twins, ids, samples })
    }

    /// Whether UTF-16, UTF-32, FASTA and FASTQ are searched as the text that they stand for, and
    /// not as bytes.
    fn reads_text(&self) -> bool {
        let Query { hex, grep, binary_patterns, .. } = self.query;
        let gives_lines = matches!(self.report, ReportKind::Lines(_));
        !(hex || grep || (binary_patterns && !gives_lines) || self.patterns.has_masks())
    }

    /// Whether the query means the same for a record as for a line.
    fn can_select_records(&self) -> bool {
        let Query { line_regexp, null_data, .. } = self.query;
        let hides_binary = self.query.binary_files() == BinaryFiles::Binary;
        !(line_regexp
            || null_data
            || hides_binary
            || self.query.has_range()
            || self.patterns.has_empty_pattern())
    }

    pub(super) fn decode_policy(&self) -> DecodePolicy {
        match self.report {
            _ if self.query.sequences => DecodePolicy::Records(self.query.format),
            _ if !self.reads_text() => DecodePolicy::Bytes,
            ReportKind::Lines(lines) if lines.selects_records && self.can_select_records() => {
                DecodePolicy::Utf8WithRecords
            }
            ReportKind::Lines(_) => DecodePolicy::Utf8 { skips_mark: self.query.line_regexp },
            _ => DecodePolicy::KeepOffsets,
        }
    }

    /// How long some record must be, for the search not to end in an error. It is 0 if any length
    /// will do.
    pub(super) fn needed_record_len(&self) -> NeededRecordLen {
        let matching = &self.query.matching.0;
        // With no sequence flag, a pattern may be meant for the headers.
        let selects_by_residues = self.decode_policy() == DecodePolicy::Utf8WithRecords
            && self.patterns.iter().all(|(bytes, _)| bytes.iter().all(u8::is_ascii_alphabetic));
        let needs_whole_patterns =
            (self.query.searches_residues() || selects_by_residues) && matching.kmers.is_none();
        let shortest = self.patterns.sequence_lens().take_while(|_| needs_whole_patterns).min();
        let if_longer_than = |limit: usize| {
            let len = shortest.filter(|&len| len > limit);
            len.map_or(0, |len| len.saturating_sub(matching.gaps())) as u64
        };
        if matches!(self.report, ReportKind::Records) || selects_by_residues {
            let len = if_longer_than(MAX_FILTER_PATTERN_LEN);
            NeededRecordLen { fasta: len, fastq: len }
        } else {
            NeededRecordLen { fasta: 0, fastq: if_longer_than(MAX_PROBE_LEN) }
        }
    }

    fn compiler(&self) -> Result<PatternCompiler<'_>, Error> {
        PatternCompiler::new(&self.patterns, &self.query)
    }

    /// How lines end. A CR before the newline belongs to the line's end, except to grep.
    fn line_end(&self, terminator: u8) -> LineEnd {
        let takes_return = !self.query.grep && terminator == b'\n';
        LineEnd { terminator, takes_return, is_whole_line: self.query.line_regexp }
    }

    /// Makes matches stay within one line, unless their pattern holds a terminator. Exact matches
    /// do so by themselves.
    fn keep_within_lines(&self, criteria: &mut Criteria, line_end: LineEnd) {
        if self.query.matching.0.differences() > 0
            || (self.patterns.has_gaps() && line_end.is_whole_line)
        {
            criteria.line_end = Some(line_end);
            criteria.multiline = self.patterns.multiline(line_end.terminator).into();
        }
    }

    fn criteria(&self, compiler: &PatternCompiler) -> Result<Criteria, Error> {
        let criteria = compiler.criteria(&self.twins)?;
        let may_annotate = self.decode_policy().detects_records();
        Ok(if may_annotate { compiler.with_residues(criteria) } else { criteria })
    }

    /// The criteria for a report of every match.
    pub(super) fn match_criteria(&self) -> Result<Criteria, Error> {
        let mut criteria = self.criteria(&self.compiler()?)?;
        if matches!(self.report, ReportKind::Rows(rows) if rows.has_lines || rows.has_columns) {
            self.keep_within_lines(&mut criteria, self.line_end(b'\n'));
        }
        Ok(criteria)
    }

    pub(super) fn line_mode(&self, options: Lines) -> Result<LineMode, Error> {
        let (query, compiler) = (&self.query, self.compiler()?);
        let line_end = self.line_end(if query.null_data { 0 } else { b'\n' });
        let can_span_lines = compiler.encoded_patterns().can_hold(line_end.terminator);
        let selector = Selector {
            terminator: line_end.terminator,
            can_span_lines,
            has_empty_pattern: self.patterns.has_empty_pattern(),
            whole_lines: query
                .line_regexp
                .then(|| self.whole_lines(&compiler, line_end, can_span_lines)),
        };
        let mut criteria = if selector.set().is_some() {
            compiler.with_given_for_converted(compiler.empty_criteria()?)
        } else {
            self.criteria(&compiler)?
        };
        self.keep_within_lines(&mut criteria, line_end);
        criteria.needed_searcher = compiler.needed_searcher()?;
        // A whole line is a whole word too, and overlaps within one line make no difference to it.
        criteria.words = criteria.words.filter(|_| !query.line_regexp);
        criteria.no_overlap &= can_span_lines;
        let binary = match query.binary_files() {
            BinaryFiles::Binary => NulHandling::HidesLines,
            BinaryFiles::WithoutMatch if query.grep => NulHandling::EndsText,
            _ => NulHandling::Text,
        };
        let hides_invalid =
            query.grep && !query.ascii_only && query.binary_files() != BinaryFiles::Text;
        Ok(LineMode {
            criteria,
            selector: selector.into(),
            options,
            is_inverted: query.invert_match,
            binary,
            hides_invalid,
        })
    }

    fn whole_lines(
        &self,
        compiler: &PatternCompiler,
        line_end: LineEnd,
        can_span_lines: bool,
    ) -> WholeLines {
        let (patterns, has_empty) =
            (compiler.encoded_patterns(), self.patterns.has_empty_pattern());
        let can_look_up = compiler.is_literal()
            && !can_span_lines
            && !self.query.has_range()
            && !self.query.has_condition();
        let set = (can_look_up && (patterns.len() >= MIN_SET_LEN || has_empty)).then(|| {
            let ignores_case = compiler.ignores_case();
            // The index past the last pattern gives the empty one.
            let lines =
                (0..patterns.len() + usize::from(has_empty)).map(|index| patterns.bytes(index));
            LineSet { patterns: StringSet::new(lines, ignores_case), ignores_case }
        });
        // An edit adds one character at most.
        let added = self.query.matching.0.edits().saturating_mul(char::MAX_LEN_UTF8);
        WholeLines {
            drops_return: line_end.takes_return,
            longest: patterns.longest().saturating_add(added),
            set,
        }
    }

    fn record_criteria(&self, compiler: &PatternCompiler) -> Result<Criteria, Error> {
        match &self.samples {
            Some(demultiplexer) => samples::criteria(demultiplexer, &self.patterns, &self.query),
            None => compiler.criteria(&self.twins),
        }
    }

    /// The mode that selects records.
    pub(super) fn selecting_mode(&self, delivery: Delivery) -> Result<RecordMode, Error> {
        let min_matches = self.query.min_matches.unwrap_or(1).max(1);
        // Under a condition it matters which patterns match, and not only how many do.
        let enough = min_matches.try_into().ok().filter(|_| !self.query.has_condition());
        let compiler = self.compiler()?.with_enough_patterns(enough);
        let mut criteria = if self.ids.is_some() {
            compiler.empty_criteria()?
        } else {
            self.record_criteria(&compiler)?
        };
        criteria.no_overlap &= min_matches > 1;
        if let Some(index) = self.misplaced_word() {
            let fault = Fault::OnlyWords { pattern: self.patterns.describe(index) };
            criteria.refusals.insert(0, (UnfitFiles::Nucleotides, fault));
        }
        let (condition, is_inverted) = (criteria.terms.condition(), self.query.invert_match);
        let goal = Goal::Select { condition, min_matches, is_inverted };
        Ok(self.record_mode(criteria, goal, Some(delivery)))
    }

    /// Returns a word that would be sought among residues, though no option says how to read its
    /// letters. Among the main patterns, that takes nothing but words.
    fn misplaced_word(&self) -> Option<usize> {
        let Self { query, patterns, .. } = self;
        if !query.searches_residues() || query.no_iupac || query.matching.0.iupac {
            return None;
        }
        let is_word =
            |&index: &usize| is_word(patterns.bytes(index)) && patterns.motif(index).is_none();
        let main_count = patterns.main_count();
        let has_only_words = (0..main_count).all(|index| is_word(&index));
        let first = if has_only_words { 0 } else { main_count };
        (first..patterns.len()).find(is_word)
    }

    /// The mode that gives each record its class, and with a `delivery` its bytes too.
    pub(super) fn classifying_mode(&self, delivery: Option<Delivery>) -> Result<RecordMode, Error> {
        // Two patterns that match at one place are enough to make a record ambiguous.
        let mut criteria = self.record_criteria(&self.compiler()?.with_enough_patterns(Some(2)))?;
        criteria.no_overlap = false;
        let pattern_lens: Option<Arc<[u32]>> = if self.query.amplicons {
            // A pair of primers does not fit better for having a longer product.
            Some(vec![0; self.patterns.len()].into())
        } else {
            criteria
                .ranks_spans
                .then(|| self.patterns.sequence_lens().map(|len| len as u32).collect())
        };
        let longest = pattern_lens
            .iter()
            .flat_map(|lens| lens.iter().copied())
            .max()
            .unwrap_or(criteria.longest as u32);
        let group = |pair| self.patterns.first_alternate(pair) as u32;
        Ok(RecordMode {
            pattern_lens,
            alternates: self.query.amplicons.then(|| (0..self.patterns.len()).map(group).collect()),
            ..self.record_mode(criteria, Goal::Classify { longest }, delivery)
        })
    }

    fn record_mode(
        &self,
        criteria: Criteria,
        goal: Goal,
        delivery: Option<Delivery>,
    ) -> RecordMode {
        let Query { paired, interleaved, mate, .. } = self.query;
        RecordMode {
            criteria,
            ids: self.ids.clone(),
            samples: self.samples.clone(),
            searches_headers: self.query.header,
            pattern_lens: None,
            alternates: None,
            pairing: paired
                .then_some(Pairing::TwoFiles)
                .or(interleaved.then_some(Pairing::Interleaved)),
            mate: mate.map(|mate| usize::from(mate) - 1),
            goal,
            delivery,
        }
    }
}

/// Checks that the patterns were read in a way that suits the query.
fn check_patterns(patterns: &Patterns, query: &Query, report: ReportKind) -> Result<(), Error> {
    if query.matching.0.kmers.is_some() {
        patterns.check_reference_len(0)?;
    }
    if patterns.has_masks() && (query.sequences || !query.encoding.is_empty()) {
        return Err(Error::malformed(
            "a hex pattern with wildcards cannot be searched for in sequences or in an encoding",
        ));
    }
    if let Some((index, _)) = patterns.motifs().next() {
        let takes_motifs = query.searches_residues() && !query.no_iupac;
        if !takes_motifs || query.matching.0.kmers.is_some() || query.has_pams() {
            let cause = "a motif is sought only among residues, and with no PAM or k-mers; write \
                         its classes of bases as IUPAC codes";
            return Err(Error::malformed(cause).of_pattern(patterns.name(index)));
        }
    }
    if let Some((index, _)) = patterns.motifs().find(|(_, it)| query.circular && it.has_anchor()) {
        let cause = "a circular record has no start or end for the motif's anchor";
        return Err(Error::malformed(cause).of_pattern(patterns.name(index)));
    }
    if query.amplicons != patterns.are_pairs() && !patterns.is_empty() {
        return Err(Error::malformed(
            "a search for amplicons needs pairs of primers, and no other search takes those",
        ));
    }
    if patterns.has_empty_pattern() && !matches!(report, ReportKind::Lines(_)) {
        return Err(crate::Error::EmptyPattern { pattern: patterns.len() }.into());
    }
    Ok(())
}
