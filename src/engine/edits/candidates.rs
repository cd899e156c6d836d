//! The places in one window where needles may start. Filters give them in any order, and may repeat them.

use std::ops::Range;

use super::targets::EditTargets;
use crate::engine::approximate::budget::{Abort, SiteList};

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
    pub(super) list: SiteList<'a, Candidate>,
}

impl Candidates<'_> {
    /// Says that the needle may match with its position `offset` lying on `at`. Its gaps can move its start either way.
    #[inline]
    pub(super) fn add(&mut self, needle: u32, offset: usize, at: usize) -> Result<(), Abort> {
        let gaps = self.targets.limits.gaps;
        let starts = at.saturating_sub(offset + gaps)..(at + gaps + 1).saturating_sub(offset).min(self.start_count);
        let next = Candidate { family: self.targets.family_of(needle), starts };
        if next.starts.is_empty() || self.list.items.last_mut().is_some_and(|last| last.absorbs(&next, 0)) {
            return Ok(());
        }
        self.list.push(next, |list| merge_nearby(list, self.targets.rivalry))
    }

    /// Sorts the candidates, and joins those that are so close that they are verified together.
    pub(super) fn merge(&mut self) -> Result<(), Abort> {
        self.list.deduplicate(|list| merge_nearby(list, self.targets.rivalry))
    }
}

fn merge_nearby(list: &mut Vec<Candidate>, distance: usize) {
    list.sort_unstable_by_key(|it| (it.family, it.starts.start));
    list.dedup_by(|next, last| last.absorbs(next, distance));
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
