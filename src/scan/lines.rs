//! Joins the parts of lines, and prints the lines on which a match starts.

use std::io;
use std::ops::Range;

use wfrgrep::Scanner;

use super::Job;
use super::line_parts::LinePart;
use crate::input::Place;
use crate::output::{Line, Printer};

/// A line is kept until it is known whether it matches, so it needs a bound.
pub const MAX_LINE_LEN: usize = 16 << 20;

/// The line that the search has reached.
pub struct Lines<'j> {
    job: &'j Job,
    /// Finds a printed line's matches again, to colour them.
    marker: Option<Scanner>,
    /// The input's start, if it can be read again. Lines that cross blocks are then fetched only if they match.
    origin: Option<Place>,
    number: u64,
    range: Range<u64>,
    held: Vec<u8>,
    first_match: Option<u64>,
    is_reported: bool,
}

impl<'j> Lines<'j> {
    pub fn new(job: &'j Job, is_coloured: bool) -> Self {
        let marker = (is_coloured && job.prints_lines()).then(|| job.searcher.scanner());
        Self {
            job,
            marker,
            origin: None,
            number: 1,
            range: 0..0,
            held: Vec::new(),
            first_match: None,
            is_reported: false,
        }
    }

    /// Also to be called with None at an input's end, so that its file is closed.
    pub fn begin_input(&mut self, origin: Option<Place>) {
        self.origin = origin;
        self.begin_line(1, 0);
    }

    fn begin_line(&mut self, number: u64, start: u64) {
        self.held.clear();
        (self.number, self.range, self.first_match, self.is_reported) = (number, start..start, None, false);
    }

    /// Whether the line has a match and waits only for its end.
    pub fn is_due(&self) -> bool {
        self.first_match.is_some() && !self.is_reported
    }

    /// Takes a part of a text that is at `position`, with `newlines` before its stretch. True if that reports a line.
    #[inline]
    pub fn take(
        &mut self,
        part: &LinePart,
        bytes: &[u8],
        (position, newlines): (u64, u64),
        printer: &mut Printer,
    ) -> io::Result<bool> {
        if part.begins {
            self.begin_line(newlines + part.newlines as u64 + 1, position + part.range.start as u64);
        }
        self.range.end = position + part.range.end as u64;
        self.first_match = self.first_match.or(part.first_match.map(|start| position + start as u64));
        if !self.job.prints_lines() {
            return Ok(self.first_match.is_some() && !std::mem::replace(&mut self.is_reported, true));
        }
        if part.is_whole() && self.is_due() {
            self.print(&bytes[..bytes.len().min(MAX_LINE_LEN)], printer);
            return Ok(true);
        }
        if self.origin.is_none() {
            self.held.extend_from_slice(&bytes[..bytes.len().min(MAX_LINE_LEN - self.held.len())]);
        }
        if part.ends || self.is_too_long() { self.end_line(printer) } else { Ok(false) }
    }

    /// True if that reports the line.
    pub fn end_line(&mut self, printer: &mut Printer) -> io::Result<bool> {
        if !self.is_due() {
            return Ok(false);
        }
        let mut held = std::mem::take(&mut self.held);
        if let Some(mut place) = self.origin.clone() {
            held.resize((self.range.end - self.range.start).min(MAX_LINE_LEN as u64) as usize, 0);
            place.advance(self.range.start);
            place.read_exact(&mut held)?;
        }
        self.print(&held, printer);
        self.held = held;
        Ok(true)
    }

    fn is_too_long(&self) -> bool {
        self.range.end - self.range.start > MAX_LINE_LEN as u64
    }

    #[inline]
    fn print(&mut self, bytes: &[u8], printer: &mut Printer) {
        let line = Line { number: self.number, offset: self.range.start, bytes };
        if let Some(marker) = &mut self.marker {
            let (text, starts) = self.job.within(line.offset, bytes, 0..bytes.len());
            let mut matches = marker.find_in(text, starts).map(|found| found.start()..found.end()).peekable();
            // A match that runs on into the next line is not found again.
            let first = self.first_match.map_or(0, |start| start - line.offset).min(bytes.len() as u64) as usize;
            let runs_on = (first < bytes.len() && matches.peek().is_none_or(|found| found.start > first))
                .then_some(first..bytes.len());
            printer.line(line, joined(runs_on.into_iter().chain(matches), self.job.no_overlap));
        } else {
            printer.line(line, std::iter::empty());
        }
        self.is_reported = true;
        if self.is_too_long() {
            let (offset, limit) = (self.range.start, MAX_LINE_LEN >> 20);
            printer.warning(format_args!("the line at offset {offset} was cut at {limit} MiB"));
        }
    }
}

/// Joins the ranges that overlap, or with `no_overlap` drops those that begin inside another.
fn joined(ranges: impl Iterator<Item = Range<usize>>, no_overlap: bool) -> impl Iterator<Item = Range<usize>> {
    let mut ranges = ranges.peekable();
    std::iter::from_fn(move || {
        let mut joined = ranges.next()?;
        while let Some(next) = ranges.next_if(|next| next.start < joined.end) {
            if !no_overlap || next.start == joined.start {
                joined.end = joined.end.max(next.end);
            }
        }
        Some(joined)
    })
}
