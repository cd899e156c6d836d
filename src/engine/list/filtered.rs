//! The matcher for long lists: a factor filter that all needles share, with an automaton behind it.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::kernel::cost::{Budget, Cost, Expiry};
use crate::engine::kernel::runs::{FAST_GAP, Runs, SLOW_GAP};
use crate::engine::linear::list::LinearList;
use crate::engine::matcher::{Matcher, in_steps};
use crate::engine::wfr::list::{Filter, Shape, Variety};
use crate::needle::Needles;

/// What the automaton spends on a text byte once it has outgrown the cache, and so the most that the filter may.
const AUTOMATON_BYTE: Cost = 24_000;
/// A stretch is slow if it costs more than this for each byte, which is far more than ordinary text costs.
const SLOW_BYTE: Cost = 1000;

#[derive(Clone)]
pub(crate) struct FilteredList {
    needles: Arc<Needles>,
    shortest: usize,
    longest: usize,
    /// None if the automaton runs throughout.
    filter: Option<Arc<Filter>>,
    automaton: LinearList,
    /// How long the automaton goes on before the filter is tried again.
    fallback: Expiry,
    scratch: Vec<u32>,
    runs: Runs,
    /// Whether the last stretch was slow to search, as a run of periodic text would be.
    was_slow: bool,
}

impl FilteredList {
    /// `filter` must be for the needles `ids`.
    pub(crate) fn new(needles: &Arc<Needles>, ids: Vec<u32>, filter: Filter) -> Self {
        Self { filter: Some(Arc::new(filter)), ..Self::unfiltered(needles, ids) }
    }

    /// Uses the automaton throughout, if one can be built.
    pub(crate) fn linear(needles: &Arc<Needles>, ids: Vec<u32>, level: Level) -> Self {
        let mut many = Self::unfiltered(needles, ids.clone());
        if !many.automaton.build() {
            let (_, shape) = Shape::cheapest(ids.len(), many.shortest, Variety::of(needles, &ids));
            many.filter = Some(Arc::new(Filter::new(needles, &ids, shape, level)));
        }
        many
    }

    fn unfiltered(needles: &Arc<Needles>, ids: Vec<u32>) -> Self {
        Self {
            needles: needles.clone(),
            shortest: needles.shortest_of(&ids),
            longest: needles.longest_of(&ids),
            filter: None,
            automaton: LinearList::new(needles, ids),
            fallback: Expiry::default(),
            scratch: Vec::new(),
            runs: Runs::default(),
            was_slow: false,
        }
    }

    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let Some(filter) = self.filter.as_ref().filter(|_| self.fallback.is_due()) else {
            let reached = self.automaton.search(text, starts.clone(), out);
            self.was_slow = true;
            self.fallback.advance(reached - starts.start);
            return reached;
        };
        out.begin(Kernel::Many, starts.start, Budget::new(AUTOMATON_BYTE, self.longest));
        let reached = filter.search(&self.needles, text, starts.clone(), &mut self.scratch, out);
        self.was_slow = out.spent / SLOW_BYTE > (reached - starts.start) as Cost;
        self.fallback.advance(reached - starts.start);
        if out.is_over_budget(reached - 1) && self.automaton.build_after_loss(out.spent) {
            // The automaton is slow enough that the filter is worth trying again soon, however often it fails.
            self.fallback = Expiry::default();
            self.fallback.start_fallback(self.longest);
        }
        reached
    }
}

impl Matcher for FilteredList {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let mut runs = self.runs;
        let reached = in_steps(text, starts, self.shortest, out, |starts, out| {
            let max_gap = if self.was_slow { 4 * SLOW_GAP } else { FAST_GAP };
            runs.step(text, starts, (self.longest, max_gap), out, |starts, out| self.search(text, starts, out))
        });
        self.runs = runs;
        reached
    }
}
