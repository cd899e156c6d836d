//! Which lines match.

use std::ops::Range;

use memchr::{memchr, memchr_iter};

use crate::Match;
use crate::engine::StringSet;
use crate::input::Encoding;
use crate::needle::Utf;
use crate::pipeline::criteria::Words;
use crate::pipeline::finder::{Finder, Next, Window};
use crate::pipeline::newlines;
use crate::searcher::Verdict;

pub struct Selector {
    pub terminator: u8,
    /// Whether a match can hold a terminator.
    pub can_span_lines: bool,
    /// Whether one of the patterns is empty. The searcher has only the others.
    pub has_empty_pattern: bool,
    /// Set if a match must be a whole line.
    pub whole_lines: Option<WholeLines>,
    /// The longest line that such a match can be.
    pub longest_line: usize,
}

pub struct WholeLines {
    /// Whether a CR before the terminator belongs to the line's end.
    pub drops_return: bool,
    /// Takes the searcher's place for a list: all the patterns, and whether they are in lower case to ignore case.
    pub set: Option<(StringSet, bool)>,
}

/// A line that matches. Its start is not sought until it is needed, which to count lines it is not.
pub struct Matching {
    /// The start of this line, or of an earlier one.
    from: usize,
    pub first_match: usize,
    /// After its terminator.
    pub end: usize,
}

impl Matching {
    #[inline(always)]
    pub fn start(&self, terminator: u8, text: &[u8]) -> usize {
        if self.from == self.first_match {
            return self.from;
        }
        newlines::last(terminator, &text[..self.first_match]).map_or(self.from, |end| self.from.max(end + 1))
    }
}

impl Selector {
    /// Visits those of the whole `lines` that match, while `visit` says to go on. No match starts before `clear_until`.
    /// `free_from` is as in [`Finder::each`].
    #[inline(always)]
    pub fn each(
        &self,
        finder: &mut Finder,
        window: Window,
        lines: Range<usize>,
        clear_until: usize,
        mut free_from: Option<&mut [usize; 2]>,
        mut visit: impl FnMut(Matching) -> bool,
    ) {
        let text = &window.text[..lines.end];
        if let Some((set, ignores_case)) = self.whole_lines.as_ref().and_then(|whole| whole.set.as_ref()) {
            let lower_case = if *ignores_case { text[lines.start..].to_ascii_lowercase() } else { Vec::new() };
            let text = if *ignores_case { &lower_case } else { &text[lines.start..] };
            return self.each_in_set(set, text, |line| {
                let from = lines.start + line.start;
                visit(Matching { from, first_match: from, end: lines.start + line.end })
            });
        }
        let end_of = |at: usize| newlines::first(self.terminator, &text[at..]).map_or(text.len(), |len| at + len + 1);
        let mut at = lines.start;
        if self.has_empty_pattern {
            while at < lines.end {
                let line = at..end_of(at);
                at = line.end;
                let first = self.first_in_line(finder, window, line.clone(), free_from.as_deref_mut());
                if first.is_some_and(|first_match| !visit(Matching { from: line.start, first_match, end: line.end })) {
                    return;
                }
            }
            return;
        }
        let starts = lines.start.max(clear_until)..lines.end;
        let follows_all = free_from.is_some();
        finder.each(
            window,
            starts,
            free_from,
            |found| self.judge(window.text, found),
            |found| {
                if found.start() >= at {
                    let from = std::mem::replace(&mut at, end_of(found.start()));
                    if !visit(Matching { from, first_match: found.start(), end: at }) {
                        return Next::Stop;
                    }
                }
                if follows_all { Next::Match } else { Next::From(at) }
            },
        );
    }

    fn each_in_set(&self, set: &StringSet, text: &[u8], mut visit: impl FnMut(Range<usize>) -> bool) {
        let unended = text.last().is_some_and(|&last| last != self.terminator).then_some(text.len());
        let (mut ends, mut start) = (memchr_iter(self.terminator, text).chain(unended), 0);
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
                // A pattern may end in a CR itself.
                let is_in_set =
                    found >> index & 1 == 1 || (keys[index].len() < line.len() && set.contains(&text[line.clone()]));
                if is_in_set && !visit(line.start..text.len().min(line.end + 1)) {
                    return;
                }
            }
        }
    }

    /// `line` has no terminator.
    pub fn without_return<'l>(&self, line: &'l [u8]) -> &'l [u8] {
        line.strip_suffix(b"\r")
            .filter(|_| self.whole_lines.as_ref().is_some_and(|whole| whole.drops_return))
            .unwrap_or(line)
    }

    /// If a match must be a whole line, rules out the others.
    #[inline(always)]
    pub fn judge(&self, text: &[u8], found: Match) -> Verdict {
        let Some(whole) = &self.whole_lines else { return Verdict::Keep };
        if text[..found.start()].last().is_some_and(|&before| before != self.terminator) {
            let rest = &text[found.start()..];
            return Verdict::SkipTo(found.start() + memchr(self.terminator, rest).unwrap_or(rest.len()) + 1);
        }
        let after = &text[found.end()..];
        let after = after.strip_prefix(b"\r").filter(|_| whole.drops_return).unwrap_or(after);
        if after.first().is_none_or(|&next| next == self.terminator) { Verdict::Keep } else { Verdict::Drop }
    }

    /// The first match of one whole line, where the empty pattern is among the patterns.
    fn first_in_line(
        &self,
        finder: &mut Finder,
        window: Window,
        line: Range<usize>,
        free_from: Option<&mut [usize; 2]>,
    ) -> Option<usize> {
        let content = &window.text[line.clone()];
        let content = content.strip_suffix(&[self.terminator]).unwrap_or(content);
        let empty = match self.whole_lines {
            Some(_) if !self.without_return(content).is_empty() => None,
            _ => first_empty(finder, window, line.start..line.start + content.len() + 1),
        };
        if empty == Some(line.start) && free_from.is_none() {
            return empty;
        }
        self.first(finder, window, line, free_from).into_iter().chain(empty).min()
    }

    /// The first match in `starts`, which are part of a line that is too long to equal a pattern.
    pub fn first_in_long_line(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
        free_from: Option<&mut [usize; 2]>,
    ) -> Option<usize> {
        if self.whole_lines.is_some() {
            return None;
        }
        let empty = self.has_empty_pattern.then(|| first_empty(finder, window, starts.clone())).flatten();
        self.first(finder, window, starts, free_from).into_iter().chain(empty).min()
    }

    fn first(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
        free_from: Option<&mut [usize; 2]>,
    ) -> Option<usize> {
        let (mut first, follows_all) = (None, free_from.is_some());
        finder.each(
            window,
            starts,
            free_from,
            |found| self.judge(window.text, found),
            |found| {
                first.get_or_insert(found.start());
                if follows_all { Next::Match } else { Next::Stop }
            },
        );
        first
    }
}

/// The first of `places` at which the empty pattern matches: in the range, and if it must be a word, touching none.
fn first_empty(finder: &Finder, Window { text, position, .. }: Window, mut places: Range<usize>) -> Option<usize> {
    let criteria = finder.criteria;
    places.find(|&at| {
        let is_inside_letter =
            || (1..=at.min(3)).any(|back| Utf::Utf8.first_char(&text[at - back..]).is_some_and(|(_, len)| len > back));
        position.is_none_or(|position| criteria.range.contains(&(position + at as u64)))
            && criteria.words.is_none_or(|words| {
                !words.ends_at(Encoding::UTF_8, text, at)
                    && !words.starts_at(Encoding::UTF_8, text, at)
                    && (words == Words::Ascii || !is_inside_letter())
            })
    })
}
