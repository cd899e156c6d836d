//! Searches one block and writes down its findings.

mod records;

use std::io;
use std::ops::Range;

use wfrgrep::Match;

use super::crowd::{BLOCKS_PER_CROWD, Crowds, Lookout};
use super::finder::Finder;
use super::findings::{Event, Findings, Hit};
use super::lines::MAX_LINE_LEN;
use super::newlines::Newlines;
use super::{Job, Margins, line_parts, select};

/// Findings are handed on when they reach this size, however much of the block is left.
const BATCH_SIZE: usize = 96 << 10;

/// Why the search of a block ended early.
pub enum Halt {
    /// It has found all that is wanted from its input.
    Enough,
    /// Its findings are no longer wanted.
    Cancelled,
    /// What it saw may not have been the input's content.
    Untrusted(io::Error),
}

pub type Flow = Result<(), Halt>;

pub struct BlockSearch<'a> {
    job: &'a Job,
    margins: Margins,
    /// The block's offset in its input.
    position: u64,
    /// Whether the reporter can read the input again.
    has_place: bool,
    findings: &'a mut Findings,
    hand_on: &'a mut dyn FnMut(&mut Findings) -> Flow,
    /// How many more hits can matter.
    wanted: u64,
    /// How many of the next hits or line parts an earlier try at this block has handed on already.
    repeated: usize,
}

impl<'a> BlockSearch<'a> {
    pub fn new(
        job: &'a Job,
        (position, has_place): (u64, bool),
        findings: &'a mut Findings,
        hand_on: &'a mut dyn FnMut(&mut Findings) -> Flow,
    ) -> Self {
        // A hit may yet be dropped for overlapping, and a record that is printed must be read to its end.
        let every_hit_counts = !job.by_record() && (!job.no_overlap || job.limit == 1);
        let wanted = if every_hit_counts { job.limit.max(1) } else { u64::MAX };
        Self {
            job,
            margins: job.margins(findings.is_live),
            position,
            has_place,
            findings,
            hand_on,
            wanted,
            repeated: 0,
        }
    }

    /// A block of an input that is one record. If it `is_all` of that, it has no seams.
    pub fn plain(&mut self, finder: &mut Finder, block: &[u8], is_all: bool) -> Flow {
        if is_all && !self.job.copies_text() {
            self.search(finder, block, 0..block.len())
        } else {
            self.part(finder, block)
        }
    }

    /// What is left of a plain block, after `handed_on` hits or line parts from it, and so its edge too, were handed on.
    pub fn resume_plain(&mut self, finder: &mut Finder, block: &[u8], handed_on: usize) -> Flow {
        self.repeated = handed_on;
        // The input ends here, so no seam follows.
        self.search(finder, block, self.margins.before.min(block.len())..block.len())
    }

    /// Text that runs on into another block. The starts near its ends are left to the reporter.
    fn part(&mut self, finder: &mut Finder, text: &[u8]) -> Flow {
        let edge_len = self.margins.total();
        let is_short = text.len() <= 2 * edge_len || self.job.is_serial();
        let edge = self.findings.keep(if is_short { text } else { &text[..edge_len] });
        self.findings.events.push(Event::Edge(edge));
        if is_short {
            return Ok(());
        }
        let starts = self.margins.before..text.len() - self.margins.after;
        let stop = match self.job.crowds_for_reporter() {
            Some(crowds) => self.until_crowd(finder, crowds, text, starts.clone())?,
            None => self.search(finder, text, starts.clone()).map(|()| None)?,
        };
        let tail = self.findings.keep(&text[stop.unwrap_or(starts.end) - self.margins.before..]);
        self.findings.events.push(Event::Searched { len: text.len(), tail });
        // So that the reporter searches the tail without waiting for the next block.
        self.findings.events.extend(stop.map(|_| Event::Edge(0..0)));
        Ok(())
    }

    /// Like [`Self::search`], but may leave the starts from some point on to the reporter, and returns that point.
    fn until_crowd(
        &mut self,
        finder: &mut Finder,
        crowds: &Crowds,
        text: &[u8],
        starts: Range<usize>,
    ) -> Result<Option<usize>, Halt> {
        if finder.blocks_to_leave > 0 {
            finder.blocks_to_leave -= 1;
            return Ok(Some(starts.start));
        }
        let mut lookout = Lookout::new(crowds, starts.start);
        let (searched, wanted_starts) = self.job.within(self.position, text, starts.clone());
        let matches = finder.scanner.find_in(searched, wanted_starts);
        let mut newlines = Newlines::new(self.job, text, starts.start);
        self.hits(matches.take_while(|found| lookout.lets_through(found)), text, &mut newlines)?;
        self.end_hits(newlines, lookout.stop.unwrap_or(starts.end));
        finder.blocks_to_leave = lookout.stop.map_or(0, |_| BLOCKS_PER_CROWD);
        Ok(lookout.stop)
    }

    /// Text that belongs to one record.
    fn search(&mut self, finder: &mut Finder, text: &[u8], starts: Range<usize>) -> Flow {
        if self.job.by_record() {
            return finder
                .scanner
                .find_in(text, starts)
                .next()
                .map_or(Ok(()), |found| self.hit(found, 0..text.len(), text));
        }
        if self.job.by_line() {
            return self.lines(finder, text, starts);
        }
        let (searched, wanted_starts) = self.job.within(self.position, text, starts.clone());
        if self.job.only_counts() {
            self.findings.events.push(Event::Count(finder.scanner.count_in(searched, wanted_starts)));
            return Ok(());
        }
        let mut newlines = Newlines::new(self.job, text, starts.start);
        self.hits(finder.scanner.find_in(searched, wanted_starts), text, &mut newlines)?;
        self.end_hits(newlines, starts.end);
        Ok(())
    }

    fn hits(&mut self, matches: impl Iterator<Item = Match>, text: &[u8], newlines: &mut Newlines) -> Flow {
        if self.job.context.is_none() && !self.job.counts_newlines {
            return self.bare_hits(matches);
        }
        select::each(matches, self.job.no_overlap, |found| {
            if self.job.counts_newlines && self.repeated == 0 {
                self.findings.newlines.push(newlines.before(found.start()));
            }
            self.hit(found, 0..text.len(), text)
        })
    }

    fn end_hits(&mut self, mut newlines: Newlines, starts_end: usize) {
        self.findings.events.extend(self.job.counts_newlines.then(|| Event::Newlines(newlines.before(starts_end))));
    }

    /// Hits that need nothing but their place, in bulk.
    fn bare_hits(&mut self, matches: impl Iterator<Item = Match>) -> Flow {
        const BULK: u64 = (BATCH_SIZE / size_of::<Hit>()) as u64;
        if self.job.no_overlap && (self.job.patterns.len() > 1 || self.job.format.is_some()) {
            return select::each(matches, true, |found| self.hit(found, 0..0, &[]));
        }
        let mut hits = matches.skip(std::mem::take(&mut self.repeated)).map(|found| Hit::new(found, 0));
        loop {
            let asked = self.wanted.min(BULK);
            let taken = self.findings.extend_hits(hits.by_ref().take(asked as usize), self.job.no_overlap) as u64;
            self.wanted -= taken;
            if self.wanted == 0 {
                return Err(Halt::Enough);
            } else if taken < asked {
                return Ok(());
            }
            self.hand_on_if_full()?;
        }
    }

    fn lines(&mut self, finder: &mut Finder, text: &[u8], starts: Range<usize>) -> Flow {
        let (job, mut count) = (self.job, 0);
        let newlines = line_parts::each(job, finder, (text, self.position), starts, &mut 0, |part| {
            if self.repeated > 0 {
                self.repeated -= 1;
                return Ok(());
            }
            if part.is_whole() && !job.prints_lines() {
                count += 1;
                return Ok(());
            }
            let is_needed = job.prints_lines() && (part.is_whole() || !self.has_place);
            let len = if is_needed { part.range.len().min(MAX_LINE_LEN) } else { 0 };
            self.findings.push_line(part.clone(), &text[part.range.start..][..len]);
            self.hand_on_if_full()
        })?;
        self.findings.events.extend([Event::Newlines(newlines), Event::Count(count)]);
        Ok(())
    }

    /// `record` is where the match's record, or piece, lies in `text`.
    #[inline]
    fn hit(&mut self, found: Match, record: Range<usize>, text: &[u8]) -> Flow {
        if self.repeated > 0 {
            self.repeated -= 1;
            return Ok(());
        }
        self.findings.push_hit(Hit::new(found, record.start));
        if let Some(context) = self.job.context {
            let excerpt =
                context.around(text, record, found.start()..found.end()).map(|bytes| self.findings.keep(bytes));
            self.findings.excerpts.push(excerpt);
        }
        self.wanted -= 1;
        if self.wanted == 0 { Err(Halt::Enough) } else { self.hand_on_if_full() }
    }

    #[inline]
    fn hand_on_if_full(&mut self) -> Flow {
        if self.findings.size() >= BATCH_SIZE { (self.hand_on)(self.findings) } else { Ok(()) }
    }
}
