//! Divides the needles among the methods.
//!
//! The count and the pair filter cost the same for each needle, however many there are. Pieces and neighbours cost a
//! pass over the text and then little for each needle. So while pieces or neighbours save more than their pass costs,
//! the one that saves most on a sample takes the needles that it suits. The count and the pair filter take the rest.
//!
//! Those estimates hold only for needles that have little in common, so families are taken out first.

use std::sync::Arc;

use fearless_simd::Level;

use super::count::Count;
use super::families::{self, Families};
use super::memo::Memo;
use super::model::Model;
use super::neighbours::{GRAM_LENS, Neighbours, Seeding, SharedEnd};
use super::pairs::Pairs;
use super::pieces::Pieces;
use super::search::Search;
use super::sites::Method;
use crate::engine::approximate::pieces;
use crate::engine::approximate::statistics::sample;
use crate::engine::approximate::target::{Target, Targets, Tolerance};
use crate::engine::list::merged::Merged;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::{Engine, InstructionSet};
use crate::needle::Needles;

/// The most neighbours in all the indices, besides one for each letter of the needles. Each takes 8 to 14 bytes.
const MAX_ENTRIES: f64 = 24e6;

pub(crate) fn plan(needles: &Arc<Needles>, tolerance: Tolerance, engine: Engine, level: Level) -> AnyMatcher {
    Planner::run(needles, tolerance, level, |planner, all| match engine {
        Engine::Auto => {
            let rest = planner.add_families(all);
            planner.divide(rest);
        }
        Engine::Simd | Engine::Linear => planner.add_count(&all),
        _ => planner.add(&all, |targets| Pieces::new(targets, &all, engine, level)),
    })
}

enum Filter {
    Pieces,
    Neighbours(Seeding),
}

/// What a filter would make of one needle.
#[derive(Clone, Copy)]
struct Estimate {
    /// The time saved against the count or the pair filter, whichever is cheaper.
    saving: f64,
    /// How many pieces or seeds it has.
    parts: usize,
    shortest_part: usize,
    entries: f64,
}

struct Planner {
    targets: Arc<Targets>,
    model: Model,
    level: Level,
    entries_left: f64,
    parts: Vec<AnyMatcher>,
}

impl Planner {
    /// `assign` is given all the needles, and adds a part for each.
    fn run(
        needles: &Arc<Needles>,
        tolerance: Tolerance,
        level: Level,
        assign: impl FnOnce(&mut Self, Vec<u32>),
    ) -> AnyMatcher {
        let targets = Arc::new(Targets::new(needles, tolerance));
        let all = Vec::from_iter(0..needles.count());
        let model = Model::new(&targets, &sample(&all), InstructionSet::of(level));
        let entries_left = (MAX_ENTRIES + needles.bounds()[all.len()] as f64).min(f64::from(u32::MAX / 2));
        let mut planner = Self { targets, model, level, entries_left, parts: Vec::new() };
        assign(&mut planner, all);
        Merged::of(planner.parts, needles.longest())
    }

    /// Returns the needles that are in no family. `ids` must be in ascending order.
    fn add_families(&mut self, mut ids: Vec<u32>) -> Vec<u32> {
        let (families, level) = (families::gather(&self.targets, &ids, &self.model), self.level);
        let mut taken = Vec::from_iter(families.iter().flat_map(|family| &family.members).map(|member| member.needle));
        taken.sort_unstable();
        let anywhere = Tolerance { exact_start: 0, exact_end: 0, both_strands: false, ..self.targets.tolerance };
        let plan_stems = |stems: &Arc<Needles>| Self::run(stems, anywhere, level, Self::divide);
        self.add(&taken, |targets| Families::new(targets, &families, level, plan_stems));
        ids.retain(|id| taken.binary_search(id).is_err());
        ids
    }

    fn divide(&mut self, mut ids: Vec<u32>) {
        let level = self.level;
        while let Some(filter) = self.best_filter(&ids) {
            let mut taken = Vec::new();
            let mut parts = 0;
            let mut estimates = Memo::default();
            ids.retain(|&id| {
                let target = self.targets.get(id);
                let estimate = match filter {
                    Filter::Pieces => self.estimate(&filter, &target),
                    Filter::Neighbours(_) => estimates.get(&self.targets, &target, || self.estimate(&filter, &target)),
                };
                let Some(estimate) = estimate else { return true };
                let has_room = matches!(filter, Filter::Pieces) || parts + estimate.parts <= Neighbours::MAX_SEEDS;
                if !has_room || estimate.entries > self.entries_left {
                    return true;
                }
                self.entries_left -= estimate.entries;
                parts += estimate.parts;
                taken.push(id);
                false
            });
            match &filter {
                _ if taken.is_empty() => break,
                Filter::Pieces => self.add(&taken, |targets| Pieces::new(targets, &taken, Engine::Auto, level)),
                Filter::Neighbours(seeding) => {
                    self.add(&taken, |targets| Neighbours::new(targets, &taken, seeding, level));
                }
            }
        }
        let (paired, counted): (Vec<_>, Vec<_>) = ids.iter().partition(|&&id| {
            let target = self.targets.get(id);
            self.model.pairs(&target) < self.model.count(&target)
        });
        self.add(&paired, |targets| Pairs::new(targets, &paired, level));
        self.add_count(&counted);
    }

    fn best_filter(&self, ids: &[u32]) -> Option<Filter> {
        let (sample, mut filters) = (sample(ids), vec![Filter::Pieces]);
        for shared_end in [None].into_iter().chain(SharedEnd::of(&self.targets, ids).map(Some)) {
            filters.extend(GRAM_LENS.map(|gram| Filter::Neighbours(Seeding { gram, shared_end: shared_end.clone() })));
        }
        let scale = ids.len() as f64 / sample.len() as f64;
        let savings = filters.into_iter().filter_map(|filter| Some((self.saving(&filter, &sample, scale)?, filter)));
        savings.filter(|saving| saving.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, filter)| filter)
    }

    /// What the filter saves on `scale` times the sample, if it suits any of it and has room for it.
    fn saving(&self, filter: &Filter, sample: &[u32], scale: f64) -> Option<f64> {
        let suited =
            Vec::from_iter(sample.iter().filter_map(|&id| Some((id, self.estimate(filter, &self.targets.get(id))?))));
        let total = |of: fn(&Estimate) -> f64| suited.iter().map(|(_, estimate)| of(estimate)).sum::<f64>() * scale;
        let shortest = suited.iter().map(|(_, estimate)| estimate.shortest_part).min()?;
        let search = match filter {
            Filter::Pieces => self.model.text.piece_search(total(|estimate| estimate.parts as f64), shortest),
            Filter::Neighbours(seeding) => {
                // Each seed of each length of needle has a gate of its own on each strand.
                let shape = |id: u32| (self.targets.needles.len_of(id), self.targets.is_reverse(id));
                let mut shapes = Vec::from_iter(suited.iter().map(|(id, estimate)| (shape(*id), estimate.parts)));
                shapes.sort_unstable();
                shapes.dedup();
                self.model.neighbour_search(seeding, shapes.iter().map(|(_, seeds)| seeds).sum())
            }
        };
        (total(|estimate| estimate.entries) <= self.entries_left).then(|| total(|estimate| estimate.saving) - search)
    }

    /// None if the filter saves nothing on this needle.
    fn estimate(&self, filter: &Filter, target: &Target) -> Option<Estimate> {
        let (cost, parts, shortest_part, entries) = match filter {
            Filter::Pieces => {
                let pieces = pieces::cut(target, self.targets.tolerance.differences);
                let shortest = pieces.iter().map(|piece| piece.len()).min()?;
                (self.model.pieces(target, &pieces), pieces.len(), shortest, 0.0)
            }
            Filter::Neighbours(seeding) => {
                let placement = seeding.place(&self.targets, target)?;
                let cost = self.model.neighbours(target, seeding, placement.count, placement.entries);
                (cost, placement.count, seeding.gram, placement.entries)
            }
        };
        let saving = self.model.count(target).min(self.model.pairs(target)) - cost;
        (saving > 0.0).then_some(Estimate { saving, parts, shortest_part, entries })
    }

    fn count(&self, ids: &[u32]) -> Count {
        Count::new(&self.targets, ids, self.model.depth() as usize, self.level)
    }

    fn add_count(&mut self, ids: &[u32]) {
        let count = self.count(ids);
        self.add(ids, |_| count);
    }

    fn add<M: Method + 'static>(&mut self, ids: &[u32], method: impl FnOnce(&Targets) -> M) {
        if !ids.is_empty() {
            let count_cost = ids.iter().map(|&id| self.model.count(&self.targets.get(id))).sum();
            self.parts.push(Search::boxed(&self.targets, method(&self.targets), self.count(ids), count_cost));
        }
    }
}
