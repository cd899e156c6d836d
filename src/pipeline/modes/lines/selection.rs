//! Selects among the whole lines of a window, and copies those that may be given to the sink.

use std::ops::Range;

use super::line::{LineKind, LineRun};
use super::selector::Selector;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::newlines::{self, NewlineCounter};
use crate::pipeline::window::Window;

/// Lines of up to this length are copied as if they had exactly this length, and the excess is cut
/// off. A copy of varying length mispredicts a branch for nearly every line.
const SHORT_LINE_LEN: usize = 128;

/// The outcome for some whole lines.
#[derive(Default)]
pub struct LineSelection {
    /// How many lines are selected.
    pub selected: u64,
    /// How many lines there are in all, if they are counted.
    pub lines: u64,
    /// The selected lines, and those that could be their context.
    pub runs: Vec<LineRun>,
    /// The lines of the runs, one after another, each with its terminator.
    pub bytes: Vec<u8>,
    /// The marks of the selected lines, each counted from the start of its line. A match that is
    /// given in place of its line has two: where it is in the line, and the mark that covers all of
    /// its own text.
    pub marks: Vec<Range<u32>>,
    /// Whether the reducer must examine each line, to find its matches or to hide invalid UTF-8.
    pub needs_examining: bool,
    /// If records are selected, there are no runs, and this is where each ends in `bytes`.
    pub unit_ends: Vec<usize>,
}

/// Which matches of the selected lines are kept as their marks.
#[derive(Clone, Copy, PartialEq)]
pub enum Marking {
    Nothing,
    /// All matches, with those that overlap joined into one mark.
    Joined,
    /// The leftmost-longest matches, which are given in place of their lines.
    Separate,
    /// Marks are wanted, but only a search of each line by itself can find them.
    Deferred,
}

/// Which lines are selected, and what is kept of them.
pub struct SelectionRules<'s> {
    pub selector: &'s Selector,
    pub is_inverted: bool,
    /// Once so many lines are selected, the rest do not matter.
    pub limit: u64,
    pub keeps_lines: bool,
    pub numbers_lines: bool,
    pub keeps_first_matches: bool,
    pub marking: Marking,
    /// Whether the text that is given must be valid UTF-8.
    pub validates: bool,
    /// How many lines of context are kept before and after each selected line.
    pub before: usize,
    pub after: usize,
}

impl SelectionRules<'_> {
    /// `lines` must be whole, each with its terminator.
    pub fn apply(&self, finder: &mut Finder, window: Window, lines: Range<usize>) -> LineSelection {
        if lines.is_empty() {
            return LineSelection::default();
        }
        let (text, terminator) = (&window.bytes[..lines.end], self.selector.terminator);
        let counted = (self.numbers_lines || self.is_inverted).then_some(terminator);
        let mut builder = SelectionBuilder {
            rules: self,
            text,
            newlines: NewlineCounter::new(counted, finder.criteria.level, text, lines.start),
            selected_end: lines.start,
            selection: LineSelection::default(),
        };
        match self.marking {
            Marking::Nothing | Marking::Deferred => builder.select_all(finder, window),
            Marking::Joined => builder.select_and_mark(finder, window),
            Marking::Separate => {
                finder.without_overlaps(|finder| builder.select_and_mark(finder, window))
            }
        }
        builder.keep_context_until(lines.end);
        let mut selection = builder.selection;
        selection.lines = builder.newlines.before(lines.end) as u64;
        let validates_lines = self.validates && self.marking != Marking::Separate;
        selection.needs_examining |=
            self.marking == Marking::Deferred || (validates_lines && !is_utf8(&selection.bytes));
        selection
    }
}

/// On text other than ASCII this is several times as fast as the standard library's test.
pub fn is_utf8(bytes: &[u8]) -> bool {
    encoding_rs::Encoding::utf8_valid_up_to(bytes) == bytes.len()
}

struct SelectionBuilder<'a> {
    rules: &'a SelectionRules<'a>,
    text: &'a [u8],
    newlines: NewlineCounter<'a>,
    /// The end of the last selected line.
    selected_end: usize,
    selection: LineSelection,
}

impl SelectionBuilder<'_> {
    /// Selects among all the lines, looking only for the first match of each.
    fn select_all(&mut self, finder: &mut Finder, window: Window) {
        let SelectionRules { selector, is_inverted, keeps_lines, limit, .. } = *self.rules;
        let (text, terminator) = (self.text, selector.terminator);
        let lines = self.selected_end..text.len();
        if is_inverted && keeps_lines {
            self.selection.bytes.reserve(lines.len());
        }
        let mut unmatched_from = lines.start;
        selector.each(finder, window, lines, |line| {
            if is_inverted {
                self.select(
                    std::mem::replace(&mut unmatched_from, line.end)..line.start(terminator, text),
                    None,
                );
            } else if keeps_lines {
                self.select(line.start(terminator, text)..line.end, Some(line.first_match));
            } else {
                self.selection.selected += 1;
            }
            self.selection.selected < limit
        });
        if is_inverted && self.selection.selected < limit {
            self.select(unmatched_from..text.len(), None);
        }
    }

    /// Selects the lines that have a match, and keeps their matches as marks. No match may leave
    /// its line.
    fn select_and_mark(&mut self, finder: &mut Finder, window: Window) {
        let SelectionRules { selector, marking, limit, validates, .. } = *self.rules;
        let (text, mut line_start) = (self.text, 0);
        finder.each(
            window,
            self.selected_end..text.len(),
            #[inline(always)]
            |found| {
                let is_first = found.start() >= self.selected_end;
                if is_first && self.selection.selected >= limit {
                    return Next::Stop;
                } else if is_first {
                    let line = selector.line_of(text, self.selected_end, found.start());
                    line_start = line.start(selector.terminator, text);
                    self.select(line_start..line.end, Some(found.start()));
                }
                let LineSelection { runs, marks, needs_examining, .. } = &mut self.selection;
                let mark = (found.start() - line_start) as u32..(found.end() - line_start) as u32;
                match marks.last_mut() {
                    _ if marking == Marking::Separate => {
                        *needs_examining |= validates && !is_utf8(&text[found.range()]);
                        marks.extend([mark.clone(), 0..mark.end - mark.start]);
                    }
                    Some(last) if !is_first && mark.start < last.end => {
                        last.end = last.end.max(mark.end)
                    }
                    _ => marks.push(mark),
                }
                runs.last_mut().expect("the line has been kept").marks.end = marks.len() as u32;
                Next::Match
            },
        );
    }

    /// Selects one line with its first match, or any number of lines that have no match.
    #[inline(always)]
    fn select(&mut self, lines: Range<usize>, first_match: Option<usize>) {
        if lines.is_empty() {
            return;
        }
        self.keep_context_until(lines.start);
        self.selected_end = lines.end;
        let kept_match = first_match.filter(|_| self.rules.keeps_first_matches);
        let lines_before = self.keep(LineKind::Selected, lines.clone(), kept_match);
        self.selection.selected += match first_match {
            Some(_) => 1,
            None => (self.newlines.before(lines.end) - lines_before) as u64,
        };
    }

    /// Of the unselected lines up to `end`, keeps those that could be context. At the two ends of a
    /// window that depends on the neighbouring windows, so lines are kept there as if a selected
    /// line came next.
    #[inline(always)]
    fn keep_context_until(&mut self, end: usize) {
        let SelectionRules { before, after, selector, .. } = *self.rules;
        let start = self.selected_end;
        if before == 0 && after == 0 || start == end {
            return;
        }
        let (text, terminator) = (&self.text[..end], selector.terminator);
        let (mut head_end, mut tail_start) = (start, end);
        for _ in 0..after {
            let Some(len) = newlines::first(terminator, &self.text[head_end..]) else { break };
            head_end += len + 1;
            if head_end == end {
                break;
            }
        }
        for _ in 0..before {
            if tail_start == head_end {
                break;
            }
            tail_start = newlines::last(terminator, &text[..tail_start - 1])
                .map_or(head_end, |last| head_end.max(last + 1));
        }
        for lines in
            [start..head_end, tail_start..end].into_iter().filter(|lines| !lines.is_empty())
        {
            self.keep(LineKind::Context, lines, None);
        }
    }

    /// Copies lines, if any are kept. Returns how many lines come before them.
    #[inline(always)]
    fn keep(&mut self, kind: LineKind, range: Range<usize>, first_match: Option<usize>) -> usize {
        let lines_before = self.newlines.before(range.start);
        if !self.rules.keeps_lines {
            return lines_before;
        }
        let LineSelection { runs, bytes, marks, .. } = &mut self.selection;
        match self.text[range.start..].first_chunk::<SHORT_LINE_LEN>() {
            Some(chunk) if range.len() <= SHORT_LINE_LEN => {
                bytes.extend_from_slice(chunk);
                bytes.truncate(bytes.len() - SHORT_LINE_LEN + range.len());
            }
            _ => bytes.extend_from_slice(&self.text[range.clone()]),
        }
        match runs.last_mut() {
            Some(last)
                if first_match.is_none() && last.range.end == range.start && last.kind == kind =>
            {
                last.range.end = range.end;
            }
            _ => {
                let marks = marks.len() as u32..marks.len() as u32;
                let lines_before = lines_before as u64;
                runs.push(LineRun { kind, lines_before, range, first_match, marks });
            }
        }
        lines_before
    }
}
