//! The one loop over the matches of a window, and the sources that it can take them from.

use std::ops::{ControlFlow, Range};

use crate::searcher::Verdict;
use crate::{FindIn, Match, Scanner};

/// What a visitor wants after it has been shown a match.
pub enum Next {
    Match,
    /// The matches that start at this index or later.
    From(usize),
    Stop,
    /// Stop, and behave as if this match had not been found. A later search will begin at its
    /// start.
    StopBefore,
}

/// Gives matches in the order of their starts.
pub trait MatchSource {
    /// Returns the next match that `judge` keeps.
    fn next_kept(&mut self, judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match>;

    /// Passes over the matches that start before `start`.
    fn skip_to(&mut self, start: usize);
}

/// Shows matches to `visit`, and records in `ends` where the last one on each strand ends. Breaks
/// if `visit` stops.
#[inline(always)]
pub fn visit_all(
    mut matches: impl MatchSource,
    ends: &mut [usize; 2],
    judge: &mut impl FnMut(Match) -> Verdict,
    visit: &mut impl FnMut(Match) -> Next,
) -> ControlFlow<()> {
    while let Some(found) = matches.next_kept(judge) {
        let next = visit(found);
        if !matches!(next, Next::StopBefore) {
            ends[found.strand() as usize] = found.end();
        }
        match next {
            Next::Match => {}
            Next::From(start) => matches.skip_to(start),
            Next::Stop | Next::StopBefore => return ControlFlow::Break(()),
        }
    }
    ControlFlow::Continue(())
}

impl MatchSource for FindIn<'_> {
    #[inline(always)]
    fn next_kept(&mut self, judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match> {
        FindIn::next_kept(self, judge)
    }

    #[inline(always)]
    fn skip_to(&mut self, start: usize) {
        FindIn::skip_to(self, start);
    }
}

/// The leftmost-longest matches of a text, on each strand.
pub struct NonOverlapping<'a> {
    scanner: &'a mut Scanner,
    text: &'a [u8],
}

impl<'a> NonOverlapping<'a> {
    /// On each strand, no match starts before its entry in `ends`.
    pub fn new(
        scanner: &'a mut Scanner,
        text: &'a [u8],
        starts: Range<usize>,
        ends: [usize; 2],
    ) -> Self {
        scanner.begin_non_overlapping(text, starts, ends);
        Self { scanner, text }
    }
}

impl MatchSource for NonOverlapping<'_> {
    #[inline(always)]
    fn next_kept(&mut self, judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match> {
        self.scanner.next_non_overlapping(self.text, judge)
    }

    #[inline(always)]
    fn skip_to(&mut self, start: usize) {
        self.scanner.skip_non_overlapping(start);
    }
}
