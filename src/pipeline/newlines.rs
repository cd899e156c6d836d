//! Finds and counts line terminators.

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use crate::engine::dispatch;

const WORD: usize = 64;
/// How far ahead newlines are marked. A call for each short stretch would cost more than the counting.
const BATCH: usize = 64;

/// The first terminator in `text`. Most lines are so short that calling `memchr` would take longer than looking.
#[inline(always)]
pub fn first(terminator: u8, text: &[u8]) -> Option<usize> {
    match text.first_chunk().map_or(0, |near| in_word(terminator, near)) {
        0 => memchr::memchr(terminator, text),
        bits => Some(bits.trailing_zeros() as usize),
    }
}

/// The last, in the same way.
#[inline(always)]
pub fn last(terminator: u8, text: &[u8]) -> Option<usize> {
    match text.last_chunk().map_or(0, |near| in_word(terminator, near)) {
        0 => memchr::memrchr(terminator, text),
        bits => Some(text.len() - 1 - bits.leading_zeros() as usize),
    }
}

/// A bit for each terminator. It uses only the instructions that every processor has, so that it can be inlined.
#[inline(always)]
fn in_word(terminator: u8, bytes: &[u8; WORD]) -> u64 {
    fearless_simd::dispatch!(Level::baseline(), simd => bits_of(simd, terminator, bytes))
}

#[inline(always)]
fn bits_of<S: Simd>(simd: S, terminator: u8, bytes: &[u8; WORD]) -> u64 {
    u8x64::from_slice(simd, bytes).simd_eq(u8x64::splat(simd, terminator)).to_bitmask()
}

/// Counts from one place in a text to the next.
pub struct Newlines<'t> {
    /// From the first place on. None if the count is not wanted.
    text: Option<&'t [u8]>,
    from: usize,
    terminator: u8,
    level: Level,
    /// How many words of the text have been marked.
    marked: usize,
    total: usize,
    /// For the latest batch of words: the newlines before each, and a bit for each in it.
    words: Vec<(usize, u64)>,
}

impl<'t> Newlines<'t> {
    /// Without a `terminator` nothing is counted.
    pub fn new(terminator: Option<u8>, level: Level, text: &'t [u8], from: usize) -> Self {
        let text = terminator.map(|_| &text[from..]);
        let terminator = terminator.unwrap_or_default();
        Self { text, from, terminator, level, marked: 0, total: 0, words: Vec::new() }
    }

    /// How many lie between the first place and `at`, which must not go back.
    #[inline]
    pub fn before(&mut self, at: usize) -> usize {
        let Some(text) = self.text else { return 0 };
        let (word, bit) = ((at - self.from) / WORD, (at - self.from) % WORD);
        while word >= self.marked {
            self.mark_batch(text);
        }
        let (earlier, bits) = self.words[word % BATCH];
        earlier + (bits & ((1 << bit) - 1)).count_ones() as usize
    }

    #[inline(never)]
    fn mark_batch(&mut self, text: &[u8]) {
        let (whole, rest) = text[self.marked * WORD..].as_chunks::<WORD>();
        let (whole, mut last) = (&whole[..whole.len().min(BATCH)], [!self.terminator; WORD]);
        self.words.resize(BATCH, (0, 0));
        self.total = dispatch!(self.level, simd => mark(simd, self.terminator, whole, self.total, &mut self.words));
        if whole.len() < BATCH {
            last[..rest.len()].copy_from_slice(rest);
            dispatch!(self.level, simd => mark(simd, self.terminator, &[last], self.total, &mut self.words[whole.len()..]));
        }
        self.marked += BATCH;
    }
}

#[inline(always)]
fn mark<S: Simd>(simd: S, terminator: u8, text: &[[u8; WORD]], mut total: usize, words: &mut [(usize, u64)]) -> usize {
    for (bytes, word) in text.iter().zip(words) {
        let bits = bits_of(simd, terminator, bytes);
        *word = (total, bits);
        total += bits.count_ones() as usize;
    }
    total
}
