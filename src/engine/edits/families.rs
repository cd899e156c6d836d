//! The filter for families: needles that share a *stem*, such as an adapter before many barcodes.
//!
//! The stems are searched for with all the edits. The letters on one side of a stem, its *flank*,
//! then select the few members that go to the sieve. If two strings are within k edits, deleting k
//! letters from the start of each leaves the same prefix. So the index has a *key* for each way to
//! delete k letters from a member's flank, and the text's flank is looked up in the same ways.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::candidates::{CandidateRange, Candidates};
use super::rows::{NeedleRows, Padded};
use super::search::CandidateFinder;
use super::segment::NeedleSegment;
use super::sieve::{SeedHit, Sieve, SieveBuilder, segment_room};
use super::targets::EditTargets;
use super::wavefront::Wavefronts;
use crate::engine::approximate::budget::{Abort, SiteList};
use crate::engine::approximate::code::code_of;
use crate::engine::approximate::families::{Family, Member};
use crate::engine::approximate::index::NeighbourIndex;
use crate::engine::approximate::target::{Target, Targets};
use crate::engine::dispatch;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::set_bits;

/// With more edits a flank has too many keys, and the sieve too little room.
pub(super) const MAX_EDITS: usize = 4;
pub(super) const MAX_KEY_LEN: usize = 12;
/// The picoseconds that it takes to align a stem where it was found, and to look up one key.
pub(super) const STEM_COST: f64 = 200_000.0;
pub(super) const KEY_COST: f64 = 6000.0;

/// The side of a stem on which its flank lies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Before,
    After,
}

impl Side {
    /// Returns the positions on this side of `boundary`, from the nearest outward. Those before the
    /// start wrap around.
    #[inline(always)]
    fn outward(self, boundary: usize) -> impl Iterator<Item = usize> {
        (0..).map(move |distance| match self {
            Self::Before => boundary.wrapping_sub(distance + 1),
            Self::After => boundary + distance,
        })
    }

    fn boundary(self, stem: Range<usize>) -> usize {
        if self == Self::Before { stem.start } else { stem.end }
    }

    /// Returns the two-bit codes of a member's flank, up to the first position that accepts
    /// several.
    pub(super) fn codes(self, target: &Target, stem: Range<usize>) -> impl Iterator<Item = u8> {
        self.outward(self.boundary(stem))
            .take_while(|&at| at < target.len() && target.codes(at).is_power_of_two())
            .map(|at| target.codes(at).trailing_zeros() as u8)
    }
}

/// Says how the members of one family are told apart.
#[derive(Clone, Copy)]
pub(super) struct FlankKeys {
    pub(super) side: Side,
    /// The letters in a key. Each member's flank must have these, and one more for each edit.
    pub(super) key_len: usize,
}

impl FlankKeys {
    /// Appends to `keys` the keys of a flank with these `codes`, for up to `edits`. It may list a
    /// key more than once.
    #[inline(always)]
    fn list(self, codes: impl Iterator<Item = u8>, edits: usize, keys: &mut Vec<u32>) {
        let len = self.key_len + edits;
        let codes = codes.take(len).enumerate();
        let packed = codes.fold(0, |packed, (at, code)| packed | u64::from(code) << (2 * at));
        match edits {
            0 => keys.push(packed as u32),
            _ => list_deletions(packed, 0..len, edits, keys),
        }
    }
}

/// Appends to `keys` the results of deleting `count` of the `letters` from the packed `codes`,
/// which end with those letters. `count` must not be 0.
fn list_deletions(codes: u64, letters: Range<usize>, count: usize, keys: &mut Vec<u32>) {
    // All the letters of a run give the same result, so only its first is deleted.
    let differing = codes ^ codes << 2;
    let run_starts = (differing | differing >> 1 | 1) & 0x5555_5555_5555_5555;
    for bit in set_bits(run_starts & ((1 << (2 * letters.end)) - (1 << (2 * letters.start)))) {
        let shorter = (codes & ((1 << bit) - 1)) | codes >> (bit + 2) << bit;
        match count {
            1 => keys.push(shorter as u32),
            _ => list_deletions(shorter, bit / 2..letters.end - 1, count - 1, keys),
        }
    }
}

/// The tables that the threads share.
struct MemberIndex {
    /// For each family, its flank and the first of the index's keys that belong to it.
    flanks: Vec<(FlankKeys, u32)>,
    /// An entry is the number of a member's seed in the sieve.
    index: NeighbourIndex<u32>,
    /// If the families have more keys than the index, they wrap around, and so share some.
    key_mask: u32,
    sieve: Sieve,
}

impl MemberIndex {
    fn new(
        targets: &EditTargets,
        families: &[(Family, FlankKeys)],
        mut sieve: SieveBuilder,
    ) -> Self {
        let (edits, letters) = (targets.limits.edits, &targets.letters);
        let (mut flanks, mut key_count) = (Vec::new(), 0u64);
        let (mut keys, mut bounds) = (Vec::new(), vec![0]);
        for &(Family { ref members, stem_len }, flank) in families {
            let (first_key, first_listed) = (key_count as u32, keys.len());
            flanks.push((flank, first_key));
            key_count += 1 << (2 * flank.key_len);
            for member in members {
                let (target, stem) = (letters.get(member.needle), member.stem(stem_len));
                flank.list(flank.side.codes(&target, stem.clone()), edits, &mut keys);
                bounds.push(keys.len());
                let segment = sieve_segment(letters, *member, stem_len, flank.side);
                sieve.add_segment(&target, flank.side.boundary(stem), segment);
            }
            keys[first_listed..].iter_mut().for_each(|key| *key = key.wrapping_add(first_key));
        }
        // The index needs at least a word of keys.
        let gram =
            (key_count.next_power_of_two().ilog2().div_ceil(2) as usize).clamp(3, MAX_KEY_LEN);
        let key_mask = (1 << (2 * gram)) - 1;
        let list = |seed: usize, _, batch: &mut Vec<(u32, u32)>| {
            let own = &keys[bounds[seed]..bounds[seed + 1]];
            batch.extend(own.iter().map(|key| (key & key_mask, seed as u32)));
        };
        let index =
            dispatch!(targets.level, _ => NeighbourIndex::new(gram, bounds.len() - 1, false, list));
        Self { flanks, index, key_mask, sieve: sieve.finish() }
    }
}

/// Returns the segment of a member that the sieve compares: mostly its flank, and enough of its
/// stem to anchor that.
fn sieve_segment(targets: &Targets, member: Member, stem_len: usize, side: Side) -> NeedleSegment {
    const ANCHOR: usize = 6;

    let (allowance, stem) = (targets.tolerance.differences, member.stem(stem_len));
    let room = segment_room(allowance, allowance) - ANCHOR;
    let positions = match side {
        Side::Before => stem.start.saturating_sub(room)..stem.start + ANCHOR.min(stem_len),
        Side::After => {
            let end = targets.needles.len_of(member.needle).min(stem.end + room);
            stem.end - ANCHOR.min(stem_len)..end
        }
    };
    NeedleSegment { positions, allowance }
}

#[derive(Clone)]
pub(super) struct EditFamilies {
    stems: StemFinder,
    members: Arc<MemberIndex>,
    /// The furthest that a stem's match can begin past the start of its member's match.
    reach: usize,
    keys: Vec<u32>,
    /// The number of flanks that have been looked up, and for each member the last that found it.
    /// Most members that are found at all are found by several keys.
    lookups: u64,
    last_lookup: Vec<u64>,
    places: Vec<SeedHit>,
}

impl EditFamilies {
    /// `finders` must find the needles of `stems`, which are those of `families` in order.
    pub(super) fn new(
        targets: &EditTargets,
        families: &[(Family, FlankKeys)],
        (stems, finders): (EditTargets, Vec<CandidateFinder>),
        is_dna: bool,
    ) -> Self {
        let (edits, gaps) = (targets.limits.edits, targets.limits.gaps);
        let members = || families.iter().flat_map(|(family, _)| &family.members);
        // A flank may be read up to `edits` away from where it lies in the best span.
        let sieve = SieveBuilder::new((edits, edits), is_dna).with_drift(edits + gaps);
        Self {
            stems: StemFinder::new(stems, finders),
            members: Arc::new(MemberIndex::new(targets, families, sieve)),
            reach: members().map(|member| member.offset as usize + gaps).max().unwrap_or(0),
            keys: Vec::new(),
            lookups: 0,
            last_lookup: vec![0; members().count()],
            places: Vec::new(),
        }
    }

    pub(super) fn collect(
        &mut self,
        out: &mut Candidates,
        stats: &mut Collector,
    ) -> Result<(), Abort> {
        let members = self.members.clone();
        self.stems.find(out, self.reach, |family| members.flanks[family].0.side, stats)?;
        self.places.clear();
        dispatch!(out.targets.level, _ => self.select_members(out))
    }

    #[inline(always)]
    fn select_members(&mut self, out: &mut Candidates) -> Result<(), Abort> {
        let Self { stems, members, keys, lookups, last_lookup, places, .. } = self;
        let MemberIndex { flanks, index, key_mask, sieve } = &**members;
        let (letters, buckets) = (out.letters, &index.buckets);
        for &StemBoundary { family, at, edits } in &stems.boundaries {
            let (flank, first_key) = flanks[family];
            // Deletions can make a member's match shorter than its keys, so the text may end first.
            let codes =
                flank.side.outward(at).map(|at| letters.get(at).map_or(0, |&it| code_of(it)));
            keys.clear();
            flank.list(codes, out.targets.limits.edits - edits, keys);
            out.list.spend(keys.len() as f64 * KEY_COST)?;
            let mut len = 0;
            for nth in 0..keys.len() {
                keys[len] = keys[nth].wrapping_add(first_key) & key_mask;
                len += usize::from(index.contains(keys[len] as usize));
            }
            // Each of these loops prefetches what the next one reads.
            for key_then_rank in &mut keys[..len] {
                *key_then_rank = index.rank(*key_then_rank as usize);
                prefetch(&buckets.bounds, *key_then_rank as usize);
            }
            for &rank in &keys[..len] {
                prefetch(&buckets.entries, buckets.bounds[rank as usize] as usize);
            }
            *lookups += 1;
            for &rank in &keys[..len] {
                for &seed in buckets.get(rank as usize) {
                    // A repeated member is dropped without a branch, which would be unpredictable.
                    let last = std::mem::replace(&mut last_lookup[seed as usize], *lookups);
                    sieve.prefetch(seed);
                    places.push((seed, at as u32));
                    places.truncate(places.len() - usize::from(last == *lookups));
                }
            }
            if places.len() >= Sieve::BATCH {
                sieve.sift(places, out)?;
            }
        }
        sieve.sift(places, out)
    }
}

/// A position of the text at which a stem's match meets its flank.
#[derive(Clone, Copy)]
struct StemBoundary {
    family: usize,
    at: usize,
    /// The fewest edits with which the stem matches there.
    edits: usize,
}

#[derive(Clone)]
struct StemFinder {
    stems: Arc<EditTargets>,
    finders: Vec<CandidateFinder>,
    candidates: Vec<CandidateRange>,
    rows: NeedleRows<u8>,
    text: Padded<u8>,
    wavefronts: Wavefronts,
    boundaries: Vec<StemBoundary>,
}

impl StemFinder {
    fn new(stems: EditTargets, finders: Vec<CandidateFinder>) -> Self {
        Self {
            stems: Arc::new(stems),
            finders,
            candidates: Vec::new(),
            rows: NeedleRows::default(),
            text: Padded::default(),
            wavefronts: Wavefronts::default(),
            boundaries: Vec::new(),
        }
    }

    /// Fills `boundaries` for the stems that begin up to `reach` past a start of the window.
    ///
    /// A boundary is left out if a neighbouring one has fewer edits. The edit that this saves pays
    /// for reading the flank one letter away, so the neighbour finds the same members.
    fn find(
        &mut self,
        window: &mut Candidates,
        reach: usize,
        side_of: impl Fn(usize) -> Side,
        stats: &mut Collector,
    ) -> Result<(), Abort> {
        let Self { stems, finders, candidates, rows, text, wavefronts, boundaries } = self;
        let (letters, limit) = (window.letters, stems.limits.edits);
        let mut all = Candidates {
            targets: stems,
            letters,
            start_count: letters.len().min(window.start_count + reach),
            list: SiteList::new(candidates, window.list.capacity, f64::INFINITY),
        };
        finders.iter_mut().try_for_each(|finder| finder.collect(&mut all, stats))?;
        all.merge()?;
        boundaries.clear();
        for &CandidateRange { form_set: stem, ref starts } in candidates.iter() {
            let (family, side) = (stem as usize, side_of(stem as usize));
            stems.fill_rows(stem, rows);
            let span = starts.start..letters.len().min(starts.end - 1 + rows.len() + limit);
            text.fill(|symbols| stems.read(stem, letters, span.clone(), symbols));
            if side == Side::Before {
                rows.reverse();
                text.reverse();
            }
            wavefronts.fill((rows, text), (limit, stems.level), 0..text.len(), |_| true);
            let (earlier, mut last) = (boundaries.len(), None);
            wavefronts.each_end((rows, text), |_, end, edits| {
                let at = if side == Side::Before { span.end - end } else { span.start + end };
                let neighbour = last.filter(|&(last_end, _, _)| last_end + 1 == end);
                if neighbour.is_some_and(|(_, its_edits, is_kept)| is_kept && its_edits > edits) {
                    boundaries.pop();
                }
                let is_kept = neighbour.is_none_or(|(_, its_edits, _)| its_edits >= edits);
                boundaries.extend(is_kept.then_some(StemBoundary { family, at, edits }));
                last = Some((end, edits, is_kept));
            });
            window.list.spend((boundaries.len() - earlier).max(1) as f64 * STEM_COST)?;
            if boundaries.len() > window.list.capacity {
                return Err(Abort::TooManySites);
            }
        }
        Ok(())
    }
}
