//! Finds the substrings that many needles share, and groups those needles into families.
//!
//! The grams of a sample of the needles are counted. Each needle that has a common gram takes its
//! most common one as its *root*. Needles with the same root extend it into a stem, in both
//! directions, for as long as nearly all of them agree.

use std::ops::Range;

use crate::engine::approximate::target::{Target, Targets};
use crate::engine::kernel::gram::GramHasher;
use crate::engine::mismatch::model::MismatchCosts;

/// A family needs this many members, because verifying fewer takes about as long as selecting among
/// them.
const MIN_MEMBERS: usize = 12;
/// The length of a root, and so of the shortest stem. In DNA, a shorter gram is often shared by
/// chance.
const ROOT_LEN: usize = 10;
/// Roots lie within this many positions of the needle's start, as the seeds of the neighbourhood
/// filter do.
const MAX_REACH: usize = 256;
/// Stems are limited to this length, as pieces are, because a longer one would be no rarer.
const MAX_STEM: usize = 128;
/// A piece with this many letters outside the stem belongs to few needles, so pieces are then
/// faster than a family.
const DISTINCTIVE_LETTERS: usize = 8;
/// The sample has at least `MIN_SAMPLE` needles if there are so many, and at least one needle in
/// every `MAX_SAMPLE_STEP`.
const MIN_SAMPLE: usize = 2048;
const MAX_SAMPLE_STEP: usize = 15;

pub(in crate::engine::mismatch) struct Family {
    pub(in crate::engine::mismatch) members: Vec<Member>,
    pub(super) stem_len: usize,
}

#[derive(Clone, Copy)]
pub(in crate::engine::mismatch) struct Member {
    pub(in crate::engine::mismatch) needle: u32,
    /// The offset of the stem in the needle.
    pub(super) offset: u32,
}

impl Member {
    pub(super) fn stem(self, len: usize) -> Range<usize> {
        self.offset as usize..self.offset as usize + len
    }
}

/// Returns the families among `ids` for which this filter pays. No needle is in two of them.
pub(in crate::engine::mismatch) fn gather(
    targets: &Targets,
    ids: &[u32],
    model: &MismatchCosts,
) -> Vec<Family> {
    let Some(counts) = GramCounts::of_sample(targets, ids) else { return Vec::new() };
    let mut rooted = Vec::from_iter(ids.iter().filter_map(|&id| counts.root(&targets.get(id))));
    rooted.sort_by_key(|&(hash, _)| hash);
    let mut families = Vec::new();
    for group in rooted.chunk_by(|a, b| a.0 == b.0) {
        let mut rest = Vec::from_iter(group.iter().map(|&(_, member)| member));
        while rest.len() >= MIN_MEMBERS {
            let before = rest.len();
            let mut family = Family { members: std::mem::take(&mut rest), stem_len: 0 };
            while family.grow(targets, true, &mut rest) {}
            while family.grow(targets, false, &mut rest) {}
            families.extend(family.if_worthwhile(targets, model));
            // If this round placed few needles in a family, further rounds could take quadratic
            // time.
            if 8 * rest.len() > 7 * before {
                break;
            }
        }
    }
    // Families need a pass of their own, which does not pay for a small share of a long list.
    if 64 * families.iter().map(|family| family.members.len()).sum::<usize>() < ids.len() {
        families.clear();
    }
    families
}

impl Family {
    /// Extends the stem by one position at its end or its start, if nearly all members agree there,
    /// and moves the other members to `dropped`. Returns whether the stem grew.
    fn grow(&mut self, targets: &Targets, at_end: bool, dropped: &mut Vec<Member>) -> bool {
        let stem_len = self.stem_len;
        let test = |member: &Member| {
            let (target, stem) = (targets.get(member.needle), member.stem(stem_len));
            let at = if at_end { stem.end } else { stem.start.checked_sub(1)? };
            Some((*target.values.get(at)?, target.free[at]))
        };
        // The Boyer-Moore majority vote finds the test that most members have, if there is one.
        let (mut usual, mut lead) = (None, 0);
        for own in self.members.iter().map(test) {
            usual = if lead == 0 { own } else { usual };
            lead = if own == usual { lead + 1 } else { lead - 1 };
        }
        if stem_len == MAX_STEM || usual.is_none() {
            return false;
        }
        if lead < self.members.len() {
            let others = self.members.iter().filter(|member| test(member) != usual).count();
            // Once the stem is long enough to be rare, one more letter saves less than a second
            // family would cost.
            if 8 * others > self.members.len() || stem_len >= 3 * ROOT_LEN {
                return false;
            }
            dropped.extend(self.members.extract_if(.., |member| test(member) != usual));
        }
        self.members.iter_mut().for_each(|member| member.offset -= u32::from(!at_end));
        self.stem_len += 1;
        true
    }

    /// Removes the members that pieces would find faster, and returns the family if it still pays.
    fn if_worthwhile(mut self, targets: &Targets, model: &MismatchCosts) -> Option<Self> {
        let (stem_len, mismatches) = (self.stem_len, targets.tolerance.differences);
        let piece_len = |member: &Member| {
            (targets.needles.len_of(member.needle) / (mismatches + 1)).min(MAX_STEM)
        };
        self.members.retain(|member| piece_len(member) < stem_len + DISTINCTIVE_LETTERS);
        let first = self.members.first().filter(|_| self.members.len() >= MIN_MEMBERS)?;
        model
            .is_rare_stem(&targets.get(first.needle), first.stem(stem_len), self.members.len())
            .then_some(self)
    }
}

/// Counts how often the grams of a sample of the needles occur, in a table that is indexed by their
/// hashes.
struct GramCounts {
    counts: Vec<u16>,
    /// A gram is *common* if its count reaches this.
    threshold: u16,
}

impl GramCounts {
    /// Returns `None` if no gram is common.
    fn of_sample(targets: &Targets, ids: &[u32]) -> Option<Self> {
        /// A larger table would outgrow the caches. At this size, the threshold rises instead to
        /// allow for collisions.
        const MAX_SLOTS: usize = 1 << 20;

        // The step is odd, so that the sample has needles of both strands.
        let step = (ids.len() / MIN_SAMPLE).min(MAX_SAMPLE_STEP) | 1;
        let sample = || ids.iter().step_by(step).map(|&id| targets.get(id));
        let grams = sample().map(|target| root_starts(&target).len()).sum::<usize>();
        let slots = (4 * grams).next_power_of_two().min(MAX_SLOTS);
        let threshold = (MIN_MEMBERS / step).max(8) + 4 * grams / slots;
        let mut table = Self { counts: vec![0; slots], threshold: threshold.try_into().ok()? };
        let mut has_common = false;
        for target in sample() {
            for at in root_starts(&target) {
                let count = &mut table.counts[hash(&target, at) as usize % slots];
                *count = count.saturating_add(1);
                has_common |= *count >= table.threshold;
            }
        }
        has_common.then_some(table)
    }

    /// Returns the hash and the position of the needle's root. Needles with the same common grams
    /// choose the same root.
    fn root(&self, target: &Target) -> Option<(u64, Member)> {
        let is_selective = |at: usize| target.weight(at) >= 0.5 && !target.is_in_run(at);
        let mut best = ((self.threshold, 0), None);
        for at in root_starts(target) {
            let hash = hash(target, at);
            let rank = (self.counts[hash as usize & (self.counts.len() - 1)], hash);
            if rank > best.0
                && (at..at + ROOT_LEN).filter(|&at| is_selective(at)).count() > ROOT_LEN * 2 / 3
            {
                best = (rank, Some(Member { needle: target.id, offset: at as u32 }));
            }
        }
        Some((best.0.1, best.1?))
    }
}

fn root_starts(target: &Target) -> Range<usize> {
    0..(target.len().min(MAX_REACH) + 1).saturating_sub(ROOT_LEN)
}

#[inline(always)]
fn hash(target: &Target, at: usize) -> u64 {
    let (first, second) =
        (&target.values[at..at + 8], &target.values[at + ROOT_LEN - 8..at + ROOT_LEN]);
    let word = |bytes: &[u8]| u64::from_le_bytes(bytes.try_into().expect("eight bytes"));
    GramHasher::new(16, 0).hash([word(first), word(second)], 0)
}
