//! What a search of records is asked to do, and how whole records are judged by it.

use std::ops::Range;

use super::score::{Goal, Score};
use crate::engine::StringSet;
use crate::input::sequence::{Layout, Piece, Residues};
use crate::pipeline::finder::{Finder, Next, Query, Window};
use crate::pipeline::mode::blocks::{Frame, Sequences, WholeRecords, within_block};
use crate::pipeline::seam::{Fragment, Margins};

pub struct Records {
    /// Its range is of each record.
    pub query: Query,
    pub sequences: Sequences,
    /// If set, a record has one match if its ID is among these, and its residues are not searched.
    pub ids: Option<StringSet>,
    pub goal: Goal,
    pub limit: u64,
    pub prints: bool,
    /// Whether the second mate of each pair has an output of its own.
    pub parts_mates: bool,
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
    /// What each output gets.
    pub bytes: [Vec<u8>; 2],
    /// Where in those each ends, if there is a limit.
    pub ends: Vec<[usize; 2]>,
    /// Of every record, if they are classified.
    pub classes: Vec<u32>,
}

impl Chosen {
    /// Takes a record or a pair, each as its block and its place there.
    #[inline]
    pub fn take(&mut self, mode: &Records, score: Score, mates: &[(&[u8], &Piece)]) {
        if let Goal::Classify { patterns } = mode.goal {
            return self.classes.push(score.class(patterns) as u32);
        }
        if !score.is_selected(mode.goal) {
            return;
        }
        self.count += 1;
        if mode.prints {
            for (mate, &(block, piece)) in mates.iter().enumerate() {
                let raw = &block[piece.raw.range()];
                let out = &mut self.bytes[if mode.parts_mates { mate } else { 0 }];
                out.extend_from_slice(raw);
                out.extend(lacks_line_end(raw).then_some(b'\n'));
                out.extend(piece.lacks_last_line.then_some(b'\n'));
            }
            self.ends.extend((mode.limit < u64::MAX).then(|| [self.bytes[0].len(), self.bytes[1].len()]));
        }
    }

    pub fn size(&self) -> usize {
        self.bytes[0].len() + self.bytes[1].len() + size_of_val(&self.ends[..]) + size_of_val(&self.classes[..])
    }
}

pub fn lacks_line_end(raw: &[u8]) -> bool {
    raw.last().is_some_and(|last| !matches!(last, b'\n' | b'\r'))
}

impl Records {
    pub(super) fn margins(&self) -> Margins {
        Margins { before: self.query.context_len(), after: self.query.reach() + self.query.context_len() }
    }

    pub(super) fn wrap(&self) -> usize {
        if self.sequences.is_circular { self.query.reach() } else { 0 }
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
        residues.gather(self.query.level, block, layout, records, self.wrap());
        let mut range = self.query.range.clone();
        if self.query.has_range() && self.wrap() == 0 {
            // A barcode's range is a small part of each read, and the rest need not be searched at all.
            residues.keep_only(within_block(&range));
            range = 0..u64::MAX;
        }
        let (records, text, mut free_from) = (WholeRecords::new(residues, &range), residues.text(), [0; 2]);
        let free_from = self.query.no_overlap.then_some(&mut free_from);
        finder.each(
            Window { text, position: None },
            0..text.len(),
            free_from,
            |found| records.judge(found),
            |found| {
                let record = records.record_of(found);
                scores[record].add(found);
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
