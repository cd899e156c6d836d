//! The filter for families: needles that share a *stem*, such as an adapter before many barcodes.
//! Where a stem is found, the letters around it select the few members that are worth verifying.

mod members;

use std::sync::Arc;

use fearless_simd::Level;
use members::MemberTables;

use super::sites::{MismatchMethod, Sites};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::families::{Family, stems};
use crate::engine::approximate::target::{Targets, Tolerance};
use crate::engine::dispatch;
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::matcher::AnyMatcher;
use crate::needle::Needles;

#[derive(Clone)]
pub(super) struct Families {
    /// Finds the stems. A hit's needle number is the index of the stem's family.
    stems: AnyMatcher,
    hits: Collector,
    members: Arc<[MemberTables]>,
    /// The smallest and the largest offset of a stem in any member.
    offsets: (usize, usize),
    level: Level,
}

impl Families {
    /// `plan` must build a matcher for the needles and the tolerance that it is given.
    pub(super) fn new(
        targets: &Targets,
        families: &[(Family, ())],
        level: Level,
        plan: impl FnOnce(&Arc<Needles>, Tolerance) -> AnyMatcher,
    ) -> Self {
        let (stems, tolerance) = stems(targets, families);
        let offsets = || {
            families
                .iter()
                .flat_map(|(family, ())| &family.members)
                .map(|member| member.offset as usize)
        };
        Self {
            offsets: (offsets().min().unwrap_or(0), offsets().max().unwrap_or(0)),
            members: families
                .iter()
                .map(|(family, ())| MemberTables::new(targets, family))
                .collect(),
            hits: Collector::new(stems.longest()),
            stems: plan(&stems, tolerance),
            level,
        }
    }

    #[inline(always)]
    fn collect_members(&self, sites: &mut Sites) -> Result<(), Abort> {
        for hit in &self.hits.hits {
            let mismatches_left = sites.targets.tolerance.differences - hit.mismatches as usize;
            self.members[hit.needle as usize].collect(sites, hit.start, mismatches_left)?;
        }
        Ok(())
    }
}

impl MismatchMethod for Families {
    /// The methods that find the stems record their own kernels in the statistics.
    const KERNEL: Option<Kernel> = None;
    /// The search for the stems may skip text, so a longer window is needed to hide the cost of
    /// each call.
    const WINDOW: usize = 128 << 10;

    fn lookahead(&self) -> usize {
        self.offsets.1 - self.offsets.0
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        let mut at = sites.starts.start + self.offsets.0;
        let end = sites.text.len().min(sites.starts.end + self.offsets.1);
        while at < end {
            self.hits.start_listing();
            at = self.stems.find(sites.text, at..end, &mut self.hits);
            sites.out.kernels |= self.hits.kernels;
            sites.out.verifications += std::mem::take(&mut self.hits.verifications);
            dispatch!(self.level, _ => self.collect_members(sites))?;
        }
        Ok(())
    }
}
