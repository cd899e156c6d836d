//! The *sieve*, a second filter that rejects most hits of a seed before they are verified. It runs
//! Myers's algorithm with one hit in each lane of a vector.
//!
//! A lane compares the needle's positions around the seed with the 32 letters around the hit, both
//! from the last to the first. Letters are compared by a few of their bits. Each of those is stored
//! as a *bit plane*: a word with one bit for each letter.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, i32x16, u8x32};

use super::candidates::Candidates;
use super::segment::NeedleSegment;
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::target::Target;
use crate::engine::dispatch;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::set_bits;

/// The picoseconds that the sieve takes for each hit of a seed.
pub(super) const SIEVE_COST: f64 = 12_000.0;

const LETTERS: usize = 32;
const LANES: usize = 16;
/// The bits of a letter that are compared. The first two distinguish the bases, and all five
/// distinguish A to Z.
const PLANES: [u8; 5] = [2, 4, 1, 8, 16];
/// Up to this many edits, the segment around a seed is allowed all of them. With more, the room
/// that the gaps need would leave too few positions to reject much.
const MAX_UNSHARED: usize = 4;

/// A seed's number, and the position in the window's letters at which it was found.
pub(super) type SeedHit = (u32, u32);

#[derive(Clone, Copy, Default)]
struct SeedContext {
    needle: u32,
    offset: u32,
    /// The bit planes of the segment around the seed. Its positions fill the highest bits, with the
    /// first position highest.
    planes: [u32; PLANES.len()],
    /// The bits that match any letter: those of wildcards, and the unused bits below the segment.
    free: u32,
    rows: u8,
    allowance: u8,
    /// The distance from the seed's start to the end of the letters that are compared.
    ahead: u8,
}

/// Returns the most positions that a segment with this allowance can have.
pub(super) fn segment_room(allowance: usize, gaps: usize) -> usize {
    LETTERS.saturating_sub(2 * allowance.min(gaps))
}

/// Returns, for each of a needle's seeds, the segment that the sieve compares where that seed is
/// found. Every match is within the allowance of some seed and also of that seed's segment. A
/// segment is empty if it would reject nothing more than its seed.
pub(super) fn surroundings(
    needle_len: usize,
    (edits, gaps): (usize, usize),
    seeds: &[NeedleSegment],
) -> Vec<NeedleSegment> {
    let room = |allowance: usize| segment_room(allowance, gaps);
    let none = |seed: &NeedleSegment| NeedleSegment {
        positions: seed.positions.start..seed.positions.start,
        allowance: 0,
    };
    if edits <= MAX_UNSHARED {
        let len = room(edits).min(needle_len);
        let around = |seed: &NeedleSegment| {
            let first = seed
                .positions
                .start
                .saturating_sub(len.checked_sub(seed.positions.len())? / 2)
                .min(needle_len - len);
            Some(NeedleSegment { positions: first..first + len, allowance: edits })
        };
        return seeds.iter().map(|seed| around(seed).unwrap_or_else(|| none(seed))).collect();
    }
    // Adjacent seeds pool their allowances. Every match is within the allowance of some pool, and
    // of some seed in that pool.
    let pool = |seeds: &[NeedleSegment]| NeedleSegment {
        positions: seeds[0].positions.start..seeds[seeds.len() - 1].positions.end,
        allowance: seeds.iter().map(|seed| seed.allowance + 1).sum::<usize>() - 1,
    };
    let mut segments = Vec::new();
    while let rest @ [first, ..] = &seeds[segments.len()..] {
        let pools = (2..=rest.len()).map(|count| (count, pool(&rest[..count])));
        let widest =
            pools.take_while(|(_, pool)| pool.positions.len() <= room(pool.allowance)).last();
        let (count, segment) = widest.unwrap_or_else(|| (1, none(first)));
        segments.extend(std::iter::repeat_n(segment, count));
    }
    segments
}

/// Builds a [`Sieve`]. Seeds are numbered in the order in which they are added.
pub(super) struct SieveBuilder {
    seeds: Vec<SeedContext>,
    limits: (usize, usize),
    is_dna: bool,
    steps: usize,
    drift: usize,
}

impl SieveBuilder {
    /// `limits` are the most edits and the most gaps that a match may have.
    pub(super) fn new(limits: (usize, usize), is_dna: bool) -> Self {
        Self { seeds: Vec::new(), limits, is_dna, steps: 0, drift: limits.1 }
    }

    /// Sets how far a match's start can lie from where a hit of its seed puts it. By default that
    /// is the number of gaps.
    pub(super) fn with_drift(self, drift: usize) -> Self {
        Self { drift, ..self }
    }

    pub(super) fn add(&mut self, target: &Target, seeds: &[NeedleSegment]) {
        for (seed, segment) in seeds.iter().zip(surroundings(target.len(), self.limits, seeds)) {
            self.add_segment(target, seed.positions.start, segment);
        }
    }

    /// Adds a seed that starts at `offset` in its needle, with the `segment` to compare where it is
    /// found. The segment must fit in [`segment_room`], and not end before the seed starts.
    pub(super) fn add_segment(&mut self, target: &Target, offset: usize, segment: NeedleSegment) {
        let NeedleSegment { positions, allowance } = segment;
        let (rows, slack) = (positions.len(), allowance.min(self.limits.1));
        let mut seed = SeedContext {
            needle: target.id,
            offset: offset as u32,
            free: u32::MAX.unbounded_shr(rows as u32),
            rows: rows as u8,
            allowance: allowance as u8,
            ahead: (positions.end - offset + slack) as u8,
            ..SeedContext::default()
        };
        for (at, bit) in positions.zip((0..LETTERS).rev()) {
            let (letter, is_free) = match self.is_dna {
                true => (
                    2 * target.codes(at).trailing_zeros() as u8,
                    !target.codes(at).is_power_of_two(),
                ),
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

    pub(super) fn finish(self) -> Sieve {
        Sieve {
            seeds: self.seeds.into(),
            is_dna: self.is_dna,
            steps: self.steps,
            drift: self.drift,
        }
    }
}

#[derive(Clone)]
pub(super) struct Sieve {
    seeds: Arc<[SeedContext]>,
    is_dna: bool,
    /// The most letters that have to be compared for any seed.
    steps: usize,
    drift: usize,
}

impl Sieve {
    /// Callers collect this many hits before they call [`Self::sift`].
    pub(super) const BATCH: usize = 256;

    #[inline(always)]
    pub(super) fn prefetch(&self, seed: u32) {
        prefetch(&self.seeds, seed as usize);
    }

    /// Adds a candidate to `out` for each hit in `places` that passes, and leaves the list empty.
    #[inline(never)]
    pub(super) fn sift(
        &self,
        places: &mut Vec<SeedHit>,
        out: &mut Candidates,
    ) -> Result<(), Abort> {
        out.list.spend(places.len() as f64 * SIEVE_COST)?;
        for places in places.chunks(LANES) {
            let passing = dispatch!(out.targets.level, simd => match self.is_dna {
                true => self.passing::<_, 2>(simd, places, out.letters),
                false => self.passing::<_, { PLANES.len() }>(simd, places, out.letters),
            });
            for (seed, at) in set_bits(passing).map(|lane| places[lane]) {
                let SeedContext { needle, offset, .. } = self.seeds[seed as usize];
                out.add(needle, offset as usize, at as usize, self.drift)?;
            }
        }
        places.clear();
        Ok(())
    }

    /// Returns a bit for each of up to [`LANES`] hits, which is set if the hit passes.
    #[inline(always)]
    fn passing<S: Simd, const USED: usize>(
        &self,
        simd: S,
        places: &[SeedHit],
        letters: &[u8],
    ) -> u64 {
        let (mut own_planes, mut text_planes) = ([[0; LANES]; USED], [[0; LANES]; USED]);
        let (mut free, mut more, mut excess) = ([0; LANES], [0; LANES], [1; LANES]);
        for (lane, &(seed, at)) in (0..LANES).zip(places) {
            let seed = &self.seeds[seed as usize];
            let text =
                u8x32::from_slice(simd, &ending_at(letters, at as usize + usize::from(seed.ahead)));
            for plane in 0..USED {
                own_planes[plane][lane] = seed.planes[plane] as i32;
                text_planes[plane][lane] =
                    (text & PLANES[plane]).simd_eq(PLANES[plane]).to_bitmask() as i32;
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
        let (free, mut more, mut less) =
            (i32x16::from_slice(simd, &free), i32x16::from_slice(simd, &more), zero);
        // Each lane holds its edit distance minus its allowance.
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

/// Returns the [`LETTERS`] letters before `end`, with zeros for any that lie outside `letters`.
#[inline(always)]
fn ending_at(letters: &[u8], end: usize) -> [u8; LETTERS] {
    #[cold]
    fn padded(letters: &[u8], end: usize) -> [u8; LETTERS] {
        std::array::from_fn(|index| {
            letters.get((end + index).wrapping_sub(LETTERS)).copied().unwrap_or(0)
        })
    }
    match letters.get(..end).and_then(<[u8]>::last_chunk) {
        Some(&bytes) => bytes,
        None => padded(letters, end),
    }
}
