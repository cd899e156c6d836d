//! The search of a small text for one needle.

use std::sync::Arc;

use fearless_simd::Level;

use super::StartWord;
use super::kernel::{ANCHORS, FixedAnchors};
use crate::engine::kernel::collector::Hit;
use crate::engine::kernel::gram::{self, MAX_GRAM};
use crate::needle::{Alphabet, Needle};

/// Up to this many starts, fixed anchors are faster than a planned kernel.
const MAX_STARTS: usize = 16 << 10;
/// A needle with an anchor on every byte needs no verification, so its first match is sought this
/// far. A planned kernel would read on past that match.
const MAX_UNVERIFIED_STARTS: usize = 256 << 10;
/// At worst the needle is compared in full at every start. One that is longer than this gets fewer
/// starts, so that the worst time stays the same.
const MAX_COMPARED: usize = 256;

/// Returns the length up to which a text is small for one needle of `len` bytes.
#[inline(always)]
pub(crate) fn max_text_len(len: usize) -> usize {
    if len <= MAX_COMPARED { MAX_STARTS } else { len + MAX_STARTS * MAX_COMPARED / len }
}

/// A needle without wildcards or ambiguity codes, with its anchors. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct OneNeedle {
    anchors: FixedAnchors,
    alphabet: Alphabet,
    /// The needle in its canonical spelling is in `long` if that is set, and else begins `short`.
    /// So a searcher for a short, exact needle allocates nothing.
    short: [[u8; 8]; 2],
    long: Option<Arc<[u8]>>,
}

impl OneNeedle {
    /// `pattern` must not be empty, and `alphabet` must have no ambiguity codes.
    #[inline(always)]
    pub(crate) fn new(pattern: &[u8], alphabet: Alphabet, level: Level) -> Self {
        let is_short = pattern.len() <= MAX_GRAM && alphabet.free_bits() == 0;
        let long = (!is_short).then(|| canonical(pattern, alphabet));
        let [low, high] = gram::load(pattern, 0);
        let short = [low.to_le_bytes(), high.to_le_bytes()];
        // The anchors ignore the bits in which spellings differ, so any spelling gives them.
        let anchors = FixedAnchors::new(Needle::plain(pattern, alphabet), level);
        Self { anchors, alphabet, short, long }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.anchors.needle_len()
    }

    #[inline(always)]
    pub(crate) fn needle(&self) -> Needle<'_> {
        let short = || &self.short.as_flattened()[..self.len()];
        Needle::plain(self.long.as_deref().unwrap_or_else(short), self.alphabet)
    }

    pub(crate) fn level(&self) -> Level {
        self.anchors.level
    }

    /// Returns the length up to which a text is small.
    #[inline(always)]
    pub(crate) fn max_text_len(&self) -> usize {
        max_text_len(self.len())
    }

    /// Returns the first word of starts from `at` on that has matches, or an empty word.
    #[inline(always)]
    pub(crate) fn matches_from(&self, text: &[u8], at: usize) -> StartWord {
        self.anchors.next_matches(move || self.needle(), text, at)
    }

    /// Returns the first match, or else how many starts were searched. Those are all the starts of
    /// a small text.
    #[inline(always)]
    pub(crate) fn first(&self, text: &[u8]) -> Result<Hit, usize> {
        let limit = if self.len() <= ANCHORS { MAX_UNVERIFIED_STARTS } else { self.max_text_len() };
        let head = &text[..text.len().min(limit)];
        let searched =
            || if head.len() < text.len() { head.len() + 1 - self.len() } else { text.len() };
        self.next(head, &mut StartWord::default()).ok_or_else(searched)
    }

    /// Returns the next match in `word`, and searches on if it is empty.
    #[inline(always)]
    pub(crate) fn next(&self, text: &[u8], word: &mut StartWord) -> Option<Hit> {
        if word.is_empty() {
            *word = self.matches_from(text, word.end());
        }
        Some(Hit::exact(word.pop()?, 0, self.len()))
    }

    #[inline]
    pub(crate) fn count(&self, text: &[u8]) -> u64 {
        let (mut word, mut count) = (self.matches_from(text, 0), 0);
        while !word.is_empty() {
            count += u64::from(word.bits.count_ones());
            word = self.matches_from(text, word.end());
        }
        count
    }
}

fn canonical(pattern: &[u8], alphabet: Alphabet) -> Arc<[u8]> {
    match alphabet.free_bits() {
        0 => pattern.into(),
        _ => pattern.iter().map(|&byte| alphabet.canonical(byte)).collect(),
    }
}
