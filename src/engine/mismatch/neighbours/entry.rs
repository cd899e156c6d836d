//! The entries of the neighbour index. Each stores a few more letters of its needle, which reject
//! most false candidates before the needle is fetched.
//!
//! Those letters are compared with the *sides* of the text's gram: a word with the codes of the
//! [`CHECKED`] letters before the gram in its low half, and those of the letters after the gram in
//! its high half.

use super::seed::{CHECKED, Seed};
use crate::engine::approximate::target::Target;

/// The most mismatches that an entry can allow outside its gram, because that field has three bits.
const MAX_LEFT: u32 = 7;

/// The index entry for one neighbour of one seed.
#[derive(Clone, Copy, Default)]
pub(super) struct NeighbourEntry {
    /// From the highest bit down: 24 bits for the seed's number, 3 for the mismatches that are
    /// left, and 5 for the shift that selects one of the text's sides.
    fields: u32,
    /// The codes of the needle's letters on the selected side of the gram.
    codes: u16,
    /// A mask with the low bit of each code that is compared.
    compared: u16,
}

/// A pre-filter for all the entries of one neighbour. It is a quarter of the size of an entry, so
/// more of them stay in the cache. From the highest bit down, it has 3 bits for the mismatches that
/// are left, 1 for the side, and the codes of six letters.
#[derive(Clone, Copy)]
pub(super) struct EntrySummary(u16);

impl NeighbourEntry {
    pub(super) const MAX_SEEDS: usize = 1 << 24;

    /// Builds an entry for the side of the gram on which more of the needle's positions accept a
    /// single code.
    pub(super) fn new(number: usize, seed: Seed, target: &Target, gram: usize) -> Self {
        let positions = seed.positions(gram);
        let side = |first: usize, shift: u32| {
            let mut entry = Self { fields: (number as u32) << 8 | shift, codes: 0, compared: 0 };
            for letter in 0..CHECKED {
                let at = first.wrapping_add(letter);
                if at < target.len() && target.codes(at).is_power_of_two() {
                    entry.codes |= (target.codes(at).trailing_zeros() as u16) << (2 * letter);
                    entry.compared |= 1 << (2 * letter);
                }
            }
            entry
        };
        let before = side(positions.start.wrapping_sub(CHECKED), 0);
        let after = side(positions.end, 16);
        if before.compared.count_ones() > after.compared.count_ones() { before } else { after }
    }

    pub(super) fn with_mismatches_left(self, left: usize) -> Self {
        let compared = if left > MAX_LEFT as usize { 0 } else { self.compared };
        Self { fields: self.fields | (left.min(MAX_LEFT as usize) as u32) << 5, compared, ..self }
    }

    #[inline(always)]
    pub(super) fn seed(self) -> usize {
        (self.fields >> 8) as usize
    }

    #[inline(always)]
    fn left(self) -> u32 {
        self.fields >> 5 & MAX_LEFT
    }

    #[inline(always)]
    pub(super) fn passes(self, sides: u32) -> bool {
        differing(sides.wrapping_shr(self.fields), self.codes, self.compared) <= self.left()
    }
}

impl EntrySummary {
    const COMPARED: u16 = 0x555;

    /// A neighbour with several entries, or with too few letters to compare, gets a summary that
    /// passes everything.
    pub(super) fn of(entries: &[NeighbourEntry]) -> Self {
        Self(match *entries {
            [entry] if entry.compared & Self::COMPARED == Self::COMPARED => {
                (entry.left() << 13 | (entry.fields & 16) << 8) as u16 | entry.codes & 0xfff
            }
            _ => (MAX_LEFT << 13) as u16,
        })
    }

    #[inline(always)]
    pub(super) fn passes(self, sides: u32) -> bool {
        differing(sides >> (self.0 >> 8 & 16), self.0, Self::COMPARED) <= u32::from(self.0 >> 13)
    }
}

#[inline(always)]
fn differing(text: u32, codes: u16, compared: u16) -> u32 {
    let difference = text ^ u32::from(codes);
    ((difference | difference >> 1) & u32::from(compared)).count_ones()
}
