//! The table of the neighbours that share one gate.

use super::gate::Gate;
use super::seed::{CHECKED, Seed};
use crate::engine::gram::prefetch;
use crate::engine::mismatch::target::{Target, Targets};

/// How many neighbours are listed before any is stored, so that the cache misses of storing them overlap.
const BATCH: usize = 256;

pub(super) struct Index {
    pub(super) gate: Gate,
    pub(super) seeds: Vec<Seed>,
    pub(super) max_offset: usize,
    /// A bit for each gram, set if it is a neighbour.
    pub(super) present: Vec<u32>,
    /// For each word of `present`, how many bits are set before it.
    ranks: Vec<u32>,
    /// The entries of the gram of rank `r` are `entries[bounds[r]..bounds[r + 1]]`.
    pub(super) bounds: Vec<u32>,
    pub(super) entries: Vec<Entry>,
}

/// One neighbour of one seed, with enough of the needle to rule most false candidates out.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    /// From the top: 24 bits of the seed's number, 3 of the mismatches left, and 5 of the shift that selects a side.
    fields: u32,
    /// The codes of the letters on that side of the gram.
    codes: u16,
    /// The low bit of each code that is compared.
    compared: u16,
}

impl Entry {
    pub(super) const MAX_SEEDS: usize = 1 << 24;
    const MAX_LEFT: usize = 7;

    /// With the side on which the needle has more single letters.
    fn new(number: usize, seed: Seed, target: &Target, gram: usize) -> Self {
        let positions = seed.positions(gram);
        let side = |first: usize, shift: u32| {
            let mut entry = Self { fields: (number as u32) << 8 | shift, codes: 0, compared: 0 };
            for letter in 0..CHECKED {
                let at = first.wrapping_add(letter);
                if at < target.len() && target.codes(at).is_power_of_two() {
                    entry.codes |= (target.codes(at).trailing_zeros() as u16) << (2 * letter);
                    entry.compared |= 1 << (2 * letter);
                }
            }
            entry
        };
        let (before, after) = (side(positions.start.wrapping_sub(CHECKED), 0), side(positions.end, 16));
        if before.compared.count_ones() > after.compared.count_ones() { before } else { after }
    }

    fn with_mismatches_left(self, left: usize) -> Self {
        let compared = if left > Self::MAX_LEFT { 0 } else { self.compared };
        Self { fields: self.fields | (left.min(Self::MAX_LEFT) as u32) << 5, compared, ..self }
    }

    #[inline(always)]
    pub(super) fn seed(self) -> usize {
        (self.fields >> 8) as usize
    }

    /// `sides` has the codes of the [`CHECKED`] letters before the text's gram, and then of those after it.
    #[inline(always)]
    pub(super) fn passes(self, sides: u32) -> bool {
        let difference = sides.wrapping_shr(self.fields) ^ u32::from(self.codes);
        ((difference | difference >> 1) & u32::from(self.compared)).count_ones() <= self.fields >> 5 & 7
    }
}

impl Index {
    #[inline(always)]
    pub(super) fn new(targets: &Targets, gram: usize, gate: Gate, seeds: Vec<Seed>) -> Self {
        let mut index = Self {
            gate,
            max_offset: seeds.iter().map(|seed| seed.offset.into()).max().unwrap_or(0),
            seeds: Vec::new(),
            present: vec![0; (1 << (2 * gram)) / 32],
            ranks: Vec::new(),
            bounds: Vec::new(),
            entries: Vec::new(),
        };
        let mut batches = Batches { targets, gram, seeds: &seeds, next: 0, neighbours: Vec::new(), batch: Vec::new() };
        while let Some(batch) = batches.next() {
            batch.iter().for_each(|&(key, _)| index.present[key as usize / 32] |= 1 << (key % 32));
        }
        let mut grams = 0;
        index.ranks.reserve_exact(index.present.len());
        for word in &index.present {
            index.ranks.push(grams);
            grams += word.count_ones();
        }

        // A gram's count is kept two places on, and its start then one place on, where storing turns it into its end.
        index.bounds = vec![0; grams as usize + 2];
        while let Some(batch) = batches.next() {
            index.replace_keys_with_ranks(batch);
            batch.iter().for_each(|&(rank, _)| index.bounds[rank as usize + 2] += 1);
        }
        let mut total = 0;
        for bound in &mut index.bounds {
            total += *bound;
            *bound = total;
        }
        index.entries = vec![Entry::default(); total as usize];
        while let Some(batch) = batches.next() {
            index.replace_keys_with_ranks(batch);
            for (place, _) in batch.iter_mut() {
                let next = &mut index.bounds[*place as usize + 1];
                (*place, *next) = (*next, *next + 1);
                prefetch(&index.entries, *place as usize);
            }
            batch.iter().for_each(|&(place, entry)| index.entries[place as usize] = entry);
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
        self.ranks[key / 32] + (self.present[key / 32] & ((1 << (key % 32)) - 1)).count_ones()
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
    fn next(&mut self) -> Option<&mut [(u32, Entry)]> {
        self.batch.clear();
        while self.batch.len() < BATCH && self.next < self.seeds.len() {
            let (seed, most) = (self.seeds[self.next], self.targets.tolerance.mismatches);
            let target = self.targets.get(seed.needle);
            let entry = Entry::new(self.next, seed, &target, self.gram);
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
