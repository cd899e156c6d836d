//! Puts together the lines that cross blocks, and follows all lines in order.

use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memrchr};

use super::judged::JudgedLines;
use super::printing::{Content, LinePrinter, Position};
use super::settings::{Binary, LineMode, Part};
use crate::Stats;
use crate::input::{FileOffset, Spool};
use crate::pipeline::finder::{Finder, Window};
use crate::pipeline::report::{Flow, Joiner, Output, Stop};
use crate::pipeline::results::{Line, LineKind, LineRuns, Results};
use crate::pipeline::seam::Seam;
use crate::pipeline::text::Text;

pub struct LineJoiner<'m> {
    mode: &'m LineMode,
    finder: Finder<'m>,
    printer: Option<LinePrinter<'m>>,
    origin: Option<FileOffset>,
    /// Its waiting starts are the lines that have not been judged.
    seam: Seam,
    /// How many lines have been, if they are counted.
    lines_passed: u64,
    /// Before these offsets the open line has no terminator, and no start of a match.
    unended_until: u64,
    clear_until: u64,
    /// Where the last match ended, if matches must not overlap.
    free_from: u64,
    long_line: Option<LongLine>,
    is_binary: bool,
}

/// The part of an open line that has left the seam, because the line is too long to stay there.
struct LongLine {
    position: Position,
    /// None once the line has been reported.
    content: Option<Content<'static>>,
}

impl<'m> LineJoiner<'m> {
    pub fn new(mode: &'m LineMode) -> Self {
        Self {
            mode,
            finder: Finder::new(&mode.criteria),
            printer: mode.prints.then(|| LinePrinter::new(mode)),
            origin: None,
            seam: Seam::default(),
            lines_passed: 0,
            unended_until: 0,
            clear_until: 0,
            free_from: 0,
            long_line: None,
            is_binary: false,
        }
    }

    /// The index in the seam's text of an offset, or of the first waiting start if that is later.
    fn index(&self, offset: u64) -> usize {
        (offset.saturating_sub(self.seam.position()) as usize).max(self.seam.waiting().start)
    }

    /// Runs a search of the seam, which keeps matches from overlapping if they must not.
    fn search<R>(&mut self, search: impl FnOnce(&mut Finder, Window, Option<&mut [usize; 2]>) -> R) -> R {
        let position = self.seam.position();
        let mut free_from = [self.free_from.saturating_sub(position) as usize; 2];
        let window = Window::new(self.seam.text(), Some(position));
        let result = search(&mut self.finder, window, self.mode.follows_overlaps().then_some(&mut free_from));
        self.free_from = position + free_from[0] as u64;
        result
    }

    /// The first match among starts of the open line, without taking any.
    fn peek(&mut self, starts: Range<usize>) -> Option<usize> {
        let (selector, free_from) = (&self.mode.selector, self.free_from);
        let first =
            self.search(|finder, window, free_from| selector.first_in_long_line(finder, window, starts, free_from));
        self.free_from = free_from;
        first
    }

    /// Judges the lines that end before the seam's last `undecided` bytes. At the text's end, the last needs no terminator.
    fn advance(&mut self, undecided: usize, is_end: bool, out: &mut Output) -> Flow {
        let terminator = self.mode.selector.terminator;
        let decided = self.seam.text().len().saturating_sub(undecided);
        let from = self.index(self.unended_until).min(decided);
        self.unended_until = self.unended_until.max(self.seam.position() + decided as u64);
        if self.long_line.is_some() {
            match memchr(terminator, &self.seam.text()[from..decided]) {
                Some(len) => self.end_long_line(from + len, true, out)?,
                None if is_end => self.end_long_line(decided, false, out)?,
                None => {}
            }
        }
        let end = if is_end {
            Some(decided)
        } else {
            memrchr(terminator, &self.seam.text()[from..decided]).map(|at| from + at + 1)
        };
        if let Some(end) = end.filter(|&end| end > self.seam.waiting().start) {
            self.judge_lines(end, out)?;
        }
        if self.long_line.is_some() || self.seam.waiting().len() > self.mode.max_open_len() {
            self.extend_long_line(out)?;
        }
        Ok(())
    }

    fn judge_lines(&mut self, end: usize, out: &mut Output) -> Flow {
        let (rules, clear_until) = (self.mode.rules(), self.index(self.clear_until));
        let lines = self.seam.take_starts(self.seam.text().len() - end);
        let judged =
            self.search(|finder, window, free_from| rules.apply(finder, window, lines, clear_until, free_from));
        self.follow(&judged, self.seam.position(), out)
    }

    /// The lines' offsets count from `base`.
    fn follow(&mut self, judged: &JudgedLines, base: u64, out: &mut Output) -> Flow {
        self.lines_passed += judged.lines;
        let Some(printer) = &mut self.printer else { return out.add(judged.selected) };
        if self.is_binary {
            return if judged.selected > 0 { self.report_binary(out) } else { Ok(()) };
        }
        let lines = LineRuns {
            bytes: &judged.bytes,
            terminator: self.mode.selector.terminator,
            runs: &judged.runs,
            position: base,
            lines_before: self.lines_passed - judged.lines,
        };
        if judged.selected <= out.room() && printer.can_pass_on(lines.bytes) {
            out.give(match self.mode.options.in_bulk {
                _ if lines.bytes.is_empty() => return Ok(()),
                true => Results::Line(Line { kind: LineKind::Bulk, text: lines.bytes.into(), ..Line::default() }),
                false => Results::Lines(lines),
            });
            return out.add(judged.selected);
        }
        lines.try_for_each(|Line { kind, number, offset, first_match, text, .. }| {
            let position = Position { number, offset, len: text.len() as u64, first_match };
            printer.take(kind, position, Content::Bytes(text), out)
        })
    }

    fn report_binary(&mut self, out: &mut Output) -> Flow {
        if out.room() > 0 {
            self.printer.iter_mut().for_each(LinePrinter::hide_selected);
            out.give(Results::Line(Line { kind: LineKind::Hidden, ..Line::default() }));
            out.count += 1;
        }
        Err(Stop::Enough)
    }

    /// Moves the starts that can be searched out of the seam.
    fn extend_long_line(&mut self, out: &mut Output) -> Flow {
        let (waiting, after) = (self.seam.waiting(), self.mode.margins_within_line().after);
        let offset = self.seam.position() + waiting.start as u64;
        let position = Position { number: self.lines_passed + 1, offset, len: 0, first_match: None };
        self.long_line.get_or_insert_with(|| {
            let content = match self.mode.prints {
                true => Content::Long(Spool::new(self.origin.as_ref().map(|origin| origin.after(offset)))),
                false => Content::Bytes(Vec::new().into()),
            };
            LongLine { position, content: Some(content) }
        });
        let end = waiting.end.saturating_sub(after).max(waiting.start);
        self.add_to_long_line(end, end)?;
        // A line that has matched need not wait for its end, which may never come, unless it is printed.
        let Some(LongLine { position, content }) = &mut self.long_line else { return Ok(()) };
        let (position, is_due) = (*position, position.first_match.is_some() && !self.mode.options.is_inverted);
        match content.take_if(|content| is_due && matches!(content, Content::Bytes(_))) {
            Some(content) => self.report_long_line(position, content, out),
            None => Ok(()),
        }
    }

    /// Takes the seam's bytes before `end`, and searches the starts before `starts_end`.
    fn add_to_long_line(&mut self, end: usize, starts_end: usize) -> Flow {
        let (selector, bytes) = (&self.mode.selector, self.seam.waiting().start..end);
        let starts = self.index(self.clear_until)..starts_end;
        let has_matched = self.long_line.as_ref().is_some_and(|line| line.position.first_match.is_some());
        let first = match has_matched && !self.mode.follows_overlaps() {
            true => None,
            false => {
                self.search(|finder, window, free_from| selector.first_in_long_line(finder, window, starts, free_from))
            }
        };
        self.seam.take_starts(self.seam.text().len().saturating_sub(starts_end));
        let Some(LongLine { position, content }) = &mut self.long_line else { return Ok(()) };
        position.first_match =
            position.first_match.or(first.map(|first| self.seam.position() + first as u64 - position.offset));
        position.len = self.seam.position() + end as u64 - position.offset;
        if let Some(Content::Long(spool)) = content {
            spool.push(&self.seam.text()[bytes])?;
        }
        Ok(())
    }

    fn end_long_line(&mut self, end: usize, has_terminator: bool, out: &mut Output) -> Flow {
        self.add_to_long_line(end, end + usize::from(has_terminator))?;
        self.lines_passed += 1;
        match self.long_line.take() {
            Some(LongLine { position, content: Some(content) }) => self.report_long_line(position, content, out),
            _ => Ok(()),
        }
    }

    fn report_long_line(&mut self, position: Position, content: Content, out: &mut Output) -> Flow {
        let is_selected = position.first_match.is_some() != self.mode.options.is_inverted;
        match &mut self.printer {
            None => out.add(is_selected.into()),
            Some(_) if self.is_binary && is_selected => self.report_binary(out),
            Some(_) if self.is_binary => Ok(()),
            Some(printer) => {
                printer.take(if is_selected { LineKind::Selected } else { LineKind::Context }, position, content, out)
            }
        }
    }

    /// What lies past the range is read only to finish a line that is printed.
    fn check_range(&mut self) -> Flow {
        let criteria = &self.mode.criteria;
        let is_past =
            self.seam.end() >= criteria.range.end.saturating_add(self.mode.margins_within_line().after as u64);
        if !is_past || self.printer.as_ref().is_none_or(LinePrinter::owes_context) {
            return Ok(());
        }
        let waiting = self.seam.waiting();
        let may_equal_pattern = self.mode.selector.whole_lines.is_some() && self.long_line.is_none();
        let is_due = (may_equal_pattern && self.seam.position() + (waiting.start as u64) < criteria.range.end)
            || self
                .long_line
                .as_ref()
                .is_some_and(|line| line.content.is_some() && line.position.first_match.is_some())
            || self.peek(waiting).is_some();
        if is_due { Ok(()) } else { Err(Stop::Enough) }
    }
}

impl Joiner for LineJoiner<'_> {
    type Part = Part;

    fn begin(&mut self, text: &Arc<Text>) {
        self.seam.begin_record(text.start);
        self.printer.iter_mut().for_each(|printer| printer.begin(text));
        self.finder.begin(text);
        self.origin = text.origin.clone();
        self.is_binary = false;
        self.lines_passed = 0;
        self.unended_until = 0;
        self.clear_until = 0;
        self.free_from = 0;
    }

    fn join(&mut self, part: Part, out: &mut Output) -> Flow {
        let (margins, piece_start) = (self.mode.margins(), self.seam.end());
        match part {
            Part::Binary if self.mode.options.binary == Binary::EndsText => {
                out.count = 0;
                return Err(Stop::Enough);
            }
            Part::Binary => self.is_binary = true,
            Part::Unmatched(piece) => {
                let within = self.mode.margins_within_line();
                self.seam.extend(&piece, margins, 0);
                let unknown = self.index(self.clear_until)..self.index(piece_start) + within.before;
                // With a match in the line already, this finds it again at once.
                self.clear_until = match self.peek(unknown) {
                    Some(first) => self.seam.position() + first as u64,
                    None if self.mode.selector.whole_lines.is_some() => 0,
                    None => self.seam.end() - within.after as u64,
                };
                self.advance(margins.after, false, out)?;
            }
            Part::Lines(fragment) => {
                self.seam.extend(&fragment.head, margins, 0);
                self.advance(margins.after, false, out)?;
                if let Some(middle) = &fragment.middle {
                    self.follow(&middle.found, piece_start, out)?;
                    self.seam.jump(piece_start, middle, margins);
                }
            }
        }
        self.check_range()
    }

    /// A line that has ended and has a match need not wait for the text that could give it another.
    fn pause(&mut self, _: bool, out: &mut Output) -> Flow {
        let mode = self.mode;
        while self.long_line.is_none()
            && mode.margins().after > 0
            && mode.criteria.context_len() == 0
            && !mode.follows_overlaps()
        {
            let start = self.index(self.clear_until);
            let from = self.index(self.unended_until);
            let Some(end) = memchr(mode.selector.terminator, &self.seam.text()[from..]).map(|len| from + len + 1)
            else {
                break;
            };
            if self.peek(start..end).is_none() {
                break;
            }
            self.judge_lines(end, out)?;
        }
        Ok(())
    }

    fn skip(&mut self, len: u64) -> Flow {
        self.seam.skip(len);
        if let Some(LongLine { content: Some(Content::Long(spool)), .. }) = &mut self.long_line {
            spool.push_hole(len)?;
        }
        Ok(())
    }

    fn finish(&mut self, _: bool, out: &mut Output) -> Flow {
        self.advance(0, true, out)
    }

    fn end(&mut self, out: &mut Output) {
        if let Some(printer) = &mut self.printer {
            if printer.has_hidden && self.mode.options.binary == Binary::HidesLines && !self.is_binary {
                out.give(Results::Line(Line { kind: LineKind::Hidden, ..Line::default() }));
            }
            printer.reset();
        }
        (self.origin, self.long_line) = (None, None);
    }

    fn stats(&self) -> Stats {
        self.finder.stats()
    }
}
