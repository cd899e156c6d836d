//! Chooses the positions of a needle's seeds, and lists their neighbours.

use std::ops::{Range, RangeInclusive};

use super::gate::SharedEnd;
use crate::engine::approximate::code::ALL_CODES;
use crate::engine::approximate::index::allowances;
use crate::engine::approximate::target::{Target, Targets};

/// The gram lengths that can be indexed. For the longest, even an empty index takes 8 MiB.
pub(in crate::engine::mismatch) const GRAM_LENS: RangeInclusive<usize> = 3..=MAX_GRAM;
const MAX_GRAM: usize = 12;
/// This many letters beside a gram are stored in the index, and compared before the needle is
/// fetched.
pub(in crate::engine::mismatch) const CHECKED: usize = 8;
/// Seeds lie within this many positions of the needle's start.
const MAX_REACH: usize = 256;
/// How many offsets are tried for the seeds of a needle that has wildcards or an exact end.
const MAX_SHIFTS: usize = 12;

/// The settings of one neighbourhood filter: the length of its seeds, and the shared letters that
/// its gates test.
#[derive(Clone)]
pub(in crate::engine::mismatch) struct Seeding {
    pub(in crate::engine::mismatch) gram: usize,
    pub(in crate::engine::mismatch) shared_end: Option<SharedEnd>,
}

/// The positions of a needle's seeds: `count` adjacent grams, beginning at offset `first`.
#[derive(Clone, Copy)]
pub(in crate::engine::mismatch) struct Placement {
    first: usize,
    pub(in crate::engine::mismatch) count: usize,
    /// The total number of the seeds' neighbours.
    pub(in crate::engine::mismatch) entries: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Seed {
    pub(super) needle: u32,
    pub(super) offset: u16,
    allowance: u16,
}

impl Seeding {
    /// Returns the placement with the fewest neighbours, or `None` if the needle is too short for a
    /// seed.
    pub(in crate::engine::mismatch) fn place(
        &self,
        targets: &Targets,
        target: &Target,
    ) -> Option<Placement> {
        let mut room =
            self.shared_end.as_ref().map_or(0..target.len(), |end| end.rest(targets, target));
        room.end = room.end.min(MAX_REACH);
        let room = target.trim_wildcards(room)?;
        let most_seeds = (room.len() / self.gram).min(targets.tolerance.differences + 1);
        if most_seeds == 0 {
            return None;
        }
        let at = |first: usize, count: usize| {
            let mut placement = Placement { first, count, entries: 0.0 };
            let seeds = self.seeds(targets, target.id, placement);
            placement.entries = seeds.map(|seed| seed.neighbour_count(target, self.gram)).sum();
            placement
        };
        let has_exact = target.inexact.start > room.start || target.inexact.end < room.end;
        let is_uniform = !has_exact && room.clone().all(|at| target.codes(at).is_power_of_two());
        // Shifting gains nothing if all positions are alike. With a gate the seeds also stay in
        // place, because each distance between a seed and the shared letters needs an index of its
        // own.
        if is_uniform || self.shared_end.is_some() && !has_exact {
            return Some(at(room.start, most_seeds));
        }
        let last = |count: usize| room.end - count * self.gram;
        let shifted = (room.start..last(most_seeds)).take(MAX_SHIFTS).chain([last(most_seeds)]);
        // A single seed that lies in an exact end has few neighbours, even though it gets the whole
        // allowance.
        let alone =
            [room.start, last(1)].into_iter().filter(|_| has_exact).map(|first| at(first, 1));
        shifted
            .map(|first| at(first, most_seeds))
            .chain(alone)
            .min_by(|a, b| a.entries.total_cmp(&b.entries))
    }

    /// Returns the needle's seeds. A match with at most k mismatches is within the allowance of at
    /// least one.
    pub(super) fn seeds(
        &self,
        targets: &Targets,
        needle: u32,
        at: Placement,
    ) -> impl Iterator<Item = Seed> {
        let (offsets, gram) = ((at.first..).step_by(self.gram), self.gram);
        allowances(targets.tolerance.differences, at.count).zip(offsets).map(
            move |(allowance, offset)| Seed {
                needle,
                offset: offset as u16,
                allowance: allowance.min(gram) as u16,
            },
        )
    }
}

impl Seed {
    pub(super) fn positions(self, gram: usize) -> Range<usize> {
        usize::from(self.offset)..usize::from(self.offset) + gram
    }

    fn neighbour_count(self, target: &Target, gram: usize) -> f64 {
        // `counts[n]` is the number of neighbours that have `n` mismatches.
        let mut counts = [0; MAX_GRAM + 1];
        let counts = &mut counts[..=usize::from(self.allowance)];
        counts[0] = 1;
        for at in self.positions(gram) {
            let passing = target.codes(at).count_ones();
            let failing = if target.inexact.contains(&at) { 4 - passing } else { 0 };
            let mut fewer = 0;
            for count in counts.iter_mut() {
                (*count, fewer) = (*count * passing + fewer * failing, *count);
            }
        }
        counts.iter().sum::<u32>().into()
    }

    /// Replaces the contents of `found` with the seed's neighbours, each as its key and its number
    /// of mismatches.
    pub(super) fn neighbours(self, target: &Target, gram: usize, found: &mut Vec<(u32, u32)>) {
        // The first neighbour has the lowest accepted code in each position. The others are made by
        // changing its codes.
        let lowest = |at: usize| target.codes(at).trailing_zeros() & 3;
        let (mut first, mut is_degenerate) = (0, false);
        for at in self.positions(gram).rev() {
            first = first << 2 | lowest(at);
            is_degenerate |= !target.codes(at).is_power_of_two();
        }
        found.clear();
        found.push((first, 0));
        // Most seeds of a long list have no wildcard and at most one mismatch. The general loop is
        // far slower on those.
        if !is_degenerate && self.allowance <= 1 {
            for at in
                self.positions(gram).filter(|at| self.allowance == 1 && target.inexact.contains(at))
            {
                found
                    .extend([1, 2, 3].map(|change| {
                        (first ^ change << (2 * (at - usize::from(self.offset))), 1)
                    }));
            }
            return;
        }
        // Every neighbour that can take one more mismatch is within `found[..open]`.
        let mut open = usize::from(self.allowance > 0);
        for (at, shift) in self.positions(gram).zip((0..).step_by(2)) {
            let codes = target.codes(at);
            let lowest = lowest(at);
            let known = found.len();
            let earlier_open = open;
            for code in (0..4).filter(|&code| code != lowest) {
                let fails = codes >> code & 1 == 0;
                if fails && !target.inexact.contains(&at) {
                    continue;
                }
                for index in 0..if fails { earlier_open } else { known } {
                    let (key, mismatches) = (found[index].0, found[index].1 + u32::from(fails));
                    if mismatches <= self.allowance.into() {
                        found.push((key ^ (code ^ lowest) << shift, mismatches));
                        open = if mismatches < self.allowance.into() { found.len() } else { open };
                    }
                }
            }
        }
    }
}

/// Caches, for each strand, a value that depends only on a needle's length and on how many letters
/// each of its positions accepts. In a long list most needles are alike in those, so they need not
/// be planned one by one.
pub(in crate::engine::mismatch) struct PlacementCache<T>([Option<(u32, T)>; 2]);

impl<T> Default for PlacementCache<T> {
    fn default() -> Self {
        Self([None, None])
    }
}

impl<T: Copy> PlacementCache<T> {
    pub(in crate::engine::mismatch) fn get(
        &mut self,
        targets: &Targets,
        target: &Target,
        compute: impl FnOnce() -> T,
    ) -> T {
        let is_alike = |other: &[u8]| match targets.translation.is_some() {
            true => {
                let bases = |set: &u8| (set & ALL_CODES).count_ones();
                other.iter().map(bases).eq(target.free.iter().map(bases))
            }
            false => other == target.free,
        };
        match &mut self.0[usize::from(targets.is_reverse(target.id))] {
            Some((id, value)) if is_alike(targets.get(*id).free) => *value,
            last => last.insert((target.id, compute())).1,
        }
    }
}
