//! A filter for needles that are long for their mismatches. Of k + 1 pieces of a needle, k mismatches leave one whole,
//! so the exact engines search for the pieces, and skip as they always do.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::sites::{Method, Sites, Stop};
use super::target::{Target, Targets};
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::matcher::AnyMatcher;
use crate::engine::options::Engine;
use crate::engine::plan::plan;
use crate::needle::Needles;

/// A piece of more letters would be no rarer, and hardly faster to find.
const ENOUGH: f64 = 128.0;

#[derive(Clone)]
pub(super) struct Pieces {
    matcher: AnyMatcher,
    hits: Collector,
    /// For each piece: its needle, and its offset in it.
    origins: Arc<[(u32, u32)]>,
    /// The least and the greatest offset of any piece in its needle.
    offsets: (usize, usize),
}

/// Stretches of the needle, none of them empty, of which every match has at least one without a mismatch.
pub(super) fn cut(target: &Target, mismatches: usize) -> Vec<Range<usize>> {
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
    let share = (left / (mismatches + 1) as f64).min(ENOUGH);
    let ends = target.exact_ends().into_iter().filter(|end| !end.is_empty()).map(|end| take(end, ENOUGH));
    // An exact end is a piece that is always whole. It serves alone if it is about as rare as all the others together.
    if let Some((end, _)) = ends.filter(|end| end.1 + 0.5 >= share).max_by(|a, b| a.1.total_cmp(&b.1)) {
        return vec![end];
    }
    let mut at = 0;
    let pieces = (0..=mismatches).rev().map(|later| {
        let (piece, sum) = take(at..target.len() - later, (left / (later + 1) as f64).min(ENOUGH));
        (at, left) = (piece.end, left - sum);
        piece
    });
    pieces.collect()
}

impl Pieces {
    pub(super) fn new(targets: &Targets, ids: &[u32], engine: Engine, level: Level) -> Self {
        let mut pieces = Needles::new(targets.needles.alphabet);
        let mut origins = Vec::new();
        for &id in ids {
            let needle = targets.needles.get(id);
            for piece in cut(&targets.get(id), targets.tolerance.mismatches) {
                origins.push((id, piece.start as u32));
                pieces.push_part(needle, piece);
            }
        }
        let offsets = || origins.iter().map(|&(_, offset)| offset as usize);
        Self {
            offsets: (offsets().min().unwrap_or(0), offsets().max().unwrap_or(0)),
            hits: Collector::new(pieces.longest()),
            matcher: plan(&Arc::new(pieces), engine, level),
            origins: origins.into(),
        }
    }
}

impl Method for Pieces {
    /// The exact engines that find the pieces record their own kernels in the statistics.
    const KERNEL: Option<Kernel> = None;
    /// The exact engines skip text, so it takes a longer window to hide the cost of a call.
    const WINDOW: usize = 256 << 10;

    fn lookahead(&self) -> usize {
        self.offsets.1 - self.offsets.0
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Stop> {
        /// The cost of each byte read past the starts. It makes the count take over for a few starts of a long needle.
        const LOOKAHEAD_COST: f64 = 50.0;

        sites.spend((self.offsets.1 - self.offsets.0) as f64 * LOOKAHEAD_COST)?;
        let mut at = sites.starts.start + self.offsets.0;
        let end = sites.text.len().min(sites.starts.end + self.offsets.1);
        while at < end {
            self.hits.start_listing();
            at = self.matcher.find(sites.text, at..end, &mut self.hits);
            sites.out.kernels |= self.hits.kernels;
            for hit in &self.hits.hits {
                let (needle, offset) = self.origins[hit.needle as usize];
                sites.candidate(needle, offset as usize, hit.start)?;
            }
        }
        Ok(())
    }
}
