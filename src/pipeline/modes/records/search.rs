//! Scores the records of one window, and copies those that the sink will get.

use std::ops::Range;
use std::sync::Arc;

use super::ids::Ids;
use super::record::{Class, Delivery, Record};
use super::score::{Goal, Score};
use crate::Match;
use crate::input::sequence::Piece;
use crate::pattern::condition::Terms;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::mode::Findings;
use crate::pipeline::samples::Demultiplexer;
use crate::pipeline::sink::Producer;
use crate::pipeline::window::{RecordBatch, Window};

#[derive(Clone)]
pub struct RecordMode {
    pub(crate) criteria: Criteria,
    /// If set, a record has one match if its ID is among these, and its residues are not searched.
    pub(crate) ids: Option<Arc<Ids>>,
    /// If set, a record has one match if it fits one or more of these samples.
    pub(crate) samples: Option<Arc<Demultiplexer>>,
    /// Whether each record's header is searched in place of its residues.
    pub(crate) searches_headers: bool,
    /// If set, matches are ranked by these lengths of their patterns, and not by their own lengths.
    pub(crate) pattern_lens: Option<Arc<[u32]>>,
    /// If set, the group of each pattern. The first of a group wins a tie with the others.
    pub(crate) alternates: Option<Arc<[u32]>>,
    /// If set, records are selected and counted in pairs.
    pub(crate) pairing: Option<Pairing>,
    /// If set, only this mate of each pair is searched: 0 for the first, and 1 for the second.
    pub(crate) mate: Option<usize>,
    pub(crate) goal: Goal,
    /// None if the sink gets no bytes of records. Records that are classified come singly.
    pub(crate) delivery: Option<Delivery>,
}

/// Where the two mates of each pair are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pairing {
    /// The inputs come two at a time, and the first of the two is the source of the results.
    TwoFiles,
    /// Each input's records come two at a time.
    Interleaved,
}

impl AsRef<Criteria> for RecordMode {
    fn as_ref(&self) -> &Criteria {
        &self.criteria
    }
}

impl AsMut<Criteria> for RecordMode {
    fn as_mut(&mut self) -> &mut Criteria {
        &mut self.criteria
    }
}

impl Producer for RecordMode {
    /// The class has a meaning only if records are classified, and the record is empty unless
    /// records are delivered.
    type Batch<'a> = (Class, Record<'a>);
}

pub enum RecordFindings {
    /// The outcome for a batch of whole records or pairs.
    Whole(RecordSelection),
    /// The score of some starts in a record that crosses blocks.
    Partial(Score),
}

#[derive(Default)]
pub struct RecordSelection {
    /// How many records or pairs are selected, unless they are classified.
    pub(super) count: u64,
    /// The records to deliver, or the first mates and the second mates.
    pub(super) bytes: [Vec<u8>; 2],
    /// Where each record or pair ends in those bytes. This is left empty if they are all delivered
    /// at once.
    pub(super) ends: Vec<[usize; 2]>,
    /// The class of every record or pair, if they are classified.
    pub(super) classes: Vec<Class>,
}

impl Findings for RecordFindings {
    fn size(&self) -> usize {
        let Self::Whole(RecordSelection { bytes, ends, classes, .. }) = self else { return 0 };
        bytes[0].len() + bytes[1].len() + size_of_val(&ends[..]) + size_of_val(&classes[..])
    }

    fn is_empty(&self) -> bool {
        matches!(self, Self::Whole(whole) if whole.count == 0 && whole.classes.is_empty())
    }
}

impl RecordSelection {
    /// Adds a record or a pair that has this score. Each mate is given as its block and its place
    /// in that.
    #[inline]
    pub fn add(&mut self, mode: &RecordMode, score: Score, mates: &[(&[u8], &Piece)]) {
        match mode.goal {
            Goal::Classify { .. } => self.classes.push(score.class()),
            Goal::Select { .. } if score.is_selected(mode.goal) => self.count += 1,
            Goal::Select { .. } => return,
        }
        let Some(delivery) = mode.delivery() else { return };
        for (mate, &(block, piece)) in mates.iter().enumerate() {
            let stored = &block[piece.stored.range()];
            let bytes = &mut self.bytes[if delivery == Delivery::InBulk { 0 } else { mate }];
            if bytes.is_empty() && !matches!(mode.goal, Goal::Select { is_inverted: false, .. }) {
                // Most of the block will follow, and growing by steps would copy it once more.
                bytes.reserve(block.len() - piece.stored.range().start);
            }
            bytes.extend_from_slice(stored);
            bytes.extend(lacks_line_end(stored).then_some(b'\n'));
            bytes.extend(piece.lacks_last_line.then_some(b'\n'));
        }
        if mode.criteria.limit < u64::MAX || delivery == Delivery::Singly {
            self.ends.push([self.bytes[0].len(), self.bytes[1].len()]);
        }
    }
}

pub(super) fn lacks_line_end(stored: &[u8]) -> bool {
    stored.last().is_some_and(|last| !matches!(last, b'\n' | b'\r'))
}

impl RecordMode {
    pub(super) fn delivery(&self) -> Option<Delivery> {
        self.delivery.filter(|_| !self.criteria.counts_only)
    }

    /// Whether a text has a selected record exactly if its residues have a match.
    pub(crate) fn selects_record_of_any_match(&self) -> bool {
        matches!(self.goal, Goal::Select { min_matches: 1, is_inverted: false, .. })
            && !self.searches_headers
            && self.ids.is_none()
            && self.samples.is_none()
            && self.pairing.is_none()
    }

    #[inline]
    fn score_of(&self, found: Match) -> Score {
        let term = self.criteria.terms.of(found.pattern());
        if term != Terms::MAIN {
            return Score::of_term(term);
        }
        let len = self
            .pattern_lens
            .as_ref()
            .map_or(found.range().len() as u32, |lens| lens[found.pattern()]);
        let score = Score::of_match(found.pattern(), found.mismatches(), len);
        self.alternates.as_ref().map_or(score, |groups| score.in_group(groups[found.pattern()]))
    }

    /// Scores the matches in some starts of one record.
    pub(super) fn score_part(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> Score {
        let mut score = Score::default();
        finder.each(window, starts, |found| {
            score.add(self.score_of(found));
            if score.is_settled(self.goal) { Next::Stop } else { Next::Match }
        });
        score
    }

    /// Returns the index and the score of each record in a batch that has a match.
    fn score_matching(&self, finder: &mut Finder, batch: &RecordBatch) -> Vec<(usize, Score)> {
        let mut scored = Vec::<(usize, Score)>::new();
        let window = batch.window();
        finder.each(window, 0..window.bytes.len(), |found| {
            let record = batch.record_of(found);
            let mut score = self.score_of(found);
            if let Some((_, earlier)) = scored.pop_if(|(latest, _)| *latest == record) {
                score.add(earlier);
            }
            scored.push((record, score));
            match score.is_settled(self.goal) {
                true => Next::From(batch.residues.wrapped_end(record)),
                false => Next::Match,
            }
        });
        scored
    }

    /// Scores the residues of each record in a batch.
    pub(crate) fn score_batch(&self, finder: &mut Finder, batch: &RecordBatch) -> Vec<Score> {
        let mut scores = vec![Score::default(); batch.records.len()];
        for (record, score) in self.score_matching(finder, batch) {
            scores[record] = score;
        }
        scores
    }

    pub(super) fn select(&self, finder: &mut Finder, batch: &RecordBatch) -> RecordSelection {
        let mut selection = RecordSelection::default();
        let mut add = |index: usize, score: Score| {
            selection.add(self, score, &[(batch.block, &batch.records[index])]);
        };
        let needs_match =
            matches!(self.goal, Goal::Select { .. }) && !Score::default().is_selected(self.goal);
        if let Some(ids) = &self.ids {
            for index in 0..batch.records.len() {
                add(index, Score::of_id(ids.find_record(batch.id(index))));
            }
        } else if needs_match {
            for (index, score) in self.score_matching(finder, batch) {
                add(index, score);
            }
        } else {
            for (index, score) in self.score_batch(finder, batch).into_iter().enumerate() {
                add(index, score);
            }
        }
        selection
    }
}
