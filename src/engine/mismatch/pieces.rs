//! The pigeonhole filter, for needles that are long compared with their mismatches. Each exact
//! occurrence of a piece is a candidate.

use std::sync::Arc;

use fearless_simd::Level;

use super::sites::{MismatchMethod, Sites};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::pieces::PieceFinder;
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::collector::Kernel;
use crate::engine::options::Engine;

#[derive(Clone)]
pub(super) struct MismatchPieces {
    finder: PieceFinder,
    /// For each piece, the id of its needle and its offset in that needle.
    origins: Arc<[(u32, u32)]>,
}

impl MismatchPieces {
    pub(super) fn new(targets: &Targets, ids: &[u32], engine: Engine, level: Level) -> Self {
        let mut origins = Vec::new();
        let finder = PieceFinder::new(targets, ids, (engine, level), |target, pieces| {
            origins.extend(pieces.iter().map(|piece| (target.id, piece.start as u32)));
        });
        Self { finder, origins: origins.into() }
    }
}

impl MismatchMethod for MismatchPieces {
    /// The exact engines that find the pieces record their own kernels in the statistics.
    const KERNEL: Option<Kernel> = None;
    /// The exact engines skip text, so a longer window is needed to hide the cost of each call.
    const WINDOW: usize = 256 << 10;

    fn lookahead(&self) -> usize {
        self.finder.offsets.1 - self.finder.offsets.0
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        /// The picoseconds for each byte that is read past the window. Charging for them makes the
        /// vector count take over where a long needle is sought at only a few starts.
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
