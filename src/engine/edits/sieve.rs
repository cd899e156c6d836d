//! Rules out most places where only a needle's *seed* was found, by Myers's algorithm with a place in each lane of a vector.
//!
//! A lane compares the positions around the seed with the 32 letters around its place, both from the last to the first.
//! Letters are told apart by a few of their bits, each of which is kept as a *plane*: a word with a bit for each letter.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, i32x16, u8x32};

use super::candidates::Candidates;
use super::segment::Segment;
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::target::Target;
use crate::engine::dispatch;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::set_bits;

/// The picoseconds for each place.
pub(super) const SIEVE_COST: f64 = 12_000.0;

const LETTERS: usize = 32;
const LANES: usize = 16;
/// The first two tell bases apart, and all five the letters of the alphabet.
const PLANES: [u8; 5] = [2, 4, 1, 8, 16];
/// With more edits, too few positions fit beside their gaps to rule much out.
const MAX_UNSHARED: usize = 4;

/// A seed's number, and where it starts in the letters.
pub(super) type Place = (u32, u32);

#[derive(Clone, Copy, Default)]
struct Seed {
    needle: u32,
    offset: u32,
    /// The positions lie in the highest bits, with the last one lowest.
    planes: [u32; PLANES.len()],
    /// The bits that pass any letter: those of wildcards, and those below the positions.
    free: u32,
    rows: u8,
    allowance: u8,
    /// How far past the seed's start the letters end.
    ahead: u8,
}

/// For each of a needle's seeds, the segment that is compared where it is found. A match is within the allowances of some
/// seed and of its segment. The segment is empty if it would say no more than the seed.
pub(super) fn surroundings(needle_len: usize, (edits, gaps): (usize, usize), seeds: &[Segment]) -> Vec<Segment> {
    let room = |allowance: usize| LETTERS.saturating_sub(2 * allowance.min(gaps));
    let none = |seed: &Segment| Segment { positions: seed.positions.start..seed.positions.start, allowance: 0 };
    if edits <= MAX_UNSHARED {
        let len = room(edits).min(needle_len);
        let around = |seed: &Segment| {
            let first =
                seed.positions.start.saturating_sub(len.checked_sub(seed.positions.len())? / 2).min(needle_len - len);
            Some(Segment { positions: first..first + len, allowance: edits })
        };
        return seeds.iter().map(|seed| around(seed).unwrap_or_else(|| none(seed))).collect();
    }
    // Neighbouring seeds pool their allowances. A match is within that of some pool, and there within that of some seed.
    let pool = |seeds: &[Segment]| Segment {
        positions: seeds[0].positions.start..seeds[seeds.len() - 1].positions.end,
        allowance: seeds.iter().map(|seed| seed.allowance + 1).sum::<usize>() - 1,
    };
    let mut segments = Vec::new();
    while let rest @ [first, ..] = &seeds[segments.len()..] {
        let pools = (2..=rest.len()).map(|count| (count, pool(&rest[..count])));
        let widest = pools.take_while(|(_, pool)| pool.positions.len() <= room(pool.allowance)).last();
        let (count, segment) = widest.unwrap_or_else(|| (1, none(first)));
        segments.extend(std::iter::repeat_n(segment, count));
    }
    segments
}

/// Numbers the seeds in the order in which they are added.
pub(super) struct SieveBuilder {
    seeds: Vec<Seed>,
    limits: (usize, usize),
    is_dna: bool,
    steps: usize,
}

impl SieveBuilder {
    /// `limits` are the most edits and gaps.
    pub(super) fn new(limits: (usize, usize), is_dna: bool) -> Self {
        Self { seeds: Vec::new(), limits, is_dna, steps: 0 }
    }

    pub(super) fn add(&mut self, target: &Target, seeds: &[Segment]) {
        for (own, Segment { positions, allowance }) in seeds.iter().zip(surroundings(target.len(), self.limits, seeds))
        {
            let (rows, slack) = (positions.len(), allowance.min(self.limits.1));
            let mut seed = Seed {
                needle: target.id,
                offset: own.positions.start as u32,
                free: u32::MAX.unbounded_shr(rows as u32),
                rows: rows as u8,
                allowance: allowance as u8,
                ahead: (positions.end - own.positions.start + slack) as u8,
                ..Seed::default()
            };
            for (at, bit) in positions.zip((0..LETTERS).rev()) {
                let (letter, is_free) = match self.is_dna {
                    true => (2 * target.codes(at).trailing_zeros() as u8, !target.codes(at).is_power_of_two()),
                    false => (target.values[at], target.free[at] & 31 != 0),
                };
                seed.free |= u32::from(is_free) << bit;
                seed.planes
                    .iter_mut()
                    .zip(PLANES)
                    .for_each(|(plane, own)| *plane |= u32::from(letter & own != 0) << bit);
            }
            self.steps = self.steps.max(rows + 2 * slack);
            self.seeds.push(seed);
        }
    }

    pub(super) fn finish(self) -> Sieve {
        Sieve { seeds: self.seeds.into(), is_dna: self.is_dna, steps: self.steps }
    }
}

#[derive(Clone)]
pub(super) struct Sieve {
    seeds: Arc<[Seed]>,
    is_dna: bool,
    /// The most letters that any seed needs.
    steps: usize,
}

impl Sieve {
    /// So many places are gathered before they are sifted.
    pub(super) const BATCH: usize = 256;

    #[inline(always)]
    pub(super) fn prefetch(&self, seed: u32) {
        prefetch(&self.seeds, seed as usize);
    }

    /// Gives `out` those of `places` that pass, and leaves the list empty.
    #[inline(never)]
    pub(super) fn sift(&self, places: &mut Vec<Place>, out: &mut Candidates) -> Result<(), Abort> {
        out.list.spend(places.len() as f64 * SIEVE_COST)?;
        for places in places.chunks(LANES) {
            let passing = dispatch!(out.targets.level, simd => match self.is_dna {
                true => self.passing::<_, 2>(simd, places, out.letters),
                false => self.passing::<_, { PLANES.len() }>(simd, places, out.letters),
            });
            for (seed, at) in set_bits(passing).map(|lane| places[lane]) {
                let Seed { needle, offset, .. } = self.seeds[seed as usize];
                out.add(needle, offset as usize, at as usize)?;
            }
        }
        places.clear();
        Ok(())
    }

    /// A bit for each place that passes.
    #[inline(always)]
    fn passing<S: Simd, const USED: usize>(&self, simd: S, places: &[Place], letters: &[u8]) -> u64 {
        let (mut own_planes, mut text_planes) = ([[0; LANES]; USED], [[0; LANES]; USED]);
        let (mut free, mut more, mut excess) = ([0; LANES], [0; LANES], [1; LANES]);
        for (lane, &(seed, at)) in (0..LANES).zip(places) {
            let seed = &self.seeds[seed as usize];
            let text = u8x32::from_slice(simd, &ending_at(letters, at as usize + usize::from(seed.ahead)));
            for plane in 0..USED {
                own_planes[plane][lane] = seed.planes[plane] as i32;
                text_planes[plane][lane] = (text & PLANES[plane]).simd_eq(PLANES[plane]).to_bitmask() as i32;
            }
            free[lane] = seed.free as i32;
            more[lane] = !u32::MAX.unbounded_shr(seed.rows.into()) as i32;
            excess[lane] = i32::from(seed.rows) - i32::from(seed.allowance);
        }
        let zero = i32x16::splat(simd, 0);
        let mut planes = [(zero, zero); USED];
        for (plane, (own, text)) in planes.iter_mut().zip(own_planes.iter().zip(&text_planes)) {
            *plane = (i32x16::from_slice(simd, own), i32x16::from_slice(simd, text));
        }
        let (free, mut more, mut less) = (i32x16::from_slice(simd, &free), i32x16::from_slice(simd, &more), zero);
        // By how much the distance exceeds the allowance.
        let mut excess = i32x16::from_slice(simd, &excess);
        let mut least = excess;
        for _ in 0..self.steps {
            let mut differing = zero;
            for (own, text) in &mut planes {
                differing |= *own ^ (*text >> 31);
                *text = *text + *text;
            }
            let equal = !differing | free;
            let (vertical, horizontal) = (equal | less, (((equal & more) + more) ^ more) | equal);
            let (up, down) = (less | !(horizontal | more), more & horizontal);
            excess = excess - (up >> 31) + (down >> 31);
            least = least.min(excess);
            (more, less) = ((down + down) | !(vertical | (up + up)), (up + up) & vertical);
        }
        least.simd_le(0).to_bitmask() & ((1 << places.len()) - 1)
    }
}

/// Zeros stand for what lies outside the letters.
#[inline(always)]
fn ending_at(letters: &[u8], end: usize) -> [u8; LETTERS] {
    #[cold]
    fn padded(letters: &[u8], end: usize) -> [u8; LETTERS] {
        std::array::from_fn(|index| letters.get((end + index).wrapping_sub(LETTERS)).copied().unwrap_or(0))
    }
    match letters.get(..end).and_then(<[u8]>::last_chunk) {
        Some(&bytes) => bytes,
        None => padded(letters, end),
    }
}
