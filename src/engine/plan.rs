//! Divides the needles of an exact search among matchers.
//!
//! A filter can't skip further than its shortest needle, and each matcher costs a pass over the
//! text. So needles are grouped by length, with the boundaries that give the lowest estimated
//! total. Costs are in picoseconds for each byte of text.

use std::sync::Arc;

use fearless_simd::Level;

use super::anchors::anchor::{MIN_PAIR_WINDOW, PAIRS_IN_ANCHORS};
use super::fallback::{Fallback, WithFallback};
use super::kernel::cost::Cost;
use super::list::degenerate::DegenerateList;
use super::list::degenerate::seeds;
use super::list::dense::DenseList;
use super::list::filtered::FilteredList;
use super::list::merged::Merged;
use super::list::short::ShortList;
use super::list::two::TwoNeedles;
use super::matcher::AnyMatcher;
use super::options::{Engine, InstructionSet};
use super::single::SingleNeedle;
use super::teddy;
use super::wfr::list::{ByteStatistics, FilterShape, Grouped, LOOKUP_COST, ListFilter, MAX_GROUPS};
use super::wfr::register::ProbeLayout;
use crate::needle::Needles;

/// In a list of up to this many needles, a forced engine makes one pass for each needle.
const MAX_FORCED: u32 = 16;
/// For up to this many degenerate needles, Teddy is faster than filtering by seeds.
const MAX_UNSEEDED: usize = 32;
/// Teddy's cost grows with the number of needles, and beyond this many a gram filter is faster.
const MAX_FOR_TEDDY: usize = 2 * teddy::MAX_NEEDLES;
/// A pass costs this much even if it does no other work than to load the text.
const PASS: f64 = 10.0;

/// Returns a matcher that finds the exact matches of all `needles`.
pub(crate) fn plan(needles: &Arc<Needles>, engine: Engine, level: Level) -> AnyMatcher {
    let planner = ListPlanner::new(needles, level);
    let all = 0..needles.count();
    let parts = if needles.count() == 1 || (engine != Engine::Auto && needles.count() <= MAX_FORCED)
    {
        all.map(|id| planner.one(id, engine)).collect()
    } else {
        let (degenerate, concrete): (Vec<_>, Vec<_>) =
            all.partition(|&id| needles.get(id).is_degenerate());
        let mut parts = planner.degenerate(degenerate);
        if engine == Engine::Linear && !concrete.is_empty() {
            parts.push(Box::new(FilteredList::linear(needles, concrete, level)));
        } else if !concrete.is_empty() {
            let groups = planner.by_length(&concrete);
            parts.push(DenseList::of(needles, concrete, groups));
        }
        parts
    };
    Merged::of(parts, needles.longest())
}

struct ListPlanner<'a> {
    needles: &'a Arc<Needles>,
    level: Level,
    has_shuffle: bool,
}

/// How a group of needles is searched.
#[derive(Clone, Copy)]
enum ListMethod {
    Separately,
    Teddy,
    Filter(FilterShape),
}

/// Needles of about the same length, which always go into the same group.
#[derive(Clone)]
struct Bin {
    ids: Vec<u32>,
    shortest: usize,
}

impl<'a> ListPlanner<'a> {
    fn new(needles: &'a Arc<Needles>, level: Level) -> Self {
        Self { needles, level, has_shuffle: InstructionSet::of(level).has_shuffle() }
    }

    fn one(&self, id: u32, engine: Engine) -> AnyMatcher {
        if self.needles.get(id).has_codes() && engine != Engine::Linear && self.has_shuffle {
            return self.teddy(&[id], None);
        }
        Box::new(SingleNeedle::new(self.needles, id, engine, self.level))
    }

    /// Returns a fallback that searches for each needle in a pass of its own, in linear time.
    fn each_alone(&self, ids: &[u32]) -> Fallback {
        let (needles, ids, level) = (self.needles.clone(), ids.to_vec(), self.level);
        Fallback::new(needles.longest_of(&ids), move || {
            let alone =
                |&id: &u32| Box::new(SingleNeedle::new(&needles, id, Engine::Auto, level)) as _;
            Merged::of(ids.iter().map(alone).collect(), needles.longest_of(&ids))
        })
    }

    fn in_one_pass_or_each(&self, ids: &[u32]) -> Vec<AnyMatcher> {
        let both = |both| TwoNeedles::new(self.needles, both, self.level, self.each_alone(ids));
        match ids.try_into().ok().and_then(both) {
            Some(both) => vec![Box::new(both)],
            None => ids.iter().map(|&id| self.one(id, Engine::Auto)).collect(),
        }
    }

    /// Builds Teddy's matcher. It falls back on a gram filter if the needles' `statistics` are
    /// given, which degenerate needles don't have.
    fn teddy(&self, ids: &[u32], statistics: Option<ByteStatistics>) -> AnyMatcher {
        let fallback = match statistics {
            None => self.each_alone(ids),
            Some(statistics) => {
                let (needles, ids, level) = (self.needles.clone(), ids.to_vec(), self.level);
                Fallback::new(needles.longest_of(&ids), move || {
                    let shortest = needles.shortest_of(&ids);
                    let (_, shape) = FilterShape::cheapest(ids.len(), shortest, statistics);
                    ListPlanner::new(&needles, level).filtered(ids.clone(), shape)
                })
            }
        };
        Box::new(ShortList::new(self.needles, ids, self.level, fallback))
    }

    /// Divides the needles evenly among as few of Teddy's matchers as can hold them.
    fn teddies(&self, ids: &[u32], statistics: Option<ByteStatistics>) -> Vec<AnyMatcher> {
        let share = ids.len().div_ceil(ids.len().div_ceil(teddy::MAX_NEEDLES).max(1));
        let matcher = |ids: &[u32]| match *ids {
            [id] => self.one(id, Engine::Auto),
            _ => self.teddy(ids, statistics),
        };
        ids.chunks(share.max(1)).map(matcher).collect()
    }

    fn filtered(&self, ids: Vec<u32>, shape: FilterShape) -> AnyMatcher {
        let filter = ListFilter::new(self.needles, &ids, shape, self.level);
        Box::new(FilteredList::new(self.needles, ids, filter))
    }

    /// Has Teddy stand by for the `parts` that search for a few long needles. Those skip most of an
    /// ordinary text, but not of one such as a log, whose lines share their grams with the needles.
    fn with_teddy_as_fallback(
        &self,
        parts: Vec<AnyMatcher>,
        ids: Vec<u32>,
        variety: ByteStatistics,
    ) -> Vec<AnyMatcher> {
        if !(self.has_shuffle && (3..=teddy::MAX_NEEDLES).contains(&ids.len())) {
            return parts;
        }
        let (needles, level, longest) =
            (self.needles.clone(), self.level, self.needles.longest_of(&ids));
        let cost = self.teddy_cost(ids.len(), longest, variety);
        let teddy = move || ListPlanner::new(&needles, level).teddy(&ids, Some(variety));
        vec![WithFallback::wrap(
            Merged::of(parts, longest),
            Fallback::new(longest, teddy),
            cost as Cost,
        )]
    }

    fn separately(&self, ids: &[u32]) -> Vec<AnyMatcher> {
        ids.chunks(2).flat_map(|ids| self.in_one_pass_or_each(ids)).collect()
    }

    fn unseeded(&self, ids: Vec<u32>) -> Vec<AnyMatcher> {
        if self.has_shuffle { self.teddies(&ids, None) } else { self.separately(&ids) }
    }

    fn degenerate(&self, ids: Vec<u32>) -> Vec<AnyMatcher> {
        if ids.len() <= MAX_UNSEEDED && self.has_shuffle {
            return self.unseeded(ids);
        }
        let (mut seeded, mut unseeded) = (Vec::new(), Vec::new());
        for (&id, seed) in ids.iter().zip(seeds::choose(self.needles, &ids)) {
            match seed {
                Some(seed) => seeded.push((id, seed)),
                None => unseeded.push(id),
            }
        }
        let mut parts = self.unseeded(unseeded);
        if !seeded.is_empty() {
            let level = self.level;
            let unseeded = move |needles: &Arc<Needles>, ids: &[u32]| {
                Merged::of(
                    ListPlanner::new(needles, level).unseeded(ids.to_vec()),
                    needles.longest_of(ids),
                )
            };
            let plan_seeds = |seeds| plan(&Arc::new(seeds), Engine::Auto, level);
            parts.push(Box::new(DegenerateList::new(
                self.needles,
                &seeded,
                plan_seeds,
                Arc::new(unseeded),
                level,
            )));
        }
        parts
    }

    /// Groups the needles by length with dynamic programming, and returns the matchers for all the
    /// groups.
    fn by_length(&self, ids: &[u32]) -> Vec<AnyMatcher> {
        let mut bins = self.bins(ids);
        let variety = ByteStatistics::of(self.needles, ids);
        // `best[n]` is the least cost of the first `n` bins, with the first bin and the method of
        // the last group among them.
        let mut best = vec![(0.0, 0, ListMethod::Separately)];
        for end in 1..=bins.len() {
            let options = (0..end).map(|first| {
                let (cost, method) = self.cheapest(&bins[first..end], variety);
                (best[first].0 + cost, first, method)
            });
            best.extend(options.min_by(|a, b| f64::total_cmp(&a.0, &b.0)));
        }
        // Tracing the best choices back lists the groups with the longest needles first.
        let mut groups: Vec<(ListMethod, Vec<u32>)> = Vec::new();
        while !bins.is_empty() {
            let (_, first, method) = best[bins.len()];
            groups.push((method, bins.drain(first..).flat_map(|bin| bin.ids).collect()));
        }
        let mut parts = Vec::new();
        while let Some((method, ids)) = groups.pop() {
            match method {
                ListMethod::Filter(shape) if shape.can_be_shared() => {
                    parts.push(self.shared_pass(shape, ids, &mut groups, variety))
                }
                ListMethod::Filter(shape) => parts.extend(self.with_teddy_as_fallback(
                    vec![self.filtered(ids.clone(), shape)],
                    ids,
                    variety,
                )),
                ListMethod::Teddy => parts.extend(self.teddies(&ids, Some(variety))),
                ListMethod::Separately => {
                    parts.extend(self.with_teddy_as_fallback(self.separately(&ids), ids, variety))
                }
            }
        }
        parts
    }

    /// Builds the matcher for a group whose filter samples every byte. Groups at the end of
    /// `longer` that gain by sharing that pass are removed from the list and added to the matcher.
    fn shared_pass(
        &self,
        shape: FilterShape,
        ids: Vec<u32>,
        longer: &mut Vec<(ListMethod, Vec<u32>)>,
        variety: ByteStatistics,
    ) -> AnyMatcher {
        let gains = |(method, ids): &mut (ListMethod, Vec<u32>)| match method {
            ListMethod::Filter(own) => own.gains_by_sharing(shape.gram, ids.len(), variety),
            ListMethod::Separately | ListMethod::Teddy => false,
        };
        let room = if InstructionSet::of(self.level) == InstructionSet::Scalar {
            0
        } else {
            MAX_GROUPS - 1
        };
        let mut groups = vec![ids];
        groups.extend(std::iter::from_fn(|| longer.pop_if(gains)).take(room).map(|(_, ids)| ids));
        if groups.len() == 1 {
            return self.filtered(groups.remove(0), shape);
        }
        let filter =
            ListFilter::Grouped(Grouped::new(self.needles, &groups, shape.gram, self.level));
        Box::new(FilteredList::new(self.needles, groups.concat(), filter))
    }

    /// Sorts the needles into bins: one for each length up to 16, and then four for each doubling.
    /// Empty bins are left out.
    fn bins(&self, ids: &[u32]) -> Vec<Bin> {
        let mut bins = Vec::new();
        for &id in ids {
            let len = self.needles.get(id).len();
            let doublings = len.ilog2() as usize;
            let index = if len < 16 { len } else { 4 * doublings + (len >> (doublings - 2) & 3) };
            if bins.len() <= index {
                bins.resize(index + 1, Bin { ids: Vec::new(), shortest: usize::MAX });
            }
            bins[index].ids.push(id);
            bins[index].shortest = bins[index].shortest.min(len);
        }
        bins.retain(|bin| !bin.ids.is_empty());
        bins
    }

    /// Returns the cost of Teddy's anchors for `count` needles, of which the longest have about
    /// `len` bytes.
    fn teddy_cost(&self, count: usize, len: usize, variety: ByteStatistics) -> f64 {
        // Two needles share a bucket where that saves anchors. With as few letters as DNA has it
        // doesn't, and the other methods do better than their estimates.
        let (needles_per_group, handicap) =
            if variety.chance(1) < 0.2 { (12, 1.0) } else { (8, 1.3) };
        let groups = count.div_ceil(needles_per_group) as f64 * handicap;
        let per_group = variety.bytes_to_tell_apart(count.min(16)).min(len as f64 + 1.0);
        count.div_ceil(teddy::MAX_NEEDLES) as f64 * PASS
            + groups * per_group * f64::from(teddy::anchor_cost(self.level))
    }

    /// Returns the cheapest method for the needles of `bins` as one group, with its cost.
    fn cheapest(&self, bins: &[Bin], variety: ByteStatistics) -> (f64, ListMethod) {
        /// The cost of comparing one vector of text with a byte anchor.
        const ANCHOR: f64 = 128.0;
        const PROBE: f64 = 550.0;
        const MAX_GRAM_CHANCE: f64 = 1e-4;
        const MAX_SEPARATE_COST: f64 = 300.0;

        let count = bins.iter().map(|bin| bin.ids.len()).sum::<usize>();
        let (filter_cost, shape) = FilterShape::cheapest(count, bins[0].shortest, variety);
        let mut options = vec![(filter_cost, ListMethod::Filter(shape))];

        let set = InstructionSet::of(self.level);
        let alone = |bin: &Bin| {
            let most_anchors =
                if bin.shortest >= MIN_PAIR_WINDOW { PAIRS_IN_ANCHORS } else { bin.shortest };
            let anchors = variety.bytes_to_tell_apart(1).min(most_anchors as f64);
            // `register` is considered only with grams that are long enough to be rare in the text.
            let layouts = ProbeLayout::fitting(bin.shortest)
                .filter(|layout| variety.chance(layout.gram) < MAX_GRAM_CHANCE);
            let register = layouts.map(|layout| layout.cost(set) as f64);
            let wide = PROBE / bin.shortest.saturating_sub(7) as f64;
            let simd = PASS + anchors * ANCHOR / set.vector_bytes() as f64;
            register.fold(wide.min(simd), f64::min) * bin.ids.len() as f64
        };
        let candidates =
            bins.iter().map(|bin| bin.ids.len() as f64 * variety.chance(bin.shortest)).sum::<f64>();
        // A single needle that is short enough to match often is covered by its anchors and needs
        // no verification, so its matches cost less. That never justifies dozens of passes: the
        // text may have no matches, and if it is full of them the automaton takes over.
        let passes = bins.iter().map(alone).sum::<f64>();
        if passes < MAX_SEPARATE_COST {
            options.push((passes + candidates * LOOKUP_COST / 2.0, ListMethod::Separately));
        }

        if self.has_shuffle && count <= MAX_FOR_TEDDY {
            let cost = self.teddy_cost(count, bins[bins.len() - 1].shortest, variety);
            options.push((cost + candidates * f64::from(teddy::CANDIDATE_COST), ListMethod::Teddy));
        }
        options
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("a filter is always an option")
    }
}

#[test]
fn counts_for_each_needle_agree_with_a_naive_search() {
    use crate::engine::Collector;
    use crate::needle::Alphabet;

    for seed in 0..60 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (period, odds) = (rng.usize(1..4), 1 << rng.u32(1..12));
        let text = Vec::from_iter(
            (0..30_000).map(|at| if rng.u32(..odds) == 0 { b'z' } else { b"abc"[at % period] }),
        );
        let patterns = Vec::from_iter(
            (0..1 << (seed % 7)).map(|_| &text[rng.usize(..100)..][..rng.usize(1..40)]),
        );
        let mut needles = Needles::new(Alphabet::default());
        patterns.iter().for_each(|pattern| needles.push(pattern));
        let count = |pattern: &&[u8]| {
            text.windows(pattern.len()).filter(|window| window == pattern).count() as u64
        };
        let expected = Vec::from_iter((0..).zip(patterns.iter().map(count)));
        let needles = Arc::new(needles);
        for engine in [Engine::Auto, Engine::Linear] {
            let (mut matcher, mut out) = (plan(&needles, engine, Level::new()), Collector::new(40));
            // The second search begins with the counts of the first still in the collector, and
            // must discard them.
            for _ in 0..2 {
                out.start_counting_each();
                assert_eq!(matcher.find(&text, 0..text.len(), &mut out), text.len());
            }
            let mut counts = Vec::from_iter(out.drain_counts());
            counts.sort_unstable();
            assert_eq!(counts, expected, "seed {seed}, {engine:?}");
        }
    }
}
