//! One thread's loop: take a block, load it, search it, hand on the findings.

use wfrgrep::Stats;

use super::Job;
use super::block::{BlockSearch, Halt};
use super::finder::Finder;
use super::findings::Findings;
use super::schedule::{Hand, Schedule, Task};
use crate::input::sequence::{Layout, Residues};
use crate::input::{Buffers, Input, hint};

pub struct Worker<'a, 'j, I> {
    job: &'j Job,
    schedule: &'a Schedule<'j, I>,
    hand: Hand,
    finder: Finder,
    buffers: Buffers,
    marks: Vec<u32>,
    layout: Layout,
    residues: Residues,
}

impl<'a, 'j, I: Iterator<Item = Option<Input>>> Worker<'a, 'j, I> {
    pub fn new(job: &'j Job, schedule: &'a Schedule<'j, I>) -> Self {
        Self {
            job,
            schedule,
            hand: Hand::default(),
            finder: Finder::new(job),
            buffers: Buffers::default(),
            marks: Vec::new(),
            layout: Layout::default(),
            residues: Residues::default(),
        }
    }

    pub fn stats(&self) -> Stats {
        self.finder.scanner.stats()
    }

    /// Does one block. False if none is left.
    pub fn step(&mut self) -> bool {
        let Some(mut task) = self.schedule.next(&mut self.hand, &mut self.buffers) else { return false };
        let mut handed_on = 0;
        while let Some(again) = self.search(task, &mut handed_on) {
            task = again;
        }
        true
    }

    /// Returns the task again if its mapping failed and it has to be read. `handed_on` counts its hits and line parts.
    fn search(&mut self, task: Task, handed_on: &mut usize) -> Option<Task> {
        let (job, Task { input, index, ticket, is_live }) = (self.job, task);
        let position = ticket.position;
        let (block, mut end) = ticket.load(&mut self.buffers);
        let (bytes, is_last) = (block.bytes(), matches!(end, Some(Ok(()))));
        let needs_place = job.prints_records() || (job.prints_lines() && index == 0);
        let blank = || Findings { is_live, place: needs_place.then(|| block.place()).flatten(), ..Findings::default() };
        let has_place = block.place().is_some();

        let handed_on_before = *handed_on;
        let mut hand_on = |findings: &mut Findings| {
            block.confirm().map_err(Halt::Untrusted)?;
            *handed_on += findings.items();
            self.schedule.deliver(&mut self.hand, &input, index, std::mem::replace(findings, blank()));
            if input.is_cancelled() { Err(Halt::Cancelled) } else { Ok(()) }
        };
        let mut findings = blank();
        let mut search = BlockSearch::new(job, (position, has_place), &mut findings, &mut hand_on);
        let flow = if let (Some(format), Some(parser)) = (job.format, &input.parser) {
            format.mark(job.level, bytes, &mut self.marks);
            let parsed = parser.in_turn(index, |parser| parser.lay_out(bytes, &self.marks, is_last, &mut self.layout));
            // Where decompression failed, that is the cause, and the malformed record only its effect.
            if parsed.is_err() && !matches!(end, Some(Err(_))) {
                end = Some(parsed);
            }
            self.residues.gather(job.level, bytes, &self.layout, job.wrap());
            search.records(&mut self.finder, bytes, &self.layout, &self.residues)
        } else if handed_on_before > 0 {
            search.resume_plain(&mut self.finder, bytes, handed_on_before)
        } else {
            // A span may have to be resumed, which starts from its edge.
            search.plain(&mut self.finder, bytes, index == 0 && is_last && !has_place)
        };
        if index == 0 && position == 0 && job.format.is_none() {
            findings.advice = hint::advice(bytes, job.reading.decompress);
        }

        match block.confirm().map_err(Halt::Untrusted).and(flow) {
            Ok(()) => {}
            Err(Halt::Enough) => end = Some(Ok(())),
            Err(Halt::Cancelled) => return None,
            Err(Halt::Untrusted(error)) => {
                return Some(Task { ticket: block.salvage(position, error), input, index, is_live });
            }
        }
        (findings.ends_block, findings.block_len, findings.end) = (true, bytes.len(), end);
        drop(block);
        self.schedule.deliver(&mut self.hand, &input, index, findings);
        None
    }
}
