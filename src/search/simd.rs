//! The vector kernel: tests a few positions of the needle, its *anchors*, at a vector's worth of starts at once.
#![allow(unsafe_code)]

use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::anchor::Anchor;
use super::{Sink, gram, set_bits};

/// Vectors tested for each branch.
const UNROLL: usize = 4;
/// Far enough ahead to hide a trip to memory, and past the page boundary at which hardware prefetching stops.
const PREFETCH_AHEAD: usize = 2048;
/// With candidates closer than this, mispredicted branches cost more than reading out every mask.
const DENSE_SPACING: usize = 1500;

/// A bit for each needle that passes every anchor at `start`. An anchor past the end of the text rules out none.
#[inline(always)]
pub(super) fn passing(anchors: &[impl Anchor], text: &[u8], start: usize) -> u8 {
    anchors.iter().fold(0xff, |needles, anchor| {
        needles & text.get(start + anchor.offset()).map_or(0xff, |&byte| anchor.test(byte))
    })
}

/// The most anchors that [`search`] takes.
pub(super) const MAX_ANCHORS: usize = 10;

/// Visits every start that passes all of one to [`MAX_ANCHORS`] anchors, until the sink calls for a stop. Returns how
/// far it got.
pub(super) fn search<A: Anchor>(
    level: Level,
    anchors: &[A],
    text: &[u8],
    starts: Range<usize>,
    sink: &mut Sink,
    mut visit: impl FnMut(usize, &mut Sink),
) -> usize {
    let mut found = Found::new();
    let mut at = starts.start;
    while at < starts.end {
        at = found.refill(level, anchors, text, at..starts.end);
        for (group, runs) in found.bits[..found.len].chunks(64).enumerate() {
            // Most runs are empty, and a branch on each would be mispredicted at each that is not.
            let occupied = runs.iter().rev().fold(0, |occupied, &bits| 2 * occupied + u64::from(bits != 0));
            for run in set_bits(occupied) {
                for start in set_bits(runs[run]).map(|bit| found.first[64 * group + run] + bit) {
                    visit(start, sink);
                    if sink.must_stop(start) {
                        return start + 1;
                    }
                }
            }
        }
    }
    starts.end
}

/// How many starts pass all the anchors.
pub(super) fn count<A: Anchor>(level: Level, anchors: &[A], text: &[u8], starts: Range<usize>) -> u64 {
    let mut found = Found::new();
    let (mut at, mut count) = (starts.start, 0);
    while at < starts.end {
        at = found.refill(level, anchors, text, at..starts.end);
        count += found.ones as u64;
    }
    count
}

/// Runs of up to 64 starts, with a bit for each that passed. Gathering them first keeps calls, which would spill every vector
/// register, out of the inner loop.
struct Found {
    first: [usize; 128],
    bits: [u64; 128],
    len: usize,
    /// How many bits are set.
    ones: usize,
    /// Takes the branch in every round, since it could not be predicted.
    is_dense: bool,
}

impl Found {
    fn new() -> Self {
        Self { first: [0; _], bits: [0; _], len: 0, ones: 0, is_dense: false }
    }

    /// Returns the first start that there was no room for.
    fn refill<A: Anchor>(&mut self, level: Level, anchors: &[A], text: &[u8], starts: Range<usize>) -> usize {
        (self.len, self.ones) = (0, 0);
        let reached = fill(level, anchors, text, starts.clone(), self);
        self.is_dense = reached - starts.start < self.ones * DENSE_SPACING;
        reached
    }

    #[inline(always)]
    fn has_room(&self) -> bool {
        self.len + 1 + UNROLL <= self.bits.len()
    }

    #[inline(always)]
    fn push(&mut self, first: usize, bits: u64) {
        let slot = self.len % self.bits.len();
        (self.first[slot], self.bits[slot]) = (first, bits);
        self.len += 1;
        self.ones += bits.count_ones() as usize;
    }
}

/// Spelled out in place of `fearless_simd::dispatch!`, so that no kernel is compiled that would never run.
fn fill<A: Anchor>(level: Level, anchors: &[A], text: &[u8], starts: Range<usize>, found: &mut Found) -> usize {
    match level {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Avx512(simd) => fill_on(simd, anchors, text, starts, found),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Avx2(simd) => fill_on(simd, anchors, text, starts, found),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Sse2(simd) if const { !A::NEEDS_SHUFFLE } => fill_on(simd, anchors, text, starts, found),
        #[cfg(target_arch = "aarch64")]
        Level::Neon(simd) => fill_on(simd, anchors, text, starts, found),
        _ => fill_singly(anchors, text, starts, found),
    }
}

fn fill_on<S: Simd, A: Anchor>(simd: S, anchors: &[A], text: &[u8], starts: Range<usize>, found: &mut Found) -> usize {
    macro_rules! by_count {
        ($($k:literal)*) => {
            match anchors.len() {
                $($k if const { A::COUNTS >> $k & 1 == 1 } => simd.vectorize(#[inline(always)] || fill_with::<S, A, $k>(simd, anchors, text, starts, found)),)*
                count => unreachable!("the planner chose {count} anchors"),
            }
        };
    }
    by_count!(1 2 3 4 5 6 7 8 9 10)
}

#[inline(never)]
fn fill_singly(anchors: &[impl Anchor], text: &[u8], starts: Range<usize>, found: &mut Found) -> usize {
    let mut at = starts.start;
    while at < starts.end && found.has_room() {
        let run = (starts.end - at).min(64);
        found.push(at, (0..run).fold(0, |bits, i| bits | u64::from(passing(anchors, text, at + i) != 0) << i));
        at += run;
    }
    at
}

#[inline(always)]
fn fill_with<S: Simd, A: Anchor, const K: usize>(
    simd: S,
    anchors: &[A],
    text: &[u8],
    starts: Range<usize>,
    found: &mut Found,
) -> usize {
    let lanes = S::u8s::LEN;
    let mut vectors = [anchors[0].splat(simd); K];
    let mut offsets = [0; K];
    for k in 0..K {
        (vectors[k], offsets[k]) = (anchors[k].splat(simd), anchors[k].offset());
    }
    let farthest = offsets.into_iter().max().unwrap_or(0);
    // Every anchor of a start before `end` is inside the text.
    let end = starts.end.min(text.len().saturating_sub(farthest));
    macro_rules! test {
        ($at:expr) => {{
            let mut bytes = [S::u8s::splat(simd, 0); K];
            for k in 0..K {
                let from = $at + offsets[k];
                debug_assert!(from + lanes <= text.len());
                // SAFETY: each use below has `$at + lanes <= end`, and `end + offsets[k] <= text.len()`.
                bytes[k] = S::u8s::from_slice(simd, unsafe { text.get_unchecked(from..from + lanes) });
            }
            A::test_all(simd, &vectors, bytes)
        }};
    }

    let mut at = starts.start;
    let is_dense = S::mask8s::splat(simd, found.is_dense);
    while at < end && found.has_room() && lanes <= end {
        // One vector, for the starts before the first anchor's loads are aligned and for those after the last full
        // round. Aligned loads never straddle two cache lines.
        let from = at.min(end - lanes);
        let step = (lanes - (text.as_ptr().addr() + at + offsets[0]) % lanes).min(end - at);
        found.push(at, test!(from).to_bitmask() >> (at - from) & (u64::MAX >> (64 - step)));
        at += step;

        while at + UNROLL * lanes <= end {
            for line in 0..UNROLL * lanes / 64 {
                gram::prefetch(text, at + offsets[0] + PREFETCH_AHEAD + 64 * line);
            }
            let masks: [_; UNROLL] = [test!(at), test!(at + lanes), test!(at + 2 * lanes), test!(at + 3 * lanes)];
            if ((masks[0] | masks[1]) | (masks[2] | masks[3]) | is_dense).any_true() {
                let per_word = 64 / lanes;
                for word in 0..UNROLL / per_word {
                    let mut bits = 0;
                    for part in 0..per_word {
                        bits |= masks[word * per_word + part].to_bitmask() << (part * lanes);
                    }
                    found.push(at + 64 * word, bits);
                }
                if !found.has_room() {
                    return at + UNROLL * lanes;
                }
            }
            at += UNROLL * lanes;
        }
    }
    if at < starts.end { fill_singly(anchors, text, at..starts.end, found) } else { at }
}
