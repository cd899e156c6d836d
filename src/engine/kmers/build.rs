//! Builds a table in place.
//!
//! Storing each place straight into its bucket would miss the caches and the TLB three times, and more dearly the longer
//! the reference. So places are first dealt into *partitions*, runs of buckets whose entries fit the cache, and then each
//! partition is put in order. Threads deal a stretch of the reference each, and then order a partition each.

use std::ops::Range;

use super::table::{Bucket, LOAD, Table, bucket_of, tag_of};
use super::workers::{MAX_THREADS, Workers};
use crate::engine::kernel::gram::prefetch;

/// How many entries a partition should have. More partitions than the bound would overflow the TLB.
const PARTITION: usize = 32 << 10;
const MAX_PARTITIONS: usize = 1024;
/// How many places ahead a partition's keys are fetched.
const AHEAD: usize = 32;
const BUCKETS_AHEAD: usize = 4;

/// What a table is to hold: strings of the reference, each known by a number, its *place*.
pub(super) trait Keys: Sync {
    /// The percentages of the whole index's time that go on counting these keys, dealing them and ordering them.
    const PERCENTS: [u64; 3];

    /// About how many there are.
    fn estimate(&self) -> usize;

    /// A number that no place exceeds.
    fn last_place(&self) -> usize;

    /// Visits the hash and the place of each key that begins at one of `positions`, the same each time.
    fn each(&self, positions: Range<usize>, visit: impl FnMut(u64, u32));

    fn prefetch(&self, place: u32);

    fn hash(&self, place: u32) -> u64;

    /// Is given each bucket a little before [`Self::thin`] is, to order it for that and start to fetch what that reads.
    fn prepare(&self, _bucket: &mut [Key]) {}

    /// Moves the keys that a bucket keeps to its front, and returns how many they are.
    fn thin(&self, bucket: &mut [Key]) -> usize;
}

/// The low half of a key's hash, and its place. Keys are ordered by those two, and so by their tags.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key(u64);

impl Key {
    #[inline(always)]
    pub(super) fn hash(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn place(self) -> usize {
        self.0 as u32 as usize
    }
}

pub(super) fn build<K: Keys>(keys: &K, reference_len: usize, workers: &Workers) -> Table {
    let [counting, dealing, ordering] = K::PERCENTS;
    let wanted_partitions = keys.estimate() / PARTITION;
    let partitions = wanted_partitions.next_power_of_two().min(MAX_PARTITIONS);
    let stretches = (wanted_partitions / 4).clamp(1, MAX_THREADS);
    let stretch_len = reference_len.div_ceil(stretches);
    let stretch = |number: usize| {
        let start = reference_len.min(number * stretch_len);
        start..start + stretch_len.min(reference_len - start)
    };

    let counts = workers.run(counting, Vec::from_iter(0..stretches), |number| {
        let mut counts = vec![0; partitions];
        keys.each(stretch(number), |hash, _| counts[bucket_of(partitions, hash)] += 1);
        counts
    });
    let sizes = Vec::from_iter((0..partitions).map(|partition| counts.iter().map(|of| of[partition]).sum::<usize>()));
    let mut entries = vec![0; sizes.iter().sum()];

    let mut shares = Vec::from_iter((0..stretches).map(|number| (number, Vec::with_capacity(partitions))));
    for (partition, entries) in split(&mut entries, sizes.iter().copied()).enumerate() {
        let parts = split(entries, counts.iter().map(|of| of[partition]));
        shares.iter_mut().zip(parts).for_each(|((_, share), part)| share.push(part.iter_mut()));
    }
    workers.run(dealing, shares, |(number, mut share)| {
        keys.each(stretch(number), |hash, place| {
            let unfilled = &mut share[bucket_of(partitions, hash)];
            prefetch(unfilled.as_slice(), 16);
            *unfilled.next().expect("each key has been counted") = place;
        });
    });

    let buckets_in_each = entries.len() / LOAD / partitions + 1;
    let bucket_count = partitions * buckets_in_each;
    let mut buckets = vec![Bucket::default(); bucket_count + 1];
    let place_mask = u32::MAX >> (keys.last_place() as u32 | 1).leading_zeros();
    let tasks = split(&mut entries, sizes.iter().copied()).zip(buckets.chunks_mut(buckets_in_each)).enumerate();
    let kept = workers.run(ordering, tasks.collect(), |(partition, (entries, buckets))| {
        order(keys, entries, buckets, place_mask, |hash| bucket_of(bucket_count, hash) - partition * buckets_in_each)
    });

    // The gaps that thinning has left are closed.
    let (mut from, mut to) = (0, 0);
    for ((size, kept), buckets) in sizes.into_iter().zip(kept).zip(buckets.chunks_mut(buckets_in_each)) {
        if from != to {
            entries.copy_within(from..from + kept, to);
        }
        buckets.iter_mut().for_each(|bucket| bucket.first += to as u32);
        (from, to) = (from + size, to + kept);
    }
    buckets[bucket_count].first = to as u32;
    entries.truncate(to);
    entries.shrink_to_fit();
    Table { buckets, entries, place_mask }
}

fn split(mut entries: &mut [u32], lens: impl Iterator<Item = usize>) -> impl Iterator<Item = &mut [u32]> {
    lens.map(move |len| entries.split_off_mut(..len).expect("the lengths add up to the whole"))
}

/// Tags one partition's entries, puts those that are kept at its front in the order of their buckets, and returns how
/// many they are. The buckets count from the partition's start.
fn order(
    keys: &impl Keys,
    entries: &mut [u32],
    buckets: &mut [Bucket],
    place_mask: u32,
    number_of: impl Fn(u64) -> usize,
) -> usize {
    // This loop does nothing else, so that more of its cache misses overlap.
    let hashes = Vec::from_iter(entries.iter().enumerate().map(|(index, &place)| {
        keys.prefetch(entries.get(index + AHEAD).copied().unwrap_or(0));
        keys.hash(place)
    }));
    for &hash in &hashes {
        let bucket = &mut buckets[number_of(hash)];
        bucket.first += 1;
        bucket.add(hash);
    }
    // Each bucket's count becomes its start, which storing its entries turns into its end.
    let mut total = 0;
    for bucket in buckets.iter_mut() {
        total += std::mem::replace(&mut bucket.first, total);
    }
    let mut ordered = vec![Key::default(); entries.len()];
    for (&place, hash) in entries.iter().zip(hashes) {
        let next = &mut buckets[number_of(hash)].first;
        ordered[*next as usize] = Key(hash << 32 | u64::from(place));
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
        let len = keys.thin(&mut ordered[start..end]);
        for (entry, key) in entries[kept..kept + len].iter_mut().zip(&ordered[start..]) {
            *entry = tag_of(place_mask, key.hash().into()) | key.place() as u32;
        }
        (start, kept) = (end, kept + len);
    }
    kept
}
