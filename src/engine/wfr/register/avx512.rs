//! Looks up sixteen grams at a time in the table, with AVX-512.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use fearless_simd::Avx512;

use super::lookup::{CacheLines, RoundProbe};
use super::table::{FOLD_SHIFT, MAX_SLOTS, PerfectTable, WORD, slot_shift};
use crate::engine::kernel::sweep::STREAMS;

/// The lookup for AVX-512. A vector holds the probes of one cache line, or those of two if the
/// stride is 8.
pub(super) struct Avx512Probe;

/// Returns a bit for each probe of `line` that is in a table. If the stride is 8, the probes of
/// `other` are tested too, and the bits alternate between the two lines in pairs.
///
/// # Safety
///
/// The processor must have AVX-512, and a word of text must follow each line.
#[inline(always)]
unsafe fn test<const STRIDE: usize, const FOLDED: bool, const MASKED: bool>(
    tables: &[PerfectTable],
    text: &[u8],
    [line, other]: [usize; 2],
) -> u16 {
    let table = &tables[0];
    let second_at = if STRIDE == 8 { other } else { line + (table.layout.gram - WORD).min(WORD) };
    debug_assert!(line.max(second_at) + size_of::<__m512i>() <= text.len());
    // SAFETY: each load is of a line, or ends at most a word after one. The table's slots fill a
    // vector.
    unsafe {
        let mut first = _mm512_loadu_si512(text.as_ptr().add(line).cast());
        let mut second = _mm512_loadu_si512(text.as_ptr().add(second_at).cast());
        if STRIDE == 8 {
            let (line, other) = (_mm512_castsi512_ps(first), _mm512_castsi512_ps(second));
            first = _mm512_castps_si512(_mm512_shuffle_ps::<0b10_00_10_00>(line, other));
            second = _mm512_castps_si512(_mm512_shuffle_ps::<0b11_01_11_01>(line, other));
        }
        if MASKED {
            let free_bits = _mm512_set1_epi32(table.free_bits as i32);
            (first, second) =
                (_mm512_or_si512(first, free_bits), _mm512_or_si512(second, free_bits));
        }
        let grams = if FOLDED {
            _mm512_add_epi32(first, _mm512_slli_epi32::<FOLD_SHIFT>(second))
        } else {
            first
        };
        let mut passing = 0;
        for table in tables {
            let sums = _mm512_madd_epi16(grams, _mm512_set1_epi32(table.multipliers as i32));
            let slots = _mm512_srli_epi32::<{ slot_shift(MAX_SLOTS) }>(sums);
            passing |= _mm512_cmpeq_epi32_mask(
                grams,
                _mm512_permutexvar_epi32(slots, _mm512_loadu_si512(table.slots.as_ptr().cast())),
            );
        }
        passing
    }
}

impl<const STRIDE: usize, const FOLDED: bool, const MASKED: bool>
    RoundProbe<Avx512, STRIDE, FOLDED, MASKED> for Avx512Probe
{
    #[inline(always)]
    unsafe fn any(_: Avx512, tables: &[PerfectTable], text: &[u8], lines: CacheLines) -> bool {
        let mut any = 0;
        for stream in (0..STREAMS).step_by(STRIDE / WORD) {
            // SAFETY: the token proves that the processor has AVX-512, and the caller guarantees a
            // word of text after each line.
            any |= unsafe {
                test::<STRIDE, FOLDED, MASKED>(tables, text, [lines[stream], lines[stream | 1]])
            };
        }
        any != 0
    }

    #[inline(always)]
    unsafe fn each(
        _: Avx512,
        tables: &[PerfectTable],
        text: &[u8],
        lines: CacheLines,
    ) -> [u64; STREAMS] {
        let mut bits = [0; STREAMS];
        for stream in (0..STREAMS).step_by(STRIDE / WORD) {
            // SAFETY: the token proves that the processor has AVX-512, and the caller guarantees a
            // word of text after each line.
            let passing = unsafe {
                test::<STRIDE, FOLDED, MASKED>(tables, text, [lines[stream], lines[stream | 1]])
            };
            if STRIDE == 8 {
                // SAFETY: every processor with AVX-512 has BMI2, and the token requires it.
                let [line, other] = unsafe {
                    [_pext_u64(passing.into(), 0x3333), _pext_u64(passing.into(), 0xcccc)]
                };
                (bits[stream], bits[stream + 1]) = (line, other);
            } else {
                bits[stream] = passing.into();
            }
        }
        bits
    }
}
