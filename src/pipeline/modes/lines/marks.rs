//! Finds the matches of a selected line again, to mark them or to give them in place of the line.
//! This is for the lines that cross windows, and those whose marks the selection could not keep.

use std::ops::Range;

use super::line::Line;
use super::search::LineMode;
use super::selector::Selector;
use crate::input::Spool;
use crate::pipeline::boundary::Seam;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::sink::{Flow, Stop};
use crate::pipeline::text::Text;
use crate::pipeline::window::Window;

/// Receives the bytes of a match and their offset in the text.
pub trait MatchVisitor: FnMut(&[u8], u64) -> Flow {}

impl<F: FnMut(&[u8], u64) -> Flow> MatchVisitor for F {}

pub struct LineMatcher<'m> {
    selector: &'m Selector,
    finder: Finder<'m>,
    marks: Vec<Range<u32>>,
}

impl<'m> LineMatcher<'m> {
    pub fn new(mode: &'m LineMode) -> Self {
        // Marks cover every match. The matches that are given in place of their line never overlap,
        // as in grep.
        let finder = Finder::with_overlap_rule(&mode.criteria, mode.options.only_matches);
        Self { selector: &mode.selector, finder, marks: Vec::new() }
    }

    pub fn begin_text(&mut self, text: &Text) {
        self.finder.begin_text(text);
    }

    /// Returns the parts of a line that matched. Matches that overlap are joined, unless
    /// overlapping matches do not count.
    pub fn marks(&mut self, line: &Line) -> &[Range<u32>] {
        let Self { finder, marks, selector } = self;
        let text = &line.text[..line.text.len().min(u32::MAX as usize)];
        marks.clear();
        if selector.whole_lines.is_some() {
            marks.push(0..selector.without_return(text).len() as u32);
            return marks;
        }
        let no_overlap = finder.criteria.no_overlap;
        let mut add = |start: usize, end: usize| match marks.last_mut() {
            Some(last)
                if start < last.end as usize && no_overlap && start != last.start as usize => {}
            Some(last) if start < last.end as usize => last.end = last.end.max(end as u32),
            _ => marks.push(start as u32..end as u32),
        };
        // A match that runs on into the next line is not found again, but the line's first match
        // may have been one.
        let first_match = line.first_match.map(|first| first as usize);
        let mut runs_on =
            first_match.filter(|&first| first < text.len() && selector.can_span_lines);
        finder.each(Window::new(text, line.offset), 0..text.len(), |found| {
            if let Some(first) = runs_on.take().filter(|&first| first < found.start()) {
                add(first, text.len());
            }
            add(found.start(), found.end());
            Next::Match
        });
        if let Some(first) = runs_on {
            add(first, text.len());
        }
        marks
    }

    /// Visits the matches of a line whose bytes are `text`.
    pub fn each_match(&mut self, line: &Line, text: &[u8], visit: &mut impl MatchVisitor) -> Flow {
        if let Some(set) = self.selector.set() {
            return self
                .selector
                .look_up(set, text)
                .map_or(Ok(()), |len| visit(&text[..len], line.offset));
        }
        self.finder.forget_matches();
        let count = self.visit_starts(Window::new(text, line.offset), 0..text.len(), visit)?;
        match line.first_match.map(|first| text.len().min(first as usize)) {
            // A match that runs on into the next line is shown as far as this line goes.
            Some(first) if count == 0 && self.selector.can_span_lines => {
                visit(&text[first..], line.offset + first as u64)
            }
            _ => Ok(()),
        }
    }

    /// Visits the matches of a line that is too long for memory.
    pub fn each_spooled_match(
        &mut self,
        line: &Line,
        spool: &Spool,
        visit: &mut impl MatchVisitor,
    ) -> Flow {
        let criteria = self.finder.criteria;
        let mut seam = Seam::default();
        seam.reset(line.offset);
        self.finder.forget_matches();
        let mut search = |bytes: &[u8], after: usize| {
            seam.extend(bytes, criteria.context().before);
            let starts = seam.take_starts(after);
            self.visit_starts(seam.window(), starts, visit).map(drop)
        };
        spool.each_piece(|bytes| search(bytes, criteria.reach() + criteria.context().after))?;
        search(&[], 0)
    }

    /// Returns how many matches were visited.
    fn visit_starts(
        &mut self,
        window: Window,
        starts: Range<usize>,
        visit: &mut impl MatchVisitor,
    ) -> Result<usize, Stop> {
        let (mut count, mut flow) = (0, Ok(()));
        self.finder.each_judged(
            window,
            starts,
            |found| self.selector.judge(window.bytes, found),
            |found| {
                count += 1;
                flow = visit(&window.bytes[found.range()], window.position + found.start() as u64);
                if flow.is_ok() { Next::Match } else { Next::Stop }
            },
        );
        flow.map(|()| count)
    }
}
