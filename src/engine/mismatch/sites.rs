//! Verifies and collects the matches in one window of starts. Methods may report them in any order,
//! and more than once.

use std::ops::Range;

use crate::engine::approximate::budget::{Abort, SiteList};
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::collector::{Collector, Hit, Kernel};

/// A hit with this number of mismatches is an unverified candidate of a long needle. It is verified
/// after duplicates have been removed, and so only once.
const UNVERIFIED: u32 = u32::MAX;
/// A candidate of a needle up to this long is verified at once, because that is faster than sorting
/// it.
const SHORT: usize = 128;
/// The picoseconds that one candidate costs, mostly in mispredicted branches, and that comparing
/// one byte costs.
pub(super) const CANDIDATE_COST: f64 = 25_000.0;
pub(super) const BYTE_COST: f64 = 200.0;

/// A way of finding matches in a window: a filter, or the vector count. Clones share their tables.
pub(super) trait MismatchMethod:
    Clone + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe + 'static
{
    /// The kernel that the statistics record for this method, if it has one of its own.
    const KERNEL: Option<Kernel>;
    /// The most starts that the method takes at a time. The default keeps their text in the
    /// first-level cache between passes.
    const WINDOW: usize = 16 << 10;

    /// Returns how many bytes past the window's starts each call reads, even if there is no
    /// candidate.
    fn lookahead(&self) -> usize;

    /// Passes to `sites` every match of the method's needles that begins in `sites.starts`. It may
    /// pass false candidates too.
    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort>;
}

pub(super) struct Sites<'a> {
    pub(super) targets: &'a Targets,
    pub(super) text: &'a [u8],
    pub(super) starts: Range<usize>,
    pub(super) out: &'a mut Collector,
    pub(super) found: SiteList<'a, Hit>,
}

impl Sites<'_> {
    /// Verifies the candidate in which position `offset` of `needle` lies on position `at` of the
    /// text.
    #[inline(always)]
    pub(super) fn candidate(&mut self, needle: u32, offset: usize, at: usize) -> Result<(), Abort> {
        self.found.spend(CANDIDATE_COST)?;
        let Some(start) = at.checked_sub(offset).filter(|start| self.starts.contains(start)) else {
            return Ok(());
        };
        let target = self.targets.get(needle);
        if target.len() > SHORT {
            return self.add(start, needle, target.len(), UNVERIFIED);
        }
        self.out.verifications += 1;
        match self.targets.compare(&target, self.text, start) {
            (Some(mismatches), _) => self.add(start, needle, target.len(), mismatches as u32),
            _ => Ok(()),
        }
    }

    /// Stores a match, or a candidate whose `mismatches` is [`UNVERIFIED`].
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        start: usize,
        needle: u32,
        len: usize,
        mismatches: u32,
    ) -> Result<(), Abort> {
        self.found.push(Hit { mismatches, ..Hit::exact(start, needle, len) }, sort_and_deduplicate)
    }

    /// Verifies the remaining candidates and reports the matches in order. If it fails, it has
    /// reported none.
    pub(super) fn finish(&mut self) -> Result<(), Abort> {
        sort_and_deduplicate(self.found.items);
        for index in 0..self.found.items.len() {
            let hit = self.found.items[index];
            if hit.mismatches == UNVERIFIED {
                let (mismatches, compared) =
                    self.targets.compare(&self.targets.get(hit.needle), self.text, hit.start);
                self.out.verifications += 1;
                self.found.items[index].mismatches =
                    mismatches.map_or(UNVERIFIED, |count| count as u32);
                self.found.spend(compared as f64 * BYTE_COST)?;
            }
        }
        self.found
            .items
            .iter()
            .filter(|hit| hit.mismatches != UNVERIFIED)
            .for_each(|&hit| self.out.push(hit));
        Ok(())
    }
}

fn sort_and_deduplicate(hits: &mut Vec<Hit>) {
    // Each pass of a method adds a run that is sorted or nearly so, and the stable sort merges such
    // runs quickly.
    hits.sort_by_key(|hit| (hit.start as u128) << 32 | u128::from(hit.needle));
    hits.dedup_by_key(|hit| (hit.start, hit.needle));
}
