//! A filter for needles that are long for their mismatches: a candidate is a place where one of a needle's pieces is whole.

use std::sync::Arc;

use fearless_simd::Level;

use super::sites::{Method, Sites};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::pieces::PieceFinder;
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::collector::Kernel;
use crate::engine::options::Engine;

#[derive(Clone)]
pub(super) struct Pieces {
    finder: PieceFinder,
    /// For each piece: its needle, and its offset in it.
    origins: Arc<[(u32, u32)]>,
}

impl Pieces {
    pub(super) fn new(targets: &Targets, ids: &[u32], engine: Engine, level: Level) -> Self {
        let mut origins = Vec::new();
        let finder = PieceFinder::new(targets, ids, (engine, level), |target, pieces| {
            origins.extend(pieces.iter().map(|piece| (target.id, piece.start as u32)));
        });
        Self { finder, origins: origins.into() }
    }
}

impl Method for Pieces {
    /// The exact engines that find the pieces record their own kernels in the statistics.
    const KERNEL: Option<Kernel> = None;
    /// The exact engines skip text, so it takes a longer window to hide the cost of a call.
    const WINDOW: usize = 256 << 10;

    fn lookahead(&self) -> usize {
        self.finder.offsets.1 - self.finder.offsets.0
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        /// The cost of each byte read past the starts. It makes the count take over for a few starts of a long needle.
        const LOOKAHEAD_COST: f64 = 50.0;

        sites.found.spend(self.lookahead() as f64 * LOOKAHEAD_COST)?;
        let ((least, greatest), mut kernels) = (self.finder.offsets, 0);
        let starts = sites.starts.start + least..sites.starts.end + greatest;
        let result = self.finder.each(sites.text, starts, &mut kernels, |piece, at| {
            let (needle, offset) = self.origins[piece as usize];
            sites.candidate(needle, offset as usize, at)
        });
        sites.out.kernels |= kernels;
        result
    }
}
