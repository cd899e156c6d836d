//! The kinds of anchor. An *anchor* is a test that the vector kernel makes at a fixed offset from
//! each start.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::needle::Needle;

/// A test of the text byte at a fixed distance from a start.
pub(crate) trait Anchor: Copy {
    /// Bit `n` is set if `n` anchors of this kind may be used together. A kernel is compiled for
    /// each such `n`.
    const COUNTS: u32 = u32::MAX;
    /// Whether a text byte that passes this anchor is certain to match the needle at that offset.
    const IS_EXACT: bool = false;
    type Vectors<S: Simd>: Copy;

    fn offset(&self) -> usize;

    /// Whether the needle can still match if the text has `byte` under this anchor.
    fn test(&self, byte: u8) -> bool;

    fn splat<S: Simd>(&self, simd: S) -> Self::Vectors<S>;

    /// Tests all the anchors, given the text bytes under each. The outcome is a vector and not a
    /// mask, because with AVX-512 it takes fewer instructions to combine vectors.
    fn test_all<S: Simd, const K: usize>(
        simd: S,
        anchors: &[Self::Vectors<S>; K],
        bytes: [S::u8s; K],
    ) -> S::u8s;

    /// Combines two outcomes into one that passes wherever either of them does.
    fn either<S: Simd>(first: S::u8s, second: S::u8s) -> S::u8s;

    /// Returns the lanes of an outcome that pass.
    fn passing<S: Simd>(outcome: S::u8s) -> S::mask8s;
}

/// An anchor that compares one byte of one needle. If `MASKED`, `free_bits` are set in the text
/// byte before it is compared.
#[derive(Clone, Copy)]
pub(crate) struct ByteAnchor<const MASKED: bool> {
    pub(crate) offset: usize,
    pub(crate) value: u8,
    pub(crate) free_bits: u8,
}

impl<const MASKED: bool> ByteAnchor<MASKED> {
    /// Unless `MASKED`, the needle must have no free bits at `offset`.
    pub(crate) fn at(needle: Needle, offset: usize) -> Self {
        let free_bits = needle.free_bits_at(offset);
        Self { offset, value: needle.bytes[offset] | free_bits, free_bits }
    }
}

impl<const MASKED: bool> Anchor for ByteAnchor<MASKED> {
    const IS_EXACT: bool = true;
    type Vectors<S: Simd> = [S::u8s; 2];

    #[inline(always)]
    fn offset(&self) -> usize {
        self.offset
    }

    #[inline(always)]
    fn test(&self, byte: u8) -> bool {
        byte | self.free_bits == self.value
    }

    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S) -> [S::u8s; 2] {
        [S::u8s::splat(simd, self.value), S::u8s::splat(simd, self.free_bits)]
    }

    #[inline(always)]
    fn test_all<S: Simd, const K: usize>(
        simd: S,
        anchors: &[[S::u8s; 2]; K],
        bytes: [S::u8s; K],
    ) -> S::u8s {
        let mut differences = S::u8s::splat(simd, 0);
        for k in 0..K {
            let [value, free_bits] = anchors[k];
            differences |= if MASKED { bytes[k] | free_bits } else { bytes[k] } ^ value;
        }
        differences
    }

    #[inline(always)]
    fn either<S: Simd>(first: S::u8s, second: S::u8s) -> S::u8s {
        first.min(second)
    }

    #[inline(always)]
    fn passing<S: Simd>(differences: S::u8s) -> S::mask8s {
        differences.simd_eq(0)
    }
}

/// An anchor that reads two bytes of a gram. Three or four of them together hash the text's gram at
/// every second byte, in 16-bit lanes, and compare the hash with those of the needle's two grams
/// that could lie there. On a small alphabet they filter as well as twice as many [`ByteAnchor`]s.
#[derive(Clone, Copy)]
pub(crate) struct PairAnchor<const MASKED: bool> {
    offset: usize,
    /// The hash that the gram has if the needle starts at a lane's first byte, and the hash if it
    /// starts at the second.
    hashes: [u16; 2],
    free_bits: u8,
}

/// The number of needle bytes that three [`PairAnchor`]s cover, and the number that four cover.
pub(crate) const MIN_PAIR_WINDOW: usize = 7;
pub(crate) const MAX_PAIR_WINDOW: usize = 9;
/// A set of pair anchors takes as long as this many byte anchors.
pub(crate) const PAIRS_IN_ANCHORS: usize = 4;
/// The hash is shifted by this much for each pair. The bases differ in few bits, so that keeps most
/// of their grams distinct.
const PAIR_SHIFT: u32 = 2;

impl<const MASKED: bool> PairAnchor<MASKED> {
    /// Returns the anchors for a window of the needle. For a window of [`MIN_PAIR_WINDOW`] bytes,
    /// only the first three are used.
    pub(crate) fn for_window(needle: Needle, window: Range<usize>, free_bits: u8) -> [Self; 4] {
        let hash = |gram: &[u8]| {
            let pairs =
                gram.as_chunks().0.iter().map(|pair: &[u8; 2]| pair.map(|byte| byte | free_bits));
            pairs.fold(0u16, |hash, pair| {
                (hash << PAIR_SHIFT).wrapping_add(u16::from_ne_bytes(pair))
            })
        };
        let bytes = &needle.bytes[window.clone()];
        let hashes = [hash(&bytes[1..]), hash(&bytes[..bytes.len() - 1])];
        [1, 3, 5, 7].map(|at| Self { offset: window.start + at, hashes, free_bits })
    }
}

impl<const MASKED: bool> Anchor for PairAnchor<MASKED> {
    const COUNTS: u32 = 1 << 3 | 1 << 4;
    type Vectors<S: Simd> = ([S::u16s; 2], S::u8s);

    #[inline(always)]
    fn offset(&self) -> usize {
        self.offset
    }

    /// Passes every byte, because one byte says nothing about the gram's hash.
    #[inline(always)]
    fn test(&self, _: u8) -> bool {
        true
    }

    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S) -> Self::Vectors<S> {
        (
            [S::u16s::splat(simd, self.hashes[0]), S::u16s::splat(simd, self.hashes[1])],
            S::u8s::splat(simd, self.free_bits),
        )
    }

    #[inline(always)]
    fn test_all<S: Simd, const K: usize>(
        simd: S,
        anchors: &[Self::Vectors<S>; K],
        bytes: [S::u8s; K],
    ) -> S::u8s {
        let ([first, second], free_bits) = anchors[0];
        let mut hash = S::u16s::splat(simd, 0);
        for bytes in bytes {
            hash = (hash << PAIR_SHIFT)
                + if MASKED { bytes | free_bits } else { bytes }.bitcast::<S::u16s>();
        }
        (hash ^ first).min(hash ^ second).bitcast()
    }

    #[inline(always)]
    fn either<S: Simd>(first: S::u8s, second: S::u8s) -> S::u8s {
        first.bitcast::<S::u16s>().min(second.bitcast::<S::u16s>()).bitcast()
    }

    /// Both starts of a 16-bit lane pass if either does, because finding out which would cost more
    /// than verifying both.
    #[inline(always)]
    fn passing<S: Simd>(differences: S::u8s) -> S::mask8s {
        S::mask8s::from_vector(differences.bitcast::<S::u16s>().simd_eq(0).to_vector().bitcast())
    }
}
