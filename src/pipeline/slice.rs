//! Searches a text that is wholly in memory, on the calling thread.
//!
//! Such a text needs no blocks, because one window can show the finder all of it. The search still
//! goes in steps, so that its caller can pause. A step borrows a scanner from the searcher's pool,
//! and keeps nothing but a small cursor.

use std::fmt;
use std::ops::{ControlFlow, Range};

use super::boundary::Boundaries;
use super::criteria::Criteria;
use super::finder::{Finder, LastEnds, Rules};
use super::found::Found;
use super::mode::Needs;
use super::window::Window;
use crate::Match;
use crate::searcher::Verdict;

/// A step reads up to a match's length past its last start. It has at least this many starts for
/// each of those bytes, so that little of the text is read twice.
const MIN_STEP_IN_MATCHES: usize = 4;
/// If a match has at most this many bytes after its first, the bytes around the origin of a
/// circular record are searched on the stack.
const MAX_SHORT_REACH: usize = 64;

/// The search of one text in memory, which [`FileSearch::slice`](crate::files::FileSearch::slice)
/// returns.
#[derive(Clone, Copy)]
pub struct SliceSearch<'a> {
    criteria: &'a Criteria,
    text: &'a [u8],
}

/// How far the steps of a [`SliceSearch`] have come. The default is the start of the text.
///
/// A cursor borrows nothing, so it can be stored beside the text. Use it with only one search and
/// one text.
#[derive(Clone, Debug, Default)]
pub struct SliceCursor {
    next_start: usize,
    last_ends: LastEnds,
    /// How many matches the steps have given or counted.
    count: u64,
    is_done: bool,
}

impl SliceCursor {
    /// Whether the search has reached the end of the text, or its `max_count`.
    #[inline]
    pub fn is_done(&self) -> bool {
        self.is_done
    }
}

impl<'a> SliceSearch<'a> {
    #[inline]
    pub(crate) fn new(criteria: &'a Criteria, text: &'a [u8]) -> Self {
        Self { criteria, text }
    }

    /// Counts all the matches. That is often faster than visiting them.
    #[inline]
    pub fn count(self) -> u64 {
        if let Some(across) = self.across_origin(|matches| matches.count()) {
            self.criteria.searcher.count(self.text) + across as u64
        } else if !self.needs_no_finder() {
            self.count_step(&mut SliceCursor::default(), usize::MAX)
        } else if Rules::new(self.criteria).can_drop(Window::new(self.text, 0)) {
            self.matches_without_finder().count() as u64
        } else {
            self.criteria.searcher.count(self.text)
        }
    }

    /// Returns the first match.
    #[inline]
    pub fn first(self) -> Option<Found> {
        if self.needs_no_finder() {
            // The searcher's first match is found soonest, and is usually kept.
            let first = self.criteria.searcher.find(self.text)?;
            let first = self.if_kept(first).ok().or_else(|| self.matches_without_finder().next());
            return first.map(|found| Found::new(found, 0));
        }
        if let Some(across) = self.across_origin(|matches| matches.next()) {
            let first = self.criteria.searcher.find(self.text).into_iter().chain(across);
            let order = |it: &Match| (it.start(), it.pattern(), it.strand());
            return first.min_by_key(order).map(|found| Found::new(found, 0));
        }
        let mut first = None;
        self.find_step(&mut SliceCursor::default(), usize::MAX, |found| {
            first.get_or_insert(found);
            ControlFlow::Break(())
        });
        first
    }

    /// Counts the matches that start in the next `len` bytes, and moves the cursor past those
    /// bytes. The step is made longer if `len` is small beside the longest possible match.
    pub fn count_step(self, cursor: &mut SliceCursor, len: usize) -> u64 {
        let before = cursor.count;
        self.step(cursor, len, &mut |finder, window, starts, count| {
            *count =
                count.saturating_add(finder.count(window, starts.clone())).min(self.criteria.limit);
            ControlFlow::Continue(())
        });
        cursor.count - before
    }

    /// Like [`count_step`](Self::count_step), but shows each match to `visit`, in order. If `visit`
    /// breaks, the step ends early, though only after the other matches with the same start. The
    /// next step goes on from there.
    pub fn find_step(
        self,
        cursor: &mut SliceCursor,
        len: usize,
        mut visit: impl FnMut(Found) -> ControlFlow<()>,
    ) {
        if cursor.next_start == 0 && len >= self.text.len() && self.needs_no_finder() {
            return self.find_without_finder(cursor, visit);
        }
        let Criteria { forms, limit, .. } = self.criteria;
        self.step(cursor, len, &mut |finder, window, starts, count| {
            let mut is_paused = false;
            let end = finder.take_batch(window, starts, |found| {
                if *count < *limit {
                    *count += 1;
                    let found = found.of_pattern(forms.given(found.pattern()));
                    is_paused |= visit(Found::new(found, window.position)).is_break();
                }
                is_paused || *count == *limit
            });
            if is_paused { ControlFlow::Break(end) } else { ControlFlow::Continue(()) }
        });
    }

    /// Returns whether a match starts in the next `len` bytes. If none does, it moves the cursor
    /// past those bytes.
    pub(super) fn any_in_step(self, cursor: &mut SliceCursor, len: usize) -> bool {
        if cursor.next_start == 0 && len >= self.text.len() {
            cursor.is_done = true;
            return self.first().is_some();
        }
        let mut has_match = false;
        self.find_step(cursor, len, |_| {
            has_match = true;
            ControlFlow::Break(())
        });
        has_match
    }

    /// Does a step that covers the whole text, if the search [needs no
    /// finder](Self::needs_no_finder).
    fn find_without_finder(
        self,
        cursor: &mut SliceCursor,
        mut visit: impl FnMut(Found) -> ControlFlow<()>,
    ) {
        let mut last_start = usize::MAX;
        for found in self.matches_without_finder() {
            if found.start() > last_start {
                cursor.next_start = found.start();
                return;
            }
            cursor.count += 1;
            if visit(Found::new(found, 0)).is_break() {
                last_start = found.start();
            }
        }
        cursor.next_start = self.text.len();
        cursor.is_done = true;
    }

    /// Whether each of the searcher's matches in the whole text can be judged on its own. A short
    /// text is then spared the cost of a finder.
    #[inline]
    fn needs_no_finder(self) -> bool {
        !self.criteria.is_circular && self.judges_matches_singly()
    }

    /// The same test, for the matches that do not cross the origin of a circular record.
    #[inline]
    fn judges_matches_singly(self) -> bool {
        let Criteria { no_overlap, range, starts, limit, .. } = self.criteria;
        let is_unbounded =
            range.start | starts.start == 0 && range.end & starts.end & limit == u64::MAX;
        // A searcher that ranks spans must be told of words and lines beforehand.
        let Criteria { needs_bounds, words, line_end, .. } = self.criteria;
        let needs_telling = *needs_bounds && (words.is_some() || line_end.is_some());
        is_unbounded && !no_overlap && !needs_telling
    }

    /// Shows `take` the matches that cross the origin of a circular record. Returns None unless
    /// these and the searcher's matches in the text are all that there are, so that a short text
    /// can be spared the cost of a finder.
    #[inline]
    fn across_origin<T>(
        self,
        take: impl FnOnce(&mut dyn Iterator<Item = Match>) -> T,
    ) -> Option<T> {
        let Self { criteria, text } = self;
        let reach = criteria.reach();
        let is_simple = criteria.is_circular
            && self.judges_matches_singly()
            && !criteria.needs_bounds
            && !Rules::new(criteria).can_drop(Window::new(text, 0))
            && reach <= MAX_SHORT_REACH
            && reach < text.len();
        if !is_simple {
            return None;
        }
        let (mut seam, first) = ([0; 2 * MAX_SHORT_REACH], text.len() - reach);
        seam[..reach].copy_from_slice(&text[first..]);
        seam[reach..2 * reach].copy_from_slice(&text[..reach]);
        let matches = criteria.searcher.find_iter(&seam[..2 * reach]);
        let across = matches.filter(|it| it.start() < reach && reach < it.end());
        Some(take(&mut across.map(|found| found.at(first + found.start()))))
    }

    /// Returns a match under the index of its given pattern, or else why it is not kept.
    #[inline]
    fn if_kept(self, found: Match) -> Result<Match, Verdict> {
        let (rules, window) = (Rules::new(self.criteria), Window::new(self.text, 0));
        match if rules.can_drop(window) { rules.judge(window, found) } else { Verdict::Keep } {
            Verdict::Keep => Ok(found.of_pattern(rules.forms.given(found.pattern()))),
            verdict => Err(verdict),
        }
    }

    #[inline]
    fn matches_without_finder(self) -> impl Iterator<Item = Match> {
        let mut matches = self.criteria.searcher.find_iter(self.text);
        std::iter::from_fn(move || {
            loop {
                match self.if_kept(matches.next()?) {
                    Ok(found) => return Some(found),
                    Err(Verdict::SkipTo(start)) => matches.skip_to(start),
                    Err(_) => {}
                }
            }
        })
    }

    /// Has `search` cover the next `len` starts, in one window or, at the origin of a circular
    /// record, in two.
    fn step(self, cursor: &mut SliceCursor, len: usize, search: SearchWindow) {
        let Self { criteria, text } = self;
        let whole = Window::new(text, 0);
        let (allowed, wanted) =
            (whole.indexes_of(&criteria.range), whole.indexes_of(&criteria.starts));
        let (first, last_end) =
            (cursor.next_start.max(allowed.start).max(wanted.start), allowed.end.min(wanted.end));
        let len = len.max(criteria.longest.saturating_mul(MIN_STEP_IN_MATCHES)).max(1);
        let starts = first..last_end.min(first.saturating_add(len));
        cursor.next_start = starts.end;
        if !starts.is_empty() && cursor.count < criteria.limit {
            let mut finder = Finder::new(criteria);
            finder.add_last_ends(cursor.last_ends, 0);
            let boundaries = Boundaries { criteria, needs: Needs::default() };
            let flow = boundaries.each_window_of_record(text, starts, |window, starts| {
                search(&mut finder, window, starts, &mut cursor.count)
                    .map_break(|end| window.position as usize + end)
            });
            if let ControlFlow::Break(end) = flow {
                cursor.next_start = end;
            }
            cursor.last_ends = finder.last_ends_from(0);
        }
        cursor.is_done = cursor.next_start >= last_end || cursor.count >= criteria.limit;
    }
}

/// Searches some starts of a window, and adds its matches to a count. To pause the search, it
/// breaks with the end of the starts that it has covered.
type SearchWindow<'s> =
    &'s mut dyn FnMut(&mut Finder, Window, Range<usize>, &mut u64) -> ControlFlow<usize>;

impl fmt::Debug for SliceSearch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SliceSearch").field("len", &self.text.len()).finish_non_exhaustive()
    }
}
