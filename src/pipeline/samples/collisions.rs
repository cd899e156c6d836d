//! Finds the samples whose barcodes are so alike that one read could fit both.

use super::index_table::Packed;
use super::{BarcodedSample, Demultiplexer};
use crate::needle::nucleotide::bases_of;
use crate::pattern::MAX_INDEX_LEN;

/// How far a barcode in a read may be from the sheet's.
#[derive(Clone, Copy)]
pub enum Tolerance {
    Mismatches(usize),
    Edits(usize),
}

impl Tolerance {
    pub fn count(self) -> usize {
        let (Self::Mismatches(count) | Self::Edits(count)) = self;
        count
    }

    /// Whether some sequence starts with a fit of both barcodes.
    fn confuses(self, one: &[u8], other: &[u8]) -> bool {
        let differ = |a: u8, b: u8| usize::from(a != b && bases_of(a) & bases_of(b) == 0);
        let distance = match self {
            Self::Mismatches(_) => one.iter().zip(other).map(|(&a, &b)| differ(a, b)).sum(),
            Self::Edits(_) => {
                let (short, long) =
                    if one.len() <= other.len() { (one, other) } else { (other, one) };
                let mut row = Vec::from_iter(0..=long.len());
                for &letter in short {
                    let mut diagonal = row[0];
                    row[0] += 1;
                    for (at, &above) in long.iter().enumerate() {
                        let least =
                            (diagonal + differ(letter, above)).min(row[at].min(row[at + 1]) + 1);
                        diagonal = std::mem::replace(&mut row[at + 1], least);
                    }
                }
                row.into_iter().min().unwrap_or(0)
            }
        };
        distance <= self.count().saturating_mul(2)
    }
}

impl Demultiplexer {
    /// Calls `visit` with each two patterns of different samples that a read could fit both of,
    /// whatever their lanes. The earlier pattern comes first.
    pub(super) fn each_collision(&self, tolerance: Tolerance, mut visit: impl FnMut(usize, usize)) {
        let firsts = self.similar_first_barcodes(tolerance);
        let second = |row: &BarcodedSample| self.barcodes.bytes(row.barcodes[1] as usize);
        for row in &self.rows {
            for &first in &firsts[row.barcodes[0] as usize] {
                for other in self.rows_with_first(first) {
                    if other.pattern > row.pattern
                        && other.sample != row.sample
                        && tolerance.confuses(second(row), second(other))
                    {
                        visit(row.pattern as usize, other.pattern as usize);
                    }
                }
            }
        }
    }

    /// For each barcode that is some sample's first, lists those that it can be confused with,
    /// itself included.
    fn similar_first_barcodes(&self, tolerance: Tolerance) -> Vec<Vec<u32>> {
        let letters = |barcode: u32| self.barcodes.bytes(barcode as usize);
        let packed = |barcode: u32| {
            let is_all_codes = letters(barcode).iter().all(|&letter| bases_of(letter) != 0);
            let len = if is_all_codes { letters(barcode).len().min(MAX_INDEX_LEN) } else { 0 };
            (barcode, Packed::new(letters(barcode)), len)
        };
        let used = Vec::from_iter(self.used_barcodes(0).into_iter().map(packed));
        let mut similar = vec![Vec::new(); self.barcodes.len()];
        for (place, &(one, bases, len)) in used.iter().enumerate() {
            similar[one as usize].push(one);
            for &(other, other_bases, other_len) in &used[place + 1..] {
                // Nearly all pairs are ruled out by this, which is many times as fast.
                let mismatches =
                    len.min(other_len).saturating_sub(bases.agreement(other_bases) as usize);
                let is_distant = matches!(tolerance, Tolerance::Mismatches(_))
                    && mismatches.div_ceil(2) > tolerance.count();
                if !is_distant && tolerance.confuses(letters(one), letters(other)) {
                    similar[one as usize].push(other);
                    similar[other as usize].push(one);
                }
            }
        }
        similar
    }
}
