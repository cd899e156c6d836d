//! Maps each byte to a two-bit code. The four bases have different codes, whatever their case, and
//! T and U have the same.
//!
//! All other bytes share those four codes. So a filter that compares codes may count too few
//! differences, but never too many.

/// The bit set that contains all four codes, which is what a wildcard accepts.
pub(crate) const ALL_CODES: u8 = 0b1111;

/// Returns the two-bit code of `byte`: 0 for A, 1 for C, 2 for T and 3 for G.
#[inline(always)]
pub(crate) const fn code_of(byte: u8) -> u8 {
    byte >> 1 & 3
}

/// A piece of text as two-bit codes, packed four to a byte with the first letter in the lowest
/// bits.
#[derive(Clone, Default)]
pub(crate) struct PackedCodes(Vec<u8>);

impl PackedCodes {
    /// [`Self::from`] may read this many letters before the text and after it. Their codes are
    /// arbitrary.
    const MARGIN: usize = 32;

    /// Replaces the contents with the codes of `text`. The loop is written so that the compiler
    /// vectorises it with the caller's instruction set.
    #[inline(always)]
    pub(crate) fn fill(&mut self, text: &[u8]) {
        let len = text.len() / 4 + 2 * Self::MARGIN / 4 + 9;
        if self.0.len() < len {
            self.0.resize(len, 0);
        }
        let (fours, rest) = text.as_chunks::<4>();
        let packed = &mut self.0[Self::MARGIN / 4..];
        for (byte, &four) in packed.iter_mut().zip(fours) {
            // The multiplication moves the four codes into the top byte of the product.
            *byte =
                ((u32::from_le_bytes(four) & 0x0606_0606).wrapping_mul(0x0082_0820) >> 24) as u8;
        }
        packed[fours.len()] = rest.iter().rev().fold(0, |codes, &byte| codes << 2 | code_of(byte));
    }

    /// Returns at least 29 consecutive codes, beginning with that of letter `at + distance` in the
    /// lowest bits.
    #[inline(always)]
    pub(crate) fn from(&self, at: usize, distance: isize) -> u64 {
        let at = (at + Self::MARGIN).wrapping_add_signed(distance);
        let bytes = self.0[at / 4..at / 4 + 8].try_into().expect("eight bytes");
        u64::from_le_bytes(bytes) >> (at % 4 * 2)
    }
}
