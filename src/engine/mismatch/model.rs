//! Estimates what each method costs, in picoseconds a text byte. The text is taken to be like the needles.

use std::ops::Range;

use super::code::code_of;
use super::neighbours::{CHECKED, Seeding};
use super::pairs::{self, SPAN};
use super::sites::CANDIDATE_COST;
use super::target::{Target, Targets};
use crate::engine::options::InstructionSet;

/// The time to build is weighed against searching this much text on one thread.
const TYPICAL_TEXT: f64 = 30e6;

pub(super) struct Model {
    mismatches: usize,
    /// The chance that a byte of the text equals a letter of a needle, and that their two-bit codes are equal.
    agreement: f64,
    code_agreement: f64,
    /// How many times as long a vector loop takes as with 32-byte vectors.
    slowness: f64,
    /// What a needle pays for the pair filter. Two needles share a pass, so each pays half, unless there is only one.
    pair_share: f64,
    has_shuffle: bool,
    is_dna: bool,
}

impl Model {
    pub(super) fn new(targets: &Targets, sample: &[u32], instructions: InstructionSet) -> Self {
        let (mut bytes, mut codes) = ([0.0; 256], [0.0; 4]);
        for &id in sample {
            let (target, letters) = (targets.get(id), targets.needles.get(id).bytes);
            for at in (0..target.len()).step_by(target.len() / 256 + 1).filter(|&at| target.weight(at) == 1.0) {
                bytes[usize::from(letters[at])] += 1.0;
                codes[usize::from(code_of(letters[at]))] += 1.0;
            }
        }
        // A few letters say little, so each estimate starts from a usual value.
        let agreement = |counts: &[f64], usual: f64| {
            let total = counts.iter().sum::<f64>();
            let equal_pairs = counts.iter().map(|n| n * (n - 1.0)).sum::<f64>();
            (equal_pairs + 500.0 * usual) / (total * (total - 1.0) + 500.0)
        };
        let is_dna = (0..=255).all(|byte| bytes[usize::from(byte)] == 0.0 || b"ACGTUNacgtun".contains(&byte));
        // The letters of a language foretell the next, far more than bases do.
        let (usual, dependence) = if is_dna { (0.25, 0.97) } else { (0.07, 0.65) };
        Self {
            mismatches: targets.tolerance.mismatches,
            agreement: agreement(&bytes, usual).powf(dependence).min(0.5),
            code_agreement: agreement(&codes, 0.25).powf(if is_dna { dependence } else { 0.9 }).clamp(0.25, 0.5),
            slowness: 32.0 / instructions.vector_bytes().max(8) as f64,
            has_shuffle: instructions.has_shuffle(),
            is_dna,
            pair_share: if targets.needles.count() == 1 { 170.0 } else { 85.0 },
        }
    }

    /// After this many positions, the vector count has mostly ruled out a whole block of starts.
    pub(super) fn depth(&self) -> f64 {
        let escapes = self.mismatches as f64 + 1.0;
        escapes / (1.0 - self.agreement) + 16.0 * self.agreement * escapes.sqrt() + 1.0
    }

    pub(super) fn count(&self, target: &Target) -> f64 {
        (100.0 + 35.0 * self.depth().min(target.len() as f64)) * self.slowness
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
        let passing = |at: usize| (f64::from(target.codes(at).count_ones()) * self.code_agreement).min(1.0);
        let positions = (pairs::offset(target)..target.len()).take(SPAN);
        self.pair_share * self.slowness + Self::chance_within(self.mismatches, positions.map(passing)) * CANDIDATE_COST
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
            self.agreement.powf(letters) * (FINDING + CANDIDATE_COST) + degenerate + 100_000.0 / TYPICAL_TEXT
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
            stem.map(|at| self.agreement.powf(target.weight(at) * if target.is_in_run(at) { 0.3 } else { 1.0 }));
        let cost = Self::chance_within(self.mismatches, passing) * (PLACE + MEMBER * members as f64);
        self.mismatches <= SPAN && cost < ELSEWHERE * members as f64
    }

    /// The cost of the exact engines' passes over the text, for `count` pieces of at least `shortest` bytes.
    pub(super) fn piece_search(&self, count: f64, shortest: usize) -> f64 {
        let gram = ((1000.0 * count).ln() / -self.agreement.ln()).clamp(2.0, 16.0);
        let stride = (shortest as f64 - gram + 1.0).max(1.0);
        let vectors = (count / 8.0).ceil() * (gram + 1.0) * 26.0 * self.slowness;
        vectors.min((2000.0 + 500.0 * count.log10()) / stride)
    }

    /// The cost of one needle whose `seeds` seeds have `entries` neighbours in all.
    pub(super) fn neighbours(&self, target: &Target, seeding: &Seeding, seeds: usize, entries: f64) -> f64 {
        const ENTRY: f64 = 15_000.0;
        const STORING: f64 = 30_000.0;

        let gated = seeding.shared_end.as_ref().map_or(0, |end| end.len());
        let met = entries * self.code_agreement.powi((seeding.gram + gated) as i32);
        // Most neighbours have used their seed's whole allowance.
        let left = self.mismatches + 1 - (self.mismatches + 1).div_ceil(seeds);
        let beside = CHECKED.min(target.len() - seeding.gram);
        let passing = Self::chance_within(left, std::iter::repeat_n(self.code_agreement, beside));
        // Words recur, which the chance of each letter does not show, and a gram with mismatches meets more of them.
        let met = if self.is_dna { met } else { 3.0 * met };
        met * (ENTRY + passing * CANDIDATE_COST) + (entries + 10.0 * seeds as f64) * STORING / TYPICAL_TEXT
    }

    /// The cost of looking the text's grams up: in one index, or in `gates` of them if the needles share an exact end.
    pub(super) fn neighbour_search(&self, seeding: &Seeding, gates: usize) -> f64 {
        // The tables of the longest grams outgrow the second-level cache.
        let probe = [1200.0, 1300.0, 2200.0, 5000.0][seeding.gram.saturating_sub(9)];
        let building = 500.0 * 4f64.powi(seeding.gram as i32) / TYPICAL_TEXT;
        match &seeding.shared_end {
            Some(end) => gates as f64 * (250.0 + 3.0 * probe * self.code_agreement.powi(end.len() as i32) + building),
            None => probe + building,
        }
    }
}
