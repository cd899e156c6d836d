//! The index of the neighbourhood filters.
//!
//! A *seed* is a gram of a needle that is allowed a few differences, and its *neighbours* are all
//! the grams within that allowance. The index maps each neighbour to the seeds that have it, so the
//! text's grams need only exact lookups. A gram's *key* is its two-bit codes, with the first letter
//! in the lowest bits.

use std::ops::Range;

use fearless_simd::Simd;

use super::code::PackedCodes;
use super::presence::{MAX_POSITIONS, Presence};
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::{list_bits, set_bits};

/// How many grams go through each stage of building or searching together, so that their cache
/// misses overlap.
pub(crate) const BATCH: usize = 256;
/// The length of an array for a batch of positions. One step can add [`MAX_POSITIONS`] to a batch
/// that is nearly full, and [`list_bits`] writes a little past the positions that it returns.
pub(crate) const BATCH_ROOM: usize = BATCH + MAX_POSITIONS + 8;

/// Divides `differences` among `count` seeds that don't overlap, and returns their allowances, the
/// greatest first.
///
/// To exceed every allowance, a match would need each allowance plus one, and those add up to
/// `differences + 1`.
pub(crate) fn allowances(differences: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |index| {
        (differences + 1) / count + usize::from(index < (differences + 1) % count) - 1
    })
}

/// Maps each neighbour to an entry `E` for each seed that has it.
pub(crate) struct NeighbourIndex<E> {
    gram: usize,
    /// A bit for each key, which is set if that gram is a neighbour.
    keys: Vec<u64>,
    /// For each word of `keys`, the number of set bits before it.
    ranks: Vec<u32>,
    /// The same set as `keys`, in a form that is faster when every position of the text is tested.
    presence: Option<Presence>,
    /// The entries of each neighbour, in the bucket of its [`rank`](Self::rank).
    pub(crate) buckets: Buckets<E>,
}

impl<E: Copy + Default> NeighbourIndex<E> {
    /// Indexes seeds `0..seed_count`. Only an index that `tests_every_position` supports
    /// [`Self::select`].
    ///
    /// `list(seed, with_entries, batch)` must append the key and the entry of each of the seed's
    /// neighbours to `batch`. It is called three times for each seed, because storing its results
    /// would double the index's memory. The entries are read only if `with_entries` is set.
    #[inline(always)]
    pub(crate) fn new(
        gram: usize,
        seed_count: usize,
        tests_every_position: bool,
        list: impl FnMut(usize, bool, &mut Vec<(u32, E)>),
    ) -> Self {
        let mut batches = NeighbourBatches { list, seed_count, next_seed: 0, batch: Vec::new() };
        let mut keys = vec![0u64; (1 << (2 * gram)) / 64];
        while let Some(batch) = batches.next(false) {
            batch.iter().for_each(|&(key, _)| keys[key as usize / 64] |= 1 << (key % 64));
        }
        let (mut ranks, mut neighbours) = (Vec::with_capacity(keys.len()), 0);
        for bits in &keys {
            ranks.push(neighbours);
            neighbours += bits.count_ones();
        }
        let all = keys
            .iter()
            .enumerate()
            .flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit));
        let presence = tests_every_position.then(|| Presence::new(gram, all));
        let mut index =
            Self { gram, keys, ranks, presence, buckets: Buckets::empty(neighbours as usize) };
        while let Some(batch) = batches.next(false) {
            index.replace_keys_with_ranks(batch);
            batch.iter().for_each(|&(rank, _)| index.buckets.count(rank as usize));
        }
        index.buckets.allocate(E::default());
        while let Some(batch) = batches.next(true) {
            index.replace_keys_with_ranks(batch);
            for (rank_then_slot, _) in batch.iter_mut() {
                *rank_then_slot = index.buckets.take_slot(*rank_then_slot as usize);
                prefetch(&index.buckets.entries, *rank_then_slot as usize);
            }
            batch.iter().for_each(|&(slot, entry)| index.buckets.entries[slot as usize] = entry);
        }
        index
    }

    #[inline(always)]
    fn replace_keys_with_ranks(&self, batch: &mut [(u32, E)]) {
        for (key, _) in batch {
            *key = self.rank(*key as usize);
            prefetch(&self.buckets.bounds, *key as usize + 1);
        }
    }

    /// Returns the key of the gram at position `at` of the packed text.
    #[inline(always)]
    pub(crate) fn key_at(&self, packed: &PackedCodes, at: usize) -> usize {
        packed.from(at, 0) as usize & ((1 << (2 * self.gram)) - 1)
    }

    #[inline(always)]
    pub(crate) fn contains(&self, key: usize) -> bool {
        self.keys[key / 64] >> (key % 64) & 1 == 1
    }

    /// Returns how many neighbours have a smaller key, which numbers the neighbours without gaps.
    #[inline(always)]
    pub(crate) fn rank(&self, key: usize) -> u32 {
        self.ranks[key / 64] + (self.keys[key / 64] & ((1 << (key % 64)) - 1)).count_ones()
    }

    /// Takes positions from the front of `unsearched` until about [`BATCH`] of their grams are
    /// neighbours. Writes those positions to `positions`, and returns their number. `packed` holds
    /// `text`, and `unsearched` must begin at 0 in the first call.
    #[inline(always)]
    pub(crate) fn select(
        &self,
        simd: impl Simd,
        (text, packed): (&[u8], &PackedCodes),
        unsearched: &mut Range<usize>,
        positions: &mut [u32; BATCH_ROOM],
    ) -> usize {
        let presence = self.presence.as_ref().expect("the index was built to test every position");
        // The vector test takes 64 positions whose grams lie wholly in the text. The last positions
        // are tested one by one.
        let vector_end = unsearched.end.min((text.len() + 1).saturating_sub(self.gram)) / 64 * 64;
        let (mut at, mut len, mut words) = (unsearched.start, 0, [0; MAX_POSITIONS / 64]);
        while len < BATCH && at < vector_end {
            let words = &mut words[..(vector_end - at).min(MAX_POSITIONS) / 64];
            presence.test(simd, (text, packed), at, words);
            for &mut bits in words {
                len += list_bits::<4>(bits, at as u32, &mut positions[len..]);
                at += 64;
            }
        }
        while len < BATCH && at < unsearched.end {
            positions[len] = at as u32;
            len += usize::from(self.contains(self.key_at(packed, at)));
            at += 1;
        }
        unsearched.start = at;
        len
    }
}

/// Lists the neighbours of all the seeds, a batch at a time. After returning `None` it starts again
/// at the first seed.
struct NeighbourBatches<E, L> {
    list: L,
    seed_count: usize,
    next_seed: usize,
    batch: Vec<(u32, E)>,
}

impl<E, L: FnMut(usize, bool, &mut Vec<(u32, E)>)> NeighbourBatches<E, L> {
    fn next(&mut self, with_entries: bool) -> Option<&mut [(u32, E)]> {
        self.batch.clear();
        while self.batch.len() < BATCH && self.next_seed < self.seed_count {
            (self.list)(self.next_seed, with_entries, &mut self.batch);
            self.next_seed += 1;
        }
        if self.batch.is_empty() {
            self.next_seed = 0;
            return None;
        }
        Some(&mut self.batch)
    }
}

/// Entries that a counting sort has grouped into numbered buckets.
pub(crate) struct Buckets<E> {
    /// Bucket `b` is `entries[bounds[b]..bounds[b + 1]]`. To sort without a second array, its
    /// entries are counted in `bounds[b + 2]`. The prefix sums then make `bounds[b + 1]` its start,
    /// and storing the entries moves that to its end.
    pub(crate) bounds: Vec<u32>,
    pub(crate) entries: Vec<E>,
}

impl<E: Copy> Buckets<E> {
    /// Sorts `entries` into `bucket_count` buckets, and keeps their order within each.
    pub(crate) fn new(bucket_count: usize, entries: &[E], bucket_of: impl Fn(&E) -> usize) -> Self {
        let mut buckets = Self::empty(bucket_count);
        let Some(&filler) = entries.first() else { return buckets };
        entries.iter().for_each(|entry| buckets.count(bucket_of(entry)));
        buckets.allocate(filler);
        for entry in entries {
            let slot = buckets.take_slot(bucket_of(entry));
            buckets.entries[slot as usize] = *entry;
        }
        buckets
    }

    fn empty(bucket_count: usize) -> Self {
        Self { bounds: vec![0; bucket_count + 2], entries: Vec::new() }
    }

    #[inline(always)]
    fn count(&mut self, bucket: usize) {
        self.bounds[bucket + 2] += 1;
    }

    fn allocate(&mut self, filler: E) {
        let mut total = 0;
        for bound in &mut self.bounds {
            total += *bound;
            *bound = total;
        }
        self.entries = vec![filler; total as usize];
    }

    #[inline(always)]
    fn take_slot(&mut self, bucket: usize) -> u32 {
        self.bounds[bucket + 1] += 1;
        self.bounds[bucket + 1] - 1
    }

    pub(crate) fn bucket_count(&self) -> usize {
        self.bounds.len() - 2
    }

    #[inline(always)]
    pub(crate) fn get(&self, bucket: usize) -> &[E] {
        &self.entries[self.bounds[bucket] as usize..self.bounds[bucket + 1] as usize]
    }
}
