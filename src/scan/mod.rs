//! The one driver: blocks are searched on any thread, and reported in order.
//!
//! Every input is a series of *records*: a FASTA or FASTQ file has many, and any other input is a single one. Blocks
//! do not overlap. A worker finds the matches that lie well inside its block, and hands on the bytes at its edges.
//! The reporter, which sees the blocks in order, searches the seams, and keeps all the state that runs through an
//! input: positions, IDs, `--no-overlap` and `-m`.

mod block;
mod crowd;
mod finder;
mod findings;
mod held;
mod job;
mod line_parts;
mod lines;
mod newlines;
mod relay;
mod report;
mod schedule;
mod seam;
mod select;
mod slots;
mod tally;
#[cfg(test)]
mod tests;
mod upcoming;
mod worker;

use std::sync::Mutex;

pub use crowd::Crowds;
use job::Margins;
pub use job::{Job, Unit};
pub use report::Outcome;
use report::Reporter;
use schedule::Schedule;
use wfrgrep::Stats;
use worker::Worker;

use crate::input::{Input, Watch};
use crate::output::Printer;

/// A None among the `inputs` is passed over.
pub fn run(job: &Job, inputs: impl Iterator<Item = Option<Input>> + Send, watch: Watch, printer: Printer) -> Outcome {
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
