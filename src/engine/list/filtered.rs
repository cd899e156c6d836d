//! The matcher for long lists: one gram filter for all the needles, with the automaton as its
//! fallback.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::kernel::cost::{Cost, PlanExpiry, WorkBudget};
use crate::engine::kernel::runs::{FAST_GAP, PeriodicRuns, SLOW_GAP};
use crate::engine::linear::list::LinearList;
use crate::engine::matcher::{Matcher, in_steps};
use crate::engine::wfr::list::{ByteStatistics, FilterShape, ListFilter};
use crate::needle::Needles;

/// The automaton's cost for each text byte once it has outgrown the cache. This is the filter's
/// budget.
const AUTOMATON_BYTE: Cost = 24_000;
/// A piece of text counts as slow if it costs more than this for each byte, which is far more than
/// ordinary text costs.
const SLOW_BYTE: Cost = 1000;

#[derive(Clone)]
pub(crate) struct FilteredList {
    needles: Arc<Needles>,
    shortest: usize,
    longest: usize,
    /// This is `None` if the automaton searches the whole text.
    filter: Option<Arc<ListFilter>>,
    automaton: LinearList,
    /// The countdown until the automaton gives way to the filter again.
    fallback: PlanExpiry,
    scratch: Vec<u32>,
    runs: PeriodicRuns,
    /// Whether the last piece of text was slow to search. That suggests periodic text, so runs are
    /// then tested for more often.
    was_slow: bool,
}

impl FilteredList {
    /// `filter` must have been built for the needles `ids`.
    pub(crate) fn new(needles: &Arc<Needles>, ids: Vec<u32>, filter: ListFilter) -> Self {
        Self { filter: Some(Arc::new(filter)), ..Self::unfiltered(needles, ids) }
    }

    /// Returns a matcher that uses only the automaton, or a filter if the list is too big for one.
    pub(crate) fn linear(needles: &Arc<Needles>, ids: Vec<u32>, level: Level) -> Self {
        let mut many = Self::unfiltered(needles, ids.clone());
        if !many.automaton.build() {
            let (_, shape) =
                FilterShape::cheapest(ids.len(), many.shortest, ByteStatistics::of(needles, &ids));
            many.filter = Some(Arc::new(ListFilter::new(needles, &ids, shape, level)));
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
            fallback: PlanExpiry::default(),
            scratch: Vec::new(),
            runs: PeriodicRuns::default(),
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
        out.begin(Kernel::Many, starts.start, WorkBudget::new(AUTOMATON_BYTE, self.longest));
        let reached = filter.search(&self.needles, text, starts.clone(), &mut self.scratch, out);
        self.was_slow = out.spent / SLOW_BYTE > (reached - starts.start) as Cost;
        self.fallback.advance(reached - starts.start);
        if out.is_over_budget(reached - 1) && self.automaton.build_after_loss(out.spent) {
            // The backoff is reset, because the automaton is so slow that the filter is worth
            // trying again soon, however often it fails.
            self.fallback = PlanExpiry::default();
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
            runs.step(text, starts, (self.longest, max_gap), out, |starts, out| {
                self.search(text, starts, out)
            })
        });
        self.runs = runs;
        reached
    }
}
