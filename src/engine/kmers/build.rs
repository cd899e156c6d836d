//! Builds a [`PositionTable`] in place.
//!
//! Storing each entry straight into its bucket would miss the caches and the TLB three times, and
//! those misses cost more the longer the reference is. So the entries are first distributed into
//! *partitions*, ranges of buckets whose entries fit in the cache, and then each partition is
//! sorted. Each thread distributes a chunk of the reference at a time, and then sorts a partition
//! at a time.

use std::ops::Range;

use super::table::{Bucket, LOAD, PositionTable, bucket_of, tag_of};
use super::workers::{MAX_THREADS, Workers};
use crate::engine::kernel::gram::prefetch;

/// The intended number of entries in a partition. More than `MAX_PARTITIONS` partitions would
/// overflow the TLB.
const PARTITION: usize = 32 << 10;
const MAX_PARTITIONS: usize = 1024;
/// While a partition is sorted, the reference is prefetched this many entries ahead.
const AHEAD: usize = 32;
const BUCKETS_AHEAD: usize = 4;

/// The *keys* that a table will hold. A key is a substring of the reference, and the table stores a
/// number that locates it, its *payload*.
pub(super) trait KeySource: Sync {
    /// The percentages of the whole index's build time that are spent on counting these keys,
    /// distributing them and sorting them.
    const PERCENTS: [u64; 3];

    /// Estimates the number of keys.
    fn estimate(&self) -> usize;

    /// Returns an upper bound on the payloads.
    fn max_payload(&self) -> usize;

    /// Calls `visit` with the hash and the payload of each key that begins in `positions`. Every
    /// call must give the same keys.
    fn each(&self, positions: Range<usize>, visit: impl FnMut(u64, u32));

    fn prefetch(&self, payload: u32);

    fn hash(&self, payload: u32) -> u64;

    /// This is called for each bucket a little before [`Self::prune`], so that it can sort the
    /// bucket and prefetch what pruning reads.
    fn prepare(&self, _bucket: &mut [HashedKey]) {}

    /// Moves the keys that the table should keep to the front of `bucket`, and returns their
    /// number.
    fn prune(&self, bucket: &mut [HashedKey]) -> usize;
}

/// The low half of a key's hash, followed by its payload. Sorting by this also sorts the keys by
/// their tags.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HashedKey(u64);

impl HashedKey {
    #[inline(always)]
    pub(super) fn hash(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn payload(self) -> usize {
        self.0 as u32 as usize
    }
}

pub(super) fn build<K: KeySource>(
    keys: &K,
    reference_len: usize,
    workers: &Workers,
) -> PositionTable {
    let [counting, distributing, ordering] = K::PERCENTS;
    let wanted_partitions = keys.estimate() / PARTITION;
    let partitions = wanted_partitions.next_power_of_two().min(MAX_PARTITIONS);
    let chunks = (wanted_partitions / 4).clamp(1, MAX_THREADS);
    let chunk_len = reference_len.div_ceil(chunks);
    let chunk = |number: usize| {
        let start = reference_len.min(number * chunk_len);
        start..start + chunk_len.min(reference_len - start)
    };

    let counts = workers.run(counting, Vec::from_iter(0..chunks), |number| {
        let mut counts = vec![0; partitions];
        keys.each(chunk(number), |hash, _| counts[bucket_of(partitions, hash)] += 1);
        counts
    });
    let sizes = Vec::from_iter(
        (0..partitions).map(|partition| counts.iter().map(|of| of[partition]).sum::<usize>()),
    );
    let mut entries = vec![0; sizes.iter().sum()];

    let mut shares =
        Vec::from_iter((0..chunks).map(|number| (number, Vec::with_capacity(partitions))));
    for (partition, entries) in split(&mut entries, sizes.iter().copied()).enumerate() {
        let parts = split(entries, counts.iter().map(|of| of[partition]));
        shares.iter_mut().zip(parts).for_each(|((_, share), part)| share.push(part.iter_mut()));
    }
    workers.run(distributing, shares, |(number, mut share)| {
        keys.each(chunk(number), |hash, payload| {
            let unfilled = &mut share[bucket_of(partitions, hash)];
            prefetch(unfilled.as_slice(), 16);
            *unfilled.next().expect("each key has been counted") = payload;
        });
    });

    let buckets_in_each = entries.len() / LOAD / partitions + 1;
    let bucket_count = partitions * buckets_in_each;
    let mut buckets = vec![Bucket::default(); bucket_count + 1];
    let payload_mask = u32::MAX >> (keys.max_payload() as u32 | 1).leading_zeros();
    let tasks = split(&mut entries, sizes.iter().copied())
        .zip(buckets.chunks_mut(buckets_in_each))
        .enumerate();
    let kept = workers.run(ordering, tasks.collect(), |(partition, (entries, buckets))| {
        order(keys, entries, buckets, payload_mask, |hash| {
            bucket_of(bucket_count, hash) - partition * buckets_in_each
        })
    });

    // Pruning has left unused entries at the end of each partition, so the partitions are moved
    // together.
    let (mut from, mut to) = (0, 0);
    for ((size, kept), buckets) in
        sizes.into_iter().zip(kept).zip(buckets.chunks_mut(buckets_in_each))
    {
        if from != to {
            entries.copy_within(from..from + kept, to);
        }
        buckets.iter_mut().for_each(|bucket| bucket.first += to as u32);
        (from, to) = (from + size, to + kept);
    }
    buckets[bucket_count].first = to as u32;
    entries.truncate(to);
    entries.shrink_to_fit();
    PositionTable { buckets, entries, payload_mask }
}

fn split(
    mut entries: &mut [u32],
    lens: impl Iterator<Item = usize>,
) -> impl Iterator<Item = &mut [u32]> {
    lens.map(move |len| entries.split_off_mut(..len).expect("the lengths add up to the whole"))
}

/// Sorts one partition's entries by bucket, adds their tags, and moves those that survive pruning
/// to the front. Returns their number. Each bucket's `first` is left relative to the partition's
/// start.
fn order(
    keys: &impl KeySource,
    entries: &mut [u32],
    buckets: &mut [Bucket],
    payload_mask: u32,
    number_of: impl Fn(u64) -> usize,
) -> usize {
    // This loop only hashes, so that more of its cache misses overlap.
    let hashes = Vec::from_iter(entries.iter().enumerate().map(|(index, &payload)| {
        keys.prefetch(entries.get(index + AHEAD).copied().unwrap_or(0));
        keys.hash(payload)
    }));
    for &hash in &hashes {
        let bucket = &mut buckets[number_of(hash)];
        bucket.first += 1;
        bucket.add(hash);
    }
    // `first` changes from each bucket's count to its start here. Storing the entries then moves it
    // to the bucket's end.
    let mut total = 0;
    for bucket in buckets.iter_mut() {
        total += std::mem::replace(&mut bucket.first, total);
    }
    let mut ordered = vec![HashedKey::default(); entries.len()];
    for (&payload, hash) in entries.iter().zip(hashes) {
        let next = &mut buckets[number_of(hash)].first;
        ordered[*next as usize] = HashedKey(hash << 32 | u64::from(payload));
        *next += 1;
    }
    let (mut start, mut kept) = (0, 0);
    let (mut unprepared, mut prepared_len) = (0, 0);
    for number in 0..buckets.len() {
        while unprepared < buckets.len().min(number + BUCKETS_AHEAD) {
            let end = buckets[unprepared].first as usize;
            keys.prepare(&mut ordered[prepared_len..end]);
            (unprepared, prepared_len) = (unprepared + 1, end);
        }
        let end = std::mem::replace(&mut buckets[number].first, kept as u32) as usize;
        let len = keys.prune(&mut ordered[start..end]);
        for (entry, key) in entries[kept..kept + len].iter_mut().zip(&ordered[start..]) {
            *entry = tag_of(payload_mask, key.hash().into()) | key.payload() as u32;
        }
        (start, kept) = (end, kept + len);
    }
    kept
}
