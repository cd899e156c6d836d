//! Segments: the parts of a needle that a filter looks for, each with a share of the edits.

use std::ops::Range;

use crate::engine::approximate::statistics::sample;
use crate::engine::approximate::target::{Target, Targets, most_selective};

/// The most offsets that are tried for a segment. That is enough to move it past a PAM or a run of
/// wildcards.
const MAX_SHIFTS: usize = 512;

#[derive(Clone)]
pub(super) struct NeedleSegment {
    pub(super) positions: Range<usize>,
    /// The most edits with which the segment still counts as found.
    pub(super) allowance: usize,
}

/// One needle that represents its whole class in the cost model.
pub(super) struct Representative<'a> {
    pub(super) target: Target<'a>,
    /// Marks the positions in which most needles of the class agree, as barcodes do in their
    /// adapter. The text probably contains that sequence often, and there these positions reject
    /// nothing.
    pub(super) is_shared: Vec<bool>,
}

impl<'a> Representative<'a> {
    /// All the needles `ids` must have the same length.
    pub(super) fn new(targets: &'a Targets, ids: &[u32]) -> Self {
        /// In a smaller class no position counts as shared. So few needles can agree by chance, and
        /// verifying them all costs little.
        const FEW: usize = 8;

        let sample = Vec::from_iter(sample(ids).into_iter().map(|id| targets.get(id).values));
        let is_shared = |at: usize| {
            let agreeing = sample
                .iter()
                .zip(&sample[sample.len() / 2..])
                .chain(sample.iter().zip(&sample[1..]));
            let (equal, pairs) = agreeing.fold((0, 0), |(equal, pairs), (a, b)| {
                (equal + usize::from(a[at] == b[at]), pairs + 1)
            });
            sample.len() >= FEW && 20 * equal > 9 * pairs
        };
        let target = targets.get(ids[0]);
        Self { is_shared: (0..target.len()).map(is_shared).collect(), target }
    }

    /// Returns the total weight of `positions`, and their weight without the shared positions.
    pub(super) fn weights(&self, positions: Range<usize>) -> (f64, f64) {
        let weights = positions.map(|at| (self.target.weight(at), self.is_shared[at]));
        weights.fold((0.0, 0.0), |(all, own), (weight, is_shared)| {
            (all + weight, if is_shared { own } else { own + weight })
        })
    }

    /// Returns the `len` consecutive positions of `within` that reject the most text.
    pub(super) fn most_selective(&self, within: Range<usize>, len: usize) -> Range<usize> {
        let weight =
            |at: usize| self.target.weight(at) * if self.is_shared[at] { 0.5 } else { 1.0 };
        most_selective(within, len, MAX_SHIFTS, weight)
    }
}
