//! The matcher for long lists of degenerate primers, or of signatures with wildcards.
//!
//! Such a needle has no single hash. So each needle gives a *seed*, a substring that stands for
//! only a few plain strings, its *spellings*. Those are searched for as an ordinary list, and the
//! whole needle is verified around each hit.

pub(crate) mod seeds;

use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use fearless_simd::Level;

use self::seeds::{MAX_SEED_LEN, spell_out};
use crate::engine::kernel::collector::{Collector, Hit, Kernel};
use crate::engine::kernel::cost::{COMPARED_BYTE, Cost, PlanExpiry, WorkBudget};
use crate::engine::kernel::resolved::ResolvedText;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};
use crate::needle::{Alphabet, Needles};

const WINDOW: usize = 64 << 10;
/// The cost of searching without seeds, for each needle and text byte. The vector kernel then takes
/// eight needles in each pass.
const UNSEEDED_COST: Cost = 16;

/// Builds a matcher for some degenerate needles that does not use seeds.
type PlanUnseeded = Arc<dyn Fn(&Arc<Needles>, &[u32]) -> AnyMatcher + Send + Sync + RefUnwindSafe>;

#[derive(Clone)]
pub(crate) struct DegenerateList {
    needles: Arc<Needles>,
    ids: Arc<[u32]>,
    longest: usize,
    /// The greatest offset of any seed in its needle.
    max_offset: usize,
    plan_unseeded: PlanUnseeded,
    /// For each spelling of a seed, the id of its needle and the seed's offset in that needle.
    origins: Arc<[(u32, u32)]>,
    seeds: AnyMatcher,
    seed_hits: Collector,
    /// Whether some seed has an ambiguity code. Seeds are then sought in the `resolved` text.
    has_coded_seeds: bool,
    resolved: ResolvedText,
    level: Level,
    /// Verified matches that are not reported yet, because a match that is found later may start
    /// before them.
    unsorted: Vec<Hit>,
    /// `unseeded` is the fallback for text that is full of seeds, and is built when first needed.
    /// `fallback` counts down its turn.
    unseeded: Option<AnyMatcher>,
    fallback: PlanExpiry,
}

impl DegenerateList {
    pub(crate) fn new(
        needles: &Arc<Needles>,
        members: &[(u32, Range<usize>)],
        plan_seeds: impl FnOnce(Needles) -> AnyMatcher,
        plan_unseeded: PlanUnseeded,
        level: Level,
    ) -> Self {
        let has_free_bits = |(id, seed): &(u32, Range<usize>)| {
            needles
                .get(*id)
                .free
                .get(seed.clone())
                .is_some_and(|free| free.iter().any(|&bits| bits != 0))
        };
        let ignore_case = needles.alphabet.ignore_case || members.iter().any(has_free_bits);
        let mut seeds = Needles::new(Alphabet { ignore_case, ..needles.alphabet });
        let mut origins = Vec::new();
        for (id, seed) in members {
            for spelling in spell_out(needles.get(*id), seed.clone()) {
                seeds.push(&spelling);
                origins.push((*id, seed.start as u32));
            }
        }
        let ids: Arc<[u32]> = members.iter().map(|(id, _)| *id).collect();
        Self {
            needles: needles.clone(),
            longest: needles.longest_of(&ids),
            max_offset: members.iter().map(|(_, seed)| seed.start).max().unwrap_or(0),
            ids,
            plan_unseeded,
            origins: origins.into(),
            seeds: plan_seeds(seeds),
            seed_hits: Collector::new(MAX_SEED_LEN),
            has_coded_seeds: members.iter().any(|(id, seed)| {
                needles.alphabet.is_degenerate(&needles.get(*id).bytes[seed.clone()])
            }),
            resolved: ResolvedText::default(),
            level,
            unsorted: Vec::new(),
            unseeded: None,
            fallback: PlanExpiry::default(),
        }
    }

    /// Searches one window, and returns the first start that was not searched. If verifying costs
    /// more than the fallback would, it reports nothing and returns `None`.
    fn search_window(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> Option<usize> {
        let mut end = starts.start + starts.len().min(WINDOW);
        let allowance =
            self.ids.len() as Cost * UNSEEDED_COST * (end - starts.start + 1024) as Cost;
        let slack = allowance + 64 * self.longest as Cost * COMPARED_BYTE;
        out.begin(Kernel::Many, starts.start, WorkBudget { slack, per_byte: 0 });
        out.lookahead += self.max_offset;
        self.unsorted.clear();
        let seeds_end = text.len().min(end + self.max_offset);
        let first = starts.start;
        let mut window = &text[first..text.len().min(seeds_end + MAX_SEED_LEN)];
        if self.has_coded_seeds {
            window = self.resolved.of(self.level, window);
        }
        let mut at = first;
        while at < seeds_end {
            self.seed_hits.start_listing();
            at =
                first + self.seeds.find(window, at - first..seeds_end - first, &mut self.seed_hits);
            for hit in &self.seed_hits.hits {
                let (needle, offset) = self.origins[hit.needle as usize];
                if let Some(start) = (first + hit.start).checked_sub(offset as usize)
                    && (starts.start..end).contains(&start)
                    && out.check(self.needles.get(needle), text, start)
                {
                    self.unsorted.push(Hit::exact(start, needle, self.needles.len_of(needle)));
                }
                if out.is_over_budget(at) {
                    return None;
                }
            }
            if self.unsorted.len() >= out.max_hits && at > starts.start + self.max_offset {
                end = end.min(at - self.max_offset);
                break;
            }
        }
        self.unsorted.sort_unstable();
        self.unsorted.iter().filter(|hit| hit.start < end).for_each(|&hit| out.push(hit));
        Some(end)
    }
}

impl Matcher for DegenerateList {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, 1, out, |starts, out| {
            let reached = if self.fallback.is_due() {
                self.search_window(text, starts.clone(), out)
            } else {
                let make = || (self.plan_unseeded)(&self.needles, &self.ids);
                Some(self.unseeded.get_or_insert_with(make).find(
                    text,
                    self.fallback.limit(&starts),
                    out,
                ))
            };
            match reached {
                Some(reached) => self.fallback.advance(reached - starts.start),
                None => self.fallback.start_fallback(self.longest),
            }
            reached.unwrap_or(starts.start)
        })
    }
}
