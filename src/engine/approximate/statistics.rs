//! Statistics of the text for the cost models. The text is unknown when a search is planned, so it
//! is assumed to resemble the needles. Costs are in picoseconds for each byte of text.

use super::code::code_of;
use super::target::Targets;
use crate::engine::options::InstructionSet;

/// The approximate number of needles in a sample.
const SAMPLE: usize = 64;
/// The time to build an index is spread over this many bytes of text, searched on one thread.
pub(crate) const TYPICAL_TEXT: f64 = 30e6;

/// Returns an evenly spaced sample of `ids`. The step is odd, so that the sample has needles of
/// both strands.
pub(crate) fn sample(ids: &[u32]) -> Vec<u32> {
    ids.iter().copied().step_by((ids.len() / SAMPLE) | 1).collect()
}

/// How likely the text is to match a needle by chance, and how fast this processor can search it.
pub(crate) struct TextStatistics {
    /// The probability that a byte of the text equals a given letter of a needle, and that their
    /// two-bit codes are equal.
    pub(crate) agreement: f64,
    pub(crate) code_agreement: f64,
    /// The factor by which a vector loop is slower on this processor than with 32-byte vectors.
    pub(crate) slowness: f64,
    pub(crate) is_dna: bool,
}

impl TextStatistics {
    pub(crate) fn new(targets: &Targets, sample: &[u32], instructions: InstructionSet) -> Self {
        let (mut bytes, mut codes) = ([0.0; 256], [0.0; 4]);
        for &id in sample {
            let (target, letters) = (targets.get(id), targets.needles.get(id).bytes);
            for at in (0..target.len())
                .step_by(target.len() / 256 + 1)
                .filter(|&at| target.weight(at) == 1.0)
            {
                bytes[usize::from(letters[at])] += 1.0;
                codes[usize::from(code_of(letters[at]))] += 1.0;
            }
        }
        // A small sample is unreliable, so each estimate is blended with a typical value.
        let agreement = |counts: &[f64], usual: f64| {
            let total = counts.iter().sum::<f64>();
            let equal_pairs = counts.iter().map(|n| n * (n - 1.0)).sum::<f64>();
            (equal_pairs + 500.0 * usual) / (total * (total - 1.0) + 500.0)
        };
        let is_dna = (0..=255)
            .all(|byte| bytes[usize::from(byte)] == 0.0 || b"ACGTUNacgtun".contains(&byte));
        // In natural language a letter predicts the next far better than in DNA, which makes chance
        // matches more likely.
        let (usual, dependence) = if is_dna { (0.25, 0.97) } else { (0.07, 0.65) };
        Self {
            agreement: agreement(&bytes, usual).powf(dependence).min(0.5),
            code_agreement: agreement(&codes, 0.25)
                .powf(if is_dna { dependence } else { 0.9 })
                .clamp(0.25, 0.5),
            slowness: 32.0 / instructions.vector_bytes().max(8) as f64,
            is_dna,
        }
    }

    /// Returns the `agreement` of letters among which there may be mismatches or edits. In natural
    /// language a letter predicts the next, but much less so across an error.
    pub(crate) fn agreement_across_errors(&self) -> f64 {
        self.agreement.powf(if self.is_dna { 1.0 } else { 1.3 })
    }

    /// Returns the cost of the exact engines' passes over the text, for `count` pieces of at least
    /// `shortest` bytes.
    pub(crate) fn piece_search(&self, count: f64, shortest: usize) -> f64 {
        let gram = ((1000.0 * count).ln() / -self.agreement.ln()).clamp(2.0, 16.0);
        let stride = (shortest as f64 - gram + 1.0).max(1.0);
        let vectors = (count / 8.0).ceil() * (gram + 1.0) * 26.0 * self.slowness;
        vectors.min((2000.0 + 500.0 * count.log10()) / stride)
    }

    /// Returns the cost of looking up the gram at every position in a neighbour index, and the cost
    /// of building its tables.
    pub(crate) fn gram_search(gram: usize) -> (f64, f64) {
        // The tables of the longest grams outgrow the second-level cache.
        let probe = [1200.0, 1300.0, 2200.0, 5000.0][gram.saturating_sub(9)];
        (probe, 500.0 * 4f64.powi(gram as i32) / TYPICAL_TEXT)
    }
}
