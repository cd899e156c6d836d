//! What some whole lines come to: how many are selected, and a copy of those that may be printed.

use std::ops::Range;

use memchr::{memchr_iter, memrchr_iter};

use super::select::Selector;
use crate::pipeline::finder::{Finder, Window};
use crate::pipeline::newlines::Newlines;
use crate::pipeline::results::{LineKind, Run};

#[derive(Default)]
pub struct JudgedLines {
    pub selected: u64,
    /// All its lines, if they are counted.
    pub lines: u64,
    pub runs: Vec<Run>,
    /// The runs' lines, one after another, each with a terminator.
    pub bytes: Vec<u8>,
}

impl JudgedLines {
    pub fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.runs[..])
    }
}

/// How lines are judged, and which are kept.
pub struct LineRules<'s> {
    pub selector: &'s Selector,
    pub is_inverted: bool,
    /// The lines past so many selected ones do not matter.
    pub limit: u64,
    pub keeps_lines: bool,
    pub numbers_lines: bool,
    pub keeps_first_matches: bool,
    /// Lines of context.
    pub before: usize,
    pub after: usize,
}

impl LineRules<'_> {
    /// `lines` are whole, and only the text's last may lack its terminator. The rest is as in [`Selector::each`].
    pub fn apply(
        &self,
        finder: &mut Finder,
        window: Window,
        lines: Range<usize>,
        clear_until: usize,
        free_from: Option<&mut [usize; 2]>,
    ) -> JudgedLines {
        let (text, terminator) = (&window.text[..lines.end], self.selector.terminator);
        let counted = (self.numbers_lines || self.is_inverted).then_some(terminator);
        let newlines = Newlines::new(counted, finder.criteria.level, text, lines.start);
        let mut keeper = Keeper { rules: self, text, newlines, at: lines.start, judged: JudgedLines::default() };
        if self.is_inverted && self.keeps_lines {
            keeper.judged.bytes.reserve(lines.len() + 1);
        }
        let mut unmatched_from = lines.start;
        self.selector.each(finder, window, lines.clone(), clear_until, free_from, |line| {
            if self.is_inverted {
                keeper.select(std::mem::replace(&mut unmatched_from, line.end)..line.start(terminator, text), None);
            } else if self.keeps_lines {
                keeper.select(line.start(terminator, text)..line.end, Some(line.first_match));
            } else {
                keeper.judged.selected += 1;
            }
            keeper.judged.selected < self.limit
        });
        if self.is_inverted && keeper.judged.selected < self.limit {
            keeper.select(unmatched_from..lines.end, None);
        }
        keeper.pass_to(lines.end);
        keeper.judged.lines = keeper.newlines.before(lines.end) as u64;
        keeper.judged
    }
}

struct Keeper<'a> {
    rules: &'a LineRules<'a>,
    text: &'a [u8],
    newlines: Newlines<'a>,
    /// The end of the last selected line.
    at: usize,
    judged: JudgedLines,
}

impl Keeper<'_> {
    /// Takes one line with its first match, or any number that have none.
    #[inline(always)]
    fn select(&mut self, lines: Range<usize>, first_match: Option<usize>) {
        if lines.is_empty() {
            return;
        }
        self.pass_to(lines.start);
        self.at = lines.end;
        let lines_before =
            self.keep(LineKind::Selected, lines.clone(), first_match.filter(|_| self.rules.keeps_first_matches));
        self.judged.selected += match first_match {
            Some(_) => 1,
            // The last byte ends a line, whether or not it is a terminator.
            None => (self.newlines.before(lines.end - 1) - lines_before + 1) as u64,
        };
    }

    /// Of the lines that are not selected, keeps those that could be context. At the two ends that depends on
    /// the neighbouring blocks, so they are kept as if a selected line stood there.
    #[inline(always)]
    fn pass_to(&mut self, end: usize) {
        let LineRules { before, after, selector, .. } = *self.rules;
        if before == 0 && after == 0 || self.at == end {
            return;
        }
        let last = end - 1;
        let head_end = after.checked_sub(1).map_or(self.at, |nth| {
            memchr_iter(selector.terminator, &self.text[self.at..last]).nth(nth).map_or(end, |len| self.at + len + 1)
        });
        let tail_start = before.checked_sub(1).filter(|_| head_end < end).map_or(end, |nth| {
            memrchr_iter(selector.terminator, &self.text[head_end..last])
                .nth(nth)
                .map_or(head_end, |len| head_end + len + 1)
        });
        for lines in [self.at..head_end, tail_start..end].into_iter().filter(|lines| !lines.is_empty()) {
            self.keep(LineKind::Context, lines, None);
        }
    }

    /// Returns how many lines come before these.
    #[inline(always)]
    fn keep(&mut self, kind: LineKind, range: Range<usize>, first_match: Option<usize>) -> usize {
        let lines_before = self.newlines.before(range.start);
        let JudgedLines { runs, bytes, .. } = &mut self.judged;
        if !self.rules.keeps_lines {
            return lines_before;
        }
        bytes.extend_from_slice(&self.text[range.clone()]);
        let is_unended = self.text[range.end - 1] != self.rules.selector.terminator;
        bytes.extend(is_unended.then_some(self.rules.selector.terminator));
        let range = range.start..range.end + usize::from(is_unended);
        match runs.last_mut() {
            Some(last) if last.range.end == range.start && last.kind == kind && first_match.is_none() => {
                last.range.end = range.end;
            }
            _ => runs.push(Run { kind, lines_before: lines_before as u64, range, first_match }),
        }
        lines_before
    }
}
