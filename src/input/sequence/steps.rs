//! Vector operations on one *step*, which is the 64 bytes that the parsers handle at a time.

use fearless_simd::prelude::*;
use fearless_simd::{mask8x64, u8x64};

use crate::InstructionSet;

pub const STEP: usize = 64;
/// How many bytes ahead a block is prefetched. A parser reads one sequential stream, and its stores
/// compete with the loads. With half this distance, a pass over memory takes a fifth longer.
pub const PREFETCH_AHEAD: usize = 8192;

/// Returns a mask with a bit set for each byte that [`is_blank`](super::syntax::is_blank).
#[inline(always)]
pub(super) fn blanks<S: Simd>(bytes: u8x64<S>) -> u64 {
    (bytes.simd_eq(b' ') | (bytes - b'\t').simd_le(b'\r' - b'\t')).to_bitmask()
}

/// Copies the first step of `from`, leaving out the bytes whose bit is set in `dropped`. Returns
/// how many bytes were kept.
#[inline(always)]
pub(super) fn copy_without<S: Simd>(
    simd: S,
    from: &[u8; 2 * STEP],
    mut dropped: u64,
    to: &mut [u8; 2 * STEP],
) -> usize {
    // Only AVX-512 has an instruction for this.
    if InstructionSet::of(simd.level()) == InstructionSet::Avx512 {
        let kept = mask8x64::from_bitmask(simd, !dropped);
        u8x64::from_slice(simd, &from[..STEP]).compress(kept).store_slice(&mut to[..STEP]);
        return dropped.count_zeros() as usize;
    }
    let mut count = 0;
    to[..STEP].copy_from_slice(&from[..STEP]);
    // For each dropped byte, the bytes after it are copied again, one position further back.
    while dropped != 0 {
        let at = dropped.trailing_zeros() as usize;
        to[(at - count) % STEP..][..STEP].copy_from_slice(&from[at + 1..][..STEP]);
        count += 1;
        dropped &= dropped - 1;
    }
    STEP - count
}

/// Returns the two steps of `text` that start at `at`. The caller must have allocated room for
/// them.
#[inline(always)]
pub(super) fn room_at(text: &mut [u8], at: usize) -> &mut [u8; 2 * STEP] {
    text[at..].first_chunk_mut().expect("a copy has two steps to spare")
}
