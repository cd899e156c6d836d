//! Looks the text's grams up in one index. Each stage's loop has few branches, and fetches what the next one reads.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::index::Index;
use super::seed::CHECKED;
use crate::engine::approximate::Stop;
use crate::engine::approximate::code::Packed;
use crate::engine::approximate::presence::{Presence, STRETCH};
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::list_bits;
use crate::engine::mismatch::sites::Sites;

/// This many grams of the text pass through the stages together, once they are known to be neighbours.
const BATCH: usize = 256;
/// One step of the first stage may add a stretch to a batch that is not yet full, and write a little more.
const ROOM: usize = BATCH + STRETCH + 8;
/// Picoseconds for each entry that is checked.
const ENTRY_COST: f64 = 2000.0;

#[derive(Clone)]
pub(super) struct GramBuffers {
    /// The grams' positions, counted from the window's first start.
    positions: [u32; ROOM],
    probes: [Probe; ROOM],
    /// The position and the seed of each entry that has passed.
    candidates: Vec<(u32, u32)>,
}

/// A gram of the text that is a neighbour.
#[derive(Clone, Copy, Default)]
struct Probe {
    at: u32,
    sides: u32,
    /// At first the gram's rank, and then where its entries begin.
    first: u32,
    end: u32,
}

impl GramBuffers {
    pub(super) fn boxed() -> Box<Self> {
        Box::new(Self { positions: [0; _], probes: [Probe::default(); _], candidates: Vec::new() })
    }
}

pub(super) struct Stages<'a> {
    pub(super) index: &'a Index,
    pub(super) gram: usize,
    /// The text from the window's first start on.
    pub(super) text: &'a [u8],
    pub(super) packed: &'a Packed,
}

impl Stages<'_> {
    #[inline(always)]
    fn key(&self, at: u32) -> usize {
        self.packed.from(at as usize, 0) as usize & ((1 << (2 * self.gram)) - 1)
    }

    /// Fills the batch with the first positions whose grams are neighbours, and returns how many they are. It takes 64
    /// positions at a time.
    #[inline(always)]
    pub(super) fn probe_all<S: Simd>(
        &self,
        simd: S,
        presence: &Presence,
        unsearched: &mut Range<usize>,
        batch: &mut GramBuffers,
    ) -> usize {
        let (mut len, mut words) = (0, [0; STRETCH / 64]);
        while len < BATCH && unsearched.len() >= 64 {
            let words = &mut words[..unsearched.len().min(STRETCH) / 64];
            presence.test(simd, (self.text, self.packed), unsearched.start, words);
            for &mut bits in words {
                len += list_bits::<4>(bits, unsearched.start as u32, &mut batch.positions[len..]);
                unsearched.start += 64;
            }
        }
        len
    }

    /// [`Self::probe_all`] for the positions that pass the gate, however few there are.
    #[inline(always)]
    pub(super) fn probe_gated<S: Simd>(
        &self,
        simd: S,
        unsearched: &mut Range<usize>,
        batch: &mut GramBuffers,
    ) -> usize {
        let mut passed = 0;
        while passed < BATCH && unsearched.start < unsearched.end {
            let (first, count) = (unsearched.start, unsearched.len().min(64));
            let bits = self.index.gate.passing(simd, self.text, first) & u64::MAX >> (64 - count);
            passed += list_bits::<8>(bits, first as u32, &mut batch.positions[passed..]);
            unsearched.start += count;
        }
        let mut len = 0;
        for place in 0..passed {
            let at = batch.positions[place];
            batch.positions[len] = at;
            len += usize::from(self.index.grams.holds(self.key(at)));
        }
        len
    }

    /// Gives `sites` the candidates of the batch's first `len` positions.
    #[inline(always)]
    pub(super) fn check(&self, batch: &mut GramBuffers, len: usize, sites: &mut Sites) -> Result<(), Stop> {
        let Self { index, gram, packed, .. } = *self;
        let mut probes = &mut batch.probes[..len];
        for (&at, probe) in batch.positions.iter().zip(probes.iter_mut()) {
            let codes = packed.from(at as usize, -(CHECKED as isize));
            let key = (codes >> (2 * CHECKED)) as usize & ((1 << (2 * gram)) - 1);
            let sides = u32::from(codes as u16) | ((codes >> (2 * (CHECKED + gram))) as u32) << 16;
            *probe = Probe { at, sides, first: index.grams.rank(key), end: 0 };
        }
        if !index.summaries.is_empty() {
            let mut kept = 0;
            for place in 0..len {
                let probe = probes[place];
                probes[kept] = probe;
                kept += usize::from(index.summaries[probe.first as usize].passes(probe.sides));
            }
            probes = &mut probes[..kept];
        }
        probes.iter().for_each(|probe| prefetch(&index.bounds, probe.first as usize));
        let mut total = 0;
        for probe in probes.iter_mut() {
            (probe.first, probe.end) = (index.bounds[probe.first as usize], index.bounds[probe.first as usize + 1]);
            prefetch(&index.entries, probe.first as usize);
            prefetch(&index.entries, (probe.first as usize + probe.end as usize) / 2);
            prefetch(&index.entries, probe.end as usize - 1);
            total += u64::from(probe.end - probe.first);
        }
        sites.spend((len as u64 + total) as f64 * ENTRY_COST)?;
        for probe in probes {
            for entry in &index.entries[probe.first as usize..probe.end as usize] {
                if entry.passes(probe.sides) {
                    prefetch(&index.seeds, entry.seed());
                    batch.candidates.push((probe.at, entry.seed() as u32));
                }
            }
            if batch.candidates.len() >= BATCH {
                self.verify(&mut batch.candidates, sites)?;
            }
        }
        self.verify(&mut batch.candidates, sites)
    }

    /// Passes each of `candidates` to `sites`, and leaves the list empty.
    #[inline(never)]
    fn verify(&self, candidates: &mut Vec<(u32, u32)>, sites: &mut Sites) -> Result<(), Stop> {
        let seeds = &self.index.seeds;
        if sites.targets.outgrow_cache() {
            sites.targets.prefetch(candidates.iter().map(|&(_, seed)| seeds[seed as usize].needle));
        }
        for (at, seed) in candidates.drain(..) {
            let seed = seeds[seed as usize];
            sites.candidate(seed.needle, seed.offset.into(), sites.starts.start + at as usize)?;
        }
        Ok(())
    }
}
