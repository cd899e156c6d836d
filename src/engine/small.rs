//! Exact search of a small text, with no plan, no allocation and no state but the caller's.
//!
//! A [`Matcher`](super::matcher::Matcher) adapts to its text and collects hits in batches, which
//! costs more than searching a line does. Here candidates are found one word of starts at a time,
//! and verified as the caller asks for them. There is no fallback for repetitive text: the limit on
//! the text's length bounds the time instead.

use std::sync::Arc;

use fearless_simd::Level;

use super::InstructionSet;
use super::anchors::fixed::FixedAnchors;
use super::kernel::collector::Hit;
use super::kernel::sweep::{WORD_STARTS, set_bits};
use super::teddy::{self, Teddy};
use crate::needle::{Alphabet, Needle, Needles};

/// Up to this many bytes, one needle is found sooner by fixed anchors than by a planned kernel.
const MAX_TEXT_FOR_ONE: usize = 16 << 10;
/// Up to this many bytes, a short list is found sooner a word at a time than in sweeps.
const MAX_TEXT_FOR_LIST: usize = 1 << 10;
/// At worst every start is verified against every needle. Needles with more bytes than this in all
/// get a shorter limit on the text, so that the worst time stays the same.
const MAX_COMPARED: usize = 256;

/// Returns the length up to which a text is small for one needle of `needle_len` bytes.
pub(super) fn max_text_len_for_one(needle_len: usize) -> usize {
    needle_len + MAX_TEXT_FOR_ONE * MAX_COMPARED / needle_len.max(MAX_COMPARED)
}

pub(crate) struct SmallSearch {
    method: SmallMethod,
    /// The length up to which a text is small.
    pub(crate) max_text_len: usize,
    pub(crate) longest: usize,
}

enum SmallMethod {
    One(OneNeedle),
    List(Box<Teddy>),
}

struct OneNeedle {
    anchors: FixedAnchors,
    /// The needle in its canonical spelling.
    bytes: Box<[u8]>,
    alphabet: Alphabet,
}

/// How far the search of one text has come.
#[derive(Debug, Default)]
pub(crate) struct SmallProgress {
    /// The first start that has not been filtered.
    unfiltered: usize,
    /// A bit for each candidate that is left in the word of starts before `unfiltered`.
    candidates: u64,
    /// The latest start that has matches, and a bit for each that has not been taken.
    start: usize,
    matching: u64,
}

impl SmallSearch {
    /// `pattern` must not be empty, and `alphabet` must have no ambiguity codes.
    #[inline]
    pub(crate) fn for_one(pattern: &[u8], alphabet: Alphabet, level: Level) -> Self {
        let bytes: Box<[u8]> = pattern.iter().map(|&byte| alphabet.canonical(byte)).collect();
        let anchors = FixedAnchors::new(Needle::plain(&bytes, alphabet), level);
        Self {
            method: SmallMethod::One(OneNeedle { anchors, bytes, alphabet }),
            max_text_len: max_text_len_for_one(pattern.len()),
            longest: pattern.len(),
        }
    }

    /// Returns `None` if no method here suits these needles.
    pub(crate) fn new(needles: &Arc<Needles>, level: Level) -> Option<Self> {
        let ids = 0..needles.count();
        if ids.len() == 1 && !needles.get(0).is_degenerate() {
            return Some(Self::for_one(needles.get(0).bytes, needles.alphabet, level));
        }
        let suits_teddy = (1..=teddy::MAX_NEEDLES).contains(&ids.len())
            && InstructionSet::of(level).has_shuffle();
        suits_teddy.then(|| Self {
            method: SmallMethod::List(Box::new(Teddy::new(needles, ids.collect(), level))),
            max_text_len: MAX_TEXT_FOR_LIST,
            longest: needles.longest(),
        })
    }

    /// Returns the needle in its canonical spelling, if there is only one and it is not degenerate.
    pub(crate) fn only_needle(&self) -> Option<&[u8]> {
        match &self.method {
            SmallMethod::One(one) => Some(&one.bytes),
            SmallMethod::List(_) => None,
        }
    }

    /// Returns whether a match is left, and moves `progress` to the next start that has one.
    #[inline(always)]
    pub(crate) fn has_next(&self, text: &[u8], progress: &mut SmallProgress) -> bool {
        while progress.matching == 0 {
            if progress.candidates == 0 && !self.filter_next_word(text, progress) {
                return false;
            }
            let bit = progress.candidates.trailing_zeros() as usize;
            progress.candidates &= progress.candidates - 1;
            progress.start = progress.unfiltered - WORD_STARTS + bit;
            progress.matching = self.matching_at(text, progress.start);
        }
        true
    }

    /// Returns the next match, in the order of starts and then of needles.
    #[inline(always)]
    pub(crate) fn next(&self, text: &[u8], progress: &mut SmallProgress) -> Option<Hit> {
        self.has_next(text, progress).then(|| {
            let hit = self.hit(progress.start, progress.matching.trailing_zeros() as usize);
            progress.matching &= progress.matching - 1;
            hit
        })
    }

    /// Returns the longest match at the next start that has any, preferring the first needle, and
    /// skips the matches that it overlaps.
    #[inline(always)]
    pub(crate) fn next_longest(&self, text: &[u8], progress: &mut SmallProgress) -> Option<Hit> {
        let mut best = self.next(text, progress)?;
        for other in set_bits(progress.matching).map(|member| self.hit(best.start, member)) {
            if other.len > best.len {
                best.len = other.len;
                best.needle = other.needle;
            }
        }
        progress.skip_to(best.start + best.len as usize);
        Some(best)
    }

    pub(crate) fn count(&self, text: &[u8]) -> u64 {
        let is_exact = matches!(&self.method, SmallMethod::One(one) if one.anchors.cover_needle());
        let (mut progress, mut count) = (SmallProgress::default(), 0);
        while self.filter_next_word(text, &mut progress) {
            let first = progress.unfiltered - WORD_STARTS;
            let matches_at = |bit| self.matching_at(text, first + bit).count_ones();
            count += u64::from(if is_exact {
                progress.candidates.count_ones()
            } else {
                set_bits(progress.candidates).map(matches_at).sum()
            });
        }
        count
    }

    /// Moves `progress` to the next word of starts that has candidates. Returns false if none has.
    #[inline(always)]
    fn filter_next_word(&self, text: &[u8], progress: &mut SmallProgress) -> bool {
        if progress.unfiltered >= text.len() {
            return false;
        }
        let (first, candidates) = match &self.method {
            SmallMethod::One(one) => one.anchors.next_word(text, progress.unfiltered),
            SmallMethod::List(teddy) => {
                teddy.first_filter.next_word(text, progress.unfiltered, text.len())
            }
        };
        progress.candidates = candidates;
        progress.unfiltered = if candidates == 0 { text.len() } else { first + WORD_STARTS };
        candidates != 0
    }

    /// Returns a bit for each needle that matches at a candidate.
    #[inline(always)]
    fn matching_at(&self, text: &[u8], start: usize) -> u64 {
        match &self.method {
            SmallMethod::One(OneNeedle { anchors, bytes, alphabet }) => u64::from(
                anchors.cover_needle() || Needle::plain(bytes, *alphabet).is_at(text, start),
            ),
            SmallMethod::List(teddy) => {
                teddy.matching_at(text, start, |needle| needle.is_at(text, start))
            }
        }
    }

    #[inline(always)]
    fn hit(&self, start: usize, member: usize) -> Hit {
        let (needle, len) = match &self.method {
            SmallMethod::One(_) => (0, self.longest),
            SmallMethod::List(teddy) => teddy.id_and_len(member),
        };
        Hit::exact(start, needle, len)
    }
}

impl SmallProgress {
    /// Skips the matches that start before `start`.
    #[inline(always)]
    pub(crate) fn skip_to(&mut self, start: usize) {
        if self.start < start {
            self.matching = 0;
        }
        match self.unfiltered.saturating_sub(start) {
            0 => (self.unfiltered, self.candidates) = (start, 0),
            kept @ ..WORD_STARTS => self.candidates &= u64::MAX << (WORD_STARTS - kept),
            _ => {}
        }
    }
}
