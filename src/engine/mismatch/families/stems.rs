//! Finds the stretches that many needles share.
//!
//! The grams of a sample of the needles are counted. Each needle that has a common gram takes its commonest as its
//! *anchor*, and needles with one anchor grow their stem from it for as long as nearly all of them agree.

use std::ops::Range;

use crate::engine::approximate::target::{Target, Targets};
use crate::engine::kernel::gram::Gram;
use crate::engine::mismatch::model::Model;

/// Fewer needles are all compared in about the time that it takes to pick among them.
const MIN_MEMBERS: usize = 12;
/// The length of an anchor, and so of the shortest stem. Among bases, a shorter one is often shared by chance.
const ANCHOR: usize = 10;
/// Anchors lie within this many positions of the needle's start, as the seeds of neighbours do.
const MAX_REACH: usize = 256;
/// A longer stem would be no rarer. No piece is longer either.
const MAX_STEM: usize = 128;
/// A piece with this many letters outside the stem belongs to few needles, so pieces are faster than a family.
const TELLING_LETTERS: usize = 8;
/// The sample has at least this many needles, and at least one in so many.
const MIN_SAMPLE: usize = 2048;
const MAX_SAMPLE_STEP: usize = 15;

pub(in crate::engine::mismatch) struct Family {
    pub(in crate::engine::mismatch) members: Vec<Member>,
    pub(super) stem_len: usize,
}

#[derive(Clone, Copy)]
pub(in crate::engine::mismatch) struct Member {
    pub(in crate::engine::mismatch) needle: u32,
    /// Where the stem begins in the needle.
    pub(super) offset: u32,
}

impl Member {
    pub(super) fn stem(self, len: usize) -> Range<usize> {
        self.offset as usize..self.offset as usize + len
    }
}

/// The families among `ids` that are worth searching as such. No needle is in two.
pub(in crate::engine::mismatch) fn gather(targets: &Targets, ids: &[u32], model: &Model) -> Vec<Family> {
    let Some(counts) = GramCounts::of_sample(targets, ids) else { return Vec::new() };
    let mut anchored = Vec::from_iter(ids.iter().filter_map(|&id| counts.anchor(&targets.get(id))));
    anchored.sort_by_key(|&(hash, _)| hash);
    let mut families = Vec::new();
    for group in anchored.chunk_by(|a, b| a.0 == b.0) {
        let mut rest = Vec::from_iter(group.iter().map(|&(_, member)| member));
        while rest.len() >= MIN_MEMBERS {
            let before = rest.len();
            let mut family = Family { members: std::mem::take(&mut rest), stem_len: 0 };
            while family.grow(targets, true, &mut rest) {}
            while family.grow(targets, false, &mut rest) {}
            families.extend(family.if_worthwhile(targets, model));
            // Going on after a round that settled few could take quadratic time.
            if 8 * rest.len() > 7 * before {
                break;
            }
        }
    }
    // Families take a pass of their own, which a few needles of a long list do not repay.
    if 64 * families.iter().map(|family| family.members.len()).sum::<usize>() < ids.len() {
        families.clear();
    }
    families
}

impl Family {
    /// Adds a position to the stem's end or start, if nearly all members agree there, and moves the others to `dropped`.
    fn grow(&mut self, targets: &Targets, at_end: bool, dropped: &mut Vec<Member>) -> bool {
        let stem_len = self.stem_len;
        let test = |member: &Member| {
            let (target, stem) = (targets.get(member.needle), member.stem(stem_len));
            let at = if at_end { stem.end } else { stem.start.checked_sub(1)? };
            Some((*target.values.get(at)?, target.free[at]))
        };
        // The vote of Boyer and Moore finds the majority, if there is one.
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
            // A stem that is rare enough gains less from a letter than a second family would cost.
            if 8 * others > self.members.len() || stem_len >= 3 * ANCHOR {
                return false;
            }
            dropped.extend(self.members.extract_if(.., |member| test(member) != usual));
        }
        self.members.iter_mut().for_each(|member| member.offset -= u32::from(!at_end));
        self.stem_len += 1;
        true
    }

    fn if_worthwhile(mut self, targets: &Targets, model: &Model) -> Option<Self> {
        let (stem_len, mismatches) = (self.stem_len, targets.tolerance.differences);
        let piece_len = |member: &Member| (targets.needles.len_of(member.needle) / (mismatches + 1)).min(MAX_STEM);
        self.members.retain(|member| piece_len(member) < stem_len + TELLING_LETTERS);
        let first = self.members.first().filter(|_| self.members.len() >= MIN_MEMBERS)?;
        model.is_rare_stem(&targets.get(first.needle), first.stem(stem_len), self.members.len()).then_some(self)
    }
}

/// How often the grams of a sample of the needles occur, by their hash.
struct GramCounts {
    counts: Vec<u16>,
    /// A gram with this count is common.
    threshold: u16,
}

impl GramCounts {
    /// None if no gram is common.
    fn of_sample(targets: &Targets, ids: &[u32]) -> Option<Self> {
        /// Beyond this the table would outgrow the caches, and the counts that arise by chance rise instead.
        const MAX_SLOTS: usize = 1 << 20;

        // The step is odd, so that the sample has needles of both strands.
        let step = (ids.len() / MIN_SAMPLE).min(MAX_SAMPLE_STEP) | 1;
        let sample = || ids.iter().step_by(step).map(|&id| targets.get(id));
        let grams = sample().map(|target| anchor_starts(&target).len()).sum::<usize>();
        let slots = (4 * grams).next_power_of_two().min(MAX_SLOTS);
        let threshold = (MIN_MEMBERS / step).max(8) + 4 * grams / slots;
        let mut table = Self { counts: vec![0; slots], threshold: threshold.try_into().ok()? };
        let mut has_common = false;
        for target in sample() {
            for at in anchor_starts(&target) {
                let count = &mut table.counts[hash(&target, at) as usize % slots];
                *count = count.saturating_add(1);
                has_common |= *count >= table.threshold;
            }
        }
        has_common.then_some(table)
    }

    /// The hash of the needle's anchor, and where it lies. Needles with the same common grams choose the same one.
    fn anchor(&self, target: &Target) -> Option<(u64, Member)> {
        let is_telling = |at: usize| target.weight(at) >= 0.5 && !target.is_in_run(at);
        let mut best = ((self.threshold, 0), None);
        for at in anchor_starts(target) {
            let hash = hash(target, at);
            let rank = (self.counts[hash as usize & (self.counts.len() - 1)], hash);
            if rank > best.0 && (at..at + ANCHOR).filter(|&at| is_telling(at)).count() > ANCHOR * 2 / 3 {
                best = (rank, Some(Member { needle: target.id, offset: at as u32 }));
            }
        }
        Some((best.0.1, best.1?))
    }
}

fn anchor_starts(target: &Target) -> Range<usize> {
    0..(target.len().min(MAX_REACH) + 1).saturating_sub(ANCHOR)
}

#[inline(always)]
fn hash(target: &Target, at: usize) -> u64 {
    let (first, second) = (&target.values[at..at + 8], &target.values[at + ANCHOR - 8..at + ANCHOR]);
    let word = |bytes: &[u8]| u64::from_le_bytes(bytes.try_into().expect("eight bytes"));
    Gram::new(16, 0).hash([word(first), word(second)], 0)
}
