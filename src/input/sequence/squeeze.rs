//! Vector code that finds whitespace and copies residues without it.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};

use super::{Layout, is_blank};
use crate::input::Buffer;

const STEP: usize = 64;

/// A bit for each byte that [`is_blank`].
#[inline(always)]
fn blanks<S: Simd>(simd: S, bytes: &[u8]) -> u64 {
    let bytes = u8x64::from_slice(simd, bytes);
    (bytes.simd_eq(b' ') | (bytes - b'\t').simd_le(b'\r' - b'\t')).to_bitmask()
}

pub fn mark_blanks(level: Level, block: &[u8], marks: &mut Vec<u32>) {
    dispatch!(level, simd => mark_blanks_with(simd, block, marks));
}

#[inline(always)]
fn mark_blanks_with<S: Simd>(simd: S, block: &[u8], marks: &mut Vec<u32>) {
    /// Marks are written this many at a time whether or not there are as many, which spares a branch on each.
    const GROUP: usize = 4;
    let (steps, rest) = block.as_chunks::<STEP>();
    for (step, bytes) in steps.iter().enumerate() {
        let mut bits = blanks(simd, bytes);
        let len = marks.len() + bits.count_ones() as usize;
        loop {
            let mut group = [0; GROUP];
            for mark in &mut group {
                *mark = (step * STEP) as u32 + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            marks.extend_from_slice(&group);
            if bits == 0 {
                break;
            }
        }
        marks.truncate(len);
    }
    marks.extend((block.len() - rest.len()..block.len()).filter(|&at| is_blank(block[at])).map(|at| at as u32));
}

/// The residues of a block's pieces, one piece after another.
#[derive(Default)]
pub struct Residues {
    text: Buffer,
    /// For each piece, where its residues end and where the copy of its first ones, which follows them, ends.
    ends: Vec<(u32, u32)>,
}

impl Residues {
    /// After each whole record up to `wrap` of its first residues are repeated, for matches across its origin.
    pub fn gather(&mut self, level: Level, block: &[u8], layout: &Layout, wrap: usize) {
        let capacity = block.len() * if wrap > 0 { 2 } else { 1 } + 2 * STEP;
        let (text, ends) = (self.text.first(capacity), &mut self.ends);
        ends.clear();
        dispatch!(level, simd => gather_with(simd, block, layout, wrap, text, ends));
    }

    pub fn text(&self) -> &[u8] {
        self.text.bytes()
    }

    /// Where a piece's own residues are in the text.
    pub fn of(&self, piece: usize) -> Range<usize> {
        piece.checked_sub(1).map_or(0, |before| self.wrapped_end(before))..self.ends[piece].0 as usize
    }

    /// The piece, from `first` on, that the text at `at` belongs to.
    pub fn piece_at(&self, at: usize, first: usize) -> usize {
        first + self.ends[first..].iter().take_while(|&&(_, end)| end as usize <= at).count()
    }

    /// Whether `found` starts in the piece and stays in it, crossing its origin at most and never lapping it.
    pub fn holds(&self, piece: usize, found: Range<usize>) -> bool {
        let own = self.of(piece);
        found.start < own.end && found.end <= self.wrapped_end(piece) && found.len() <= own.len()
    }

    pub fn wrapped_end(&self, piece: usize) -> usize {
        self.ends[piece].1 as usize
    }
}

#[inline(always)]
fn gather_with<S: Simd>(
    simd: S,
    block: &[u8],
    layout: &Layout,
    wrap: usize,
    text: &mut [u8],
    ends: &mut Vec<(u32, u32)>,
) {
    text[..layout.carried.len()].copy_from_slice(layout.carried);
    let (mut runs, mut len) = (layout.runs.iter(), layout.carried.len());
    for piece in &layout.pieces {
        let start = len;
        for run in runs.by_ref().take(piece.runs as usize) {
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
    // Whole vectors are copied, even past the run's end. After each blank the rest is copied again, one byte back.
    while at < run.end
        && let Some(from) = block[at..].first_chunk::<{ 2 * STEP }>()
        && let Some(to) = text[len..].first_chunk_mut::<{ 2 * STEP }>()
    {
        let step = (run.end - at).min(STEP);
        let mut bits = blanks(simd, &from[..STEP]) & (u64::MAX >> (STEP - step));
        to[..STEP].copy_from_slice(&from[..STEP]);
        let mut dropped = 0;
        while bits != 0 {
            let blank = bits.trailing_zeros() as usize;
            to[(blank - dropped) % STEP..][..STEP].copy_from_slice(&from[blank + 1..][..STEP]);
            dropped += 1;
            bits &= bits - 1;
        }
        at += step;
        len += step - dropped;
    }
    for &byte in &block[at..run.end] {
        text[len] = byte;
        len += usize::from(!is_blank(byte));
    }
    len
}
