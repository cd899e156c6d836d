//! Looks the text's grams up in one index. The work is split into stages: each is a loop with few
//! branches, which prefetches what the next stage reads.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::index::GatedIndex;
use super::seed::CHECKED;
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::code::PackedCodes;
use crate::engine::approximate::index::{BATCH, BATCH_ROOM};
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::list_bits;
use crate::engine::mismatch::sites::Sites;

/// The picoseconds that checking one entry takes.
const ENTRY_COST: f64 = 2000.0;

#[derive(Clone)]
pub(super) struct GramBuffers {
    /// The positions of the batch's grams, counted from the window's first start.
    positions: [u32; BATCH_ROOM],
    probes: [GramHit; BATCH_ROOM],
    /// The text position and the seed number of each entry that has passed its check.
    candidates: Vec<(u32, u32)>,
}

/// A gram of the text that was found in the index.
#[derive(Clone, Copy, Default)]
struct GramHit {
    at: u32,
    sides: u32,
    /// This holds the gram's rank at first. A later stage replaces that with the index of the
    /// gram's first entry.
    first: u32,
    end: u32,
}

impl GramBuffers {
    pub(super) fn boxed() -> Box<Self> {
        Box::new(Self {
            positions: [0; _],
            probes: [GramHit::default(); _],
            candidates: Vec::new(),
        })
    }
}

pub(super) struct Stages<'a> {
    pub(super) index: &'a GatedIndex,
    pub(super) gram: usize,
    /// The text from the window's first start on.
    pub(super) text: &'a [u8],
    pub(super) packed: &'a PackedCodes,
}

impl Stages<'_> {
    /// Fills the batch with the next positions of `unsearched` that pass the gate and whose grams
    /// are neighbours. Returns their number.
    #[inline(always)]
    pub(super) fn select<S: Simd>(
        &self,
        simd: S,
        unsearched: &mut Range<usize>,
        batch: &mut GramBuffers,
    ) -> usize {
        let neighbours = &self.index.neighbours;
        if self.index.gate.is_open() {
            return neighbours.select(
                simd,
                (self.text, self.packed),
                unsearched,
                &mut batch.positions,
            );
        }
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
            len += usize::from(neighbours.contains(neighbours.key_at(self.packed, at as usize)));
        }
        len
    }

    /// Checks the index entries for the batch's first `len` positions, and passes the resulting
    /// candidates to `sites`.
    #[inline(always)]
    pub(super) fn check(
        &self,
        batch: &mut GramBuffers,
        len: usize,
        sites: &mut Sites,
    ) -> Result<(), Abort> {
        let Self { index, gram, packed, .. } = *self;
        let buckets = &index.neighbours.buckets;
        let mut probes = &mut batch.probes[..len];
        for (&at, probe) in batch.positions.iter().zip(probes.iter_mut()) {
            let codes = packed.from(at as usize, -(CHECKED as isize));
            let key = (codes >> (2 * CHECKED)) as usize & ((1 << (2 * gram)) - 1);
            let sides = u32::from(codes as u16) | ((codes >> (2 * (CHECKED + gram))) as u32) << 16;
            *probe = GramHit { at, sides, first: index.neighbours.rank(key), end: 0 };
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
        probes.iter().for_each(|probe| prefetch(&buckets.bounds, probe.first as usize));
        let mut total = 0;
        for probe in probes.iter_mut() {
            (probe.first, probe.end) =
                (buckets.bounds[probe.first as usize], buckets.bounds[probe.first as usize + 1]);
            prefetch(&buckets.entries, probe.first as usize);
            prefetch(&buckets.entries, (probe.first as usize + probe.end as usize) / 2);
            prefetch(&buckets.entries, probe.end as usize - 1);
            total += u64::from(probe.end - probe.first);
        }
        sites.found.spend((len as u64 + total) as f64 * ENTRY_COST)?;
        for probe in probes {
            for entry in &buckets.entries[probe.first as usize..probe.end as usize] {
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
    fn verify(&self, candidates: &mut Vec<(u32, u32)>, sites: &mut Sites) -> Result<(), Abort> {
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
