//! Follows the findings of each input in order, searches the seams, and closes each input and the run.

use std::io;

use wfrgrep::Stats;

use super::finder::Finder;
use super::findings::{Event, Findings, Hit};
use super::newlines::Newlines;
use super::seam::{Seam, Window};
use super::tally::{Stop, Tally};
use super::{Job, Unit, line_parts, select};
use crate::input::Input;
use crate::output::{Printer, Report};

/// What the reporter wants after some findings.
pub enum Next {
    Block,
    Input,
    Nothing,
}

/// How a run went.
#[derive(Default)]
pub struct Outcome {
    /// Matches, or matching lines or records.
    pub count: u64,
    pub bytes: u64,
    pub has_failed: bool,
    pub stats: Vec<Stats>,
}

pub struct Reporter<'j> {
    job: &'j Job,
    finder: Finder,
    seam: Seam,
    tally: Tally<'j>,
    is_mid_input: bool,
    /// The first input that looks as if it needed a flag, and what to say.
    advice: Option<(Input, &'static str)>,
    outcome: Outcome,
}

impl<'j> Reporter<'j> {
    pub fn new(job: &'j Job, printer: Printer) -> Self {
        Self {
            job,
            finder: Finder::new(job),
            seam: Seam::default(),
            tally: Tally::new(job, printer),
            is_mid_input: false,
            advice: None,
            outcome: Outcome::default(),
        }
    }

    pub fn flush(&mut self) {
        self.tally.printer.flush();
    }

    /// To be called when time passes without findings. False if nothing more can be printed.
    pub fn idle(&mut self) -> bool {
        self.tally.printer.tick(false);
        !self.tally.printer.has_failed()
    }

    pub fn take(&mut self, input: &Input, mut findings: Findings) -> Next {
        if !std::mem::replace(&mut self.is_mid_input, true) {
            self.tally.printer.begin_input(input.name());
            self.tally.lines.begin_input(findings.place.clone());
            self.begin_record();
        }
        self.outcome.bytes += findings.block_len as u64;
        if self.advice.is_none() {
            self.advice = findings.advice.map(|advice| (input.clone(), advice));
        }
        let ending = match (self.follow(&findings), findings.end.take()) {
            (Ok(()), None) => None,
            // What was read before a fault is searched to its last byte. If that is enough, the fault is never reached.
            (Ok(()), Some(end)) => Some(match self.end_record(false) {
                Err(Stop::Enough) if self.job.limit > 0 && !self.job.prints_records() => Ok(()),
                Err(Stop::Fault(error)) => Err(error),
                _ => end,
            }),
            (Err(Stop::Enough), _) => Some(Ok(())),
            (Err(Stop::Fault(error)), _) => Some(Err(error)),
        };
        let next = ending.map_or(Next::Block, |ending| self.end_input(input, ending, findings.never_opened));
        self.tally.printer.tick(findings.is_live);
        if self.tally.printer.has_failed() { Next::Nothing } else { next }
    }

    fn follow(&mut self, findings: &Findings) -> Result<(), Stop> {
        let (job, margins) = (self.job, self.job.margins(findings.is_live));
        let bytes = |range: &std::ops::Range<usize>| &findings.bytes[range.clone()];
        let mut hits = findings.hits.iter().enumerate();
        let mut lines = findings.lines.iter();
        for event in &findings.events {
            match event {
                Event::Begin => self.begin_record(),
                Event::Header(header) => self.tally.header(bytes(header))?,
                Event::Raw { bytes: raw, offset } => self.tally.raw(bytes(raw), || {
                    let mut place = findings.place.clone()?;
                    place.advance(*offset as u64);
                    Some(place)
                })?,
                Event::Edge(edge) => {
                    let window = self.seam.extend(bytes(edge), margins, job.wrap());
                    search(job, &mut self.finder, window, &mut self.tally)?;
                }
                Event::Hits(count) => {
                    self.seam.hand_over();
                    for (index, &hit) in hits.by_ref().take(*count) {
                        let newlines = findings.newlines.get(index).map_or(0, |&newlines| newlines);
                        let excerpt = findings.excerpts.get(index).map(|excerpt| excerpt.map(bytes));
                        self.tally.hit(hit, self.seam.piece_start, newlines, excerpt)?;
                    }
                }
                &Event::Run { step, count } => {
                    let first = findings.hits[findings.hits.len() - hits.len() - 1];
                    self.tally.run(first, self.seam.piece_start, step, count)?;
                }
                Event::Lines(count) => {
                    self.seam.hand_over();
                    for (part, kept) in lines.by_ref().take(*count) {
                        self.tally.line_part(part, bytes(kept), self.seam.piece_start)?;
                    }
                }
                Event::Newlines(count) => self.tally.newlines += *count as u64,
                Event::Count(0) => {}
                Event::Count(count) => self.tally.add(*count)?,
                Event::Searched { len, tail } => self.seam.skip(*len, bytes(tail), margins),
                Event::End => self.end_record(true)?,
            }
        }
        if findings.is_live && findings.ends_block {
            self.hurry()?;
        }
        // What lies past the range is read only to finish a line.
        let is_past_range = findings.ends_block && self.seam.has_passed(job.range.end);
        if is_past_range && job.prints_lines() && !self.tally.lines.is_due() { Err(Stop::Enough) } else { Ok(()) }
    }

    /// Reports what need not wait for more of a live input, though the longest pattern has not been ruled out.
    fn hurry(&mut self) -> Result<(), Stop> {
        let waiting = self.seam.peek();
        if self.job.report.needs_one_match() {
            return search(self.job, &mut self.finder, waiting, &mut self.tally);
        }
        let text = &waiting.text[waiting.starts];
        let newline = match self.job.unit {
            Unit::Line { can_match_across: false } => memchr::memrchr(b'\n', text),
            Unit::Line { .. } if self.tally.lines.is_due() && !self.job.no_overlap => memchr::memchr(b'\n', text),
            _ => None,
        };
        newline.map_or(Ok(()), |at| search(self.job, &mut self.finder, self.seam.hurry(at + 1), &mut self.tally))
    }

    fn begin_record(&mut self) {
        self.seam.begin_record(self.job.reading.start);
        self.tally.begin_record();
    }

    fn end_record(&mut self, is_whole: bool) -> Result<(), Stop> {
        search(self.job, &mut self.finder, self.seam.end_record(is_whole), &mut self.tally)?;
        self.seam.begin_record(0);
        self.tally.end_record()
    }

    fn end_input(&mut self, input: &Input, ending: io::Result<()>, never_opened: bool) -> Next {
        let (count, printer) = (std::mem::take(&mut self.tally.count), &mut self.tally.printer);
        self.is_mid_input = false;
        self.tally.lines.begin_input(None);
        self.outcome.count += count;
        printer.end_record();
        if !never_opened {
            printer.summary(self.job.report, count);
        }
        if let Err(error) = ending {
            // Waiting on a live input fails when the output's reader goes away, and that is no fault of the input.
            printer.check_reader();
            if !printer.has_failed() {
                printer.input_error(input.name(), &error);
                self.outcome.has_failed = true;
            }
        }
        if self.job.report == Report::Quiet && count > 0 { Next::Nothing } else { Next::Input }
    }

    pub fn finish(mut self, stats: Vec<Stats>) -> Outcome {
        let mut printer = self.tally.printer;
        self.outcome.count += self.tally.count;
        let forms = self.job.patterns.forms();
        for (given, counts) in self.tally.per_pattern.chunks(forms).enumerate() {
            printer.pattern_count(self.job.patterns.name(given * forms), counts.iter().sum());
        }
        printer.flush();
        let is_fruitless = self.outcome.count == 0 && self.job.report != Report::Quiet && !printer.has_failed();
        if let Some((input, advice)) = self.advice.filter(|_| is_fruitless) {
            printer.hint(input.name(), advice);
        }
        self.outcome.has_failed |= !printer.finish();
        self.outcome.stats = stats;
        self.outcome.stats.push(self.finder.scanner.stats());
        self.outcome
    }
}

fn search(job: &Job, finder: &mut Finder, window: Window, tally: &mut Tally) -> Result<(), Stop> {
    let Window { text, starts, position, own } = window;
    if starts.is_empty() {
        return Ok(());
    }
    if job.by_line() {
        let mut free_from = tally.free_from[0];
        let newlines = line_parts::each(job, finder, (text, position), starts, &mut free_from, |part| {
            tally.line_part(&part, &text[part.range.clone()], position)
        })?;
        tally.free_from[0] = free_from;
        tally.newlines += newlines as u64;
        return Ok(());
    }
    let (searched, mut wanted_starts) = job.within(position, text, starts.clone());
    let mut newlines = Newlines::new(job, text, starts.start);
    let (is_settled, free_from) = (tally.is_record_settled(), tally.free_from[0]);
    let mut take = |hit: Hit, end: usize| {
        let excerpt = job.context.map(|context| context.around(text, 0..own, hit.start..end));
        tally.hit(hit, position, newlines.before(hit.start), excerpt)
    };
    if job.crowds_for_reporter().is_some() {
        wanted_starts.start = wanted_starts.start.max(free_from.saturating_sub(position) as usize);
        finder.leftmost(job, searched, wanted_starts, |hit, end| take(hit, end).map(|()| end))?;
    } else {
        // A match may cross the origin of a circular record, but not lap it.
        let record_len = position + own as u64;
        let wanted = if job.by_record() { usize::from(!is_settled) } else { usize::MAX };
        let matches = finder.scanner.find_in(searched, wanted_starts);
        let matches = matches.filter(|found| (found.end() - found.start()) as u64 <= record_len).take(wanted);
        select::each(matches, job.no_overlap, |found| take(Hit::new(found, 0), found.end()))?;
    }
    tally.newlines += newlines.before(starts.end) as u64;
    Ok(())
}
