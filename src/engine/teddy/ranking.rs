//! Chooses Teddy's buckets and anchors, from a model of their cost in picoseconds for each byte.

use fearless_simd::Level;

use super::filter::{Filter, MAX_REACH, ShuffleAnchor, index_bits};
use crate::engine::InstructionSet;
use crate::engine::anchors::ranking::beside_an_anchor;
use crate::engine::kernel::sweep::set_bits;
use crate::needle::Needle;

/// A group has a bucket for each bit of a byte lane.
const BUCKETS: usize = 8;
/// The cost of visiting one candidate and looking it up in the window table.
pub(crate) const CANDIDATE_COST: f32 = 4000.0;
/// Ranking takes time for each needle at each offset, so a longer list has fewer offsets to choose
/// from, though never under [`MIN_OFFSETS`].
const MAX_POSITIONS: usize = 512;
const MIN_OFFSETS: usize = 16;

/// Returns the cost of one anchor, which takes about a cycle for each vector.
pub(crate) fn anchor_cost(level: Level) -> f32 {
    288.0 / InstructionSet::of(level).vector_bytes() as f32
}

/// The estimated share of the text that each byte value has.
pub(crate) struct ByteShares([f32; 256]);

impl ByteShares {
    /// A byte that a small sample has once is probably rarer than that. So each count is
    /// discounted, and what that frees is shared among all bytes, most of it among those of prose.
    pub(crate) fn of<'a>(sample: impl Iterator<Item = &'a u8>) -> Self {
        const DISCOUNT: f32 = 0.75;
        let (mut counts, mut total, mut distinct) = ([0.0; 256], 0.0, 0.0);
        for &byte in sample {
            distinct += f32::from(counts[usize::from(byte)] == 0.0);
            counts[usize::from(byte)] += 1.0;
            total += 1.0;
        }
        let mut shares = [0.001; 256];
        shares[usize::from(b'a')..=usize::from(b'z')].fill(0.025);
        shares[usize::from(b' ')] = 0.12;
        // Prose has no zeros, but a needle that has one is meant for binary files, which are full
        // of them.
        shares[0] = 0.25;
        for (share, count) in shares.iter_mut().zip(counts) {
            *share = (f32::max(count - DISCOUNT, 0.0) + *share * DISCOUNT * distinct) / total;
        }
        Self(shares)
    }
}

/// The table indexes that a needle or a bucket accepts at one offset, with a bit for each.
#[derive(Clone, Copy, Default)]
struct IndexSets {
    low: u64,
    high: u64,
}

/// What each needle accepts at each of the offsets that may get an anchor.
pub(super) struct AcceptedBytes {
    /// There are `offsets` elements for each needle. Similar needles are next to each other, so
    /// that a bucket of them accepts few bytes.
    sets: Vec<IndexSets>,
    offsets: usize,
    level: Level,
}

/// An anchor that a group could get, and the probability that each bucket passes it.
struct AnchorChoice {
    offset: usize,
    is_high: bool,
    chances: [f32; BUCKETS],
}

impl AcceptedBytes {
    pub(super) fn new(needles: &[Needle], level: Level) -> Self {
        let bits = index_bits(level);
        let longest = needles.iter().map(Needle::len).max().unwrap_or(0);
        let offsets = longest.min((MAX_POSITIONS / needles.len()).clamp(MIN_OFFSETS, MAX_REACH));
        // A bucket filters only as far as its shortest needle, so short needles are kept together.
        let mut sorted = needles.to_vec();
        sorted.sort_unstable_by_key(|needle| (needle.len().min(MIN_OFFSETS / 2), needle.bytes));
        let every_index = u64::MAX >> (64 - (1 << bits));
        let mut sets =
            vec![IndexSets { low: every_index, high: every_index }; needles.len() * offsets];
        for (needle, sets) in sorted.iter().zip(sets.chunks_mut(offsets)) {
            for (at, sets) in sets.iter_mut().enumerate().take(needle.len()) {
                *sets = IndexSets::default();
                needle.for_each_accepted(at, |byte| {
                    sets.low |= 1 << (byte % (1 << bits));
                    sets.high |= 1 << (byte >> (8 - bits));
                });
            }
        }
        Self { sets, offsets, level }
    }

    /// Tries one group, then two, four and so on. More groups need more anchors, but their buckets
    /// have fewer needles, and so pass fewer starts.
    pub(super) fn cheapest_filter(&self, shares: &ByteShares, correlation: f32) -> Filter {
        let (count, anchor_cost) = (self.sets.len() / self.offsets, anchor_cost(self.level));
        let candidate_cost = CANDIDATE_COST * correlation;
        let ranker = Ranker::new(shares, index_bits(self.level), anchor_cost / candidate_cost);
        let with_groups = |groups: usize| {
            let bucket_len = count.div_ceil(groups * BUCKETS) * self.offsets;
            let (mut anchors, mut passing) = (Vec::with_capacity(4 * groups), 0.0);
            for group in self.sets.chunks(bucket_len * BUCKETS) {
                passing += ranker.add_group(&self.unions(group, bucket_len), &mut anchors);
            }
            Filter::new(anchors, passing, self.level)
        };
        let cost = |filter: &Filter| {
            filter.anchor_count() as f32 * anchor_cost + filter.passing * candidate_cost
        };
        let (mut best, mut groups) = (with_groups(1), 1);
        while groups * BUCKETS < count {
            groups *= 2;
            let filter = with_groups(groups);
            if cost(&filter) >= cost(&best) {
                break;
            }
            best = filter;
        }
        best
    }

    /// Returns what each bucket of a group accepts at each offset. `group` has the sets of its
    /// needles, `bucket_len` for each bucket.
    fn unions(&self, group: &[IndexSets], bucket_len: usize) -> Vec<[IndexSets; BUCKETS]> {
        let mut unions = vec![[IndexSets::default(); BUCKETS]; self.offsets];
        for (bucket, needles) in group.chunks(bucket_len).enumerate() {
            for needle in needles.chunks(self.offsets) {
                for (unions, sets) in unions.iter_mut().zip(needle) {
                    unions[bucket].low |= sets.low;
                    unions[bucket].high |= sets.high;
                }
            }
        }
        unions
    }
}

/// Chooses a group's anchors for one text.
struct Ranker<'a> {
    shares: &'a ByteShares,
    /// The share of the text that each low index has.
    low_shares: [f32; 64],
    index_bits: u32,
    /// An anchor is worth its cost if it rules out this share of the starts.
    min_gain: f32,
}

impl<'a> Ranker<'a> {
    fn new(shares: &'a ByteShares, index_bits: u32, min_gain: f32) -> Self {
        let mut low_shares = [0.0; 64];
        for row in shares.0.chunks(1 << index_bits) {
            low_shares.iter_mut().zip(row).for_each(|(sum, share)| *sum += share);
        }
        Self { shares, low_shares, index_bits, min_gain }
    }

    /// Takes each time the anchor that leaves the fewest candidates. Adds at least one to
    /// `anchors`, and returns the share of starts that pass them.
    fn add_group(&self, unions: &[[IndexSets; BUCKETS]], anchors: &mut Vec<ShuffleAnchor>) -> f32 {
        let low_choice = |(offset, sets): (usize, &[IndexSets; BUCKETS])| AnchorChoice {
            offset,
            is_high: false,
            chances: sets.map(|sets| self.low_chance(sets)),
        };
        let mut choices = Vec::from_iter(unions.iter().enumerate().map(low_choice));
        let mut alive = unions[0].map(|sets| f32::from(sets.low != 0));
        let earlier = anchors.len();
        loop {
            let survivors = |choice: &AnchorChoice| {
                alive.iter().zip(choice.chances).map(|(alive, chance)| alive * chance).sum::<f32>()
            };
            let passing = alive.iter().sum::<f32>();
            let best = choices.iter().map(survivors).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            let pays = |left: f32| anchors.len() == earlier || passing - left > self.min_gain;
            let Some((best, _)) = best.filter(|&(_, left)| pays(left)) else {
                anchors.last_mut().expect("the first anchor is always taken").ends_group = true;
                return passing;
            };
            let AnchorChoice { offset, is_high, chances } = choices.swap_remove(best);
            alive.iter_mut().zip(chances).for_each(|(alive, chance)| *alive *= chance);
            anchors.push(self.anchor(offset, is_high, &unions[offset]));
            for choice in choices.iter_mut().filter(|it| it.offset.abs_diff(offset) == 1) {
                choice.chances.iter_mut().for_each(|chance| *chance = beside_an_anchor(*chance));
            }
            // The high bits tell few letters apart, so they only refine an anchor on the low bits.
            if !is_high {
                let chances = unions[offset].map(|sets| self.high_chance(sets));
                choices.push(AnchorChoice { offset, is_high: true, chances });
            }
        }
    }

    fn accepts_all(&self, indexes: u64) -> bool {
        indexes == u64::MAX >> (64 - (1 << self.index_bits))
    }

    /// Returns the probability that a text byte's low bits are accepted.
    fn low_chance(&self, sets: IndexSets) -> f32 {
        if self.accepts_all(sets.low) {
            return 1.0;
        }
        set_bits(sets.low).map(|low| self.low_shares[low]).sum()
    }

    /// Returns the probability that a text byte's high bits are accepted, given that its low bits
    /// are.
    fn high_chance(&self, sets: IndexSets) -> f32 {
        if self.accepts_all(sets.high) || sets.low == 0 {
            return 1.0;
        }
        let bytes = set_bits(sets.low).flat_map(|low| (low..256).step_by(1 << self.index_bits));
        let share = |byte: usize| {
            self.shares.0[byte] * f32::from(sets.high >> (byte >> (8 - self.index_bits)) & 1 == 1)
        };
        bytes.map(share).sum::<f32>() / self.low_chance(sets)
    }

    fn anchor(&self, offset: usize, is_high: bool, sets: &[IndexSets; BUCKETS]) -> ShuffleAnchor {
        let mut buckets = [0; 64];
        for (bucket, sets) in sets.iter().enumerate() {
            let indexes = if is_high { sets.high } else { sets.low };
            // The multiplication repeats a set of 16 indexes four times.
            let indexes = if self.index_bits == 4 { indexes * 0x1_0001_0001_0001 } else { indexes };
            set_bits(indexes).for_each(|index| buckets[index] |= 1 << bucket);
        }
        ShuffleAnchor { buckets, offset, is_high, ends_group: false }
    }
}
