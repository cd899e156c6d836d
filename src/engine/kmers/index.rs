//! The positions of the reference's grams, in buckets by their hash: four bytes for each, and under one for its bucket.

use super::grams::Grams;
use crate::engine::kernel::gram::prefetch;

/// The average number of entries in a bucket, which has 16 bytes of its own.
pub(super) const LOAD: usize = 18;
/// A bucket with more entries is *crowded*: it holds a repeat, and is sorted for a binary search.
pub(super) const MAX_UNCROWDED: usize = 64;

pub(super) struct Index {
    pub(super) grams: Grams,
    /// The buckets, and one extra whose `first` marks the end of the last.
    pub(super) buckets: Vec<Bucket>,
    /// A position in the low bits, and in the rest a *tag*: more bits of the hash. Crowded buckets have no tags.
    pub(super) entries: Vec<u32>,
    pub(super) position_mask: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Bucket {
    pub(super) first: u32,
    /// A Bloom filter in which each gram sets one bit of each word. It stops about nine in ten of the grams that are not here.
    filter: [u32; 3],
}

impl Bucket {
    #[inline(always)]
    pub(super) fn add(&mut self, hash: u64) {
        for (word, shift) in self.filter.iter_mut().zip(filter_shifts(hash)) {
            *word |= 1u32.wrapping_shl(shift);
        }
    }

    #[inline(always)]
    fn may_hold(&self, hash: u64) -> bool {
        let words = self.filter.iter().zip(filter_shifts(hash));
        words.fold(1, |all, (word, shift)| all & word.wrapping_shr(shift)) == 1
    }
}

pub(super) enum Entries<'a> {
    Uncrowded(&'a [u32]),
    Crowded(&'a [u32]),
}

impl Index {
    /// Hashes the grams at `first`, `first + stride` and so on, and starts to fetch their buckets.
    #[inline(always)]
    pub(super) fn hash_each(&self, bytes: &[u8], first_and_stride: (usize, usize), hashes: &mut [u64]) {
        let buckets = &self.buckets[..];
        self.grams.hash_each(bytes, first_and_stride, hashes, |hash| {
            prefetch(buckets, bucket_of(buckets, hash));
        });
    }

    #[inline(always)]
    fn bucket_of(&self, hash: u64) -> usize {
        bucket_of(&self.buckets, hash)
    }

    #[inline(always)]
    pub(super) fn tag(&self, hash: u64) -> u32 {
        hash as u32 & !self.position_mask
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, hash: u64) -> bool {
        self.buckets[self.bucket_of(hash)].may_hold(hash)
    }

    /// Writes to `places` the indices of the hashes that pass [`Self::may_hold`], and returns how many there are.
    #[inline(always)]
    pub(super) fn select(&self, hashes: &[u64], places: &mut [u16]) -> usize {
        let (buckets, mut len) = (&self.buckets[..], 0);
        for (place, &hash) in hashes.iter().enumerate() {
            places[len] = place as u16;
            len += usize::from(buckets[bucket_of(buckets, hash)].may_hold(hash));
        }
        len
    }

    #[inline(always)]
    pub(super) fn entries(&self, hash: u64) -> Entries<'_> {
        let number = self.bucket_of(hash);
        let entries = &self.entries[self.buckets[number].first as usize..self.buckets[number + 1].first as usize];
        if entries.len() > MAX_UNCROWDED { Entries::Crowded(entries) } else { Entries::Uncrowded(entries) }
    }

    #[inline(always)]
    pub(super) fn is_crowded(&self, hash: u64) -> bool {
        self.may_hold(hash) && matches!(self.entries(hash), Entries::Crowded(_))
    }

    /// The positions among an uncrowded bucket's entries that may hold the gram.
    #[inline(always)]
    pub(super) fn positions(&self, entries: &[u32], hash: u64) -> impl Iterator<Item = usize> {
        let (tag, mask) = (self.tag(hash), self.position_mask);
        entries.iter().filter(move |&entry| entry ^ tag <= mask).map(move |entry| (entry & mask) as usize)
    }
}

/// The hash's high half picks the bucket, its low 15 bits pick the filter's bits, and those between are the tag.
#[inline(always)]
pub(super) fn bucket_of(buckets: &[Bucket], hash: u64) -> usize {
    (((hash >> 32) * (buckets.len() as u64 - 1)) >> 32) as usize
}

#[inline(always)]
fn filter_shifts(hash: u64) -> [u32; 3] {
    [hash as u32, hash as u32 >> 5, hash as u32 >> 10]
}
