//! Gathers the matches, or *sites*, in one window of starts. Methods give them in any order, and may repeat them.

use std::ops::Range;

use crate::engine::approximate::budget::{Abort, SiteList};
use crate::engine::approximate::target::Targets;
use crate::engine::kernel::collector::{Collector, Hit, Kernel};

/// In place of a count of mismatches, marks a long needle's candidate. It is compared once, however often it is given.
const UNVERIFIED: u32 = u32::MAX;
/// A needle up to this long is compared in less time than its candidate is sorted.
const SHORT: usize = 128;
/// The cost of one candidate in picoseconds, which is mostly that of mispredicted branches.
pub(super) const CANDIDATE_COST: f64 = 25_000.0;
pub(super) const BYTE_COST: f64 = 200.0;

/// One way of finding sites. Clones share their tables.
pub(super) trait Method:
    Clone + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe + 'static
{
    const KERNEL: Option<Kernel>;
    /// How many starts the method takes at a time. By default their text stays in the first-level cache between passes.
    const WINDOW: usize = 16 << 10;

    /// How many bytes past its starts a call reads, whether or not anything is there.
    fn lookahead(&self) -> usize;

    /// Gives `sites` at least every match of the method's needles that begins in its starts.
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
    /// Takes a candidate: a place where the needle may match, with its position `offset` lying on `at` in the text.
    #[inline(always)]
    pub(super) fn candidate(&mut self, needle: u32, offset: usize, at: usize) -> Result<(), Abort> {
        self.found.spend(CANDIDATE_COST)?;
        let Some(start) = at.checked_sub(offset).filter(|start| self.starts.contains(start)) else { return Ok(()) };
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

    #[inline(always)]
    pub(super) fn add(&mut self, start: usize, needle: u32, len: usize, mismatches: u32) -> Result<(), Abort> {
        self.found.push(Hit { mismatches, ..Hit::exact(start, needle, len) }, sort_and_deduplicate)
    }

    /// Reports the matches in order, or on an error none of them.
    pub(super) fn finish(&mut self) -> Result<(), Abort> {
        sort_and_deduplicate(self.found.items);
        for index in 0..self.found.items.len() {
            let hit = self.found.items[index];
            if hit.mismatches == UNVERIFIED {
                let (mismatches, compared) = self.targets.compare(&self.targets.get(hit.needle), self.text, hit.start);
                self.out.verifications += 1;
                self.found.items[index].mismatches = mismatches.map_or(UNVERIFIED, |count| count as u32);
                self.found.spend(compared as f64 * BYTE_COST)?;
            }
        }
        self.found.items.iter().filter(|hit| hit.mismatches != UNVERIFIED).for_each(|&hit| self.out.push(hit));
        Ok(())
    }
}

fn sort_and_deduplicate(hits: &mut Vec<Hit>) {
    // Each pass of a method gives a sorted run, or nearly, and the stable sort merges those.
    hits.sort_by_key(|hit| (hit.start as u128) << 32 | u128::from(hit.needle));
    hits.dedup_by_key(|hit| (hit.start, hit.needle));
}
