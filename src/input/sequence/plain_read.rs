//! The fast path for *plain* FASTQ reads, which have four lines and no whitespace among their
//! residues or qualities. Nearly all reads are plain.

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::layout::CompactRange;
use super::steps::{PREFETCH_AHEAD, STEP};
use crate::engine::prefetch;

/// How many lines are tried as the start of a read. A plain read has four lines, so one starts
/// among the first few lines of a block.
const MAX_GUESSES: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct PlainRead {
    pub stored: CompactRange,
    pub residues: CompactRange,
}

impl PlainRead {
    /// Parses the plain read at `start`. Returns None if there is none, or if it ends within one
    /// step of the block's end.
    ///
    /// `copy` receives the residues in whole steps, each with its offset in the read's residues.
    #[inline(always)]
    pub fn at<S: Simd>(
        simd: S,
        block: &[u8],
        start: usize,
        copy: impl FnMut(usize, &[u8; STEP]),
    ) -> Option<Self> {
        (block.get(start) == Some(&b'@')).then_some(())?;
        let residues = next_line(block, first_up_to(simd, b'\r', block, start, |_, _| {})?, true)?;
        let residues = residues..first_up_to(simd, b' ', block, residues, copy)?;
        let separator = next_line(block, residues.end, false)?;
        let qualities = match block.get(separator..separator + 2)? {
            b"+\n" => separator + 2,
            [b'+', _] => {
                next_line(block, first_up_to(simd, b'\r', block, separator, |_, _| {})?, true)?
            }
            _ => return None,
        };
        // The next read's start is computed from the number of residues, so that the processor need
        // not wait for the scan of the qualities.
        let end = next_line(block, qualities + residues.len(), false)?;
        let has_all_qualities =
            first_up_to(simd, b' ', block, qualities, |_, _| {})? == qualities + residues.len();
        (starts_residues(block[residues.start]) && has_all_qualities).then_some(Self {
            stored: CompactRange::of(start..end),
            residues: CompactRange::of(residues),
        })
    }

    /// Like [`Self::at`], but only for a read that has `len` residues, LF line endings and a bare
    /// `+` line. `len` must be at least one step. Knowing where each line must end saves over half
    /// of the instructions, and in most sequencing runs all reads have the same length.
    #[inline(always)]
    pub fn of_len<S: Simd>(
        simd: S,
        block: &[u8],
        start: usize,
        len: usize,
        mut copy: impl FnMut(usize, &[u8; STEP]),
    ) -> Option<Self> {
        let last_step = len.checked_sub(STEP)?;
        let header_end = first_up_to(simd, b'\r', block, start, |_, _| {})?;
        let ([b'\n', lines @ .., b'\n'], b'@') =
            (block[header_end..].get(..2 * len + 5)?, block[start])
        else {
            return None;
        };
        let (residues, qualities) = lines.split_at(len);
        let qualities = qualities.strip_prefix(b"\n+\n")?;
        let (mut at, mut least) = (0, u8x64::splat(simd, u8::MAX));
        loop {
            let steps: [&[u8; STEP]; 2] =
                [residues[at..].first_chunk()?, qualities[at..].first_chunk()?];
            for step in steps {
                // The two lines are read side by side, so what lies ahead begins after both.
                prefetch(step, 2 * len + PREFETCH_AHEAD);
                least = least.min(u8x64::from_slice(simd, step));
            }
            copy(at, steps[0]);
            if at == last_step {
                break;
            }
            at = last_step.min(at + STEP);
        }
        let is_plain = !least.simd_le(b' ').any_true() && starts_residues(residues[0]);
        is_plain.then_some(Self {
            stored: CompactRange::of(start..header_end + 2 * len + 5),
            residues: CompactRange::of(header_end + 1..header_end + 1 + len),
        })
    }

    /// Returns the offset of the first line that looks like the start of a plain read. Only parsing
    /// the earlier blocks can prove that it is one.
    #[inline(always)]
    pub fn guess_first<S: Simd>(simd: S, block: &[u8]) -> Option<usize> {
        let mut start = 0;
        for _ in 0..MAX_GUESSES {
            if Self::at(simd, block, start, |_, _| {}).is_some() {
                return Some(start);
            }
            start += memchr::memchr(b'\n', &block[start..])? + 1;
        }
        None
    }

    /// Like [`Self::guess_first`], but for the last such line. It reads only a few lines, however
    /// long the block is.
    #[inline(always)]
    pub fn guess_last<S: Simd>(simd: S, block: &[u8]) -> Option<usize> {
        // A read that ends in the last step cannot be parsed, and neither can its last three lines.
        let mut line_feeds = memchr::memrchr_iter(b'\n', &block[..block.len().checked_sub(STEP)?]);
        for _ in 0..MAX_GUESSES + 3 {
            let start = line_feeds.next()? + 1;
            if Self::at(simd, block, start, |_, _| {}).is_some() {
                return Some(start);
            }
        }
        None
    }
}

#[inline(always)]
fn starts_residues(byte: u8) -> bool {
    !matches!(byte, b'+' | b'@' | b';')
}

/// Returns the offset of the first byte from `start` on whose value is at most `limit`. `visit`
/// receives each step that is scanned.
#[inline(always)]
fn first_up_to<S: Simd>(
    simd: S,
    limit: u8,
    block: &[u8],
    start: usize,
    mut visit: impl FnMut(usize, &[u8; STEP]),
) -> Option<usize> {
    let mut at = start;
    loop {
        let step = block.get(at..)?.first_chunk()?;
        prefetch(block, at + PREFETCH_AHEAD);
        visit(at - start, step);
        let bits = u8x64::from_slice(simd, step).simd_le(limit).to_bitmask();
        if bits != 0 {
            return Some(at + bits.trailing_zeros() as usize);
        }
        at += STEP;
    }
}

/// Returns the start of the next line, if this line ends at `at` in LF or CR LF. With
/// `is_free_text`, `at` may also be a control byte such as a tab, and the line's end is then
/// searched for.
#[inline(always)]
fn next_line(block: &[u8], at: usize, is_free_text: bool) -> Option<usize> {
    match *block.get(at)? {
        b'\n' => Some(at + 1),
        b'\r' => (block.get(at + 1) == Some(&b'\n')).then_some(at + 2),
        _ if is_free_text => past_free_text(block, at),
        _ => None,
    }
}

#[cold]
fn past_free_text(block: &[u8], at: usize) -> Option<usize> {
    next_line(block, at + memchr::memchr2(b'\n', b'\r', &block[at..])?, false)
}
