//! From the arguments to the exit status.

mod args;
pub mod config;
mod conflicts;
#[cfg(test)]
mod generated;
mod grep;
mod operands;
mod size;
pub mod surroundings;

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use config::Config;
use surroundings::Surroundings;

use crate::input::{Input, Watch};
use crate::output::{Printer, Progress, Report, Stdout};
use crate::scan::{self, Job, Outcome};

pub const MATCHED: u8 = 0;
pub const UNMATCHED: u8 = 1;
pub const FAILED: u8 = 2;

pub fn run() -> Result<u8> {
    let started = Instant::now();
    let surroundings = Surroundings::detect()?;
    let Config { job, operands, style, shows_stats } = Config::new(std::env::args_os(), &surroundings)?;

    // A bar would write over what the user is typing.
    let shows_progress =
        io::stderr().is_terminal() && !(operands.inputs.contains(&Input::Stdin) && io::stdin().is_terminal());
    let bytes_read = Arc::default();
    let watch = Watch {
        needs_stdout: surroundings.is_pipe && job.report != Report::Quiet,
        bytes_read: shows_progress.then(|| Arc::clone(&bytes_read)),
        ..Watch::default()
    };
    let progress = if shows_progress { Progress::on_stderr() } else { Progress::default() };
    let printer = Printer::new(style, Box::new(Stdout), watch.needs_stdout, Box::new(io::stderr()), progress.clone());
    let outcome = progress.during(
        &bytes_read,
        || operands.inputs.iter().map(|input| input.len().map(|len| job.reading.bytes_to_read(len))).sum(),
        || scan::run(&job, operands.expand(), watch.clone(), printer),
    );

    if shows_stats {
        // The search is done, and there is nowhere to report that its statistics could not be.
        let _ = io::stderr().write_all(stats(&job, &outcome, started.elapsed()).as_bytes());
    }
    Ok(status(&job, &outcome))
}

pub fn status(job: &Job, outcome: &Outcome) -> u8 {
    match (outcome.count > 0, outcome.has_failed) {
        (true, _) if job.report == Report::Quiet => MATCHED,
        (_, true) => FAILED,
        (true, false) => MATCHED,
        (false, false) => UNMATCHED,
    }
}

fn stats(job: &Job, outcome: &Outcome, time: Duration) -> String {
    let engines: BTreeSet<_> = outcome.stats.iter().flat_map(|stats| stats.engines.iter().copied()).collect();
    format!(
        "engine: {}\ninstruction set: {}\nbytes: {}\nmatches: {}\nverifications: {}\ntime: {:.3} s\n",
        if engines.is_empty() { "none".to_owned() } else { Vec::from_iter(engines).join(", ") },
        job.searcher.instruction_set().name(),
        outcome.bytes,
        outcome.count,
        outcome.stats.iter().map(|stats| stats.verifications).sum::<u64>(),
        time.as_secs_f64(),
    )
}
