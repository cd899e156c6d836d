//! Copies the headers and comments of a block end to end, so that they can be searched without the
//! residues and qualities between them.

use std::ops::Range;

use super::layout::Layout;
use super::steps::STEP;
use super::syntax::is_blank;
use crate::input::buffer::Buffer;

/// A range of the block that has been copied.
#[derive(Clone, Copy)]
struct Segment {
    /// Its end in the block.
    stored_end: u32,
    /// Its end in the copy.
    end: u32,
}

/// All of a range of a block but its residues and qualities. The whitespace on both sides of a
/// header is included, because a match with mismatches or wildcards may use it.
#[derive(Default)]
pub struct TextCopy {
    buffer: Buffer,
    segments: Vec<Segment>,
}

impl TextCopy {
    /// Copies the text in a `range` of the block. Returns None if some of it touches a residue or a
    /// quality, as it does at a fault, because a match could then have bytes of both.
    pub fn fill(&mut self, block: &[u8], layout: &Layout, range: Range<usize>) -> Option<&Self> {
        self.buffer.resize(range.len() + STEP);
        self.segments.clear();
        let mut copier = Copier {
            block: &block[..range.end],
            first: range.start,
            copied_until: range.start,
            buffer: &mut self.buffer,
            len: 0,
            segments: &mut self.segments,
        };
        let mut done = range.start;
        let pieces = &layout.pieces[layout.piece_from(range.start)..];
        for piece in pieces.iter().take_while(|piece| piece.stored.range().start < range.end) {
            for run in &layout.runs[piece.runs.range()] {
                copier.add_between(&mut done, run.range())?;
            }
            copier.add_between(&mut done, piece.qualities())?;
        }
        copier.add_between(&mut done, range.end..usize::MAX)?;
        let len = copier.len;
        self.buffer.truncate(len);
        Some(self)
    }

    pub fn text(&self) -> &[u8] {
        &self.buffer
    }

    /// Returns the offset in the block of a `range` of the copy, or None if its bytes are not
    /// neighbours there. `segment` must be 0 at first, and the ranges must come in order.
    #[inline]
    pub fn stored_start(&self, range: Range<usize>, segment: &mut usize) -> Option<usize> {
        let is_passed = |segment: &&Segment| segment.end as usize <= range.start;
        *segment += self.segments[*segment..].iter().take_while(is_passed).count();
        let Segment { stored_end, end } = self.segments[*segment];
        (range.end <= end as usize).then(|| stored_end as usize - (end as usize - range.start))
    }
}

/// The state of [`TextCopy::fill`].
struct Copier<'a> {
    /// The block, up to the end of the range that is copied.
    block: &'a [u8],
    /// The start of that range.
    first: usize,
    /// The end in the block of the last segment.
    copied_until: usize,
    buffer: &'a mut [u8],
    len: usize,
    segments: &'a mut Vec<Segment>,
}

impl Copier<'_> {
    /// Copies the text between `done` and a `skipped` range of residues or qualities, and moves
    /// `done` past that range. Returns None if the text touches a residue or a quality.
    #[inline(always)]
    fn add_between(&mut self, done: &mut usize, skipped: Range<usize>) -> Option<()> {
        if skipped.is_empty() {
            return Some(());
        }
        let block = self.block;
        let (mut start, mut end) = (*done, skipped.start.min(block.len()));
        *done = skipped.end.max(start);
        if start >= end {
            return Some(());
        }
        let is_apart = |at: usize| is_blank(block[at - 1]) || is_blank(block[at]);
        if !((start == self.first || is_apart(start)) && (end == block.len() || is_apart(end))) {
            return None;
        }
        while start > self.copied_until && is_blank(block[start - 1]) {
            start -= 1;
        }
        if start <= self.copied_until {
            // Only whitespace lies between this text and the last, so they are one segment.
            self.segments.pop();
            (start, end) = (self.copied_until, end.max(self.copied_until));
        }
        while block.get(end).is_some_and(|&byte| is_blank(byte)) {
            end += 1;
        }
        let to = &mut self.buffer[self.len..];
        match block[start..].first_chunk::<STEP>() {
            Some(step) if end - start <= STEP => to[..STEP].copy_from_slice(step),
            _ => to[..end - start].copy_from_slice(&block[start..end]),
        }
        self.len += end - start;
        self.copied_until = end;
        self.segments.push(Segment { stored_end: end as u32, end: self.len as u32 });
        Some(())
    }
}
