//! Places in the reference, in buckets by a hash of what stands there: four bytes for each, and 1⅓ for its bucket.

use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::set_bits;

/// The average number of entries in a bucket, which has 16 bytes of its own.
pub(super) const LOAD: usize = 12;
/// One bucket in 1,500 has more entries than this by chance.
pub(super) const MAX_SCANNED: usize = 2 * LOAD;

pub(super) struct Table {
    /// The buckets, and one extra whose `first` marks the end of the last.
    pub(super) buckets: Vec<Bucket>,
    /// A place in the low bits, and in the rest a *tag*: more bits of the hash.
    pub(super) entries: Vec<u32>,
    pub(super) place_mask: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Bucket {
    pub(super) first: u32,
    /// A Bloom filter in which each hash sets one bit of each word. It stops about 24 in 25 of those that are not here.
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

impl Table {
    #[inline(always)]
    fn bucket_of(&self, hash: u64) -> usize {
        bucket_of(self.buckets.len() - 1, hash)
    }

    #[inline(always)]
    pub(super) fn prefetch_bucket(&self, hash: u64) {
        prefetch(&self.buckets, self.bucket_of(hash));
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, hash: u64) -> bool {
        self.buckets[self.bucket_of(hash)].may_hold(hash)
    }

    /// Writes to `passed` the indices of the hashes that pass [`Self::may_hold`], and returns how many there are.
    #[inline(always)]
    pub(super) fn select(&self, hashes: &[u64], passed: &mut [u16]) -> usize {
        let (buckets, mut len) = (&self.buckets[..], 0);
        for (index, &hash) in hashes.iter().enumerate() {
            passed[len] = index as u16;
            len += usize::from(buckets[bucket_of(buckets.len() - 1, hash)].may_hold(hash));
        }
        len
    }

    /// All the entries of the hash's bucket.
    #[inline(always)]
    pub(super) fn entries(&self, hash: u64) -> &[u32] {
        let number = self.bucket_of(hash);
        &self.entries[self.buckets[number].first as usize..self.buckets[number + 1].first as usize]
    }

    /// The places in the hash's bucket that have its tag. The bucket must have at most [`MAX_SCANNED`] entries.
    #[inline(always)]
    pub(super) fn places(&self, hash: u64) -> impl Iterator<Item = usize> {
        let (number, mask) = (self.bucket_of(hash), self.place_mask);
        let (first, end) = (self.buckets[number].first as usize, self.buckets[number + 1].first as usize);
        let (tag, rest) = (tag_of(mask, hash), &self.entries[first..]);
        let tagged = |entries: &[u32]| {
            entries
                .iter()
                .enumerate()
                .fold(0u32, |bits, (index, entry)| bits | u32::from(entry & !mask == tag) << index)
        };
        // Testing a fixed number of entries takes a few vectors and no branch.
        let bits = match rest.first_chunk::<MAX_SCANNED>() {
            Some(entries) => tagged(entries),
            None => tagged(rest),
        };
        set_bits(u64::from(bits) & ((1 << (end - first)) - 1)).map(move |index| (rest[index] & mask) as usize)
    }
}

/// The hash's high half picks one of `count` buckets, its low 15 bits pick the filter's bits, and those between are the tag.
#[inline(always)]
pub(super) fn bucket_of(count: usize, hash: u64) -> usize {
    (((hash >> 32) * count as u64) >> 32) as usize
}

#[inline(always)]
pub(super) fn tag_of(place_mask: u32, hash: u64) -> u32 {
    hash as u32 & !place_mask
}

#[inline(always)]
fn filter_shifts(hash: u64) -> [u32; 3] {
    [hash as u32, hash as u32 >> 5, hash as u32 >> 10]
}
