//! Replaces all of a list's matchers with one automaton where that is cheaper.
//!
//! Each matcher takes linear time, but a list may have a dozen of them. Where matches are dense, or
//! the caller asks for a few starts at a time, they cost more together than reading each byte once.

use std::ops::Range;
use std::sync::Arc;

use super::merged::Merged;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::{CANDIDATE, Cost, LINEAR_BYTE, PlanExpiry};
use crate::engine::kernel::runs::{PeriodicRuns, SLOW_GAP};
use crate::engine::linear::list::LinearList;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};
use crate::needle::Needles;

/// The automaton is considered only if the needles total at most this many bytes. For a longer list
/// it is too slow to build and to run.
const MAX_BYTES: usize = 1 << 20;
/// The fixed cost of calling a matcher, however few starts it is given.
const CALL: Cost = 40_000;
/// The automaton's cost for each text byte when it reads one stream and its states fit in the
/// cache. They fit if the needles total at most [`MAX_CACHED_BYTES`].
const CACHED_STEP: Cost = 3000;
const MAX_CACHED_BYTES: usize = 64 << 10;
const UNCACHED_STEP: Cost = 8000;
/// The choice is made separately for this many size classes of call: up to 3 starts, up to 15, and
/// so on, with all the longer calls in the last class.
const SIZES: usize = 7;

#[derive(Clone)]
pub(crate) struct DenseList {
    parts: AnyMatcher,
    call_cost: Cost,
    /// The cost of merging each hit with those of the other parts, if there are any.
    merge_cost: Cost,
    automaton: LinearList,
    step_cost: Cost,
    shortest: usize,
    longest: usize,
    /// For each size class of call, the countdown until the automaton gives way to `parts` again.
    expiries: [PlanExpiry; SIZES],
    runs: PeriodicRuns,
}

impl DenseList {
    /// Returns one matcher for `parts`, which together search for the needles `ids`. No needle may
    /// be degenerate.
    pub(crate) fn of(needles: &Arc<Needles>, ids: Vec<u32>, parts: Vec<AnyMatcher>) -> AnyMatcher {
        let (longest, call_cost) = (needles.longest_of(&ids), parts.len() as Cost * CALL);
        let merge_cost = if parts.len() > 1 { CANDIDATE } else { 0 };
        let parts = Merged::of(parts, longest);
        let bytes = ids.iter().map(|&id| needles.len_of(id)).sum::<usize>();
        if ids.len() == 1 || bytes > MAX_BYTES {
            return parts;
        }
        Box::new(Self {
            parts,
            call_cost,
            merge_cost,
            step_cost: if bytes <= MAX_CACHED_BYTES { CACHED_STEP } else { UNCACHED_STEP },
            shortest: needles.shortest_of(&ids),
            longest,
            automaton: LinearList::new(needles, ids),
            expiries: Default::default(),
            runs: PeriodicRuns::default(),
        })
    }

    /// Searches one window with `parts`, and switches to the automaton if that would have been
    /// cheaper.
    fn try_parts(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        size: usize,
        out: &mut Collector,
    ) -> usize {
        let window = starts.start..starts.start + starts.len().min(Merged::window(self.longest));
        let (spent, hits) = (out.total_spent(), out.hits.len());
        let reached = self.parts.find(text, window.clone(), out);
        let cost = out.total_spent().wrapping_sub(spent)
            + self.call_cost
            + (out.hits.len() - hits) as Cost * self.merge_cost;
        // The automaton reads a whole window of its own even if the collector fills up at once.
        let read = (reached - window.start).max(window.len().min(LinearList::window(self.longest)))
            + self.longest
            - 1;
        self.expiries[size].advance(reached - window.start);
        let is_quick =
            self.step_cost == CACHED_STEP && LinearList::has_streams(window.len(), self.longest);
        if let Some(loss) =
            cost.checked_sub(read as Cost * if is_quick { LINEAR_BYTE } else { self.step_cost })
            && self.automaton.build_after_loss(loss)
        {
            self.expiries[size].start_fallback(self.longest);
        }
        reached
    }
}

impl Matcher for DenseList {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let size = (starts.len().max(1).ilog2() as usize / 2).min(SIZES - 1);
        // Fewer than 64 starts fit in one window of the automaton, and are too few to test for a
        // periodic run.
        if size < 3 && !starts.is_empty() && !self.expiries[size].is_due() {
            self.expiries[size].advance(starts.len());
            return self.automaton.search(text, starts, out);
        }
        in_steps(text, starts, self.shortest, out, |starts, out| {
            if self.expiries[size].is_due() {
                return self.try_parts(text, starts, size, out);
            }
            let search = |starts, out: &mut Collector| self.automaton.search(text, starts, out);
            let reached =
                self.runs.step(text, starts.clone(), (self.longest, 4 * SLOW_GAP), out, search);
            self.expiries[size].advance(reached - starts.start);
            reached
        })
    }
}
