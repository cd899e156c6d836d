//! Searches one window: the filters find candidates, and the verifier ranks the spans around each.
//! The scan replaces a filter wherever that filter's candidates cost too much.

use std::ops::Range;
use std::sync::Arc;

use super::automaton::EditAutomaton;
use super::candidates::{CandidateRange, Candidates};
use super::families::EditFamilies;
use super::neighbours::EditNeighbours;
use super::pieces::EditPieces;
use super::scan::Scan;
use super::sites::{SpanVerifier, VerifyContext};
use super::targets::EditTargets;
use super::units::{UnitBuffers, UnitRules};
use crate::engine::approximate::budget::{
    Abort, CAPACITY, FREE_CANDIDATES, FallbackSchedule, SiteList,
};
use crate::engine::approximate::window::{WindowLimits, WindowSearch, in_windows};
use crate::engine::kernel::collector::{Collector, Hit, Kernel};
use crate::engine::kernel::cost::WorkBudget;
use crate::engine::kernel::runs::PeriodicRuns;
use crate::engine::matcher::AnyMatcher;

/// The most starts in a window, unless the needles are so long that they need more.
const WINDOW: usize = 128 << 10;
/// Fewer starts than this don't repay a test for a periodic run, or an alignment table of their
/// own.
const FEW: usize = 4 << 10;

#[derive(Clone)]
pub(super) enum EditFilter {
    Pieces(Box<EditPieces>),
    Neighbours(EditNeighbours),
    Automaton(EditAutomaton),
    Families(Box<EditFamilies>),
}

/// Finds the candidates of the needles that the planner gave to one filter, or to none.
#[derive(Clone)]
pub(super) struct CandidateFinder {
    /// If this is `None`, the scan always runs.
    filter: Option<EditFilter>,
    scan: Scan,
    /// The picoseconds that the scan takes for each start, and that verifying one candidate takes.
    scan_cost: f64,
    verify_cost: f64,
    schedule: FallbackSchedule,
    /// Holds the filter's candidates apart from the others, so that they can be dropped if the
    /// filter fails.
    candidates: Vec<CandidateRange>,
}

impl CandidateFinder {
    pub(super) fn new(
        filter: Option<EditFilter>,
        scan: Scan,
        scan_cost: f64,
        verify_cost: f64,
    ) -> Self {
        Self {
            filter,
            scan,
            scan_cost,
            verify_cost,
            schedule: FallbackSchedule::default(),
            candidates: Vec::new(),
        }
    }

    /// Adds the window's candidates for these needles to `all`.
    pub(super) fn collect(
        &mut self,
        all: &mut Candidates,
        out: &mut Collector,
    ) -> Result<(), Abort> {
        if let Some(filter) = &mut self.filter {
            let budget =
                FREE_CANDIDATES * self.verify_cost + all.letters.len() as f64 * self.scan_cost;
            let mut own = Candidates {
                list: SiteList::new(&mut self.candidates, all.list.capacity, budget),
                ..*all
            };
            let is_filtered = self.schedule.try_filter(all.start_count, || {
                match filter {
                    EditFilter::Pieces(pieces) => pieces.collect(&mut own, &mut out.kernels)?,
                    EditFilter::Neighbours(neighbours) => {
                        out.begin(Kernel::Neighbours, 0, WorkBudget::UNLIMITED);
                        neighbours.collect(&mut own)?;
                    }
                    EditFilter::Automaton(automaton) => {
                        out.begin(Kernel::Automaton, 0, WorkBudget::UNLIMITED);
                        automaton.collect(&mut own)?;
                    }
                    EditFilter::Families(families) => {
                        out.begin(Kernel::Families, 0, WorkBudget::UNLIMITED);
                        families.collect(&mut own, out)?;
                    }
                }
                own.merge()?;
                own.list.spend(own.list.items.len() as f64 * self.verify_cost)
            })?;
            if is_filtered {
                all.list.items.append(&mut self.candidates);
                return Ok(());
            }
        }
        out.begin(Kernel::Myers, 0, WorkBudget::UNLIMITED);
        self.scan.collect(all)
    }
}

/// Searches for all the needles that have the same [`UnitRules`] of the text.
#[derive(Clone)]
pub(super) struct EditSearch {
    targets: Arc<EditTargets>,
    unit_rules: UnitRules,
    finders: Vec<CandidateFinder>,
    buffers: UnitBuffers,
    candidates: Vec<CandidateRange>,
    verifier: SpanVerifier,
    found: Vec<Hit>,
}

impl EditSearch {
    pub(super) fn boxed(
        targets: &Arc<EditTargets>,
        unit_rules: UnitRules,
        finders: Vec<CandidateFinder>,
    ) -> AnyMatcher {
        let (context, longest) = (targets.context_len(), targets.max_match_len());
        let limits = WindowLimits {
            shortest: 1,
            longest: longest + context,
            // The filters store a position within a window in 32 bits.
            max_starts: longest.saturating_mul(8).clamp(WINDOW, 1 << 30),
            capacity: CAPACITY,
            min_starts_for_runs: FEW,
            boundary_context: Some(context),
        };
        let search = Self {
            targets: targets.clone(),
            unit_rules,
            finders,
            buffers: UnitBuffers::default(),
            candidates: Vec::new(),
            verifier: SpanVerifier::default(),
            found: Vec::new(),
        };
        in_windows(search, limits, PeriodicRuns::new(FEW, context))
    }
}

impl WindowSearch for EditSearch {
    fn search_window(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        capacity: usize,
        out: &mut Collector,
    ) -> Result<usize, Abort> {
        let Self { targets, unit_rules, finders, buffers, candidates, verifier, found } = self;
        let (context, longest) = (targets.context_len(), targets.max_match_len());
        let window =
            starts.start.saturating_sub(context)..text.len().min(starts.end + longest + context);
        let units = buffers.read(text, window, *unit_rules, targets.level);
        let owned = units.starting_before(starts.start)..units.starting_before(starts.end);
        out.lookahead = out.lookahead.saturating_add(longest);
        if owned.is_empty() {
            return Ok(0);
        }
        let list = SiteList::new(candidates, capacity, f64::INFINITY);
        let mut all = Candidates {
            targets,
            letters: &units.letters[owned.start..],
            start_count: owned.len(),
            list,
        };
        finders.iter_mut().try_for_each(|finder| finder.collect(&mut all, out))?;
        all.merge()?;
        let verify_context = VerifyContext { targets, text, units: &units, bounds: &out.bounds };
        let step = FEW.max(4 * targets.max_start_spread);
        found.clear();
        for CandidateRange { form_set, starts } in candidates.iter() {
            for first in starts.clone().step_by(step) {
                let starts = owned.start + first..owned.start + starts.end.min(first + step);
                verifier.verify(&verify_context, *form_set, starts, found);
                out.verifications += 1;
                if found.len() > capacity {
                    return Err(Abort::TooManySites);
                }
            }
        }
        found.sort_unstable_by_key(|hit| (hit.start as u128) << 32 | u128::from(hit.needle));
        found.iter().for_each(|&hit| out.push(hit));
        Ok(found.len().max(candidates.len()))
    }
}
