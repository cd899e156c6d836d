//! The iterators over the matches in a slice.

use std::fmt;
use std::iter::FusedIterator;
use std::sync::Arc;

use super::cursor::Verdict;
use super::found::Match;
use super::method::{Method, Methods};
use super::pool::{Pooled, ScannerPool};
use super::scanner::Scanner;
use crate::engine::{FewNeedles, Hit, ListProgress, OneNeedle, StartWord};

/// The search behind an iterator.
///
/// Moving a big struct takes as long as searching a line, and adapters move their iterator. So this
/// holds only what most lines need, and the rest is boxed.
struct Matches<'t> {
    text: &'t [u8],
    /// The first matches of one needle, which has `len` bytes.
    first: StartWord,
    len: usize,
    /// The search for the matches after those. It is None if there are none.
    rest: Option<Box<LaterMatches>>,
}

enum LaterMatches {
    One(OneNeedle, StartWord),
    List(FewNeedles, ListProgress),
    /// The matches that are left, the last first.
    Listed(Vec<Hit>),
    Scanner(Pooled),
}

/// Makes a scanner ready to search a text.
type Begin = fn(&mut Scanner, &[u8]);

impl<'t> Matches<'t> {
    #[inline(always)]
    fn new(methods: &Methods, text: &'t [u8], begin: Begin) -> Self {
        let Some(one) = methods.one_for(text) else {
            let rest = LaterMatches::begin(methods, text, begin);
            return Self { text, first: StartWord::default(), len: 0, rest };
        };
        let first = one.matches_from(text, 0);
        let rest =
            if first.is_empty() { None } else { LaterMatches::of_one(one, text, first.end()) };
        Self { text, first, len: one.len(), rest }
    }

    #[inline(always)]
    fn next_of_first(&mut self) -> Option<Match> {
        Some(Match::forward(Hit::exact(self.first.pop()?, 0, self.len)))
    }

    #[inline(always)]
    fn skip_to(&mut self, start: usize) {
        self.first.skip_to(start);
        if let Some(rest) = &mut self.rest {
            rest.skip_to(start);
        }
    }
}

impl LaterMatches {
    /// Returns None if the text proves at once to have no match.
    fn begin(methods: &Methods, text: &[u8], begin: Begin) -> Option<Box<Self>> {
        let listed = |mut hits: Vec<Hit>| {
            hits.reverse();
            (!hits.is_empty()).then(|| Box::new(Self::Listed(hits)))
        };
        let scanning = |pool: &Arc<ScannerPool>| {
            let mut scanner = pool.take();
            begin(&mut scanner, text);
            Some(Box::new(Self::Scanner(scanner)))
        };
        match methods.for_text(text) {
            Method::One(one) => Self::of_one(one, text, 0),
            Method::Few(list) => {
                list.begin(text).map(|progress| Box::new(Self::List(list.clone(), progress)))
            }
            Method::Many(list) => list.list(text).map_or_else(|| scanning(methods.pool()), listed),
            Method::Listed(hits) => listed(hits),
            Method::Scanner(pool) => scanning(pool),
        }
    }

    #[inline]
    fn of_one(one: &OneNeedle, text: &[u8], from: usize) -> Option<Box<Self>> {
        let word = one.matches_from(text, from);
        (!word.is_empty()).then(|| Box::new(Self::One(one.clone(), word)))
    }

    #[inline(always)]
    fn next(&mut self, text: &[u8]) -> Option<Match> {
        match self {
            Self::One(one, word) => one.next(text, word).map(Match::forward),
            Self::List(list, progress) => list.next(text, progress).map(Match::forward),
            Self::Listed(hits) => hits.pop().map(Match::forward),
            Self::Scanner(scanner) => scanner.cursor.next(text),
        }
    }

    /// Returns the longest match at the next start that has any, preferring the first pattern, and
    /// skips the matches that it overlaps.
    #[inline(always)]
    fn next_longest(&mut self, text: &[u8]) -> Option<Match> {
        match self {
            Self::One(one, word) => {
                let found = Match::forward(one.next(text, word)?);
                word.skip_to(found.end());
                Some(found)
            }
            Self::List(list, progress) => list.next_longest(text, progress).map(Match::forward),
            Self::Listed(hits) => {
                let mut best = hits.pop()?;
                while let Some(other) = hits.pop_if(|it| it.start < best.start + best.len as usize)
                {
                    if other.start == best.start && other.len > best.len {
                        best = other;
                    }
                }
                Some(Match::forward(best))
            }
            Self::Scanner(scanner) => scanner.next_non_overlapping(text, &mut |_| Verdict::Keep),
        }
    }

    fn skip_to(&mut self, start: usize) {
        match self {
            Self::One(_, word) => word.skip_to(start),
            Self::List(_, progress) => progress.skip_to(start),
            Self::Listed(hits) => hits.truncate(hits.partition_point(|it| it.start >= start)),
            Self::Scanner(scanner) => scanner.cursor.skip_to(start),
        }
    }
}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").field("text", &self.text).finish_non_exhaustive()
    }
}

/// The iterator of [`Searcher::find_iter`](crate::Searcher::find_iter).
#[derive(Debug)]
pub struct FindIter<'t>(Matches<'t>);

impl<'t> FindIter<'t> {
    #[inline(always)]
    pub(super) fn new(methods: &Methods, text: &'t [u8]) -> Self {
        Self(Matches::new(methods, text, |it, text| it.cursor.reset(text, 0..text.len())))
    }

    /// Skips the matches that start before `start`. If there are many, this is far faster than
    /// iterating over them.
    ///
    /// ```
    /// let mut matches = wfrgrep::Searcher::new("a")?.find_iter(b"aaa\naa");
    /// matches.skip_to(4);
    /// assert_eq!(matches.count(), 2);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    #[inline]
    pub fn skip_to(&mut self, start: usize) {
        self.0.skip_to(start);
    }
}

impl Iterator for FindIter<'_> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        match self.0.next_of_first() {
            None => self.0.rest.as_mut()?.next(self.0.text),
            found => found,
        }
    }
}

impl FusedIterator for FindIter<'_> {}

/// The iterator of [`Searcher::find_non_overlapping`](crate::Searcher::find_non_overlapping).
#[derive(Debug)]
pub struct FindNonOverlapping<'t>(Matches<'t>);

impl<'t> FindNonOverlapping<'t> {
    #[inline(always)]
    pub(super) fn new(methods: &Methods, text: &'t [u8]) -> Self {
        let begin: Begin = |it, text| it.begin_non_overlapping(text, 0..text.len(), [0; 2]);
        Self(Matches::new(methods, text, begin))
    }
}

impl Iterator for FindNonOverlapping<'_> {
    type Item = Match;

    #[inline(always)]
    fn next(&mut self) -> Option<Match> {
        let Some(found) = self.0.next_of_first() else {
            return self.0.rest.as_mut()?.next_longest(self.0.text);
        };
        self.0.skip_to(found.end());
        Some(found)
    }
}

impl FusedIterator for FindNonOverlapping<'_> {}
