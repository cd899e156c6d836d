//! What the planners assume of the text, which is taken to be like the needles. Costs are picoseconds a text byte.

use super::code::code_of;
use super::target::Targets;
use crate::engine::options::InstructionSet;

const SAMPLE: usize = 64;
/// The time to build is weighed against searching this much text on one thread.
pub(crate) const TYPICAL_TEXT: f64 = 30e6;

/// An evenly spaced sample of `ids`. The step is odd, so that the sample has needles of both strands.
pub(crate) fn sample(ids: &[u32]) -> Vec<u32> {
    ids.iter().copied().step_by((ids.len() / SAMPLE) | 1).collect()
}

pub(crate) struct Statistics {
    /// The chance that a byte of the text equals a letter of a needle, and that their two-bit codes are equal.
    pub(crate) agreement: f64,
    pub(crate) code_agreement: f64,
    /// How many times as long a vector loop takes as with 32-byte vectors.
    pub(crate) slowness: f64,
    pub(crate) is_dna: bool,
}

impl Statistics {
    pub(crate) fn new(targets: &Targets, sample: &[u32], instructions: InstructionSet) -> Self {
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
            agreement: agreement(&bytes, usual).powf(dependence).min(0.5),
            code_agreement: agreement(&codes, 0.25).powf(if is_dna { dependence } else { 0.9 }).clamp(0.25, 0.5),
            slowness: 32.0 / instructions.vector_bytes().max(8) as f64,
            is_dna,
        }
    }

    /// The cost of the exact engines' passes over the text, for `count` pieces of at least `shortest` bytes.
    pub(crate) fn piece_search(&self, count: f64, shortest: usize) -> f64 {
        let gram = ((1000.0 * count).ln() / -self.agreement.ln()).clamp(2.0, 16.0);
        let stride = (shortest as f64 - gram + 1.0).max(1.0);
        let vectors = (count / 8.0).ceil() * (gram + 1.0) * 26.0 * self.slowness;
        vectors.min((2000.0 + 500.0 * count.log10()) / stride)
    }

    /// The cost of looking each position's gram up in a set, and of building that set's tables.
    pub(crate) fn gram_search(gram: usize) -> (f64, f64) {
        // The tables of the longest grams outgrow the second-level cache.
        let probe = [1200.0, 1300.0, 2200.0, 5000.0][gram.saturating_sub(9)];
        (probe, 500.0 * 4f64.powi(gram as i32) / TYPICAL_TEXT)
    }
}
