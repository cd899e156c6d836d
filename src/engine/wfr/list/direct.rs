//! Weak factor recognition for a list of short needles, such as words.
//!
//! Short grams are common in the text, so many samples pass, and what follows a pass has to be cheap. Here a gram's
//! slot says where in their windows needles have that gram, so a sample names the starts that it leaves possible. The
//! slots of consecutive samples, side by side, are a bitmap of candidates. Three stages follow each other, the first
//! two without a branch that depends on the text:
//!
//! 1. The samples give the bitmap.
//! 2. Each candidate has up to 16 bytes tested against a Bloom filter.
//! 3. The trie says which needles are there.
#![allow(unsafe_code)]

use std::ops::Range;

use fearless_simd::Level;

use super::bloom::Bloom;
use super::shape::{Shape, telling_offset};
use super::trie::Trie;
use crate::engine::collector::Collector;
use crate::engine::gram::{self, Gram, MAX_GRAM};
use crate::engine::sweep::{opaque_bits, set_bits};
use crate::pattern::Needles;

/// The words of the bitmap that go through each stage together.
const BATCH_WORDS: usize = 32;
/// The candidates of one word are written this many at a time, whether or not there are as many.
const UNROLLED: usize = 4;

pub(crate) struct Direct {
    /// Has `2^(64 - shift)` slots, each with a bit for each of the `stride` starts that a sample serves.
    slots: Box<[u8]>,
    shift: u32,
    /// Ends in a zero byte for each byte of a word that is past the gram, so that those don't reach the product.
    multiplier: u64,
    free_bits: u64,
    stride: usize,
    /// From the first start that a sample serves to the sample.
    to_sample: usize,
    key: Gram,
    key_offset: usize,
    keys: Bloom,
    trie: Trie,
}

impl Direct {
    /// The shape must be [`Shape::is_direct`].
    pub(super) fn new(needles: &Needles, ids: &[u32], shape: Shape) -> Self {
        let (free_bits, shortest) = (needles.alphabet.free_bits(), needles.shortest_of(ids));
        let (offset, slots) = (telling_offset(needles, ids, shape.window()), Shape::direct_slots(ids.len()));
        let key = Gram::new(shortest.min(MAX_GRAM), free_bits);
        let key_offset = offset.min(shortest - key.len);
        let keys = ids.iter().map(|&id| key.any_quick_hash(gram::load(needles.with_slack(id), key_offset)));
        let mut direct = Self {
            trie: Trie::new(needles, ids),
            slots: vec![0; slots].into(),
            shift: 64 - slots.ilog2(),
            multiplier: gram::MIXERS[0] << (64 - 8 * shape.gram),
            free_bits: u64::from_ne_bytes([free_bits; _]),
            stride: shape.stride,
            to_sample: offset + shape.stride - 1,
            key,
            key_offset,
            keys: Bloom::new(ids.len(), keys),
        };
        for &id in ids {
            for start in 0..shape.stride {
                let slot = direct.slot::<true>(gram::load(needles.with_slack(id), direct.to_sample - start)[0]);
                direct.slots[slot] |= 1 << start;
            }
        }
        direct
    }

    #[inline(always)]
    fn slot<const MASKED: bool>(&self, word: u64) -> usize {
        (if MASKED { word | self.free_bits } else { word }.wrapping_mul(self.multiplier) >> self.shift) as usize
    }

    /// The shortest needle must fit the text at every start.
    pub(super) fn search(
        &self,
        level: Level,
        needles: &Needles,
        text: &[u8],
        starts: Range<usize>,
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) -> usize {
        let word_len = 64 / self.stride * self.stride;
        // Sixteen bytes can be loaded at the sample and the key of each start before this.
        let end = starts.end.min(text.len().saturating_sub(self.to_sample.max(self.key_offset) + MAX_GRAM));
        let mut at = starts.start;
        if end.saturating_sub(at) >= word_len {
            let mut candidates = [0; 64 * BATCH_WORDS + UNROLLED];
            while end - at >= word_len {
                let words = ((end - at) / word_len).min(BATCH_WORDS);
                let count = self.filter_on(level, &text[at..], words, &mut candidates);
                for candidates in candidates[..count].chunks(64) {
                    let mut batch = [0; 64];
                    batch.iter_mut().zip(candidates).for_each(|(start, &distance)| *start = at + usize::from(distance));
                    if let Some(stop) = self.trie.report(needles, text, &batch[..candidates.len()], found, out) {
                        return stop;
                    }
                }
                at += words * word_len;
            }
        }
        let passes =
            |start: &usize| self.keys.may_hold(self.key.any_quick_hash(gram::load(text, start + self.key_offset)));
        let mut rest = (at..starts.end).filter(passes);
        rest.find_map(|start| self.trie.report(needles, text, &[start], found, out)).unwrap_or(starts.end)
    }

    /// Processors with AVX2 also shift by a variable, count bits and find the lowest with one instruction each.
    fn filter_on(&self, level: Level, text: &[u8], words: usize, candidates: &mut Candidates) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = level.as_avx2() {
            return fearless_simd::Simd::vectorize(
                simd,
                #[inline(always)]
                || self.filter(text, words, candidates),
            );
        }
        let _ = level;
        self.filter(text, words, candidates)
    }

    /// Runs the first two stages on `words` of the bitmap. Returns how many candidates are left.
    #[inline(always)]
    fn filter(&self, text: &[u8], words: usize, candidates: &mut Candidates) -> usize {
        let word_len = 64 / self.stride * self.stride;
        assert!(words * word_len + self.to_sample.max(self.key_offset) + MAX_GRAM <= text.len());
        let mut bitmap = [0; BATCH_WORDS];
        let (bitmap, samples) = (&mut bitmap[..words], &text[self.to_sample..]);
        macro_rules! by_stride {
            ($($stride:literal)*) => {
                match self.stride {
                    $($stride if self.free_bits == 0 => self.sample::<$stride, false>(samples, bitmap),
                    $stride => self.sample::<$stride, true>(samples, bitmap),)*
                    stride => unreachable!("the planner chose a stride of {stride}"),
                }
            };
        }
        by_stride!(1 2 3 4 5 6 7 8);

        let mut count = 0;
        for (first, &(mut bits)) in (0u16..).step_by(word_len).zip(&*bitmap) {
            let mut at = count;
            count += bits.count_ones() as usize;
            loop {
                for candidate in &mut candidates[at..at + UNROLLED] {
                    *candidate = first + bits.trailing_zeros() as u16;
                    bits &= bits.wrapping_sub(1);
                }
                at += UNROLLED;
                if bits == 0 {
                    break;
                }
            }
        }

        let (keys, mut kept) = (&text[self.key_offset..], 0);
        for first in (0..count).step_by(64) {
            let passing = candidates[first..count.min(first + 64)].iter().rfold(0, |bits, &start| {
                // SAFETY: a candidate lies within the bitmap, and the assertion leaves sixteen bytes at each one's key.
                let key = unsafe { gram::load_unchecked(keys, usize::from(start)) };
                2 * bits + u64::from(self.keys.may_hold(self.key.any_quick_hash(key)))
            });
            for nth in set_bits(passing) {
                candidates[kept] = candidates[first + nth];
                kept += 1;
            }
        }
        kept
    }

    #[inline(always)]
    fn sample<const STRIDE: usize, const MASKED: bool>(&self, text: &[u8], bitmap: &mut [u64]) {
        const PREFETCH_AHEAD: usize = 2048;
        let samples = 64 / STRIDE;
        assert!(bitmap.len() * samples * STRIDE + MAX_GRAM <= text.len());
        for (word, bits) in bitmap.iter_mut().enumerate() {
            let first = word * samples * STRIDE;
            gram::prefetch(text, first + PREFETCH_AHEAD);
            let mut latest = 0;
            // Spelled out, since the compiler won't unroll a loop this long, and its end would be mispredicted.
            macro_rules! take {
                ($($eighth:literal)*) => {$(
                    for sample in (8 * $eighth..samples.min(8 * $eighth + 8)).rev() {
                        // SAFETY: the assertion leaves sixteen bytes of text after the last sample.
                        let words = unsafe { gram::load_unchecked(text, first + sample * STRIDE) };
                        // SAFETY: a slot has `64 - shift` bits, and the table was sized to match.
                        let starts = unsafe { *self.slots.get_unchecked(self.slot::<MASKED>(words[0])) };
                        // Hiding the sum keeps the compiler from moving these loads into vectors, which is slower.
                        latest = opaque_bits((latest << STRIDE) + u64::from(starts));
                    }
                )*};
            }
            take!(7 6 5 4 3 2 1 0);
            *bits = latest;
        }
    }
}

/// Starts, counted from the first of a batch.
type Candidates = [u16; 64 * BATCH_WORDS + UNROLLED];
