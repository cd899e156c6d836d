//! The *reference*: all the patterns concatenated into one string, in which a position fits in 32
//! bits.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use crate::needle::{Alphabet, Needles};

pub(super) struct Reference {
    needles: Arc<Needles>,
    pub(super) k: usize,
    pub(super) both_strands: bool,
    /// Whether both strands are searched and some pattern has a U. Two spellings of a k-mer can
    /// then have the same complement.
    pub(super) has_uracil: bool,
    /// A bit for each pattern, which is set if it has U and no T. This is empty unless `has_uracil`
    /// is set.
    is_rna: Vec<u64>,
    /// The pattern at every 2^`directory_shift`th position, which narrows the search for the
    /// pattern at any other position.
    directory: Vec<u32>,
    directory_shift: u32,
}

impl Reference {
    pub(super) fn new(needles: &Arc<Needles>, k: usize, both_strands: bool) -> Self {
        let holds = |bytes: &[u8], letter: u8| {
            memchr::memchr2(letter, letter.to_ascii_lowercase(), bytes).is_some()
        };
        // With ambiguity codes, each U has been stored as a T.
        let has_uracil =
            both_strands && !needles.alphabet.iupac && holds(needles.with_slack(0), b'U');
        let mut is_rna = Vec::new();
        if has_uracil {
            is_rna.resize(needles.count() as usize / 64 + 1, 0);
            for needle in (0..needles.count()).map(|id| needles.get(id)) {
                let bit = u64::from(holds(needle.bytes, b'U') && !holds(needle.bytes, b'T'));
                is_rna[needle.id as usize / 64] |= bit << (needle.id % 64);
            }
        }
        let directory_shift =
            (needles.with_slack(0).len() / needles.bounds().len()).max(32).ilog2();
        let mut directory = Vec::new();
        for (pattern, end) in needles.bounds()[1..].iter().enumerate() {
            directory.resize(end.div_ceil(1 << directory_shift), pattern as u32);
        }
        directory.push(needles.count());
        Self {
            needles: needles.clone(),
            k,
            both_strands,
            has_uracil,
            is_rna,
            directory,
            directory_shift,
        }
    }

    /// Returns the concatenated patterns, in the canonical spelling of their alphabet.
    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        self.needles.with_slack(0)
    }

    #[inline(always)]
    pub(super) fn alphabet(&self) -> Alphabet {
        self.needles.alphabet
    }

    /// Returns the whole range of each pattern that overlaps `positions` and is long enough to have
    /// a k-mer.
    pub(super) fn patterns_in(
        &self,
        positions: Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> {
        let bounds = self.needles.bounds();
        let first = bounds.partition_point(|&bound| bound <= positions.start) - 1;
        let patterns = bounds[first..].windows(2).map(|pair| pair[0]..pair[1]);
        patterns
            .take_while(move |pattern| pattern.start < positions.end)
            .filter(|pattern| pattern.len() >= self.k)
    }

    /// Returns the index and the range of the pattern that contains `position`.
    #[inline(always)]
    pub(super) fn pattern_at(&self, position: usize) -> (u32, Range<usize>) {
        let (bounds, slot) = (self.needles.bounds(), position >> self.directory_shift);
        let (first, last) = (self.directory[slot] as usize, self.directory[slot + 1] as usize);
        let pattern = match last - first {
            // Usually at most one pattern ends between two entries of the directory, and then no
            // loop can be mispredicted.
            ..=1 => first + usize::from(bounds[first + 1] <= position),
            _ => first + bounds[first + 1..=last].partition_point(|&bound| bound <= position),
        };
        (pattern as u32, bounds[pattern]..bounds[pattern + 1])
    }

    /// Returns the needle id under which one strand of a pattern is reported.
    #[inline(always)]
    pub(super) fn needle(&self, pattern: u32, strand: usize) -> u32 {
        pattern << u32::from(self.both_strands) | strand as u32
    }

    pub(super) fn is_rna(&self, pattern: u32) -> bool {
        self.has_uracil && self.is_rna[pattern as usize / 64] >> (pattern % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn kmer(&self, position: usize) -> &[u8] {
        &self.bytes()[position..position + self.k]
    }

    /// Compares two k-mers with U treated as T, so that k-mers with the same complement are equal.
    #[inline]
    pub(super) fn order(&self, a: &[u8], b: &[u8]) -> Ordering {
        let as_dna = |&letter: &u8| letter ^ u8::from(letter | 0x20 == b'u');
        if self.has_uracil { a.iter().map(as_dna).cmp(b.iter().map(as_dna)) } else { a.cmp(b) }
    }
}
