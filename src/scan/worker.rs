//! One thread's loop: take a block, load it, search it, hand on the findings.

use wfrgrep::{Scanner, Stats};

use super::Job;
use super::block::{BlockSearch, Halt};
use super::findings::Findings;
use super::schedule::{Schedule, Task};
use crate::input::sequence::{Layout, Residues};
use crate::input::{Buffers, Input, hint};

pub struct Worker<'a, 'j, I> {
    job: &'j Job,
    schedule: &'a Schedule<'j, I>,
    scanner: Scanner,
    buffers: Buffers,
    marks: Vec<u32>,
    layout: Layout,
    residues: Residues,
}

impl<'a, 'j, I: Iterator<Item = Input>> Worker<'a, 'j, I> {
    pub fn new(job: &'j Job, schedule: &'a Schedule<'j, I>) -> Self {
        Self {
            job,
            schedule,
            scanner: job.searcher.scanner(),
            buffers: Buffers::default(),
            marks: Vec::new(),
            layout: Layout::default(),
            residues: Residues::default(),
        }
    }

    pub fn stats(&self) -> Stats {
        self.scanner.stats()
    }

    /// Does one block. False if none is left.
    pub fn step(&mut self) -> bool {
        let Some(Task { input, index, ticket, is_live }) = self.schedule.next(&mut self.buffers) else { return false };
        let job = self.job;
        let (block, mut end) = ticket.load(&mut self.buffers);
        let (bytes, is_last) = (block.bytes(), matches!(end, Some(Ok(()))));
        let blank =
            || Findings { is_live, place: block.place().filter(|_| job.prints_records()), ..Findings::default() };

        let mut hand_on = |findings: &mut Findings| {
            block.confirm().map_err(|_| Halt::Abandoned)?;
            self.schedule.deliver(&input, index, std::mem::replace(findings, blank()));
            if input.is_cancelled() { Err(Halt::Abandoned) } else { Ok(()) }
        };
        let mut findings = blank();
        let mut search = BlockSearch::new(job, &mut findings, &mut hand_on);
        let flow = if let (Some(format), Some(parser)) = (job.format, &input.parser) {
            format.mark(job.level, bytes, &mut self.marks);
            let parsed = parser.in_turn(index, |parser| parser.lay_out(bytes, &self.marks, is_last, &mut self.layout));
            // Where decompression failed, that is the cause, and the malformed record only its effect.
            if parsed.is_err() && !matches!(end, Some(Err(_))) {
                end = Some(parsed);
            }
            self.residues.gather(job.level, bytes, &self.layout, job.wrap());
            search.records(&mut self.scanner, bytes, &self.layout, &self.residues)
        } else {
            search.plain(&mut self.scanner, bytes, index == 0, is_last)
        };
        if index == 0 && job.format.is_none() {
            findings.advice = hint::advice(bytes, job.reading.decompress);
        }

        match (flow, block.confirm()) {
            (_, Err(error)) => (findings, end) = (blank(), Some(Err(error))),
            (Err(Halt::Abandoned), _) => (findings, end) = (blank(), Some(Err(crate::input::shrank()))),
            (Err(Halt::Enough), _) => end = Some(Ok(())),
            (Ok(()), _) => {}
        }
        (findings.ends_block, findings.block_len, findings.end) = (true, bytes.len(), end);
        drop(block);
        self.schedule.deliver(&input, index, findings);
        true
    }
}
