//! The kernel for one needle in a small text. Its four anchors are chosen from the needle alone,
//! because the text would not repay sampling it and building a table.
#![allow(unsafe_code)]

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x16, u8x32, u8x64, u32x4, u64x2};
use memchr::arch::all::packedpair::Pair;

use crate::engine::dispatch;
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{WORD_STARTS, opaque, opaque_bits, set_bits};
use crate::needle::Needle;

const ANCHORS: usize = 4;

/// The first two anchors are the bytes that are usually rarest. The others are tested only where
/// those pass, which on DNA is nearly everywhere and in prose seldom.
#[derive(Clone, Copy)]
pub(crate) struct FixedAnchors {
    offsets: [u32; ANCHORS],
    /// The bits that are set in each text byte before it is compared with its anchor's value.
    free_bits: [u8; ANCHORS],
    values: [u8; ANCHORS],
    pub(super) level: Level,
}

impl FixedAnchors {
    /// The needle must have no ambiguity codes.
    #[inline]
    pub(crate) fn new(needle: Needle, level: Level) -> Self {
        let last = needle.len() - 1;
        let rarest = Pair::new(needle.bytes).map(|pair| [pair.index1(), pair.index2()]);
        let rarest = rarest.unwrap_or([0; 2]).map(usize::from);
        let mut others = [last, 0, needle.len() / 2, last / 3].into_iter();
        let mut another = || others.find(|offset| !rarest.contains(offset)).unwrap_or(rarest[0]);
        let offsets = [rarest[0], rarest[1], another(), another()];
        let free_bits = offsets.map(|offset| needle.free_bits_at(offset));
        let values = std::array::from_fn(|nth| needle.bytes[offsets[nth]] | free_bits[nth]);
        Self { offsets: offsets.map(|offset| offset as u32), free_bits, values, level }
    }

    /// Returns the first word of starts from `at` on that has matches, as its first start and a
    /// bitmap. The bitmap is 0 if there is no more match. `needle` must be the anchors' own.
    #[inline(always)]
    pub(crate) fn next_word(&self, needle: &Needle, text: &[u8], at: usize) -> (usize, u64) {
        if text.len().saturating_sub(at) < needle.len() {
            (at, 0)
        } else if self.free_bits == [0; ANCHORS] {
            dispatch!(self.level, simd => self.next_word_on::<_, false>(simd, needle, text, at),
                otherwise self.next_word_singly(needle, text, at))
        } else {
            dispatch!(self.level, simd => self.next_word_on::<_, true>(simd, needle, text, at),
                otherwise self.next_word_singly(needle, text, at))
        }
    }

    /// Does the same without vectors, for a word that begins with the next match.
    #[inline(never)]
    fn next_word_singly(&self, needle: &Needle, text: &[u8], at: usize) -> (usize, u64) {
        let end = text.len() + 1 - needle.len();
        let is_match = |start: usize| {
            text[start + self.offsets[0] as usize] | self.free_bits[0] == self.values[0]
                && needle.is_at(text, start)
        };
        let first = (at..end).find(|&start| is_match(start)).unwrap_or(end);
        let word = first..end.min(first + WORD_STARTS);
        (first, word.rev().fold(0, |bits, start| 2 * bits + u64::from(is_match(start))))
    }

    /// The needle must fit in the text at `at`.
    #[inline(always)]
    fn next_word_on<S: Simd, const MASKED: bool>(
        &self,
        simd: S,
        needle: &Needle,
        text: &[u8],
        mut at: usize,
    ) -> (usize, u64) {
        let end = text.len() + 1 - needle.len();
        let Some(last_word) = end.checked_sub(WORD_STARTS) else {
            let candidates = self.few_starts::<S, MASKED>(simd, text, at) & ((1 << (end - at)) - 1);
            return (at, verified(needle, text, at, candidates));
        };
        let offsets = self.offsets.map(|offset| offset as usize);
        assert!(offsets.iter().all(|&offset| offset < needle.len()));
        macro_rules! differences {
            ($at:expr, $first:literal $(, $other:literal)*) => {
                differences!(@one $at, $first) $(| differences!(@one $at, $other))*
            };
            (@one $at:expr, $anchor:literal) => {{
                let at = $at + offsets[$anchor];
                // SAFETY: each use below has `$at <= last_word`, and the anchors lie in the needle.
                let bytes: u8x64<S> = unsafe { gram::vector_unchecked(simd, text, at) };
                self.differences::<S, _, MASKED>($anchor, bytes)
            }};
        }
        while at <= last_word {
            let rare = differences!(at, 0, 1);
            if rare.simd_eq(0).any_true() {
                let candidates = (rare | differences!(at, 2, 3)).simd_eq(0).to_bitmask();
                match verified(needle, text, at, candidates) {
                    0 => at += WORD_STARTS,
                    matches => return (at, matches),
                }
                continue;
            }
            if at + 4 * WORD_STARTS > last_word {
                at += WORD_STARTS;
                continue;
            }
            // Where the rare anchors fail once they usually go on failing. So this loop takes two
            // words at a time, from where the first anchor's loads don't straddle cache lines.
            at += WORD_STARTS - (text.as_ptr().addr() + at + offsets[0]) % WORD_STARTS;
            while at + WORD_STARTS <= last_word {
                let [first, second] =
                    [differences!(at, 0, 1), differences!(at + WORD_STARTS, 0, 1)];
                if first.min(second).simd_eq(0).any_true() {
                    for (at, rare) in [(at, first), (at + WORD_STARTS, second)] {
                        let candidates = (rare | differences!(at, 2, 3)).simd_eq(0).to_bitmask();
                        if let matches @ 1.. = verified(needle, text, at, candidates) {
                            return (at, matches);
                        }
                    }
                }
                at += 2 * WORD_STARTS;
            }
        }
        if at >= end {
            return (at, 0);
        }
        let candidates = differences!(last_word, 0, 1, 2, 3).simd_eq(0).to_bitmask();
        (at, verified(needle, text, at, candidates >> (at - last_word)))
    }

    /// Returns a vector that is zero in the lanes in which `bytes` pass an anchor.
    #[inline(always)]
    fn differences<S: Simd, V: SimdInt<S, Element = u8>, const MASKED: bool>(
        &self,
        anchor: usize,
        bytes: V,
    ) -> V {
        (if MASKED { bytes | self.free_bits[anchor] } else { bytes }) ^ self.values[anchor]
    }

    /// Returns the candidates from `at` on in a text that has less than a word of starts, and any
    /// bits after them. Each anchor is compared with all the bytes that it can lie on, and the
    /// resulting bitmap is shifted into place.
    #[inline(always)]
    fn few_starts<S: Simd, const MASKED: bool>(&self, simd: S, text: &[u8], at: usize) -> u64 {
        // Hiding the positions and bitmaps keeps the compiler from moving them into vectors, which
        // takes twice as long.
        let position = |anchor: usize| opaque(at + self.offsets[anchor] as usize);
        let mut bits = u64::MAX;
        macro_rules! passing {
            ($anchor:expr, $bytes:expr) => {
                opaque_bits(
                    self.differences::<S, _, MASKED>($anchor, $bytes).simd_eq(0).to_bitmask(),
                )
            };
        }
        macro_rules! with_both_ends {
            // The vector has the text's first `$len` bytes, and then its last.
            ($len:literal, $ends:expr) => {{
                let ends = $ends;
                for anchor in 0..ANCHORS {
                    let passing = passing!(anchor, ends);
                    let [front, back] = [passing, passing >> $len].map(|it| it & ((1 << $len) - 1));
                    bits &= opaque_bits((front | back << (text.len() - $len)) >> position(anchor));
                }
            }};
        }
        if let Some(last_word) = text.len().checked_sub(WORD_STARTS) {
            for anchor in 0..ANCHORS {
                let loaded = position(anchor).min(last_word);
                let bytes = u8x64::from_slice(simd, &text[loaded..][..WORD_STARTS]);
                bits &= opaque_bits(passing!(anchor, bytes) >> (position(anchor) - loaded));
            }
        } else if let Some([front, back]) = both_ends::<32>(text) {
            with_both_ends!(
                32,
                u8x32::load_array(simd, front).combine(u8x32::load_array(simd, back))
            );
        } else if let Some([front, back]) = both_ends::<16>(text) {
            with_both_ends!(
                16,
                u8x16::load_array(simd, front).combine(u8x16::load_array(simd, back))
            );
        } else if let Some(ends) = both_ends::<8>(text) {
            let words = u64x2::load_array(simd, ends.map(u64::from_ne_bytes));
            with_both_ends!(8, words.bitcast::<u8x16<S>>());
        } else if let Some([front, back]) = both_ends::<4>(text) {
            let words = u32x4::load_array(simd, [front, back, back, back].map(u32::from_ne_bytes));
            with_both_ends!(4, words.bitcast::<u8x16<S>>());
        } else {
            for anchor in 0..ANCHORS {
                let passes = |byte: u8| byte | self.free_bits[anchor] == self.values[anchor];
                let passing =
                    text.iter().rfold(0, |bits, &byte| 2 * bits + u64::from(passes(byte)));
                bits &= passing >> position(anchor);
            }
        }
        bits
    }
}

/// Returns those of the candidates in the word from `first` on at which the needle matches.
#[inline(always)]
fn verified(needle: &Needle, text: &[u8], first: usize, candidates: u64) -> u64 {
    #[inline(never)]
    fn verify_each(needle: &Needle, text: &[u8], first: usize, candidates: u64) -> u64 {
        let is_match = |bit| u64::from(needle.is_at(text, first + bit));
        set_bits(candidates).fold(0, |matches, bit| matches | is_match(bit) << bit)
    }
    // A needle this short has an anchor on every byte.
    if candidates == 0 || needle.len() <= ANCHORS {
        return candidates;
    }
    verify_each(needle, text, first, candidates)
}

/// Returns the first and the last `N` bytes of `text`, which may overlap.
#[inline(always)]
fn both_ends<const N: usize>(text: &[u8]) -> Option<[[u8; N]; 2]> {
    Some([*text.first_chunk()?, *text.last_chunk()?])
}
