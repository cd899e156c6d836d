//! The one driver: blocks are searched on any thread, and reported in order.
//!
//! Every input is a series of *records*: a FASTA or FASTQ file has many, and any other input is a single one. Blocks
//! do not overlap. A worker finds the matches that lie well inside its block, and hands on the bytes at its edges.
//! The reporter, which sees the blocks in order, searches the seams, and keeps all the state that runs through an
//! input: positions, IDs, `--no-overlap` and `-m`.

mod block;
mod findings;
mod held;
mod relay;
mod report;
mod schedule;
mod seam;
mod select;
mod tally;
#[cfg(test)]
mod tests;
mod worker;

use std::sync::Mutex;

use fearless_simd::Level;
pub use report::Outcome;
use report::Reporter;
use schedule::Schedule;
use wfrgrep::{Searcher, Stats};
use worker::Worker;

use crate::input::sequence::Format;
use crate::input::{self, Input, Watch};
use crate::output::{EXCERPT_CONTEXT, Printer, Report};
use crate::patterns::Patterns;

/// More threads than this would only take memory.
const MAX_THREADS: usize = 64;

/// Everything that says what to search for and how.
pub struct Job {
    pub searcher: Searcher,
    pub patterns: Patterns,
    pub reading: input::Options,
    pub format: Option<Format>,
    pub is_circular: bool,
    /// Whether records are counted and printed in place of matches.
    pub by_record: bool,
    pub no_overlap: bool,
    /// The most matches or records that are wanted from each input.
    pub limit: u64,
    pub report: Report,
    pub wants_excerpts: bool,
    /// None is one for each core.
    pub threads: Option<usize>,
    pub level: Level,
}

/// How much text a search must see around a start before it can report a match there.
#[derive(Clone, Copy)]
struct Margins {
    before: usize,
    after: usize,
}

impl Margins {
    fn total(self) -> usize {
        self.before + self.after
    }
}

impl Job {
    fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).min(MAX_THREADS)
    }

    fn margins(&self, is_live: bool) -> Margins {
        let context = if self.wants_excerpts { EXCERPT_CONTEXT } else { 0 };
        // A live match is shown at once, with as much of its excerpt as has arrived.
        Margins { before: context, after: self.reach() + if is_live { 0 } else { context } }
    }

    /// How far past its start a match can extend.
    fn reach(&self) -> usize {
        self.searcher.max_pattern_len().saturating_sub(1)
    }

    /// How many of a record's first residues a match can cover after crossing its origin.
    fn wrap(&self) -> usize {
        if self.is_circular { self.reach() } else { 0 }
    }

    /// Whether a number is all that is needed from a block.
    fn only_counts(&self) -> bool {
        self.report == Report::Count && !self.no_overlap
    }

    fn prints_records(&self) -> bool {
        self.by_record && self.report == Report::Rows
    }
}

pub fn run(job: &Job, inputs: impl Iterator<Item = Input> + Send, watch: Watch, printer: Printer) -> Outcome {
    let schedule = Schedule::new(job, inputs, watch, Reporter::new(job, printer));
    let stats = Mutex::new(Vec::<Stats>::new());
    let finish = |mut worker: Worker<_>| {
        while worker.step() {}
        lock(&stats).push(worker.stats());
    };
    // Starting threads takes longer than searching a small file or two.
    let mut first = Worker::new(job, &schedule);
    let has_more = (0..2).all(|_| first.step());
    let helpers = if has_more { job.thread_count() - 1 } else { 0 };
    // If the threads cannot start, this one does all the work.
    match (helpers > 0).then(|| rayon::ThreadPoolBuilder::new().num_threads(helpers).build()) {
        Some(Ok(pool)) => pool.in_place_scope(|scope| {
            // One task for each thread, so a task that waits holds up no other.
            scope.spawn_broadcast(|_, _| finish(Worker::new(job, &schedule)));
            finish(first);
        }),
        _ => finish(first),
    }
    schedule.into_reporter().finish(std::mem::take(&mut lock(&stats)))
}

/// A panic ends the process, so no lock is ever found poisoned.
fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
