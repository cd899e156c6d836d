//! A Bloom filter that sets two bits of one word, so that a test is one load.
#![allow(unsafe_code)]

use crate::search::gram;

/// At least this many bits an entry: under 1% of tests then pass by chance.
const BITS_PER_ENTRY: usize = 28;
/// A small filter may be roomier, while it fits the first-level cache.
const ROOMY_WORDS: usize = 2048;

pub(super) struct Bloom {
    /// Has `2^(64 - shift)` words.
    words: Box<[u64]>,
    shift: u32,
}

impl Bloom {
    /// The size of the filter for this many entries.
    pub(super) fn bytes_for(entries: usize) -> usize {
        let words = (entries * BITS_PER_ENTRY / 64).max((entries * 4).clamp(2, ROOMY_WORDS));
        8 * words.next_power_of_two()
    }

    /// Holds `hashes`, of which there are about `entries`.
    pub(super) fn new(entries: usize, hashes: impl Iterator<Item = u64>) -> Self {
        /// Hashes wait this many turns between the prefetch of their word and its update.
        const DELAY: usize = 32;

        let len = Self::bytes_for(entries) / 8;
        let mut bloom = Self { words: vec![0; len].into(), shift: 64 - len.ilog2() };
        let mut waiting = [(0, 0); DELAY];
        hashes.enumerate().for_each(|(turn, hash)| {
            let word = bloom.word_of(hash);
            gram::prefetch(&bloom.words, word);
            let (word, bits) =
                std::mem::replace(&mut waiting[turn % DELAY], (word, 1 << (hash & 63) | 1 << (hash >> 6 & 63)));
            bloom.words[word] |= bits;
        });
        waiting.into_iter().for_each(|(word, bits)| bloom.words[word] |= bits);
        bloom
    }

    #[inline(always)]
    fn word_of(&self, hash: u64) -> usize {
        (hash >> self.shift) as usize
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, hash: u64) -> bool {
        // SAFETY: a word's index has `64 - shift` bits, and the filter was sized to match.
        let word = unsafe { *self.words.get_unchecked(self.word_of(hash)) };
        (word >> (hash & 63)) & (word >> (hash >> 6 & 63)) & 1 == 1
    }
}
