//! Estimates what each method costs, in picoseconds for each byte of text. The text is assumed to
//! resemble the needles.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::automaton::segment_of;
use super::neighbours::{
    CHECKED, GRAM_LENS, MismatchNeighbours, PlacementCache, Seeding, SharedEnd,
};
use super::pairs::{self, SPAN};
use super::sites::CANDIDATE_COST;
use crate::engine::approximate::automaton::{Distance, vector_bytes};
use crate::engine::approximate::pieces::{DEGENERATE_COST, FINDING_COST, cut};
use crate::engine::approximate::planner::{CostModel, Estimate, FilterChoice};
use crate::engine::approximate::statistics::{TYPICAL_TEXT, TextStatistics, sample};
use crate::engine::approximate::target::{Target, Targets};
use crate::engine::options::InstructionSet;

/// The indices of seeds that the planner can choose.
pub(super) enum SeedIndex {
    Neighbours(Seeding),
    Automaton,
}

pub(super) struct MismatchCosts {
    pub(super) targets: Arc<Targets>,
    mismatches: usize,
    text: TextStatistics,
    /// One needle's share of the cost of a pass of the pair filter. That is half, unless the search
    /// has only one needle.
    pair_share: f64,
    has_shuffle: bool,
    vector_bytes: usize,
}

impl MismatchCosts {
    pub(super) fn new(targets: Targets, level: Level) -> Self {
        let instructions = InstructionSet::of(level);
        let sample = sample(&Vec::from_iter(0..targets.needles.count()));
        Self {
            mismatches: targets.tolerance.differences,
            text: TextStatistics::new(&targets, &sample, instructions),
            has_shuffle: instructions.has_shuffle(),
            vector_bytes: vector_bytes(level),
            pair_share: if targets.needles.count() == 1 { 170.0 } else { 85.0 },
            targets: Arc::new(targets),
        }
    }

    /// Returns the number of positions after which the vector count has usually rejected a whole
    /// block of starts.
    pub(super) fn depth(&self) -> f64 {
        let to_reject = self.mismatches as f64 + 1.0;
        to_reject / (1.0 - self.text.agreement)
            + 16.0 * self.text.agreement * to_reject.sqrt()
            + 1.0
    }

    /// Returns the cost of one needle in the vector count.
    pub(super) fn count(&self, target: &Target) -> f64 {
        (100.0 + 35.0 * self.depth().min(target.len() as f64)) * self.text.slowness
    }

    /// Returns the probability that at most `most` positions mismatch, given the probability that
    /// each one matches.
    fn chance_within(most: usize, passing: impl Iterator<Item = f64>) -> f64 {
        let mut chances = [0.0; SPAN + 1];
        let chances = &mut chances[..=most.min(SPAN)];
        chances[0] = 1.0;
        for passes in passing {
            let mut fewer = 0.0;
            for chance in chances.iter_mut() {
                (*chance, fewer) = (*chance * passes + fewer * (1.0 - passes), *chance);
            }
        }
        chances.iter().sum()
    }

    /// Returns the cost of one needle in the pair filter, which is infinite if that filter can't be
    /// used.
    pub(super) fn pairs(&self, target: &Target) -> f64 {
        if !self.has_shuffle || self.mismatches >= SPAN {
            return f64::INFINITY;
        }
        let passing = |at: usize| {
            (f64::from(target.codes_with_letter(at).count_ones()) * self.text.code_agreement)
                .min(1.0)
        };
        let positions = (pairs::offset(target)..target.len()).take(SPAN);
        self.pair_share * self.text.slowness
            + Self::chance_within(self.mismatches, positions.map(passing)) * CANDIDATE_COST
    }

    /// Returns the cost of the candidates that these pieces of one needle produce.
    fn pieces(&self, target: &Target, pieces: &[Range<usize>]) -> f64 {
        let cost = |piece: &Range<usize>| {
            let letters = piece
                .clone()
                .map(|at| target.weight(at) * if target.is_in_run(at) { 0.3 } else { 1.0 })
                .sum();
            let degenerate =
                if piece.clone().any(|at| target.weight(at) < 1.0) { DEGENERATE_COST } else { 0.0 };
            self.text.agreement.powf(letters) * (FINDING_COST + CANDIDATE_COST)
                + degenerate
                + 100_000.0 / TYPICAL_TEXT
        };
        pieces.iter().map(cost).sum()
    }

    /// Whether chance matches of a family's `stem` are rare enough for the family filter to pay.
    /// `target` is one of the family's `members`.
    pub(super) fn is_rare_stem(&self, target: &Target, stem: Range<usize>, members: usize) -> bool {
        /// The picoseconds that each occurrence of the stem costs: `PLACE` once, and `MEMBER` for
        /// each member.
        const PLACE: f64 = 100_000.0;
        const MEMBER: f64 = 100.0;
        /// The approximate cost that a member would add to another filter.
        const ELSEWHERE: f64 = 2.0;

        let passing = stem.map(|at| {
            self.text
                .agreement
                .powf(target.weight(at) * if target.is_in_run(at) { 0.3 } else { 1.0 })
        });
        let cost =
            Self::chance_within(self.mismatches, passing) * (PLACE + MEMBER * members as f64);
        self.mismatches <= SPAN && cost < ELSEWHERE * members as f64
    }

    /// Returns the cost of one needle in the neighbourhood filter, if its `seeds` have `entries`
    /// neighbours in all.
    fn neighbours(&self, target: &Target, seeding: &Seeding, seeds: usize, entries: f64) -> f64 {
        /// The picoseconds for each index entry that the text hits, and for storing an entry.
        const ENTRY: f64 = 15_000.0;
        const STORING: f64 = 30_000.0;

        let gated = seeding.shared_end.as_ref().map_or(0, |end| end.len());
        let met = entries * self.text.code_agreement.powi((seeding.gram + gated) as i32);
        // Most neighbours use their seed's whole allowance, which leaves this many mismatches for
        // the other letters.
        let left = self.mismatches + 1 - (self.mismatches + 1).div_ceil(seeds);
        let beside = CHECKED.min(target.len() - seeding.gram);
        let passing =
            Self::chance_within(left, std::iter::repeat_n(self.text.code_agreement, beside));
        // Words recur more often than letter frequencies predict, and a gram with mismatches
        // matches more of them.
        let met = if self.text.is_dna { met } else { 3.0 * met };
        met * (ENTRY + passing * CANDIDATE_COST)
            + (entries + 10.0 * seeds as f64) * STORING / TYPICAL_TEXT
    }

    /// Returns the cost of the candidates that the automaton finds for one needle.
    fn automaton(&self, target: &Target) -> f64 {
        let agreement = self.text.agreement_across_errors();
        let passing =
            segment_of(target, self.mismatches).map(|at| agreement.powf(target.weight(at)));
        Self::chance_within(self.mismatches, passing) * CANDIDATE_COST
    }

    fn estimate(&self, filter: &FilterChoice<SeedIndex>, target: &Target) -> Option<Estimate> {
        let unfiltered = || self.count(target).min(self.pairs(target));
        Some(match filter {
            FilterChoice::Pieces => {
                let pieces = cut(target, self.mismatches);
                let shortest_seed = pieces.iter().map(|piece| piece.len()).min()?;
                let saving = unfiltered() - self.pieces(target, &pieces);
                Estimate { saving, seeds: pieces.len(), shortest_seed, entries: 0.0 }
            }
            FilterChoice::Index(SeedIndex::Automaton) => {
                /// A needle's share of the tables is as large as this many entries of an index.
                const ENTRIES: f64 = 24.0;
                let saving = unfiltered() - self.automaton(target);
                Estimate { saving, seeds: 1, shortest_seed: 1, entries: ENTRIES }
            }
            FilterChoice::Index(SeedIndex::Neighbours(seeding)) => {
                let placement = seeding.place(&self.targets, target)?;
                let saving = unfiltered()
                    - self.neighbours(target, seeding, placement.count, placement.entries);
                Estimate {
                    saving,
                    seeds: placement.count,
                    shortest_seed: seeding.gram,
                    entries: placement.entries,
                }
            }
        })
    }
}

impl CostModel for MismatchCosts {
    type IndexSetup = SeedIndex;
    const MAX_SEEDS: usize = MismatchNeighbours::MAX_SEEDS;

    fn text(&self) -> &TextStatistics {
        &self.text
    }

    /// The limit is 24 million entries, plus one for each letter of the needles. An entry takes 8
    /// to 14 bytes.
    fn max_entries(&self) -> f64 {
        let needles = &self.targets.needles;
        (24e6 + needles.bounds()[needles.count() as usize] as f64).min(f64::from(u32::MAX / 2))
    }

    fn sample(&self, ids: &[u32]) -> Vec<u32> {
        sample(ids)
    }

    fn index_setups(&self, ids: &[u32]) -> Vec<SeedIndex> {
        let shared_ends = [None].into_iter().chain(SharedEnd::of(&self.targets, ids).map(Some));
        shared_ends
            .flat_map(|end| GRAM_LENS.map(move |gram| Seeding { gram, shared_end: end.clone() }))
            .map(SeedIndex::Neighbours)
            .chain(Distance::Hamming.allows(self.mismatches).then_some(SeedIndex::Automaton))
            .collect()
    }

    fn estimator(&self, filter: &FilterChoice<SeedIndex>) -> impl FnMut(u32) -> Option<Estimate> {
        let mut cache = PlacementCache::default();
        move |id| {
            let target = self.targets.get(id);
            match filter {
                // Pieces avoid runs of one letter, so they depend on the letters themselves and
                // can't be cached.
                FilterChoice::Pieces => self.estimate(filter, &target),
                FilterChoice::Index(_) => {
                    cache.get(&self.targets, &target, || self.estimate(filter, &target))
                }
            }
        }
    }

    fn index_pass(&self, index: &SeedIndex, needles: &[(u32, Estimate)], scale: f64) -> f64 {
        let SeedIndex::Neighbours(seeding) = index else {
            let count = (needles.len() as f64 * scale) as usize;
            return Distance::Hamming.cost(count, self.mismatches, self.vector_bytes);
        };
        let (lookups, building) = TextStatistics::gram_search(seeding.gram);
        let Some(end) = &seeding.shared_end else { return lookups + building };
        // Each gate has its own index, and there is a gate for each seed of each needle length on
        // each strand.
        let kind = |id: u32| (self.targets.needles.len_of(id), self.targets.is_reverse(id));
        let mut kinds =
            Vec::from_iter(needles.iter().map(|(id, estimate)| (kind(*id), estimate.seeds)));
        kinds.sort_unstable();
        kinds.dedup();
        let gates = kinds.iter().map(|(_, seeds)| seeds).sum::<usize>();
        gates as f64
            * (250.0 + 3.0 * lookups * self.text.code_agreement.powi(end.len() as i32) + building)
    }
}
