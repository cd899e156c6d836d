//! The neighbourhood filter, for many short needles. Each *seed* is a gram of a needle with an
//! allowance of edits. The index holds its *neighbours*: every gram that the text can have where
//! the seed matches within that allowance.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::candidates::Candidates;
use super::segment::{NeedleSegment, Representative};
use super::sieve::{SeedHit, Sieve, SieveBuilder};
use super::targets::EditTargets;
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::code::PackedCodes;
use crate::engine::approximate::index::{BATCH_ROOM, NeighbourIndex, allowances};
use crate::engine::approximate::target::Target;
use crate::engine::dispatch;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::resolved::ResolvedText;

pub(super) const GRAM_LENS: RangeInclusive<usize> = 5..=12;
/// The most edits in one seed. With one more, a seed would have tens of thousands of neighbours.
const MAX_ALLOWANCE: usize = 2;

/// Returns the possible sets of adjacent seeds for a needle: as many seeds as fit, or only a few in
/// its most selective part.
pub(super) fn seedings(
    example: &Representative,
    gram: usize,
    edits: usize,
) -> impl Iterator<Item = Vec<NeedleSegment>> {
    let room = example.target.trim_wildcards(0..example.target.len()).unwrap_or(0..0);
    let (fewest, most) =
        ((edits + 1).div_ceil(MAX_ALLOWANCE + 1), (room.len() / gram).min(edits + 1));
    (fewest..=most).filter(move |&count| count == most || count < fewest + 4).map(move |count| {
        let starts = example.most_selective(room.clone(), count * gram).step_by(gram);
        starts
            .zip(allowances(edits, count))
            .map(|(at, allowance)| NeedleSegment { positions: at..at + gram, allowance })
            .collect()
    })
}

/// Estimates the number of a seed's neighbours.
pub(super) fn neighbour_count(target: &Target, seed: &NeedleSegment, gaps: usize) -> f64 {
    let spellings =
        seed.positions.clone().map(|at| f64::from(target.codes(at).count_ones())).product::<f64>();
    let inexact = seed.positions.clone().filter(|at| target.inexact.contains(at)).count() as f64;
    // A position has three substitutions. Its insertions and deletion add about four grams that no
    // other edit gives.
    let with_edit = |nth: usize| inexact * if nth < gaps { 7.0 } else { 3.0 };
    spellings
        * [1.0, with_edit(0), with_edit(0) * with_edit(1) * 0.4][..=seed.allowance]
            .iter()
            .sum::<f64>()
}

/// Lists the neighbours of one seed by recursion. It may list a neighbour more than once.
struct NeighbourLister<'a> {
    target: &'a Target<'a>,
    positions: Range<usize>,
    /// The seed's own key, if each of its positions accepts only one code.
    plain: Option<u32>,
    keys: &'a mut Vec<u32>,
}

impl NeighbourLister<'_> {
    /// Lists the neighbours that begin with the `len` codes in `key`, which are aligned with the
    /// seed up to position `at`. `edits` and `gaps` say how many are still allowed.
    fn go(&mut self, (mut key, mut len): (u32, usize), mut at: usize, edits: usize, gaps: usize) {
        let Range { start, end } = self.positions;
        if let (0, Some(plain)) = (edits, self.plain) {
            key |= plain >> (2 * (at - start)) << (2 * len);
            (len, at) = (len + end - at, end);
        }
        let (gram, with) = (end - start, |code: u32| (key | code << (2 * len), len + 1));
        if len >= gram {
            return self.keys.push(key & ((1 << (2 * gram)) - 1));
        } else if at == end {
            // Deletions have made the seed's match shorter than a gram, so any letters may follow
            // it.
            return self.keys.extend((0..1 << (2 * (gram - len))).map(|codes| with(codes).0));
        }
        let (codes, may_edit) =
            (self.target.codes(at), edits > 0 && self.target.inexact.contains(&at));
        for code in 0..4 {
            if codes >> code & 1 == 1 {
                self.go(with(code), at + 1, edits, gaps);
            } else if may_edit {
                self.go(with(code), at + 1, edits - 1, gaps);
            }
            if edits > 0 && gaps > 0 && at > start {
                self.go(with(code), at, edits - 1, gaps - 1);
            }
        }
        if may_edit && gaps > 0 {
            self.go((key, len), at + 1, edits - 1, gaps - 1);
        }
    }
}

#[derive(Clone)]
pub(super) struct EditNeighbours {
    gram: usize,
    /// An entry is the number of a seed in the sieve.
    index: Arc<NeighbourIndex<u32>>,
    sieve: Sieve,
    /// The furthest that a seed's match can begin past the start of its needle's match.
    reach: usize,
    resolved: ResolvedText,
    packed: PackedCodes,
    /// The positions of the text's grams that are neighbours, and the ranks of those grams.
    batch: Box<[[u32; BATCH_ROOM]; 2]>,
    places: Vec<SeedHit>,
}

impl EditNeighbours {
    /// Each of `groups` lists the ids of some needles, and the seeds that all of those needles
    /// have.
    pub(super) fn new(
        targets: &EditTargets,
        gram: usize,
        groups: &[(&[u32], &[NeedleSegment])],
        mut sieve: SieveBuilder,
    ) -> Self {
        // Listing neighbours with edits is slow, so it is done once. Seed `s` has
        // `keys[bounds[s]..bounds[s + 1]]`.
        let (mut keys, mut bounds) = (Vec::new(), vec![0]);
        let (mut own, mut reach) = (Vec::new(), 0);
        for &(ids, seeds) in groups {
            for target in ids.iter().map(|&id| targets.letters.get(id)) {
                sieve.add(&target, seeds);
                for NeedleSegment { positions, allowance } in seeds {
                    let mut codes = positions.clone().rev().map(|at| target.codes(at));
                    let plain = codes.try_fold(0, |key, codes| {
                        codes.is_power_of_two().then(|| key << 2 | codes.ilog2())
                    });
                    let mut walk = NeighbourLister {
                        target: &target,
                        positions: positions.clone(),
                        plain,
                        keys: &mut own,
                    };
                    walk.go((0, 0), positions.start, *allowance, targets.limits.gaps);
                    own.sort_unstable();
                    own.dedup();
                    keys.append(&mut own);
                    bounds.push(keys.len() as u32);
                    reach = reach.max(positions.start + targets.limits.gaps);
                }
            }
        }
        let list = |seed: usize, _, batch: &mut Vec<(u32, u32)>| {
            batch.extend(
                keys[bounds[seed] as usize..bounds[seed + 1] as usize]
                    .iter()
                    .map(|&key| (key, seed as u32)),
            );
        };
        let index = Arc::new(
            dispatch!(targets.level, _ => NeighbourIndex::new(gram, bounds.len() - 1, true, list)),
        );
        let batch = Box::new([[0; BATCH_ROOM]; 2]);
        Self {
            gram,
            index,
            sieve: sieve.finish(),
            reach,
            resolved: ResolvedText::default(),
            packed: PackedCodes::default(),
            batch,
            places: Vec::new(),
        }
    }

    pub(super) fn collect(&mut self, out: &mut Candidates) -> Result<(), Abort> {
        dispatch!(out.targets.level, simd => self.collect_on(simd, out))
    }

    #[inline(always)]
    fn collect_on<S: Simd>(&mut self, simd: S, out: &mut Candidates) -> Result<(), Abort> {
        let Self { gram, index, sieve, reach, resolved, packed, batch, places } = self;
        let (gram, index, [starts, ranks]) = (*gram, &**index, &mut **batch);
        let mut letters = out.letters;
        if out.targets.letters.needs_resolved_text {
            letters = resolved.of(out.targets.level, letters);
        }
        // With a deletion, a seed can end with the text before its gram does, so even the last
        // positions are looked up.
        let end = letters.len().min(out.start_count + *reach);
        packed.fill(&letters[..letters.len().min(end + gram)]);
        let (mut unsearched, buckets) = (0..end, &index.buckets);
        places.clear();
        while !unsearched.is_empty() {
            let len = index.select(simd, (letters, packed), &mut unsearched, starts);
            // Each of these loops prefetches what the next one reads.
            for (&start, rank) in starts[..len].iter().zip(ranks.iter_mut()) {
                *rank = index.rank(index.key_at(packed, start as usize));
                prefetch(&buckets.bounds, *rank as usize);
            }
            ranks[..len].iter().for_each(|&rank| {
                prefetch(&buckets.entries, buckets.bounds[rank as usize] as usize)
            });
            for (&start, &rank) in starts[..len].iter().zip(ranks.iter()) {
                for &seed in buckets.get(rank as usize) {
                    sieve.prefetch(seed);
                    places.push((seed, start));
                }
                if places.len() >= 4 * Sieve::BATCH {
                    sieve.sift(places, out)?;
                }
            }
        }
        sieve.sift(places, out)
    }
}
