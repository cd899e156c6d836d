//! A Bloom filter that sets three bits of one word, so that a test is one load from it.
#![allow(unsafe_code)]

use crate::engine::kernel::gram;

/// At least this many bits an entry: under 1% of tests then pass by chance.
const BITS_PER_ENTRY: usize = 20;
/// A small filter gets more bits an entry, up to this many words, which fit the first-level cache.
const ROOMY_WORDS: usize = 2048;
const MASK_BITS: u32 = 10;

/// Words of three scattered bits. Looking one up takes fewer instructions than making it.
static MASKS: [u64; 1 << MASK_BITS] = {
    let mut masks = [0; _];
    let mut index = 0;
    while index < masks.len() {
        // The first two bits differ for every index, so no two masks are alike by more than chance.
        let (first, gap) = (index % 64, 1 + index / 64);
        let third = first + 17 + (index.wrapping_mul(0x9e37) >> 5) % 47;
        masks[index] = 1 << first | 1 << ((first + gap) % 64) | 1 << (third % 64);
        index += 1;
    }
    masks
};

/// A Bloom filter of hashes. It uses only the top bits of each.
pub(super) struct Bloom {
    /// Has `2^(64 - shift - MASK_BITS)` words.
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
        let mut bloom = Self { words: vec![0; len].into(), shift: 64 - len.ilog2() - MASK_BITS };
        let mut waiting = [(0, 0); DELAY];
        hashes.enumerate().for_each(|(turn, hash)| {
            let (word, mask) = bloom.locate(hash);
            gram::prefetch(&bloom.words, word);
            let (word, mask) = std::mem::replace(&mut waiting[turn % DELAY], (word, mask));
            bloom.words[word] |= mask;
        });
        waiting.into_iter().for_each(|(word, mask)| bloom.words[word] |= mask);
        bloom
    }

    #[inline(always)]
    fn locate(&self, hash: u64) -> (usize, u64) {
        let top = hash >> self.shift;
        ((top >> MASK_BITS) as usize, MASKS[top as usize % MASKS.len()])
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, hash: u64) -> bool {
        let (word, mask) = self.locate(hash);
        // SAFETY: a word's index has `64 - shift - MASK_BITS` bits, and the filter was sized to match.
        mask & !unsafe { *self.words.get_unchecked(word) } == 0
    }
}
