//! The kernel for one needle in a small text. Its four anchors are chosen from the needle alone,
//! because the text would not repay sampling it and building a table.
#![allow(unsafe_code)]

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x16, u8x32, u8x64, u32x4, u64x2};

use super::StartWord;
use super::rarity::rarest;
use crate::engine::kernel::gram::{self, both_ends};
use crate::engine::kernel::sweep::{
    MIN_ALIGNED_STARTS, WORD_STARTS, before_alignment, opaque, opaque_bits,
};
use crate::needle::Needle;

pub(super) const ANCHORS: usize = 4;

/// Returns the first word of starts from a position on that has candidates, as its first start and
/// a bitmap. The bitmap is 0 if there are no more. The needle must fit in the text at that
/// position.
type WordKernel = fn(&FixedAnchors, &[u8], usize) -> (usize, u64);

/// The first two anchors are the bytes that are usually rarest. The others are tested only where
/// those pass, which on DNA is nearly everywhere and in prose seldom.
#[derive(Clone, Copy)]
pub(crate) struct FixedAnchors {
    kernel: WordKernel,
    /// Each offset is less than `needle_len`.
    offsets: [u8; ANCHORS],
    needle_len: u32,
    /// The bits that are set in each text byte before it is compared with its anchor's value.
    free_bits: [u8; ANCHORS],
    values: [u8; ANCHORS],
    pub(super) level: Level,
}

/// Returns a word with the byte that `byte_at` gives for each offset, the first one lowest.
#[inline(always)]
fn gather(offsets: [u8; ANCHORS], byte_at: impl Fn(usize) -> u8) -> u32 {
    let mut word = 0;
    for offset in offsets.into_iter().rev() {
        word = word << 8 | u32::from(byte_at(offset.into()));
    }
    word
}

impl FixedAnchors {
    /// The needle must have no ambiguity codes.
    #[inline(always)]
    pub(crate) fn new(needle: Needle, level: Level) -> Self {
        let offsets = rarest(needle.bytes);
        let is_exact = !needle.is_masked() && needle.alphabet.free_bits() == 0;
        let free_bits = if is_exact { 0 } else { gather(offsets, |at| needle.free_bits_at(at)) };
        let values = gather(offsets, |at| needle.bytes[at]) | free_bits;
        Self {
            kernel: kernel_for(level, free_bits != 0, needle.len() == 1),
            offsets,
            needle_len: u32::try_from(needle.len()).expect("a pattern's length is limited"),
            free_bits: free_bits.to_le_bytes(),
            values: values.to_le_bytes(),
            level,
        }
    }

    /// Returns the first word of starts from `at` on that has matches, or an empty word if there is
    /// no more match. `needle` must return the anchors' own.
    #[inline(always)]
    pub(crate) fn next_matches<'n>(
        &self,
        needle: impl FnOnce() -> Needle<'n>,
        text: &[u8],
        at: usize,
    ) -> StartWord {
        let word = self.next_candidates(text, at);
        // A needle this short has an anchor on every byte.
        if word.is_empty() || self.needle_len() <= ANCHORS {
            return word;
        }
        self.verify_from(word, needle, text)
    }

    #[inline(never)]
    fn verify_from<'n>(
        &self,
        mut word: StartWord,
        needle: impl FnOnce() -> Needle<'n>,
        text: &[u8],
    ) -> StartWord {
        let needle = needle();
        while !word.is_empty() {
            word.retain(|start| needle.is_at(text, start));
            if !word.is_empty() {
                break;
            }
            word = self.next_candidates(text, word.end());
        }
        word
    }

    #[inline(always)]
    pub(crate) fn needle_len(&self) -> usize {
        self.needle_len as usize
    }

    #[inline(always)]
    fn next_candidates(&self, text: &[u8], at: usize) -> StartWord {
        if text.len().saturating_sub(at) < self.needle_len() {
            return StartWord::empty_before(at);
        }
        let (first, bits) = (self.kernel)(self, text, at);
        StartWord::new(first, bits)
    }

    /// The kernel without vectors. Its word begins with the next candidate.
    fn scan_singly(&self, text: &[u8], at: usize) -> (usize, u64) {
        let end = text.len() + 1 - self.needle_len();
        let passes = |start: usize| {
            (0..ANCHORS).all(|it| self.passes(it, text[start + self.offsets[it] as usize]))
        };
        let first = (at..end).find(|&start| passes(start)).unwrap_or(end);
        let word = first..end.min(first + WORD_STARTS);
        (first, word.rev().fold(0, |bits, start| 2 * bits + u64::from(passes(start))))
    }

    #[inline(always)]
    fn passes(&self, anchor: usize, byte: u8) -> bool {
        byte | self.free_bits[anchor] == self.values[anchor]
    }

    /// The vector kernel. Its only call is to `few_starts`, which ends it, so that it need save no
    /// registers.
    #[inline(always)]
    fn scan<S: Simd, const USED: usize, const MASKED: bool>(
        &self,
        simd: S,
        text: &[u8],
        mut at: usize,
        few_starts: impl FnOnce() -> (usize, u64),
    ) -> (usize, u64) {
        let end = (text.len() + 1).saturating_sub(self.needle_len());
        let Some(last_word) = end.checked_sub(WORD_STARTS) else { return few_starts() };
        macro_rules! differences {
            ($at:expr, $first:literal $(, $other:literal)*) => {
                differences!(@one $at, $first) $(| differences!(@one $at, $other))*
            };
            (@one $at:expr, $anchor:literal) => {{
                // An unused anchor repeats the first, and the compiler drops it.
                let anchor = if $anchor < USED { $anchor } else { 0 };
                let at = $at + self.offsets[anchor] as usize;
                // SAFETY: each use below has `$at <= last_word`, and the anchors lie in the needle.
                let bytes: u8x64<S> = unsafe { gram::vector_unchecked(simd, text, at) };
                self.differences::<S, _, MASKED>(anchor, bytes)
            }};
        }
        macro_rules! return_if_any {
            ($at:expr, $differences:expr) => {
                if let bits @ 1.. = $differences.simd_eq(0).to_bitmask() {
                    return ($at, bits);
                }
            };
        }
        if at + MIN_ALIGNED_STARTS <= end {
            return_if_any!(at, differences!(at, 0, 1, 2, 3));
            // From here on the first anchor's loads don't straddle cache lines.
            at += 1 + before_alignment(text, at + 1 + self.offsets[0] as usize);
            while at + WORD_STARTS <= last_word {
                let next = at + WORD_STARTS;
                let [first, second] = [differences!(at, 0, 1), differences!(next, 0, 1)];
                if first.min(second).simd_eq(0).any_true() {
                    return_if_any!(at, first | differences!(at, 2, 3));
                    return_if_any!(next, second | differences!(next, 2, 3));
                }
                at = next + WORD_STARTS;
            }
        }
        while at < last_word {
            let rare = differences!(at, 0, 1);
            if rare.simd_eq(0).any_true() {
                return_if_any!(at, rare | differences!(at, 2, 3));
            }
            at += WORD_STARTS;
        }
        let rare = differences!(last_word, 0, 1);
        if !rare.simd_eq(0).any_true() {
            return (at, 0);
        }
        let bits = (rare | differences!(last_word, 2, 3)).simd_eq(0).to_bitmask();
        (at, bits.unbounded_shr((at - last_word) as u32))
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

    /// Returns the candidates from `at` on in a text that has less than a word of starts. Each
    /// anchor is compared with all the bytes that it can lie on, and the resulting bitmap is
    /// shifted into place.
    #[inline(always)]
    fn few_starts<S: Simd, const USED: usize, const MASKED: bool>(
        &self,
        simd: S,
        text: &[u8],
        at: usize,
    ) -> (usize, u64) {
        // Hiding the positions and bitmaps keeps the compiler from moving them into vectors, which
        // takes twice as long.
        let position = |anchor: usize| opaque(at + self.offsets[anchor] as usize);
        let mut bits = (1 << (text.len() + 1 - self.needle_len() - at)) - 1;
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
                for anchor in 0..USED {
                    let passing = passing!(anchor, ends);
                    let [front, back] = [passing, passing >> $len].map(|it| it & ((1 << $len) - 1));
                    bits &= opaque_bits((front | back << (text.len() - $len)) >> position(anchor));
                }
            }};
        }
        if let Some(last_word) = text.len().checked_sub(WORD_STARTS) {
            for anchor in 0..USED {
                let loaded = position(anchor).min(last_word);
                // SAFETY: the load begins no later than the text's last word.
                let bytes: u8x64<S> = unsafe { gram::vector_unchecked(simd, text, loaded) };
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
            for anchor in 0..USED {
                let passes = |byte| u64::from(self.passes(anchor, byte));
                let passing = text.iter().take(3).rfold(0, |bits, &byte| 2 * bits + passes(byte));
                bits &= passing >> position(anchor);
            }
        }
        (at, bits)
    }
}

/// Returns the kernel for an instruction set.
///
/// `dispatch!` would pass the arguments through memory, and choose anew on each call. On a line of
/// text that takes as long as the search itself.
#[inline]
fn kernel_for(level: Level, is_masked: bool, is_one_byte: bool) -> WordKernel {
    macro_rules! compiled {
        ($set:ident, $used:expr, $masked:literal) => {{
            fearless_simd::kernel!(
                #[inline(always)]
                fn scan(simd: $set, it: &FixedAnchors, text: &[u8], at: usize) -> (usize, u64) {
                    it.scan::<_, { $used }, $masked>(simd, text, at, || few(simd, it, text, at))
                }
            );
            fearless_simd::kernel!(
                #[inline(never)]
                fn few(simd: $set, it: &FixedAnchors, text: &[u8], at: usize) -> (usize, u64) {
                    it.few_starts::<_, { $used }, $masked>(simd, text, at)
                }
            );
            |anchors, text, at| match anchors.level {
                Level::$set(simd) => scan(simd, anchors, text, at),
                _ => anchors.scan_singly(text, at),
            }
        }};
    }
    macro_rules! on {
        ($set:ident) => {
            match (is_masked, is_one_byte) {
                (true, _) => compiled!($set, ANCHORS, true),
                (false, false) => compiled!($set, ANCHORS, false),
                (false, true) => compiled!($set, 1, false),
            }
        };
    }
    match level {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Avx512(_) => on!(Avx512),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Avx2(_) => on!(Avx2),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Sse2(_) => on!(Sse2),
        #[cfg(target_arch = "aarch64")]
        Level::Neon(_) => on!(Neon),
        _ => FixedAnchors::scan_singly,
    }
}
