//! Vector code that lists the bytes of a block that can matter to a parser.

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::syntax::{Format, is_blank};
use crate::engine::dispatch;
use crate::engine::set_bits;

pub(super) const STEP: usize = 64;

#[derive(Default)]
pub struct Marks {
    /// In FASTA of every `>`, `;` and `#`, and in FASTQ of all whitespace.
    pub(super) offsets: Vec<u32>,
    /// Only in FASTA.
    pub(super) line_ends: LineEnds,
}

/// The lines of a text end in LF if it has any, and otherwise in CR.
#[derive(Clone, Copy, Default)]
pub(super) struct LineEnds {
    feeds: u64,
    returns: u64,
}

impl LineEnds {
    pub fn of(text: &[u8]) -> Self {
        Self::with_feeds(memchr::memchr_iter(b'\n', text).count() as u64, text)
    }

    fn with_feeds(feeds: u64, text: &[u8]) -> Self {
        Self { feeds, returns: if feeds > 0 { 0 } else { memchr::memchr_iter(b'\r', text).count() as u64 } }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { feeds: self.feeds + other.feeds, returns: self.returns + other.returns }
    }

    pub fn minus(self, other: Self) -> Self {
        Self { feeds: self.feeds - other.feeds, returns: self.returns.saturating_sub(other.returns) }
    }

    /// The number of the line that follows them.
    pub fn next_line(self) -> u64 {
        1 + if self.feeds > 0 { self.feeds } else { self.returns }
    }
}

impl Marks {
    pub fn find(&mut self, format: Format, level: Level, block: &[u8]) {
        let offsets = &mut self.offsets;
        offsets.clear();
        match format {
            Format::Fasta => {
                let feeds = dispatch!(level, simd => mark_line_starters(simd, block, offsets));
                self.line_ends = LineEnds::with_feeds(feeds, block);
            }
            Format::Fastq => dispatch!(level, simd => mark_blanks(simd, block, offsets)),
        }
    }
}

/// Also counts the LFs.
#[inline(always)]
fn mark_line_starters<S: Simd>(simd: S, block: &[u8], marks: &mut Vec<u32>) -> u64 {
    let (steps, rest) = block.as_chunks::<STEP>();
    let (mut last, mut feeds) = ([0; STEP], 0);
    last[..rest.len()].copy_from_slice(rest);
    let groups = (0..).step_by(64).zip(steps.chunks(64));
    for (first, steps) in groups.chain([(steps.len(), &[last][..])]) {
        // Steps that may have a mark are only noted here, since a call in this loop would spill its registers.
        let (mut counts, mut candidates) = (u8x64::splat(simd, 0), 0u64);
        for bytes in steps {
            let bytes = u8x64::from_slice(simd, bytes);
            counts += bytes.simd_eq(b'\n').select(u8x64::splat(simd, 1), u8x64::splat(simd, 0));
            // All three marks lie in one range, which holds no letter.
            candidates = 2 * candidates + u64::from((bytes - b'#').simd_le(b'>' - b'#').any_true());
        }
        feeds += counts.as_slice().iter().copied().map(u64::from).sum::<u64>();
        for step in set_bits(candidates.reverse_bits() >> (64 - steps.len())) {
            let bytes = u8x64::from_slice(simd, &steps[step]);
            let bits = (bytes.simd_eq(b'>') | bytes.simd_eq(b';') | bytes.simd_eq(b'#')).to_bitmask();
            marks.extend(set_bits(bits).map(|bit| ((first + step) * STEP + bit) as u32));
        }
    }
    feeds
}

/// A bit for each byte that [`is_blank`].
#[inline(always)]
pub(super) fn blanks<S: Simd>(simd: S, bytes: &[u8]) -> u64 {
    let bytes = u8x64::from_slice(simd, bytes);
    (bytes.simd_eq(b' ') | (bytes - b'\t').simd_le(b'\r' - b'\t')).to_bitmask()
}

#[inline(always)]
fn mark_blanks<S: Simd>(simd: S, block: &[u8], marks: &mut Vec<u32>) {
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
