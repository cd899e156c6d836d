//! Finds the indexes of a sample sheet that a read's index fits.
//!
//! An index is cut into one more piece than it may have mismatches, so one piece of a fitting index
//! is exact. Each piece is looked up in a hash table, and its few candidates are compared in full.
//! Most reads have an index with no error, which one lookup of the whole index settles.

use std::ops::Range;

use super::Fit;
use crate::needle::nucleotide::bases_of;
use crate::pattern::MAX_INDEX_LEN;

/// The lowest bit of each position of a [`Packed`] sequence.
const LOW_BITS: u128 = u128::MAX / 0xf;

/// The first [`MAX_INDEX_LEN`] letters of a sequence, with four bits for the bases of each.
#[derive(Clone, Copy)]
pub struct Packed(u128);

impl Packed {
    #[inline]
    pub fn new(letters: &[u8]) -> Self {
        let word = |letters: &[u8]| {
            letters.iter().rev().fold(0, |word, &letter| word << 4 | u64::from(bases_of(letter)))
        };
        let letters = &letters[..letters.len().min(MAX_INDEX_LEN)];
        let (low, high) = letters.split_at(letters.len().min(16));
        Self(u128::from(word(high)) << 64 | u128::from(word(low)))
    }

    /// Clears each position that holds N, so that it agrees with nothing.
    #[inline]
    fn without_n(self) -> Self {
        let pairs = self.0 & self.0 >> 1;
        Self(self.0 & !((pairs & pairs >> 2 & LOW_BITS) * 0xf))
    }

    /// The number of positions at which the two sequences can have the same base.
    #[inline]
    pub fn agreement(self, other: Self) -> u32 {
        let shared = self.0 & other.0;
        let pairs = shared | shared >> 1;
        ((pairs | pairs >> 2) & LOW_BITS).count_ones()
    }
}

/// The bits of these positions of a [`Packed`] sequence.
fn mask_of(positions: Range<usize>) -> u128 {
    positions.fold(0, |mask, at| mask | 0xf << (4 * at))
}

#[derive(Clone, Copy)]
struct SheetIndex {
    bases: Packed,
    barcode: u32,
    /// How many of its letters are not N.
    base_count: u32,
    /// How many bases a read's index must have to cover those.
    needed_len: usize,
}

/// The sheet's indexes, sorted by the hash of one piece.
struct PieceTable {
    mask: u128,
    /// Where each hash's indexes start in `indexes`, and where the last one's end.
    starts: Vec<u32>,
    indexes: Vec<SheetIndex>,
}

impl PieceTable {
    fn new(mask: u128, mut indexes: Vec<SheetIndex>) -> Self {
        let starts = vec![0; (4 * indexes.len()).next_power_of_two() + 1];
        let mut table = Self { mask, starts, indexes: Vec::new() };
        indexes.sort_by_cached_key(|index| table.hash(index.bases));
        for index in &indexes {
            let hash = table.hash(index.bases);
            table.starts[hash + 1] += 1;
        }
        for hash in 1..table.starts.len() {
            table.starts[hash] += table.starts[hash - 1];
        }
        Self { indexes, ..table }
    }

    #[inline]
    fn hash(&self, bases: Packed) -> usize {
        let piece = bases.0 & self.mask;
        let folded = piece as u64 ^ ((piece >> 64) as u64).rotate_left(2);
        let hash = (folded ^ folded >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        ((hash * (self.starts.len() as u64 - 1)) >> 32) as usize
    }

    /// The indexes whose piece has the same hash as the read's.
    #[inline]
    fn bucket(&self, read: Packed) -> &[SheetIndex] {
        let hash = self.hash(read);
        &self.indexes[self.starts[hash] as usize..self.starts[hash + 1] as usize]
    }

    #[inline]
    fn is_exact(&self, index: &SheetIndex, read: Packed) -> bool {
        (index.bases.0 ^ read.0) & self.mask == 0
    }
}

pub struct IndexTable {
    max_mismatches: u32,
    pieces: Vec<PieceTable>,
    /// The indexes that no other is within the mismatches of. Each is one whole piece.
    isolated: PieceTable,
    /// The indexes that are empty or have an N in a piece. They are compared with every read.
    unhashed: Vec<SheetIndex>,
    /// A shorter index in a read fits none of these.
    pub min_len: usize,
}

impl IndexTable {
    /// `indexes` has each barcode's number and letters, which are bases or N.
    pub fn new(indexes: impl Iterator<Item = (u32, impl AsRef<[u8]>)>, mismatches: usize) -> Self {
        let indexes = Vec::from_iter(indexes.map(|(barcode, letters)| {
            let bases = Packed::new(letters.as_ref()).without_n();
            let needed_len = (u128::BITS - bases.0.leading_zeros()).div_ceil(4) as usize;
            SheetIndex { bases, barcode, base_count: bases.0.count_ones(), needed_len }
        }));
        let min_len = indexes.iter().map(|index| index.needed_len).min().unwrap_or(0);
        let (hashed, unhashed): (Vec<_>, Vec<_>) = indexes
            .into_iter()
            .partition(|it| it.needed_len > 0 && it.base_count as usize == it.needed_len);
        let shared_len = hashed.iter().map(|index| index.needed_len).min().unwrap_or(0);
        let count = mismatches.min(MAX_INDEX_LEN) + 1;
        let piece = |nth: usize| {
            let positions = nth * shared_len / count..(nth + 1) * shared_len / count;
            PieceTable::new(mask_of(positions), hashed.clone())
        };
        let pieces = (0..count).filter(|_| !hashed.is_empty()).map(piece).collect();
        let (max_mismatches, isolated) = (count as u32 - 1, PieceTable::new(0, Vec::new()));
        let table = Self { max_mismatches, pieces, isolated, unhashed, min_len };
        // With indexes of several lengths, the bases after a short one would matter too.
        let longest = hashed.iter().chain(&table.unhashed).map(|index| index.needed_len).max();
        let is_isolated = |index: &SheetIndex| {
            let mut fits = Vec::new();
            table.find_by_pieces(index.bases, shared_len, &mut fits);
            longest == Some(shared_len) && fits.len() == 1
        };
        let isolated = hashed.into_iter().filter(is_isolated).collect();
        Self { isolated: PieceTable::new(mask_of(0..shared_len), isolated), ..table }
    }

    /// Replaces `fits` with the indexes that the first bases of `letters` fit.
    #[inline]
    pub fn find(&self, letters: &[u8], fits: &mut Vec<Fit>) {
        let read = Packed::new(letters);
        fits.clear();
        match self.isolated.bucket(read).iter().find(|index| self.isolated.is_exact(index, read)) {
            Some(index) => fits.push(Fit { barcode: index.barcode, differences: 0 }),
            None => self.find_by_pieces(read.without_n(), letters.len(), fits),
        }
    }

    /// Adds the indexes that fit a `read` of `len` bases.
    fn find_by_pieces(&self, read: Packed, len: usize, fits: &mut Vec<Fit>) {
        let fit = |index: &SheetIndex| {
            let differences = index.base_count - (index.bases.0 & read.0).count_ones();
            (differences <= self.max_mismatches && index.needed_len <= len)
                .then_some(Fit { barcode: index.barcode, differences })
        };
        fits.extend(self.unhashed.iter().filter_map(fit));
        for (nth, piece) in self.pieces.iter().enumerate() {
            for index in piece.bucket(read) {
                // An index with several exact pieces is taken at the first of them.
                if let Some(fit) = fit(index)
                    && self.pieces.iter().position(|it| it.is_exact(index, read)) == Some(nth)
                {
                    fits.push(fit);
                }
            }
        }
    }
}
