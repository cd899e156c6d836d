//! Vector code that copies a range of a block without its whitespace.
//!
//! Most FASTA is wrapped at a fixed width. Once that width is known, each line is copied to a place
//! that does not depend on the line's bytes, which takes a third less time than finding each LF.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, i8x64, u8x32, u8x64};

use super::marks::{is_mark, marks_in};
use super::steps::{PREFETCH_AHEAD, STEP, blanks, copy_without, room_at};
use super::syntax::is_blank;
use crate::engine::prefetch;

/// With this bit flipped, all whitespace and all marks are less than [`LEAST_RESIDUE`], and
/// letters, `*`, `-` and `.` are not. So one comparison tells the usual residues from the bytes
/// that matter.
const FLIPPED_BIT: u8 = 0x10;
const LEAST_RESIDUE: i8 = (b'*' ^ FLIPPED_BIT) as i8;
/// The number of bytes of a line that are copied at a time.
const HALF_STEP: usize = STEP / 2;
/// The widest line that is copied as a whole. Wider lines have few steps with an LF anyway.
const MAX_WIDTH: usize = 4 * HALF_STEP;
/// How many bytes are copied in steps before the width of the lines is measured. In a shorter
/// record, measuring would cost more than it saves.
const UNMEASURED_LEN: usize = 1024;

/// Residues that are stored in consecutive lines of one width, so that the offset of each can be
/// computed.
#[derive(Clone, Copy)]
pub struct RegularLines {
    /// The offset of the first residue in its block.
    start: usize,
    /// The number of residues in a line.
    width: usize,
    /// The number of bytes in a line ending.
    ending_len: usize,
    /// The number of residues in all the lines.
    pub len: usize,
}

impl RegularLines {
    /// Describes a range of a block that holds nothing but residues.
    pub fn single(range: Range<usize>) -> Self {
        Self { start: range.start, width: range.len(), ending_len: 0, len: range.len() }
    }

    /// Measures the first line that starts in `range`, if it has a width that can be copied as a
    /// whole. The result has no residues yet.
    #[inline(never)]
    fn measure(block: &[u8], range: Range<usize>) -> Option<Self> {
        let line_from = |start: usize| {
            let near = &block[start..range.end.min(start + MAX_WIDTH + 2)];
            memchr::memchr(b'\n', near).map(|at| &near[..=at])
        };
        let start = range.start + line_from(range.start)?.len();
        let line = line_from(start)?;
        let ending_len = if line.ends_with(b"\r\n") { 2 } else { 1 };
        let width = line.len() - ending_len;
        (HALF_STEP < width && width <= MAX_WIDTH).then_some(Self {
            start,
            width,
            ending_len,
            len: 0,
        })
    }

    /// Returns the offset in the block of the residue with this `index`.
    #[inline]
    pub fn offset_of(&self, index: usize) -> usize {
        // A block is shorter than 4 GiB, and many processors divide 32 bits much faster than 64.
        let line = if index < self.width { 0 } else { index as u32 / self.width as u32 };
        self.start + index + line as usize * self.ending_len
    }

    /// Returns the offset in the block just past the last residue.
    pub fn end(&self) -> usize {
        self.len.checked_sub(1).map_or(self.start, |last| self.offset_of(last) + 1)
    }
}

/// A text to which ranges of a block are appended without their whitespace.
pub(super) struct Squeezer<'a> {
    pub block: &'a [u8],
    /// It must have room for two steps more than will be appended.
    pub text: &'a mut [u8],
    /// The length of the text so far.
    pub len: usize,
    /// The number of LFs that have been left out.
    pub line_feeds: u64,
    /// The regular lines that have been appended, each with the offset in `text` of its residues.
    pub lines: &'a mut Vec<(usize, RegularLines)>,
}

impl Squeezer<'_> {
    /// Appends `range`, or with `STOPS_AT_MARK` the part of it before the first mark. Returns the
    /// end of what was appended.
    #[inline(always)]
    pub fn append<S: Simd, const STOPS_AT_MARK: bool>(
        &mut self,
        simd: S,
        range: Range<usize>,
    ) -> usize {
        let mut at = range.start;
        // The run after a header starts with that line's LF, and often has just one line.
        if self.block[range.clone()].starts_with(b"\n") {
            at = self.append_unbroken(simd, at + 1..range.end);
            self.line_feeds += 1;
            if STOPS_AT_MARK && self.block[at..range.end].starts_with(b"\n>") {
                self.line_feeds += 1;
                return at + 1;
            }
        }
        let (mut end, mut unmeasured_len) = (range.end.min(at + UNMEASURED_LEN), UNMEASURED_LEN);
        let mut measured: Option<RegularLines> = None;
        loop {
            at = self.append_steps::<S, STOPS_AT_MARK>(simd, at..end);
            if at < end || at == range.end {
                return at;
            }
            if let Some(lines) = measured.take() {
                at = self.append_lines(simd, lines, range.end);
            } else {
                measured = RegularLines::measure(self.block, at..range.end);
                if measured.is_none() {
                    at = self.append_unbroken(simd, at..range.end);
                }
                // A long line is likely to be followed by another. Irregular lines are measured
                // less and less often.
                unmeasured_len = if at - end > 2 * MAX_WIDTH { STEP } else { 2 * unmeasured_len };
            }
            end = measured.map_or(range.end.min(at + unmeasured_len), |lines| lines.start);
        }
    }

    /// Appends the usual residues at the start of `range`, except any in its last step. Returns
    /// their end.
    #[inline(always)]
    fn append_unbroken<S: Simd>(&mut self, simd: S, range: Range<usize>) -> usize {
        let mut at = range.start;
        while let Some(from) = self.block[at..range.end].first_chunk::<STEP>() {
            prefetch(from, PREFETCH_AHEAD);
            let bytes = u8x64::from_slice(simd, from);
            bytes.store_slice(&mut self.text[self.len..][..STEP]);
            if let others @ 1.. = unusual_bytes(bytes) {
                self.len += others.trailing_zeros() as usize;
                return at + others.trailing_zeros() as usize;
            }
            self.len += STEP;
            at += STEP;
        }
        at
    }

    /// Does the work of [`Self::append`] for any bytes, one step at a time.
    #[inline(always)]
    fn append_steps<S: Simd, const STOPS_AT_MARK: bool>(
        &mut self,
        simd: S,
        Range { start: mut at, end }: Range<usize>,
    ) -> usize {
        while let Some(from) = self.block[at..].first_chunk::<{ 2 * STEP }>() {
            prefetch(from, PREFETCH_AHEAD);
            let bytes = u8x64::from_slice(simd, &from[..STEP]);
            let to = room_at(self.text, self.len);
            let line_feeds = bytes.simd_eq(b'\n').to_bitmask();
            let (mut dropped, mut rest) = (line_feeds, end - at);
            if unusual_bytes(bytes) != line_feeds {
                dropped = blanks(bytes);
                if STOPS_AT_MARK && let marks @ 1.. = marks_in(bytes) {
                    rest = rest.min(marks.trailing_zeros() as usize);
                }
            }
            if rest < STEP {
                // The whole step is copied, and the excess is left out of the length.
                let wanted = (1 << rest) - 1;
                self.len += copy_without(simd, from, dropped & wanted, to) - (STEP - rest);
                self.line_feeds += u64::from((line_feeds & wanted).count_ones());
                return at + rest;
            }
            self.len += copy_without(simd, from, dropped, to);
            self.line_feeds += u64::from(line_feeds.count_ones());
            at += STEP;
        }
        for &byte in self.block[at..end].iter().take_while(|&&it| !(STOPS_AT_MARK && is_mark(it))) {
            self.text[self.len] = byte;
            self.len += usize::from(!is_blank(byte));
            self.line_feeds += u64::from(byte == b'\n');
            at += 1;
        }
        at
    }

    /// Appends the consecutive lines before `end` that have the shape of `lines`, and hold only
    /// usual residues. Returns their end.
    #[inline(always)]
    fn append_lines<S: Simd>(&mut self, simd: S, lines: RegularLines, end: usize) -> usize {
        let (from, to) = (&self.block[lines.start..end], &mut self.text[self.len..]);
        let count = match lines.width.div_ceil(HALF_STEP) {
            2 => copy_lines::<S, 2>(simd, lines, from, to),
            3 => copy_lines::<S, 3>(simd, lines, from, to),
            _ => copy_lines::<S, 4>(simd, lines, from, to),
        };
        let len = count * lines.width;
        self.lines.push((self.len, RegularLines { len, ..lines }));
        self.len += len;
        self.line_feeds += count as u64;
        lines.start + len + count * lines.ending_len
    }
}

/// Returns a mask with a bit set for each byte that is no usual residue, and so may be whitespace
/// or a mark.
#[inline(always)]
fn unusual_bytes<S: Simd>(bytes: u8x64<S>) -> u64 {
    (bytes ^ FLIPPED_BIT).bitcast::<i8x64<S>>().simd_lt(LEAST_RESIDUE).to_bitmask()
}

/// Copies lines for [`Squeezer::append_lines`], each as `PARTS` half steps of which the last two
/// may overlap. Returns the number of lines.
#[inline(always)]
fn copy_lines<S: Simd, const PARTS: usize>(
    simd: S,
    RegularLines { width, ending_len, .. }: RegularLines,
    from: &[u8],
    to: &mut [u8],
) -> usize {
    // The assertion takes the checks of bounds out of the loop.
    assert!((PARTS - 1) * HALF_STEP < width && width <= MAX_WIDTH && (1..=2).contains(&ending_len));
    let first_of_ending = if ending_len == 2 { b'\r' } else { b'\n' };
    let mut count = 0;
    for (line, to) in from.chunks_exact(width + ending_len).zip(to.chunks_exact_mut(width)) {
        let mut least = i8x32::splat(simd, i8::MAX);
        for part in 0..PARTS {
            let at = if part + 1 < PARTS { part * HALF_STEP } else { width - HALF_STEP };
            if part % 2 == 0 {
                prefetch(line, part * HALF_STEP + PREFETCH_AHEAD);
            }
            let bytes = u8x32::from_slice(simd, &line[at..][..HALF_STEP]);
            bytes.store_slice(&mut to[at..][..HALF_STEP]);
            least = least.min((bytes ^ FLIPPED_BIT).bitcast::<i8x32<S>>());
        }
        let has_ending = line[width] == first_of_ending && line[line.len() - 1] == b'\n';
        if !has_ending || least.simd_lt(LEAST_RESIDUE).any_true() {
            break;
        }
        count += 1;
    }
    count
}
