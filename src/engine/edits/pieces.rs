//! A filter for needles that are long for their edits. Its seeds are the pieces that the exact engines find whole.

use super::candidates::Candidates;
use super::segment::Segment;
use super::sieve::{Place, Sieve, SieveBuilder};
use super::targets::EditTargets;
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::pieces::{FINDING_COST, PieceFinder};
use crate::engine::options::Engine;

#[derive(Clone)]
pub(super) struct Pieces {
    finder: PieceFinder,
    sieve: Sieve,
    places: Vec<Place>,
}

impl Pieces {
    pub(super) fn new(targets: &EditTargets, ids: &[u32], engine: Engine, mut sieve: SieveBuilder) -> Self {
        let finder = PieceFinder::new(&targets.letters, ids, (engine, targets.level), |target, pieces| {
            let seeds = pieces.iter().map(|piece| Segment { positions: piece.clone(), allowance: 0 });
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
