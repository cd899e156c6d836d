//! Running a search, and what it yields.

use std::borrow::BorrowMut;
use std::fmt;
use std::ops::Range;

use crate::Searcher;
use crate::engine::{Collector as Sink, Hit, Kernel};

/// One occurrence of a pattern.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Match {
    start: usize,
    len: u32,
    /// The pattern's index, doubled, plus one on the reverse strand.
    pattern_and_strand: u32,
}

impl Match {
    /// The offset of the first byte.
    #[inline]
    pub fn start(&self) -> usize {
        self.start
    }

    /// The offset just past the last byte.
    #[inline]
    pub fn end(&self) -> usize {
        self.start + self.len as usize
    }

    /// The pattern's index in the list that the searcher was built from.
    #[inline]
    pub fn pattern(&self) -> usize {
        (self.pattern_and_strand >> 1) as usize
    }

    /// Whether the pattern or its reverse complement matched.
    #[inline]
    pub fn strand(&self) -> Strand {
        if self.pattern_and_strand & 1 == 0 { Strand::Forward } else { Strand::Reverse }
    }
}

impl fmt::Debug for Match {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Match")
            .field("start", &self.start())
            .field("end", &self.end())
            .field("pattern", &self.pattern())
            .field("strand", &self.strand())
            .finish()
    }
}

/// The strand of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The pattern as given.
    Forward,
    /// Its reverse complement.
    Reverse,
}

/// What a [`Scanner`] has done so far. For diagnosis: the figures and names follow the implementation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The names of the engines that ran.
    pub engines: Vec<&'static str>,
    /// How many candidate positions were compared with a pattern in full.
    pub verifications: u64,
}

/// One thread's working state. It keeps its buffers, and what it has learnt about the text, from call to call.
///
/// A long input can be cut anywhere: let each piece own the matches that start in it, and see
/// [`max_pattern_len`](Searcher::max_pattern_len) − 1 bytes more.
///
/// ```
/// let mut scanner = wfrgrep::Searcher::new("aa")?.scanner();
/// assert_eq!(scanner.count_in(b"aaaaa", 0..2) + scanner.count_in(b"aaaaa", 2..5), 4);
/// # Ok::<(), wfrgrep::Error>(())
/// ```
pub struct Scanner {
    searcher: Searcher,
    sink: Sink,
}

impl Scanner {
    pub(crate) fn new(searcher: Searcher) -> Self {
        Self { sink: Sink::new(searcher.max_pattern_len()), searcher }
    }

    /// The matches in `text` whose start lies in `starts`, in the order of [`Searcher::find_iter`].
    /// `starts` may reach past the text.
    pub fn find_in<'a>(&'a mut self, text: &'a [u8], starts: Range<usize>) -> impl Iterator<Item = Match> + 'a {
        Matches::new(self, text, starts)
    }

    /// How many matches [`find_in`](Self::find_in) would give.
    pub fn count_in(&mut self, text: &[u8], starts: Range<usize>) -> u64 {
        self.sink.start_counting();
        self.searcher.matcher.find(text, starts.start..starts.end.min(text.len()), &mut self.sink);
        self.sink.count
    }

    /// Totals over this scanner's searches.
    pub fn stats(&self) -> Stats {
        Stats { engines: Kernel::names(self.sink.kernels).collect(), verifications: self.sink.verifications }
    }
}

impl fmt::Debug for Scanner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scanner").field("searcher", &self.searcher).finish_non_exhaustive()
    }
}

/// Hands out a batch of hits at a time, so that memory is bounded and an early stop saves the rest of the search.
pub(crate) struct Matches<'t, S> {
    scanner: S,
    text: &'t [u8],
    unsearched: Range<usize>,
    next_hit: usize,
    /// How many starts the next batch covers. It grows, so that taking only the first match stays cheap.
    step: usize,
}

impl<'t, S: BorrowMut<Scanner>> Matches<'t, S> {
    const FIRST_STEP: usize = 256 << 10;

    pub(crate) fn new(mut scanner: S, text: &'t [u8], starts: Range<usize>) -> Self {
        scanner.borrow_mut().sink.start_listing();
        let step = Self::FIRST_STEP.max(scanner.borrow().searcher.max_pattern_len());
        Self { scanner, text, unsearched: starts.start..starts.end.min(text.len()), next_hit: 0, step }
    }

    #[inline(never)]
    fn refill(&mut self) -> Option<()> {
        let Scanner { searcher, sink } = self.scanner.borrow_mut();
        sink.start_listing();
        self.next_hit = 0;
        while sink.hits.is_empty() && !self.unsearched.is_empty() {
            let Range { start, end } = self.unsearched;
            let batch = start..end.min(start.saturating_add(self.step));
            self.unsearched.start = searcher.matcher.find(self.text, batch, sink);
            self.step = self.step.saturating_mul(4);
        }
        (!sink.hits.is_empty()).then_some(())
    }
}

impl<S: BorrowMut<Scanner>> Iterator for Matches<'_, S> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        if self.next_hit == self.scanner.borrow().sink.hits.len() {
            self.refill()?;
        }
        let Scanner { searcher, sink } = self.scanner.borrow();
        let hit: Hit = sink.hits[self.next_hit];
        self.next_hit += 1;
        Some(Match {
            start: hit.start,
            len: hit.len,
            pattern_and_strand: if searcher.both_strands { hit.needle } else { hit.needle << 1 },
        })
    }
}
