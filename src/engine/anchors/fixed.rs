//! Four anchors that are chosen from the needle alone, for a text that is too small to repay
//! sampling it and building a table.
#![allow(unsafe_code)]

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x16, u8x32, u8x64, u32x4, u64x2};
use memchr::arch::all::packedpair::Pair;

use crate::engine::dispatch;
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::WORD_STARTS;
use crate::needle::Needle;

const ANCHORS: usize = 4;

/// The first two anchors are the bytes that are usually rarest. The other two are tested only where
/// those pass, which on DNA is nearly everywhere and in prose seldom.
#[derive(Clone)]
pub(crate) struct FixedAnchors {
    offsets: [usize; ANCHORS],
    /// The bits that are set in each text byte before it is compared with its anchor's value.
    free_bits: [u8; ANCHORS],
    values: [u8; ANCHORS],
    needle_len: usize,
    level: Level,
}

impl FixedAnchors {
    /// The needle must have no ambiguity codes.
    #[inline]
    pub(crate) fn new(needle: Needle, level: Level) -> Self {
        let last = needle.len() - 1;
        let rarest = Pair::new(needle.bytes).map(|pair| [pair.index1(), pair.index2()]);
        let rarest = rarest.unwrap_or([0; 2]).map(usize::from);
        let mut others = [last, 0, needle.len() / 2, last / 3].into_iter();
        let mut another = || others.find(|offset| !rarest.contains(offset)).unwrap_or(0);
        let offsets = [rarest[0], rarest[1], another(), another()];
        let free_bits = offsets.map(|offset| needle.free_bits_at(offset));
        let values = std::array::from_fn(|nth| needle.bytes[offsets[nth]] | free_bits[nth]);
        Self { offsets, free_bits, values, needle_len: needle.len(), level }
    }

    /// Whether there is an anchor on every byte, so that every candidate is a match.
    #[inline(always)]
    pub(crate) fn cover_needle(&self) -> bool {
        self.needle_len <= ANCHORS
    }

    /// Returns the first word of starts from `at` on that has candidates, as its first start and a
    /// bitmap. The bitmap is 0 if there is no more candidate. The needle fits at every candidate.
    #[inline]
    pub(crate) fn next_word(&self, text: &[u8], at: usize) -> (usize, u64) {
        if self.free_bits == [0; ANCHORS] {
            dispatch!(self.level, simd => self.next_word_on::<_, false>(simd, text, at))
        } else {
            dispatch!(self.level, simd => self.next_word_on::<_, true>(simd, text, at))
        }
    }

    #[inline(always)]
    fn next_word_on<S: Simd, const MASKED: bool>(
        &self,
        simd: S,
        text: &[u8],
        mut at: usize,
    ) -> (usize, u64) {
        let end = (text.len() + 1).saturating_sub(self.needle_len);
        macro_rules! test {
            ($anchor:expr, $bytes:expr) => {
                if MASKED { $bytes | self.free_bits[$anchor] } else { $bytes }
                    .simd_eq(self.values[$anchor])
            };
        }
        macro_rules! test_at {
            ($anchor:expr, $at:expr) => {{
                // SAFETY: each use below leaves a word of text from `$at` on.
                let bytes: u8x64<S> = unsafe { gram::vector_unchecked(simd, text, $at) };
                test!($anchor, bytes)
            }};
        }
        let [first, second, third, fourth] = self.offsets;
        while end.saturating_sub(at) >= WORD_STARTS {
            let rare = test_at!(0, at + first) & test_at!(1, at + second);
            if rare.any_true() {
                let bits = (rare & test_at!(2, at + third) & test_at!(3, at + fourth)).to_bitmask();
                if bits != 0 {
                    return (at, bits);
                }
            }
            at += WORD_STARTS;
        }
        if at >= end {
            return (at, 0);
        }

        // Less than a word of starts is left. Each anchor is compared with all the bytes that it
        // can lie on, and the resulting bitmap is shifted into place.
        let mut bits = u64::MAX >> (WORD_STARTS - (end - at));
        macro_rules! with_both_ends {
            // The vector has the text's first `$len` bytes, and then its last.
            ($len:literal, $ends:expr) => {{
                let ends = $ends;
                for anchor in 0..ANCHORS {
                    let equal = test!(anchor, ends).to_bitmask();
                    let front = equal & ((1 << $len) - 1);
                    let back = equal >> $len & ((1 << $len) - 1);
                    bits &= (front | back << (text.len() - $len)) >> (at + self.offsets[anchor]);
                }
            }};
        }
        if let Some(last_word) = text.len().checked_sub(WORD_STARTS) {
            for anchor in 0..ANCHORS {
                let wanted = at + self.offsets[anchor];
                let loaded = wanted.min(last_word);
                bits &= test_at!(anchor, loaded).to_bitmask() >> (wanted - loaded);
            }
        } else if let Some(ends) = both_ends::<32>(text) {
            let [front, back] = ends.map(|end| u8x32::load_array(simd, end));
            with_both_ends!(32, front.combine(back));
        } else if let Some(ends) = both_ends::<16>(text) {
            let [front, back] = ends.map(|end| u8x16::load_array(simd, end));
            with_both_ends!(16, front.combine(back));
        } else if let Some(ends) = both_ends::<8>(text) {
            let words = u64x2::load_array(simd, ends.map(u64::from_ne_bytes));
            with_both_ends!(8, words.bitcast::<u8x16<S>>());
        } else if let Some([front, back]) = both_ends::<4>(text) {
            let words = u32x4::load_array(simd, [front, back, back, back].map(u32::from_ne_bytes));
            with_both_ends!(4, words.bitcast::<u8x16<S>>());
        } else {
            for anchor in 0..ANCHORS {
                let is_equal = |byte: u8| byte | self.free_bits[anchor] == self.values[anchor];
                let equal =
                    text.iter().rfold(0, |bits, &byte| 2 * bits + u64::from(is_equal(byte)));
                bits &= equal >> (at + self.offsets[anchor]);
            }
        }
        (at, bits)
    }
}

/// Returns the first and the last `N` bytes of `text`, which may overlap.
#[inline(always)]
fn both_ends<const N: usize>(text: &[u8]) -> Option<[[u8; N]; 2]> {
    Some([*text.first_chunk()?, *text.last_chunk()?])
}
