//! The iterators that a [`Searcher`](crate::Searcher) gives.

use std::fmt;
use std::io::{self, ErrorKind, Read};
use std::iter::FusedIterator;

use super::cursor::Verdict;
use super::found::Match;
use super::method::{Method, Methods};
use super::pool::Pooled;
use super::scanner::Scanner;
use crate::engine::{Hit, ListProgress, OneNeedle, SmallList, StartWord};

/// The search behind an iterator over a slice.
enum SliceSearch {
    /// The text has no match, so the iterator needs nothing of the searcher.
    Empty,
    One(OneNeedle, StartWord),
    List(SmallList, ListProgress),
    /// The matches that are left, the last first.
    Listed(Vec<Hit>),
    Scanner(Pooled),
}

impl SliceSearch {
    /// `begin` is called if the text needs a scanner.
    #[inline(always)]
    fn new(methods: &Methods, text: &[u8], begin: fn(&mut Scanner, &[u8])) -> Self {
        match methods.one_for(text) {
            Some(one) => Self::of_one(one, text),
            None => Self::of_any(methods, text, begin),
        }
    }

    #[inline(always)]
    fn of_one(one: &OneNeedle, text: &[u8]) -> Self {
        let word = one.matches_from(text, 0);
        if word.is_empty() { Self::Empty } else { Self::One(one.clone(), word) }
    }

    /// This is kept out of line so that an iterator is built where it is used. Moving one takes as
    /// long as searching a line.
    #[inline(never)]
    fn of_any(methods: &Methods, text: &[u8], begin: fn(&mut Scanner, &[u8])) -> Self {
        match methods.for_text(text) {
            Method::One(one) => Self::of_one(one, text),
            Method::ShortList(list) => match list.begin(text) {
                None => Self::Empty,
                Some(progress) => Self::List(list.clone(), progress),
            },
            Method::LongList(list) => Self::listed(list.list(text)),
            Method::Listed(hits) => Self::listed(hits),
            Method::Scanner(pool) => {
                let mut scanner = pool.take();
                begin(&mut scanner, text);
                Self::Scanner(scanner)
            }
        }
    }

    #[inline]
    fn listed(mut hits: Vec<Hit>) -> Self {
        hits.reverse();
        Self::Listed(hits)
    }
}

/// Removes the longest of the matches at the next start, preferring the first pattern, and all that
/// it overlaps. `hits` has the last match first.
fn pop_longest(hits: &mut Vec<Hit>) -> Option<Hit> {
    let mut best = hits.pop()?;
    while let Some(other) = hits.pop_if(|other| other.start < best.start + best.len as usize) {
        if other.start == best.start && other.len > best.len {
            best = other;
        }
    }
    Some(best)
}

impl fmt::Debug for SliceSearch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SliceSearch").finish_non_exhaustive()
    }
}

/// The iterator of [`Searcher::find_iter`](crate::Searcher::find_iter).
#[derive(Debug)]
pub struct FindIter<'t> {
    search: SliceSearch,
    text: &'t [u8],
}

impl<'t> FindIter<'t> {
    #[inline(always)]
    pub(super) fn new(methods: &Methods, text: &'t [u8]) -> Self {
        let begin = |scanner: &mut Scanner, text: &[u8]| scanner.cursor.reset(text, 0..text.len());
        Self { search: SliceSearch::new(methods, text, begin), text }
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
    pub fn skip_to(&mut self, start: usize) {
        match &mut self.search {
            SliceSearch::Empty => {}
            SliceSearch::One(_, word) => word.skip_to(start),
            SliceSearch::List(_, progress) => progress.skip_to(start),
            SliceSearch::Listed(hits) => {
                hits.truncate(hits.partition_point(|it| it.start >= start))
            }
            SliceSearch::Scanner(scanner) => scanner.cursor.skip_to(start),
        }
    }
}

impl Iterator for FindIter<'_> {
    type Item = Match;

    #[inline]
    fn next(&mut self) -> Option<Match> {
        match &mut self.search {
            SliceSearch::Empty => None,
            SliceSearch::One(one, word) => one.next(self.text, word).map(Match::forward),
            SliceSearch::List(list, progress) => list.next(self.text, progress).map(Match::forward),
            SliceSearch::Listed(hits) => hits.pop().map(Match::forward),
            SliceSearch::Scanner(scanner) => scanner.cursor.next(self.text),
        }
    }
}

impl FusedIterator for FindIter<'_> {}

/// The iterator of [`Searcher::find_non_overlapping`](crate::Searcher::find_non_overlapping).
#[derive(Debug)]
pub struct FindNonOverlapping<'t> {
    search: SliceSearch,
    text: &'t [u8],
}

impl<'t> FindNonOverlapping<'t> {
    #[inline(always)]
    pub(super) fn new(methods: &Methods, text: &'t [u8]) -> Self {
        let begin =
            |it: &mut Scanner, text: &[u8]| it.begin_non_overlapping(text, 0..text.len(), [0; 2]);
        Self { search: SliceSearch::new(methods, text, begin), text }
    }
}

impl Iterator for FindNonOverlapping<'_> {
    type Item = Match;

    #[inline]
    fn next(&mut self) -> Option<Match> {
        match &mut self.search {
            SliceSearch::Empty => None,
            SliceSearch::One(one, word) => {
                let found = Match::forward(one.next(self.text, word)?);
                word.skip_to(found.end());
                Some(found)
            }
            SliceSearch::List(list, progress) => {
                list.next_longest(self.text, progress).map(Match::forward)
            }
            SliceSearch::Listed(hits) => pop_longest(hits).map(Match::forward),
            SliceSearch::Scanner(scanner) => {
                scanner.next_non_overlapping(self.text, &mut |_| Verdict::Keep)
            }
        }
    }
}

impl FusedIterator for FindNonOverlapping<'_> {}

/// The iterator of [`Searcher::find_in_reader`](crate::Searcher::find_in_reader).
#[derive(Debug)]
pub struct FindInReader<R> {
    scanner: Pooled,
    /// None once the reader has ended or failed.
    reader: Option<R>,
    /// The reader's error, which is yielded after the matches in what was read.
    error: Option<io::Error>,
    /// The first `len` bytes are the text from `offset` on.
    buffer: Vec<u8>,
    len: usize,
    offset: usize,
    /// The starts before this have been given to the cursor.
    searched: usize,
    /// How many bytes before a start can affect its matches.
    before: usize,
    /// How many bytes after a start can affect its matches.
    after: usize,
}

impl<R: Read> FindInReader<R> {
    const READ_LEN: usize = 256 << 10;

    pub(super) fn new(mut scanner: Pooled, reader: R, before: usize, after: usize) -> Self {
        scanner.cursor.reset(&[], 0..0);
        Self {
            scanner,
            reader: Some(reader),
            error: None,
            buffer: Vec::new(),
            len: 0,
            offset: 0,
            searched: 0,
            before,
            after,
        }
    }

    fn read(&mut self) -> io::Result<usize> {
        let Some(reader) = &mut self.reader else { return Ok(0) };
        if self.len == self.buffer.len() {
            let spent = self.searched.saturating_sub(self.before);
            self.buffer.copy_within(spent.., 0);
            self.len -= spent;
            self.searched -= spent;
            self.offset += spent;
            // The free space grows with the bytes that are kept, so that the total cost of copying
            // stays linear.
            self.buffer.resize(Self::READ_LEN + 2 * self.len, 0);
            self.offset.checked_add(self.buffer.len()).ok_or(ErrorKind::FileTooLarge)?;
        }
        reader.read(&mut self.buffer[self.len..])
    }
}

impl<R: Read> Iterator for FindInReader<R> {
    type Item = io::Result<Match>;

    fn next(&mut self) -> Option<io::Result<Match>> {
        loop {
            if let Some(found) = self.scanner.cursor.next(&self.buffer[..self.len]) {
                return Some(Ok(found.at(self.offset + found.start())));
            }
            if self.reader.is_none() {
                return self.error.take().map(Err);
            }
            match self.read() {
                Ok(0) => self.reader = None,
                Ok(len) => self.len += len,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    self.reader = None;
                    self.error = Some(error);
                }
            }
            let end =
                if self.reader.is_some() { self.len.saturating_sub(self.after) } else { self.len };
            self.scanner.cursor.reset(&self.buffer[..self.len], self.searched..end);
            self.searched = self.searched.max(end);
        }
    }
}

impl<R: Read> FusedIterator for FindInReader<R> {}
