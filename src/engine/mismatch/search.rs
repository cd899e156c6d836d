//! Searches one window with a filter, or with the vector count where the filter's candidates cost
//! too much.

use std::ops::Range;
use std::sync::Arc;

use super::count::VectorCount;
use super::sites::{BYTE_COST, CANDIDATE_COST, MismatchMethod, Sites};
use crate::engine::approximate::budget::{
    Abort, CAPACITY, FREE_CANDIDATES, FallbackSchedule, SiteList,
};
use crate::engine::approximate::target::Targets;
use crate::engine::approximate::window::{WindowLimits, WindowSearch, in_windows};
use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::cost::WorkBudget;
use crate::engine::kernel::runs::PeriodicRuns;
use crate::engine::matcher::AnyMatcher;

#[derive(Clone)]
pub(super) struct MismatchSearch<M> {
    targets: Arc<Targets>,
    method: M,
    fallback: VectorCount,
    /// The picoseconds that the fallback takes for each start.
    fallback_cost: f64,
    schedule: FallbackSchedule,
    found: Vec<Hit>,
}

impl<M: MismatchMethod> MismatchSearch<M> {
    /// `method` and `fallback` must search for the same needles.
    pub(super) fn boxed(
        targets: &Arc<Targets>,
        method: M,
        fallback: VectorCount,
        fallback_cost: f64,
    ) -> AnyMatcher {
        let limits = WindowLimits {
            shortest: targets.needles.shortest_of(&fallback.ids),
            longest: fallback.longest,
            max_starts: M::WINDOW.max(method.lookahead().saturating_mul(8)),
            capacity: CAPACITY,
            min_starts_for_runs: 256,
            boundary_context: None,
        };
        let schedule = FallbackSchedule::default();
        let search = Self {
            targets: targets.clone(),
            method,
            fallback,
            fallback_cost,
            schedule,
            found: Vec::new(),
        };
        in_windows(search, limits, PeriodicRuns::default())
    }
}

impl<M: MismatchMethod> WindowSearch for MismatchSearch<M> {
    fn search_window(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        capacity: usize,
        out: &mut Collector,
    ) -> Result<usize, Abort> {
        // A true match of a long needle is compared in full, so the slack also covers four whole
        // comparisons.
        let slack =
            FREE_CANDIDATES * CANDIDATE_COST + 4.0 * self.fallback.longest as f64 * BYTE_COST;
        let found = SiteList::new(
            &mut self.found,
            capacity,
            slack + starts.len() as f64 * self.fallback_cost,
        );
        let mut sites = Sites { targets: &self.targets, text, starts, out, found };
        if !self.schedule.try_filter(sites.starts.len(), || run(&mut self.method, &mut sites))? {
            sites.found.restart_without_budget();
            run(&mut self.fallback, &mut sites)?;
        }
        Ok(self.found.len())
    }

    /// A filter for long needles goes over its budget on any short window. With this limit, the
    /// next long window is not given wholly to the vector count because of that.
    fn next_window_limit(&self) -> Option<usize> {
        self.schedule.starts_left()
    }
}

/// Searches the window of `sites` with `method`, and reports its matches unless that fails.
fn run<M: MismatchMethod>(method: &mut M, sites: &mut Sites) -> Result<(), Abort> {
    if let Some(kernel) = M::KERNEL {
        sites.out.begin(kernel, sites.starts.start, WorkBudget::UNLIMITED);
    }
    sites.out.lookahead = sites.out.lookahead.saturating_add(method.lookahead());
    method.collect(sites)?;
    sites.finish()
}
