//! The matcher for long lists: a factor filter that all needles share, with an automaton behind it.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::collector::{Collector, Kernel};
use super::cost::Budget;
use super::linear::automaton::Automaton;
use super::matcher::{Matcher, in_steps};
use super::runs::{FAST_GAP, Runs, SLOW_GAP};
use super::wfr::list::{Filter, Shape, Variety};
use crate::pattern::Needles;

/// What the automaton spends on a text byte once it has outgrown the cache, and so the most the filter may.
const AUTOMATON_WORK_PER_BYTE: usize = 768;
/// Far more than the filter spends on ordinary text.
const STRUGGLE_WORK_PER_BYTE: usize = 32;
/// What building the automaton spends on a needle byte.
const BUILD_WORK_PER_BYTE: u64 = 8192;

struct Shared {
    needles: Arc<Needles>,
    ids: Vec<u32>,
    shortest: usize,
    longest: usize,
    filter: Option<Filter>,
    /// Holds `None` if the list is too big for an automaton.
    automaton: OnceLock<Option<Automaton>>,
    build_work: u64,
    /// The work that the filter has done in stretches where it overran its budget.
    overwork: AtomicU64,
}

#[derive(Clone)]
pub(crate) struct Many {
    shared: Arc<Shared>,
    /// How many more starts go to the automaton before the filter is tried again.
    linear_left: usize,
    scratch: Vec<u32>,
    runs: Runs,
    /// Whether the last stretch was hard work, as a run would be.
    is_struggling: bool,
}

impl Many {
    pub(super) fn new(needles: &Arc<Needles>, ids: Vec<u32>, shape: Shape) -> Self {
        let filter = Filter::new(needles, &ids, shape);
        Self::with(needles, ids, Some(filter), None)
    }

    /// Uses the automaton throughout, if one can be built.
    pub(super) fn linear(needles: &Arc<Needles>, ids: Vec<u32>) -> Self {
        match Automaton::new(needles, &ids) {
            Some(automaton) => Self::with(needles, ids, None, Some(automaton)),
            None => {
                let (_, shape) = Shape::cheapest(ids.len(), needles.shortest_of(&ids), Variety::of(needles, &ids));
                Self::new(needles, ids, shape)
            }
        }
    }

    fn with(needles: &Arc<Needles>, ids: Vec<u32>, filter: Option<Filter>, automaton: Option<Automaton>) -> Self {
        let shared = Shared {
            needles: needles.clone(),
            shortest: needles.shortest_of(&ids),
            longest: needles.longest_of(&ids),
            filter,
            automaton: automaton.map_or_else(OnceLock::new, |automaton| Some(automaton).into()),
            build_work: ids.iter().map(|&id| needles.get(id).len() as u64 * BUILD_WORK_PER_BYTE).sum(),
            overwork: AtomicU64::new(0),
            ids,
        };
        Self {
            shared: Arc::new(shared),
            linear_left: 0,
            scratch: Vec::new(),
            runs: Runs::default(),
            is_struggling: false,
        }
    }

    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let shared = &*self.shared;
        match (&shared.filter, shared.automaton.get()) {
            (_, Some(Some(automaton))) if self.linear_left > 0 || shared.filter.is_none() => {
                out.begin(Kernel::Linear, starts.start, Budget::UNLIMITED);
                let reached = automaton.search(text, starts.clone(), &mut self.scratch, out);
                self.is_struggling = true;
                self.linear_left = self.linear_left.saturating_sub(reached - starts.start);
                reached
            }
            (filter, _) => {
                let filter = filter.as_ref().expect("a list has a filter unless it has an automaton");
                out.begin(Kernel::Many, starts.start, Budget::new(AUTOMATON_WORK_PER_BYTE << 10, shared.longest));
                let reached = filter.search(&shared.needles, text, starts.clone(), &mut self.scratch, out);
                self.is_struggling = out.work / STRUGGLE_WORK_PER_BYTE > reached - starts.start;
                if out.is_overworked(reached - 1) && shared.has_earned_automaton(out.work) {
                    self.linear_left = shared.longest.saturating_mul(16).max(64 << 10);
                }
                reached
            }
        }
    }
}

impl Shared {
    /// Builds the automaton once the filter has lost as much time as that takes. So a short repetitive stretch never
    /// makes a long list pay for one, and a long stretch costs at most twice what it must.
    fn has_earned_automaton(&self, work: usize) -> bool {
        let lost = self.overwork.fetch_add(work as u64, Ordering::Relaxed) + work as u64;
        lost >= self.build_work && self.automaton.get_or_init(|| Automaton::new(&self.needles, &self.ids)).is_some()
    }
}

impl Matcher for Many {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let mut runs = std::mem::take(&mut self.runs);
        let reached = in_steps(text, starts, self.shared.shortest, out, |starts, out| {
            let max_gap = if self.is_struggling { 4 * SLOW_GAP } else { FAST_GAP };
            runs.step(text, starts, (self.shared.longest, max_gap), out, |starts, out| self.search(text, starts, out))
        });
        self.runs = runs;
        reached
    }
}
