//! Chooses the length of the indexed grams, and hashes them. If both strands are searched, a gram
//! has the same hash as its reverse complement, so one entry and one lookup serve both.

use super::reference::Reference;
use crate::engine::kernel::gram::{MIXERS, prefetch};

pub(super) const MAX_LEN: usize = 32;
/// The longest gram that fits in two words. A longer one takes twice as long to hash.
pub(super) const TWO_WORDS: usize = 16;
/// The text is prefetched this many bytes ahead, because hardware prefetching stops at the end of
/// each page.
const AHEAD: usize = 1024;
const ONES: u64 = u64::MAX / 0xff;
/// Bits 1 and 2 of a letter distinguish the bases, in either case and with U as T. Flipping bit 2
/// gives the complement.
const CODE_BITS: u64 = 0x06 * ONES;
const COMPLEMENT_BIT: u64 = 0x04 * ONES;

/// Returns the shortest gram length at which a text rarely matches one of `count` grams of the
/// reference by chance. Shorter grams let the search skip further.
pub(super) fn rare_len(reference: &Reference, count: usize) -> usize {
    /// The length is chosen so that about one lookup in 2⁸ finds a gram by chance.
    const RARITY: f64 = 8.0;

    let (bytes, mut counts) = (reference.bytes(), [0.0f64; 256]);
    let counted = |byte: &&u8| !reference.both_strands || b"ACGTUacgtu".contains(byte);
    for &byte in bytes.iter().step_by((bytes.len() / 4096) | 1).filter(counted) {
        counts[usize::from(byte)] += 1.0;
    }
    let total = counts.iter().sum::<f64>();
    let bits = -((counts.iter().map(|count| count * count).sum::<f64>() + 1.0)
        / (total * total + 4.0))
        .log2();
    // Bases are nearly independent. In natural language or program code a letter predicts the next,
    // and so carries fewer bits.
    let bits =
        if reference.both_strands || bits <= 2.0 { bits.min(2.0) } else { (bits / 2.0).max(2.0) };
    let grams = count as f64 * if reference.both_strands { 2.0 } else { 1.0 };
    let needed = ((grams.max(1.0).log2() + RARITY) / bits).round() as usize;
    // A gram that is only one letter over two words is not worth its slower hash.
    let needed = if needed == TWO_WORDS + 1 { TWO_WORDS } else { needed };
    // A gram under 8 bytes saves nothing, and where k is large a long gram costs little.
    needed.max(8).max(reference.k / 4).min(MAX_LEN).min(reference.k)
}

#[derive(Clone, Copy)]
pub(super) struct KmerGramHasher {
    pub(super) len: usize,
    both_strands: bool,
    free_bits: u64,
}

impl KmerGramHasher {
    /// The hash ignores the `free_bits` of every byte.
    pub(super) fn new(len: usize, both_strands: bool, free_bits: u8) -> Self {
        Self { len, both_strands, free_bits: u64::from(free_bits) * ONES }
    }

    /// Fills `hashes` with the hashes of the grams at `first`, `first + stride` and so on, and
    /// calls `visit` with each.
    #[inline(always)]
    pub(super) fn hash_each(
        self,
        bytes: &[u8],
        (first, stride): (usize, usize),
        hashes: &mut [u64],
        visit: impl Fn(u64),
    ) {
        // Each kind of gram gets its own copy of the loop, whose only branch is then the bounds
        // check.
        macro_rules! each {
            ($key:ident, $len:expr) => {
                for (index, hash) in hashes.iter_mut().enumerate() {
                    let at = first + index * stride;
                    prefetch(bytes, at + AHEAD);
                    *hash = mix(self.$key(&bytes[at..at + $len]));
                    visit(*hash);
                }
            };
        }
        match (self.both_strands, self.len) {
            (true, len @ 8..=16) => each!(key_of_bases, len),
            (true, len) => each!(key_of_bases, len),
            (false, len @ 8..=16) => each!(key_of_bytes, len),
            (false, len) => each!(key_of_bytes, len),
        }
    }

    #[inline(always)]
    pub(super) fn hash(self, bytes: &[u8], at: usize) -> u64 {
        let gram = &bytes[at..at + self.len];
        mix(if self.both_strands { self.key_of_bases(gram) } else { self.key_of_bytes(gram) })
    }

    /// Returns a key that is the same for a gram and its reverse complement. The words are loaded
    /// from symmetric offsets, so the same loads serve both strands.
    #[inline(always)]
    fn key_of_bases(self, gram: &[u8]) -> u64 {
        let (len, codes) = (gram.len(), |at: usize| word(gram, at) & CODE_BITS);
        let (forward, reverse) = match len {
            ..8 => {
                let codes = short_word(gram) & CODE_BITS;
                (codes, (codes ^ COMPLEMENT_BIT).swap_bytes() >> (64 - 8 * len))
            }
            8..=16 => {
                let (a, b) = (codes(0), codes(len - 8));
                (a + 4 * b, (b + 4 * a).swap_bytes() ^ (5 * COMPLEMENT_BIT))
            }
            _ => {
                let [a, b, c, d] =
                    [codes(0) / 2, codes(8) / 2, codes(len - 16) / 2, codes(len - 8) / 2];
                (
                    a + 4 * b + 16 * c + 64 * d,
                    (d + 4 * c + 16 * b + 64 * a).swap_bytes() ^ (0xaa * ONES),
                )
            }
        };
        forward.min(reverse)
    }

    #[inline(always)]
    fn key_of_bytes(self, gram: &[u8]) -> u64 {
        let (len, word) = (gram.len(), |at: usize| word(gram, at) | self.free_bits);
        match len {
            ..8 => short_word(gram) | self.free_bits,
            8..=16 => mix(word(0)) ^ word(len - 8),
            _ => mix(mix(mix(word(0)) ^ word(8)) ^ word(len - 16)) ^ word(len - 8),
        }
    }
}

#[inline(always)]
fn word(gram: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(gram[at..at + 8].try_into().expect("eight bytes"))
}

#[inline(always)]
fn short_word(gram: &[u8]) -> u64 {
    gram.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Returns a hash of `key` that is well mixed in every bit.
#[inline(always)]
fn mix(key: u64) -> u64 {
    let product = u128::from(key ^ MIXERS[1]) * u128::from(MIXERS[0]);
    product as u64 ^ (product >> 64) as u64
}
