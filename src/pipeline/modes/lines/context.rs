//! Decides, line by line and in order, what the sink gets: selected lines, their context and the
//! gaps between them.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::ControlFlow;

use super::line::{Line, LineBatch, LineKind, LineRuns};
use super::marks::LineMatcher;
use super::search::{LineMode, NulHandling};
use super::selection::is_utf8;
use crate::input::Spool;
use crate::pipeline::sink::{Flow, Output, Stop};
use crate::pipeline::text::Text;

/// Where a line is in its text.
#[derive(Clone, Copy)]
pub struct LinePlace {
    pub number: u64,
    pub offset: u64,
    /// The length without the terminator.
    pub len: u64,
    /// The offset of the first match in the line, if it is known.
    pub first_match: Option<u64>,
}

/// The bytes of a line, without its terminator.
pub enum LineContent<'a> {
    Bytes(Cow<'a, [u8]>),
    /// The line is too long for memory.
    Spooled(Spool),
}

pub struct ContextTracker<'m> {
    mode: &'m LineMode,
    matcher: LineMatcher<'m>,
    /// The latest lines that were not given, as many as could be context before the next selected
    /// line.
    held: VecDeque<(LinePlace, LineContent<'static>)>,
    /// How many more lines are context after the last selected line.
    after_left: usize,
    /// The offset of the line after the last one that was given.
    given_end: Option<u64>,
    /// Whether a line of any text has been given, so that a gap can follow.
    has_given: bool,
    /// Whether a line of this text was left out because it is not UTF-8.
    has_hidden: bool,
}

impl<'m> ContextTracker<'m> {
    pub fn new(mode: &'m LineMode) -> Self {
        Self {
            mode,
            matcher: LineMatcher::new(mode),
            held: VecDeque::new(),
            after_left: 0,
            given_end: None,
            has_given: false,
            has_hidden: false,
        }
    }

    pub fn begin_text(&mut self, text: &Text) {
        self.matcher.begin_text(text);
    }

    /// Tells the sink if lines were hidden, unless the text `is_binary` and it has been told
    /// already.
    pub fn end_text(&mut self, is_binary: bool, out: &mut Output<LineMode>) {
        if self.has_hidden && self.mode.binary == NulHandling::HidesLines && !is_binary {
            give_marker(LineKind::Hidden, out);
        }
        self.held.clear();
        self.after_left = 0;
        self.given_end = None;
        self.has_hidden = false;
    }

    /// Whether the next line is given whatever it holds.
    pub fn owes_context(&self) -> bool {
        self.after_left > 0
    }

    /// Tells the sink that a line of a binary text was selected, and ends that text.
    pub fn hide_selected(&mut self, out: &mut Output<LineMode>) -> Flow {
        if out.room() > 0 {
            // As in grep, a gap still sets the lines of the next text apart.
            self.has_given = true;
            give_marker(LineKind::Hidden, out);
            out.count += 1;
        }
        Err(Stop::Enough)
    }

    /// Gives lines that begin and end with a selected one, and between those have only the lines
    /// that must be given. `selected` of them are selected, which the limit must allow.
    pub fn give_all(&mut self, lines: LineRuns, selected: u64, out: &mut Output<LineMode>) -> Flow {
        let (options, offsets) = (&self.mode.options, lines.offsets());
        self.give_held(out)?;
        self.advance(offsets.start, offsets.end, out);
        let is_bulk = options.in_bulk
            && !(options.has_gaps || options.has_context() || options.needs_first_matches());
        out.give(match is_bulk {
            true => LineBatch::One(Line {
                kind: LineKind::Bulk,
                text: lines.bytes.into(),
                ..Line::default()
            }),
            false => LineBatch::Many(lines, options),
        });
        self.after_left = options.after;
        out.count += selected;
        self.check(out)
    }

    /// Calls [`Self::take`] for each line.
    pub fn take_each(&mut self, lines: LineRuns, out: &mut Output<LineMode>) -> Flow {
        let flow =
            lines.try_for_each(|Line { kind, number, offset, first_match, text, .. }, _| {
                let place = LinePlace { number, offset, len: text.len() as u64, first_match };
                self.take(kind, place, LineContent::Bytes(text), out)
                    .map_or_else(ControlFlow::Break, ControlFlow::Continue)
            });
        flow.break_value().map_or(Ok(()), Err)
    }

    /// Takes the next line that is selected or could be context.
    #[inline]
    pub fn take(
        &mut self,
        kind: LineKind,
        place: LinePlace,
        content: LineContent,
        out: &mut Output<LineMode>,
    ) -> Flow {
        // Past the limit, a line that would have been selected is context like any other.
        if kind == LineKind::Selected && out.room() > 0 {
            self.give_held(out)?;
            self.give(kind, place, &content, out)?;
            self.after_left = self.mode.options.after;
            out.count += 1;
        } else if self.after_left > 0 {
            self.after_left -= 1;
            self.give(LineKind::Context, place, &content, out)?;
        } else if self.mode.options.before > 0 {
            if self.held.len() == self.mode.options.before {
                self.held.pop_front();
            }
            self.held.push_back(match content {
                LineContent::Bytes(bytes) => (place, LineContent::Bytes(bytes.into_owned().into())),
                LineContent::Spooled(spool) => (place, LineContent::Spooled(spool)),
            });
        }
        self.check(out)
    }

    /// Stops the text once the last line that the limit allows has had its context.
    fn check(&self, out: &Output<LineMode>) -> Flow {
        if out.room() == 0 && self.after_left == 0 { Err(Stop::Enough) } else { out.check() }
    }

    fn give_held(&mut self, out: &mut Output<LineMode>) -> Flow {
        while let Some((place, content)) = self.held.pop_front() {
            self.give(LineKind::Context, place, &content, out)?;
        }
        Ok(())
    }

    /// Notes that the lines from `start` to `end` are given next, and gives any gap before them.
    fn advance(&mut self, start: u64, end: u64, out: &mut Output<LineMode>) {
        if self.mode.options.has_gaps && self.has_given && self.given_end != Some(start) {
            give_marker(LineKind::Gap, out);
        }
        self.has_given = true;
        self.given_end = Some(end);
    }

    #[inline]
    fn give(
        &mut self,
        kind: LineKind,
        place: LinePlace,
        content: &LineContent,
        out: &mut Output<LineMode>,
    ) -> Flow {
        let LinePlace { number, offset, len, first_match } = place;
        let line =
            Line { kind, number, offset, end: offset + len + 1, first_match, ..Line::default() };
        self.advance(offset, line.end, out);
        let may_match = (kind == LineKind::Selected) != self.mode.is_inverted;
        match content {
            _ if self.mode.options.only_matches && !may_match => {}
            _ if self.mode.options.only_matches => self.give_matches(&line, content, out)?,
            LineContent::Bytes(bytes) if self.mode.hides_invalid && !is_utf8(bytes) => {
                self.has_hidden = true;
            }
            LineContent::Bytes(bytes) => {
                let line = Line { text: bytes[..].into(), ..line };
                let marks = if self.mode.options.has_marks && may_match {
                    self.matcher.marks(&line)
                } else {
                    &[]
                };
                out.give(LineBatch::One(Line { marks: marks.into(), ..line }));
            }
            LineContent::Spooled(spool) => give_in_pieces(&line, len, spool, out)?,
        }
        Ok(())
    }

    /// Gives each match of a line in place of the line.
    fn give_matches(
        &mut self,
        line: &Line,
        content: &LineContent,
        out: &mut Output<LineMode>,
    ) -> Flow {
        let mut give = |bytes: &[u8], offset: u64| {
            if self.mode.hides_invalid && !is_utf8(bytes) {
                self.has_hidden = true;
            } else if !bytes.is_empty() {
                let (first_match, whole) = (Some(offset - line.offset), 0..bytes.len() as u32);
                let marks = std::slice::from_ref(&whole).into();
                out.give(LineBatch::One(Line {
                    offset,
                    first_match,
                    text: bytes.into(),
                    marks,
                    ..line.clone()
                }));
            }
            out.check()
        };
        match content {
            LineContent::Bytes(bytes) => self.matcher.each_match(line, bytes, &mut give),
            LineContent::Spooled(spool) => self.matcher.each_spooled_match(line, spool, &mut give),
        }
    }
}

fn give_marker(kind: LineKind, out: &mut Output<LineMode>) {
    out.give(LineBatch::One(Line { kind, ..Line::default() }));
}

fn give_in_pieces(line: &Line, len: u64, spool: &Spool, out: &mut Output<LineMode>) -> Flow {
    let mut given = 0;
    spool.each_piece(|bytes| {
        let is_continuation = given > 0;
        given += bytes.len() as u64;
        if !bytes.is_empty() {
            let is_unfinished = given < len;
            out.give(LineBatch::One(Line {
                text: bytes.into(),
                is_continuation,
                is_unfinished,
                ..line.clone()
            }));
        }
        out.check()
    })
}
