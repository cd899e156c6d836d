//! The pigeonhole filter, for needles that are long compared with their edits. The exact engines
//! find the pieces, and the sieve checks the letters around each.

use super::candidates::Candidates;
use super::segment::NeedleSegment;
use super::sieve::{SeedHit, Sieve, SieveBuilder};
use super::targets::EditTargets;
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::pieces::{FINDING_COST, PieceFinder};
use crate::engine::options::Engine;

#[derive(Clone)]
pub(super) struct EditPieces {
    finder: PieceFinder,
    sieve: Sieve,
    places: Vec<SeedHit>,
}

impl EditPieces {
    pub(super) fn new(
        targets: &EditTargets,
        ids: &[u32],
        engine: Engine,
        mut sieve: SieveBuilder,
    ) -> Self {
        let finder =
            PieceFinder::new(&targets.letters, ids, (engine, targets.level), |target, pieces| {
                let seeds = pieces
                    .iter()
                    .map(|piece| NeedleSegment { positions: piece.clone(), allowance: 0 });
                sieve.add(target, &Vec::from_iter(seeds));
            });
        Self { finder, sieve: sieve.finish(), places: Vec::new() }
    }

    /// Adds the candidates to `out`, and sets a bit of `kernels` for each exact kernel that runs.
    pub(super) fn collect(&mut self, out: &mut Candidates, kernels: &mut u16) -> Result<(), Abort> {
        let Self { finder, sieve, places } = self;
        let end = out.start_count + finder.offsets.1 + out.targets.limits.gaps;
        places.clear();
        finder.each(out.letters, 0..end, kernels, |piece, at| {
            places.push((piece, at as u32));
            if places.len() < Sieve::BATCH {
                return Ok(());
            }
            out.list.spend(Sieve::BATCH as f64 * FINDING_COST)?;
            sieve.sift(places, out)
        })?;
        sieve.sift(places, out)
    }
}
