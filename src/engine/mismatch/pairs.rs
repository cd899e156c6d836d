//! The *pair filter*, for a few needles. Each byte shuffle counts the mismatches of two needles in
//! two positions.
//!
//! The codes of two adjacent letters form an index from 0 to 15. A table gives their mismatches,
//! those of one needle in the low four bits and those of the other in the high four. Seven such
//! lookups add up to at most 14, so neither half overflows.

use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::sites::{MismatchMethod, Sites};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::code::code_of;
use crate::engine::approximate::target::{Target, Targets};
use crate::engine::dispatch;
use crate::engine::kernel::collector::Kernel;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::sweep::set_bits;

const LOOKUPS: usize = 7;
/// The number of a needle's positions that the filter counts.
pub(super) const SPAN: usize = 2 * LOOKUPS;
/// The counted positions begin at most this far into the needle.
const MAX_OFFSET: usize = 64;
/// This many starts are tested with a single branch.
const BLOCK: usize = 128;

#[derive(Clone)]
pub(super) struct PairFilter {
    passes: Arc<[PairTables]>,
    level: Level,
    /// For each letter of the window, the table index that its code and the next letter's code
    /// form.
    indices: Vec<u8>,
}

/// The shuffle tables for one pass, which searches for up to two needles.
struct PairTables {
    tables: [[u8; 16]; LOOKUPS],
    /// The id of each of the two needles, with the offset of its first counted position.
    needles: [Option<(u32, usize)>; 2],
}

/// Returns the offset of the [`SPAN`] consecutive positions that accept the fewest codes, and so
/// filter best.
pub(super) fn offset(target: &Target) -> usize {
    let accepted = |at: usize| target.codes_with_letter(at).count_ones() as i32;
    let (mut best, mut change) = ((0, 0), 0);
    for offset in 1..=target.len().saturating_sub(SPAN).min(MAX_OFFSET) {
        change += accepted(offset + SPAN - 1) - accepted(offset - 1);
        best = best.min((change, offset));
    }
    best.1
}

impl PairTables {
    fn new(targets: &Targets, ids: &[u32]) -> Self {
        let mut pass = Self { tables: [[0; 16]; LOOKUPS], needles: [None; 2] };
        for half in 0..2 {
            let target = ids.get(half).map(|&id| targets.get(id));
            let offset = target.as_ref().map_or(0, offset);
            pass.needles[half] = target.as_ref().map(|target| (target.id, offset));
            // If there is no second needle, its half mismatches everywhere. Positions past a short
            // needle's end always match.
            let differs = |at: usize, code: usize| {
                u8::from(target.as_ref().is_none_or(|target| {
                    at < target.len() && target.codes_with_letter(at) >> code & 1 == 0
                }))
            };
            for (table, at) in pass.tables.iter_mut().zip((offset..).step_by(2)) {
                for (index, counts) in table.iter_mut().enumerate() {
                    *counts |= (differs(at, index & 3) + differs(at + 1, index >> 2)) << (4 * half);
                }
            }
        }
        pass
    }
}

impl PairFilter {
    /// The search must allow fewer than [`SPAN`] mismatches, or every start would pass.
    pub(super) fn new(targets: &Targets, ids: &[u32], level: Level) -> Self {
        Self {
            passes: ids.chunks(2).map(|ids| PairTables::new(targets, ids)).collect(),
            level,
            indices: Vec::new(),
        }
    }

    /// Fills the first `len` of `self.indices` from the text `rest`.
    #[inline(always)]
    fn index(&mut self, rest: &[u8], len: usize) {
        self.indices.resize(self.indices.len().max(len), 0);
        let pair = |first: u8, second: u8| code_of(first) | second.wrapping_add(second) & 12;
        let known = len.min(rest.len() - 1);
        let (lines, _) = self.indices[..known].as_chunks_mut::<64>();
        for (indices, at) in lines.iter_mut().zip((0..).step_by(64)) {
            let letters: [u8; 64] = rest[at..at + 64].try_into().expect("64 bytes");
            let next: [u8; 64] = rest[at + 1..at + 65].try_into().expect("64 bytes");
            for lane in 0..64 {
                indices[lane] = pair(letters[lane], next[lane]);
            }
        }
        for at in known / 64 * 64..known {
            self.indices[at] = pair(rest[at], rest[at + 1]);
        }
        if known < len {
            self.indices[known] = code_of(rest[known]);
        }
    }

    #[inline(always)]
    fn collect_on<S: Simd>(&mut self, simd: S, sites: &mut Sites) -> Result<(), Abort> {
        let (first, lanes) = (sites.starts.start, S::u8s::LEN);
        let rest = &sites.text[first..];
        let len = rest.len().min(sites.starts.len() + MAX_OFFSET);
        // Indices past the end of the text are left over from earlier windows, but a needle that
        // fits in the text never counts them.
        self.index(rest, len.next_multiple_of(BLOCK) + SPAN);
        // A byte is at most `limit` exactly if the count in its high four bits is within the
        // allowed mismatches.
        let limit = S::u8s::splat(simd, (sites.targets.tolerance.differences as u8) << 4 | 15);
        for pass in self.passes.iter() {
            let mut tables = [limit; LOOKUPS];
            for (vector, table) in tables.iter_mut().zip(&pass.tables) {
                *vector = S::u8s::block_splat(SimdBase::from_slice(simd, table));
            }
            // Gives a vector for each of the two needles, with its mismatches in the high four bits
            // of each byte.
            macro_rules! counts {
                ($indices:expr, $at:expr) => {{
                    let mut sum = S::u8s::splat(simd, 0);
                    for (lookup, table) in tables.iter().enumerate() {
                        let indices =
                            S::u8s::from_slice(simd, &$indices[$at + 2 * lookup..][..lanes]);
                        sum += table.swizzle_dyn_within_blocks(indices);
                    }
                    [(sum.bitcast::<S::u16s>() << 4).bitcast::<S::u8s>(), sum]
                }};
            }
            for block in (0..len).step_by(BLOCK) {
                // The next window is prefetched while this one is counted.
                prefetch(rest, len + block);
                prefetch(rest, len + block + 64);
                let indices = &self.indices[block..block + BLOCK + SPAN];
                let mut least = S::u8s::splat(simd, 0xff);
                let mut all = [[least; 2]; BLOCK / 16];
                for vector in 0..BLOCK / lanes {
                    all[vector] = counts!(indices, vector * lanes);
                    least = least.min(all[vector][0].min(all[vector][1]));
                }
                if !least.simd_le(limit).any_true() {
                    continue;
                }
                for (half, &(needle, offset)) in pass.needles.iter().flatten().enumerate() {
                    let mut bits = [0; BLOCK / 64];
                    for (vector, counts) in all[..BLOCK / lanes].iter().enumerate() {
                        let at = vector * lanes;
                        bits[at / 64] |= counts[half].simd_le(limit).to_bitmask() << (at % 64);
                    }
                    for (word, bits) in bits.into_iter().enumerate() {
                        for bit in set_bits(bits) {
                            sites.candidate(needle, offset, first + block + 64 * word + bit)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl MismatchMethod for PairFilter {
    const KERNEL: Option<Kernel> = Some(Kernel::Hamming);
    /// With this length, the window, its indices and the next window all fit in the first-level
    /// cache.
    const WINDOW: usize = 8 << 10;

    fn lookahead(&self) -> usize {
        MAX_OFFSET + SPAN
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        dispatch!(self.level, simd => self.collect_on(simd, sites))
    }
}
