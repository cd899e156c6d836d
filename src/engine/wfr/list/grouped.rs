//! One pass for several groups of short needles, for lists whose shortest needles need a sample at
//! every byte anyway.
//!
//! A gram's slot has two bits for each group. One is set if a needle of the group begins with the
//! gram. The other is set if a needle has it as its *last gram*, the last within the length of the
//! group's shortest needle. A start is a candidate for a group if its first and its last gram both
//! have their bit set.
#![allow(unsafe_code)]

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, i8x32, u8x32, u16x16};

use super::candidates::{BATCH_WORDS, CandidateStarts, LengthGroup, MARGIN, list_bits};
use super::slots::Slots;
use crate::engine::dispatch;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::gram::{self, MAX_GRAM};
use crate::engine::kernel::sweep::{opaque, set_bits};
use crate::needle::Needles;

/// A slot is a byte, and each group takes two of its bits: one in the high half for first grams,
/// and one in the low half for last grams.
pub(crate) const MAX_GROUPS: usize = 4;
/// The greatest offset in a needle at which its last gram may begin.
const MAX_TO_LAST: usize = 8;
const BATCH_LEN: usize = 64 * BATCH_WORDS;
const PREFETCH_AHEAD: usize = 2048;

pub(crate) struct Grouped {
    slots: Slots,
    /// Each group, with the offset of its last gram, and the length of its shortest needle.
    groups: Vec<(LengthGroup, usize, usize)>,
    level: Level,
}

/// The working memory for one batch.
struct GroupedBatch {
    /// The slot of the gram at each start.
    slots: [u8; BATCH_LEN + MAX_TO_LAST],
    candidates: CandidateStarts,
    /// A bit for each start that is a candidate for at least one group.
    passing: [u64; BATCH_WORDS],
    /// For each start, a bit for each group for which it is a candidate.
    groups: [u8; BATCH_LEN],
}

impl Grouped {
    /// There may be up to [`MAX_GROUPS`] groups, and every needle must have at least `gram_len`
    /// bytes.
    pub(crate) fn new(
        needles: &Needles,
        groups: &[Vec<u32>],
        gram_len: usize,
        level: Level,
    ) -> Self {
        assert!(groups.len() <= MAX_GROUPS);
        let count = groups.iter().map(Vec::len).max().unwrap_or(0);
        let mut slots = Slots::new(count, gram_len, needles.alphabet.free_bits());
        let add = |(nth, ids): (usize, &Vec<u32>)| {
            let shortest = needles.shortest_of(ids);
            let to_last = (shortest - gram_len).min(MAX_TO_LAST);
            for &id in ids {
                slots.insert(needles.with_slack(id), 0, 0x80 >> nth);
                slots.insert(needles.with_slack(id), to_last, 0x08 >> nth);
            }
            (LengthGroup::new(needles, ids, 0), to_last, shortest)
        };
        let groups = groups.iter().enumerate().map(add).collect();
        Self { slots, groups, level }
    }

    pub(super) fn search(
        &self,
        needles: &Needles,
        text: &[u8],
        starts: Range<usize>,
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) -> usize {
        // Reports the matches of `groups` at `start`, and returns whether the search must stop.
        let mut report = |start: usize, groups: u8| {
            let earlier = out.hits.len();
            for nth in set_bits(groups.into()) {
                self.groups[nth].0.trie.report_at(needles, text, start, found, out);
            }
            if !groups.is_power_of_two() {
                out.hits[earlier..].sort_unstable();
            }
            out.must_stop(start)
        };
        let mut at = starts.start;
        let end = starts.end.min(text.len().saturating_sub(MARGIN));
        if end.saturating_sub(at) >= 64 {
            let mut batch =
                GroupedBatch { slots: [0; _], candidates: [0; _], passing: [0; _], groups: [0; _] };
            while end - at >= 64 {
                let words = ((end - at) / 64).min(BATCH_WORDS);
                let rest = &text[at..];
                let count =
                    dispatch!(self.level, simd => self.filter(simd, rest, words, &mut batch));
                for distance in
                    batch.candidates[..count].iter().map(|&distance| usize::from(distance))
                {
                    if report(at + distance, std::mem::take(&mut batch.groups[distance])) {
                        return at + distance + 1;
                    }
                }
                at += 64 * words;
            }
        }
        for start in at..starts.end {
            let passes = |(group, _, shortest): &(LengthGroup, _, _)| {
                start + shortest <= text.len() && group.may_start_at(text, start)
            };
            let groups =
                self.groups.iter().rfold(0, |groups, group| 2 * groups + u8::from(passes(group)));
            if groups != 0 && report(start, groups) {
                return start + 1;
            }
        }
        starts.end
    }

    /// Records in `batch` which of the first `64 * words` starts are candidates for which groups,
    /// and lists them in `batch.candidates`. Returns their number.
    #[inline(always)]
    fn filter<S: Simd>(
        &self,
        simd: S,
        text: &[u8],
        words: usize,
        batch: &mut GroupedBatch,
    ) -> usize {
        let slots = &mut batch.slots[..64 * words + MAX_TO_LAST];
        if self.slots.is_masked() {
            self.sample::<true>(text, slots);
        } else {
            self.sample::<false>(text, slots);
        }
        batch.passing.fill(0);
        let mut bitmap = [0; BATCH_WORDS];
        for (nth, &(ref group, to_last, shortest)) in self.groups.iter().enumerate() {
            let firsts = slots.as_chunks::<64>().0;
            let lasts = slots[to_last..].as_chunks::<64>().0;
            for ((bits, firsts), lasts) in bitmap.iter_mut().zip(firsts).zip(lasts) {
                *bits = 0;
                for half in [0, 32] {
                    let first: u16x16<S> =
                        u8x32::from_slice(simd, &firsts[half..half + 32]).bitcast();
                    let last: u16x16<S> =
                        u8x32::from_slice(simd, &lasts[half..half + 32]).bitcast();
                    // The shifts combine the group's two bits, and move the result to the top bit
                    // of each byte.
                    let both: i8x32<S> = ((first & (last << 4)) << nth as u32).bitcast();
                    *bits |= both.simd_lt(0).to_bitmask() << half;
                }
            }
            for &start in group.filter(text, (&bitmap[..words], 64), &mut batch.candidates) {
                let start = usize::from(start);
                if start + shortest <= text.len() {
                    batch.passing[start / 64] |= 1 << (start % 64);
                    batch.groups[start] |= 1 << nth;
                }
            }
        }
        list_bits(&batch.passing[..words], 64, &mut batch.candidates)
    }

    #[inline(always)]
    fn sample<const MASKED: bool>(&self, text: &[u8], slots: &mut [u8]) {
        assert!(slots.len() + MAX_GRAM <= text.len());
        for (eighth, slots) in slots.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            gram::prefetch(text, 8 * eighth + PREFETCH_AHEAD);
            for (nth, slot) in slots.iter_mut().enumerate() {
                // SAFETY: the assertion leaves sixteen bytes of text after the last sample.
                let bits = unsafe { self.slots.get::<MASKED>(text, 8 * eighth + nth) };
                // Hiding the value keeps the compiler from moving these loads into vectors, which
                // is slower.
                *slot = opaque(bits.into()) as u8;
            }
        }
    }
}
