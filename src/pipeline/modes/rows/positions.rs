//! Works out the record and the position in it of each match in FASTA or FASTQ that is searched at
//! its stored offsets.
//!
//! A record may have begun any number of blocks earlier. So a window counts only among its own
//! starts, and the reducer adds what the earlier windows have counted.

use std::ops::Range;

use crate::input::decode::ParsedText;
use crate::input::sequence::{Piece, RecordId, id_of, id_part};

/// Where in its record a match lies.
#[derive(Clone)]
pub struct RecordPosition {
    pub residues: Range<u64>,
    /// Whether the record began before the window's starts. `residues` then count from the first
    /// start, and the record's ID is not known yet.
    pub is_relative: bool,
}

/// What the starts of one window add to the knowledge of the current record.
#[derive(Default)]
pub struct RecordProgress {
    /// The part of the header of the record that began earlier, as far as it can belong to the ID.
    continued_header: Vec<u8>,
    /// The same of the last record that begins among the starts, if any does.
    new_header: Option<Vec<u8>>,
    /// How many residues the last record has among the starts.
    residues: u64,
}

/// Follows the matches of one window, in order.
pub struct PositionCounter<'w> {
    parsed: ParsedText<'w>,
    first_start: usize,
    /// The piece of the latest match, its start, and the residues that have been counted before it.
    piece: usize,
    counted_until: usize,
    residues: usize,
}

impl<'w> PositionCounter<'w> {
    pub fn new(parsed: ParsedText<'w>, first_start: usize) -> Self {
        Self { parsed, first_start, piece: usize::MAX, counted_until: first_start, residues: 0 }
    }

    fn begins_among_starts(&self, piece: &Piece) -> bool {
        piece.begins && piece.stored.range().start >= self.parsed.first + self.first_start
    }

    /// Returns how many residues the piece with this `index` has between the first start and `at`.
    fn count_until(&mut self, index: usize, at: usize) -> u64 {
        if index != self.piece {
            (self.piece, self.counted_until, self.residues) = (index, self.first_start, 0);
        }
        self.residues += self.parsed.count_residues(index, self.counted_until..at);
        self.counted_until = at;
        self.residues as u64
    }

    /// Returns the position of a match that lies among residues, and its record's ID if the record
    /// begins among the starts.
    pub fn locate(&mut self, found: Range<usize>) -> Option<(RecordPosition, &'w [u8])> {
        let ParsedText { block, layout, .. } = self.parsed;
        let index = self.parsed.piece_of_residues(found.clone())?;
        let start = self.count_until(index, found.start);
        let residues = start..start + self.parsed.count_residues(index, found) as u64;
        let piece = &layout.pieces[index];
        let is_relative = !self.begins_among_starts(piece);
        let id = if is_relative { &[] } else { id_of(&block[piece.header.range()]) };
        Some((RecordPosition { residues, is_relative }, id))
    }

    /// Sums up the starts, which end at `end`.
    pub fn finish(mut self, end: usize) -> RecordProgress {
        let ParsedText { block, layout, first, .. } = self.parsed;
        let starts = first + self.first_start..first + end;
        let pieces = layout.piece_from(starts.start)
            ..layout.pieces.partition_point(|piece| piece.stored.range().start < starts.end);
        let [Some(first), Some(last)] = [pieces.clone().next(), pieces.clone().next_back()] else {
            return RecordProgress::default();
        };
        let header = |piece: &Piece| id_part(&block[piece.header.clipped(&starts)]).to_vec();
        let is_new = |piece: &&Piece| self.begins_among_starts(piece);
        let continued = Some(&layout.pieces[first]).filter(|piece| !is_new(piece));
        RecordProgress {
            continued_header: continued.map(header).unwrap_or_default(),
            new_header: Some(&layout.pieces[last]).filter(is_new).map(header),
            residues: self.count_until(last, end),
        }
    }
}

/// The record in which the starts that have been reduced end.
#[derive(Default)]
pub struct CurrentRecord {
    pub id: RecordId,
    pub residues: u64,
}

impl CurrentRecord {
    /// Completes the ID, which the matches of a window need.
    pub fn enter(&mut self, progress: &RecordProgress) {
        self.id.add(&progress.continued_header);
    }

    /// Moves on to the end of a window's starts.
    pub fn leave(&mut self, progress: &RecordProgress) {
        if let Some(header) = &progress.new_header {
            *self = Self::default();
            self.id.add(header);
        }
        self.residues += progress.residues;
    }
}
