//! Takes one input's matches in order, and counts and prints those that the flags let through.

use std::io;

use super::Job;
use super::findings::Hit;
use super::held::Held;
use super::line_parts::LinePart;
use super::lines::Lines;
use crate::input::Place;
use crate::input::sequence::is_blank;
use crate::output::{Excerpt, Printer, Report, Row};

/// An ID is kept whole while its record is searched, so it needs a bound.
const MAX_ID_LEN: usize = 1 << 20;

/// Why an input's matches stop being taken.
pub enum Stop {
    Enough,
    Fault(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Fault(error)
    }
}

pub struct Tally<'j> {
    job: &'j Job,
    pub printer: Printer,
    /// Matches, or matching lines or records, in the current input.
    pub count: u64,
    /// Over all inputs. Empty unless asked for.
    pub per_pattern: Vec<u64>,
    /// In the starts that have been searched, if they are counted.
    pub newlines: u64,
    pub lines: Lines<'j>,
    id: Vec<u8>,
    is_id_complete: bool,
    /// For each strand, where the last match taken ended.
    pub free_from: [u64; 2],
    has_record_matched: bool,
    held: Held,
}

impl<'j> Tally<'j> {
    pub fn new(job: &'j Job, printer: Printer) -> Self {
        Self {
            job,
            newlines: 0,
            lines: Lines::new(job, printer.is_coloured()),
            printer,
            count: 0,
            per_pattern: vec![0; if job.report == Report::CountPerPattern { job.patterns.len() } else { 0 }],
            id: Vec::new(),
            is_id_complete: false,
            free_from: [0; 2],
            has_record_matched: false,
            held: Held::default(),
        }
    }

    pub fn begin_record(&mut self) {
        self.id.clear();
        self.held.clear();
        self.newlines = 0;
        (self.is_id_complete, self.free_from, self.has_record_matched) = (false, [0; 2], false);
    }

    pub fn header(&mut self, bytes: &[u8]) -> Result<(), Stop> {
        if !self.is_id_complete {
            self.is_id_complete = bytes.last().is_some_and(|&byte| is_blank(byte));
            self.id.extend_from_slice(&bytes[..bytes.len() - usize::from(self.is_id_complete)]);
        }
        if self.id.len() > MAX_ID_LEN {
            return Err(io::Error::other(format!("a record's ID is longer than {} MiB", MAX_ID_LEN >> 20)).into());
        }
        Ok(())
    }

    pub fn raw(&mut self, bytes: &[u8], place: impl FnOnce() -> Option<Place>) -> Result<(), Stop> {
        if self.has_record_matched {
            self.printer.record_bytes(bytes);
        } else {
            self.held.push(bytes, place)?;
        }
        Ok(())
    }

    /// `origin` is the position in the record that the hit's start counts from. `newlines` lie before the hit, besides
    /// those that have been counted.
    #[inline]
    pub fn hit(&mut self, hit: Hit, origin: u64, newlines: usize, excerpt: Option<Excerpt<&[u8]>>) -> Result<(), Stop> {
        if self.job.by_record() {
            return self.record_matches();
        }
        let (start, pattern) = (origin + hit.start as u64, hit.pattern as usize);
        if self.job.no_overlap {
            let free_from = &mut self.free_from[hit.strand as usize];
            if start < *free_from {
                return Ok(());
            }
            *free_from = start + self.job.patterns.bytes(pattern).len() as u64;
        }
        match self.job.report {
            Report::Rows => {
                let (id, line_number) = (&self.id, self.newlines + newlines as u64 + 1);
                self.printer
                    .row(&self.job.patterns, Row { id, start, pattern, strand: hit.strand, line_number, excerpt });
            }
            Report::CountPerPattern => self.per_pattern[pattern] += 1,
            _ => {}
        }
        self.add(1)
    }

    /// Takes those that are free of the `count` hits that follow `first`, `step` apart.
    pub fn run(&mut self, first: Hit, origin: u64, step: usize, count: usize) -> Result<(), Stop> {
        let covered = self.free_from[first.strand as usize] - (origin + first.start as u64);
        let apart = self.job.patterns.bytes(first.pattern as usize).len().div_ceil(step);
        ((covered as usize).div_ceil(step)..=count)
            .step_by(apart)
            .try_for_each(|nth| self.hit(Hit { start: first.start + nth * step, ..first }, origin, 0, None))
    }

    /// `origin` is the position that the part's own count from.
    #[inline]
    pub fn line_part(&mut self, part: &LinePart, bytes: &[u8], origin: u64) -> Result<(), Stop> {
        let is_reported = self.lines.take(part, bytes, (origin, self.newlines), &mut self.printer)?;
        self.add(is_reported.into())
    }

    /// Whether more matches in this record would change nothing.
    pub fn is_record_settled(&self) -> bool {
        self.has_record_matched
    }

    fn record_matches(&mut self) -> Result<(), Stop> {
        if std::mem::replace(&mut self.has_record_matched, true) {
            return Ok(());
        }
        if !self.job.prints_records() {
            return self.add(1);
        }
        // The limit is checked at the record's end, so that the last one is printed whole.
        self.count += 1;
        Ok(self.held.print(&mut self.printer)?)
    }

    pub fn end_record(&mut self) -> Result<(), Stop> {
        self.printer.end_record();
        let is_reported = self.lines.end_line(&mut self.printer)?;
        self.add(is_reported.into())
    }

    #[inline]
    pub fn add(&mut self, count: u64) -> Result<(), Stop> {
        self.count = self.job.limit.min(self.count + count);
        if self.count == self.job.limit { Err(Stop::Enough) } else { Ok(()) }
    }
}
