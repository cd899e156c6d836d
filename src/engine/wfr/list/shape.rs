//! Chooses a list filter's gram length and stride, from a model of its cost in picoseconds for each
//! byte of text.

use super::bloom::Bloom;
use super::slots::Slots;
use crate::engine::kernel::gram::MAX_GRAM;
use crate::needle::Needles;

/// The most grams in one filter. That keeps the filter within 32 MiB, unless the list has more
/// needles than this.
const MAX_GRAMS: usize = 8 << 20;
const MAX_STRIDE: usize = 1024;
/// With shorter needles the sampled filter can skip no more than the direct one, and is slower.
const MIN_SAMPLED_LEN: usize = 5;
/// The time to build a filter is spread over this many bytes of text, searched on one thread.
const TYPICAL_TEXT: f64 = 150e6;
/// The cost of finding out which needle, if any, matches at a start.
pub(crate) const LOOKUP_COST: f64 = 25_000.0;

/// The cost of looking one sample up in the direct filter's table, and the cost of testing the key
/// of one candidate.
const DIRECT_SAMPLE: f64 = 950.0;
const KEY_TEST: f64 = 5000.0;
/// A shorter gram is considered for the direct filter only if under this share of starts pass it.
const MAX_DIRECT_PASSING: f64 = 0.5;
/// The cost of one sample of the sampled filter, if its table is in the first-level cache.
const CACHED_SAMPLE: f64 = 2000.0;

/// Statistics of the needles' bytes, from which chance matches are estimated. The text is assumed
/// to resemble the needles.
#[derive(Clone, Copy)]
pub(crate) struct ByteStatistics {
    /// The probability that one more byte of the text matches a given needle.
    agreement: f64,
    /// The same probability for a byte of a gram in a long list. In natural language it is lower
    /// than `agreement`, because needles share their common grams, so the grams' probabilities
    /// don't add up.
    gram_agreement: f64,
}

impl ByteStatistics {
    pub(crate) fn of(needles: &Needles, ids: &[u32]) -> Self {
        let mut counts = [0.0; 256];
        for &id in ids.iter().step_by(ids.len() / 512 + 1) {
            needles
                .get(id)
                .bytes
                .iter()
                .take(256)
                .for_each(|&byte| counts[usize::from(byte)] += 1.0);
        }
        let total = counts.iter().sum::<f64>();
        let equal_pairs = counts.iter().map(|count| count * (count - 1.0)).sum::<f64>();
        // A small sample is unreliable, so the estimate is blended with the value for prose.
        let independent = (equal_pairs + 1.0) / (total * (total - 1.0) + 14.0);
        // If some letters are far more common than others, the text is taken to be natural
        // language, in which a letter predicts the next.
        let letters = counts.iter().filter(|&&count| count > 0.0).count() as f64;
        let is_language = letters > 8.0 && independent * letters > 1.3;
        let [agreement, gram_agreement] = if is_language { [0.7, 0.87] } else { [0.95; 2] };
        Self {
            agreement: independent.powf(agreement).min(0.5),
            gram_agreement: independent.powf(gram_agreement).min(0.5),
        }
    }

    /// Returns the probability that `len` bytes of text equal a given string.
    pub(crate) fn chance(self, len: usize) -> f64 {
        self.agreement.powi(len.min(64) as i32)
    }

    /// Returns the share of starts that pass the direct filter's table, if each of `count` needles
    /// has one gram of `len` bytes in it.
    fn direct_passing(self, count: usize, len: usize) -> f64 {
        (count as f64 * (self.gram_agreement.powi(len as i32) + 1.0 / Slots::len_for(count) as f64))
            .min(1.0)
    }

    /// Returns how many bytes must be compared so that fewer than one start in a thousand is a
    /// candidate for any of `needles` needles.
    pub(crate) fn bytes_to_tell_apart(self, needles: usize) -> f64 {
        let bytes = (1000.0 * needles as f64).ln() / -self.agreement.ln();
        bytes.clamp(2.0, 10.0)
    }
}

/// The parameters of a list filter, which hashes `gram` bytes of the text once in every `stride`
/// bytes.
#[derive(Clone, Copy)]
pub(crate) struct FilterShape {
    pub(crate) gram: usize,
    pub(crate) stride: usize,
    /// Whether this is the direct filter rather than the sampled filter. If so, the gram and the
    /// stride are at most 8.
    pub(super) is_direct: bool,
}

impl FilterShape {
    /// Returns the number of bytes of each needle whose grams are indexed.
    pub(crate) fn window(self) -> usize {
        self.gram + self.stride - 1
    }

    /// Returns the cost and the shape of the cheapest filter for `count` needles of at least
    /// `shortest` bytes.
    pub(crate) fn cheapest(count: usize, shortest: usize, variety: ByteStatistics) -> (f64, Self) {
        let mut best = (f64::INFINITY, Self { gram: 1, stride: 1, is_direct: true });
        let mut consider = |shape: Self| {
            // Sampling alone costs this much, so most shapes need no more thought.
            let least = if shape.is_direct { DIRECT_SAMPLE } else { CACHED_SAMPLE };
            let may_win = least < best.0 * shape.stride as f64;
            if may_win
                && let cost = shape.cost(count, shortest, variety)
                && cost < best.0
            {
                best = (cost, shape);
            }
            may_win
        };
        // A shorter gram that lets most starts pass gains nothing by its longer stride, and the
        // longest gram may yet prove rare in the text.
        let is_useful = |&gram: &usize| variety.direct_passing(count, gram) < MAX_DIRECT_PASSING;
        let longest = shortest.min(8);
        for gram in [longest].into_iter().chain((1..longest).rev().filter(is_useful)) {
            consider(Self { gram, stride: (shortest - gram + 1).min(8), is_direct: true });
        }
        if shortest < MIN_SAMPLED_LEN {
            return best;
        }
        for gram in (1..=shortest.min(MAX_GRAM)).rev() {
            let longest = (shortest - gram + 1).min(MAX_STRIDE).min((MAX_GRAMS / count).max(1));
            // The longest stride for each size of big table is never passed over.
            let shorter = |&stride: &usize| {
                let halving = Bloom::entries_in(Bloom::bytes_for(count * stride) / 2) / count;
                (stride > 1).then(|| halving.clamp(stride * 3 / 4, stride - 1))
            };
            for stride in std::iter::successors(Some(longest), shorter).take(12) {
                if !consider(Self { gram, stride, is_direct: false }) {
                    break;
                }
            }
        }
        best
    }

    /// Whether this is a direct filter that samples every byte, so that other groups can share its
    /// pass.
    pub(crate) fn can_be_shared(self) -> bool {
        self.is_direct && self.stride == 1
    }

    /// Whether `count` needles, whose best shape is `self`, cost less in a shared pass with grams
    /// of `gram` bytes.
    pub(crate) fn gains_by_sharing(
        self,
        gram: usize,
        count: usize,
        variety: ByteStatistics,
    ) -> bool {
        let [own, shared] = [self.gram, gram].map(|gram| variety.direct_passing(count, gram));
        self.is_direct
            && shared * shared * KEY_TEST < DIRECT_SAMPLE / self.stride as f64 + own * KEY_TEST
    }

    fn direct_cost(self, count: usize, shortest: usize, variety: ByteStatistics) -> f64 {
        // Whole words are more common than letter frequencies predict, so lookups are weighted more
        // here than in `cost`.
        let looked_up = 3.0
            * (count as f64 * variety.gram_agreement.powi(shortest.min(MAX_GRAM) as i32)).min(2.0);
        DIRECT_SAMPLE / self.stride as f64
            + variety.direct_passing(count, self.gram) * KEY_TEST
            + looked_up * LOOKUP_COST
    }

    fn cost(self, count: usize, shortest: usize, variety: ByteStatistics) -> f64 {
        const BLOOM_FALSE_PASS: f64 = 0.004;
        const SURVIVOR: f64 = 3000.0;
        const SECOND_TEST: f64 = 2200.0;

        if self.is_direct {
            return self.direct_cost(count, shortest, variety);
        }
        let grams = count * self.stride;
        // The costs rise with the Bloom filter's size in KiB, as it outgrows each cache and then
        // the TLB.
        let (sample, insert) = match Bloom::bytes_for(grams) >> 10 {
            ..=32 => (CACHED_SAMPLE, 2500.0),
            33..=256 => (2300.0, 2500.0),
            257..=1024 => (3200.0, 4000.0),
            1025..=4096 => (6000.0, 7000.0),
            _ => (12_000.0, 12_000.0),
        };
        let stride = self.stride as f64;
        let passing = (grams as f64 * variety.chance(self.gram) + BLOOM_FALSE_PASS).min(1.0);
        // Only the window is tested before a lookup, so its length decides how many starts are
        // looked up.
        let looked_up = (count as f64 * variety.chance(self.window().min(shortest))).min(2.0);
        (sample + passing * SURVIVOR) / stride
            + passing * SECOND_TEST
            + looked_up * LOOKUP_COST
            + grams as f64 * insert / TYPICAL_TEXT
    }
}

/// Returns the offset of the window in which the needles differ most. A prefix that they share, as
/// URLs do, is probably common in the text too, and would filter badly.
pub(crate) fn most_varied_offset(needles: &Needles, ids: &[u32], window: usize) -> usize {
    const MAX_OFFSET: usize = 256;
    let columns = needles.shortest_of(ids).min(window + MAX_OFFSET);
    // This counts, for each column, how many pairs of needles from far apart in the list differ
    // there. The counts then become prefix sums.
    let mut differences = vec![0; columns + 1];
    let (front, back) = ids.split_at(ids.len() / 2);
    for (&a, &b) in front.iter().zip(back.iter().rev()).step_by(front.len() / 64 + 1) {
        let pairs = needles.get(a).bytes.iter().zip(needles.get(b).bytes);
        differences[1..]
            .iter_mut()
            .zip(pairs)
            .for_each(|(count, (a, b))| *count += usize::from(a != b));
    }
    for column in 0..columns {
        differences[column + 1] += differences[column];
    }
    (0..=columns - window)
        .max_by_key(|&offset| differences[offset + window] - differences[offset])
        .unwrap_or(0)
}
