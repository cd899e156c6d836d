//! Decides which lines match.

use std::ops::Range;

use memchr::{memchr, memchr_iter};

use crate::Match;
use crate::engine::StringSet;
use crate::input::Encoding;
use crate::needle::Utf;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::newlines;
use crate::pipeline::window::Window;
use crate::pipeline::words::Words;
use crate::searcher::Verdict;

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
        let mut next_line = lines.start;
        if self.has_empty_pattern {
            while next_line < lines.end {
                let (from, end) = (next_line, self.line_of(text, next_line, next_line).end);
                next_line = end;
                let first = self.first_match(finder, window, from..end);
                if first.is_some_and(|first_match| !visit(MatchingLine { from, first_match, end }))
                {
                    return;
                }
            }
            return;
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

    /// Returns the first match that starts in `starts`, which are all or part of one line.
    pub fn first_match(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> Option<usize> {
        let text = window.bytes;
        let mut may_match_empty = self.has_empty_pattern;
        if let Some(whole) = &self.whole_lines {
            if !self.starts_line(text, starts.start) {
                return None;
            }
            // A line that is cut here is still too long to equal a pattern.
            let line = &text[starts.start..text.len().min(starts.start + whole.longest + 2)];
            let line = &line[..memchr(self.terminator, line).unwrap_or(line.len())];
            if let Some(set) = &whole.set {
                return self.look_up(set, line).map(|_| starts.start);
            }
            may_match_empty &= self.without_return(line).is_empty();
        }
        // The empty pattern can also match at the end of a last line that has no terminator.
        let ends_text = starts.end == text.len() && !self.starts_line(text, starts.end);
        let places = starts.start..starts.end + usize::from(ends_text);
        let empty =
            may_match_empty.then(|| first_empty_match(finder.criteria, window, places)).flatten();
        let must_see_all = finder.tracks_overlaps();
        if empty == Some(starts.start) && !must_see_all {
            return empty;
        }
        let mut first = None;
        finder.each_judged(
            window,
            starts,
            |found| self.judge(text, found),
            |found| {
                first.get_or_insert(found.start());
                if must_see_all { Next::Match } else { Next::Stop }
            },
        );
        first.into_iter().chain(empty).min()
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
