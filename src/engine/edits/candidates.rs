//! Collects the ranges of one window in which needles may start. Filters may add them in any order,
//! and more than once.

use std::ops::Range;

use super::targets::EditTargets;
use crate::engine::approximate::budget::{Abort, SiteList};

/// A range of starts at which a needle of a form set may match.
#[derive(Clone)]
pub(super) struct CandidateRange {
    pub(super) form_set: u32,
    pub(super) starts: Range<usize>,
}

pub(super) struct Candidates<'a> {
    pub(super) targets: &'a EditTargets,
    /// The window's letters from its first start on. All positions here are counted from that
    /// start.
    pub(super) letters: &'a [u8],
    pub(super) start_count: usize,
    pub(super) list: SiteList<'a, CandidateRange>,
}

impl Candidates<'_> {
    /// Adds a candidate in which position `offset` of `needle` lies on letter `at`. Gaps can move
    /// the match's start by up to `drift` either way, so the candidate is a range of starts.
    #[inline]
    pub(super) fn add(
        &mut self,
        needle: u32,
        offset: usize,
        at: usize,
        drift: usize,
    ) -> Result<(), Abort> {
        let starts = at.saturating_sub(offset + drift)
            ..(at + drift + 1).saturating_sub(offset).min(self.start_count);
        let next = CandidateRange { form_set: self.targets.form_set_of(needle), starts };
        if next.starts.is_empty()
            || self.list.items.last_mut().is_some_and(|last| last.absorbs(&next, 0))
        {
            return Ok(());
        }
        self.list.push(next, |list| merge_nearby(list, self.targets.max_start_spread))
    }

    /// Sorts the candidates, and joins those that are so close that they are verified together.
    pub(super) fn merge(&mut self) -> Result<(), Abort> {
        self.list.deduplicate(|list| merge_nearby(list, self.targets.max_start_spread))
    }
}

fn merge_nearby(list: &mut Vec<CandidateRange>, distance: usize) {
    // A start within a window fits in 32 bits, and one integer compares faster than a pair.
    list.sort_unstable_by_key(|it| u64::from(it.form_set) << 32 | it.starts.start as u64);
    list.dedup_by(|next, last| last.absorbs(next, distance));
}

impl CandidateRange {
    /// Extends this candidate to cover `next`, if that has the same form set and at most `distance`
    /// lies between the two. Returns whether it did.
    #[inline]
    fn absorbs(&mut self, next: &Self, distance: usize) -> bool {
        let is_near = self.form_set == next.form_set
            && next.starts.start <= self.starts.end + distance
            && self.starts.start <= next.starts.end + distance;
        if is_near {
            self.starts =
                self.starts.start.min(next.starts.start)..self.starts.end.max(next.starts.end);
        }
        is_near
    }
}
