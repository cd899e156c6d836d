//! FASTQ reads in the form that nearly all have: four lines, with no blank among the residues or the qualities.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::steps::{PREFETCH_AHEAD, STEP};
use crate::engine::prefetch;

/// A record has four lines, so one starts among the first few of a block unless the file has another form.
const MAX_GUESSES: usize = 8;

pub(super) struct PlainRead {
    pub raw: Range<usize>,
    pub residues: Range<usize>,
}

impl PlainRead {
    /// The well-formed read at `start`. None also if it ends within a step of the block's end.
    ///
    /// `copy` is given the residues in whole steps, each with its offset among them.
    #[inline(always)]
    pub fn at<S: Simd>(simd: S, block: &[u8], start: usize, copy: impl FnMut(usize, &[u8; STEP])) -> Option<Self> {
        (block.get(start) == Some(&b'@')).then_some(())?;
        let residues = next_line(block, first_up_to(simd, b'\r', block, start, |_, _| {})?, true)?;
        let residues = residues..first_up_to(simd, b' ', block, residues, copy)?;
        let separator = next_line(block, residues.end, false)?;
        let qualities = match block.get(separator..separator + 2)? {
            b"+\n" => separator + 2,
            [b'+', _] => next_line(block, first_up_to(simd, b'\r', block, separator, |_, _| {})?, true)?,
            _ => return None,
        };
        // The next read's start comes from the residues' length, so that it does not wait for the qualities to be read.
        let end = next_line(block, qualities + residues.len(), false)?;
        let has_all_qualities = first_up_to(simd, b' ', block, qualities, |_, _| {})? == qualities + residues.len();
        let has_residues = !matches!(block[residues.start], b'+' | b'@' | b';');
        (has_residues && has_all_qualities).then_some(Self { raw: start..end, residues })
    }

    /// The first line that looks like the start of one. Only the blocks before can prove that it is.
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
}

/// The first byte from `start` on that is at most `limit`. `visit` is given each step up to it.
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

/// The start of the next line, if this one ends at `at` in LF or CR LF. A line of free text goes on after a tab.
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
