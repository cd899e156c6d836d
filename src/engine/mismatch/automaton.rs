//! The filter for many short needles in a large alphabet. Each end of a segment that the automaton
//! finds is a candidate.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::sites::{MismatchMethod, Sites};
use crate::engine::approximate::automaton::{Distance, MATCHED, SegmentAutomaton};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::target::{Target, Targets, most_selective};
use crate::engine::kernel::collector::Kernel;

/// A segment starts within this many positions of its needle's start.
const MAX_OFFSET: usize = 32;

#[derive(Clone)]
pub(super) struct MismatchAutomaton {
    automaton: SegmentAutomaton,
    /// The id of each needle, and the positions of its segment.
    segments: Arc<[(u32, Range<usize>)]>,
    /// The greatest end of a segment.
    reach: usize,
}

/// Returns the consecutive positions of `target` that reject the most text.
pub(super) fn segment_of(target: &Target, mismatches: usize) -> Range<usize> {
    let len = target.len().min(MATCHED + mismatches);
    most_selective(0..target.len(), len, MAX_OFFSET, |at| target.weight(at))
}

impl MismatchAutomaton {
    pub(super) fn new(targets: &Targets, ids: &[u32], level: Level) -> Self {
        let segment = |&id: &u32| (id, segment_of(&targets.get(id), targets.tolerance.differences));
        let segments = Arc::from_iter(ids.iter().map(segment));
        Self {
            automaton: SegmentAutomaton::new(targets, &segments, Distance::Hamming, level),
            reach: segments.iter().map(|(_, positions)| positions.end).max().unwrap_or(0),
            segments,
        }
    }
}

impl MismatchMethod for MismatchAutomaton {
    const KERNEL: Option<Kernel> = Some(Kernel::Automaton);

    fn lookahead(&self) -> usize {
        self.reach
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        let Range { start: first, end } = sites.starts;
        let text = &sites.text[first..sites.text.len().min(end + self.reach)];
        self.automaton.each_end(text, |number, end| {
            let (needle, positions) = &self.segments[number];
            sites.candidate(*needle, positions.end, first + end)
        })
    }
}
