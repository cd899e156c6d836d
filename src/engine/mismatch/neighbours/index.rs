//! The table of the neighbours that share one gate.

use super::entry::{Entry, Summary};
use super::gate::Gate;
use super::seed::Seed;
use crate::engine::approximate::grams::{GramSet, Grams};
use crate::engine::approximate::presence::Presence;
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::gram::prefetch;

/// How many neighbours are listed before any is stored, so that the cache misses of storing them overlap.
const BATCH: usize = 256;
/// Fewer entries than this stay in the cache, and need no summaries.
const MIN_SUMMARISED: usize = 16 << 10;

pub(super) struct Index {
    pub(super) gate: Gate,
    pub(super) seeds: Vec<Seed>,
    pub(super) max_offset: usize,
    /// Set only for an index with no gate, since only such an index is asked about every position.
    pub(super) presence: Option<Presence>,
    pub(super) grams: Grams,
    /// The summary of each gram's entries, indexed by rank. Empty where summaries would not pay.
    pub(super) summaries: Vec<Summary>,
    /// The entries of the gram of rank `r` are `entries[bounds[r]..bounds[r + 1]]`.
    pub(super) bounds: Vec<u32>,
    pub(super) entries: Vec<Entry>,
}

impl Index {
    #[inline(always)]
    pub(super) fn new(targets: &Targets, gram: usize, gate: Gate, seeds: Vec<Seed>) -> Self {
        let mut batches = Batches { targets, gram, seeds: &seeds, next: 0, neighbours: Vec::new(), batch: Vec::new() };
        let mut set = GramSet::new(gram);
        while let Some(batch) = batches.next(false) {
            batch.iter().for_each(|&(key, _)| set.insert(key));
        }
        let grams = Grams::new(set);
        let mut index = Self {
            gate,
            max_offset: seeds.iter().map(|seed| seed.offset.into()).max().unwrap_or(0),
            seeds: Vec::new(),
            presence: gate.is_open().then(|| Presence::new(gram, grams.keys())),
            grams,
            summaries: Vec::new(),
            bounds: Vec::new(),
            entries: Vec::new(),
        };
        let grams = index.grams.len();

        // Rank `r` is counted in `bounds[r + 2]`, so `bounds[r + 1]` sums to its start, which storing moves to its end.
        index.bounds = vec![0; grams + 2];
        while let Some(batch) = batches.next(false) {
            index.replace_keys_with_ranks(batch);
            batch.iter().for_each(|&(rank, _)| index.bounds[rank as usize + 2] += 1);
        }
        let mut total = 0;
        for bound in &mut index.bounds {
            total += *bound;
            *bound = total;
        }
        index.entries = vec![Entry::default(); total as usize];
        while let Some(batch) = batches.next(true) {
            index.replace_keys_with_ranks(batch);
            for (place, _) in batch.iter_mut() {
                let next = &mut index.bounds[*place as usize + 1];
                (*place, *next) = (*next, *next + 1);
                prefetch(&index.entries, *place as usize);
            }
            batch.iter().for_each(|&(place, entry)| index.entries[place as usize] = entry);
        }
        // Summaries rule nothing out where most grams have several entries.
        if (MIN_SUMMARISED..grams * 3 / 2).contains(&index.entries.len()) {
            let ranges = index.bounds.windows(2).map(|pair| pair[0] as usize..pair[1] as usize);
            index.summaries = ranges.map(|range| Summary::of(&index.entries[range])).collect();
        }
        Self { seeds, ..index }
    }

    #[inline(always)]
    fn replace_keys_with_ranks(&self, batch: &mut [(u32, Entry)]) {
        for (key, _) in batch {
            *key = self.grams.rank(*key as usize);
            prefetch(&self.bounds, *key as usize + 1);
        }
    }
}

/// Lists the neighbours of all the seeds, and then starts again. Keeping the list would double the index's memory.
struct Batches<'a> {
    targets: &'a Targets,
    gram: usize,
    seeds: &'a [Seed],
    next: usize,
    neighbours: Vec<(u32, u32)>,
    batch: Vec<(u32, Entry)>,
}

impl Batches<'_> {
    fn next(&mut self, with_entries: bool) -> Option<&mut [(u32, Entry)]> {
        self.batch.clear();
        while self.batch.len() < BATCH && self.next < self.seeds.len() {
            let (seed, most) = (self.seeds[self.next], self.targets.tolerance.differences);
            let target = self.targets.get(seed.needle);
            let entry = if with_entries { Entry::new(self.next, seed, &target, self.gram) } else { Entry::default() };
            seed.neighbours(&target, self.gram, &mut self.neighbours);
            let entries = self.neighbours.iter();
            self.batch.extend(entries.map(|&(key, used)| (key, entry.with_mismatches_left(most - used as usize))));
            self.next += 1;
        }
        if self.batch.is_empty() {
            self.next = 0;
            return None;
        }
        Some(&mut self.batch)
    }
}
