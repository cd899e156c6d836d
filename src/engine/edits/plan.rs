//! Builds the matchers for a search with edits.
//!
//! Pricing a needle is slow, so similar needles form a class that is priced once. The shared
//! planner assigns whole classes to pieces and neighbours, and the scan takes the rest.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::model::{EditCosts, SegmentPlan};
use super::neighbours::{self, EditNeighbours, GRAM_LENS};
use super::pieces::EditPieces;
use super::scan::{Scan, ScanGroup};
use super::search::{CandidateFinder, EditFilter, EditSearch};
use super::segment::{NeedleSegment, Representative};
use super::sieve::SieveBuilder;
use super::targets::EditTargets;
use crate::engine::approximate::pieces::cut;
use crate::engine::approximate::planner::{Assignment, CostModel, Estimate, FilterChoice, assign};
use crate::engine::approximate::statistics::TextStatistics;
use crate::engine::list::merged::Merged;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;

/// Returns a matcher for `targets`. Needles that read the text differently get separate searches,
/// which are merged.
pub(crate) fn plan(targets: &Arc<EditTargets>, engine: Engine) -> AnyMatcher {
    let (mut ids, mut searches) = (Vec::from_iter(0..targets.letters.needles.count()), Vec::new());
    while let Some(unit_rules) = ids.first().map(|&id| targets.needle_rules[id as usize]) {
        let own = Vec::from_iter(
            ids.extract_if(.., |id| targets.needle_rules[*id as usize] == unit_rules),
        );
        let priced = PricedClasses::new(targets, &own);
        let Assignment { filtered, unfiltered } =
            assign(&priced, (0..priced.classes.len() as u32).collect(), engine);
        let filtered =
            filtered.iter().map(|(filter, classes)| priced.finder(Some(filter), classes, engine));
        let scanned = (!unfiltered.is_empty()).then(|| priced.finder(None, &unfiltered, engine));
        searches.push(EditSearch::boxed(
            targets,
            unit_rules,
            scanned.into_iter().chain(filtered).collect(),
        ));
    }
    Merged::of(searches, targets.max_match_len())
}

/// Needles that have the same strand, length and exact ends, and wildcards in the same positions.
/// One plan suits them all.
struct NeedleClass {
    ids: Arc<[u32]>,
    scan: SegmentPlan,
    pieces: SegmentPlan,
    /// The best seeds for each of [`GRAM_LENS`], or `None` where the needles are too short for that
    /// gram length.
    neighbours: Vec<Option<SegmentPlan>>,
}

impl NeedleClass {
    fn new(targets: &EditTargets, ids: Vec<u32>, model: &EditCosts) -> Self {
        let (example, edits) = (Representative::new(&targets.letters, &ids), targets.limits.edits);
        let pieces = cut(&example.target, edits)
            .into_iter()
            .map(|positions| NeedleSegment { positions, allowance: 0 });
        let best_seeds = |gram: usize| {
            let plans = neighbours::seedings(&example, gram, edits)
                .map(|seeds| model.neighbours(&example, seeds));
            plans.min_by(|a, b| a.cost.total_cmp(&b.cost))
        };
        Self {
            scan: model.scan(&example),
            pieces: model.pieces(&example, pieces.collect()),
            neighbours: GRAM_LENS.map(best_seeds).collect(),
            ids: ids.into(),
        }
    }

    fn plan_for(&self, filter: &FilterChoice<usize>) -> Option<&SegmentPlan> {
        match filter {
            FilterChoice::Pieces => Some(&self.pieces),
            FilterChoice::Neighbours(gram) => self.neighbours[gram - GRAM_LENS.start()].as_ref(),
        }
    }
}

struct PricedClasses<'a> {
    targets: &'a EditTargets,
    model: EditCosts,
    classes: Vec<NeedleClass>,
}

impl<'a> PricedClasses<'a> {
    fn new(targets: &'a EditTargets, ids: &[u32]) -> Self {
        let (model, mut classes) = (EditCosts::new(targets, ids), BTreeMap::<_, Vec<u32>>::new());
        for target in ids.iter().map(|&id| targets.letters.get(id)) {
            let kinds = (0..target.len())
                .map(|at| (at, target.weight(at).to_bits(), target.codes(at).count_ones()));
            let unusual = Vec::from_iter(
                kinds.filter(|&(_, weight, codes)| (weight, codes) != (1f64.to_bits(), 1)),
            );
            let outline = (
                targets.letters.is_reverse(target.id),
                target.len(),
                target.inexact.start,
                target.inexact.end,
            );
            classes.entry((outline, unusual)).or_default().push(target.id);
        }
        let classes =
            classes.into_values().map(|ids| NeedleClass::new(targets, ids, &model)).collect();
        Self { targets, model, classes }
    }

    /// Builds `filter` for the classes with these numbers, and the scan that is its fallback.
    fn finder(
        &self,
        filter: Option<&FilterChoice<usize>>,
        numbers: &[u32],
        engine: Engine,
    ) -> CandidateFinder {
        let Self { targets, model, .. } = self;
        let classes = numbers.iter().map(|&number| &self.classes[number as usize]);
        let ids = Vec::from_iter(classes.clone().flat_map(|class| class.ids.iter().copied()));
        let sieve =
            SieveBuilder::new((targets.limits.edits, targets.limits.gaps), model.text.is_dna);
        let filter = filter.map(|filter| match *filter {
            FilterChoice::Pieces => {
                EditFilter::Pieces(EditPieces::new(targets, &ids, engine, sieve).into())
            }
            FilterChoice::Neighbours(gram) => {
                let groups = classes.clone().map(|class| {
                    let plan = class
                        .plan_for(filter)
                        .expect("the planner assigns only classes that have seeds");
                    (&class.ids[..], &plan.segments[..])
                });
                EditFilter::Neighbours(EditNeighbours::new(
                    targets,
                    gram,
                    &Vec::from_iter(groups),
                    sieve,
                ))
            }
        });
        let scan_cost = classes.clone().map(|class| class.scan.cost * class.ids.len() as f64).sum();
        let groups = classes.map(|class| ScanGroup {
            ids: class.ids.clone(),
            segments: class.scan.segments.clone(),
        });
        let verify_cost = model.verifying(targets.letters.needles.shortest_of(&ids));
        CandidateFinder::new(
            filter,
            Scan::new(groups.collect(), targets.limits.gaps),
            scan_cost,
            verify_cost,
        )
    }
}

impl CostModel for PricedClasses<'_> {
    /// An index for edits is set up by its gram length alone.
    type IndexSetup = usize;
    const MAX_SEEDS: usize = u32::MAX as usize;

    fn text(&self) -> &TextStatistics {
        &self.model.text
    }

    /// An entry takes 4 bytes, and twice that while its index is being built.
    fn max_entries(&self) -> f64 {
        100e6
    }

    /// Classes differ in size, so no sample could represent them, and all are compared.
    fn sample(&self, numbers: &[u32]) -> Vec<u32> {
        numbers.to_vec()
    }

    fn index_setups(&self, _: &[u32]) -> Vec<usize> {
        GRAM_LENS.collect()
    }

    fn estimator(&self, filter: &FilterChoice<usize>) -> impl FnMut(u32) -> Option<Estimate> {
        move |number| {
            let class = &self.classes[number as usize];
            let (plan, needles) = (class.plan_for(filter)?, class.ids.len());
            Some(Estimate {
                saving: (class.scan.cost - plan.cost) * needles as f64,
                seeds: plan.segments.len() * needles,
                shortest_seed: plan.segments.iter().map(|segment| segment.positions.len()).min()?,
                entries: plan.entries * needles as f64,
            })
        }
    }

    fn index_pass(&self, &gram: &usize, _: &[(u32, Estimate)]) -> f64 {
        let (lookups, building) = TextStatistics::gram_search(gram);
        lookups + building
    }
}
