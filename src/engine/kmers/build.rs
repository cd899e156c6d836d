//! Builds the index in place.
//!
//! Storing each position straight into its bucket would miss the caches and the TLB three times for each letter, and
//! more dearly the longer the reference. So positions are first dealt into *partitions*, runs of buckets whose entries
//! fit the cache, and then each partition is put in order.

use super::grams::Grams;
use super::index::{Bucket, Index, LOAD, MAX_UNCROWDED, bucket_of};
use super::reference::Reference;
use super::repeats;
use crate::engine::kernel::gram::prefetch;

/// How many entries a partition should have. The number of partitions is bounded: more would overflow the TLB, and with
/// fewer the copy of one partition would be a large part of the memory.
const PARTITION: usize = 256 << 10;
const MIN_PARTITIONS: usize = 256;
const MAX_PARTITIONS: usize = 1024;
/// How many grams of the reference are hashed at a time.
const BATCH: usize = 512;
/// How many positions ahead a partition's grams are fetched.
const AHEAD: usize = 16;

#[inline(always)]
pub(super) fn build(reference: &Reference) -> Index {
    let (grams, bytes) = (Grams::new(reference), reference.bytes());
    let count = reference.patterns().map(|pattern| pattern.len() - grams.len + 1).sum::<usize>();
    let partitions = (count / PARTITION).next_power_of_two().clamp(MIN_PARTITIONS, MAX_PARTITIONS);
    let buckets_in_each = count / LOAD / partitions + 1;
    let shift = 64 - partitions.ilog2();
    let partition_of = |hash: u64| (hash >> shift) as usize % MAX_PARTITIONS;
    let mut index = Index {
        grams,
        buckets: vec![Bucket::default(); partitions * buckets_in_each + 1],
        entries: vec![0; count],
        position_mask: u32::MAX >> (bytes.len() as u32 | 1).leading_zeros(),
    };

    let mut sizes = [0; MAX_PARTITIONS];
    for_each_gram(reference, grams, |hash, _| sizes[partition_of(hash)] += 1);
    let (mut next, mut total) = ([0; MAX_PARTITIONS], 0);
    for (next, size) in next.iter_mut().zip(sizes) {
        (*next, total) = (total, total + size);
    }
    let entries = &mut index.entries[..];
    for_each_gram(reference, grams, |hash, position| {
        let next = &mut next[partition_of(hash)];
        entries[*next] = position;
        *next += 1;
        prefetch(entries, *next + 16);
    });

    // A partition that holds a long repeat is too large to copy, and is filled from the reference afterwards.
    let largest = 2 * count / partitions + 64;
    let mut hashes = Vec::with_capacity(largest);
    let mut positions = Vec::with_capacity(largest);
    let mut end = 0;
    for (partition, &size) in sizes[..partitions].iter().enumerate() {
        for chunk in index.entries[end..end + size].chunks(largest) {
            hashes.clear();
            for (place, &position) in chunk.iter().enumerate() {
                let later = chunk.get(place + AHEAD).map_or(0, |&later| later as usize);
                prefetch(bytes, later);
                prefetch(bytes, later + grams.len - 1);
                hashes.push(grams.hash(bytes, position as usize));
            }
            for &hash in &hashes {
                let number = bucket_of(&index.buckets, hash);
                index.buckets[number].first += 1;
                index.buckets[number].add(hash);
            }
        }
        // Each bucket's count becomes its end, which storing its entries turns into its start.
        for bucket in &mut index.buckets[partition * buckets_in_each..][..buckets_in_each] {
            end += bucket.first as usize;
            bucket.first = end as u32;
        }
        if size <= largest {
            index.entries[end - size..end].clone_into(&mut positions);
            hashes.iter().zip(&positions).for_each(|(&hash, &position)| store(&mut index, hash, position));
        }
    }
    index.buckets[partitions * buckets_in_each].first = count as u32;
    if sizes.iter().any(|&size| size > largest) {
        for_each_gram(reference, grams, |hash, position| {
            if sizes[partition_of(hash)] > largest {
                store(&mut index, hash, position);
            }
        });
    }
    sort_crowded(&mut index, reference);
    index
}

/// Visits the hash and the position of each gram, in ascending order.
#[inline(always)]
fn for_each_gram(reference: &Reference, grams: Grams, mut visit: impl FnMut(u64, u32)) {
    let mut hashes = [0; BATCH];
    for pattern in reference.patterns() {
        let end = pattern.end + 1 - grams.len;
        for first in (pattern.start..end).step_by(BATCH) {
            let hashes = &mut hashes[..BATCH.min(end - first)];
            grams.hash_each(reference.bytes(), (first, 1), hashes, |_| {});
            hashes.iter().zip(first as u32..).for_each(|(&hash, position)| visit(hash, position));
        }
    }
}

#[inline(always)]
fn store(index: &mut Index, hash: u64, position: u32) {
    let (number, tag) = (bucket_of(&index.buckets, hash), index.tag(hash));
    let first = &mut index.buckets[number].first;
    *first -= 1;
    index.entries[*first as usize] = tag | position;
}

fn sort_crowded(index: &mut Index, reference: &Reference) {
    for pair in index.buckets.windows(2) {
        let entries = &mut index.entries[pair[0].first as usize..pair[1].first as usize];
        if entries.len() > MAX_UNCROWDED {
            entries.iter_mut().for_each(|entry| *entry &= index.position_mask);
            // A bucket fills from its end, so reversing it puts the positions in ascending order.
            entries.reverse();
            repeats::sort(reference, entries);
        }
    }
}
