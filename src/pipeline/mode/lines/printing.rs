//! Decides, line by line and in order, what is printed: selected lines, their context and the separators between.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::select::Selector;
use crate::input::Spool;
use crate::pipeline::finder::{Finder, Next, Query, Window};
use crate::pipeline::report::{Flow, Output, Stop};
use crate::pipeline::seam::{Margins, Seam};
use crate::pipeline::sink::{Line, Role, Text};

/// A line is kept in memory up to this length.
pub const MAX_LINE_LEN: usize = 16 << 20;

#[derive(Clone, Copy)]
pub struct Printing {
    /// Lines of context.
    pub before: usize,
    pub after: usize,
    /// Whether lines that are not neighbours are set apart.
    pub has_separators: bool,
    pub has_numbers: bool,
    pub has_columns: bool,
    pub has_marks: bool,
    /// Whether each match is printed in place of its line.
    pub only_matches: bool,
    /// Whether a line stops at [`MAX_LINE_LEN`]. If not, the rest waits on disk.
    pub cuts_long_lines: bool,
    /// Whether a line that is not UTF-8 makes its text binary, in place of being printed.
    pub hides_invalid: bool,
}

impl Printing {
    pub fn needs_first_matches(self) -> bool {
        self.has_columns || self.has_marks || self.only_matches
    }

    pub fn keeps_long_lines(self) -> bool {
        self.only_matches || !self.cuts_long_lines
    }
}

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
    /// All of them, or at least as many as are printed.
    Bytes(std::borrow::Cow<'a, [u8]>),
    Long(Spool),
}

pub struct LinePrinter<'m> {
    printing: Printing,
    selector: &'m Selector,
    is_inverted: bool,
    /// Finds a printed line's matches again.
    finder: Finder<'m>,
    marks: Vec<Range<u32>>,
    text: Option<Arc<Text>>,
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
    pub fn new(printing: Printing, query: &'m Query, selector: &'m Selector, is_inverted: bool) -> Self {
        Self {
            printing,
            selector,
            is_inverted,
            finder: Finder::new(query),
            marks: Vec::new(),
            text: None,
            held: VecDeque::new(),
            after_left: 0,
            printed_end: None,
            has_printed: false,
            has_hidden: false,
        }
    }

    /// None lets go of the last text.
    pub fn set_text(&mut self, text: Option<&Arc<Text>>) {
        self.held.clear();
        self.finder.is_transcoded = text.is_some_and(|text| text.is_transcoded);
        (self.text, self.after_left, self.printed_end, self.has_hidden) = (text.cloned(), 0, None, false);
    }

    /// Whether the next line is printed whatever it holds.
    pub fn owes_context(&self) -> bool {
        self.after_left > 0
    }

    /// Whether selected lines need no decision each, and can go to the sink many at once.
    pub fn can_pass_on(&self, bytes: &[u8]) -> bool {
        let printing = self.printing;
        !(printing.has_separators || printing.needs_first_matches())
            && printing.before == 0
            && printing.after == 0
            && bytes.len() <= MAX_LINE_LEN
            && (!printing.hides_invalid || str::from_utf8(bytes).is_ok())
    }

    /// A selected line of a binary text is not printed, but the next text's lines are set apart from it.
    pub fn hide_selected(&mut self) {
        self.has_printed = true;
    }

    /// Takes the next line that could be printed.
    #[inline]
    pub fn take(&mut self, role: Role, position: Position, content: Content, out: &mut Output) -> Flow {
        // Past the limit, lines that would have been selected are context like any other.
        if role == Role::Selected && out.room() > 0 {
            while let Some((position, content)) = self.held.pop_front() {
                self.print(Role::Context, position, &content, out)?;
            }
            self.print(role, position, &content, out)?;
            (self.after_left, out.count) = (self.printing.after, out.count + 1);
        } else if self.after_left > 0 {
            self.after_left -= 1;
            self.print(Role::Context, position, &content, out)?;
        } else if self.printing.before > 0 {
            if self.held.len() == self.printing.before {
                self.held.pop_front();
            }
            self.held.push_back(match content {
                Content::Bytes(bytes) => (position, Content::Bytes(bytes.into_owned().into())),
                Content::Long(spool) => (position, Content::Long(spool)),
            });
        }
        if out.room() == 0 && self.after_left == 0 { Err(Stop::Enough) } else { Ok(()) }
    }

    #[inline]
    fn print(&mut self, role: Role, position: Position, content: &Content, out: &mut Output) -> Flow {
        let Position { number, offset, len, first_match } = position;
        if self.printing.has_separators && self.has_printed && self.printed_end != Some(offset) {
            out.sink.separator();
        }
        (self.has_printed, self.printed_end) = (true, Some(offset + len + 1));
        let line = Line { role, number, offset, end: offset + len + 1, first_match, bytes: &[], is_whole: true };
        let may_match = (role == Role::Selected) != self.is_inverted;
        match content {
            _ if self.printing.only_matches && !may_match => {}
            Content::Bytes(bytes) if self.printing.only_matches => {
                self.print_matches(line, (bytes, offset), 0..bytes.len(), &mut [0; 2], out);
            }
            Content::Bytes(bytes) => {
                let is_cut = self.printing.cuts_long_lines && len > MAX_LINE_LEN as u64;
                self.print_line(
                    Line { bytes: if is_cut { &bytes[..MAX_LINE_LEN] } else { bytes }, ..line },
                    may_match,
                    out,
                );
                if let Some(text) = self.text.as_ref().filter(|_| is_cut) {
                    let limit = MAX_LINE_LEN >> 20;
                    out.sink.warning(&text.name, &format!("the line at offset {offset} was cut at {limit} MiB"));
                }
            }
            Content::Long(spool) if self.printing.only_matches => self.print_long_matches(line, spool, out)?,
            Content::Long(spool) => {
                let mut line = Some(Line { is_whole: false, ..line });
                spool.each_piece(|bytes| {
                    match line.take() {
                        Some(line) => out.sink.line(Line { bytes, ..line }, &mut std::iter::empty()),
                        None => out.sink.rest_of_line(bytes, false),
                    }
                    Flow::Ok(())
                })?;
                out.sink.rest_of_line(&[], true);
            }
        }
        Ok(())
    }

    #[inline]
    fn print_line(&mut self, line: Line, may_match: bool, out: &mut Output) {
        if self.printing.hides_invalid && str::from_utf8(line.bytes).is_err() {
            self.has_hidden = true;
            return;
        }
        self.marks.clear();
        if self.printing.has_marks && may_match {
            self.mark(line);
        }
        out.sink.line(line, &mut self.marks.iter().map(|mark| mark.start as usize..mark.end as usize));
    }

    /// Marks the line's matches. Those that overlap are joined, unless they must not overlap.
    fn mark(&mut self, line: Line) {
        let (Self { finder, marks, selector, .. }, len) = (self, line.bytes.len().min(u32::MAX as usize));
        if selector.whole_lines.is_some() {
            return marks.push(0..selector.without_return(&line.bytes[..len]).len() as u32);
        }
        // A match that runs on into the next line is not found again.
        let mut runs_on = line.first_match.filter(|&first| first < len as u64 && selector.can_span_lines);
        let (window, no_overlap) =
            (Window { text: &line.bytes[..len], position: Some(line.offset) }, finder.query.no_overlap);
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
        let Self { finder, selector, printing, has_hidden, .. } = self;
        let mut print = |range: Range<usize>| {
            let (bytes, offset) = (&text[range.clone()], position + range.start as u64);
            if printing.hides_invalid && str::from_utf8(bytes).is_err() {
                *has_hidden = true;
            } else if !bytes.is_empty() {
                let line = Line { offset, first_match: Some(offset - line.offset), bytes, ..line };
                out.sink.line(line, &mut std::iter::once(0..bytes.len()));
            }
        };
        if let Some((set, ignores_case)) = selector.whole_lines.as_ref().and_then(|whole| whole.set.as_ref()) {
            let is_in_set =
                |key: &[u8]| if *ignores_case { set.contains(&key.to_ascii_lowercase()) } else { set.contains(key) };
            let whole = [text, selector.without_return(text)].into_iter().find(|key| is_in_set(key));
            return whole.into_iter().for_each(|whole| print(0..whole.len()));
        }
        let window = Window { text, position: Some(position) };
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
        let query = self.finder.query;
        let margins = Margins { before: query.context_len(), after: query.reach() + query.context_len() };
        let (mut seam, mut free) = (Seam::default(), 0u64);
        seam.begin_record(line.offset);
        let mut search = |bytes: &[u8], after: usize| {
            seam.extend(bytes, margins, 0);
            let (starts, mut free_from) = (seam.take_starts(after), [free.saturating_sub(seam.position()) as usize; 2]);
            self.print_matches(
                Line { first_match: None, ..line },
                (seam.text(), seam.position()),
                starts,
                &mut free_from,
                out,
            );
            free = seam.position() + free_from[0] as u64;
            Flow::Ok(())
        };
        spool.each_piece(|bytes| search(bytes, margins.after))?;
        search(&[], 0)
    }
}
