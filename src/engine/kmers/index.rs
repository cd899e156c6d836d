//! The positions of the reference's grams, in buckets by their hash: four bytes for each, and under one for its bucket.

use super::grams::Grams;
use super::reference::Reference;
use super::repeats;
use crate::engine::gram::prefetch;

/// The average number of entries in a bucket, which has 16 bytes of its own.
const LOAD: usize = 17;
/// A bucket with more entries is *crowded*: it holds a repeat, and is sorted for [`repeats::find`].
const MAX_UNCROWDED: usize = 64;
/// How many grams are hashed before any is stored, so that the cache misses of storing them overlap.
const BATCH: usize = 512;

pub(super) struct Index {
    pub(super) grams: Grams,
    /// One more than there are, to end the last.
    buckets: Vec<Bucket>,
    /// A position in the low bits, and in the rest a *tag*: more bits of the hash. Crowded buckets have no tags.
    entries: Vec<u32>,
    position_mask: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Bucket {
    first: u32,
    /// A Bloom filter in which each gram sets one bit of each word. It stops 14 in 15 of the grams that are not here.
    filter: [u32; 3],
}

impl Bucket {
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
    #[inline(always)]
    pub(super) fn new(reference: &Reference) -> Self {
        let grams = Grams::new(reference);
        let count = reference.patterns().map(|pattern| pattern.len() - grams.len + 1).sum::<usize>();
        let position_mask = u32::MAX >> (reference.bytes().len() as u32 | 1).leading_zeros();
        let mut index =
            Self { grams, buckets: vec![Bucket::default(); count / LOAD + 2], entries: Vec::new(), position_mask };

        let mut hashes = [0; BATCH];
        for (first, len) in batches(reference, grams) {
            index.hash_each(reference.bytes(), (first, 1), &mut hashes[..len]);
            for &hash in &hashes[..len] {
                let number = index.bucket_of(hash);
                let bucket = &mut index.buckets[number];
                bucket.first += 1;
                for (word, shift) in bucket.filter.iter_mut().zip(filter_shifts(hash)) {
                    *word |= 1u32.wrapping_shl(shift);
                }
            }
        }
        // Each bucket's start is kept in the next bucket, where storing its entries turns it into its end.
        let (mut start, mut last_count) = (0, 0);
        for bucket in &mut index.buckets {
            (bucket.first, start, last_count) = (start, start + last_count, bucket.first);
        }

        index.entries = vec![0; count];
        let mut places = [0; BATCH];
        for (first, len) in batches(reference, grams) {
            index.hash_each(reference.bytes(), (first, 1), &mut hashes[..len]);
            for (&hash, place) in hashes[..len].iter().zip(&mut places) {
                let number = index.bucket_of(hash);
                let next = &mut index.buckets[number + 1].first;
                (*place, *next) = (*next as usize, *next + 1);
                prefetch(&index.entries, *place);
            }
            for ((&hash, &place), position) in hashes[..len].iter().zip(&places).zip(first as u32..) {
                index.entries[place] = index.tag(hash) | position;
            }
        }
        index.sort_crowded(reference);
        index
    }

    fn sort_crowded(&mut self, reference: &Reference) {
        for pair in self.buckets.windows(2) {
            let entries = &mut self.entries[pair[0].first as usize..pair[1].first as usize];
            if entries.len() > MAX_UNCROWDED {
                entries.iter_mut().for_each(|entry| *entry &= self.position_mask);
                repeats::sort(reference, entries);
            }
        }
    }

    /// Hashes the grams at `first`, `first + stride` and so on, and starts to fetch their buckets.
    #[inline(always)]
    pub(super) fn hash_each(&self, bytes: &[u8], first_and_stride: (usize, usize), hashes: &mut [u64]) {
        let buckets = &self.buckets[..];
        self.grams.hash_each(bytes, first_and_stride, hashes, |hash, place| {
            *place = hash;
            prefetch(buckets, bucket_of(buckets, hash));
        });
    }

    #[inline(always)]
    fn bucket_of(&self, hash: u64) -> usize {
        bucket_of(&self.buckets, hash)
    }

    #[inline(always)]
    fn tag(&self, hash: u64) -> u32 {
        hash as u32 & !self.position_mask
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, hash: u64) -> bool {
        self.buckets[self.bucket_of(hash)].may_hold(hash)
    }

    /// Lists the places of the hashes that [`Self::may_hold`] passes, and returns how many they are.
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

    /// The positions among an uncrowded bucket's entries that may hold the gram.
    #[inline(always)]
    pub(super) fn positions(&self, entries: &[u32], hash: u64) -> impl Iterator<Item = usize> {
        let (tag, mask) = (self.tag(hash), self.position_mask);
        entries.iter().filter(move |&entry| entry ^ tag <= mask).map(move |entry| (entry & mask) as usize)
    }
}

/// The hash's high half picks the bucket, its low 15 bits the filter's, and those between are left for the tag.
#[inline(always)]
fn bucket_of(buckets: &[Bucket], hash: u64) -> usize {
    (((hash >> 32) * (buckets.len() as u64 - 1)) >> 32) as usize
}

#[inline(always)]
fn filter_shifts(hash: u64) -> [u32; 3] {
    [hash as u32, hash as u32 >> 5, hash as u32 >> 10]
}

/// The first position and the length of each batch of grams, in ascending order.
fn batches(reference: &Reference, grams: Grams) -> impl Iterator<Item = (usize, usize)> {
    reference.patterns().flat_map(move |pattern| {
        let end = pattern.end + 1 - grams.len;
        (pattern.start..end).step_by(BATCH).map(move |first| (first, BATCH.min(end - first)))
    })
}
