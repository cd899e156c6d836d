//! The search of a small text for a short list.

use std::sync::Arc;

use fearless_simd::Level;

use super::StartWord;
use super::kernel::FixedAnchors;
use crate::engine::InstructionSet;
use crate::engine::kernel::collector::Hit;
use crate::engine::kernel::sweep::set_bits;
use crate::engine::teddy::{self, Teddy};
use crate::needle::Needles;

/// Up to this many starts, Teddy is faster a word at a time than in a scanner's sweeps, if it
/// has few anchors. If not, the limit is an eighth of this.
const MAX_STARTS: usize = 8 << 10;
/// At worst every needle is compared in full at every start. A list with more bytes than this gets
/// fewer starts, so that the worst time stays the same.
const MAX_COMPARED: usize = 2 << 10;

/// Teddy's tables for all of a search's needles. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct FewNeedles {
    teddy: Arc<Teddy>,
    /// The length up to which a text is small.
    pub(crate) max_text_len: usize,
}

/// How far the search of one text has come.
#[derive(Default)]
pub(crate) struct ListProgress {
    candidates: StartWord,
    /// The latest start that has matches, and a bit for each needle that has not been reported
    /// there.
    start: usize,
    matching: u64,
}

impl FewNeedles {
    /// Whether [`Self::new`] can search for these needles.
    pub(crate) fn suits(needles: &Needles, level: Level) -> bool {
        (1..=teddy::MAX_NEEDLES).contains(&(needles.count() as usize))
            && InstructionSet::of(level).has_shuffle()
    }

    pub(crate) fn new(needles: &Arc<Needles>, level: Level) -> Self {
        let ids = 0..needles.count();
        let total_len = ids.clone().map(|id| needles.len_of(id)).sum::<usize>();
        let teddy = Teddy::new(needles, ids.collect(), level);
        let starts = if teddy.first_filter.is_unrolled { MAX_STARTS } else { MAX_STARTS / 8 };
        let starts = starts.min(MAX_STARTS * MAX_COMPARED / total_len);
        Self { max_text_len: teddy.shortest + starts, teddy: Arc::new(teddy) }
    }

    /// Searches up to the first start that has a match. Returns `None` if there is none.
    #[inline(always)]
    pub(crate) fn begin(&self, text: &[u8]) -> Option<ListProgress> {
        let mut progress = ListProgress::default();
        self.advance(text, &mut progress)?;
        Some(progress)
    }

    /// Moves on to the next start that has a match, unless the current one has a match left.
    #[inline(always)]
    fn advance(&self, text: &[u8], progress: &mut ListProgress) -> Option<()> {
        while progress.matching == 0 {
            if progress.candidates.is_empty() {
                progress.candidates = self.candidates_from(text, progress.candidates.end());
            }
            progress.start = progress.candidates.pop()?;
            progress.matching = self.teddy.matching_at(text, progress.start);
        }
        Some(())
    }

    /// Returns the next match, in the order of starts and then of needles.
    #[inline(always)]
    pub(crate) fn next(&self, text: &[u8], progress: &mut ListProgress) -> Option<Hit> {
        self.advance(text, progress)?;
        let hit = self.hit(progress.start, progress.matching.trailing_zeros() as usize);
        progress.matching &= progress.matching - 1;
        Some(hit)
    }

    /// Returns the longest match at the next start that has any, preferring the first needle, and
    /// skips the matches that it overlaps.
    #[inline(always)]
    pub(crate) fn next_longest(&self, text: &[u8], progress: &mut ListProgress) -> Option<Hit> {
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

    /// Returns the first match, or else how many starts were searched. Those are all the starts of
    /// a small text.
    #[inline(always)]
    pub(crate) fn first(&self, text: &[u8]) -> Result<Hit, usize> {
        let end = (text.len().min(self.max_text_len) + 1).saturating_sub(self.teddy.shortest);
        match self.teddy.first_match(text, end) {
            (_, 0) => Err(if text.len() <= self.max_text_len { text.len() } else { end }),
            (start, matching) => Ok(self.hit(start, matching.trailing_zeros() as usize)),
        }
    }

    pub(crate) fn count(&self, text: &[u8]) -> u64 {
        let (mut candidates, mut count) = (self.candidates_from(text, 0), 0);
        while !candidates.is_empty() {
            for start in candidates.starts() {
                count += u64::from(self.teddy.matching_at(text, start).count_ones());
            }
            candidates = self.candidates_from(text, candidates.end());
        }
        count
    }

    #[inline(always)]
    fn candidates_from(&self, text: &[u8], at: usize) -> StartWord {
        let end = (text.len() + 1).saturating_sub(self.teddy.shortest);
        if at >= end {
            return StartWord::empty_before(at);
        }
        let (first, bits) = self.teddy.first_filter.next_word(text, at, end);
        StartWord::new(first, bits)
    }

    #[inline(always)]
    fn hit(&self, start: usize, member: usize) -> Hit {
        let (needle, len) = self.teddy.id_and_len(member);
        Hit::exact(start, needle, len)
    }
}

impl ListProgress {
    /// Skips the matches that start before `start`.
    #[inline(always)]
    pub(crate) fn skip_to(&mut self, start: usize) {
        if self.start < start {
            self.matching = 0;
        }
        self.candidates.skip_to(start);
    }
}

/// Lists all matches in order, with a pass for each needle. That needs no table, and so suits a
/// list that is used for one small text. No needle may have ambiguity codes.
pub(crate) fn list_without_tables(needles: &Needles, level: Level, text: &[u8]) -> Vec<Hit> {
    let mut hits = Vec::new();
    for needle in (0..needles.count()).map(|id| needles.get(id)).filter(|it| it.len() <= text.len())
    {
        let anchors = FixedAnchors::new(needle, level);
        let mut word = anchors.next_matches(|| needle, text, 0);
        while !word.is_empty() {
            hits.extend(word.starts().map(|start| Hit::exact(start, needle.id, needle.len())));
            word = anchors.next_matches(|| needle, text, word.end());
        }
    }
    // The stable sort merges sorted runs in linear time.
    hits.sort();
    hits
}

/// Does the same as [`list_without_tables`] for only the first match. Each needle's pass ends where
/// an earlier needle matched.
pub(crate) fn first_without_tables(needles: &Needles, level: Level, text: &[u8]) -> Option<Hit> {
    let mut first: Option<Hit> = None;
    for needle in (0..needles.count()).map(|id| needles.get(id)) {
        let end = first.map_or(text.len(), |it| text.len().min(it.start + needle.len() - 1));
        if needle.len() <= end
            && let Some(start) =
                FixedAnchors::new(needle, level).next_matches(|| needle, &text[..end], 0).pop()
        {
            first = Some(Hit::exact(start, needle.id, needle.len()));
        }
    }
    first
}
