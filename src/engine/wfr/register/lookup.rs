//! The interface for probing a round, and its implementation with eight lanes, for every
//! instruction set except AVX-512.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use fearless_simd::prelude::*;
use fearless_simd::{mask32x8, u8x32, u16x16, u32x8};

use super::table::{FOLD_SHIFT, PerfectTable, WORD, slot_shift};
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{STREAMS, opaque};

/// The number of bytes that one stream covers in one round, which is a cache line.
pub(super) const LINE: usize = 64;

/// The cache lines of a round, as offsets in the text.
pub(super) type CacheLines = [usize; STREAMS];

/// Probes the cache lines of one round, once in every `STRIDE` bytes, with one instruction set.
/// Grams have two words if `FOLDED`, and free bits if `MASKED`.
///
/// # Safety
///
/// For both methods, a word of text must follow each line.
pub(super) trait RoundProbe<S: Simd, const STRIDE: usize, const FOLDED: bool, const MASKED: bool> {
    /// Whether any probe is found in any of the tables.
    unsafe fn any(simd: S, tables: &[PerfectTable], text: &[u8], lines: CacheLines) -> bool;

    /// Returns, for each line, a bit for each probe that is found in a table.
    unsafe fn each(
        simd: S,
        tables: &[PerfectTable],
        text: &[u8],
        lines: CacheLines,
    ) -> [u64; STREAMS];
}

/// The number of probes in one vector, which is also the number of slots in the table.
const LANES: usize = 8;
const SLOT_SHIFT: u32 = slot_shift(LANES);

pub(super) struct EightLaneProbe<L>(PhantomData<L>);

/// Tests the probes from `at` on. The lanes of the result are in the order that [`Lookup::unzip`]
/// gives.
///
/// # Safety
///
/// The `LANES * STRIDE` bytes at `at` must lie in the text, and a word of text must follow them.
#[inline(always)]
unsafe fn test<
    S: Simd,
    L: Lookup<S>,
    const STRIDE: usize,
    const FOLDED: bool,
    const MASKED: bool,
>(
    simd: S,
    tables: &[PerfectTable],
    text: &[u8],
    at: usize,
) -> mask32x8<S> {
    let table = &tables[0];
    let to_second = if STRIDE == 8 { 32 } else { (table.layout.gram - WORD).min(WORD) };
    // SAFETY: the second load ends with the probed bytes, or with a stride of 4 at most a word
    // later.
    let (first, second): (u8x32<S>, u8x32<S>) = unsafe {
        (gram::vector_unchecked(simd, text, at), gram::vector_unchecked(simd, text, at + to_second))
    };
    let (mut first, mut second): (u32x8<S>, u32x8<S>) = (first.bitcast(), second.bitcast());
    if STRIDE == 8 {
        (first, second) = L::unzip(first, second);
    }
    if MASKED {
        (first, second) = (first | table.free_bits, second | table.free_bits);
    }
    let grams = if FOLDED { first + (second << FOLD_SHIFT) } else { first };
    let mut passing = mask32x8::splat(simd, false);
    for table in tables {
        passing |= L::holds(simd, table, grams);
    }
    passing
}

impl<S: Simd, L: Lookup<S>, const STRIDE: usize, const FOLDED: bool, const MASKED: bool>
    RoundProbe<S, STRIDE, FOLDED, MASKED> for EightLaneProbe<L>
{
    #[inline(always)]
    unsafe fn any(simd: S, tables: &[PerfectTable], text: &[u8], lines: CacheLines) -> bool {
        let mut any = mask32x8::splat(simd, false);
        for line in lines {
            for vector in 0..LINE / (LANES * STRIDE) {
                // SAFETY: the vector lies within the line, and the caller guarantees a word of text
                // after each line.
                any |= unsafe {
                    test::<S, L, STRIDE, FOLDED, MASKED>(
                        simd,
                        tables,
                        text,
                        line + vector * LANES * STRIDE,
                    )
                };
            }
        }
        any.any_true()
    }

    #[inline(always)]
    unsafe fn each(
        simd: S,
        tables: &[PerfectTable],
        text: &[u8],
        lines: CacheLines,
    ) -> [u64; STREAMS] {
        let mut bits = [0; STREAMS];
        for (bits, line) in bits.iter_mut().zip(lines) {
            for vector in 0..LINE / (LANES * STRIDE) {
                // SAFETY: the vector lies within the line, and the caller guarantees a word of text
                // after each line.
                let passing = unsafe {
                    test::<S, L, STRIDE, FOLDED, MASKED>(
                        simd,
                        tables,
                        text,
                        line + vector * LANES * STRIDE,
                    )
                };
                let passing = if STRIDE == 8 { L::in_order(passing) } else { passing };
                *bits |= (opaque(passing.to_bitmask() as usize) as u64) << (vector * LANES);
            }
        }
        bits
    }
}

/// Looks up a vector of folded grams in a table, with one instruction set.
pub(super) trait Lookup<S: Simd> {
    /// Returns the lanes that hold a gram of the table.
    fn holds(simd: S, table: &PerfectTable, grams: u32x8<S>) -> mask32x8<S>;

    /// Returns the first words and the second words of eight grams. Their order may be changed, and
    /// [`Self::in_order`] restores it.
    #[inline(always)]
    fn unzip(front: u32x8<S>, back: u32x8<S>) -> (u32x8<S>, u32x8<S>) {
        (front.unzip_low(back), front.unzip_high(back))
    }

    #[inline(always)]
    fn in_order(lanes: mask32x8<S>) -> mask32x8<S> {
        lanes
    }
}

/// The lookup for SSE2. That has no shuffle, so each gram is compared with every gram of the table.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
pub(super) struct Compare<const COUNT: usize>;

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl<S: Simd, const COUNT: usize> Lookup<S> for Compare<COUNT> {
    #[inline(always)]
    fn holds(simd: S, table: &PerfectTable, grams: u32x8<S>) -> mask32x8<S> {
        let mut passing = mask32x8::splat(simd, false);
        for &gram in &table.grams[..COUNT] {
            passing |= grams.simd_eq(gram);
        }
        passing
    }
}

/// The lookup for NEON. It fetches the four bytes of each slot with a byte shuffle, `tbl`.
#[cfg_attr(not(target_arch = "aarch64"), allow(dead_code))]
pub(super) struct Shuffle;

impl<S: Simd> Lookup<S> for Shuffle {
    #[inline(always)]
    fn holds(simd: S, table: &PerfectTable, grams: u32x8<S>) -> mask32x8<S> {
        let multipliers: u16x16<S> = u32x8::splat(simd, table.multipliers).bitcast();
        let products: u32x8<S> = (grams.bitcast::<u16x16<S>>() * multipliers).bitcast();
        let slots = ((products + (products >> 16)) >> SLOT_SHIFT) & (LANES as u32 - 1);
        let bytes = slots * 0x0404_0404 + u32::from_ne_bytes([0, 1, 2, 3]);
        u32x8::from_slice(simd, &table.slots[..LANES])
            .swizzle_dyn(bytes.bitcast::<u8x32<S>>())
            .simd_eq(grams)
    }
}

/// The lookup with AVX2 intrinsics. The portable operations would take twice as many instructions.
#[cfg(target_arch = "x86_64")]
pub(super) mod avx2 {
    use std::arch::x86_64::*;

    use fearless_simd::prelude::*;
    use fearless_simd::{Avx2, i32x8, mask32x8, u32x8};

    use super::{LANES, Lookup, PerfectTable, SLOT_SHIFT};

    pub struct Permute;

    impl Lookup<Avx2> for Permute {
        #[inline(always)]
        fn holds(simd: Avx2, table: &PerfectTable, grams: u32x8<Avx2>) -> mask32x8<Avx2> {
            // SAFETY: a vector of this type exists only if the processor has AVX2.
            let found: u32x8<Avx2> = unsafe {
                let sums =
                    _mm256_madd_epi16(grams.into(), _mm256_set1_epi32(table.multipliers as i32));
                let slots = _mm256_srli_epi32::<{ SLOT_SHIFT as i32 }>(sums);
                _mm256_permutevar8x32_epi32(
                    u32x8::from_slice(simd, &table.slots[..LANES]).into(),
                    slots,
                )
                .simd_into(simd)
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
