//! A two-bit code for each byte. It tells the four bases apart in either case, and is the same for T and U.
//!
//! Other bytes share these codes. So a filter that counts differing codes may count too few, and never too many.

/// The set of all four codes.
pub(crate) const ALL_CODES: u8 = 0b1111;

/// A is 0, C is 1, T is 2 and G is 3.
#[inline(always)]
pub(crate) fn code_of(byte: u8) -> u8 {
    byte >> 1 & 3
}

/// The codes of a stretch of text, four to a byte, the first in the lowest bits.
#[derive(Clone, Default)]
pub(crate) struct Packed(Vec<u8>);

impl Packed {
    /// This many letters before the first, and after the last, can be read. Their codes mean nothing.
    const MARGIN: usize = 32;

    /// Packs `text`. The loop is written so that the compiler vectorises it with the caller's instruction set.
    #[inline(always)]
    pub(crate) fn fill(&mut self, text: &[u8]) {
        let len = text.len() / 4 + 2 * Self::MARGIN / 4 + 9;
        if self.0.len() < len {
            self.0.resize(len, 0);
        }
        let (fours, rest) = text.as_chunks::<4>();
        let packed = &mut self.0[Self::MARGIN / 4..];
        for (byte, &four) in packed.iter_mut().zip(fours) {
            // The product gathers the four codes in its top byte.
            *byte = ((u32::from_le_bytes(four) & 0x0606_0606).wrapping_mul(0x0082_0820) >> 24) as u8;
        }
        packed[fours.len()] = rest.iter().rev().fold(0, |codes, &byte| codes << 2 | code_of(byte));
    }

    /// The codes from `distance` letters after letter `at` on. The word holds at least 29 of them.
    #[inline(always)]
    pub(crate) fn from(&self, at: usize, distance: isize) -> u64 {
        let at = (at + Self::MARGIN).wrapping_add_signed(distance);
        let bytes = self.0[at / 4..at / 4 + 8].try_into().expect("eight bytes");
        u64::from_le_bytes(bytes) >> (at % 4 * 2)
    }
}
