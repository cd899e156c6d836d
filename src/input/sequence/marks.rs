//! Vector code that finds the *marks* in a block of FASTA, which are the bytes that may start a
//! header or a comment.

use fearless_simd::prelude::*;
use fearless_simd::{Level, i8x64, u8x64};

use super::steps::{PREFETCH_AHEAD, STEP, blanks, copy_without, room_at};
use crate::engine::{dispatch, prefetch, set_bits};

#[derive(Default)]
pub(super) struct Marks {
    /// The offset of every `>`, `;` and `#`.
    pub offsets: Vec<u32>,
    pub line_count: LineCount,
}

/// A count of line endings, for the line numbers in error messages. LFs are counted if the text has
/// any, and otherwise CRs.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct LineCount {
    feeds: u64,
    returns: u64,
}

impl LineCount {
    pub fn of(text: &[u8]) -> Self {
        Self::with_feeds(memchr::memchr_iter(b'\n', text).count() as u64, text)
    }

    fn with_feeds(feeds: u64, text: &[u8]) -> Self {
        Self {
            feeds,
            returns: if feeds > 0 { 0 } else { memchr::memchr_iter(b'\r', text).count() as u64 },
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { feeds: self.feeds + other.feeds, returns: self.returns + other.returns }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            feeds: self.feeds - other.feeds,
            returns: self.returns.saturating_sub(other.returns),
        }
    }

    /// Returns the number of the line that follows the counted ones.
    pub fn next_line(self) -> u64 {
        1 + if self.feeds > 0 { self.feeds } else { self.returns }
    }
}

impl Marks {
    pub fn find(&mut self, level: Level, block: &[u8]) {
        self.find_from(level, block, 0, 0);
    }

    /// Like [`Self::find`], but also copies the steps before the first mark to `text`, without
    /// whitespace. Returns the number of bytes read and the number written.
    pub fn find_and_copy(&mut self, level: Level, block: &[u8], text: &mut [u8]) -> (usize, usize) {
        let (stored_len, len, feeds) = dispatch!(level, simd => copy_unmarked(simd, block, text));
        self.find_from(level, block, stored_len, feeds);
        (stored_len, len)
    }

    fn find_from(&mut self, level: Level, block: &[u8], start: usize, earlier_feeds: u64) {
        let offsets = &mut self.offsets;
        offsets.clear();
        let feeds = dispatch!(level, simd => list_marks(simd, &block[start..], start, offsets));
        self.line_count = LineCount::with_feeds(earlier_feeds + feeds, block);
    }
}

#[inline(always)]
fn marks_in<S: Simd>(bytes: u8x64<S>) -> u64 {
    (bytes.simd_eq(b'>') | bytes.simd_eq(b';') | bytes.simd_eq(b'#')).to_bitmask()
}

/// Copies the steps before the first mark to `text`, without whitespace. Returns the numbers of
/// bytes read, of bytes written and of LFs.
#[inline(always)]
fn copy_unmarked<S: Simd>(simd: S, block: &[u8], text: &mut [u8]) -> (usize, usize, u64) {
    let (mut at, mut len, mut feeds) = (0, 0, 0);
    while let Some(from) = block[at..].first_chunk() {
        let from: &[u8; 2 * STEP] = from;
        prefetch(block, at + PREFETCH_AHEAD);
        let bytes = u8x64::from_slice(simd, &from[..STEP]);
        let line_feeds = bytes.simd_eq(b'\n').to_bitmask();
        let mut dropped = line_feeds;
        // All whitespace and all marks have lower values than the letters, so one comparison rules
        // them out.
        if bytes.bitcast::<i8x64<S>>().simd_lt(b'@' as i8).to_bitmask() != line_feeds {
            if marks_in(bytes) != 0 {
                break;
            }
            dropped = blanks(bytes);
        }
        len += copy_without(from, dropped, room_at(text, len));
        feeds += u64::from(line_feeds.count_ones());
        at += STEP;
    }
    (at, len, feeds)
}

/// Appends the offsets of the marks in `text`, which starts at `offset` in its block. Returns the
/// number of LFs.
#[inline(always)]
fn list_marks<S: Simd>(simd: S, text: &[u8], offset: usize, marks: &mut Vec<u32>) -> u64 {
    let (steps, rest) = text.as_chunks::<STEP>();
    let (mut last, mut feeds) = ([0; STEP], 0);
    last[..rest.len()].copy_from_slice(rest);
    let groups = (0..).step_by(64).zip(steps.chunks(64));
    for (first, steps) in groups.chain([(steps.len(), &[last][..])]) {
        // Steps that may have a mark are only noted here, since a call in this loop would spill its
        // registers.
        let (mut counts, mut candidates) = (u8x64::splat(simd, 0), 0u64);
        for bytes in steps {
            prefetch(bytes, PREFETCH_AHEAD);
            let bytes = u8x64::from_slice(simd, bytes);
            counts += bytes.simd_eq(b'\n').select(u8x64::splat(simd, 1), u8x64::splat(simd, 0));
            // All three marks lie in one range of byte values, which holds no letter.
            candidates = 2 * candidates + u64::from((bytes - b'#').simd_le(b'>' - b'#').any_true());
        }
        feeds += counts.as_slice().iter().copied().map(u64::from).sum::<u64>();
        for step in set_bits(candidates.reverse_bits() >> (64 - steps.len())) {
            let bits = marks_in(u8x64::from_slice(simd, &steps[step]));
            marks.extend(set_bits(bits).map(|bit| (offset + (first + step) * STEP + bit) as u32));
        }
    }
    feeds
}
