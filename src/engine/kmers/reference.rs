//! The patterns end to end, as one string in which a position fits 32 bits.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use crate::needle::Needles;

pub(super) struct Reference {
    needles: Arc<Needles>,
    pub(super) k: usize,
    pub(super) both_strands: bool,
    /// With both strands, whether any pattern has a U. Then two spellings of a k-mer can have one complement.
    pub(super) has_uracil: bool,
    /// A bit for each pattern, set if it has U and no T. Empty unless `has_uracil` is set.
    is_rna: Vec<u64>,
}

impl Reference {
    pub(super) fn new(needles: &Arc<Needles>, k: usize, both_strands: bool) -> Self {
        let holds = |bytes: &[u8], letter: u8| bytes.contains(&letter) || bytes.contains(&letter.to_ascii_lowercase());
        let has_uracil = both_strands && holds(needles.with_slack(0), b'U');
        let mut is_rna = Vec::new();
        if has_uracil {
            is_rna.resize(needles.count() as usize / 64 + 1, 0);
            for needle in (0..needles.count()).map(|id| needles.get(id)) {
                let bit = u64::from(holds(needle.bytes, b'U') && !holds(needle.bytes, b'T'));
                is_rna[needle.id as usize / 64] |= bit << (needle.id % 64);
            }
        }
        Self { needles: needles.clone(), k, both_strands, has_uracil, is_rna }
    }

    /// The patterns end to end, in lower case if case is ignored.
    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        self.needles.with_slack(0)
    }

    #[inline(always)]
    pub(super) fn ignores_case(&self) -> bool {
        self.needles.alphabet.ignore_case
    }

    /// The positions of each pattern that is long enough to have a k-mer.
    pub(super) fn patterns(&self) -> impl Iterator<Item = Range<usize>> {
        self.needles.bounds().windows(2).map(|pair| pair[0]..pair[1]).filter(|pattern| pattern.len() >= self.k)
    }

    /// The pattern that holds a position, and all of its positions.
    #[inline]
    pub(super) fn pattern_at(&self, position: usize) -> (u32, Range<usize>) {
        let bounds = self.needles.bounds();
        let next = bounds.partition_point(|&bound| bound <= position);
        (next as u32 - 1, bounds[next - 1]..bounds[next])
    }

    pub(super) fn is_rna(&self, pattern: u32) -> bool {
        self.has_uracil && self.is_rna[pattern as usize / 64] >> (pattern % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn kmer(&self, position: usize) -> &[u8] {
        &self.bytes()[position..position + self.k]
    }

    /// Orders k-mers so that those with one complement are equal.
    #[inline]
    pub(super) fn order(&self, a: &[u8], b: &[u8]) -> Ordering {
        let as_dna = |&letter: &u8| letter ^ u8::from(letter | 0x20 == b'u');
        if self.has_uracil { a.iter().map(as_dna).cmp(b.iter().map(as_dna)) } else { a.cmp(b) }
    }
}

/// How many bytes at the start of `a` and `b` are equal.
#[inline(always)]
pub(super) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        match u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b) {
            0 => len += 8,
            difference => return len + difference.trailing_zeros() as usize / 8,
        }
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
}

/// How many bytes at the end of `a` and `b` are equal.
#[inline(always)]
pub(super) fn common_suffix(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a.as_rchunks().1.iter().rev().zip(b.as_rchunks().1.iter().rev()) {
        match u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b) {
            0 => len += 8,
            difference => return len + difference.leading_zeros() as usize / 8,
        }
    }
    len + a[..a.len() - len].iter().rev().zip(b[..b.len() - len].iter().rev()).take_while(|(a, b)| a == b).count()
}
