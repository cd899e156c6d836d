//! A scanner holds the mutable state of a search, so that threads can share one searcher.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;
use std::sync::Arc;

use super::cursor::{Cursor, Verdict};
use super::found::{Match, Strand};
use super::sets::CompiledSets;
#[cfg(feature = "files")]
use crate::engine::Bounds;
use crate::engine::Kernel;

/// What a [`Scanner`] or a search of files has done so far. This is meant for diagnosis, and its
/// figures and names may change with the implementation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The names of the engines that ran.
    pub engines: Vec<&'static str>,
    /// How many candidate positions were compared with a pattern in full.
    pub verifications: u64,
    /// How many bytes of files were searched. A scanner does not count them.
    pub bytes: u64,
}

#[cfg(feature = "files")]
impl Stats {
    pub(crate) fn add(&mut self, other: &Self) {
        self.engines.extend(&other.engines);
        self.engines.sort_unstable();
        self.engines.dedup();
        self.verifications += other.verifications;
        self.bytes += other.bytes;
    }
}

/// One thread's working state. It keeps its buffers, and what it has learnt about the text, from
/// call to call.
///
/// A long input can be cut anywhere. Search each piece for the matches that start in it, and let
/// the scanner see [`max_match_len`](crate::Searcher::max_match_len) − 1 bytes past the piece, plus
/// another [`context_len`](crate::Searcher::context_len) bytes on each side.
///
/// ```
/// let mut scanner = wfrgrep::Searcher::new("aa")?.scanner();
/// assert_eq!(scanner.count_in(b"aaaaa", 0..2) + scanner.count_in(b"aaaaa", 2..5), 4);
/// # Ok::<(), wfrgrep::Error>(())
/// ```
pub struct Scanner {
    compiled: Arc<CompiledSets>,
    pub(super) cursor: Cursor,
    /// A separate search of each strand, made when non-overlapping matches are first wanted on both
    /// strands.
    strands: Option<Box<[StrandSearch; 2]>>,
}

/// A strand's cursor, and its next match, which is held back while the other strand has earlier
/// ones.
type StrandSearch = (Cursor, Option<Match>);

impl Scanner {
    pub(super) fn new(compiled: Arc<CompiledSets>) -> Self {
        Self { cursor: compiled.cursor(None), compiled, strands: None }
    }

    /// The matches in `text` whose start lies in `starts`, in the order of
    /// [`find_iter`](crate::Searcher::find_iter). `starts` may reach past the text.
    pub fn find_in<'a>(&'a mut self, text: &'a [u8], starts: Range<usize>) -> FindIn<'a> {
        self.cursor.reset(text, starts);
        FindIn { cursor: &mut self.cursor, text }
    }

    /// How many matches [`find_in`](Self::find_in) would give.
    pub fn count_in(&mut self, text: &[u8], starts: Range<usize>) -> u64 {
        self.cursor.batch.start_counting();
        self.cursor.count(text, starts);
        self.cursor.batch.count
    }

    /// Yields each pattern that has matches, with their number. A pattern can come more than once,
    /// and its counts add up.
    #[cfg(feature = "files")]
    pub(crate) fn count_each_in(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
    ) -> impl Iterator<Item = (usize, u64)> {
        self.cursor.batch.start_counting_each();
        self.cursor.count(text, starts);
        let shift = u8::from(self.compiled.options().both_strands);
        self.cursor
            .batch
            .drain_counts()
            .map(move |(needle, count)| (needle as usize >> shift, count))
    }

    /// Returns the limits on where matches may lie, which apply to all later searches. Searches
    /// with edits or gaps obey them.
    #[cfg(feature = "files")]
    pub(crate) fn bounds(&mut self) -> &mut Bounds {
        &mut self.cursor.batch.bounds
    }

    /// Returns the diagnosis to which a search for PCR products adds.
    #[cfg(feature = "files")]
    pub(crate) fn diagnosis(&mut self) -> &mut Option<Box<crate::engine::gaps::WindowDiagnosis>> {
        &mut self.cursor.batch.diagnosis
    }

    /// Says that each later search will be stopped after a few matches, so that it lists no more
    /// than a few in advance.
    #[cfg(feature = "files")]
    pub(crate) fn expect_few(&mut self, yes: bool) {
        self.cursor.wants_few = yes;
    }

    /// Lets matches lie anywhere again. The strands' cursors need no clearing, as each search
    /// copies the bounds to them.
    #[cfg(feature = "files")]
    #[inline]
    pub(super) fn clear_bounds(&mut self) {
        let Bounds { records, before_origins, line_end, is_word, anchors: _ } =
            &mut self.cursor.batch.bounds;
        records.clear();
        before_origins.clear();
        *line_end = None;
        *is_word = None;
    }

    #[cfg(feature = "files")]
    pub(super) fn clear_stats(&mut self) {
        let of_strands = self
            .strands
            .iter_mut()
            .flat_map(|strands| strands.iter_mut().map(|(cursor, _)| cursor));
        for cursor in of_strands.chain([&mut self.cursor]) {
            cursor.batch.kernels = 0;
            cursor.batch.verifications = 0;
        }
    }

    /// Returns the totals over this scanner's searches.
    pub fn stats(&self) -> Stats {
        let of_strands =
            self.strands.iter().flat_map(|strands| strands.iter().map(|(cursor, _)| cursor));
        let batches = || of_strands.clone().chain([&self.cursor]).map(|cursor| &cursor.batch);
        Stats {
            engines: Kernel::names(batches().fold(0, |kernels, batch| kernels | batch.kernels))
                .collect(),
            verifications: batches().map(|batch| batch.verifications).sum(),
            bytes: 0,
        }
    }

    /// Begins a search of `starts` for non-overlapping matches. On each strand, no match starts
    /// before that strand's entry in `min_starts`.
    pub(crate) fn begin_non_overlapping(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        min_starts: [usize; 2],
    ) {
        let from = |strand: usize| starts.start.max(min_starts[strand])..starts.end;
        if !self.compiled.options().both_strands {
            return self.cursor.reset(text, from(0));
        }
        let search = |strand| (self.compiled.cursor(Some(strand)), None);
        let strands = self
            .strands
            .get_or_insert_with(|| [Strand::Forward, Strand::Reverse].map(search).into());
        for (strand, (cursor, waiting)) in strands.iter_mut().enumerate() {
            cursor.batch.bounds.clone_from(&self.cursor.batch.bounds);
            cursor.reset(text, from(strand));
            *waiting = None;
        }
    }

    /// Skips the non-overlapping matches that start before `start`. Call
    /// [`Self::begin_non_overlapping`] first.
    #[cfg(feature = "files")]
    pub(crate) fn skip_non_overlapping(&mut self, start: usize) {
        let Some(strands) = &mut self.strands else { return self.cursor.skip_to(start) };
        for (cursor, waiting) in strands.iter_mut() {
            waiting.take_if(|found| found.start() < start);
            cursor.skip_to(start);
        }
    }

    /// Returns the next non-overlapping match. Call [`Self::begin_non_overlapping`] first. `judge`
    /// sees each strand's matches in order, but it may see a match on one strand before an earlier
    /// match on the other.
    #[inline(always)]
    pub(crate) fn next_non_overlapping(
        &mut self,
        text: &[u8],
        judge: &mut impl FnMut(Match) -> Verdict,
    ) -> Option<Match> {
        let Some(strands) = &mut self.strands else { return self.cursor.next_longest(text, judge) };
        for (strand, (cursor, waiting)) in
            [Strand::Forward, Strand::Reverse].into_iter().zip(strands.iter_mut())
        {
            if waiting.is_none() {
                let mut judge = |found: Match| {
                    if found.strand() == strand { judge(found) } else { Verdict::Drop }
                };
                *waiting = cursor.next_longest(text, &mut judge);
            }
        }
        let waiting =
            strands.iter_mut().map(|(_, waiting)| waiting).filter(|waiting| waiting.is_some());
        waiting.min_by_key(|waiting| waiting.map(|found| found.order()))?.take()
    }
}

impl fmt::Debug for Scanner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scanner")
            .field("max_pattern_len", &self.compiled.longest_pattern())
            .finish_non_exhaustive()
    }
}

/// The iterator of [`Scanner::find_in`].
pub struct FindIn<'a> {
    cursor: &'a mut Cursor,
    text: &'a [u8],
}

impl FindIn<'_> {
    /// Passes over the matches that start before `start`. Where there are many, that is far faster
    /// than taking them.
    ///
    /// ```
    /// let mut scanner = wfrgrep::Searcher::new("a")?.scanner();
    /// let mut matches = scanner.find_in(b"aaa\naa", 0..6);
    /// matches.skip_to(4);
    /// assert_eq!(matches.count(), 2);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    #[inline]
    pub fn skip_to(&mut self, start: usize) {
        self.cursor.skip_to(start);
    }

    /// The next match that `judge` keeps.
    #[inline(always)]
    #[cfg(feature = "files")]
    pub(crate) fn next_kept(&mut self, judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match> {
        self.cursor.next_kept(self.text, judge)
    }
}

impl Iterator for FindIn<'_> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        self.cursor.next(self.text)
    }
}

impl FusedIterator for FindIn<'_> {}

impl fmt::Debug for FindIn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FindIn").finish_non_exhaustive()
    }
}
