//! A blocked Bloom filter. Each hash sets three bits of one word, so a test loads only that word
//! from the filter.
#![allow(unsafe_code)]

use crate::engine::kernel::gram;

/// The filter has at least this many bits for each entry, so that under 1% of tests pass by chance.
const BITS_PER_ENTRY: usize = 20;
/// A small filter gets more bits for each entry, up to this many words, which fit in the
/// first-level cache.
const ROOMY_WORDS: usize = 2048;
const MASK_BITS: u32 = 10;

/// Words with three scattered bits each. Looking one up takes fewer instructions than computing it.
static MASKS: [u64; 1 << MASK_BITS] = {
    let mut masks = [0; _];
    let mut index = 0;
    while index < masks.len() {
        // Each index gets a different pair of first two bits, so two masks are no more alike than
        // chance would make them.
        let (first, gap) = (index % 64, 1 + index / 64);
        let third = first + 17 + (index.wrapping_mul(0x9e37) >> 5) % 47;
        masks[index] = 1 << first | 1 << ((first + gap) % 64) | 1 << (third % 64);
        index += 1;
    }
    masks
};

/// A Bloom filter of hashes. It uses only the top bits of each.
pub(super) struct Bloom {
    /// The filter has `2^(64 - shift - MASK_BITS)` words.
    words: Box<[u64]>,
    shift: u32,
}

impl Bloom {
    /// Returns the size in bytes of a filter for this many entries.
    pub(super) fn bytes_for(entries: usize) -> usize {
        let words = (entries * BITS_PER_ENTRY / 64).max((entries * 4).clamp(2, ROOMY_WORDS));
        8 * words.next_power_of_two()
    }

    /// Returns the most entries that a filter of `bytes` holds, or 0 if it is under a megabyte.
    pub(super) fn entries_in(bytes: usize) -> usize {
        if bytes >= 1 << 20 { 8 * bytes / BITS_PER_ENTRY } else { 0 }
    }

    /// Builds a filter of `hashes`. `entries` is an estimate of their number.
    pub(super) fn new(entries: usize, hashes: impl Iterator<Item = u64>) -> Self {
        /// A word is updated this many hashes after it was prefetched, so that the cache misses
        /// overlap.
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
        // SAFETY: a word's index has `64 - shift - MASK_BITS` bits, and the filter was sized to
        // match.
        mask & !unsafe { *self.words.get_unchecked(word) } == 0
    }
}
