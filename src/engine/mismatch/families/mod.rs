//! A filter for needles that share a stretch, such as an adapter before each of many barcodes.
//!
//! Any piece or seed from that stretch would make all of them candidates wherever the text has it. So the stretch, the
//! *stem*, is sought once for the whole *family*, with as many mismatches as the needles may have. Where it is found,
//! the letters round it pick the few members that are worth comparing.

mod members;
mod stems;

use std::sync::Arc;

use fearless_simd::Level;
use members::Members;
pub(super) use stems::{Family, gather};

use super::sites::{Method, Sites};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::target::Targets;
use crate::engine::dispatch;
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::matcher::AnyMatcher;
use crate::needle::Needles;

#[derive(Clone)]
pub(super) struct Families {
    /// Finds the stems, each under its family's index.
    stems: AnyMatcher,
    hits: Collector,
    members: Arc<[Members]>,
    /// The least and the greatest offset of a stem in a needle.
    offsets: (usize, usize),
    level: Level,
}

impl Families {
    /// `plan` makes a matcher that allows the needles' mismatches anywhere.
    pub(super) fn new(
        targets: &Targets,
        families: &[Family],
        level: Level,
        plan: impl FnOnce(&Arc<Needles>) -> AnyMatcher,
    ) -> Self {
        let mut stems = Needles::new(targets.needles.alphabet);
        for Family { members, stem_len } in families {
            stems.push_part(targets.needles.get(members[0].needle), members[0].stem(*stem_len));
        }
        let offsets = || families.iter().flat_map(|family| &family.members).map(|member| member.offset as usize);
        Self {
            offsets: (offsets().min().unwrap_or(0), offsets().max().unwrap_or(0)),
            members: families.iter().map(|family| Members::new(targets, family)).collect(),
            hits: Collector::new(stems.longest()),
            stems: plan(&Arc::new(stems)),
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

impl Method for Families {
    /// The methods that find the stems record their own kernels in the statistics.
    const KERNEL: Option<Kernel> = None;
    /// The stems may be found by skipping, so it takes a longer window to hide the cost of a call.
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
