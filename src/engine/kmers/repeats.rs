//! The table of repeats. It holds the k-mers whose indexed grams are all crowded, and which
//! therefore no gram can find.
//!
//! A k-mer is hashed by its first letters, as the reference spells them. It is stored once for each
//! pattern, however many copies that pattern has, and each bucket is sorted for binary search.

use std::cmp::Ordering;
use std::ops::Range;

use super::build::{HashedKey, KeySource, build};
use super::grams::{self, KmerGramHasher};
use super::reference::Reference;
use super::sampling::Sampling;
use super::table::{PositionTable, tag_of};
use super::workers::Workers;
use crate::engine::kernel::gram::prefetch;

/// This many recent k-mers are remembered, so that the copies in a tandem repeat are dropped before
/// they take memory.
const RECENT: usize = 2048;

pub(super) struct Repeats {
    heads: KmerGramHasher,
    /// A k-mer's payload in this table is its position in the reference.
    table: PositionTable,
}

impl Repeats {
    /// `crowded` has a bit for each sampled gram of the reference, which is set if that gram is
    /// crowded.
    pub(super) fn new(
        reference: &Reference,
        sampling: Sampling,
        crowded: &[u64],
        enough_patterns: Option<usize>,
        workers: &Workers,
    ) -> Self {
        // T and U differ only in their lowest bit, so that bit is ignored if the reference has U.
        let heads = KmerGramHasher::new(
            reference.k.min(grams::MAX_LEN),
            false,
            u8::from(reference.has_uracil),
        );
        // A DNA pattern and an RNA pattern have different complements, so neither can represent the
        // other, and all are kept.
        let enough_patterns =
            enough_patterns.filter(|_| !reference.has_uracil).unwrap_or(usize::MAX);
        let keys = RepeatedKmers { reference, sampling, heads, crowded, enough_patterns };
        Self { heads, table: build(&keys, reference.bytes().len(), workers) }
    }

    /// Returns the stored positions whose k-mers equal `kmer`, with U treated as T.
    #[inline]
    pub(super) fn find(
        &self,
        reference: &Reference,
        kmer: &[u8],
    ) -> impl ExactSizeIterator<Item = usize> {
        let (hash, mask) = (self.heads.hash(kmer, 0), self.table.payload_mask);
        let order = |entry: &u32| {
            // The tag is the top of the hash's low half, so it usually decides the order without a
            // read of the reference.
            (entry & !mask).cmp(&tag_of(mask, hash)).then_with(|| {
                let theirs = reference.kmer((entry & mask) as usize);
                (self.heads.hash(theirs, 0) as u32)
                    .cmp(&(hash as u32))
                    .then_with(|| reference.order(theirs, kmer))
            })
        };
        let bucket = if self.table.may_hold(hash) { self.table.entries(hash) } else { &[] };
        let rest = &bucket[bucket.partition_point(|entry| order(entry).is_lt())..];
        rest[..rest.partition_point(|entry| order(entry).is_eq())]
            .iter()
            .map(move |entry| (entry & mask) as usize)
    }
}

struct RepeatedKmers<'a> {
    reference: &'a Reference,
    sampling: Sampling,
    heads: KmerGramHasher,
    crowded: &'a [u64],
    enough_patterns: usize,
}

impl RepeatedKmers<'_> {
    /// Returns the first of the sampled grams `payloads` whose bit in `crowded` equals
    /// `is_crowded`, or the end of the range if there is none.
    fn first_of(&self, payloads: Range<usize>, is_crowded: bool) -> usize {
        let mut payload = payloads.start;
        while payload < payloads.end {
            let word = self.crowded[payload / 64];
            match (if is_crowded { word } else { !word }) >> (payload % 64) {
                0 => payload = (payload | 63) + 1,
                bits => return payloads.end.min(payload + bits.trailing_zeros() as usize),
            }
        }
        payloads.end
    }

    /// Returns the ranges of `starts` whose k-mers contain only crowded grams. A k-mer must fit in
    /// the reference at each of `starts`.
    fn runs(&self, starts: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (step, last_gram) = (self.sampling.step, self.reference.k - self.sampling.grams.len);
        let mut payloads = starts.start.div_ceil(step)..(starts.end + last_gram).div_ceil(step);
        std::iter::from_fn(move || {
            let first = Some(self.first_of(payloads.clone(), true))
                .filter(|&first| first < payloads.end)?;
            payloads.start = self.first_of(first..payloads.end, false);
            // These k-mers lie between the uncrowded gram before this run and the one after it.
            let start = (first * step).saturating_sub(step - 1).max(starts.start);
            Some(start..(payloads.start * step).saturating_sub(last_gram).min(starts.end))
        })
    }
}

impl KeySource for RepeatedKmers<'_> {
    const PERCENTS: [u64; 3] = [4, 6, 15];

    fn estimate(&self) -> usize {
        self.crowded.iter().map(|word| word.count_ones() as usize).sum::<usize>()
            * self.sampling.step
    }

    fn max_payload(&self) -> usize {
        self.reference.bytes().len()
    }

    #[inline(always)]
    fn each(&self, positions: Range<usize>, mut visit: impl FnMut(u64, u32)) {
        let (reference, bytes, k) = (self.reference, self.reference.bytes(), self.reference.k);
        let mut recent = [(0, u32::MAX); RECENT];
        for pattern in reference.patterns_in(positions.clone()) {
            let starts = positions.start.max(pattern.start)..positions.end.min(pattern.end + 1 - k);
            for run in self.runs(starts) {
                // If the previous k-mer is a copy of the one `period` letters earlier, comparing
                // one letter tells whether the next is too.
                let mut period = None;
                for position in run {
                    if period.is_some_and(|period| {
                        bytes[position + k - 1] == bytes[position + k - 1 - period]
                    }) {
                        continue;
                    }
                    let hash = self.heads.hash(bytes, position);
                    let check = (hash >> 32) as u32;
                    let slot = &mut recent[hash as usize % RECENT];
                    let (earlier_check, earlier) =
                        std::mem::replace(slot, (check, position as u32));
                    let is_copy = earlier_check == check
                        && (pattern.start..position).contains(&(earlier as usize))
                        && reference.kmer(earlier as usize) == reference.kmer(position);
                    period = is_copy.then(|| position - earlier as usize);
                    if !is_copy {
                        visit(hash, position as u32);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn prefetch(&self, position: u32) {
        prefetch(self.reference.bytes(), position as usize);
        prefetch(self.reference.bytes(), position as usize + self.heads.len - 1);
    }

    #[inline(always)]
    fn hash(&self, position: u32) -> u64 {
        self.heads.hash(self.reference.bytes(), position as usize)
    }

    /// Sorts the bucket by hash, and prefetches the k-mers that share a hash, because only those
    /// have their letters compared.
    fn prepare(&self, bucket: &mut [HashedKey]) {
        bucket.sort_unstable();
        let alike = bucket.chunk_by(|a, b| a.hash() == b.hash()).filter(|alike| alike.len() > 1);
        alike.flatten().take(256).for_each(|key| self.prefetch(key.payload() as u32));
    }

    /// Sorts the keys of each hash by their letters and then their positions, and keeps one copy of
    /// each k-mer for each pattern.
    fn prune(&self, bucket: &mut [HashedKey]) -> usize {
        let reference = self.reference;
        let kmer = |key: &HashedKey| reference.kmer(key.payload());
        for alike in
            bucket.chunk_by_mut(|a, b| a.hash() == b.hash()).filter(|alike| alike.len() > 1)
        {
            let by_spelling = |a: &HashedKey, b: &HashedKey| {
                if reference.has_uracil { kmer(a).cmp(kmer(b)) } else { Ordering::Equal }
            };
            alike.sort_unstable_by(|a, b| {
                reference.order(kmer(a), kmer(b)).then_with(|| by_spelling(a, b)).then(a.cmp(b))
            });
        }
        let mut kept = bucket.len().min(1);
        // This counts the patterns that have been kept for the current k-mer.
        let mut patterns = 1;
        for index in 1..bucket.len() {
            let (last, key) = (bucket[kept - 1], bucket[index]);
            if last.hash() != key.hash() || kmer(&last) != kmer(&key) {
                patterns = 0;
            } else if patterns >= self.enough_patterns
                || key.payload() < reference.pattern_at(last.payload()).1.end
            {
                continue;
            }
            bucket[kept] = key;
            (kept, patterns) = (kept + 1, patterns + 1);
        }
        kept
    }
}
