//! The places in one window where needles may start. Filters give them in any order, and may repeat them.

use std::ops::Range;

use super::targets::EditTargets;
use crate::engine::approximate::Stop;

#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) family: u32,
    pub(super) starts: Range<usize>,
}

pub(super) struct Candidates<'a> {
    pub(super) targets: &'a EditTargets,
    /// The window's letters from its first start on. Places count from there.
    pub(super) letters: &'a [u8],
    pub(super) start_count: usize,
    pub(super) list: &'a mut Vec<Candidate>,
    /// The most candidates that the window may have.
    pub(super) capacity: usize,
    /// The picoseconds that the filter may still spend.
    pub(super) allowance: f64,
    /// A bit for each kernel of an exact engine that has run.
    pub(super) kernels: u16,
}

impl Candidates<'_> {
    #[inline(always)]
    pub(super) fn spend(&mut self, cost: f64) -> Result<(), Stop> {
        self.allowance -= cost;
        if self.allowance < 0.0 { Err(Stop::TooMuchWork) } else { Ok(()) }
    }

    /// Says that the needle may match with its position `offset` lying on `at`. Its gaps can move its start either way.
    #[inline]
    pub(super) fn add(&mut self, needle: u32, offset: usize, at: usize) -> Result<(), Stop> {
        let gaps = self.targets.limits.gaps;
        let starts = at.saturating_sub(offset + gaps)..(at + gaps + 1).saturating_sub(offset).min(self.start_count);
        let next = Candidate { family: self.targets.family_of(needle), starts };
        if next.starts.is_empty() || self.list.last_mut().is_some_and(|last| last.absorbs(&next, 0)) {
            return Ok(());
        }
        self.list.push(next);
        if self.list.len() / 2 > self.capacity { self.merge() } else { Ok(()) }
    }

    /// Puts the candidates in order, and joins those whose rivals are the same.
    pub(super) fn merge(&mut self) -> Result<(), Stop> {
        self.list.sort_unstable_by_key(|it| (it.family, it.starts.start));
        self.list.dedup_by(|next, last| last.absorbs(next, self.targets.rivalry));
        if self.list.len() > self.capacity { Err(Stop::TooManySites) } else { Ok(()) }
    }
}

impl Candidate {
    /// Grows over `next`, if that is of the same family and begins within it or at most `distance` after it.
    #[inline]
    fn absorbs(&mut self, next: &Self, distance: usize) -> bool {
        let is_near =
            self.family == next.family && (self.starts.start..=self.starts.end + distance).contains(&next.starts.start);
        if is_near {
            self.starts.end = self.starts.end.max(next.starts.end);
        }
        is_near
    }
}
