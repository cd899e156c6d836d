//! The vector kernel, `simd`. It tests a few positions of the needle, its *anchors*, at a whole
//! vector of starts at once.
#![allow(unsafe_code)]

use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::anchor::Anchor;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::{CANDIDATE, Cost};
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{
    MAX_ROUNDS, PREFETCH_AHEAD, STREAMS, Sweep, WORD_STARTS, opaque, opaque_bits, set_bits,
};
use crate::needle::{Head, Needle};

/// The most anchors that [`search`] takes.
pub(crate) const MAX_ANCHORS: usize = 10;

/// Verifies the needle at every start that passes all the anchors, until [`Collector::must_stop`].
/// There must be 1 to [`MAX_ANCHORS`] anchors. A true match is charged at `1 / discount` of its
/// cost. Returns the first start that was not searched.
pub(crate) fn search<A: Anchor>(
    level: Level,
    anchors: &[A],
    (needle, head): (Needle, Head),
    text: &[u8],
    starts: Range<usize>,
    discount: Cost,
    out: &mut Collector,
) -> usize {
    let match_cost = CANDIDATE / discount;
    each_run(
        level,
        anchors,
        text,
        starts,
        out,
        #[inline(always)]
        |first, bits, out| {
            for start in set_bits(bits).map(|bit| first + bit) {
                let is_match = if let Some(is_match) = head.verdict(text, start) {
                    out.verifications += 1;
                    out.spent += if is_match { match_cost } else { CANDIDATE };
                    is_match
                } else {
                    let spent = out.spent;
                    let is_match = out.check(needle, text, start);
                    out.spent = spent + (out.spent - spent) / if is_match { discount } else { 1 };
                    is_match
                };
                if is_match {
                    out.push_needle(start, needle);
                }
                if out.must_stop(start) {
                    return Some(start + 1);
                }
            }
            None
        },
    )
}

/// Lists a match at every start that passes all the anchors, without verifying it. So the anchors
/// must be exact and cover the whole needle.
pub(crate) fn list<A: Anchor>(
    level: Level,
    anchors: &[A],
    needle: Needle,
    text: &[u8],
    starts: Range<usize>,
    out: &mut Collector,
) -> usize {
    each_run(level, anchors, text, starts, out, |first, bits, out| {
        out.list_each(first, bits, needle);
        out.is_full().then(|| first + bits.ilog2() as usize + 1)
    })
}

/// Calls `visit` for each group of up to [`WORD_STARTS`] starts of which some pass, with the first
/// start and a bitmap of those that pass. It stops once `visit` returns a position to stop at.
#[inline(always)]
fn each_run<A: Anchor>(
    level: Level,
    anchors: &[A],
    text: &[u8],
    starts: Range<usize>,
    out: &mut Collector,
    mut visit: impl FnMut(usize, u64, &mut Collector) -> Option<usize>,
) -> usize {
    let mut sweep = std::mem::take(&mut out.sweep);
    let (mut at, mut stop) = (starts.start, None);
    while at < starts.end && stop.is_none() {
        let (step, next) = StepResult::take(level, anchors, text, at..starts.end, Some(&mut sweep));
        stop = match step {
            StepResult::Run(0) => None,
            StepResult::Run(bits) => visit(at, bits, out),
            StepResult::Sweep { stream_len, .. } => sweep.visit_words(
                #[inline(always)]
                |stream, distance, bits| visit(at + stream * stream_len + distance, bits, out),
            ),
        };
        at = next;
    }
    out.sweep = sweep;
    stop.unwrap_or(starts.end)
}

/// Counts the starts that pass all the anchors, which must be exact.
pub(crate) fn count<A: Anchor>(
    level: Level,
    anchors: &[A],
    text: &[u8],
    starts: Range<usize>,
) -> u64 {
    let (mut at, mut count) = (starts.start, 0);
    while at < starts.end {
        let (step, next) = StepResult::take(level, anchors, text, at..starts.end, None);
        count += match step {
            StepResult::Run(bits) => bits.count_ones().into(),
            StepResult::Sweep { passed, .. } => passed as u64,
        };
        at = next;
    }
    count
}

enum StepResult {
    /// The step tested up to 64 starts, and this has a bit for each that passed.
    Run(u64),
    Sweep {
        stream_len: usize,
        passed: usize,
    },
}

impl StepResult {
    /// Tests a leading part of `starts`, and returns the result and the first untested start.
    /// Without a `sweep` to record them in, it only counts the starts that pass.
    ///
    /// The `match` is written out instead of using `dispatch!`, so that no kernel is compiled that
    /// would never run.
    fn take<A: Anchor>(
        level: Level,
        anchors: &[A],
        text: &[u8],
        starts: Range<usize>,
        sweep: Option<&mut Sweep>,
    ) -> (Self, usize) {
        match level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(simd) => step_on(simd, anchors, text, starts, sweep),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(simd) => step_on(simd, anchors, text, starts, sweep),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Sse2(simd) => step_on(simd, anchors, text, starts, sweep),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(simd) => step_on(simd, anchors, text, starts, sweep),
            _ => step_singly(anchors, text, starts),
        }
    }
}

fn step_on<S: Simd, A: Anchor>(
    simd: S,
    anchors: &[A],
    text: &[u8],
    starts: Range<usize>,
    sweep: Option<&mut Sweep>,
) -> (StepResult, usize) {
    macro_rules! by_count {
        ($($k:literal)*) => {
            match anchors.len() {
                $($k if const { A::COUNTS >> $k & 1 == 1 } => simd.vectorize(
                    #[inline(always)]
                    || step_with::<S, A, $k>(simd, anchors, text, starts, sweep),
                ),)*
                count => unreachable!("the planner chose {count} anchors"),
            }
        };
    }
    by_count!(1 2 3 4 5 6 7 8 9 10)
}

#[inline(never)]
fn step_singly(anchors: &[impl Anchor], text: &[u8], starts: Range<usize>) -> (StepResult, usize) {
    let run = starts.start..starts.end.min(starts.start + WORD_STARTS);
    let passes = |start: usize| {
        anchors.iter().fold(true, |passes, anchor| {
            passes & text.get(start + anchor.offset()).is_none_or(|&byte| anchor.test(byte))
        })
    };
    let bits = run.clone().rev().fold(0, |bits, start| 2 * bits + u64::from(passes(start)));
    (StepResult::Run(bits), run.end)
}

#[inline(always)]
fn step_with<S: Simd, A: Anchor, const K: usize>(
    simd: S,
    anchors: &[A],
    text: &[u8],
    starts: Range<usize>,
    mut sweep: Option<&mut Sweep>,
) -> (StepResult, usize) {
    let lanes = S::u8s::LEN;
    let mut vectors = [anchors[0].splat(simd); K];
    let mut offsets = [0; K];
    for k in 0..K {
        (vectors[k], offsets[k]) = (anchors[k].splat(simd), anchors[k].offset());
    }
    let farthest = offsets.into_iter().max().unwrap_or(0);
    // Every anchor of a start before `end` is inside the text.
    let (at, end) = (starts.start, starts.end.min(text.len().saturating_sub(farthest)));
    if at >= end || end < WORD_STARTS {
        return step_singly(anchors, text, starts);
    }
    macro_rules! test {
        ($at:expr) => {{
            let mut bytes = [S::u8s::splat(simd, 0); K];
            for k in 0..K {
                // SAFETY: each use below has `$at + lanes <= end`, and
                // `end + offsets[k] <= text.len()`.
                bytes[k] = unsafe { gram::vector_unchecked(simd, text, $at + offsets[k]) };
            }
            A::test_all(simd, &vectors, bytes)
        }};
    }
    macro_rules! run_bits {
        ($at:expr) => {{
            let mut bits = 0;
            for part in 0..WORD_STARTS / lanes {
                bits |= opaque_bits(A::passing::<S>(test!($at + part * lanes)).to_bitmask())
                    << (part * lanes);
            }
            bits
        }};
    }

    // Aligned loads never straddle two cache lines, so sweeps begin where the first anchor's loads
    // are aligned.
    let misalignment = (text.as_ptr().addr() + at + offsets[0]) % WORD_STARTS;
    let available = (end - at) / (STREAMS * WORD_STARTS);
    if misalignment != 0 || available == 0 {
        let (from, len) = (at.min(end - WORD_STARTS), (WORD_STARTS - misalignment).min(end - at));
        return (
            StepResult::Run(run_bits!(from) >> (at - from) & (u64::MAX >> (WORD_STARTS - len))),
            at + len,
        );
    }
    let stream_len = WORD_STARTS
        * sweep.as_mut().map_or(available.min(MAX_ROUNDS), |sweep| sweep.begin(available));
    let streams = |distance: usize| {
        std::array::from_fn::<_, STREAMS, _>(|stream| opaque(at + stream * stream_len + distance))
    };
    let mut passed = 0;
    if let Some(sweep) = sweep {
        for first in (0..stream_len).step_by(64 * WORD_STARTS) {
            let rounds = ((stream_len - first) / WORD_STARTS).min(64);
            // A branch in each round would be mispredicted at every candidate, and drain the loads
            // that are in flight. It costs less to mark the rounds that have candidates, and test
            // those again.
            let mut occupied = u64::MAX >> (64 - rounds);
            if !sweep.is_dense {
                let (mut places, mut latest_first) = (streams(first), 0u64);
                for _ in 0..rounds {
                    let mut any = None;
                    for place in &mut places {
                        gram::prefetch(text, *place + offsets[0] + PREFETCH_AHEAD);
                        for part in 0..WORD_STARTS / lanes {
                            let outcome = test!(*place + part * lanes);
                            any = Some(match any {
                                Some(earlier) => A::either::<S>(earlier, outcome),
                                None => outcome,
                            });
                        }
                        *place = opaque(*place + WORD_STARTS);
                    }
                    latest_first = 2 * latest_first
                        + u64::from(matches!(any, Some(any) if A::passing::<S>(any).any_true()));
                }
                occupied = latest_first.reverse_bits() >> (64 - rounds);
            }
            for distance in set_bits(occupied).map(|round| first + round * WORD_STARTS) {
                let mut bits = [0; STREAMS];
                for (bits, place) in bits.iter_mut().zip(streams(distance)) {
                    gram::prefetch(text, place + offsets[0] + PREFETCH_AHEAD);
                    *bits = run_bits!(place);
                }
                sweep.note(distance, bits);
            }
        }
        sweep.is_dense = 2 * sweep.rounds_noted() * WORD_STARTS > stream_len;
    } else if const { A::IS_EXACT } {
        for distance in (0..stream_len).step_by(WORD_STARTS) {
            for place in streams(distance) {
                gram::prefetch(text, place + offsets[0] + PREFETCH_AHEAD);
                passed += run_bits!(place).count_ones() as usize;
            }
        }
    }
    (StepResult::Sweep { stream_len, passed }, at + STREAMS * stream_len)
}
