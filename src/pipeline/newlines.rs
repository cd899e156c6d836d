//! Finds and counts line terminators.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::finder::Window;
use super::view::View;
use crate::engine::dispatch;
use crate::input::Encoding;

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

/// The newlines of a window, which in UTF-16 are whole units.
#[derive(Clone, Copy)]
pub struct LineEnds<'t> {
    text: &'t [u8],
    /// Set for UTF-16: a newline's bytes, and whether units start at odd indexes.
    wide: Option<([u8; 2], bool)>,
}

impl<'t> LineEnds<'t> {
    pub fn new(view: Option<&View>, Window { text, position, .. }: Window<'t>) -> Self {
        let unit = |encoding| if encoding == Encoding::UTF_16LE { *b"\n\0" } else { *b"\0\n" };
        let wide = if let Some(&View::Utf16(encoding)) = view { Some(unit(encoding)) } else { None };
        Self { text, wide: wide.map(|unit| (unit, position.unwrap_or(0) % 2 == 1)) }
    }

    /// Those that start in `range`.
    pub fn within(self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> + 't {
        let shift = usize::from(self.wide.is_some_and(|(unit, _)| unit[0] == 0));
        let from = self.text.len().min(range.start + shift);
        let found = memchr::memchr_iter(b'\n', &self.text[from..self.text.len().min(range.end + shift)]);
        found.map(move |at| from + at - shift).filter_map(move |start| match self.wide {
            Some((unit, is_odd)) => {
                ((start % 2 == 1) == is_odd && self.text[start..].starts_with(&unit)).then_some(start..start + 2)
            }
            None => Some(start..start + 1),
        })
    }

    /// Where the line that holds `at` starts, as far as the window shows.
    pub fn line_start(self, at: usize) -> usize {
        // The window may begin in the middle of a unit.
        let first = at.min(self.wide.is_some_and(|(_, is_odd)| is_odd).into());
        self.within(0..at).rfind(|end| end.end <= at).map_or(first, |end| end.end)
    }

    /// The line that holds `at`, without its newline.
    pub fn line(self, at: usize) -> Range<usize> {
        self.line_start(at)..self.within(at..self.text.len()).next().map_or(self.text.len(), |end| end.start)
    }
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
