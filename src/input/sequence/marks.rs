//! Vector code that finds the *marks* in a block of FASTA, which are the bytes that may start a
//! header or a comment.

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::layout::CompactRange;
use super::prescan_copy::PrescanCopy;
use super::squeeze::Squeezer;
use super::steps::{PREFETCH_AHEAD, STEP};
use super::syntax::ends_line;
use crate::engine::{dispatch, prefetch};

#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub offset: u32,
    /// The offset of the CR or LF that ends the mark's line, or else the length of the block.
    pub line_end: u32,
}

#[derive(Default)]
pub(super) struct Marks {
    /// The first `>` of each line, and each `;` or `#` that starts a line or the block. Nothing
    /// that follows the mark of a header or a comment in its line is listed.
    pub list: Vec<Mark>,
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
    /// Finds the marks, and copies the runs between their lines. The block is taken to begin among
    /// residues.
    pub fn find(&mut self, level: Level, block: &[u8], copy: &mut PrescanCopy) {
        self.list.clear();
        copy.begin(block.len(), 0);
        let feeds = dispatch!(level, simd => list_marks(simd, block, &mut self.list, copy));
        // The middle of a long line has no LF, and need not be read again for CRs.
        let has_only_residues = copy.bounds.last() == Some(&(block.len() as u32));
        self.line_count = LineCount::with_feeds(feeds, if has_only_residues { &[] } else { block });
    }
}

#[inline(always)]
pub(super) fn is_mark(byte: u8) -> bool {
    matches!(byte, b'>' | b';' | b'#')
}

/// Returns a mask with a bit set for each byte that [`is_mark`].
#[inline(always)]
pub(super) fn marks_in<S: Simd>(bytes: u8x64<S>) -> u64 {
    (bytes.simd_eq(b'>') | bytes.simd_eq(b';') | bytes.simd_eq(b'#')).to_bitmask()
}

/// Does the work of [`Marks::find`], and returns the number of LFs.
#[inline(always)]
fn list_marks<S: Simd>(
    simd: S,
    block: &[u8],
    marks: &mut Vec<Mark>,
    PrescanCopy { buffer, runs, bounds, lines, .. }: &mut PrescanCopy,
) -> u64 {
    let mut squeezer = Squeezer { block, text: buffer, len: 0, line_feeds: 0, lines };
    let (mut run_start, mut at) = (0, 0);
    loop {
        at = squeezer.append::<S, true>(simd, at..block.len());
        let Some(&mark) = block.get(at) else { break };
        let ends_run = mark == b'>' || (at > 0 && ends_line(block[at - 1]));
        // Only the parser knows whether the block starts a line.
        if ends_run || at == 0 {
            let line_end = end_of_line(simd, block, at);
            marks.push(Mark { offset: at as u32, line_end: line_end as u32 });
            if ends_run {
                runs.push(CompactRange::of(run_start..at));
                bounds.push(squeezer.len as u32);
                (run_start, at) = (line_end, line_end);
                continue;
            }
        }
        squeezer.text[squeezer.len] = mark;
        squeezer.len += 1;
        at += 1;
    }
    runs.push(CompactRange::of(run_start..at));
    bounds.push(squeezer.len as u32);
    squeezer.line_feeds
}

/// Returns the offset of the first CR or LF from `at` on, or else the length of the block.
#[inline(always)]
fn end_of_line<S: Simd>(simd: S, block: &[u8], mut at: usize) -> usize {
    while let Some(step) = block[at..].first_chunk::<STEP>() {
        prefetch(step, PREFETCH_AHEAD);
        let bytes = u8x64::from_slice(simd, step);
        if let ends @ 1.. = (bytes.simd_eq(b'\n') | bytes.simd_eq(b'\r')).to_bitmask() {
            return at + ends.trailing_zeros() as usize;
        }
        at += STEP;
    }
    at + block[at..].iter().take_while(|&&byte| !ends_line(byte)).count()
}
