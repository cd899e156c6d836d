//! Finds and counts line terminators.

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use crate::engine::dispatch;

/// The bytes whose terminators fit one bit mask.
const WORD: usize = 64;
/// How many words are scanned at a time. A call into vector code for each line would cost more than
/// the counting.
const BATCH: usize = 64;

/// Finds the first terminator in `text`. Most lines are so short that a call to `memchr` would take
/// longer than the search, so the first word is looked at inline.
#[inline(always)]
pub fn first(terminator: u8, text: &[u8]) -> Option<usize> {
    match text.first_chunk().map_or(0, |near| in_word(terminator, near)) {
        0 => memchr::memchr(terminator, text),
        bits => Some(bits.trailing_zeros() as usize),
    }
}

/// Finds the last terminator in `text`, in the same way as [`first`].
#[inline(always)]
pub fn last(terminator: u8, text: &[u8]) -> Option<usize> {
    match text.last_chunk().map_or(0, |near| in_word(terminator, near)) {
        0 => memchr::memrchr(terminator, text),
        bits => Some(text.len() - 1 - bits.leading_zeros() as usize),
    }
}

/// Returns a bit for each terminator. It uses only the instructions that every processor has, so
/// that it can be inlined.
#[inline(always)]
fn in_word(terminator: u8, bytes: &[u8; WORD]) -> u64 {
    fearless_simd::dispatch!(Level::baseline(), simd => bits_of(simd, terminator, bytes))
}

#[inline(always)]
fn bits_of<S: Simd>(simd: S, terminator: u8, bytes: &[u8; WORD]) -> u64 {
    u8x64::from_slice(simd, bytes).simd_eq(u8x64::splat(simd, terminator)).to_bitmask()
}

/// Counts the terminators between a fixed first offset in a text and a series of later ones.
pub struct NewlineCounter<'t> {
    /// The text from the first offset on. None if the count is not wanted.
    text: Option<&'t [u8]>,
    from: usize,
    terminator: u8,
    level: Level,
    /// How many words of the text have been scanned.
    scanned: usize,
    /// How many terminators those words hold.
    total: usize,
    /// For each word of the latest batch: the count of terminators before it, and a bit for each
    /// terminator in it.
    words: Vec<(usize, u64)>,
}

impl<'t> NewlineCounter<'t> {
    /// Without a `terminator` nothing is counted.
    pub fn new(terminator: Option<u8>, level: Level, text: &'t [u8], from: usize) -> Self {
        let text = terminator.map(|_| &text[from..]);
        let terminator = terminator.unwrap_or_default();
        Self { text, from, terminator, level, scanned: 0, total: 0, words: Vec::new() }
    }

    /// Counts the terminators from the first offset up to `at`, which must not be less than in the
    /// last call.
    #[inline]
    pub fn before(&mut self, at: usize) -> usize {
        let Some(text) = self.text else { return 0 };
        let (word, bit) = ((at - self.from) / WORD, (at - self.from) % WORD);
        while word >= self.scanned {
            self.scan_batch(text);
        }
        let (earlier, bits) = self.words[word % BATCH];
        earlier + (bits & ((1 << bit) - 1)).count_ones() as usize
    }

    #[inline(never)]
    fn scan_batch(&mut self, text: &[u8]) {
        let (whole, rest) = text[self.scanned * WORD..].as_chunks::<WORD>();
        let (whole, mut last) = (&whole[..whole.len().min(BATCH)], [!self.terminator; WORD]);
        self.words.resize(BATCH, (0, 0));
        self.total = dispatch!(self.level, simd => {
            scan(simd, self.terminator, whole, self.total, &mut self.words)
        });
        if whole.len() < BATCH {
            last[..rest.len()].copy_from_slice(rest);
            dispatch!(self.level, simd => {
                scan(simd, self.terminator, &[last], self.total, &mut self.words[whole.len()..])
            });
        }
        self.scanned += BATCH;
    }
}

#[inline(always)]
fn scan<S: Simd>(
    simd: S,
    terminator: u8,
    text: &[[u8; WORD]],
    mut total: usize,
    words: &mut [(usize, u64)],
) -> usize {
    for (bytes, word) in text.iter().zip(words) {
        let bits = bits_of(simd, terminator, bytes);
        *word = (total, bits);
        total += bits.count_ones() as usize;
    }
    total
}
