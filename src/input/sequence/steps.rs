//! Vector code for a step of 64 bytes.

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

pub const STEP: usize = 64;
/// How far ahead a block is prefetched. One stream has to keep as many loads on their way as a kernel's four.
pub const PREFETCH_AHEAD: usize = 2048;

/// A bit for each byte that [`is_blank`](super::syntax::is_blank).
#[inline(always)]
pub(super) fn blanks<S: Simd>(bytes: u8x64<S>) -> u64 {
    (bytes.simd_eq(b' ') | (bytes - b'\t').simd_le(b'\r' - b'\t')).to_bitmask()
}

/// Copies the first step of `from` without the bytes that have a bit in `dropped`. Returns how many are left.
#[inline(always)]
pub(super) fn copy_without(from: &[u8; 2 * STEP], mut dropped: u64, to: &mut [u8; 2 * STEP]) -> usize {
    let mut count = 0;
    to[..STEP].copy_from_slice(&from[..STEP]);
    // After each dropped byte the rest is copied again, one byte back.
    while dropped != 0 {
        let at = dropped.trailing_zeros() as usize;
        to[(at - count) % STEP..][..STEP].copy_from_slice(&from[at + 1..][..STEP]);
        count += 1;
        dropped &= dropped - 1;
    }
    STEP - count
}

/// The two steps at `at`, which the caller has left room for.
#[inline(always)]
pub(super) fn room_at(text: &mut [u8], at: usize) -> &mut [u8; 2 * STEP] {
    text[at..].first_chunk_mut().expect("a copy has two steps to spare")
}
