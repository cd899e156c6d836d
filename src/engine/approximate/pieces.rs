//! The pigeonhole filter. If a needle is cut into k + 1 *pieces*, a match with k differences
//! contains at least one of them unchanged. So the exact engines can search for the pieces, and
//! skip text as they usually do.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::budget::Abort;
use super::target::{Target, Targets};
use crate::engine::kernel::collector::Collector;
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;
use crate::engine::plan::plan;
use crate::needle::Needles;

/// Pieces are limited to this many letters, because a longer one would be no rarer, and hardly
/// faster to find.
const ENOUGH: f64 = 128.0;
/// The picoseconds that an exact engine takes for each piece that it finds.
pub(crate) const FINDING_COST: f64 = 15_000.0;
/// The extra picoseconds for each text byte that a piece with wildcards costs, because it may need
/// a share of a pass.
pub(crate) const DEGENERATE_COST: f64 = 3.0;

/// Cuts a needle into non-empty pieces, so that every match with up to `differences` contains at
/// least one unchanged.
pub(crate) fn cut(target: &Target, differences: usize) -> Vec<Range<usize>> {
    let weight = |at: usize| target.weight(at) * if target.is_in_run(at) { 1e-3 } else { 1.0 };
    // Takes a piece of at least one position from the front of `within`, with a weight as near to
    // `wanted` as possible.
    let take = |within: Range<usize>, wanted: f64| {
        let mut start = within.clone().find(|&at| weight(at) > 0.0).unwrap_or(within.start);
        let (mut end, mut sum) = (start + 1, weight(start));
        while end < within.end && sum + weight(end) / 2.0 < wanted {
            (sum, end) = (sum + weight(end), end + 1);
        }
        while end - 1 > start && weight(end - 1) == 0.0 {
            end -= 1;
        }
        // A long run of one byte at the front of a piece rejects little text, so it is trimmed off.
        while end - start > 2 * ENOUGH as usize && weight(start + 8) < 0.01 {
            start += 1;
        }
        (start..end, sum)
    };
    let mut left = (0..target.len()).map(weight).sum::<f64>();
    let share = (left / (differences + 1) as f64).min(ENOUGH);
    let ends =
        target.exact_ends().into_iter().filter(|end| !end.is_empty()).map(|end| take(end, ENOUGH));
    // Every match contains an exact end unchanged, so that end can be the only piece. It is used if
    // it is about as rare as all the other pieces together.
    if let Some((end, _)) =
        ends.filter(|end| end.1 + 0.5 >= share).max_by(|a, b| a.1.total_cmp(&b.1))
    {
        return vec![end];
    }
    let mut at = 0;
    let pieces = (0..=differences).rev().map(|later| {
        let (piece, sum) = take(at..target.len() - later, (left / (later + 1) as f64).min(ENOUGH));
        (at, left) = (piece.end, left - sum);
        piece
    });
    pieces.collect()
}

/// Searches for the pieces of some needles with the exact engines.
#[derive(Clone)]
pub(crate) struct PieceFinder {
    matcher: AnyMatcher,
    hits: Collector,
    /// The smallest and the largest offset of any piece in its needle.
    pub(crate) offsets: (usize, usize),
}

impl PieceFinder {
    /// Calls `note` with each needle and its pieces. The pieces are numbered in the order of those
    /// calls.
    pub(crate) fn new(
        targets: &Targets,
        ids: &[u32],
        (engine, level): (Engine, Level),
        mut note: impl FnMut(&Target, &[Range<usize>]),
    ) -> Self {
        let (mut pieces, mut offsets) = (Needles::new(targets.needles.alphabet), (usize::MAX, 0));
        for target in ids.iter().map(|&id| targets.get(id)) {
            let own = cut(&target, targets.tolerance.differences);
            note(&target, &own);
            for piece in own {
                offsets = (offsets.0.min(piece.start), offsets.1.max(piece.start));
                pieces.push_part(targets.needles.get(target.id), piece);
            }
        }
        Self {
            offsets,
            hits: Collector::new(pieces.longest()),
            matcher: plan(&Arc::new(pieces), engine, level),
        }
    }

    /// Calls `visit` with the number and the position of each piece that begins in `starts`, and
    /// sets a bit of `kernels` for each kernel that runs.
    #[inline(always)]
    pub(crate) fn each(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        kernels: &mut u16,
        mut visit: impl FnMut(u32, usize) -> Result<(), Abort>,
    ) -> Result<(), Abort> {
        let (mut at, end) = (starts.start, starts.end.min(text.len()));
        while at < end {
            self.hits.start_listing();
            at = self.matcher.find(text, at..end, &mut self.hits);
            *kernels |= self.hits.kernels;
            self.hits.hits.iter().try_for_each(|hit| visit(hit.needle, hit.start))?;
        }
        Ok(())
    }
}
