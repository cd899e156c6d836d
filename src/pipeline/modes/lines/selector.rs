//! Decides which lines match.

use std::ops::Range;

use memchr::{memchr, memchr_iter};

use crate::Match;
use crate::engine::StringSet;
use crate::input::Encoding;
use crate::needle::Utf;
use crate::pattern::condition::Terms;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::newlines;
use crate::pipeline::window::Window;
use crate::pipeline::words::Words;
use crate::searcher::Verdict;

/// Under a condition, lines that are at most this many bytes apart are judged in one search, with
/// the lines between them. Starting a search costs about as much as going on for that long.
const MAX_SEARCHED_GAP: usize = 1 << 10;

pub struct Selector {
    pub terminator: u8,
    /// Whether a match can hold a terminator.
    pub can_span_lines: bool,
    /// Whether one of the patterns is empty. The searcher has only the others.
    pub has_empty_pattern: bool,
    /// Set if a match must be a whole line.
    pub whole_lines: Option<WholeLines>,
}

pub struct WholeLines {
    /// Whether a CR before the terminator belongs to the line's end.
    pub drops_return: bool,
    /// The length of the longest line that can match.
    pub longest: usize,
    /// If set, each line is looked up among the patterns, and the searcher is not used.
    pub set: Option<LineSet>,
}

pub struct LineSet {
    /// These are in lower case if case is ignored.
    pub patterns: StringSet,
    pub ignores_case: bool,
}

/// A line that matches. Its start is found only on request, because a count of lines does not need
/// it.
pub struct MatchingLine {
    /// The start of this line, or of an earlier one.
    from: usize,
    pub first_match: usize,
    /// The index after its terminator.
    pub end: usize,
}

/// The matches in all or part of one line.
#[derive(Clone, Copy, Default)]
pub struct LineMatches {
    /// The start of the first.
    pub first: Option<usize>,
    /// Their terms, as far as those decide the condition.
    pub terms: Terms,
}

impl MatchingLine {
    #[inline(always)]
    pub fn start(&self, terminator: u8, text: &[u8]) -> usize {
        if self.from == self.first_match {
            return self.from;
        }
        newlines::last(terminator, &text[..self.first_match])
            .map_or(self.from, |end| self.from.max(end + 1))
    }
}

impl Selector {
    pub fn set(&self) -> Option<&LineSet> {
        self.whole_lines.as_ref()?.set.as_ref()
    }

    /// Whether a line starts at the index `at`. A window has a byte before each of its starts,
    /// except at the start of its text.
    pub fn starts_line(&self, text: &[u8], at: usize) -> bool {
        text[..at].last().is_none_or(|&before| before == self.terminator)
    }

    /// Returns the line that holds `first_match`. That line or an earlier one starts at `from`.
    #[inline(always)]
    pub fn line_of(&self, text: &[u8], from: usize, first_match: usize) -> MatchingLine {
        let end = newlines::first(self.terminator, &text[first_match..])
            .map_or(text.len(), |len| first_match + len + 1);
        MatchingLine { from, first_match, end }
    }

    /// Visits the lines that match, until `visit` returns false. `lines` are whole, and each has
    /// its terminator.
    #[inline(always)]
    pub fn each(
        &self,
        finder: &mut Finder,
        window: Window,
        lines: Range<usize>,
        mut visit: impl FnMut(MatchingLine) -> bool,
    ) {
        let text = &window.bytes[..lines.end];
        if let Some(set) = self.set() {
            let lower_case = if set.ignores_case {
                text[lines.start..].to_ascii_lowercase()
            } else {
                Vec::new()
            };
            let text = if set.ignores_case { &lower_case } else { &text[lines.start..] };
            return self.each_in_set(&set.patterns, text, |line| {
                let from = lines.start + line.start;
                visit(MatchingLine { from, first_match: from, end: lines.start + line.end })
            });
        }
        let condition = finder.criteria.terms.condition();
        let mut next_line = lines.start;
        if self.has_empty_pattern {
            while next_line < lines.end {
                let (from, end) = (next_line, self.line_of(text, next_line, next_line).end);
                next_line = end;
                let LineMatches { first, terms } = self.matches_in(finder, window, from..end);
                let first = first.filter(|_| condition.holds(terms));
                if first.is_some_and(|first_match| !visit(MatchingLine { from, first_match, end }))
                {
                    return;
                }
            }
            return;
        } else if !condition.is_trivial() {
            return self.each_by_condition(finder, window, lines, &mut visit);
        }
        let must_see_all = finder.tracks_overlaps();
        finder.each_judged(
            window,
            lines.clone(),
            |found| self.judge(window.bytes, found),
            |found| {
                if found.start() >= next_line {
                    let line = self.line_of(text, next_line, found.start());
                    next_line = line.end;
                    if !visit(line) {
                        return Next::Stop;
                    }
                }
                if must_see_all { Next::Match } else { Next::From(next_line) }
            },
        );
    }

    /// Like [`Self::each`], for the lines that meet a condition. Only the lines that may hold one
    /// needed term are searched for all the patterns, so a common `--not` pattern costs little.
    #[inline(never)]
    fn each_by_condition(
        &self,
        finder: &mut Finder,
        window: Window,
        lines: Range<usize>,
        visit: &mut dyn FnMut(MatchingLine) -> bool,
    ) {
        let text = &window.bytes[..lines.end];
        let (condition, term_of) = (finder.criteria.terms.condition(), finder.term_of());
        let mut judged_end = lines.start;
        for stretch in finder.needed_stretches(window, lines, MAX_SEARCHED_GAP) {
            if stretch.end <= judged_end {
                continue;
            }
            let first = self.line_of(text, judged_end, stretch.start.max(judged_end));
            let start = first.start(self.terminator, text);
            judged_end = self.line_of(text, start, stretch.end - 1).end;
            let mut line = MatchingLine { from: start, first_match: start, end: start };
            let (mut terms, mut is_wanted) = (Terms::default(), true);
            finder.each_judged(
                window,
                start..judged_end,
                |found| self.judge(window.bytes, found),
                |found| {
                    if found.start() >= line.end {
                        let next = self.line_of(text, line.end, found.start());
                        let ended = std::mem::replace(&mut line, next);
                        is_wanted = !condition.holds(std::mem::take(&mut terms)) || visit(ended);
                        if !is_wanted {
                            return Next::Stop;
                        }
                    }
                    terms |= term_of(found);
                    if condition.is_settled(terms) { Next::From(line.end) } else { Next::Match }
                },
            );
            if !is_wanted || (condition.holds(terms) && !visit(line)) {
                return;
            }
        }
    }

    /// Looks lines up many at a time, so that their cache misses overlap.
    fn each_in_set(
        &self,
        set: &StringSet,
        text: &[u8],
        mut visit: impl FnMut(Range<usize>) -> bool,
    ) {
        let (mut ends, mut start) = (memchr_iter(self.terminator, text), 0);
        let mut keys = Vec::with_capacity(StringSet::BATCH);
        let mut lines = Vec::with_capacity(StringSet::BATCH);
        while start < text.len() {
            keys.clear();
            for end in ends.by_ref().take(StringSet::BATCH) {
                keys.push(self.without_return(&text[start..end]));
                lines.push(start..end);
                start = end + 1;
            }
            let found = set.contains_each(&keys);
            for (index, line) in lines.drain(..).enumerate() {
                // A pattern may itself end in a CR.
                let is_in_set = found >> index & 1 == 1
                    || (keys[index].len() < line.len() && set.contains(&text[line.clone()]));
                if is_in_set && !visit(line.start..line.end + 1) {
                    return;
                }
            }
        }
    }

    /// Returns the length of the pattern in the set that equals `line`, with or without its CR.
    /// `line` has no terminator.
    pub fn look_up(&self, set: &LineSet, line: &[u8]) -> Option<usize> {
        let is_in_set = |key: &&[u8]| match set.ignores_case {
            true => set.patterns.contains(&key.to_ascii_lowercase()),
            false => set.patterns.contains(key),
        };
        [line, self.without_return(line)].into_iter().find(is_in_set).map(<[u8]>::len)
    }

    /// Takes a final CR off a line that has no terminator, if the CR belongs to the line's end.
    pub fn without_return<'l>(&self, line: &'l [u8]) -> &'l [u8] {
        let drops_return = self.whole_lines.as_ref().is_some_and(|whole| whole.drops_return);
        line.strip_suffix(b"\r").filter(|_| drops_return).unwrap_or(line)
    }

    /// If a match must be a whole line, drops those that are not.
    #[inline(always)]
    pub fn judge(&self, text: &[u8], found: Match) -> Verdict {
        let Some(whole) = &self.whole_lines else { return Verdict::Keep };
        if !self.starts_line(text, found.start()) {
            let rest = &text[found.start()..];
            return Verdict::SkipTo(
                found.start() + memchr(self.terminator, rest).unwrap_or(rest.len()) + 1,
            );
        }
        let after = &text[found.end()..];
        let after = after.strip_prefix(b"\r").filter(|_| whole.drops_return).unwrap_or(after);
        if after.first().is_none_or(|&next| next == self.terminator) {
            Verdict::Keep
        } else {
            Verdict::Drop
        }
    }

    /// Searches `starts`, which are all or part of one line.
    pub fn matches_in(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> LineMatches {
        let text = window.bytes;
        let of_main = |first: Option<usize>| LineMatches {
            first,
            terms: first.map_or(Terms::default(), |_| Terms::MAIN),
        };
        let mut may_match_empty = self.has_empty_pattern;
        if let Some(whole) = &self.whole_lines {
            if !self.starts_line(text, starts.start) {
                return LineMatches::default();
            }
            // A line that is cut here is still too long to equal a pattern.
            let line = &text[starts.start..text.len().min(starts.start + whole.longest + 2)];
            let line = &line[..memchr(self.terminator, line).unwrap_or(line.len())];
            if let Some(set) = &whole.set {
                return of_main(self.look_up(set, line).map(|_| starts.start));
            }
            may_match_empty &= self.without_return(line).is_empty();
        }
        // The empty pattern can also match at the end of a last line that has no terminator.
        let ends_text = starts.end == text.len() && !self.starts_line(text, starts.end);
        let places = starts.start..starts.end + usize::from(ends_text);
        let empty =
            may_match_empty.then(|| first_empty_match(finder.criteria, window, places)).flatten();
        let must_see_all = finder.tracks_overlaps();
        let (condition, term_of) = (finder.criteria.terms.condition(), finder.term_of());
        let is_settled = |terms| condition.is_settled(terms) && !must_see_all;
        let mut matches = of_main(empty);
        if empty == Some(starts.start) && is_settled(matches.terms) {
            return matches;
        }
        finder.each_judged(
            window,
            starts,
            |found| self.judge(text, found),
            |found| {
                matches.first = matches.first.into_iter().chain([found.start()]).min();
                matches.terms |= term_of(found);
                if is_settled(matches.terms) { Next::Stop } else { Next::Match }
            },
        );
        matches
    }
}

/// Returns the first of `places` at which the empty pattern matches. It must be in the range, and
/// if only whole words count, it must touch no word character.
fn first_empty_match(
    criteria: &Criteria,
    window: Window,
    mut places: Range<usize>,
) -> Option<usize> {
    let text = window.bytes;
    places.find(|&at| {
        let is_inside_letter = || {
            (1..=at.min(3)).any(|back| {
                Utf::Utf8.first_char(&text[at - back..]).is_some_and(|(_, len)| len > back)
            })
        };
        criteria.range.contains(&(window.position + at as u64))
            && criteria.words.is_none_or(|words| {
                !words.ends_at(Encoding::UTF_8, text, at)
                    && !words.starts_at(Encoding::UTF_8, text, at)
                    && (words == Words::Ascii || !is_inside_letter())
            })
    })
}
