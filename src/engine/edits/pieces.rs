//! A filter for needles that are long for their edits. Its seeds are the pieces that the exact engines find whole.

use super::candidates::Candidates;
use super::segment::Segment;
use super::sieve::{Place, Sieve, SieveBuilder};
use super::targets::EditTargets;
use crate::engine::approximate::Stop;
use crate::engine::approximate::pieces::PieceFinder;
use crate::engine::options::Engine;

/// The picoseconds that an exact engine takes for each piece that it finds.
pub(super) const FINDING_COST: f64 = 15_000.0;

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

    pub(super) fn collect(&mut self, out: &mut Candidates) -> Result<(), Stop> {
        let Self { finder, sieve, places } = self;
        let (end, mut kernels) = (out.start_count + finder.offsets.1 + out.targets.limits.gaps, 0);
        places.clear();
        let result = finder.each(out.letters, 0..end, &mut kernels, |piece, at| {
            places.push((piece, at as u32));
            if places.len() < Sieve::BATCH {
                return Ok(());
            }
            out.spend(Sieve::BATCH as f64 * FINDING_COST)?;
            sieve.sift(places, out)
        });
        out.kernels |= kernels;
        result.and_then(|()| sieve.sift(places, out))
    }
}
