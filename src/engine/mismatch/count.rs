//! The *vector count*, which needs no filter. Each byte lane counts a needle's mismatches at one
//! start, and counting stops once every lane has too many.
//!
//! It works for any needle and any number of mismatches, but takes one pass for each needle.

use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::sites::{MismatchMethod, Sites};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::target::{Target, Targets};
use crate::engine::dispatch;
use crate::engine::kernel::collector::Kernel;
use crate::engine::kernel::sweep::set_bits;

/// A *block* is this many vectors of starts. They are counted together, so that each position's
/// test is loaded only once.
const VECTORS: usize = 4;
const MAX_BLOCK: usize = VECTORS * 64;
/// The highest count that fits in a byte lane.
const LANE_MAX: usize = u8::MAX as usize;
/// Fewer starts than this are compared one at a time.
const FEW: usize = 4;

#[derive(Clone)]
pub(super) struct VectorCount {
    pub(super) ids: Arc<[u32]>,
    pub(super) longest: usize,
    /// After this many positions, most blocks have too many mismatches in every lane, so the first
    /// check is made there.
    usual_depth: usize,
    level: Level,
    /// A copy of the window's text, for when it has to be translated or padded to whole blocks.
    copy: Vec<u8>,
}

impl VectorCount {
    pub(super) fn new(targets: &Targets, ids: &[u32], usual_depth: usize, level: Level) -> Self {
        Self {
            ids: ids.into(),
            longest: targets.needles.longest_of(ids),
            usual_depth,
            level,
            copy: Vec::new(),
        }
    }

    fn collect_singly(&self, sites: &mut Sites) -> Result<(), Abort> {
        for start in sites.starts.clone() {
            for target in self.ids.iter().map(|&id| sites.targets.get(id)) {
                if let (Some(mismatches), _) = sites.targets.compare(&target, sites.text, start) {
                    sites.add(start, target.id, target.len(), mismatches as u32)?;
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn collect_on<S: Simd>(&mut self, simd: S, sites: &mut Sites) -> Result<(), Abort> {
        let targets = sites.targets;
        let starts = sites.starts.clone();
        let block = VECTORS * S::u8s::LEN;
        let needed = starts.len().next_multiple_of(block) + self.longest;
        let rest = &sites.text[starts.start..];
        let mut text = &rest[..rest.len().min(needed)];
        if text.len() < needed || targets.translation.is_some() {
            self.copy.clear();
            match &targets.translation {
                Some(table) => self.copy.extend(text.iter().map(|&byte| table[usize::from(byte)])),
                None => self.copy.extend_from_slice(text),
            }
            self.copy.resize(needed, 0);
            text = &self.copy;
        }
        let (most, mut counts) = (targets.tolerance.differences, [0; MAX_BLOCK]);
        for target in self.ids.iter().map(|&id| targets.get(id)) {
            let fitting = starts.len().min((rest.len() + 1).saturating_sub(target.len()));
            for first in (0..fitting).step_by(block) {
                let matching = if most < LANE_MAX {
                    count_few(simd, &target, &text[first..], most, self.usual_depth, &mut counts)
                } else {
                    count_many(simd, &target, &text[first..], most, &mut counts)
                };
                let Some(matching) = matching else { continue };
                for (vector, bits) in matching.into_iter().enumerate() {
                    for lane in set_bits(bits).map(|bit| vector * S::u8s::LEN + bit) {
                        if first + lane < fitting {
                            sites.add(
                                starts.start + first + lane,
                                target.id,
                                target.len(),
                                counts[lane],
                            )?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl MismatchMethod for VectorCount {
    const KERNEL: Option<Kernel> = Some(Kernel::Hamming);

    fn lookahead(&self) -> usize {
        self.longest
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        if sites.starts.len() < FEW {
            return self.collect_singly(sites);
        }
        dispatch!(self.level, simd => self.collect_on(simd, sites))
    }
}

/// Counts the mismatches in `positions` for each start of the block at the front of `text`. There
/// must be at most [`LANE_MAX`] positions.
#[inline(always)]
fn differing<S: Simd>(
    simd: S,
    target: &Target,
    positions: Range<usize>,
    text: &[u8],
) -> [S::u8s; VECTORS] {
    let lanes = S::u8s::LEN;
    let mut counts = [S::u8s::splat(simd, positions.len() as u8); VECTORS];
    let tests = target.values[positions.clone()].iter().zip(&target.free[positions.clone()]);
    for ((&value, &free), row) in tests.zip(text[positions.start..].windows(VECTORS * lanes)) {
        let (value, free) = (S::u8s::splat(simd, value), S::u8s::splat(simd, free));
        for (count, bytes) in counts.iter_mut().zip(row.chunks_exact(lanes)) {
            // The comparison gives −1 in a lane that matches, which takes one off its count of
            // mismatches.
            *count += (S::u8s::from_slice(simd, bytes) | free)
                .simd_eq(value)
                .to_vector()
                .bitcast::<S::u8s>();
        }
    }
    counts
}

/// Returns a bit for each start of the block that has at most `most` mismatches, or `None` if no
/// start has, and writes the mismatches to `counts`. `most` must be less than [`LANE_MAX`].
#[inline(always)]
fn count_few<S: Simd>(
    simd: S,
    target: &Target,
    text: &[u8],
    most: usize,
    usual_depth: usize,
    counts: &mut [u32; MAX_BLOCK],
) -> Option<[u64; VECTORS]> {
    let zero = S::u8s::splat(simd, 0);
    // Each lane holds how many more mismatches would reject its start.
    let mut left = [S::u8s::splat(simd, most as u8 + 1); VECTORS];
    macro_rules! count {
        ($positions:expr, $first_step:expr, |$left:ident, $count:ident| $update:expr) => {
            let (mut rest, mut step): (Range<usize>, usize) = ($positions, $first_step);
            while !rest.is_empty() {
                let part = rest.start..rest.end.min(rest.start + step.min(LANE_MAX));
                (rest.start, step) = (part.end, 4 + part.end / 8);
                let mut any = zero;
                for ($left, $count) in left.iter_mut().zip(differing(simd, target, part, text)) {
                    *$left = $update;
                    any |= *$left;
                }
                if any.simd_eq(zero).all_true() {
                    return None;
                }
            }
        };
    }
    if target.inexact.len() < target.len() {
        for end in target.exact_ends() {
            count!(end, 6, |left, count| count.simd_eq(zero).select(*left, zero));
        }
    }
    count!(target.inexact.clone(), usual_depth, |left, count| left.saturating_sub(count));
    let mut matching = [0; VECTORS];
    for (vector, counts) in counts.chunks_exact_mut(S::u8s::LEN).take(VECTORS).enumerate() {
        matching[vector] = left[vector].simd_ne(zero).to_bitmask();
        for (count, &left) in counts.iter_mut().zip(left[vector].as_slice()) {
            *count = most as u32 + 1 - u32::from(left);
        }
    }
    Some(matching)
}

/// Does the same as [`count_few`], where `most` is too large for a byte lane.
#[inline(always)]
fn count_many<S: Simd>(
    simd: S,
    target: &Target,
    text: &[u8],
    most: usize,
    counts: &mut [u32; MAX_BLOCK],
) -> Option<[u64; VECTORS]> {
    let (lanes, most) = (S::u8s::LEN, most.min(u32::MAX as usize - 1) as u32);
    let counts = &mut counts[..VECTORS * lanes];
    counts.fill(0);
    let [before, after] = target.exact_ends();
    for (positions, is_exact) in [(before, true), (after, true), (target.inexact.clone(), false)] {
        for first in positions.clone().step_by(LANE_MAX) {
            let more = differing(simd, target, first..positions.end.min(first + LANE_MAX), text);
            let mut least = u32::MAX;
            for (counts, more) in counts.chunks_exact_mut(lanes).zip(&more) {
                for (count, &more) in counts.iter_mut().zip(more.as_slice()) {
                    *count = if is_exact && more > 0 {
                        u32::MAX
                    } else {
                        count.saturating_add(more.into())
                    };
                    least = least.min(*count);
                }
            }
            if least > most {
                return None;
            }
        }
    }
    let bits = |counts: &[u32]| {
        counts.iter().rev().fold(0, |bits, &count| 2 * bits + u64::from(count <= most))
    };
    Some(from_fn(|vector| bits(&counts[vector * lanes..][..lanes])))
}
