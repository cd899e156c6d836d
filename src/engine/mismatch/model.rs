//! Estimates what each method costs, in picoseconds a text byte. The text is taken to be like the needles.

use std::ops::Range;

use super::neighbours::{CHECKED, Seeding};
use super::pairs::{self, SPAN};
use super::sites::CANDIDATE_COST;
use crate::engine::approximate::statistics::{Statistics, TYPICAL_TEXT};
use crate::engine::approximate::target::{Target, Targets};
use crate::engine::options::InstructionSet;

pub(super) struct Model {
    mismatches: usize,
    pub(super) text: Statistics,
    /// What a needle pays for the pair filter. Two needles share a pass, so each pays half, unless there is only one.
    pair_share: f64,
    has_shuffle: bool,
}

impl Model {
    pub(super) fn new(targets: &Targets, sample: &[u32], instructions: InstructionSet) -> Self {
        Self {
            mismatches: targets.tolerance.differences,
            text: Statistics::new(targets, sample, instructions),
            has_shuffle: instructions.has_shuffle(),
            pair_share: if targets.needles.count() == 1 { 170.0 } else { 85.0 },
        }
    }

    /// After this many positions, the vector count has mostly ruled out a whole block of starts.
    pub(super) fn depth(&self) -> f64 {
        let escapes = self.mismatches as f64 + 1.0;
        escapes / (1.0 - self.text.agreement) + 16.0 * self.text.agreement * escapes.sqrt() + 1.0
    }

    pub(super) fn count(&self, target: &Target) -> f64 {
        (100.0 + 35.0 * self.depth().min(target.len() as f64)) * self.text.slowness
    }

    /// The chance that at most `most` of some positions fail, given the chance that each passes.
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

    pub(super) fn pairs(&self, target: &Target) -> f64 {
        if !self.has_shuffle || self.mismatches >= SPAN {
            return f64::INFINITY;
        }
        let passing = |at: usize| (f64::from(target.codes(at).count_ones()) * self.text.code_agreement).min(1.0);
        let positions = (pairs::offset(target)..target.len()).take(SPAN);
        self.pair_share * self.text.slowness
            + Self::chance_within(self.mismatches, positions.map(passing)) * CANDIDATE_COST
    }

    /// The cost of the candidates that these pieces of one needle give.
    pub(super) fn pieces(&self, target: &Target, pieces: &[Range<usize>]) -> f64 {
        /// The exact engine's work for each piece that it finds.
        const FINDING: f64 = 15_000.0;
        /// A piece with wildcards may take a share of a pass.
        const DEGENERATE: f64 = 3.0;

        let cost = |piece: &Range<usize>| {
            let letters =
                piece.clone().map(|at| target.weight(at) * if target.is_in_run(at) { 0.3 } else { 1.0 }).sum();
            let degenerate = if piece.clone().any(|at| target.weight(at) < 1.0) { DEGENERATE } else { 0.0 };
            self.text.agreement.powf(letters) * (FINDING + CANDIDATE_COST) + degenerate + 100_000.0 / TYPICAL_TEXT
        };
        pieces.iter().map(cost).sum()
    }

    /// Whether a family's `stem`, a stretch of one of its `members`, would match by chance seldom enough to pay.
    pub(super) fn is_rare_stem(&self, target: &Target, stem: Range<usize>, members: usize) -> bool {
        /// The work at each place where the stem is found, for the family and for each member.
        const PLACE: f64 = 100_000.0;
        const MEMBER: f64 = 100.0;
        /// About what a member would add to the cost of another filter.
        const ELSEWHERE: f64 = 2.0;

        let passing =
            stem.map(|at| self.text.agreement.powf(target.weight(at) * if target.is_in_run(at) { 0.3 } else { 1.0 }));
        let cost = Self::chance_within(self.mismatches, passing) * (PLACE + MEMBER * members as f64);
        self.mismatches <= SPAN && cost < ELSEWHERE * members as f64
    }

    /// The cost of one needle whose `seeds` seeds have `entries` neighbours in all.
    pub(super) fn neighbours(&self, target: &Target, seeding: &Seeding, seeds: usize, entries: f64) -> f64 {
        const ENTRY: f64 = 15_000.0;
        const STORING: f64 = 30_000.0;

        let gated = seeding.shared_end.as_ref().map_or(0, |end| end.len());
        let met = entries * self.text.code_agreement.powi((seeding.gram + gated) as i32);
        // Most neighbours have used their seed's whole allowance.
        let left = self.mismatches + 1 - (self.mismatches + 1).div_ceil(seeds);
        let beside = CHECKED.min(target.len() - seeding.gram);
        let passing = Self::chance_within(left, std::iter::repeat_n(self.text.code_agreement, beside));
        // Words recur, which the chance of each letter does not show, and a gram with mismatches meets more of them.
        let met = if self.text.is_dna { met } else { 3.0 * met };
        met * (ENTRY + passing * CANDIDATE_COST) + (entries + 10.0 * seeds as f64) * STORING / TYPICAL_TEXT
    }

    /// The cost of looking the text's grams up: in one index, or in `gates` of them if the needles share an exact end.
    pub(super) fn neighbour_search(&self, seeding: &Seeding, gates: usize) -> f64 {
        let (probe, building) = Statistics::gram_search(seeding.gram);
        match &seeding.shared_end {
            Some(end) => {
                gates as f64 * (250.0 + 3.0 * probe * self.text.code_agreement.powi(end.len() as i32) + building)
            }
            None => probe + building,
        }
    }
}
