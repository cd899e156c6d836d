//! The k-mers whose indexed grams are all crowded, and which no gram can therefore find.
//!
//! They have a table of their own, by the hash of their first letters as the reference spells them. It keeps each k-mer
//! once for each pattern, however many copies there are, and its buckets are sorted for a binary search.

use std::cmp::Ordering;
use std::ops::Range;

use super::build::{Key, Keys, build};
use super::grams::{self, Grams};
use super::reference::Reference;
use super::sampling::Sampling;
use super::table::{Table, tag_of};
use super::workers::Workers;
use crate::engine::kernel::gram::prefetch;

/// How many recent k-mers are remembered, so that the copies in a tandem repeat are dropped before they take memory.
const RECENT: usize = 2048;

pub(super) struct Repeats {
    heads: Grams,
    /// A k-mer's place is its position.
    table: Table,
}

impl Repeats {
    /// `crowded` has a bit for each step of the reference, which is set if the gram there is crowded.
    pub(super) fn new(
        reference: &Reference,
        sampling: Sampling,
        crowded: &[u64],
        enough_patterns: Option<usize>,
        workers: &Workers,
    ) -> Self {
        // T and U differ in their lowest bit.
        let heads = Grams::new(reference.k.min(grams::MAX_LEN), false, u8::from(reference.has_uracil));
        // Among patterns of DNA and of RNA, one cannot stand for another: their complements differ.
        let enough_patterns = enough_patterns.filter(|_| !reference.has_uracil).unwrap_or(usize::MAX);
        let keys = RepeatedKmers { reference, sampling, heads, crowded, enough_patterns };
        Self { heads, table: build(&keys, reference.bytes().len(), workers) }
    }

    /// The positions whose k-mers are `kmer`, but for U in place of T.
    #[inline]
    pub(super) fn find(&self, reference: &Reference, kmer: &[u8]) -> impl ExactSizeIterator<Item = usize> {
        let (hash, mask) = (self.heads.hash(kmer, 0), self.table.place_mask);
        let order = |entry: &u32| {
            // The tag is the top of the hash's low half, and mostly decides without a look at the reference.
            (entry & !mask).cmp(&tag_of(mask, hash)).then_with(|| {
                let theirs = reference.kmer((entry & mask) as usize);
                (self.heads.hash(theirs, 0) as u32).cmp(&(hash as u32)).then_with(|| reference.order(theirs, kmer))
            })
        };
        let bucket = if self.table.may_hold(hash) { self.table.entries(hash) } else { &[] };
        let rest = &bucket[bucket.partition_point(|entry| order(entry).is_lt())..];
        rest[..rest.partition_point(|entry| order(entry).is_eq())].iter().map(move |entry| (entry & mask) as usize)
    }
}

struct RepeatedKmers<'a> {
    reference: &'a Reference,
    sampling: Sampling,
    heads: Grams,
    crowded: &'a [u64],
    enough_patterns: usize,
}

impl RepeatedKmers<'_> {
    /// The first of `places` whose gram is crowded, or is not. Their end if there is none.
    fn first_of(&self, places: Range<usize>, is_crowded: bool) -> usize {
        let mut place = places.start;
        while place < places.end {
            let word = self.crowded[place / 64];
            match (if is_crowded { word } else { !word }) >> (place % 64) {
                0 => place = (place | 63) + 1,
                bits => return places.end.min(place + bits.trailing_zeros() as usize),
            }
        }
        places.end
    }

    /// The runs of `starts` whose k-mers hold only crowded grams. A k-mer must fit the reference at each of `starts`.
    fn runs(&self, starts: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (step, last_gram) = (self.sampling.step, self.reference.k - self.sampling.grams.len);
        let mut places = starts.start.div_ceil(step)..(starts.end + last_gram).div_ceil(step);
        std::iter::from_fn(move || {
            let first = Some(self.first_of(places.clone(), true)).filter(|&first| first < places.end)?;
            places.start = self.first_of(first..places.end, false);
            // These k-mers lie between the two uncrowded grams on either side.
            let start = (first * step).saturating_sub(step - 1).max(starts.start);
            Some(start..(places.start * step).saturating_sub(last_gram).min(starts.end))
        })
    }
}

impl Keys for RepeatedKmers<'_> {
    const PERCENTS: [u64; 3] = [4, 6, 15];

    fn estimate(&self) -> usize {
        self.crowded.iter().map(|word| word.count_ones() as usize).sum::<usize>() * self.sampling.step
    }

    fn last_place(&self) -> usize {
        self.reference.bytes().len()
    }

    #[inline(always)]
    fn each(&self, positions: Range<usize>, mut visit: impl FnMut(u64, u32)) {
        let (reference, bytes, k) = (self.reference, self.reference.bytes(), self.reference.k);
        let mut recent = [(0, u32::MAX); RECENT];
        for pattern in reference.patterns_in(positions.clone()) {
            let starts = positions.start.max(pattern.start)..positions.end.min(pattern.end + 1 - k);
            for run in self.runs(starts) {
                // If the last k-mer also stands this far back in its pattern, one letter tells whether the next does.
                let mut period = None;
                for position in run {
                    if period.is_some_and(|period| bytes[position + k - 1] == bytes[position + k - 1 - period]) {
                        continue;
                    }
                    let hash = self.heads.hash(bytes, position);
                    let check = (hash >> 32) as u32;
                    let slot = &mut recent[hash as usize % RECENT];
                    let (earlier_check, earlier) = std::mem::replace(slot, (check, position as u32));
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

    /// Sorts by hash. Only the keys that share one will have their letters read.
    fn prepare(&self, bucket: &mut [Key]) {
        bucket.sort_unstable();
        let alike = bucket.chunk_by(|a, b| a.hash() == b.hash()).filter(|alike| alike.len() > 1);
        alike.flatten().take(256).for_each(|key| self.prefetch(key.place() as u32));
    }

    /// Sorts the keys of one hash by letters, and then by position.
    fn thin(&self, bucket: &mut [Key]) -> usize {
        let reference = self.reference;
        let kmer = |key: &Key| reference.kmer(key.place());
        for alike in bucket.chunk_by_mut(|a, b| a.hash() == b.hash()).filter(|alike| alike.len() > 1) {
            let by_spelling =
                |a: &Key, b: &Key| if reference.has_uracil { kmer(a).cmp(kmer(b)) } else { Ordering::Equal };
            alike.sort_unstable_by(|a, b| {
                reference.order(kmer(a), kmer(b)).then_with(|| by_spelling(a, b)).then(a.cmp(b))
            });
        }
        let mut kept = bucket.len().min(1);
        // How many patterns have been kept for the current k-mer.
        let mut patterns = 1;
        for index in 1..bucket.len() {
            let (last, key) = (bucket[kept - 1], bucket[index]);
            if last.hash() != key.hash() || kmer(&last) != kmer(&key) {
                patterns = 0;
            } else if patterns >= self.enough_patterns || key.place() < reference.pattern_at(last.place()).1.end {
                continue;
            }
            bucket[kept] = key;
            (kept, patterns) = (kept + 1, patterns + 1);
        }
        kept
    }
}
