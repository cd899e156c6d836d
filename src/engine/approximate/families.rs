//! Finds the substrings that many needles share, such as an adapter before each of many barcodes.
//!
//! A piece or seed from such a substring would make all those needles candidates wherever the text
//! contains it. So they form a *family*, and their shared substring, the *stem*, is searched for
//! once, with as many differences as the needles may have.
//!
//! The grams of a sample of the needles are counted. Each needle that has a common gram takes its
//! most common one as its *root*. Needles with the same root extend it into a stem, in both
//! directions, for as long as nearly all of them agree.

use std::ops::Range;
use std::sync::Arc;

use super::target::{Target, Targets, Tolerance};
use crate::engine::kernel::gram::GramHasher;
use crate::needle::Needles;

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

pub(crate) struct Family {
    pub(crate) members: Vec<Member>,
    pub(crate) stem_len: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub(crate) needle: u32,
    /// The offset of the stem in the needle.
    pub(crate) offset: u32,
}

impl Member {
    pub(crate) fn stem(self, len: usize) -> Range<usize> {
        self.offset as usize..self.offset as usize + len
    }
}

/// Removes the members of families from `ids`, and returns the families. `plan` says how to search
/// for a family, or gives `None` if that does not pay. It may remove members.
pub(crate) fn take_families<P>(
    targets: &Targets,
    ids: &mut Vec<u32>,
    plan: impl Fn(&mut Family) -> Option<P>,
) -> Vec<(Family, P)> {
    let Some(counts) = GramCounts::of_sample(targets, ids) else { return Vec::new() };
    let rooted = counts.roots(targets, ids);
    let mut families = Vec::new();
    for group in rooted.chunk_by(|a, b| a.0 == b.0) {
        let mut rest = Vec::from_iter(group.iter().map(|&(_, member)| member));
        while rest.len() >= MIN_MEMBERS {
            let before = rest.len();
            let mut family = Family { members: std::mem::take(&mut rest), stem_len: 0 };
            while family.grow(targets, true, &mut rest) {}
            while family.grow(targets, false, &mut rest) {}
            family.drop_members_with_distinct_pieces(targets);
            if family.members.len() >= MIN_MEMBERS
                && let Some(plan) = plan(&mut family)
            {
                families.push((family, plan));
            }
            // If this round placed few needles in a family, further rounds could take quadratic
            // time.
            if 8 * rest.len() > 7 * before {
                break;
            }
        }
    }
    // Families need a pass of their own, which does not pay for a small share of a long list.
    let mut taken = Vec::from_iter(families.iter().flat_map(|(family, _)| family.needles()));
    if 64 * taken.len() < ids.len() {
        return Vec::new();
    }
    taken.sort_unstable();
    ids.retain(|id| taken.binary_search(id).is_err());
    families
}

/// Returns the stems of `families` as needles, and the tolerance with which to search for them.
pub(crate) fn stems<P>(targets: &Targets, families: &[(Family, P)]) -> (Arc<Needles>, Tolerance) {
    let mut stems = Needles::new(targets.needles.alphabet);
    for (Family { members, stem_len }, _) in families {
        stems.push_part(targets.needles.get(members[0].needle), members[0].stem(*stem_len));
    }
    let anywhere =
        Tolerance { exact_start: 0, exact_end: 0, both_strands: false, ..targets.tolerance };
    (Arc::new(stems), anywhere)
}

impl Family {
    pub(crate) fn needles(&self) -> impl Iterator<Item = u32> {
        self.members.iter().map(|member| member.needle)
    }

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

    /// Removes the members that pieces would find faster.
    fn drop_members_with_distinct_pieces(&mut self, targets: &Targets) {
        let (stem_len, differences) = (self.stem_len, targets.tolerance.differences);
        let piece_len = |member: &Member| {
            (targets.needles.len_of(member.needle) / (differences + 1)).min(MAX_STEM)
        };
        self.members.retain(|member| piece_len(member) < stem_len + DISTINCTIVE_LETTERS);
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

    /// Returns the hash and the position of the root of each needle that has one, sorted by hash.
    fn roots(&self, targets: &Targets, ids: &[u32]) -> Vec<(u64, Member)> {
        let mut rooted =
            Vec::from_iter(ids.iter().filter_map(|&id| self.root(&targets.get(id), |_| true)));
        rooted.sort_by_key(|&(hash, _)| hash);
        // A rare gram looks common if it shares a slot with a common one. A needle that chose such
        // a root would be left out of its family, so it chooses again among the roots of large
        // groups.
        let groups = rooted.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() >= MIN_MEMBERS);
        let popular = Vec::from_iter(groups.map(|group| group[0].0));
        let is_popular = |hash: u64| popular.binary_search(&hash).is_ok();
        for root in rooted.iter_mut().filter(|root| !popular.is_empty() && !is_popular(root.0)) {
            *root = self.root(&targets.get(root.1.needle), is_popular).unwrap_or(*root);
        }
        rooted.sort_by_key(|&(hash, _)| hash);
        rooted
    }

    /// Returns the hash and the position of the needle's root, among the grams whose hash
    /// `is_allowed`. Needles with the same common grams choose the same root.
    fn root(&self, target: &Target, is_allowed: impl Fn(u64) -> bool) -> Option<(u64, Member)> {
        let is_selective = |at: usize| target.weight(at) >= 0.5 && !target.is_in_run(at);
        let mut best = ((self.threshold, 0), None);
        for at in root_starts(target) {
            let hash = hash(target, at);
            let rank = (self.counts[hash as usize & (self.counts.len() - 1)], hash);
            if rank > best.0
                && is_allowed(hash)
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
