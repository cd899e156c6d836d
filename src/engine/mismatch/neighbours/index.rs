//! The neighbour index of all the seeds that have the same gate.

use super::entry::{EntrySummary, NeighbourEntry};
use super::gate::Gate;
use super::seed::Seed;
use crate::engine::approximate::index::NeighbourIndex;
use crate::engine::approximate::target::Targets;

/// An index with fewer entries than this stays in the cache, so it needs no summaries.
const MIN_SUMMARISED: usize = 16 << 10;

pub(super) struct GatedIndex {
    pub(super) gate: Gate,
    pub(super) seeds: Vec<Seed>,
    /// The greatest offset of any seed in its needle.
    pub(super) max_offset: usize,
    pub(super) neighbours: NeighbourIndex<NeighbourEntry>,
    /// The summary of each neighbour's entries, indexed by its rank. This is empty where summaries
    /// would not save time.
    pub(super) summaries: Vec<EntrySummary>,
}

impl GatedIndex {
    #[inline(always)]
    pub(super) fn new(targets: &Targets, gram: usize, gate: Gate, seeds: Vec<Seed>) -> Self {
        let (most, mut found) = (targets.tolerance.differences, Vec::new());
        let neighbours =
            NeighbourIndex::new(
                gram,
                seeds.len(),
                gate.is_open(),
                |number, with_entries, batch| {
                    let seed = seeds[number];
                    let target = targets.get(seed.needle);
                    let entry = if with_entries {
                        NeighbourEntry::new(number, seed, &target, gram)
                    } else {
                        NeighbourEntry::default()
                    };
                    seed.neighbours(&target, gram, &mut found);
                    batch.extend(found.iter().map(|&(key, used)| {
                        (key, entry.with_mismatches_left(most - used as usize))
                    }));
                },
            );
        let (buckets, mut summaries) = (&neighbours.buckets, Vec::new());
        // A neighbour with several entries has a summary that passes everything, so most must have
        // only one.
        if (MIN_SUMMARISED..buckets.bucket_count() * 3 / 2).contains(&buckets.entries.len()) {
            summaries.extend(
                (0..buckets.bucket_count()).map(|rank| EntrySummary::of(buckets.get(rank))),
            );
        }
        let max_offset = seeds.iter().map(|seed| seed.offset.into()).max().unwrap_or(0);
        Self { gate, seeds, max_offset, neighbours, summaries }
    }
}
