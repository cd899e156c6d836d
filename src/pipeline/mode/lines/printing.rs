//! Decides, line by line and in order, what is printed: selected lines, their context and the separators between.

use std::collections::VecDeque;
use std::ops::Range;

use super::select::Selector;
use super::settings::{LineMode, Lines};
use crate::input::Spool;
use crate::pipeline::finder::{Finder, Next, Window};
use crate::pipeline::report::{Flow, Output, Stop};
use crate::pipeline::results::{Line, LineKind, Results};
use crate::pipeline::seam::{Margins, Seam};
use crate::pipeline::text::Text;

/// A line is kept in memory up to this length.
pub const MAX_LINE_LEN: usize = 16 << 20;

/// Where a line stands.
#[derive(Clone, Copy)]
pub struct Position {
    pub number: u64,
    pub offset: u64,
    /// Without the terminator.
    pub len: u64,
    /// From the line's start, if it is known.
    pub first_match: Option<u64>,
}

/// A line's bytes, without the terminator.
pub enum Content<'a> {
    Bytes(std::borrow::Cow<'a, [u8]>),
    Long(Spool),
}

pub struct LinePrinter<'m> {
    options: Lines,
    selector: &'m Selector,
    /// Finds a printed line's matches again.
    finder: Finder<'m>,
    marks: Vec<Range<u32>>,
    /// The latest lines that were not printed, as many as could be context.
    held: VecDeque<(Position, Content<'static>)>,
    /// How many more lines are context of the last selected one.
    after_left: usize,
    /// The offset of the line after the last printed one.
    printed_end: Option<u64>,
    /// In any text.
    has_printed: bool,
    /// Whether a line was left out because it is not UTF-8.
    pub has_hidden: bool,
}

impl<'m> LinePrinter<'m> {
    pub fn new(mode: &'m LineMode) -> Self {
        Self {
            options: mode.options,
            selector: &mode.selector,
            finder: Finder::new(&mode.criteria),
            marks: Vec::new(),
            held: VecDeque::new(),
            after_left: 0,
            printed_end: None,
            has_printed: false,
            has_hidden: false,
        }
    }

    /// Forgets the last text.
    pub fn begin(&mut self, text: &Text) {
        self.finder.begin(text);
        self.reset();
    }

    pub fn reset(&mut self) {
        self.held.clear();
        self.after_left = 0;
        self.printed_end = None;
        self.has_hidden = false;
    }

    /// Whether the next line is printed whatever it holds.
    pub fn owes_context(&self) -> bool {
        self.after_left > 0
    }

    /// Whether selected lines need no decision each, and can go to the sink many at once.
    pub fn can_pass_on(&self, bytes: &[u8]) -> bool {
        let options = self.options;
        !(options.has_gaps || options.needs_first_matches())
            && options.before == 0
            && options.after == 0
            && (!options.hides_invalid || str::from_utf8(bytes).is_ok())
    }

    /// A selected line of a binary text is not printed, but the next text's lines are set apart from it.
    pub fn hide_selected(&mut self) {
        self.has_printed = true;
    }

    /// Takes the next line that could be printed.
    #[inline]
    pub fn take(&mut self, kind: LineKind, position: Position, content: Content, out: &mut Output) -> Flow {
        // Past the limit, lines that would have been selected are context like any other.
        if kind == LineKind::Selected && out.room() > 0 {
            while let Some((position, content)) = self.held.pop_front() {
                self.print(LineKind::Context, position, &content, out)?;
            }
            self.print(kind, position, &content, out)?;
            (self.after_left, out.count) = (self.options.after, out.count + 1);
        } else if self.after_left > 0 {
            self.after_left -= 1;
            self.print(LineKind::Context, position, &content, out)?;
        } else if self.options.before > 0 {
            if self.held.len() == self.options.before {
                self.held.pop_front();
            }
            self.held.push_back(match content {
                Content::Bytes(bytes) => (position, Content::Bytes(bytes.into_owned().into())),
                Content::Long(spool) => (position, Content::Long(spool)),
            });
        }
        if out.room() == 0 && self.after_left == 0 { Err(Stop::Enough) } else { out.check() }
    }

    #[inline]
    fn print(&mut self, kind: LineKind, position: Position, content: &Content, out: &mut Output) -> Flow {
        let Position { number, offset, len, first_match } = position;
        if self.options.has_gaps && self.has_printed && self.printed_end != Some(offset) {
            out.give(Results::Line(Line { kind: LineKind::Gap, ..Line::default() }));
        }
        (self.has_printed, self.printed_end) = (true, Some(offset + len + 1));
        let line = Line { kind, number, offset, end: offset + len + 1, first_match, ..Line::default() };
        let may_match = (kind == LineKind::Selected) != self.options.is_inverted;
        match content {
            _ if self.options.only_matches && !may_match => {}
            Content::Bytes(bytes) if self.options.only_matches => {
                self.print_matches(line, (bytes, offset), 0..bytes.len(), &mut [0; 2], out);
            }
            Content::Bytes(bytes) => self.print_line(Line { text: bytes[..].into(), ..line }, may_match, out),
            Content::Long(spool) if self.options.only_matches => self.print_long_matches(line, spool, out)?,
            Content::Long(spool) => {
                let mut given = 0;
                spool.each_piece(|bytes| {
                    let is_continuation = given > 0;
                    given += bytes.len() as u64;
                    if !bytes.is_empty() {
                        out.give(Results::Line(Line {
                            text: bytes.into(),
                            is_continuation,
                            is_unfinished: given < len,
                            ..line.clone()
                        }));
                    }
                    out.check()
                })?;
            }
        }
        Ok(())
    }

    #[inline]
    fn print_line(&mut self, line: Line, may_match: bool, out: &mut Output) {
        if self.options.hides_invalid && str::from_utf8(&line.text).is_err() {
            self.has_hidden = true;
            return;
        }
        self.marks.clear();
        if self.options.has_marks && may_match {
            self.mark(&line);
        }
        out.give(Results::Line(Line { marks: self.marks[..].into(), ..line }));
    }

    /// Marks the line's matches. Those that overlap are joined, unless they must not overlap.
    fn mark(&mut self, line: &Line) {
        let Self { finder, marks, selector, .. } = self;
        let len = line.text.len().min(u32::MAX as usize);
        if selector.whole_lines.is_some() {
            return marks.push(0..selector.without_return(&line.text[..len]).len() as u32);
        }
        // A match that runs on into the next line is not found again.
        let mut runs_on = line.first_match.filter(|&first| first < len as u64 && selector.can_span_lines);
        let window = Window::new(&line.text[..len], Some(line.offset));
        let no_overlap = finder.criteria.no_overlap;
        let mut add = |next: Range<u32>| match marks.last_mut() {
            Some(last) if next.start < last.end && no_overlap && next.start != last.start => {}
            Some(last) if next.start < last.end => last.end = last.end.max(next.end),
            _ => marks.push(next),
        };
        finder.each(
            window,
            0..len,
            None,
            |found| selector.judge(window.text, found),
            |found| {
                if let Some(first) = runs_on.take().filter(|&first| first < found.start() as u64) {
                    add(first as u32..len as u32);
                }
                add(found.start() as u32..found.end() as u32);
                Next::Match
            },
        );
        runs_on.into_iter().for_each(|first| add(first as u32..len as u32));
    }

    /// Prints the matches that do not overlap among some `starts` of a part of the line, which is at `position`.
    fn print_matches(
        &mut self,
        line: Line,
        (text, position): (&[u8], u64),
        starts: Range<usize>,
        free_from: &mut [usize; 2],
        out: &mut Output,
    ) {
        let Self { finder, selector, options, has_hidden, .. } = self;
        let mut print = |range: Range<usize>| {
            let (bytes, offset) = (&text[range.clone()], position + range.start as u64);
            if options.hides_invalid && str::from_utf8(bytes).is_err() {
                *has_hidden = true;
            } else if !bytes.is_empty() {
                let (first_match, whole) = (Some(offset - line.offset), 0..bytes.len() as u32);
                let marks = std::slice::from_ref(&whole).into();
                out.give(Results::Line(Line { offset, first_match, text: bytes.into(), marks, ..line.clone() }));
            }
        };
        if let Some((set, ignores_case)) = selector.whole_lines.as_ref().and_then(|whole| whole.set.as_ref()) {
            let is_in_set =
                |key: &[u8]| if *ignores_case { set.contains(&key.to_ascii_lowercase()) } else { set.contains(key) };
            let whole = [text, selector.without_return(text)].into_iter().find(|key| is_in_set(key));
            return whole.into_iter().for_each(|whole| print(0..whole.len()));
        }
        let window = Window::new(text, Some(position));
        finder.each(
            window,
            starts.clone(),
            Some(free_from),
            |found| selector.judge(text, found),
            |found| {
                print(found.range());
                Next::Match
            },
        );
        // A match that runs on into the next line is shown as far as this one goes.
        let is_whole = starts == (0..text.len()) && position == line.offset;
        if let Some(first) = line.first_match.filter(|_| is_whole && *free_from == [0; 2] && selector.can_span_lines) {
            print((first as usize).min(text.len())..text.len());
        }
    }

    fn print_long_matches(&mut self, line: Line, spool: &Spool, out: &mut Output) -> Flow {
        let criteria = self.finder.criteria;
        let margins = Margins { before: criteria.context_len(), after: criteria.reach() + criteria.context_len() };
        let (mut seam, mut free) = (Seam::default(), 0u64);
        seam.begin_record(line.offset);
        let mut search = |bytes: &[u8], after: usize| {
            seam.extend(bytes, margins, 0);
            let (starts, mut free_from) = (seam.take_starts(after), [free.saturating_sub(seam.position()) as usize; 2]);
            self.print_matches(
                Line { first_match: None, ..line.clone() },
                (seam.text(), seam.position()),
                starts,
                &mut free_from,
                out,
            );
            free = seam.position() + free_from[0] as u64;
            out.check()
        };
        spool.each_piece(|bytes| search(bytes, margins.after))?;
        search(&[], 0)
    }
}
