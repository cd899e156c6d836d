//! The table of the neighbours that share one gate.

use super::entry::{Entry, Summary};
use super::gate::Gate;
use super::presence::Presence;
use super::seed::Seed;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::set_bits;
use crate::engine::mismatch::target::Targets;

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
    /// A bit for each gram, set if it is a neighbour. Its *rank* is the number of bits set before it.
    words: Vec<u64>,
    /// The rank of the first gram of each word.
    ranks: Vec<u32>,
    /// The summary of each gram's entries, indexed by rank. Empty where summaries would not pay.
    pub(super) summaries: Vec<Summary>,
    /// The entries of the gram of rank `r` are `entries[bounds[r]..bounds[r + 1]]`.
    pub(super) bounds: Vec<u32>,
    pub(super) entries: Vec<Entry>,
}

impl Index {
    #[inline(always)]
    pub(super) fn new(targets: &Targets, gram: usize, gate: Gate, seeds: Vec<Seed>) -> Self {
        let mut index = Self {
            gate,
            max_offset: seeds.iter().map(|seed| seed.offset.into()).max().unwrap_or(0),
            seeds: Vec::new(),
            presence: None,
            words: vec![0; (1 << (2 * gram)) / 64],
            ranks: Vec::new(),
            summaries: Vec::new(),
            bounds: Vec::new(),
            entries: Vec::new(),
        };
        let mut batches = Batches { targets, gram, seeds: &seeds, next: 0, neighbours: Vec::new(), batch: Vec::new() };
        while let Some(batch) = batches.next(false) {
            batch.iter().for_each(|&(key, _)| index.words[key as usize / 64] |= 1 << (key % 64));
        }
        let mut grams = 0;
        index.ranks.reserve_exact(index.words.len());
        for bits in &index.words {
            index.ranks.push(grams);
            grams += bits.count_ones();
        }
        let words = index.words.iter().enumerate();
        let keys = words.flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit));
        index.presence = gate.is_open().then(|| Presence::new(gram, keys));

        // Rank `r` is counted in `bounds[r + 2]`, so `bounds[r + 1]` sums to its start, which storing moves to its end.
        index.bounds = vec![0; grams as usize + 2];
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
        if (MIN_SUMMARISED..grams as usize * 3 / 2).contains(&index.entries.len()) {
            let ranges = index.bounds.windows(2).map(|pair| pair[0] as usize..pair[1] as usize);
            index.summaries = ranges.map(|range| Summary::of(&index.entries[range])).collect();
        }
        Self { seeds, ..index }
    }

    #[inline(always)]
    fn replace_keys_with_ranks(&self, batch: &mut [(u32, Entry)]) {
        for (key, _) in batch {
            *key = self.rank(*key as usize);
            prefetch(&self.bounds, *key as usize + 1);
        }
    }

    /// How many neighbours are less than this gram.
    #[inline(always)]
    pub(super) fn rank(&self, key: usize) -> u32 {
        self.ranks[key / 64] + (self.words[key / 64] & ((1 << (key % 64)) - 1)).count_ones()
    }

    #[inline(always)]
    pub(super) fn holds(&self, key: usize) -> bool {
        self.words[key / 64] >> (key % 64) & 1 == 1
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
            let (seed, most) = (self.seeds[self.next], self.targets.tolerance.mismatches);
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
