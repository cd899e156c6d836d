//! Looks vectors of grams up in the table, with each instruction set.
#![allow(unsafe_code)]

use fearless_simd::prelude::*;
use fearless_simd::{Level, mask32x8, u8x32, u16x16, u32x8};

use super::table::{FOLD_SHIFT, SLOT_SHIFT, SLOTS, Table, WORD};
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{PREFETCH_AHEAD, STREAMS, Sweep, opaque, set_bits};

/// The bytes of one stream in one round: a cache line.
pub(super) const LINE: usize = 64;
/// The probes of one vector.
const LANES: usize = 8;

/// A bit for each of the first `probes` probes of `text` that passes.
#[inline]
pub(super) fn singly(table: &Table, text: &[u8], probes: usize) -> u64 {
    (0..probes).rfold(0, |bits, probe| 2 * bits + u64::from(table.starts_at(text, probe * table.form.stride) != 0))
}

/// Notes the probes that pass in four streams from the start of `text`. Each stream must be a whole number of cache
/// lines, and a word of text must follow the last stream.
pub(super) fn sweep(level: Level, table: &Table, text: &[u8], stream_len: usize, sweep: &mut Sweep) {
    let run = match (table.form.stride, table.form.gram > WORD, table.free_bits != 0) {
        (8, _, false) => on_level::<8, true, false>,
        (8, _, true) => on_level::<8, true, true>,
        (_, true, false) => on_level::<4, true, false>,
        (_, true, true) => on_level::<4, true, true>,
        (_, false, false) => on_level::<4, false, false>,
        (_, false, true) => on_level::<4, false, true>,
    };
    run(level, table, text, stream_len, sweep);
}

/// Grams have two words if `FOLDED`, and free bits if `MASKED`.
fn on_level<const STRIDE: usize, const FOLDED: bool, const MASKED: bool>(
    level: Level,
    table: &Table,
    text: &[u8],
    stream_len: usize,
    sweep: &mut Sweep,
) {
    macro_rules! with {
        ($simd:ident, $lookup:ty) => {
            return $simd.vectorize(
                #[inline(always)]
                || rounds::<_, $lookup, STRIDE, FOLDED, MASKED>($simd, table, text, stream_len, sweep),
            )
        };
    }
    // The loop already waits for memory with 32-byte vectors, so processors with AVX-512 use those too.
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = level.as_avx2() {
        with!(simd, avx2::Permute);
    }
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(simd) = level.as_sse2() {
        with!(simd, Compare<STRIDE>);
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = level.as_neon() {
        with!(simd, Shuffle);
    }
    let _ = level;
    for distance in (0..stream_len).step_by(LINE) {
        let line = |stream| singly(table, &text[stream * stream_len + distance..], LINE / STRIDE);
        sweep.note(distance, std::array::from_fn(line));
    }
}

#[inline(always)]
fn rounds<S: Simd, L: Lookup<S>, const STRIDE: usize, const FOLDED: bool, const MASKED: bool>(
    simd: S,
    table: &Table,
    text: &[u8],
    stream_len: usize,
    sweep: &mut Sweep,
) {
    // A copy on the stack is known not to change, so its fields stay in registers.
    let table = table.clone();
    let to_second = if STRIDE == 8 { 32 } else { (table.form.gram - WORD).min(WORD) };
    assert!(stream_len.is_multiple_of(LINE) && STREAMS * stream_len + WORD <= text.len());
    macro_rules! test {
        ($at:expr) => {{
            // SAFETY: each use below has `$at + LANES * STRIDE` within a stream. The second load ends there, or with a
            // stride of 4 at most a word later, and the assertion leaves a word after the last stream.
            let (first, second): (u8x32<S>, u8x32<S>) = unsafe {
                (gram::vector_unchecked(simd, text, $at), gram::vector_unchecked(simd, text, $at + to_second))
            };
            let (mut first, mut second): (u32x8<S>, u32x8<S>) = (first.bitcast(), second.bitcast());
            if STRIDE == 8 {
                (first, second) = L::unzip(first, second);
            }
            if MASKED {
                (first, second) = (first | table.free_bits, second | table.free_bits);
            }
            L::holds(simd, &table, if FOLDED { first + (second << FOLD_SHIFT) } else { first })
        }};
    }
    let vectors = LINE / (LANES * STRIDE);
    for first in (0..stream_len).step_by(64 * LINE) {
        let rounds = ((stream_len - first) / LINE).min(64);
        // A branch on each round would mispredict at each candidate. It is cheaper to mark such rounds and retest them.
        let mut occupied = u64::MAX >> (64 - rounds);
        if !sweep.is_dense {
            let (mut at, mut latest_first) = (first, 0u64);
            while at < first + rounds * LINE {
                let mut any = mask32x8::splat(simd, false);
                for stream in 0..STREAMS {
                    let line = at + stream * stream_len;
                    gram::prefetch(text, line + PREFETCH_AHEAD);
                    for vector in 0..vectors {
                        any |= test!(line + vector * LANES * STRIDE);
                    }
                }
                latest_first = 2 * latest_first + u64::from(any.any_true());
                at = opaque(at + LINE);
            }
            occupied = latest_first.reverse_bits() >> (64 - rounds);
        }
        for distance in set_bits(occupied).map(|round| first + round * LINE) {
            let mut bits = [0; STREAMS];
            for (stream, bits) in bits.iter_mut().enumerate() {
                let line = distance + stream * stream_len;
                gram::prefetch(text, line + PREFETCH_AHEAD);
                for vector in 0..vectors {
                    let passing = test!(line + vector * LANES * STRIDE);
                    let passing = if STRIDE == 8 { L::in_order(passing) } else { passing };
                    *bits |= (opaque(passing.to_bitmask() as usize) as u64) << (vector * LANES);
                }
            }
            sweep.note(distance, bits);
        }
    }
    sweep.is_dense = 2 * sweep.rounds_noted() * LINE > stream_len;
}

/// How an instruction set tests a vector of folded grams.
trait Lookup<S: Simd> {
    /// The lanes that hold a gram of the table.
    fn holds(simd: S, table: &Table, grams: u32x8<S>) -> mask32x8<S>;

    /// The first and the second words of eight grams, in an order that [`Self::in_order`] mends.
    #[inline(always)]
    fn unzip(front: u32x8<S>, back: u32x8<S>) -> (u32x8<S>, u32x8<S>) {
        (front.unzip_low(back), front.unzip_high(back))
    }

    #[inline(always)]
    fn in_order(lanes: mask32x8<S>) -> mask32x8<S> {
        lanes
    }
}

/// SSE2 has no shuffle to look a gram up with, so it is compared with each of the table's.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
struct Compare<const GRAMS: usize>;

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl<S: Simd, const GRAMS: usize> Lookup<S> for Compare<GRAMS> {
    #[inline(always)]
    fn holds(simd: S, table: &Table, grams: u32x8<S>) -> mask32x8<S> {
        let mut passing = mask32x8::splat(simd, false);
        for &gram in &table.grams[..GRAMS] {
            passing |= grams.simd_eq(gram);
        }
        passing
    }
}

/// Fetches the four bytes of each slot with a byte shuffle, which is NEON's `tbl`.
#[cfg_attr(not(target_arch = "aarch64"), allow(dead_code))]
struct Shuffle;

impl<S: Simd> Lookup<S> for Shuffle {
    #[inline(always)]
    fn holds(simd: S, table: &Table, grams: u32x8<S>) -> mask32x8<S> {
        let multipliers: u16x16<S> = u32x8::splat(simd, table.multipliers).bitcast();
        let products: u32x8<S> = (grams.bitcast::<u16x16<S>>() * multipliers).bitcast();
        let slots = ((products + (products >> 16)) >> SLOT_SHIFT) & (SLOTS as u32 - 1);
        let bytes = slots * 0x0404_0404 + u32::from_ne_bytes([0, 1, 2, 3]);
        u32x8::from_slice(simd, &table.slots).swizzle_dyn(bytes.bitcast::<u8x32<S>>()).simd_eq(grams)
    }
}

/// The lookup with AVX2 intrinsics. The portable operations would take twice as many instructions.
#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use fearless_simd::prelude::*;
    use fearless_simd::{Avx2, i32x8, mask32x8, u32x8};

    use super::{Lookup, SLOT_SHIFT, Table};

    pub(super) struct Permute;

    impl Lookup<Avx2> for Permute {
        #[inline(always)]
        fn holds(simd: Avx2, table: &Table, grams: u32x8<Avx2>) -> mask32x8<Avx2> {
            // SAFETY: a vector of this type exists only if the processor has AVX2.
            let found: u32x8<Avx2> = unsafe {
                let sums = _mm256_madd_epi16(grams.into(), _mm256_set1_epi32(table.multipliers as i32));
                let slots = _mm256_srli_epi32::<{ SLOT_SHIFT as i32 }>(sums);
                _mm256_permutevar8x32_epi32(u32x8::from_slice(simd, &table.slots).into(), slots).simd_into(simd)
            };
            found.simd_eq(grams)
        }

        /// Gives the grams in the order 0, 1, 4, 5, 2, 3, 6, 7.
        #[inline(always)]
        fn unzip(front: u32x8<Avx2>, back: u32x8<Avx2>) -> (u32x8<Avx2>, u32x8<Avx2>) {
            // SAFETY: a vector of this type exists only if the processor has AVX2.
            unsafe {
                let (a, b) = (_mm256_castsi256_ps(front.into()), _mm256_castsi256_ps(back.into()));
                let first = _mm256_castps_si256(_mm256_shuffle_ps::<0b10_00_10_00>(a, b));
                let second = _mm256_castps_si256(_mm256_shuffle_ps::<0b11_01_11_01>(a, b));
                (first.simd_into(front.simd), second.simd_into(front.simd))
            }
        }

        #[inline(always)]
        fn in_order(lanes: mask32x8<Avx2>) -> mask32x8<Avx2> {
            let lanes = lanes.to_vector();
            // SAFETY: a vector of this type exists only if the processor has AVX2.
            let ordered = unsafe { _mm256_permute4x64_epi64::<0b11_01_10_00>(lanes.into()) };
            mask32x8::from_vector(i32x8::simd_from(lanes.simd, ordered))
        }
    }
}

/// Only NEON runs this lookup, so it is also tested with portable code.
#[test]
fn lookup_by_shuffle_agrees_with_single_probes() {
    let (simd, mut rng) = (fearless_simd::Fallback::new(), fastrand::Rng::with_seed(0));
    for _ in 0..200 {
        let text = Vec::from_iter((0..STREAMS * LINE + WORD).map(|_| b"abA\xff"[rng.usize(..4)]));
        let table = Table::new(&text[21..], super::Form { stride: 8, gram: 8 }, 0x20).unwrap();
        let (mut sweep, mut bits) = (Sweep::default(), 0);
        sweep.begin(1);
        rounds::<_, Shuffle, 8, true, true>(simd, &table, &text, LINE, &mut sweep);
        sweep.visit(|stream, _, bit| {
            bits |= 1 << (stream * LANES + bit);
            None
        });
        assert_eq!(bits, singly(&table, &text, STREAMS * LANES));
    }
}
