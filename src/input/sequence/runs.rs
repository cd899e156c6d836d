//! Relates the stored bytes of a block to its residues, by walking the runs of its layout.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::layout::{Layout, Piece};
use super::steps::{STEP, blanks};
use super::syntax::{BOM, is_blank};
use crate::engine::dispatch;

impl Layout {
    /// Returns the index of the first piece that ends after the offset `at`.
    pub fn piece_from(&self, at: usize) -> usize {
        self.pieces.partition_point(|piece| piece.stored.range().end <= at)
    }

    /// Returns the piece that holds the offset `at`, if any does.
    pub fn piece_holding(&self, at: usize) -> Option<&Piece> {
        self.pieces.get(self.piece_from(at)).filter(|piece| piece.stored.range().start <= at)
    }

    /// Returns the pieces that overlap `range`.
    pub fn pieces_in(&self, range: Range<usize>) -> impl Iterator<Item = &Piece> {
        let later = self.pieces[self.piece_from(range.start)..].iter();
        later.take_while(move |piece| piece.stored.range().start < range.end)
    }

    /// Returns the parts of a piece's runs that lie in `range`.
    pub fn runs_in(
        &self,
        piece: &Piece,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Range<usize>> + use<'_> {
        let runs = &self.runs[piece.runs.range()];
        let runs = &runs[runs.partition_point(|run| run.range().end <= range.start)..];
        let runs = &runs[..runs.partition_point(|run| run.range().start < range.end)];
        runs.iter().map(move |run| run.clipped(&range))
    }

    /// The offsets of a piece's residues in `range`.
    pub fn residues_in<'a>(
        &'a self,
        block: &'a [u8],
        piece: &Piece,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = usize> + use<'a> {
        self.runs_in(piece, range).flatten().filter(|&at| !is_blank(block[at]))
    }

    /// Returns the end of the `count` residues that follow the offset `at` in its record, or of as
    /// many as there are.
    pub fn after_residues(&self, block: &[u8], at: usize, count: usize) -> usize {
        let last = self
            .piece_holding(at)
            .and_then(|piece| self.residues_in(block, piece, at..block.len()).take(count).last());
        last.map_or(at, |last| last + 1)
    }

    /// Returns the start of the `count` residues that precede the offset `at` in its record, or of
    /// as many as there are.
    pub fn before_residues(&self, block: &[u8], at: usize, count: usize) -> usize {
        let piece = at.checked_sub(1).and_then(|before| self.piece_holding(before));
        let first =
            piece.and_then(|piece| self.residues_in(block, piece, 0..at).rev().take(count).last());
        first.unwrap_or(at)
    }

    /// Returns the end of the offsets in `block` that are followed either by `count` residues of
    /// their record, or by all that it has. `block` may be shorter than the one that was parsed.
    pub fn end_of_settled(&self, block: &[u8], count: usize) -> usize {
        let len = block.len();
        // The parser withholds what may be the byte order mark of the next header.
        let last = self.pieces_in(len.saturating_sub(BOM.len() + 1)..len).last();
        let may_go_on = |piece: &&Piece| {
            let has_qualities = !piece.qualities_in(&(0..len)).is_empty();
            !has_qualities && (!piece.ends || piece.stored.range().end > len)
        };
        let Some(piece) = last.filter(may_go_on).filter(|_| count > 0) else { return len };
        let residues = self.residues_in(block, piece, 0..len);
        residues.rev().nth(count - 1).unwrap_or(piece.stored.range().start)
    }

    /// Returns the range of a piece's `len` residues, if it is easy to see that they are all
    /// neighbours.
    #[inline]
    pub fn only_line(&self, block: &[u8], piece: &Piece, len: usize) -> Option<Range<usize>> {
        let &[run] = &self.runs[piece.runs.range()] else { return None };
        let trimmed = block[run.range()].trim_ascii_start();
        let start = run.range().end - trimmed.len();
        (trimmed.trim_ascii_end().len() == len).then_some(start..start + len)
    }

    /// Counts the residues that a piece has in `range`.
    pub fn count_residues(
        &self,
        level: Level,
        block: &[u8],
        piece: &Piece,
        range: Range<usize>,
    ) -> usize {
        dispatch!(level, simd => {
            let mut count = 0;
            for run in self.runs_in(piece, range) {
                let rest = run.end - run.len() % STEP..run.end;
                count += count_in_steps(simd, &block[run.start..rest.start]);
                count += residue_bits(simd, block, rest).count_ones() as usize;
            }
            count
        })
    }

    /// Finds the residue that follows the first `skipped` of those which a piece has from the
    /// offset `from` on. Returns a range of nothing but residues that starts with it.
    pub fn nth_residue(
        &self,
        level: Level,
        block: &[u8],
        piece: &Piece,
        from: usize,
        mut skipped: usize,
    ) -> Option<Range<usize>> {
        dispatch!(level, simd => 'found: {
            for Range { start: mut at, end } in self.runs_in(piece, from..block.len()) {
                // No more residues than bytes can be passed, so none of these steps needs a test.
                while let len @ 1.. = skipped.min(end - at) / STEP * STEP {
                    skipped -= count_in_steps(simd, &block[at..at + len]);
                    at += len;
                }
                while at < end {
                    let bits = residue_bits(simd, block, at..end);
                    let first = bits.trailing_zeros() as usize;
                    let unbroken = bits.unbounded_shr(first as u32).trailing_ones() as usize;
                    if skipped < unbroken {
                        break 'found Some(at + first + skipped..at + first + unbroken);
                    }
                    skipped -= unbroken;
                    at += first + unbroken;
                }
            }
            None
        })
    }
}

/// Counts the residues in a whole number of steps.
#[inline(always)]
fn count_in_steps<S: Simd>(simd: S, bytes: &[u8]) -> usize {
    let mut count = bytes.len();
    for step in bytes.as_chunks::<STEP>().0 {
        count -= blanks(u8x64::from_slice(simd, step)).count_ones() as usize;
    }
    count
}

/// Returns a mask of the residues in the first step of `run`.
#[inline(always)]
fn residue_bits<S: Simd>(simd: S, block: &[u8], run: Range<usize>) -> u64 {
    let mut last = [0; STEP];
    let step = block[run.start..].first_chunk().unwrap_or_else(|| {
        last[..block.len() - run.start].copy_from_slice(&block[run.start..]);
        &last
    });
    !blanks(u8x64::from_slice(simd, step)) & !u64::MAX.unbounded_shl(run.len().min(STEP) as u32)
}
