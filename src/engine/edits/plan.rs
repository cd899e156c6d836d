//! Builds the matchers for a search with edits.
//!
//! Families are taken out first. Pricing a needle is slow, so similar needles form a class that is
//! priced once. The shared planner assigns whole classes to filters, and the scan takes the rest.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::automaton::EditAutomaton;
use super::families::EditFamilies;
use super::model::{EditCosts, SegmentPlan};
use super::neighbours::{self, EditNeighbours, GRAM_LENS};
use super::pieces::EditPieces;
use super::scan::{Scan, ScanGroup};
use super::search::{CandidateFinder, EditFilter, EditSearch};
use super::segment::{NeedleSegment, Representative};
use super::sieve::SieveBuilder;
use super::targets::EditTargets;
use super::units::UnitRules;
use crate::engine::approximate::families::{stems, take_families};
use crate::engine::approximate::pieces::cut;
use crate::engine::approximate::planner::{Assignment, CostModel, Estimate, FilterChoice, assign};
use crate::engine::approximate::statistics::{TextStatistics, sample};
use crate::engine::list::merged::Merged;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;
use crate::needle::spelling::Spelling;

/// Returns a matcher for `targets`. Needles that read the text differently get separate searches,
/// which are merged.
pub(crate) fn plan(targets: &Arc<EditTargets>, engine: Engine) -> AnyMatcher {
    let (mut ids, mut searches) = (Vec::from_iter(0..targets.letters.needles.count()), Vec::new());
    while let Some(unit_rules) = ids.first().map(|&id| targets.needle_rules[id as usize]) {
        let mut own = Vec::from_iter(
            ids.extract_if(.., |id| targets.needle_rules[*id as usize] == unit_rules),
        );
        let families = (engine == Engine::Auto).then(|| family_finder(targets, &mut own)).flatten();
        let finders = finders(targets, &own, engine).into_iter().chain(families);
        searches.push(EditSearch::boxed(targets, unit_rules, finders.collect()));
    }
    Merged::of(searches, targets.max_match_len())
}

/// Returns finders that together cover the needles `ids`, without regard to families.
fn finders(targets: &EditTargets, ids: &[u32], engine: Engine) -> Vec<CandidateFinder> {
    let priced = PricedClasses::new(targets, ids);
    let Assignment { filtered, unfiltered } = assign(&priced, priced.numbers(), engine);
    let filtered = filtered.iter().map(|(choice, classes)| {
        priced.finder(Some(priced.filter(choice, classes, engine)), classes)
    });
    let scanned = (!unfiltered.is_empty()).then(|| priced.finder(None, &unfiltered));
    scanned.into_iter().chain(filtered).collect()
}

/// Returns a finder for the needles that form families, if any do, and removes those from `ids`.
fn family_finder(targets: &EditTargets, ids: &mut Vec<u32>) -> Option<CandidateFinder> {
    let (letters, list_len) = (&targets.letters, ids.len());
    let families = take_families(letters, ids, |family| {
        let priced = PricedClasses::new(targets, &sample(&Vec::from_iter(family.needles())));
        let (flank, cost) = priced.model.family(letters, family)?;
        let (stem_len, flank_len) = (family.stem_len, flank.key_len + targets.limits.edits);
        family.members.retain(|member| {
            let target = letters.get(member.needle);
            flank.side.codes(&target, member.stem(stem_len)).nth(flank_len - 1).is_some()
        });
        (cost < priced.least_cost_per_needle(list_len) * family.members.len() as f64)
            .then_some(flank)
    });
    if families.is_empty() {
        return None;
    }
    let (stems, tolerance) = stems(letters, &families);
    let stem_ids = Vec::from_iter(0..stems.count());
    // The stems are sought in the letters, which have been respelled and have a byte for each unit.
    let rules =
        vec![UnitRules { spelling: Spelling::Unchanged, by_character: false }; stem_ids.len()];
    let stems =
        EditTargets::new(&stems, rules, (tolerance, tolerance.differences), &[], targets.level);
    let stem_finders = finders(&stems, &stem_ids, Engine::Auto);
    let members = Vec::from_iter(families.iter().flat_map(|(family, _)| family.needles()));
    let priced = PricedClasses::new(targets, &members);
    let filter =
        EditFamilies::new(targets, &families, (stems, stem_finders), priced.model.text.is_dna);
    Some(priced.finder(Some(EditFilter::Families(filter.into())), &priced.numbers()))
}

/// The indices of seeds that the planner can choose.
#[derive(Clone, Copy)]
enum SeedIndex {
    Neighbours { gram: usize },
    Automaton,
}

/// Needles that have the same strand, length and exact ends, and wildcards in the same positions.
/// One plan suits them all.
struct NeedleClass {
    ids: Arc<[u32]>,
    scan: SegmentPlan,
    pieces: SegmentPlan,
    automaton: Option<SegmentPlan>,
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
        let scan = model.scan(&example);
        Self {
            automaton: model.automaton(&example, &scan),
            scan,
            pieces: model.pieces(&example, pieces.collect()),
            neighbours: GRAM_LENS.map(best_seeds).collect(),
            ids: ids.into(),
        }
    }

    fn plan_for(&self, filter: &FilterChoice<SeedIndex>) -> Option<&SegmentPlan> {
        match filter {
            FilterChoice::Pieces => Some(&self.pieces),
            FilterChoice::Index(SeedIndex::Neighbours { gram }) => {
                self.neighbours[gram - GRAM_LENS.start()].as_ref()
            }
            FilterChoice::Index(SeedIndex::Automaton) => self.automaton.as_ref(),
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

    fn numbers(&self) -> Vec<u32> {
        (0..self.classes.len() as u32).collect()
    }

    /// Returns the average cost of these needles in the one filter that is cheapest for them, if
    /// they share its pass with the rest of a list of `list_len`.
    fn least_cost_per_needle(&self, list_len: usize) -> f64 {
        let count = self.classes.iter().map(|class| class.ids.len() as f64).sum::<f64>();
        let mean = |cost: &dyn Fn(&NeedleClass) -> f64| {
            self.classes.iter().map(|class| cost(class) * class.ids.len() as f64).sum::<f64>()
                / count
        };
        let in_indices = self.index_setups(&[]).into_iter().map(|index| {
            let choice = FilterChoice::Index(index);
            mean(&|class| class.plan_for(&choice).map_or(f64::INFINITY, |plan| plan.cost))
                + self.pass_cost(index, list_len) / list_len as f64
        });
        in_indices.fold(mean(&|class| class.scan.cost.min(class.pieces.cost)), f64::min)
    }

    fn pass_cost(&self, index: SeedIndex, seeds: usize) -> f64 {
        match index {
            SeedIndex::Neighbours { gram } => {
                let (lookups, building) = TextStatistics::gram_search(gram);
                lookups + building
            }
            SeedIndex::Automaton => self.model.automaton_passes(seeds),
        }
    }

    /// Builds the filter that the planner has chosen for the classes with these numbers.
    fn filter(
        &self,
        choice: &FilterChoice<SeedIndex>,
        numbers: &[u32],
        engine: Engine,
    ) -> EditFilter {
        let Self { targets, model, .. } = self;
        let groups = Vec::from_iter(numbers.iter().map(|&number| {
            let class = &self.classes[number as usize];
            let plan =
                class.plan_for(choice).expect("the planner assigns only classes that have seeds");
            (&class.ids[..], &plan.segments[..])
        }));
        let sieve =
            SieveBuilder::new((targets.limits.edits, targets.limits.gaps), model.text.is_dna);
        match *choice {
            FilterChoice::Pieces => {
                let ids = Vec::from_iter(groups.iter().flat_map(|(ids, _)| ids.iter().copied()));
                EditFilter::Pieces(EditPieces::new(targets, &ids, engine, sieve).into())
            }
            FilterChoice::Index(SeedIndex::Neighbours { gram }) => {
                EditFilter::Neighbours(EditNeighbours::new(targets, gram, &groups, sieve))
            }
            FilterChoice::Index(SeedIndex::Automaton) => {
                EditFilter::Automaton(EditAutomaton::new(targets, &groups, sieve))
            }
        }
    }

    /// Joins `filter` with its fallback, the scan for the classes with these numbers.
    fn finder(&self, filter: Option<EditFilter>, numbers: &[u32]) -> CandidateFinder {
        let Self { targets, model, .. } = self;
        let classes = numbers.iter().map(|&number| &self.classes[number as usize]);
        let ids = Vec::from_iter(classes.clone().flat_map(|class| class.ids.iter().copied()));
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
    type IndexSetup = SeedIndex;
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

    fn index_setups(&self, _: &[u32]) -> Vec<SeedIndex> {
        GRAM_LENS.map(|gram| SeedIndex::Neighbours { gram }).chain([SeedIndex::Automaton]).collect()
    }

    fn estimator(&self, filter: &FilterChoice<SeedIndex>) -> impl FnMut(u32) -> Option<Estimate> {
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

    fn index_pass(&self, &index: &SeedIndex, items: &[(u32, Estimate)], _: f64) -> f64 {
        self.pass_cost(index, items.iter().map(|(_, estimate)| estimate.seeds).sum())
    }
}
