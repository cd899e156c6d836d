//! The last two stages of the filters for short needles, which turn a bitmap of candidate starts
//! into matches.
#![allow(unsafe_code)]

use super::bloom::Bloom;
use super::trie::Trie;
use crate::engine::kernel::gram::{self, GramHasher, MAX_GRAM};
use crate::engine::kernel::sweep::{opaque_bits, set_bits};
use crate::needle::Needles;

/// This many words of a bitmap go through each stage together.
pub(super) const BATCH_WORDS: usize = 32;
/// The text must extend this many bytes past a batch's starts, plus the offset of its samples or
/// keys.
pub(super) const MARGIN: usize = 64 + MAX_GRAM;
/// The candidates of one word are always written this many at a time, even past the last, to avoid
/// a branch for each.
const UNROLLED: usize = 4;

/// A list of candidate starts, each counted from the first start of its batch.
pub(super) type CandidateStarts = [u16; 64 * BATCH_WORDS + UNROLLED];

/// Needles of about the same length. Up to 16 bytes of each candidate, its *key*, are tested
/// against a Bloom filter. If the key passes, the trie finds the needles that match.
pub(super) struct LengthGroup {
    key: GramHasher,
    key_offset: usize,
    keys: Bloom,
    pub(super) trie: Trie,
}

impl LengthGroup {
    /// Keys begin at `offset` in each needle, or as near to it as the shortest needle allows.
    pub(super) fn new(needles: &Needles, ids: &[u32], offset: usize) -> Self {
        let shortest = needles.shortest_of(ids);
        let key = GramHasher::new(shortest.min(MAX_GRAM), needles.alphabet.free_bits());
        let key_offset = offset.min(shortest - key.len);
        let keys = ids
            .iter()
            .map(|&id| key.any_quick_hash(gram::load(needles.with_slack(id), key_offset)));
        Self { trie: Trie::new(needles, ids), key, key_offset, keys: Bloom::new(ids.len(), keys) }
    }

    /// Whether the key of the candidate at `start` passes the Bloom filter.
    #[inline]
    pub(super) fn may_start_at(&self, text: &[u8], start: usize) -> bool {
        self.keys.may_hold(self.key.any_quick_hash(gram::load(text, start + self.key_offset)))
    }

    /// Returns the starts in `bitmap` whose keys pass the Bloom filter. Each word of the bitmap
    /// covers `word_len` starts, and the first start is at the beginning of `text`.
    #[inline(always)]
    pub(super) fn filter<'a>(
        &self,
        text: &[u8],
        (bitmap, word_len): (&[u64], usize),
        candidates: &'a mut CandidateStarts,
    ) -> &'a [u16] {
        // The margin allows for a word's last bit, which is at most 63 starts past its first.
        assert!(
            bitmap.len() <= BATCH_WORDS
                && bitmap.len() * word_len + self.key_offset + MARGIN <= text.len()
        );
        let count = list_bits(bitmap, word_len, candidates);
        let (keys, mut kept) = (&text[self.key_offset..], 0);
        for first in (0..count).step_by(64) {
            let batch = candidates[first..count.min(first + 64)].iter();
            // SAFETY: a candidate lies within the bitmap, and the assertion leaves sixteen bytes at
            // each one's key.
            let batch =
                batch.map(|&start| unsafe { gram::load_unchecked(keys, usize::from(start)) });
            let note =
                |bits: u64, hash| opaque_bits(2 * bits + u64::from(self.keys.may_hold(hash)));
            let passing = if self.key.len > 8 {
                batch.map(|key| self.key.quick_hash::<true, false>(key)).rfold(0, note)
            } else {
                batch.map(|key| self.key.quick_hash::<false, false>(key)).rfold(0, note)
            };
            for nth in set_bits(passing) {
                candidates[kept] = candidates[first + nth];
                kept += 1;
            }
        }
        &candidates[..kept]
    }
}

/// Writes the starts of `bitmap` to `candidates`, and returns how many there are.
#[inline(always)]
pub(super) fn list_bits(
    bitmap: &[u64],
    word_len: usize,
    candidates: &mut CandidateStarts,
) -> usize {
    let mut count = 0;
    for (word, &(mut bits)) in bitmap.iter().enumerate() {
        let mut at = count;
        count += bits.count_ones() as usize;
        loop {
            for candidate in &mut candidates[at..at + UNROLLED] {
                *candidate = (word * word_len) as u16 + bits.trailing_zeros() as u16;
                bits &= bits.wrapping_sub(1);
            }
            at += UNROLLED;
            if bits == 0 {
                break;
            }
        }
    }
    count
}
