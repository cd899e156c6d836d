//! Says which grams are neighbours. Every position of the text is tested, so one look-up answers for two positions.
//!
//! The grams at `p` and `p + 1` share all but one letter each. Those shared letters select a byte, whose low four bits
//! say which first letters make a neighbour of them, and whose high four bits say which last letters do.

use fearless_simd::prelude::*;

use super::code::Packed;

/// How many positions [`Presence::test`] takes at most.
pub(crate) const MAX_POSITIONS: usize = 512;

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

    /// Sets a bit for each position from `first` on whose gram is a neighbour, 64 to a word. `first` is a multiple of
    /// 16, and `text` is what was packed and holds all those grams.
    #[inline(always)]
    pub(crate) fn test<S: Simd>(&self, simd: S, (text, packed): (&[u8], &Packed), first: usize, words: &mut [u64]) {
        let bytes = &self.bytes[..];
        assert!(!bytes.is_empty());
        // All the look-ups come first: a vector cannot be loaded quickly from parts that have only just been stored.
        let mut answers = [0; MAX_POSITIONS / 2];
        let eights = answers[..32 * words.len()].as_chunks_mut::<8>().0;
        for (answers, at) in eights.iter_mut().zip((first / 16..).map(|sixteenth| 16 * sixteenth)) {
            let codes = packed.from(at, 0);
            for (pair, answer) in answers.iter_mut().enumerate() {
                // A rotation, unlike a shift, leaves its operand as it was on x86.
                *answer = u16::from(bytes[codes.rotate_right(4 * pair as u32 + 2) as usize & (bytes.len() - 1)]);
            }
        }

        let lanes = S::u8s::LEN;
        let is_even = S::u16s::splat(simd, 0x00ff).bitcast::<S::u8s>().simd_ne(0);
        for (word, (bits, answers)) in words.iter_mut().zip(answers.as_chunks::<32>().0).enumerate() {
            let firsts = &text[first + 64 * word..][..64];
            let lasts = &text[first + 64 * word + self.gram - 1..][..64];
            *bits = 0;
            for at in (0..64 / lanes).map(|vector| vector * lanes) {
                let answers = S::u16s::from_slice(simd, &answers[at / 2..][..lanes / 2]);
                // Each position's byte now has its own four bits lowest, and its letter's code picks one of them.
                let four = (answers | answers << 4).bitcast::<S::u8s>();
                let letters = is_even.select(
                    S::u8s::from_slice(simd, &firsts[at..at + lanes]),
                    S::u8s::from_slice(simd, &lasts[at..at + lanes]),
                );
                let two = (letters & 4).simd_eq(0).select(four, (four.bitcast::<S::u16s>() >> 2).bitcast());
                let one = (letters & 2).simd_eq(0).select(two, (two.bitcast::<S::u16s>() >> 1).bitcast());
                *bits |= (one & 1).simd_eq(1).to_bitmask() << at;
            }
        }
    }
}
