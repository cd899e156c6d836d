//! Builds the matchers for a search with mismatches.
//!
//! The cost model assumes that the needles have little in common, so families are taken out first.
//! The shared planner then gives needles to pieces, neighbours and the automaton, and the pair
//! filter or the vector count takes each of the rest.

use std::sync::Arc;

use fearless_simd::Level;

use super::automaton::MismatchAutomaton;
use super::count::VectorCount;
use super::families::Families;
use super::model::{MismatchCosts, SeedIndex};
use super::neighbours::MismatchNeighbours;
use super::pairs::PairFilter;
use super::pieces::MismatchPieces;
use super::search::MismatchSearch;
use super::sites::MismatchMethod;
use crate::engine::approximate::families::take_families;
use crate::engine::approximate::planner::{Assignment, FilterChoice, assign};
use crate::engine::approximate::target::{Targets, Tolerance};
use crate::engine::list::merged::Merged;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;
use crate::needle::Needles;

/// Returns a matcher for `needles` that allows up to `tolerance.differences` mismatches.
pub(crate) fn plan(
    needles: &Arc<Needles>,
    tolerance: Tolerance,
    engine: Engine,
    level: Level,
) -> AnyMatcher {
    let mut builder = MatcherBuilder::new(needles, tolerance, level);
    let mut ids = Vec::from_iter(0..needles.count());
    if engine == Engine::Auto {
        builder.take_families(&mut ids);
    }
    builder.finish(ids, engine)
}

struct MatcherBuilder {
    model: MismatchCosts,
    level: Level,
    matchers: Vec<AnyMatcher>,
}

impl MatcherBuilder {
    fn new(needles: &Arc<Needles>, tolerance: Tolerance, level: Level) -> Self {
        let model = MismatchCosts::new(Targets::new(needles, tolerance), level);
        Self { model, level, matchers: Vec::new() }
    }

    /// Adds a matcher for the needles that form families, and removes those from `ids`.
    fn take_families(&mut self, ids: &mut Vec<u32>) {
        let (model, level) = (&self.model, self.level);
        let families = take_families(&model.targets, ids, |family| {
            let (first, members) = (family.members[0], family.members.len());
            let target = model.targets.get(first.needle);
            model.is_rare_stem(&target, first.stem(family.stem_len), members).then_some(())
        });
        let mut taken = Vec::from_iter(families.iter().flat_map(|(family, ())| family.needles()));
        taken.sort_unstable();
        let plan_stems = |stems: &Arc<Needles>, tolerance| {
            Self::new(stems, tolerance, level).finish((0..stems.count()).collect(), Engine::Auto)
        };
        self.add(&taken, |targets| Families::new(targets, &families, level, plan_stems));
    }

    /// Adds matchers for the needles `ids`, and merges all the matchers into one.
    fn finish(mut self, ids: Vec<u32>, engine: Engine) -> AnyMatcher {
        let (Assignment { filtered, unfiltered }, level) =
            (assign(&self.model, ids, engine), self.level);
        for (filter, ids) in &filtered {
            match filter {
                FilterChoice::Pieces => {
                    self.add(ids, |targets| MismatchPieces::new(targets, ids, engine, level))
                }
                FilterChoice::Index(SeedIndex::Automaton) => {
                    self.add(ids, |targets| MismatchAutomaton::new(targets, ids, level));
                }
                FilterChoice::Index(SeedIndex::Neighbours(seeding)) => {
                    self.add(ids, |targets| MismatchNeighbours::new(targets, ids, seeding, level));
                }
            }
        }
        let (paired, counted): (Vec<_>, Vec<_>) = unfiltered.iter().partition(|&&id| {
            let target = self.model.targets.get(id);
            engine == Engine::Auto && self.model.pairs(&target) < self.model.count(&target)
        });
        self.add(&paired, |targets| PairFilter::new(targets, &paired, level));
        let count = self.count(&counted);
        self.add(&counted, |_| count);
        Merged::of(self.matchers, self.model.targets.needles.longest())
    }

    fn count(&self, ids: &[u32]) -> VectorCount {
        VectorCount::new(&self.model.targets, ids, self.model.depth() as usize, self.level)
    }

    fn add<M: MismatchMethod>(&mut self, ids: &[u32], method: impl FnOnce(&Targets) -> M) {
        if !ids.is_empty() {
            let targets = &self.model.targets;
            let count_cost = ids.iter().map(|&id| self.model.count(&targets.get(id))).sum();
            self.matchers.push(MismatchSearch::boxed(
                targets,
                method(targets),
                self.count(ids),
                count_cost,
            ));
        }
    }
}
