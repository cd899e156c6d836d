//! Puts together the lines that cross windows, and follows all lines in order.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memrchr};

use super::context::{ContextTracker, LineContent, LinePlace};
use super::line::{Line, LineBatch, LineKind, LineRuns};
use super::records::unit_ends;
use super::search::{BinaryFrom, LineFindings, LineMode, NulHandling, PartialLine};
use super::selection::LineSelection;
use crate::input::sequence::{BOM, RecordId};
use crate::input::{FileOffset, Spool};
use crate::pattern::condition::Terms;
use crate::pipeline::finder::Finder;
use crate::pipeline::mode::{Location, Reducer};
use crate::pipeline::sink::{Flow, Output, Stop};
use crate::pipeline::text::Text;
use crate::pipeline::window::Window;

pub struct LineReducer<'m> {
    mode: &'m LineMode,
    /// None if lines are only counted.
    tracker: Option<ContextTracker<'m>>,
    /// Where the text can be read again, if it can.
    origin: Option<FileOffset>,
    /// How many lines have ended, if lines are counted.
    lines_ended: u64,
    open_line: Option<OpenLine>,
    is_binary: bool,
    /// Whether the text's records are selected in place of its lines.
    has_records: bool,
}

/// A line whose end has not been reached.
struct OpenLine {
    place: LinePlace,
    content: LineContent<'static>,
    /// The terms of its matches so far.
    terms: Terms,
    /// Whether the line has been counted already, because it matched and nothing else about it is
    /// needed.
    is_counted: bool,
    /// How many residues it has had so far, if it is a record.
    residues: u64,
    /// See [`PartialLine::is_blank`].
    is_blank: bool,
}

impl<'m> LineReducer<'m> {
    pub fn new(mode: &'m LineMode) -> Self {
        let tracker = mode.gives_lines().then(|| ContextTracker::new(mode));
        Self {
            mode,
            tracker,
            origin: None,
            lines_ended: 0,
            open_line: None,
            is_binary: false,
            has_records: false,
        }
    }

    fn is_open_line_matched(&self) -> bool {
        self.open_line.as_ref().is_some_and(|line| line.place.first_match.is_some())
    }

    /// Adds a part to the open line. The part's indexes count from `position`.
    fn add_part(&mut self, part: &PartialLine, position: u64, out: &mut Output<LineMode>) -> Flow {
        let offset = position + part.range.start as u64;
        let OpenLine { place, content, terms, is_counted, residues, is_blank } =
            self.open_line.get_or_insert_with(|| OpenLine {
                place: LinePlace {
                    number: self.lines_ended + 1,
                    offset,
                    len: 0,
                    first_match: None,
                },
                content: LineContent::Bytes(Cow::Owned(Vec::new())),
                terms: Terms::default(),
                is_counted: false,
                residues: 0,
                is_blank: true,
            });
        *is_blank &= part.is_blank;
        *terms |= part.matches.terms;
        if part.residues > 0 {
            *residues += part.residues as u64;
            out.text.longest_record.add(*residues);
        }
        place.first_match = place
            .first_match
            .or(part.matches.first.map(|first| position + first as u64 - place.offset));
        place.len += part.range.len() as u64;
        match content {
            LineContent::Spooled(spool) => spool.push(&part.bytes)?,
            LineContent::Bytes(bytes)
                if bytes.len() + part.bytes.len() <= self.mode.max_line_len() =>
            {
                bytes.to_mut().extend_from_slice(&part.bytes);
            }
            LineContent::Bytes(bytes) => {
                let mut spool =
                    Spool::new(self.origin.as_ref().map(|origin| origin.after(place.offset)));
                spool.push(bytes)?;
                spool.push(&part.bytes)?;
                *content = LineContent::Spooled(spool);
            }
        }
        if part.ends_line {
            return self.end_line(out);
        }
        // The line's end may never come, and a count need not wait for it.
        let condition = self.mode.criteria.terms.condition();
        let can_count = self.tracker.is_none()
            && !self.mode.is_inverted
            && condition.is_settled(*terms)
            && condition.holds(*terms)
            && !*is_blank;
        if can_count && !std::mem::replace(is_counted, true) { out.add(1) } else { Ok(()) }
    }

    fn end_line(&mut self, out: &mut Output<LineMode>) -> Flow {
        let Some(OpenLine { mut place, content, terms, is_counted, is_blank, .. }) =
            self.open_line.take()
        else {
            return Ok(());
        };
        self.lines_ended += 1;
        let holds = self.mode.criteria.terms.condition().holds(terms);
        let is_selected = holds != self.mode.is_inverted && !is_blank;
        let keeps_match = holds && is_selected && self.mode.options.needs_first_matches();
        place.first_match = place.first_match.filter(|_| keeps_match);
        let kind = if is_selected { LineKind::Selected } else { LineKind::Context };
        match &mut self.tracker {
            None => out.add((is_selected && !is_counted).into()),
            Some(_) if self.has_records && is_selected => give_record(&content, out),
            Some(_) if self.has_records => Ok(()),
            Some(tracker) if !self.is_binary => tracker.take(kind, place, content, out),
            Some(tracker) if is_selected => tracker.hide_selected(out),
            Some(_) => Ok(()),
        }
    }

    /// Follows whole lines, whose indexes count from `position`.
    fn add_lines(
        &mut self,
        selection: &LineSelection,
        position: u64,
        out: &mut Output<LineMode>,
    ) -> Flow {
        let lines_before = self.lines_ended;
        self.lines_ended += selection.lines;
        let Some(tracker) = &mut self.tracker else { return out.add(selection.selected) };
        if self.has_records {
            let wanted = selection.selected.min(out.room()) as usize;
            if let Some(&end) = selection.unit_ends[..wanted].last() {
                give_records(&selection.bytes[..end], out);
            }
            return out.add(selection.selected);
        } else if self.is_binary && selection.selected > 0 {
            return tracker.hide_selected(out);
        } else if self.is_binary || selection.runs.is_empty() {
            return Ok(());
        }
        let LineSelection { bytes, runs, marks, selected, needs_examining, .. } = selection;
        let terminator = self.mode.selector.terminator;
        let lines = LineRuns { bytes, terminator, runs, marks, position, lines_before };
        // Only the lines at the two ends of a window depend on its neighbours.
        match lines.split_at_selected().filter(|_| *selected <= out.room() && !needs_examining) {
            Some([before, middle, after]) => {
                tracker.take_each(before, out)?;
                tracker.give_all(middle, *selected, out)?;
                tracker.take_each(after, out)
            }
            None => tracker.take_each(lines, out),
        }
    }

    fn become_binary(&mut self, out: &mut Output<LineMode>) -> Flow {
        if self.mode.binary == NulHandling::EndsText {
            out.count = 0;
            return Err(Stop::Enough);
        }
        self.is_binary = true;
        Ok(())
    }
}

fn give_records(bytes: &[u8], out: &mut Output<LineMode>) {
    out.give(LineBatch::One(Line {
        kind: LineKind::Records,
        text: bytes.into(),
        ..Line::default()
    }));
}

/// Gives a record that has crossed windows, and a newline if it ends its text without one.
fn give_record(content: &LineContent, out: &mut Output<LineMode>) -> Flow {
    let mut last = b'\n';
    let mut give = |bytes: &[u8]| {
        last = bytes.last().copied().unwrap_or(last);
        give_records(bytes, out);
        out.check()
    };
    match content {
        LineContent::Bytes(bytes) => give(bytes)?,
        LineContent::Spooled(spool) => spool.each_piece(give)?,
    }
    if !matches!(last, b'\n' | b'\r') {
        give_records(b"\n", out);
    }
    out.add(1)
}

impl Reducer<LineMode> for LineReducer<'_> {
    fn begin_text(&mut self, text: &Text) {
        if let Some(tracker) = &mut self.tracker {
            tracker.begin_text(text);
        }
        self.origin.clone_from(&text.origin);
        self.lines_ended = 0;
        self.is_binary = false;
        self.has_records = text.decoding.annotation().is_some();
    }

    fn reduce(
        &mut self,
        _: &Finder,
        findings: &LineFindings,
        location: Location,
        out: &mut Output<LineMode>,
    ) -> Flow {
        if findings.binary_from == Some(BinaryFrom::Start) {
            self.become_binary(out)?;
        }
        if let Some(head) = &findings.head {
            self.add_part(head, location.position, out)?;
        }
        self.add_lines(&findings.whole, location.position, out)?;
        if let Some(tail) = &findings.tail {
            self.add_part(tail, location.position, out)?;
        }
        if findings.binary_from == Some(BinaryFrom::End) {
            self.become_binary(out)?;
        }
        // The text past the range is read only to finish the lines that are given.
        let is_past_range = location.position + findings.end as u64 >= self.mode.criteria.range.end;
        let is_finished =
            |tracker: &ContextTracker| !tracker.owes_context() && !self.is_open_line_matched();
        if is_past_range && self.tracker.as_ref().is_some_and(is_finished) {
            Err(Stop::Enough)
        } else {
            Ok(())
        }
    }

    /// A line is decided at its terminator, unless a match could run on past that. Even then, a
    /// line that has one match need not wait for the text that could give it another.
    fn decided_end(
        &self,
        finder: &mut Finder,
        window: Window,
        waiting: Range<usize>,
    ) -> Option<usize> {
        let LineMode { criteria, selector, .. } = self.mode;
        if let Some(parsed) = window.parsed() {
            // The record that is still open may get more residues.
            let open = parsed.layout.pieces.last().filter(|piece| !piece.ends);
            let open = open.map(|piece| piece.stored.range());
            let open = open.filter(|stored| stored.end + BOM.len() >= waiting.end);
            let end = open.map_or(waiting.end, |stored| stored.start.max(waiting.start));
            let last_end = unit_ends(parsed, waiting.start..end).pop();
            return Some(last_end.filter(|_| !selector.can_span_lines).unwrap_or(waiting.start));
        }
        let has_context = criteria.context().total() > 0;
        if !selector.can_span_lines && (!has_context || criteria.forms.is_plain()) {
            let whole_len = memrchr(selector.terminator, &window.bytes[waiting.clone()])
                .map_or(0, |last| last + 1);
            return Some(waiting.start + whole_len);
        }
        let are_matches_final = !has_context
            && !finder.tracks_overlaps()
            && selector.whole_lines.is_none()
            && criteria.terms.condition().is_trivial();
        let (mut end, mut has_match) = (waiting.start, self.is_open_line_matched());
        while are_matches_final
            && let Some(len) = memchr(selector.terminator, &window.bytes[end..])
            && (has_match
                || selector.matches_in(finder, window, end..end + len + 1).first.is_some())
        {
            end += len + 1;
            has_match = false;
        }
        Some(end)
    }

    fn skip_zeros(&mut self, len: u64) -> Flow {
        let Some(OpenLine { place, content, .. }) = &mut self.open_line else { return Ok(()) };
        place.len += len;
        if let LineContent::Spooled(spool) = content {
            spool.push_hole(len)?;
        }
        Ok(())
    }

    fn end_record(&mut self, _: &RecordId, _: bool, out: &mut Output<LineMode>) -> Flow {
        self.end_line(out)
    }

    fn end_text(&mut self, out: &mut Output<LineMode>) {
        if let Some(tracker) = &mut self.tracker {
            tracker.end_text(self.is_binary, out);
        }
        self.origin = None;
        self.open_line = None;
    }
}
