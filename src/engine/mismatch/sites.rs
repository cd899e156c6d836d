//! Gathers the matches, or *sites*, in one window of starts. Methods give them in any order, and may repeat them.

use std::ops::Range;

use crate::engine::approximate::Stop;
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
pub(super) trait Method: Clone + Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe {
    const KERNEL: Option<Kernel>;
    /// How many starts the method takes at a time. By default their text stays in the first-level cache between passes.
    const WINDOW: usize = 16 << 10;

    /// How many bytes past its starts a call reads, whether or not anything is there.
    fn lookahead(&self) -> usize;

    /// Gives `sites` at least every match of the method's needles that begins in its starts.
    fn collect(&mut self, sites: &mut Sites) -> Result<(), Stop>;
}

pub(super) struct Sites<'a> {
    pub(super) targets: &'a Targets,
    pub(super) text: &'a [u8],
    pub(super) starts: Range<usize>,
    pub(super) out: &'a mut Collector,
    pub(super) found: &'a mut Vec<Hit>,
    /// The most sites that the window may have.
    pub(super) capacity: usize,
    /// The picoseconds that the method may still spend on candidates.
    pub(super) allowance: f64,
}

impl Sites<'_> {
    #[inline(always)]
    pub(super) fn spend(&mut self, cost: f64) -> Result<(), Stop> {
        self.allowance -= cost;
        if self.allowance < 0.0 { Err(Stop::TooMuchWork) } else { Ok(()) }
    }

    /// Takes a candidate: a place where the needle may match, with its position `offset` lying on `at` in the text.
    #[inline(always)]
    pub(super) fn candidate(&mut self, needle: u32, offset: usize, at: usize) -> Result<(), Stop> {
        self.spend(CANDIDATE_COST)?;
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
    pub(super) fn add(&mut self, start: usize, needle: u32, len: usize, mismatches: u32) -> Result<(), Stop> {
        self.found.push(Hit { mismatches, ..Hit::exact(start, needle, len) });
        if self.found.len() / 2 > self.capacity { self.make_room() } else { Ok(()) }
    }

    #[cold]
    fn make_room(&mut self) -> Result<(), Stop> {
        self.sort();
        if self.found.len() > self.capacity { Err(Stop::TooManySites) } else { Ok(()) }
    }

    fn sort(&mut self) {
        // Each pass of a method gives a sorted run, or nearly, and the stable sort merges those.
        self.found.sort_by_key(|hit| (hit.start as u128) << 32 | u128::from(hit.needle));
        self.found.dedup_by_key(|hit| (hit.start, hit.needle));
    }

    /// Reports the matches in order, or on an error none of them.
    pub(super) fn finish(&mut self) -> Result<(), Stop> {
        self.sort();
        for index in 0..self.found.len() {
            let hit = self.found[index];
            if hit.mismatches == UNVERIFIED {
                let (mismatches, compared) = self.targets.compare(&self.targets.get(hit.needle), self.text, hit.start);
                self.out.verifications += 1;
                self.found[index].mismatches = mismatches.map_or(UNVERIFIED, |count| count as u32);
                self.spend(compared as f64 * BYTE_COST)?;
            }
        }
        self.found.iter().filter(|hit| hit.mismatches != UNVERIFIED).for_each(|&hit| self.out.push(hit));
        Ok(())
    }
}
