//! Matches that differ from their needle in a few positions.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::collector::{Collector, Hit};
use super::matcher::{AnyMatcher, Matcher, in_steps};
use super::options::Engine;
use crate::pattern::Needles;

/// How far a match may differ from its needle.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub(crate) mismatches: usize,
    pub(crate) exact_start: usize,
    pub(crate) exact_end: usize,
    /// If set, the odd needles are reverse complements, whose exact start and end swap sides.
    pub(crate) both_strands: bool,
}

pub(crate) fn plan(needles: &Arc<Needles>, tolerance: Tolerance, _: Engine, _: Level) -> AnyMatcher {
    Box::new(Naive(needles.clone(), tolerance))
}

#[derive(Clone)]
struct Naive(Arc<Needles>, Tolerance);

impl Matcher for Naive {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let Tolerance { mismatches, exact_start, exact_end, both_strands } = self.1;
        in_steps(text, starts, 1, out, |Range { start, .. }, out| {
            for needle in (0..self.0.count()).map(|id| self.0.get(id)) {
                let Some(window) = text.get(start..start + needle.len()) else { continue };
                let is_reverse = both_strands && needle.id % 2 == 1;
                let (before, after) = if is_reverse { (exact_end, exact_start) } else { (exact_start, exact_end) };
                let differing = Vec::from_iter((0..needle.len()).filter(|&at| !needle.accepts(at..at + 1, window)));
                if differing.len() <= mismatches
                    && differing.iter().all(|&at| before <= at && at + after < needle.len())
                {
                    out.push(Hit { mismatches: differing.len() as u32, ..Hit::exact(start, needle.id, needle.len()) });
                }
            }
            start + 1
        })
    }
}
