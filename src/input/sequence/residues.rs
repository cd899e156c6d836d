//! Copies the residues of a block into one contiguous text, without whitespace.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::layout::{Layout, Piece};
use super::steps::{STEP, blanks, copy_without, room_at};
use super::syntax::is_blank;
use crate::engine::dispatch;
use crate::input::buffer::Buffer;

/// The residues of consecutive pieces, end to end. The methods number these pieces from 0.
#[derive(Default)]
pub struct Residues {
    buffer: Buffer,
    /// The offset in `buffer` at which the text begins.
    base: usize,
    /// For each piece, the end of its residues, and the end of the first residues that are repeated
    /// after them if it is circular.
    ends: Vec<(u32, u32)>,
    /// The most residues in any piece, apart from the FASTQ reads that the prescan copied.
    longest: usize,
    prescan_copy: PrescanCopy,
}

/// The residues that the prescan copied before the block's layout was known.
#[derive(Default)]
pub(super) enum PrescanCopy {
    #[default]
    Nothing,
    /// In FASTA, the block's first `stored_len` bytes were copied, which left `len` residues.
    Prefix { stored_len: usize, len: usize },
    /// In FASTQ, the consecutive reads from the offset `start` were copied. `ends` is as in
    /// [`Residues`].
    Reads { start: usize, ends: Vec<(u32, u32)> },
}

/// How much of the text the prescan has already gathered.
#[derive(Default)]
struct Gathered {
    /// The number of pieces that are complete.
    whole_pieces: usize,
    /// How many bytes of the block have been copied for the next piece.
    stored_len: usize,
    /// The length of the text so far.
    len: usize,
}

/// Returns where in the buffer the prescan copies the bytes from `start` on. It leaves enough room
/// to gather the bytes before `start` first, without overwriting that copy.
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

    /// Returns the memory into which the prescan copies a block from `start` on, and the field in
    /// which it must record what it copied.
    pub(super) fn begin_prescan_copy(
        &mut self,
        block_len: usize,
        start: usize,
    ) -> (&mut [u8], &mut PrescanCopy) {
        self.reserve(block_len);
        (&mut self.buffer[base_for(start)..], &mut self.prescan_copy)
    }

    /// Forgets what the prescan copied. This must be called between blocks, unless the prescan has
    /// copied the new block.
    pub fn discard_prescan_copy(&mut self) {
        self.prescan_copy = PrescanCopy::Nothing;
    }

    /// Reuses the prescan's copy if it matches the start of `pieces`, and returns how much of the
    /// gathering that saves.
    fn resume(&mut self, layout: &Layout, pieces: &[Piece]) -> Gathered {
        self.base = 0;
        self.ends.clear();
        let Some(first) = pieces.first() else { return Gathered::default() };
        let first_run = layout.runs[first.runs.range()].first().map_or(0..0, |run| run.range());
        match std::mem::take(&mut self.prescan_copy) {
            PrescanCopy::Prefix { stored_len, len }
                if first_run.start == 0 && first_run.end >= stored_len =>
            {
                self.base = base_for(0);
                Gathered { whole_pieces: 0, stored_len, len }
            }
            PrescanCopy::Reads { start, ends }
                if first.begins && first.stored.range().start == start =>
            {
                self.base = base_for(start);
                self.ends = ends;
                self.ends.truncate(pieces.len());
                let len = self.ends.last().map_or(0, |&(_, end)| end as usize);
                Gathered { whole_pieces: self.ends.len(), stored_len: 0, len }
            }
            prescan_copy @ PrescanCopy::Reads { start, .. }
                if pieces[pieces.len() - 1].stored.range().end <= start =>
            {
                self.prescan_copy = prescan_copy;
                Gathered::default()
            }
            _ => Gathered::default(),
        }
    }

    /// Copies the residues of `pieces`. After each whole record, up to `wrap` of its first residues
    /// are repeated, so that matches across the origin of a circular record are found.
    pub fn gather(
        &mut self,
        level: Level,
        block: &[u8],
        layout: &Layout,
        pieces: Range<usize>,
        wrap: usize,
    ) {
        let carried = if pieces.start == 0 { layout.carried } else { &[] };
        if wrap > 0 || !carried.is_empty() {
            self.discard_prescan_copy();
        }
        self.reserve(block.len() * if wrap > 0 { 2 } else { 1 } + carried.len());
        let pieces = &layout.pieces[pieces];
        let Gathered { whole_pieces, stored_len, mut len } = self.resume(layout, pieces);
        let (text, ends) = (&mut self.buffer[self.base..], &mut self.ends);
        text[..carried.len()].copy_from_slice(carried);
        len += carried.len();
        let mut longest = 0;
        dispatch!(level, simd => {
            for piece in &pieces[whole_pieces..] {
                let start = len;
                for run in layout.runs[piece.runs.range()].iter().map(|run| run.range()) {
                    len = squeeze(simd, block, run.start.max(stored_len)..run.end, text, len);
                }
                let end = len;
                longest = longest.max(end - start);
                if wrap > 0 && piece.begins && piece.ends {
                    len += wrap.min(end - start);
                    text.copy_within(start..start + (len - end), end);
                }
                ends.push((end as u32, len as u32));
            }
        });
        self.longest = longest;
    }

    /// Returns the length of the longest FASTA record, if whole records were gathered.
    pub fn longest(&self) -> u64 {
        self.longest as u64
    }

    /// Keeps only the residues of each piece that lie in `kept`. The pieces must have been gathered
    /// with no `wrap`.
    pub fn keep_only(&mut self, kept: Range<usize>) {
        let (mut start, mut len) = (0usize, 0);
        for ends in &mut self.ends {
            let end = ends.0 as usize;
            let from =
                start.saturating_add(kept.start).min(end)..start.saturating_add(kept.end).min(end);
            self.buffer[self.base..].copy_within(from.clone(), len);
            (start, len) = (end, len + from.len());
            *ends = (len as u32, len as u32);
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.buffer[self.base..][..self.ends.last().map_or(0, |&(_, end)| end as usize)]
    }

    /// Returns the range of a piece's residues in the text, without the repeated ones.
    #[inline]
    pub fn of(&self, piece: usize) -> Range<usize> {
        piece.checked_sub(1).map_or(0, |before| self.wrapped_end(before))
            ..self.ends[piece].0 as usize
    }

    /// Returns the end of a piece in the text, including its repeated residues.
    #[inline]
    pub fn wrapped_end(&self, piece: usize) -> usize {
        self.ends[piece].1 as usize
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Returns the piece that holds the offset `at` of the text. This is fastest if that is the
    /// piece `near` or the next one.
    #[inline]
    pub fn piece_at(&self, at: usize, near: usize) -> usize {
        let holds = |&piece: &usize| {
            piece < self.count() && (self.of(piece).start..self.wrapped_end(piece)).contains(&at)
        };
        let by_search = || self.ends.partition_point(|&(_, end)| end as usize <= at);
        [near, near + 1].into_iter().find(holds).unwrap_or_else(by_search)
    }
}

/// Appends the bytes of `run` that are not blank to `text[..len]`, and returns the new length.
#[inline(always)]
fn squeeze<S: Simd>(
    simd: S,
    block: &[u8],
    run: Range<usize>,
    text: &mut [u8],
    mut len: usize,
) -> usize {
    let mut at = run.start;
    // Whole steps are copied, even past the run's end. The excess is left out of the returned
    // length.
    while let Some(from) = block[at..].first_chunk::<{ 2 * STEP }>() {
        let (blanks, rest) = (blanks(u8x64::from_slice(simd, &from[..STEP])), run.end - at);
        if rest < STEP {
            return len + copy_without(from, blanks & ((1 << rest) - 1), room_at(text, len))
                - (STEP - rest);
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
