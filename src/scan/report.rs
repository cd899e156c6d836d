//! Follows the findings of each input in order, searches the seams, and closes each input and the run.

use std::io;

use wfrgrep::{Scanner, Stats};

use super::findings::{Event, Findings, Hit};
use super::seam::{Seam, Window};
use super::tally::{Stop, Tally};
use super::{Job, select};
use crate::input::Input;
use crate::output::{Excerpt, Printer, Report};

/// What the reporter wants after some findings.
pub enum Next {
    Block,
    Input,
    Nothing,
}

/// How a run went.
#[derive(Default)]
pub struct Outcome {
    /// Matches, or matching records.
    pub count: u64,
    pub bytes: u64,
    pub has_failed: bool,
    pub stats: Vec<Stats>,
}

pub struct Reporter<'j> {
    job: &'j Job,
    scanner: Scanner,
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
            scanner: job.searcher.scanner(),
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

    pub fn take(&mut self, input: &Input, mut findings: Findings) -> Next {
        if !std::mem::replace(&mut self.is_mid_input, true) {
            self.tally.printer.begin_input(input.name());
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
        for event in &findings.events {
            match event {
                Event::Begin => self.begin_record(),
                Event::Header(header) => self.tally.header(bytes(header))?,
                Event::Raw { bytes: raw, offset } => self.tally.raw(bytes(raw), || {
                    let mut place = findings.place.clone()?;
                    place.advance(*offset);
                    Some(place)
                })?,
                Event::Edge(edge) => {
                    let window = self.seam.extend(bytes(edge), margins, job.wrap());
                    search(job, &mut self.scanner, window, &mut self.tally)?;
                }
                Event::Hits(count) => {
                    self.seam.hand_over();
                    for (index, &hit) in hits.by_ref().take(*count) {
                        self.tally.hit(hit, self.seam.piece_start, findings.excerpts.get(index))?;
                    }
                }
                Event::Count(0) => {}
                Event::Count(count) => self.tally.add(*count)?,
                Event::Searched { len, tail } => self.seam.skip(*len, bytes(tail), margins),
                Event::End => self.end_record(true)?,
            }
        }
        if findings.is_live && findings.ends_block && job.report.needs_one_match() {
            // Any match will do, so a short one need not wait until a longer one has been ruled out.
            search(job, &mut self.scanner, self.seam.peek(), &mut self.tally)?;
        }
        Ok(())
    }

    fn begin_record(&mut self) {
        self.seam.begin_record();
        self.tally.begin_record();
    }

    fn end_record(&mut self, is_whole: bool) -> Result<(), Stop> {
        search(self.job, &mut self.scanner, self.seam.end_record(is_whole), &mut self.tally)?;
        self.seam.begin_record();
        self.tally.end_record()
    }

    fn end_input(&mut self, input: &Input, ending: io::Result<()>, never_opened: bool) -> Next {
        let (count, printer) = (std::mem::take(&mut self.tally.count), &mut self.tally.printer);
        self.is_mid_input = false;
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
        for (pattern, &count) in self.tally.per_pattern.iter().enumerate() {
            printer.pattern_count(self.job.patterns.name(pattern), count);
        }
        printer.flush();
        let is_fruitless = self.outcome.count == 0 && self.job.report != Report::Quiet && !printer.has_failed();
        if let Some((input, advice)) = self.advice.filter(|_| is_fruitless) {
            printer.hint(input.name(), advice);
        }
        self.outcome.has_failed |= !printer.finish();
        self.outcome.stats = stats;
        self.outcome.stats.push(self.scanner.stats());
        self.outcome
    }
}

fn search(job: &Job, scanner: &mut Scanner, window: Window, tally: &mut Tally) -> Result<(), Stop> {
    let Window { text, starts, position, own } = window;
    // A match may cross the origin of a circular record, but not lap it.
    let record_len = position + own as u64;
    let wanted = if job.by_record { usize::from(!tally.is_record_settled()) } else { usize::MAX };
    let matches =
        scanner.find_in(text, starts).filter(|found| (found.end() - found.start()) as u64 <= record_len).take(wanted);
    select::each(matches, job.no_overlap, |found| {
        let excerpt = job.wants_excerpts.then(|| Excerpt::new(text, 0..own, found));
        tally.hit(Hit::new(found, 0), position, excerpt.as_ref())
    })
}
