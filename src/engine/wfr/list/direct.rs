//! The *direct filter*: weak factor recognition for a list of short needles, such as words.
//!
//! Short grams are common in the text, so many samples pass, and the next stage has to be cheap. So
//! a gram's slot has a bit for each offset at which some needle has that gram, and a sample tells
//! directly which starts are still possible. The slots of consecutive samples, concatenated, form a
//! bitmap of candidates.
#![allow(unsafe_code)]

use std::ops::Range;

use fearless_simd::Level;

use super::candidates::{BATCH_WORDS, LengthGroup, MARGIN};
use super::shape::{FilterShape, most_varied_offset};
use super::slots::Slots;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::gram::{self, MAX_GRAM};
use crate::engine::kernel::sweep::{opaque_bits, with_bit_instructions};
use crate::needle::Needles;

const PREFETCH_AHEAD: usize = 2048;

pub(crate) struct Direct {
    slots: Slots,
    stride: usize,
    /// The distance from the first start that a sample covers to the sample itself.
    to_sample: usize,
    group: LengthGroup,
    level: Level,
}

impl Direct {
    /// `shape` must have [`FilterShape::is_direct`] set.
    pub(super) fn new(needles: &Needles, ids: &[u32], shape: FilterShape, level: Level) -> Self {
        let offset = most_varied_offset(needles, ids, shape.window());
        let to_sample = offset + shape.stride - 1;
        let mut slots = Slots::new(ids.len(), shape.gram, needles.alphabet.free_bits());
        for &id in ids {
            (0..shape.stride).for_each(|start| {
                slots.insert(needles.with_slack(id), to_sample - start, 1 << start)
            });
        }
        Self {
            slots,
            stride: shape.stride,
            to_sample,
            group: LengthGroup::new(needles, ids, offset),
            level,
        }
    }

    /// The shortest needle must fit in the text at every start.
    pub(super) fn search(
        &self,
        needles: &Needles,
        text: &[u8],
        starts: Range<usize>,
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) -> usize {
        let word_len = usize::from(64 / self.stride as u8) * self.stride;
        let end = starts.end.min(text.len().saturating_sub(self.to_sample + MARGIN));
        let mut at = starts.start;
        if end.saturating_sub(at) >= word_len {
            let (mut bitmap, mut candidates, mut batch) = ([0; BATCH_WORDS], [0; _], [0; 48]);
            while end - at >= word_len {
                let bitmap = &mut bitmap[..((end - at) / word_len).min(BATCH_WORDS)];
                let passing = with_bit_instructions(
                    self.level,
                    #[inline(always)]
                    || {
                        self.sample(&text[at + self.to_sample..], bitmap);
                        self.group.filter(&text[at..], (bitmap, word_len), &mut candidates).len()
                    },
                );
                for passing in candidates[..passing].chunks(batch.len()) {
                    batch
                        .iter_mut()
                        .zip(passing)
                        .for_each(|(start, &distance)| *start = at + usize::from(distance));
                    if let Some(stop) =
                        self.group.trie.report(needles, text, &batch[..passing.len()], found, out)
                    {
                        return stop;
                    }
                }
                at += bitmap.len() * word_len;
            }
        }
        let mut rest = (at..starts.end).filter(|&start| self.group.may_start_at(text, start));
        rest.find_map(|start| self.group.trie.report(needles, text, &[start], found, out))
            .unwrap_or(starts.end)
    }

    /// Fills the bitmap of candidates. `text` must begin at the first sample.
    #[inline(always)]
    fn sample(&self, text: &[u8], bitmap: &mut [u64]) {
        macro_rules! by_stride {
            ($($stride:literal)*) => {
                match self.stride {
                    $($stride if self.slots.is_masked() =>
                        self.sample_every::<$stride, true>(text, bitmap),
                    $stride => self.sample_every::<$stride, false>(text, bitmap),)*
                    stride => unreachable!("the planner chose a stride of {stride}"),
                }
            };
        }
        by_stride!(1 2 3 4 5 6 7 8);
    }

    #[inline(always)]
    fn sample_every<const STRIDE: usize, const MASKED: bool>(
        &self,
        text: &[u8],
        bitmap: &mut [u64],
    ) {
        let samples = 64 / STRIDE;
        assert!(bitmap.len() * samples * STRIDE + MAX_GRAM <= text.len());
        for (word, bits) in bitmap.iter_mut().enumerate() {
            let first = word * samples * STRIDE;
            gram::prefetch(text, first + PREFETCH_AHEAD);
            let mut latest = 0;
            // The loop is unrolled by hand, because the compiler won't unroll one this long, and
            // its exit would be mispredicted.
            macro_rules! take {
                ($($from:literal)*) => {$(
                    for sample in ($from..samples.min($from + 8)).rev() {
                        let at = first + sample * STRIDE;
                        // SAFETY: the assertion leaves sixteen bytes of text after the last sample.
                        let starts = unsafe { self.slots.get::<MASKED>(text, at) };
                        // Hiding the sum keeps the compiler from moving these loads into vectors,
                        // which is slower.
                        latest = opaque_bits((latest << STRIDE) + u64::from(starts));
                    }
                )*};
            }
            take!(56 48 40 32 24 16 8 0);
            *bits = latest;
        }
    }
}
