//! Exact search of a small text, with no plan, no allocation and no state but the caller's.
//!
//! A [`Matcher`](super::matcher::Matcher) adapts to its text and collects hits in batches, which
//! costs more than searching a line does. Here the text is filtered one word of starts at a time, as
//! the caller asks for matches. There is no fallback for repetitive text: the limit on the text's
//! length bounds the time instead.

mod one;

use std::sync::Arc;

use fearless_simd::Level;

pub(super) use self::one::FixedAnchors;
use super::InstructionSet;
use super::kernel::collector::Hit;
use super::kernel::sweep::{WORD_STARTS, set_bits};
use super::teddy::{self, Teddy};
use crate::needle::{Alphabet, Needle, Needles};

/// Up to this many starts, one needle is found sooner by fixed anchors than by a planned kernel.
const MAX_STARTS_FOR_ONE: usize = 16 << 10;
/// Up to this many starts, a short list is found sooner a word at a time than in sweeps.
const MAX_STARTS_FOR_LIST: usize = 2 << 10;
/// At worst a needle is compared in full at every start. One that is longer than this gets fewer
/// starts, so that the worst time stays the same.
const MAX_COMPARED: usize = 256;
/// A needle of up to this many bytes is stored in place, so that a searcher for it allocates nothing.
const MAX_INLINE_LEN: usize = 30;

/// Returns the length up to which a text is small for one needle of `len` bytes.
#[inline]
pub(super) fn max_text_len_for_one(len: usize) -> usize {
    if len <= MAX_COMPARED {
        return len + MAX_STARTS_FOR_ONE;
    }
    len + MAX_STARTS_FOR_ONE * MAX_COMPARED / len
}

/// A search that needs no scanner. It is cheap to clone.
#[derive(Clone)]
pub(crate) enum SmallSearch {
    One(OneNeedle),
    List(Arc<Teddy>),
}

/// A needle without wildcards or ambiguity codes, with its anchors.
#[derive(Clone)]
pub(crate) struct OneNeedle {
    anchors: FixedAnchors,
    bytes: NeedleBytes,
    alphabet: Alphabet,
}

#[derive(Clone)]
enum NeedleBytes {
    Inline([u8; MAX_INLINE_LEN], u8),
    Shared(Arc<[u8]>),
}

impl NeedleBytes {
    #[inline(always)]
    fn get(&self) -> &[u8] {
        match self {
            Self::Inline(bytes, len) => &bytes[..usize::from(*len).min(MAX_INLINE_LEN)],
            Self::Shared(bytes) => bytes,
        }
    }
}

/// How far the search of one text has come.
#[derive(Default)]
pub(crate) struct SmallProgress {
    /// The first start that has not been filtered.
    unfiltered: usize,
    /// A bit for each candidate that is left in the word of starts before `unfiltered`.
    candidates: u64,
    /// The latest start that has matches, and a bit for each needle that has not been reported there.
    start: usize,
    matching: u64,
}

impl OneNeedle {
    /// `pattern` must not be empty, and `alphabet` must have no ambiguity codes.
    #[inline]
    pub(crate) fn new(pattern: &[u8], alphabet: Alphabet, level: Level) -> Self {
        let canonical = pattern.iter().map(|&byte| alphabet.canonical(byte));
        let bytes = if pattern.len() <= MAX_INLINE_LEN {
            let mut bytes = [0; _];
            bytes.iter_mut().zip(canonical).for_each(|(stored, byte)| *stored = byte);
            NeedleBytes::Inline(bytes, pattern.len() as u8)
        } else {
            NeedleBytes::Shared(canonical.collect())
        };
        let anchors = FixedAnchors::new(Needle::plain(bytes.get(), alphabet), level);
        Self { anchors, bytes, alphabet }
    }

    #[inline(always)]
    pub(crate) fn needle(&self) -> Needle<'_> {
        Needle::plain(self.bytes.get(), self.alphabet)
    }

    pub(crate) fn level(&self) -> Level {
        self.anchors.level
    }
}

impl SmallSearch {
    /// Whether [`Self::new`] can search for these needles.
    pub(crate) fn suits(needles: &Needles, level: Level) -> bool {
        let count = needles.count() as usize;
        (count == 1 && !needles.get(0).is_degenerate())
            || ((1..=teddy::MAX_NEEDLES).contains(&count)
                && InstructionSet::of(level).has_shuffle())
    }

    pub(crate) fn new(needles: &Arc<Needles>, level: Level) -> Self {
        if needles.count() == 1 && !needles.get(0).is_degenerate() {
            return Self::One(OneNeedle::new(needles.get(0).bytes, needles.alphabet, level));
        }
        Self::List(Arc::new(Teddy::new(needles, (0..needles.count()).collect(), level)))
    }

    #[inline(always)]
    pub(crate) fn longest(&self) -> usize {
        match self {
            Self::One(one) => one.needle().len(),
            Self::List(teddy) => teddy.longest,
        }
    }

    /// Returns the length up to which a text is small.
    #[inline(always)]
    pub(crate) fn max_text_len(&self) -> usize {
        match self {
            Self::One(one) => max_text_len_for_one(one.needle().len()),
            Self::List(teddy) => MAX_STARTS_FOR_LIST + teddy.shortest,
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
        if !self.has_next(text, progress) {
            return None;
        }
        let hit = self.hit(progress.start, progress.matching.trailing_zeros() as usize);
        progress.matching &= progress.matching - 1;
        Some(hit)
    }

    /// Returns the longest match at the next start that has any, preferring the first needle, and
    /// skips the matches that it overlaps.
    #[inline(always)]
    pub(crate) fn next_longest(&self, text: &[u8], progress: &mut SmallProgress) -> Option<Hit> {
        let mut best = self.next(text, progress)?;
        for member in set_bits(progress.matching) {
            let other = self.hit(best.start, member);
            if other.len > best.len {
                best = other;
            }
        }
        progress.skip_to(best.start + best.len as usize);
        Some(best)
    }

    #[inline]
    pub(crate) fn count(&self, text: &[u8]) -> u64 {
        let (mut progress, mut count) = (SmallProgress::default(), 0);
        while self.filter_next_word(text, &mut progress) {
            let first = progress.unfiltered - WORD_STARTS;
            let matches_at = |bit| self.matching_at(text, first + bit).count_ones();
            count += u64::from(match self {
                Self::One(_) => progress.candidates.count_ones(),
                Self::List(_) => set_bits(progress.candidates).map(matches_at).sum(),
            });
        }
        count
    }

    /// Moves `progress` to the next word of starts that has candidates. Returns false if none has.
    #[inline(always)]
    fn filter_next_word(&self, text: &[u8], progress: &mut SmallProgress) -> bool {
        let at = progress.unfiltered;
        let (first, candidates) = match self {
            Self::One(one) => one.anchors.next_word(&one.needle(), text, at),
            Self::List(teddy) => {
                let end = (text.len() + 1).saturating_sub(teddy.shortest);
                if at < end { teddy.first_filter.next_word(text, at, end) } else { (at, 0) }
            }
        };
        progress.candidates = candidates;
        progress.unfiltered = if candidates == 0 { usize::MAX } else { first + WORD_STARTS };
        candidates != 0
    }

    /// Returns a bit for each needle that matches at a candidate. The kernel for one needle has
    /// already verified its candidates.
    #[inline(always)]
    fn matching_at(&self, text: &[u8], start: usize) -> u64 {
        match self {
            Self::One(_) => 1,
            Self::List(teddy) => teddy.matching_at(text, start, |needle| needle.is_at(text, start)),
        }
    }

    #[inline(always)]
    fn hit(&self, start: usize, member: usize) -> Hit {
        let (needle, len) = match self {
            Self::One(one) => (0, one.needle().len()),
            Self::List(teddy) => teddy.id_and_len(member),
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

/// Lists all matches in order, with a pass for each needle. That needs no table, and so suits a
/// list that is used for one small text. No needle may have ambiguity codes.
pub(crate) fn list_without_tables(needles: &Needles, level: Level, text: &[u8]) -> Vec<Hit> {
    let mut hits = Vec::new();
    for needle in (0..needles.count()).map(|id| needles.get(id)).filter(|it| it.len() <= text.len())
    {
        let (anchors, mut at) = (FixedAnchors::new(needle, level), 0);
        while let (first, matches @ 1..) = anchors.next_word(&needle, text, at) {
            hits.extend(
                set_bits(matches).map(|it| Hit::exact(first + it, needle.id, needle.len())),
            );
            at = first + WORD_STARTS;
        }
    }
    // The stable sort merges sorted runs in linear time.
    hits.sort();
    hits
}
