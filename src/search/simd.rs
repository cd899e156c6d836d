//! The vector kernel: tests a few positions of the needle, its *anchors*, at a vector's worth of starts at once.
#![allow(unsafe_code)]

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x16};

use super::{Sink, gram, set_bits};

/// Vectors tested for each branch.
const UNROLL: usize = 4;
/// Far enough ahead to hide a trip to memory, and past the page boundary at which hardware prefetching stops.
const PREFETCH_AHEAD: usize = 2048;
/// With candidates closer than this, mispredicted branches cost more than reading out every mask.
const DENSE_SPACING: usize = 1500;

/// A test of the text byte at a fixed distance from a start.
pub(super) trait Anchor: Copy {
    const NEEDS_SHUFFLE: bool;
    type Vectors<S: Simd>: Copy;

    fn offset(&self) -> usize;

    /// A bit for each needle that this byte leaves possible.
    fn test(&self, byte: u8) -> u8;

    fn splat<S: Simd>(&self, simd: S) -> Self::Vectors<S>;

    /// The lanes at which some needle passes all the anchors, given the bytes under each.
    fn test_all<S: Simd, const K: usize>(simd: S, anchors: &[Self::Vectors<S>; K], bytes: [S::u8s; K]) -> S::mask8s;
}

/// One needle's byte. If `BLURRED`, the bits of `blur` are set in the text before it is compared.
#[derive(Clone, Copy)]
pub(super) struct Byte<const BLURRED: bool> {
    pub(super) offset: usize,
    pub(super) value: u8,
    pub(super) blur: u8,
}

impl<const BLURRED: bool> Anchor for Byte<BLURRED> {
    const NEEDS_SHUFFLE: bool = false;
    type Vectors<S: Simd> = [S::u8s; 2];

    #[inline(always)]
    fn offset(&self) -> usize {
        self.offset
    }

    #[inline(always)]
    fn test(&self, byte: u8) -> u8 {
        u8::from(byte | self.blur == self.value)
    }

    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S) -> [S::u8s; 2] {
        [S::u8s::splat(simd, self.value), S::u8s::splat(simd, self.blur)]
    }

    #[inline(always)]
    fn test_all<S: Simd, const K: usize>(simd: S, anchors: &[[S::u8s; 2]; K], bytes: [S::u8s; K]) -> S::mask8s {
        let mut passing = S::mask8s::splat(simd, true);
        for k in 0..K {
            let [value, blur] = anchors[k];
            passing &= if BLURRED { bytes[k] | blur } else { bytes[k] }.simd_eq(value);
        }
        passing
    }
}

/// Up to eight needles' bytes, by their low nibble alone. That ignores case, tells the bases apart, and lets a
/// position accept any set of them, all for the price of one shuffle.
#[derive(Clone, Copy)]
pub(super) struct Nibble {
    pub(super) offset: usize,
    /// For each low nibble, a bit for each needle that accepts it.
    pub(super) needles: [u8; 16],
}

impl Anchor for Nibble {
    const NEEDS_SHUFFLE: bool = true;
    type Vectors<S: Simd> = S::u8s;

    #[inline(always)]
    fn offset(&self) -> usize {
        self.offset
    }

    #[inline(always)]
    fn test(&self, byte: u8) -> u8 {
        self.needles[usize::from(byte & 15)]
    }

    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S) -> S::u8s {
        S::u8s::block_splat(u8x16::from_slice(simd, &self.needles))
    }

    #[inline(always)]
    fn test_all<S: Simd, const K: usize>(simd: S, anchors: &[S::u8s; K], bytes: [S::u8s; K]) -> S::mask8s {
        let mut needles = S::u8s::splat(simd, 0xff);
        for k in 0..K {
            needles &= anchors[k].swizzle_dyn_within_blocks(bytes[k] & S::u8s::splat(simd, 15));
        }
        needles.simd_ne(S::u8s::splat(simd, 0))
    }
}

/// What becomes of the starts that pass every anchor.
pub(super) trait Candidates {
    /// Takes the starts `first + i` for each set bit `i`. Returns where to resume if the search has to stop.
    fn take(&mut self, first: usize, bits: u64) -> Option<usize>;
}

/// Candidates that are matches already, and only counted.
impl Candidates for u64 {
    #[inline(always)]
    fn take(&mut self, _: usize, bits: u64) -> Option<usize> {
        *self += u64::from(bits.count_ones());
        None
    }
}

/// Candidates handed to `visit` one by one.
pub(super) struct Each<'a, F> {
    pub(super) sink: &'a mut Sink,
    pub(super) visit: F,
}

impl<F: FnMut(usize, &mut Sink)> Candidates for Each<'_, F> {
    #[inline(always)]
    fn take(&mut self, first: usize, bits: u64) -> Option<usize> {
        set_bits(bits).map(|bit| first + bit).find_map(|start| {
            (self.visit)(start, self.sink);
            self.sink.must_stop(start).then_some(start + 1)
        })
    }
}

/// A bit for each needle that passes every anchor at `start`. An anchor past the end of the text rules out none.
#[inline(always)]
pub(super) fn passing(anchors: &[impl Anchor], text: &[u8], start: usize) -> u8 {
    anchors.iter().fold(0xff, |needles, anchor| {
        needles & text.get(start + anchor.offset()).map_or(0xff, |&byte| anchor.test(byte))
    })
}

/// The most anchors that [`search`] takes.
pub(super) const MAX_ANCHORS: usize = 10;

/// Gives `out` every start that passes all of one to [`MAX_ANCHORS`] anchors. Returns how far it got.
pub(super) fn search<A: Anchor>(
    level: Level,
    anchors: &[A],
    text: &[u8],
    starts: Range<usize>,
    out: &mut impl Candidates,
) -> usize {
    let mut found = Found { first: [0; _], bits: [0; _], len: 0, is_dense: false };
    let mut at = starts.start;
    while at < starts.end {
        found.len = 0;
        let resume = fill(level, anchors, text, at..starts.end, &mut found);
        found.is_dense = resume - at < found.len * DENSE_SPACING;
        for (&first, &bits) in found.first.iter().zip(&found.bits).take(found.len) {
            if let Some(stop) = out.take(first, bits) {
                return stop;
            }
        }
        at = resume;
    }
    starts.end
}

/// Runs of up to 64 starts of which some passed. Gathering them first keeps calls, which would spill every vector
/// register, out of the inner loop.
struct Found {
    first: [usize; 64],
    bits: [u64; 64],
    len: usize,
    /// Takes the branch in every round, since it could not be predicted.
    is_dense: bool,
}

impl Found {
    #[inline(always)]
    fn has_room(&self) -> bool {
        self.len + 1 + UNROLL <= self.bits.len()
    }

    #[inline(always)]
    fn push(&mut self, first: usize, bits: u64) {
        let slot = self.len % self.bits.len();
        (self.first[slot], self.bits[slot]) = (first, bits);
        self.len += usize::from(bits != 0);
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
                $($k => simd.vectorize(#[inline(always)] || fill_with::<S, A, $k>(simd, anchors, text, starts, found)),)*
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
