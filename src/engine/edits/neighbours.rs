//! A filter for many short needles. Its seeds are grams with an allowance each, and its index holds their *neighbours*: every
//! gram that the text can have where a seed starts within its allowance.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::candidates::Candidates;
use super::segment::{Segment, Sketch, allowances};
use super::sieve::{Place, Sieve, SieveBuilder};
use super::targets::EditTargets;
use crate::engine::approximate::Stop;
use crate::engine::approximate::code::{ALL_CODES, Packed};
use crate::engine::approximate::grams::{GramSet, Grams};
use crate::engine::approximate::presence::{Presence, STRETCH};
use crate::engine::approximate::target::Target;
use crate::engine::dispatch;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::list_bits;

pub(super) const GRAM_LENS: RangeInclusive<usize> = 5..=12;
/// With one more edit a gram would have tens of thousands of neighbours.
const MAX_ALLOWANCE: usize = 2;
/// One step may add a stretch to a batch that is not yet full, and write a little more.
const ROOM: usize = Sieve::BATCH + STRETCH + 8;

/// The ways to give a needle seeds, which lie end to end: as many as fit, or a few in its best part.
pub(super) fn seedings(sketch: &Sketch, gram: usize, edits: usize) -> impl Iterator<Item = Vec<Segment>> {
    let is_letter = |&at: &usize| sketch.target.codes(at) != ALL_CODES;
    let all = 0..sketch.target.len();
    let room = all.clone().find(is_letter).unwrap_or(0)..all.clone().rfind(is_letter).map_or(0, |last| last + 1);
    let (fewest, most) = ((edits + 1).div_ceil(MAX_ALLOWANCE + 1), (room.len() / gram).min(edits + 1));
    (fewest..=most).filter(move |&count| count == most || count < fewest + 4).map(move |count| {
        let starts = sketch.heaviest(room.clone(), count * gram).step_by(gram);
        starts
            .zip(allowances(edits, count))
            .map(|(at, allowance)| Segment { positions: at..at + gram, allowance })
            .collect()
    })
}

/// About how many neighbours a seed has.
pub(super) fn neighbour_count(target: &Target, seed: &Segment, gaps: usize) -> f64 {
    let spellings = seed.positions.clone().map(|at| f64::from(target.codes(at).count_ones())).product::<f64>();
    let loose = seed.positions.clone().filter(|at| target.loose.contains(at)).count() as f64;
    // A position has three substitutions. Its gaps make about four more grams that nothing else does.
    let with_edit = |nth: usize| loose * if nth < gaps { 7.0 } else { 3.0 };
    spellings * [1.0, with_edit(0), with_edit(0) * with_edit(1) * 0.4][..=seed.allowance].iter().sum::<f64>()
}

/// Lists one seed's neighbours, some of them more than once.
struct Walk<'a> {
    target: &'a Target<'a>,
    positions: Range<usize>,
    /// The seed's own key, if each of its positions has one code.
    plain: Option<u32>,
    keys: &'a mut Vec<u32>,
}

impl Walk<'_> {
    /// `key` has the first `len` codes of a gram, which have brought the seed up to position `at`.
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
            // The text lacks some of the seed, so any letters fill the gram up.
            return self.keys.extend((0..1 << (2 * (gram - len))).map(|codes| with(codes).0));
        }
        let (codes, may_edit) = (self.target.codes(at), edits > 0 && self.target.loose.contains(&at));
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

struct Index {
    presence: Presence,
    grams: Grams,
    /// The seeds of the gram of rank `r` are `seeds[bounds[r]..bounds[r + 1]]`.
    bounds: Vec<u32>,
    seeds: Vec<u32>,
}

impl Index {
    /// `keys` has the neighbours of one seed after another, and `counts` how many each has.
    #[inline(always)]
    fn new(gram: usize, mut keys: Vec<u32>, counts: &[u32]) -> Self {
        let mut set = GramSet::new(gram);
        keys.iter().for_each(|&key| set.insert(key));
        let grams = Grams::new(set);
        keys.iter_mut().for_each(|key| *key = grams.rank(*key as usize));
        // Rank `r` is counted in `bounds[r + 2]`, so `bounds[r + 1]` sums to its start, which storing moves to its end.
        let (mut bounds, mut total) = (vec![0; grams.len() + 2], 0);
        keys.iter().for_each(|&rank| bounds[rank as usize + 2] += 1);
        for bound in &mut bounds {
            total += *bound;
            *bound = total;
        }
        let mut seeds = vec![0; keys.len()];
        let owners = (0..).zip(counts).flat_map(|(seed, &count)| std::iter::repeat_n(seed, count as usize));
        for (rank, seed) in keys.into_iter().zip(owners) {
            let next = &mut bounds[rank as usize + 1];
            (seeds[*next as usize], *next) = (seed, *next + 1);
        }
        Self { presence: Presence::new(gram, grams.keys()), grams, bounds, seeds }
    }
}

#[derive(Clone)]
pub(super) struct Neighbours {
    gram: usize,
    index: Arc<Index>,
    sieve: Sieve,
    /// How far past its needle's start a seed can begin.
    reach: usize,
    packed: Packed,
    /// The starts of the text's grams that are neighbours, and their ranks.
    batch: Box<[[u32; ROOM]; 2]>,
    places: Vec<Place>,
}

impl Neighbours {
    /// Each group has some needles, and the seeds of each of them.
    pub(super) fn new(
        targets: &EditTargets,
        gram: usize,
        groups: &[(&[u32], &[Segment])],
        mut sieve: SieveBuilder,
    ) -> Self {
        let (mut keys, mut counts, mut own, mut reach) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for &(ids, seeds) in groups {
            for target in ids.iter().map(|&id| targets.letters.get(id)) {
                sieve.add(&target, seeds);
                for Segment { positions, allowance } in seeds {
                    let mut codes = positions.clone().rev().map(|at| target.codes(at));
                    let plain =
                        codes.try_fold(0, |key, codes| codes.is_power_of_two().then(|| key << 2 | codes.ilog2()));
                    let mut walk = Walk { target: &target, positions: positions.clone(), plain, keys: &mut own };
                    walk.go((0, 0), positions.start, *allowance, targets.limits.gaps);
                    own.sort_unstable();
                    own.dedup();
                    counts.push(own.len() as u32);
                    keys.append(&mut own);
                    reach = reach.max(positions.start + targets.limits.gaps);
                }
            }
        }
        let index = Arc::new(dispatch!(targets.level, _ => Index::new(gram, keys, &counts)));
        let batch = Box::new([[0; ROOM]; 2]);
        Self { gram, index, sieve: sieve.finish(), reach, packed: Packed::default(), batch, places: Vec::new() }
    }

    pub(super) fn collect(&mut self, out: &mut Candidates) -> Result<(), Stop> {
        dispatch!(out.targets.level, simd => self.collect_on(simd, out))
    }

    #[inline(always)]
    fn collect_on<S: Simd>(&mut self, simd: S, out: &mut Candidates) -> Result<(), Stop> {
        let Self { gram, index, sieve, reach, packed, batch, places } = self;
        let (gram, index, letters, [starts, ranks]) = (*gram, &**index, out.letters, &mut **batch);
        let end = letters.len().min(out.start_count + *reach);
        packed.fill(&letters[..letters.len().min(end + gram)]);
        let key = |at: usize| packed.from(at, 0) as usize & ((1 << (2 * gram)) - 1);
        // A seed that lacks a letter may end with the text, before its gram does. Such grams are looked up singly.
        let whole_end = end.min((letters.len() + 1).saturating_sub(gram)) / 64 * 64;
        let (mut at, mut words) = (0, [0; STRETCH / 64]);
        places.clear();
        while at < end {
            let mut len = 0;
            while len < Sieve::BATCH && at < whole_end {
                let words = &mut words[..(whole_end - at).min(STRETCH) / 64];
                index.presence.test(simd, (letters, packed), at, words);
                for &mut bits in words {
                    len += list_bits::<4>(bits, at as u32, &mut starts[len..]);
                    at += 64;
                }
            }
            while len < Sieve::BATCH && at < end {
                starts[len] = at as u32;
                len += usize::from(index.grams.holds(key(at)));
                at += 1;
            }
            // Each loop fetches what the next one reads.
            for (&start, rank) in starts[..len].iter().zip(ranks.iter_mut()) {
                *rank = index.grams.rank(key(start as usize));
                prefetch(&index.bounds, *rank as usize);
            }
            ranks[..len].iter().for_each(|&rank| prefetch(&index.seeds, index.bounds[rank as usize] as usize));
            for (&start, &rank) in starts[..len].iter().zip(ranks.iter()) {
                for &seed in
                    &index.seeds[index.bounds[rank as usize] as usize..index.bounds[rank as usize + 1] as usize]
                {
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
