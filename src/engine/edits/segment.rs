//! Stretches of a needle that a filter looks for, each with some of the edits.

use std::ops::Range;

use crate::engine::approximate::target::Target;

/// A placement is sought among this many, which is enough to pass a PAM or a run of wildcards.
const MAX_SHIFTS: usize = 512;

#[derive(Clone)]
pub(super) struct Segment {
    pub(super) positions: Range<usize>,
    /// The most edits with which it counts as found.
    pub(super) allowance: usize,
}

/// The allowances of `count` segments that do not overlap. Plus one each they add up to `edits + 1`, so no match exceeds
/// them all. The first is the greatest.
pub(super) fn allowances(edits: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |index| (edits + 1) / count + usize::from(index < (edits + 1) % count) - 1)
}

/// How many letters some positions are worth.
pub(super) fn weight(target: &Target, positions: Range<usize>) -> f64 {
    positions.map(|at| target.weight(at)).sum()
}

/// The `len` neighbouring positions of `within` that rule out the most.
pub(super) fn heaviest(target: &Target, within: Range<usize>, len: usize) -> Range<usize> {
    let (mut best, mut gain) = (within.start, 0.0);
    for first in (within.start + 1..=within.end - len).take(MAX_SHIFTS) {
        gain += target.weight(first + len - 1) - target.weight(first - 1);
        if gain > 0.01 {
            (best, gain) = (first, 0.0);
        }
    }
    best..best + len
}
