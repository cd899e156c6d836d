//! Copies residues together, without whitespace.

use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::layout::Layout;
use super::marks::{STEP, blanks};
use super::syntax::is_blank;
use crate::engine::dispatch;
use crate::input::buffer::Buffer;

/// The residues of some pieces, one piece after another. The pieces are numbered from 0 here.
#[derive(Default)]
pub struct Residues {
    text: Buffer,
    /// For each piece, where its residues end and where the copy of its first ones, which follows them, ends.
    ends: Vec<(u32, u32)>,
}

impl Residues {
    /// After each whole record up to `wrap` of its first residues are repeated, for matches across its origin.
    pub fn gather(&mut self, level: Level, block: &[u8], layout: &Layout, pieces: Range<usize>, wrap: usize) {
        let capacity = block.len() * if wrap > 0 { 2 } else { 1 } + layout.carried.len() + 2 * STEP;
        if self.text.len() < capacity {
            self.text = Buffer::new(capacity);
        }
        let (text, ends) = (&mut *self.text, &mut self.ends);
        ends.clear();
        dispatch!(level, simd => gather(simd, block, layout, pieces, wrap, text, ends));
    }

    /// Drops all but a range of each piece. They must not be wrapped.
    pub fn keep_only(&mut self, kept: Range<usize>) {
        let (mut start, mut len) = (0usize, 0);
        for ends in &mut self.ends {
            let end = ends.0 as usize;
            let from = start.saturating_add(kept.start).min(end)..start.saturating_add(kept.end).min(end);
            self.text.copy_within(from.clone(), len);
            (start, len) = (end, len + from.len());
            *ends = (len as u32, len as u32);
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.text[..self.ends.last().map_or(0, |&(_, end)| end as usize)]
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

#[inline(always)]
fn gather<S: Simd>(
    simd: S,
    block: &[u8],
    layout: &Layout,
    pieces: Range<usize>,
    wrap: usize,
    text: &mut [u8],
    ends: &mut Vec<(u32, u32)>,
) {
    let mut len = if pieces.start == 0 { layout.carried.len() } else { 0 };
    text[..len].copy_from_slice(&layout.carried[..len]);
    for piece in &layout.pieces[pieces] {
        let start = len;
        for run in &layout.runs[piece.runs.range()] {
            len = squeeze(simd, block, run.range(), text, len);
        }
        let end = len;
        if wrap > 0 && piece.begins && piece.ends {
            len += wrap.min(end - start);
            text.copy_within(start..start + (len - end), end);
        }
        ends.push((end as u32, len as u32));
    }
}

/// Appends the bytes of `run` that are not blank to `text[..len]`, and returns the new length.
#[inline(always)]
fn squeeze<S: Simd>(simd: S, block: &[u8], run: Range<usize>, text: &mut [u8], mut len: usize) -> usize {
    let mut at = run.start;
    // Whole vectors are copied, even past the run's end. `text` is as long as the block, and two steps more.
    for from in block[at..].windows(2 * STEP).step_by(STEP).take(run.len() / STEP) {
        len += squeeze_step(simd, from, u64::MAX, &mut text[len..][..2 * STEP]);
        at += STEP;
    }
    if let Some(from) = block[at..].first_chunk::<{ 2 * STEP }>() {
        let rest = run.end - at;
        return len + squeeze_step(simd, from, (1 << rest) - 1, &mut text[len..][..2 * STEP]) - (STEP - rest);
    }
    for &byte in &block[at..run.end] {
        text[len] = byte;
        len += usize::from(!is_blank(byte));
    }
    len
}

/// Copies the first step of `from` without those of its blanks that `mask` has a bit for. Returns how many bytes are left.
#[inline(always)]
fn squeeze_step<S: Simd>(simd: S, from: &[u8], mask: u64, to: &mut [u8]) -> usize {
    let (mut bits, mut dropped) = (blanks(simd, &from[..STEP]) & mask, 0);
    to[..STEP].copy_from_slice(&from[..STEP]);
    // After each blank the rest is copied again, one byte back.
    while bits != 0 {
        let blank = bits.trailing_zeros() as usize;
        to[(blank - dropped) % STEP..][..STEP].copy_from_slice(&from[blank + 1..][..STEP]);
        dropped += 1;
        bits &= bits - 1;
    }
    STEP - dropped
}
