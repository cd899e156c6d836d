//! A hash table of positions in the reference. Each entry takes four bytes, plus 1⅓ for its share
//! of a bucket.

use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::set_bits;

/// The average number of entries in a bucket. The bucket itself takes 16 bytes.
pub(super) const LOAD: usize = 12;
/// The most entries that a lookup scans. By chance alone, one bucket in 1,500 has more.
pub(super) const MAX_SCANNED: usize = 2 * LOAD;

pub(super) struct PositionTable {
    /// The buckets, and one extra whose `first` marks the end of the last.
    pub(super) buckets: Vec<Bucket>,
    /// Each entry has its payload in the low bits. The remaining bits are a *tag*, which holds more
    /// bits of the hash.
    pub(super) entries: Vec<u32>,
    pub(super) payload_mask: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Bucket {
    pub(super) first: u32,
    /// A Bloom filter in which each hash sets one bit of each word. It rejects about 24 in 25 of
    /// the hashes that are not in the bucket.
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

impl PositionTable {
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

    /// Writes to `passed` the indices of the hashes that pass [`Self::may_hold`], and returns how
    /// many there are.
    #[inline(always)]
    pub(super) fn select(&self, hashes: &[u64], passed: &mut [u16]) -> usize {
        let (buckets, mut len) = (&self.buckets[..], 0);
        for (index, &hash) in hashes.iter().enumerate() {
            passed[len] = index as u16;
            len += usize::from(buckets[bucket_of(buckets.len() - 1, hash)].may_hold(hash));
        }
        len
    }

    /// Returns all the entries of the bucket for `hash`.
    #[inline(always)]
    pub(super) fn entries(&self, hash: u64) -> &[u32] {
        let number = self.bucket_of(hash);
        &self.entries[self.buckets[number].first as usize..self.buckets[number + 1].first as usize]
    }

    /// Returns the payloads of the entries that have the bucket and the tag of `hash`. The bucket
    /// must have at most [`MAX_SCANNED`] entries.
    #[inline(always)]
    pub(super) fn payloads(&self, hash: u64) -> impl Iterator<Item = usize> {
        let (number, mask) = (self.bucket_of(hash), self.payload_mask);
        let (first, end) =
            (self.buckets[number].first as usize, self.buckets[number + 1].first as usize);
        let (tag, rest) = (tag_of(mask, hash), &self.entries[first..]);
        let tagged = |entries: &[u32]| {
            entries
                .iter()
                .enumerate()
                .fold(0u32, |bits, (index, entry)| bits | u32::from(entry & !mask == tag) << index)
        };
        // Testing a fixed number of entries takes a few vector instructions and no branch.
        let bits = match rest.first_chunk::<MAX_SCANNED>() {
            Some(entries) => tagged(entries),
            None => tagged(rest),
        };
        set_bits(u64::from(bits) & ((1 << (end - first)) - 1))
            .map(move |index| (rest[index] & mask) as usize)
    }
}

/// Returns which of `count` buckets a hash belongs to. That uses its high half. Its low 15 bits
/// select the Bloom filter's bits, and the bits between them supply the tag.
#[inline(always)]
pub(super) fn bucket_of(count: usize, hash: u64) -> usize {
    (((hash >> 32) * count as u64) >> 32) as usize
}

#[inline(always)]
pub(super) fn tag_of(payload_mask: u32, hash: u64) -> u32 {
    hash as u32 & !payload_mask
}

#[inline(always)]
fn filter_shifts(hash: u64) -> [u32; 3] {
    [hash as u32, hash as u32 >> 5, hash as u32 >> 10]
}
