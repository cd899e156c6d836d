//! The *sampled filter*: weak factor recognition for a list of long needles, or for a very long
//! list.
//!
//! Every needle contributes the `stride` grams of one window, which has the same offset in all
//! needles. The text is sampled once in `stride` bytes, so in each occurrence exactly one sample
//! falls on one of those grams. There are three stages. The first two run in batches without a
//! branch, so that their cache misses overlap.
//!
//! 1. A sample that is not in the Bloom filter of grams rules out `stride` starts.
//! 2. Each remaining start has its whole window tested against a Bloom filter of windows.
//! 3. The trie finds the needles that match.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;
use std::ops::Range;

use super::bloom::Bloom;
use super::shape::{FilterShape, most_varied_offset};
use super::trie::Trie;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::Cost;
use crate::engine::kernel::gram::{self, GramHasher, MAX_GRAM};
use crate::engine::kernel::sweep::{list_bits, set_bits};
use crate::needle::Needles;

/// This many tests run together without a branch. Their results are gathered in a register, because
/// storing each passing start would make every load wait for the one before, on processors that
/// don't let loads pass stores.
const LANES: usize = 64;
/// With fewer starts, testing each of them is as fast as halving them in [`Sampled::narrow`] first.
const MIN_NARROWED_STARTS: usize = 6;
/// The same, if the grams' filter has over [`MAX_CACHED_BYTES`]. That of the windows is several
/// times smaller, and so is quicker to test.
const MIN_NARROWED_STARTS_UNCACHED: usize = 12;
const MAX_CACHED_BYTES: usize = 4 << 20;
/// The cost of testing one start's window. Narrowing a sample costs as much as four of those.
const WINDOW_TEST: Cost = 1500;
/// The most samples that are tested, and that may pass, before the next stage runs. Their text is
/// then still in the cache.
const MAX_SAMPLES: u32 = 2048;
const MAX_PASSING: usize = LANES + 16;
/// The most candidates that are passed to the trie at once.
const BATCH: usize = LANES + 32;

pub(crate) struct Sampled {
    gram: GramHasher,
    stride: usize,
    /// The offset of the window in each needle.
    offset: usize,
    grams: Bloom,
    min_narrowed_starts: usize,
    key: WindowKey,
    windows: Bloom,
    trie: Trie,
}

/// Hashes a window by its first and last 16 bytes.
#[derive(Clone, Copy)]
struct WindowKey {
    gram: GramHasher,
    first: usize,
    last: usize,
}

impl WindowKey {
    #[inline(always)]
    fn hash(&self, text: &[u8], start: usize) -> u64 {
        let first = self.gram.hash(gram::load(text, start + self.first), 0);
        if self.last == self.first {
            first
        } else {
            self.gram.hash(gram::load(text, start + self.last), first)
        }
    }
}

impl Sampled {
    pub(super) fn new(needles: &Needles, ids: &[u32], shape: FilterShape) -> Self {
        let (free_bits, window) = (needles.alphabet.free_bits(), shape.window());
        let offset = most_varied_offset(needles, ids, window);
        let gram = GramHasher::new(shape.gram, free_bits);
        let key_gram = GramHasher::new(window.min(MAX_GRAM), free_bits);
        let key = WindowKey { gram: key_gram, first: offset, last: offset + window - key_gram.len };
        let is_cached = Bloom::bytes_for(ids.len() * shape.stride) <= MAX_CACHED_BYTES;
        let bytes = || ids.iter().map(|&id| needles.with_slack(id));
        let gram_hashes = bytes().flat_map(|bytes| {
            (offset..offset + shape.stride)
                .map(move |at| gram.any_quick_hash(gram::load(bytes, at)))
        });
        Self {
            // The trie is built first, so that its scratch space is freed before the Bloom filters
            // are allocated.
            trie: Trie::new(needles, ids),
            min_narrowed_starts: if is_cached {
                MIN_NARROWED_STARTS
            } else {
                MIN_NARROWED_STARTS_UNCACHED
            },
            gram,
            stride: shape.stride,
            offset,
            grams: Bloom::new(ids.len() * shape.stride, gram_hashes),
            key,
            windows: Bloom::new(ids.len(), bytes().map(|bytes| key.hash(bytes, 0))),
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
        let mut candidates = [0; BATCH];
        let (mut samples, mut narrowed) = ([0; MAX_PASSING], [const { 0..0 }; MAX_PASSING]);
        let (mut at, mut waiting) = (starts.start, 0);
        while at < starts.end {
            let (kept, end) = self.list_passing(text, at..starts.end, &mut samples);
            for (covered, &sample) in narrowed.iter_mut().zip(&samples[..kept]) {
                let first = at + sample as usize * self.stride;
                *covered = first..end.min(first + self.stride);
            }
            // All the samples are narrowed before any window is tested, so that no branch waits for
            // a cache miss.
            narrowed[..kept].chunks_mut(LANES).for_each(|some| self.narrow(text, some));
            out.spent += kept as Cost * 4 * WINDOW_TEST;
            for covered in narrowed[..kept].iter().filter(|covered| !covered.is_empty()) {
                out.spent += covered.len() as Cost * WINDOW_TEST;
                for first in covered.clone().step_by(LANES) {
                    for start in
                        set_bits(self.test_windows(text, first..covered.end.min(first + LANES)))
                    {
                        candidates[waiting] = first + start;
                        waiting += 1;
                    }
                    if waiting + LANES > BATCH {
                        let batch = &candidates[..std::mem::take(&mut waiting)];
                        if let Some(stop) = self.trie.report(needles, text, batch, found, out) {
                            return stop;
                        }
                    }
                }
            }
            at = end;
        }
        self.trie.report(needles, text, &candidates[..waiting], found, out).unwrap_or(starts.end)
    }

    /// Samples the front of `starts` until enough samples have passed to share the cost of the next
    /// stage's branches. Lists their numbers, and returns their count and the end of the starts.
    #[inline(always)]
    fn list_passing(
        &self,
        text: &[u8],
        starts: Range<usize>,
        samples: &mut [u32; MAX_PASSING],
    ) -> (usize, usize) {
        let (mut count, mut at) = (0, starts.start);
        for first_sample in (0..MAX_SAMPLES).step_by(LANES) {
            let end = starts.end.min(at + LANES * self.stride);
            let passing = match (self.gram.len > 8, self.gram.is_plain()) {
                (true, true) => self.sample::<true, true>(text, at..end),
                (true, false) => self.sample::<true, false>(text, at..end),
                (false, _) => self.sample::<false, false>(text, at..end),
            };
            count += list_bits::<4>(passing, first_sample, &mut samples[count..count + LANES]);
            at = end;
            if at == starts.end || count + LANES > MAX_PASSING {
                break;
            }
        }
        (count, at)
    }

    /// Tests one sample for every `stride` starts, up to [`LANES`] samples. Returns a bit for each
    /// sample that passes.
    #[inline(never)]
    fn sample<const LONG: bool, const PLAIN: bool>(
        &self,
        text: &[u8],
        starts: Range<usize>,
    ) -> u64 {
        let to_sample = self.offset + self.stride - 1;
        let (first, end) = (starts.start + to_sample, starts.end + to_sample);
        let passes =
            |words| u64::from(self.grams.may_hold(self.gram.quick_hash::<LONG, PLAIN>(words)));
        if first + (LANES - 1) * self.stride >= end.min((text.len() + 1).saturating_sub(MAX_GRAM)) {
            return (first..end)
                .step_by(self.stride)
                .rev()
                .fold(0, |bits, at| 2 * bits + passes(gram::load(text, at)));
        }
        let ahead = (LANES * self.stride).max(2048);
        let mut bits = 0;
        for group in (0..LANES / 4).rev() {
            for lane in (0..4).rev() {
                let at = first + (4 * group + lane) * self.stride;
                if lane == 0 || self.stride > 16 {
                    gram::prefetch(text, at + ahead);
                }
                // SAFETY: the check above leaves sixteen bytes of text from the last sample on.
                bits = 2 * bits + passes(unsafe { gram::load_unchecked(text, at) });
            }
        }
        bits
    }

    /// Leaves of each passing sample's starts those that remain possible. The windows of the
    /// earlier half all contain a gram that those of the later half don't, and the reverse. So two
    /// more tests usually rule out all the starts, or else half of them, and then the rest is
    /// halved again. All the samples take each step together, so that their cache misses overlap.
    #[inline(always)]
    fn narrow(&self, text: &[u8], samples: &mut [Range<usize>]) {
        let passes = |at| self.grams.may_hold(self.gram.any_quick_hash(gram::load(text, at)));
        let is_wide = |starts: &Range<usize>| starts.len() >= self.min_narrowed_starts;
        let mut wide =
            samples.iter().rfold(0, |bits, starts| 2 * bits + u64::from(is_wide(starts)));
        while wide != 0 {
            for sample in set_bits(std::mem::take(&mut wide)) {
                let starts = &mut samples[sample];
                let middle = starts.end - starts.len() / 2;
                let has_earlier = passes(middle - 1 + self.offset);
                let has_later = passes(middle + self.offset + self.stride - 1);
                starts.start = select_unpredictable(has_earlier, starts.start, middle);
                starts.end = select_unpredictable(has_later, starts.end, middle);
                wide |= u64::from((has_earlier != has_later) & is_wide(starts)) << sample;
            }
        }
    }

    /// Returns a bit for each of up to [`LANES`] starts, which is set if its window passes the
    /// Bloom filter.
    #[inline(always)]
    fn test_windows(&self, text: &[u8], starts: Range<usize>) -> u64 {
        starts.rev().fold(0, |bits, start| {
            2 * bits + u64::from(self.windows.may_hold(self.key.hash(text, start)))
        })
    }
}
