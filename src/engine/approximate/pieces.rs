//! Of k + 1 pieces of a needle, k differences leave one whole. So the exact engines search for the pieces, and skip as they
//! always do.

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

/// A piece of more letters would be no rarer, and hardly faster to find.
const ENOUGH: f64 = 128.0;
/// The picoseconds that an exact engine takes for each piece that it finds.
pub(crate) const FINDING_COST: f64 = 15_000.0;
/// The extra picoseconds for each text byte that a piece with wildcards costs, because it may need a share of a pass.
pub(crate) const DEGENERATE_COST: f64 = 3.0;

/// Stretches of the needle, none of them empty, of which every match has at least one whole.
pub(crate) fn cut(target: &Target, differences: usize) -> Vec<Range<usize>> {
    let weight = |at: usize| target.weight(at) * if target.is_in_run(at) { 1e-3 } else { 1.0 };
    // Takes at least one position, and stops at the nearest that it can get to the wanted weight.
    let take = |within: Range<usize>, wanted: f64| {
        let mut start = within.clone().find(|&at| weight(at) > 0.0).unwrap_or(within.start);
        let (mut end, mut sum) = (start + 1, weight(start));
        while end < within.end && sum + weight(end) / 2.0 < wanted {
            (sum, end) = (sum + weight(end), end + 1);
        }
        while end - 1 > start && weight(end - 1) == 0.0 {
            end -= 1;
        }
        // A long run of one byte at the head of a piece rules out little, so it is trimmed.
        while end - start > 2 * ENOUGH as usize && weight(start + 8) < 0.01 {
            start += 1;
        }
        (start..end, sum)
    };
    let mut left = (0..target.len()).map(weight).sum::<f64>();
    let share = (left / (differences + 1) as f64).min(ENOUGH);
    let ends = target.exact_ends().into_iter().filter(|end| !end.is_empty()).map(|end| take(end, ENOUGH));
    // An exact end is a piece that is always whole. It serves alone if it is about as rare as all the others together.
    if let Some((end, _)) = ends.filter(|end| end.1 + 0.5 >= share).max_by(|a, b| a.1.total_cmp(&b.1)) {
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

/// Finds the pieces of some needles.
#[derive(Clone)]
pub(crate) struct PieceFinder {
    matcher: AnyMatcher,
    hits: Collector,
    /// The least and the greatest offset of any piece in its needle.
    pub(crate) offsets: (usize, usize),
}

impl PieceFinder {
    /// `note` is given each needle with its pieces, which are numbered in that order.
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
        Self { offsets, hits: Collector::new(pieces.longest()), matcher: plan(&Arc::new(pieces), engine, level) }
    }

    /// Gives `visit` the number and the start of each piece in `starts`, and adds the kernels that ran to `kernels`.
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
