//! Divides Teddy's needles among buckets and groups, by a model of their cost in picoseconds for
//! each byte.

use fearless_simd::Level;

use super::anchor::{
    BUCKETS, GroupSets, IndexSets, MAX_REACH, ShuffleAnchor, every_index, index_bits,
};
use super::filter::Filter;
use crate::engine::InstructionSet;
use crate::engine::kernel::cost::{CANDIDATE, Cost};
use crate::needle::Needle;

/// The cost of visiting one candidate among many, and looking it up in the window table. The few
/// that a good filter passes each cost a whole [`CANDIDATE`].
pub(crate) const CANDIDATE_COST: f32 = 4000.0;
/// Ranking takes time for each needle at each offset, so a longer list has fewer offsets to choose
/// from, though never under [`MIN_OFFSETS`].
const MAX_POSITIONS: usize = 512;
const MIN_OFFSETS: usize = 16;

/// Returns the cost of one anchor. Its loads seldom are aligned, which costs most with AVX-512.
pub(crate) fn anchor_cost(level: Level) -> f32 {
    2.0 + 288.0 / InstructionSet::of(level).vector_bytes() as f32
}

/// Knows enough about the text to choose anchors for it.
pub(super) trait AnchorChooser {
    /// Returns at least one anchor for a group that accepts these sets at each offset, and the
    /// share of starts that pass. It takes each time the anchor that leaves the fewest candidates,
    /// for as long as that rules out over `min_gain` of the starts.
    fn choose(&self, group: &[GroupSets], min_gain: f32) -> (Vec<ShuffleAnchor>, f32);
}

/// What each needle accepts at each of the offsets that may get an anchor.
pub(super) struct AcceptedBytes {
    /// There are `offsets` elements for each needle. Similar needles are next to each other, so
    /// that a bucket of them accepts few bytes.
    sets: Vec<IndexSets>,
    offsets: usize,
    level: Level,
}

impl AcceptedBytes {
    pub(super) fn new(needles: &[Needle], level: Level) -> Self {
        let bits = index_bits(level);
        let longest = needles.iter().map(Needle::len).max().unwrap_or(0);
        let offsets = longest.min((MAX_POSITIONS / needles.len()).clamp(MIN_OFFSETS, MAX_REACH));
        // A bucket filters only as far as its shortest needle, so short needles are kept together.
        let mut sorted = needles.to_vec();
        sorted.sort_unstable_by_key(|needle| (needle.len().min(MIN_OFFSETS / 2), needle.bytes));
        let every_index = every_index(bits);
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
    pub(super) fn cheapest_filter(&self, chooser: &impl AnchorChooser) -> Filter {
        let (count, anchor_cost) = (self.sets.len() / self.offsets, anchor_cost(self.level));
        let with_groups = |groups: usize| {
            let bucket_len = count.div_ceil(groups * BUCKETS) * self.offsets;
            let (mut anchors, mut cost) = (Vec::new(), 0.0);
            for group in self.sets.chunks(bucket_len * BUCKETS) {
                let unions = self.unions(group, bucket_len);
                let (own, passing) = chooser.choose(&unions, anchor_cost / CANDIDATE as f32);
                cost += own.len() as f32 * anchor_cost + passing * CANDIDATE as f32;
                anchors.extend(own);
                anchors.last_mut().expect("a group has an anchor").ends_group = true;
            }
            (cost, anchors)
        };
        let (mut best, mut groups) = (with_groups(1), 1);
        // Each group needs two anchors or more, so a cheap filter can't be beaten by more groups.
        while groups * BUCKETS < count && best.0 > 4.0 * groups as f32 * anchor_cost {
            groups *= 2;
            let other = with_groups(groups);
            if other.0 >= best.0 {
                break;
            }
            best = other;
        }
        Filter::new(best.1, self.level)
    }

    /// Returns the cost of fitting a filter to a sample of the text.
    pub(super) fn fitting_cost(&self) -> Cost {
        2_000_000 + 100_000 * self.sets.len() as Cost
    }

    /// Returns what each bucket of a group accepts at each offset. `group` has the sets of its
    /// needles, `bucket_len` for each bucket.
    fn unions(&self, group: &[IndexSets], bucket_len: usize) -> Vec<GroupSets> {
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
