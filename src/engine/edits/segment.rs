//! Stretches of a needle that a filter looks for, each with some of the edits.

use std::ops::Range;

use crate::engine::approximate::statistics::sample;
use crate::engine::approximate::target::{Target, Targets};

/// A placement is sought among this many, which is enough to pass a PAM or a run of wildcards.
const MAX_SHIFTS: usize = 512;

#[derive(Clone)]
pub(super) struct Segment {
    pub(super) positions: Range<usize>,
    /// The most edits with which it counts as found.
    pub(super) allowance: usize,
}

/// One needle that stands for all of its shape.
pub(super) struct Sketch<'a> {
    pub(super) target: Target<'a>,
    /// The positions in which those needles mostly agree, as barcodes do in their adapter. The text is likely to hold that
    /// often, and there they rule nothing out.
    pub(super) is_shared: Vec<bool>,
}

impl<'a> Sketch<'a> {
    /// The needles have one length.
    pub(super) fn new(targets: &'a Targets, ids: &[u32]) -> Self {
        /// Fewer needles agree by chance, and cost little if they are all verified.
        const FEW: usize = 8;

        let sample = Vec::from_iter(sample(ids).into_iter().map(|id| targets.get(id).values));
        let is_shared = |at: usize| {
            let agreeing = sample.iter().zip(&sample[sample.len() / 2..]).chain(sample.iter().zip(&sample[1..]));
            let (equal, pairs) =
                agreeing.fold((0, 0), |(equal, pairs), (a, b)| (equal + usize::from(a[at] == b[at]), pairs + 1));
            sample.len() >= FEW && 20 * equal > 9 * pairs
        };
        let target = targets.get(ids[0]);
        Self { is_shared: (0..target.len()).map(is_shared).collect(), target }
    }

    /// How many letters some positions are worth: in all, and without those that are shared.
    pub(super) fn weights(&self, positions: Range<usize>) -> (f64, f64) {
        let weights = positions.map(|at| (self.target.weight(at), self.is_shared[at]));
        weights.fold((0.0, 0.0), |(all, own), (weight, is_shared)| {
            (all + weight, if is_shared { own } else { own + weight })
        })
    }

    /// The `len` neighbouring positions of `within` that rule out the most.
    pub(super) fn heaviest(&self, within: Range<usize>, len: usize) -> Range<usize> {
        let weight = |at: usize| self.target.weight(at) * if self.is_shared[at] { 0.5 } else { 1.0 };
        let (mut best, mut gain) = (within.start, 0.0);
        for first in (within.start + 1..=within.end - len).take(MAX_SHIFTS) {
            gain += weight(first + len - 1) - weight(first - 1);
            if gain > 0.01 {
                (best, gain) = (first, 0.0);
            }
        }
        best..best + len
    }
}
