//! Chooses the filter's gram length and stride from a model of its cost for one byte of text.

use super::bloom::Bloom;
use crate::engine::gram::MAX_GRAM;
use crate::pattern::Needles;

/// The most grams in one filter, which keeps it within 32 MiB unless there are more needles than that.
const MAX_GRAMS: usize = 8 << 20;
const MAX_STRIDE: usize = 1024;
/// The time to build is weighed against searching this much text on one thread.
const TYPICAL_TEXT: f64 = 150e6;
/// Finding out which needle, if any, is at a start.
pub(crate) const LOOKUP_COST: f64 = 25_000.0;

/// How varied the needles' bytes are. The text is taken to be like them.
#[derive(Clone, Copy)]
pub(crate) struct Variety {
    /// The chance that one more byte of the text agrees with a needle.
    agreement: f64,
}

impl Variety {
    pub(crate) fn of(needles: &Needles, ids: &[u32]) -> Self {
        let mut counts = [0.0; 256];
        for &id in ids.iter().step_by(ids.len() / 512 + 1) {
            needles.get(id).bytes.iter().take(256).for_each(|&byte| counts[usize::from(byte)] += 1.0);
        }
        let total = counts.iter().sum::<f64>();
        let equal_pairs = counts.iter().map(|count| count * (count - 1.0)).sum::<f64>();
        // A few bytes say little, so the estimate starts from what prose would give.
        let independent = (equal_pairs + 1.0) / (total * (total - 1.0) + 14.0);
        // Where some letters are far commoner than others the text is a language, whose letters foretell the next.
        let letters = counts.iter().filter(|&&count| count > 0.0).count() as f64;
        let is_language = letters > 8.0 && independent * letters > 1.3;
        Self { agreement: independent.powf(if is_language { 0.7 } else { 0.95 }).min(0.5) }
    }

    /// The chance that `len` bytes of text equal a given string.
    pub(crate) fn chance(self, len: usize) -> f64 {
        self.agreement.powi(len.min(64) as i32)
    }

    /// How many bytes must agree before fewer than one start in a thousand is taken for any of `needles` needles.
    pub(crate) fn bytes_to_tell_apart(self, needles: usize) -> f64 {
        let bytes = (1000.0 * needles as f64).ln() / -self.agreement.ln();
        bytes.clamp(2.0, 10.0)
    }
}

/// The filter hashes `gram` bytes of text in every `stride`.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) gram: usize,
    pub(crate) stride: usize,
}

impl Shape {
    /// The bytes of each needle whose grams are indexed.
    pub(crate) fn window(self) -> usize {
        self.gram + self.stride - 1
    }

    /// The best shape for `count` needles of at least `shortest` bytes, with its cost.
    pub(crate) fn cheapest(count: usize, shortest: usize, variety: Variety) -> (f64, Self) {
        let shapes = (1..=shortest.min(MAX_GRAM)).rev().flat_map(|gram| {
            let longest = (shortest - gram + 1).min(MAX_STRIDE).min((MAX_GRAMS / count).max(1));
            let strides = std::iter::successors(Some(longest), |&stride| (stride > 1).then_some(stride * 3 / 4));
            strides.take(12).map(move |stride| Self { gram, stride })
        });
        let costs = shapes.map(|shape| (shape.cost(count, shortest, variety), shape));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("needles are not empty")
    }

    fn cost(self, count: usize, shortest: usize, variety: Variety) -> f64 {
        const BLOOM_FALSE_PASS: f64 = 0.004;
        const SURVIVOR: f64 = 3000.0;
        const SECOND_TEST: f64 = 2200.0;

        let grams = count * self.stride;
        // By the size of the Bloom filter in KiB, as it outgrows each cache and then the TLB.
        let (sample, insert) = match Bloom::bytes_for(grams) >> 10 {
            ..=32 => (2000.0, 2500.0),
            33..=256 => (2300.0, 2500.0),
            257..=1024 => (3200.0, 4000.0),
            1025..=4096 => (6000.0, 7000.0),
            _ => (12_000.0, 12_000.0),
        };
        let stride = self.stride as f64;
        let passing = (grams as f64 * variety.chance(self.gram) + BLOOM_FALSE_PASS).min(1.0);
        // A window shorter than the shortest needle lets through what the longer one would not.
        let looked_up = (count as f64 * variety.chance(self.window().min(shortest))).min(2.0);
        (sample + passing * SURVIVOR) / stride
            + passing * SECOND_TEST
            + looked_up * LOOKUP_COST
            + grams as f64 * insert / TYPICAL_TEXT
    }
}
