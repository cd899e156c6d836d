//! The filter for many short needles in a large alphabet. The automaton finds a segment of each
//! needle, and the sieve checks the letters around it.

use super::candidates::Candidates;
use super::segment::NeedleSegment;
use super::sieve::{SeedHit, Sieve, SieveBuilder};
use super::targets::EditTargets;
use crate::engine::approximate::automaton::{Distance, SegmentAutomaton};
use crate::engine::approximate::budget::Abort;

#[derive(Clone)]
pub(super) struct EditAutomaton {
    automaton: SegmentAutomaton,
    /// A needle's seed is the end of its segment, and has the same number.
    sieve: Sieve,
    /// The furthest that a segment's match can end past the start of its needle's match.
    reach: usize,
    places: Vec<SeedHit>,
}

impl EditAutomaton {
    /// Each of `groups` lists the ids of some needles, and the one segment that they all have.
    pub(super) fn new(
        targets: &EditTargets,
        groups: &[(&[u32], &[NeedleSegment])],
        mut sieve: SieveBuilder,
    ) -> Self {
        let segments = Vec::from_iter(groups.iter().flat_map(|&(ids, segments)| {
            ids.iter().map(|&id| (id, segments[0].positions.clone()))
        }));
        let mut reach = 0;
        for (id, positions) in &segments {
            let seed = NeedleSegment { positions: positions.end..positions.end, allowance: 0 };
            sieve.add(&targets.letters.get(*id), &[seed]);
            reach = reach.max(positions.end + targets.limits.gaps);
        }
        let distance = Distance::Levenshtein;
        let automaton = SegmentAutomaton::new(&targets.letters, &segments, distance, targets.level);
        Self { automaton, sieve: sieve.finish(), reach, places: Vec::new() }
    }

    pub(super) fn collect(&mut self, out: &mut Candidates) -> Result<(), Abort> {
        let Self { automaton, sieve, reach, places } = self;
        let text = &out.letters[..out.letters.len().min(out.start_count + *reach)];
        places.clear();
        automaton.each_end(text, |seed, end| {
            places.push((seed as u32, end as u32));
            if places.len() < Sieve::BATCH { Ok(()) } else { sieve.sift(places, out) }
        })?;
        sieve.sift(places, out)
    }
}
