//! Tests whether the text's grams are neighbours. Every position is tested, so one table lookup
//! answers for two positions.
//!
//! The grams at `p` and `p + 1` overlap in all but one letter each. The overlap selects a byte of
//! the table. Its low four bits say which first letters complete a neighbour, and its high four
//! bits say which last letters do.

use fearless_simd::prelude::*;

use super::code::PackedCodes;

/// The most positions that one call of [`Presence::test`] can take.
pub(crate) const MAX_POSITIONS: usize = 512;

/// The set of an index's neighbours, in the layout that the module describes.
pub(crate) struct Presence {
    gram: usize,
    bytes: Vec<u8>,
}

impl Presence {
    pub(crate) fn new(gram: usize, keys: impl Iterator<Item = usize>) -> Self {
        let shared_bits = 2 * (gram - 1);
        let mut bytes = vec![0; 1 << shared_bits];
        for key in keys {
            bytes[key >> 2] |= 1 << (key & 3);
            bytes[key & ((1 << shared_bits) - 1)] |= 16 << (key >> shared_bits);
        }
        Self { gram, bytes }
    }

    /// Fills `words` with a bit for each position from `first` on, which is set if the gram there
    /// is a neighbour. `first` must be a multiple of 16, `packed` must hold `text`, and all the
    /// grams must lie within `text`.
    #[inline(always)]
    pub(crate) fn test<S: Simd>(
        &self,
        simd: S,
        (text, packed): (&[u8], &PackedCodes),
        first: usize,
        words: &mut [u64],
    ) {
        let bytes = &self.bytes[..];
        assert!(!bytes.is_empty());
        // All the table lookups are done first, because loading a vector from bytes that were only
        // just stored is slow.
        let mut answers = [0; MAX_POSITIONS / 2];
        let eights = answers[..32 * words.len()].as_chunks_mut::<8>().0;
        for (answers, at) in eights.iter_mut().zip((first / 16..).map(|sixteenth| 16 * sixteenth)) {
            let codes = packed.from(at, 0);
            for (pair, answer) in answers.iter_mut().enumerate() {
                // On x86 a rotation keeps its operand and a shift overwrites it, so this rotates.
                *answer = u16::from(
                    bytes[codes.rotate_right(4 * pair as u32 + 2) as usize & (bytes.len() - 1)],
                );
            }
        }

        let lanes = S::u8s::LEN;
        let is_even = S::u16s::splat(simd, 0x00ff).bitcast::<S::u8s>().simd_ne(0);
        for (word, (bits, answers)) in words.iter_mut().zip(answers.as_chunks::<32>().0).enumerate()
        {
            let firsts = &text[first + 64 * word..][..64];
            let lasts = &text[first + 64 * word + self.gram - 1..][..64];
            *bits = 0;
            for at in (0..64 / lanes).map(|vector| vector * lanes) {
                let answers = S::u16s::from_slice(simd, &answers[at / 2..][..lanes / 2]);
                // This puts each position's four bits at the bottom of its byte. The code of its
                // letter then selects one bit.
                let four = (answers | answers << 4).bitcast::<S::u8s>();
                let letters = is_even.select(
                    S::u8s::from_slice(simd, &firsts[at..at + lanes]),
                    S::u8s::from_slice(simd, &lasts[at..at + lanes]),
                );
                let two = (letters & 4)
                    .simd_eq(0)
                    .select(four, (four.bitcast::<S::u16s>() >> 2).bitcast());
                let one =
                    (letters & 2).simd_eq(0).select(two, (two.bitcast::<S::u16s>() >> 1).bitcast());
                *bits |= (one & 1).simd_eq(1).to_bitmask() << at;
            }
        }
    }
}
