//! Sets of grams of one length. A gram's *key* is its two-bit codes, the first in the lowest bits.

use crate::engine::kernel::sweep::set_bits;

/// A bit for each key.
pub(crate) struct GramSet(Vec<u64>);

impl GramSet {
    pub(crate) fn new(gram: usize) -> Self {
        Self(vec![0; (1 << (2 * gram)) / 64])
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, key: u32) {
        self.0[key as usize / 64] |= 1 << (key % 64);
    }
}

/// A finished set, which numbers its keys. A key's *rank* is how many are less than it.
pub(crate) struct Grams {
    words: Vec<u64>,
    /// The rank of the first key of each word.
    ranks: Vec<u32>,
    len: usize,
}

impl Grams {
    #[inline(always)]
    pub(crate) fn new(GramSet(words): GramSet) -> Self {
        let (mut ranks, mut len) = (Vec::with_capacity(words.len()), 0);
        for bits in &words {
            ranks.push(len);
            len += bits.count_ones();
        }
        Self { words, ranks, len: len as usize }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn keys(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit))
    }

    #[inline(always)]
    pub(crate) fn rank(&self, key: usize) -> u32 {
        self.ranks[key / 64] + (self.words[key / 64] & ((1 << (key % 64)) - 1)).count_ones()
    }

    #[inline(always)]
    pub(crate) fn holds(&self, key: usize) -> bool {
        self.words[key / 64] >> (key % 64) & 1 == 1
    }
}
