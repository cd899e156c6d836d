//! Selects among the whole lines of a window, and copies those that may be given to the sink.

use std::ops::Range;

use memchr::{memchr_iter, memrchr_iter};

use super::line::{LineKind, LineRun};
use super::selector::Selector;
use crate::pipeline::finder::Finder;
use crate::pipeline::newlines::NewlineCounter;
use crate::pipeline::window::Window;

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
    /// If records are selected, there are no runs, and this is where each ends in `bytes`.
    pub unit_ends: Vec<usize>,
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
        if self.is_inverted && self.keeps_lines {
            builder.selection.bytes.reserve(lines.len());
        }
        let mut unmatched_from = lines.start;
        self.selector.each(finder, window, lines.clone(), |line| {
            if self.is_inverted {
                builder.select(
                    std::mem::replace(&mut unmatched_from, line.end)..line.start(terminator, text),
                    None,
                );
            } else if self.keeps_lines {
                builder.select(line.start(terminator, text)..line.end, Some(line.first_match));
            } else {
                builder.selection.selected += 1;
            }
            builder.selection.selected < self.limit
        });
        if self.is_inverted && builder.selection.selected < self.limit {
            builder.select(unmatched_from..lines.end, None);
        }
        builder.keep_context_until(lines.end);
        builder.selection.lines = builder.newlines.before(lines.end) as u64;
        builder.selection
    }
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
        let last = end - 1;
        let head_end = after.checked_sub(1).map_or(start, |nth| {
            memchr_iter(selector.terminator, &self.text[start..last])
                .nth(nth)
                .map_or(end, |len| start + len + 1)
        });
        let tail_start = before.checked_sub(1).filter(|_| head_end < end).map_or(end, |nth| {
            memrchr_iter(selector.terminator, &self.text[head_end..last])
                .nth(nth)
                .map_or(head_end, |len| head_end + len + 1)
        });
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
        let LineSelection { runs, bytes, .. } = &mut self.selection;
        bytes.extend_from_slice(&self.text[range.clone()]);
        match runs.last_mut() {
            Some(last)
                if last.range.end == range.start && last.kind == kind && first_match.is_none() =>
            {
                last.range.end = range.end;
            }
            _ => runs.push(LineRun { kind, lines_before: lines_before as u64, range, first_match }),
        }
        lines_before
    }
}
