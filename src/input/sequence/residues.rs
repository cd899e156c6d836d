//! Copies residues together, without whitespace.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::layout::{Layout, Piece};
use super::steps::{STEP, blanks, copy_without, room_at};
use super::syntax::is_blank;
use crate::engine::dispatch;
use crate::input::buffer::Buffer;

/// The residues of some pieces, one piece after another. The pieces are numbered from 0 here.
#[derive(Default)]
pub struct Residues {
    buffer: Buffer,
    /// Where in the buffer the text begins.
    base: usize,
    /// For each piece, where its residues end and where the copy of its first ones, which follows them, ends.
    ends: Vec<(u32, u32)>,
    prescan_copy: PrescanCopy,
}

/// What a survey has copied before the block's layout was known.
#[derive(Default)]
pub(super) enum PrescanCopy {
    #[default]
    Nothing,
    /// The block's first `stored_len` bytes, of which `len` are not blank.
    Prefix { stored_len: usize, len: usize },
    /// The reads from the one at `start` on.
    Reads { start: usize, ends: Vec<(u32, u32)> },
}

/// Where the copy of the bytes from `start` on begins. Those before can then be gathered first, and leave it whole.
fn base_for(start: usize) -> usize {
    start.next_multiple_of(STEP) + 2 * STEP
}

impl Residues {
    fn reserve(&mut self, len: usize) {
        let capacity = len + 5 * STEP;
        if self.buffer.len() < capacity {
            self.buffer = Buffer::new(capacity);
            self.prescan_copy = PrescanCopy::Nothing;
        }
    }

    /// Room for an early copy of a block from `start` on, and the place to say what it holds.
    pub(super) fn begin_prescan_copy(&mut self, block_len: usize, start: usize) -> (&mut [u8], &mut PrescanCopy) {
        self.reserve(block_len);
        (&mut self.buffer[base_for(start)..], &mut self.prescan_copy)
    }

    /// Must be called between blocks, unless a survey has copied to it.
    pub fn discard_prescan_copy(&mut self) {
        self.prescan_copy = PrescanCopy::Nothing;
    }

    /// Takes over the early copy if it is how `pieces` begin. Returns the first of them that it does not hold whole, and the
    /// bytes that it holds of that one, as a length in the block and in the text.
    fn resume(&mut self, layout: &Layout, pieces: &[Piece]) -> (usize, (usize, usize)) {
        self.base = 0;
        self.ends.clear();
        let Some(first) = pieces.first() else { return (0, (0, 0)) };
        let first_run = layout.runs[first.runs.range()].first().map_or(0..0, |run| run.range());
        match std::mem::take(&mut self.prescan_copy) {
            PrescanCopy::Prefix { stored_len, len } if first_run.start == 0 && first_run.end >= stored_len => {
                self.base = base_for(0);
                (0, (stored_len, len))
            }
            PrescanCopy::Reads { start, ends } if first.begins && first.stored.range().start == start => {
                (self.base, self.ends) = (base_for(start), ends);
                self.ends.truncate(pieces.len());
                (self.ends.len(), (0, self.ends.last().map_or(0, |&(_, end)| end as usize)))
            }
            prescan_copy @ PrescanCopy::Reads { start, .. } if pieces[pieces.len() - 1].stored.range().end <= start => {
                self.prescan_copy = prescan_copy;
                (0, (0, 0))
            }
            _ => (0, (0, 0)),
        }
    }

    /// After each whole record up to `wrap` of its first residues are repeated, for matches across its origin.
    pub fn gather(&mut self, level: Level, block: &[u8], layout: &Layout, pieces: Range<usize>, wrap: usize) {
        let carried = if pieces.start == 0 { layout.carried } else { &[] };
        if wrap > 0 || !carried.is_empty() {
            self.discard_prescan_copy();
        }
        self.reserve(block.len() * if wrap > 0 { 2 } else { 1 } + carried.len());
        let pieces = &layout.pieces[pieces];
        let (done, (stored_len, mut len)) = self.resume(layout, pieces);
        let (text, ends) = (&mut self.buffer[self.base..], &mut self.ends);
        text[..carried.len()].copy_from_slice(carried);
        len += carried.len();
        dispatch!(level, simd => {
            for piece in &pieces[done..] {
                let start = len;
                for run in layout.runs[piece.runs.range()].iter().map(|run| run.range()) {
                    len = squeeze(simd, block, run.start.max(stored_len)..run.end, text, len);
                }
                let end = len;
                if wrap > 0 && piece.begins && piece.ends {
                    len += wrap.min(end - start);
                    text.copy_within(start..start + (len - end), end);
                }
                ends.push((end as u32, len as u32));
            }
        });
    }

    /// Drops all but a range of each piece. They must not be wrapped.
    pub fn keep_only(&mut self, kept: Range<usize>) {
        let (mut start, mut len) = (0usize, 0);
        for ends in &mut self.ends {
            let end = ends.0 as usize;
            let from = start.saturating_add(kept.start).min(end)..start.saturating_add(kept.end).min(end);
            self.buffer[self.base..].copy_within(from.clone(), len);
            (start, len) = (end, len + from.len());
            *ends = (len as u32, len as u32);
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.buffer[self.base..][..self.ends.last().map_or(0, |&(_, end)| end as usize)]
    }

    /// Where a piece's own residues are in the text.
    #[inline]
    pub fn of(&self, piece: usize) -> Range<usize> {
        piece.checked_sub(1).map_or(0, |before| self.wrapped_end(before))..self.ends[piece].0 as usize
    }

    #[inline]
    pub fn wrapped_end(&self, piece: usize) -> usize {
        self.ends[piece].1 as usize
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The piece that the text at `at` belongs to. It is quickest if that is `near` or the next.
    #[inline]
    pub fn piece_at(&self, at: usize, near: usize) -> usize {
        let holds =
            |&piece: &usize| piece < self.count() && (self.of(piece).start..self.wrapped_end(piece)).contains(&at);
        let by_search = || self.ends.partition_point(|&(_, end)| end as usize <= at);
        [near, near + 1].into_iter().find(holds).unwrap_or_else(by_search)
    }
}

/// Appends the bytes of `run` that are not blank to `text[..len]`, and returns the new length.
#[inline(always)]
fn squeeze<S: Simd>(simd: S, block: &[u8], run: Range<usize>, text: &mut [u8], mut len: usize) -> usize {
    let mut at = run.start;
    // Whole steps are copied, even past the run's end.
    while let Some(from) = block[at..].first_chunk::<{ 2 * STEP }>() {
        let (blanks, rest) = (blanks(u8x64::from_slice(simd, &from[..STEP])), run.end - at);
        if rest < STEP {
            return len + copy_without(from, blanks & ((1 << rest) - 1), room_at(text, len)) - (STEP - rest);
        }
        len += copy_without(from, blanks, room_at(text, len));
        at += STEP;
    }
    for &byte in &block[at..run.end] {
        text[len] = byte;
        len += usize::from(!is_blank(byte));
    }
    len
}
