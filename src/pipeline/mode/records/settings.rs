//! What a search of records is asked to do, and how whole records are judged by it.

use std::ops::Range;
use std::sync::Arc;

use super::ids::Ids;
use super::score::{Goal, Score};
use crate::input::sequence::{Frame, Layout, Piece, Residues};
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next, Window};
use crate::pipeline::mode::blocks::{Sequences, WholeRecords, within_block};
use crate::pipeline::results::Class;
use crate::pipeline::seam::{Fragment, Margins};

pub struct RecordMode {
    /// Its range is of each record.
    pub criteria: Criteria,
    pub sequences: Sequences,
    /// If set, a record has one match if its ID is among these, and its residues are not searched.
    pub ids: Option<Arc<Ids>>,
    pub goal: Goal,
    pub limit: u64,
    /// None if records are only counted. Those that are classified come singly.
    pub delivery: Option<Delivery>,
}

/// How many records one [`Record`](crate::files::Record) holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Delivery {
    /// One.
    #[default]
    Singly,
    /// Many, which is faster to copy. The two mates of each pair follow each other.
    InBulk,
    /// Many first mates, or many second mates.
    InBulkByMate,
}

pub enum Part {
    Whole(Chosen),
    /// `raw` is the piece as it stands in the text, from `offset` on, if records are printed.
    Open {
        frame: Frame,
        raw: Vec<u8>,
        offset: u64,
        fragment: Fragment<Score>,
    },
}

/// What some whole records or pairs come to.
#[derive(Default)]
pub struct Chosen {
    pub count: u64,
    /// The records, or the first mates and the second.
    pub bytes: [Vec<u8>; 2],
    /// Where in those each ends, unless they are all given at once.
    pub ends: Vec<[usize; 2]>,
    /// Of every record, if they are classified.
    pub classes: Vec<Class>,
}

impl Chosen {
    /// Takes a record or a pair, each as its block and its place there.
    #[inline]
    pub fn take(&mut self, mode: &RecordMode, score: Score, mates: &[(&[u8], &Piece)]) {
        match mode.goal {
            Goal::Classify { .. } => self.classes.push(score.class()),
            Goal::Select { .. } if score.is_selected(mode.goal) => self.count += 1,
            Goal::Select { .. } => return,
        }
        if let Some(delivery) = mode.delivery {
            for (mate, &(block, piece)) in mates.iter().enumerate() {
                let raw = &block[piece.raw.range()];
                let out = &mut self.bytes[if delivery == Delivery::InBulk { 0 } else { mate }];
                if out.is_empty() && !matches!(mode.goal, Goal::Select { is_inverted: false, .. }) {
                    // Most of the block will follow, and growing by steps would copy it once more.
                    out.reserve(block.len() - piece.raw.range().start);
                }
                out.extend_from_slice(raw);
                out.extend(lacks_line_end(raw).then_some(b'\n'));
                out.extend(piece.lacks_last_line.then_some(b'\n'));
            }
            let needs_ends = mode.limit < u64::MAX || delivery == Delivery::Singly;
            self.ends.extend(needs_ends.then(|| [self.bytes[0].len(), self.bytes[1].len()]));
        }
    }

    pub fn size(&self) -> usize {
        self.bytes[0].len() + self.bytes[1].len() + size_of_val(&self.ends[..]) + size_of_val(&self.classes[..])
    }
}

pub fn lacks_line_end(raw: &[u8]) -> bool {
    raw.last().is_some_and(|last| !matches!(last, b'\n' | b'\r'))
}

impl RecordMode {
    pub(super) fn margins(&self) -> Margins {
        Margins { before: self.criteria.context_len(), after: self.criteria.reach() + self.criteria.context_len() }
    }

    pub(super) fn wrap(&self) -> usize {
        if self.sequences.is_circular { self.criteria.wrap_len() } else { 0 }
    }

    /// How many of a record's last residues the matches at its origin depend on.
    pub(super) fn ending_len(&self) -> usize {
        if self.sequences.is_circular { self.criteria.lead_len() } else { 0 }
    }

    /// Searches whole records, many in one call.
    pub fn scores(
        &self,
        finder: &mut Finder,
        residues: &mut Residues,
        block: &[u8],
        layout: &Layout,
        records: Range<usize>,
    ) -> Vec<Score> {
        let mut scores = vec![Score::default(); records.len()];
        if self.ids.is_some() {
            return scores;
        }
        residues.gather(self.criteria.level, block, layout, records, self.wrap());
        let mut range = self.criteria.range.clone();
        if self.criteria.has_range() && self.wrap() == 0 {
            // A barcode's range is a small part of each read, and the rest need not be searched at all.
            residues.keep_only(within_block(&range));
            range = 0..u64::MAX;
        }
        let (records, text, mut free_from) = (WholeRecords::new(residues, &range), residues.text(), [0; 2]);
        let free_from = self.criteria.no_overlap.then_some(&mut free_from);
        finder.each(
            Window { text, position: None, records: Some(&records) },
            0..text.len(),
            free_from,
            |found| records.judge(found),
            |found| {
                let record = records.record_of(found);
                scores[record].add(&self.criteria, found);
                if scores[record].is_settled(self.goal) {
                    Next::From(residues.wrapped_end(record))
                } else {
                    Next::Match
                }
            },
        );
        scores
    }
}
