//! Runs a configuration.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind, IsTerminal, Seek, SeekFrom, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::config::Config;
use super::environment::Environment;
use super::escape::cause;
use super::output::{Printer, Progress, Report, Writer};
use super::outputs;
use crate::input::Input;
use crate::pipeline::Outcome;
use crate::sys;

const MATCHED: u8 = 0;
const UNMATCHED: u8 = 1;
pub const FAILED: u8 = 2;

/// The whole command.
pub fn main() -> ExitCode {
    ExitCode::from(run().unwrap_or_else(|error| {
        // There is nowhere to report a failure to report.
        let _ = writeln!(io::stderr(), "wfrgrep: {error}");
        FAILED
    }))
}

fn run() -> Result<u8> {
    let started = Instant::now();
    let environment = Environment::detect()?;
    let mut config =
        match Config::new(std::env::args_os(), &environment).map_err(anyhow::Error::downcast::<clap::Error>) {
            Ok(config) => config,
            Err(Ok(usage)) if usage.use_stderr() => usage.exit(),
            Err(Ok(help)) => return print_help(&help, environment.wants_colour),
            Err(Err(error)) => return Err(error),
        };

    // A bar would write over what the user is typing.
    let reads_stdin = config.operands.inputs.iter().any(|input| matches!(input, Input::Stdin));
    let shows_progress = environment.is_stderr_terminal && !(reads_stdin && io::stdin().is_terminal());
    let (progress, bytes_read) =
        (if shows_progress { Progress::on_stderr() } else { Progress::default() }, Arc::default());
    config.reading.watch.bytes_read = shows_progress.then(|| Arc::clone(&bytes_read));
    let mut writers = outputs::open(&mut config)?;
    if writers.is_empty() {
        writers.push(Writer::stdout(
            config.reading.watch.needs_stdout,
            config.style.is_terminal.then(|| progress.clone()),
        ));
    }
    sys::allocator::set_purpose("for the search".into());
    let (status, outcome) = progress.during(
        &bytes_read,
        || bytes_to_read(&config),
        || search(&config, writers, Box::new(io::stderr()), progress.clone()),
    );
    if config.shows_stats {
        // The search is done, and there is nowhere to report that its statistics could not be.
        let _ = io::stderr().write_all(stats(&config, &outcome, started.elapsed()).as_bytes());
    }
    // Freeing millions of patterns one table at a time takes longer than the system takes to drop them all.
    std::mem::forget(config);
    Ok(status)
}

/// Returns the exit status too.
pub fn search(
    config: &Config,
    writers: Vec<Writer>,
    messages: Box<dyn Write + Send>,
    progress: Progress,
) -> (u8, Outcome) {
    let Config { job, patterns, style, .. } = config;
    let mut printer = Printer::new(style, patterns, &job.searcher, writers, messages, progress);
    config.warnings.iter().for_each(|warning| printer.say("warning", warning));
    let stdin = config
        .rewinds_stdin
        .then(|| sys::stdin().and_then(|mut file| Ok((file.stream_position()?, file))).ok())
        .flatten();
    printer.tracks_lines = stdin.is_some();
    let outcome = (job.run)(&config.reading, &mut config.operands.expand(), &mut printer);
    if let (Some((origin, mut file)), Some(end)) = (stdin, printer.selected_end.filter(|_| outcome.count == job.limit))
    {
        // It could be sought before, and the results stand either way.
        let _ = file.seek(SeekFrom::Start(origin + end));
    }
    let is_whole = printer.finish(outcome.count > 0, config.hint.as_deref());
    let status = match outcome.count {
        1.. if is_whole || style.report == Report::Quiet => MATCHED,
        0 if is_whole => UNMATCHED,
        _ => FAILED,
    };
    (status, outcome)
}

fn print_help(help: &clap::Error, is_coloured: bool) -> Result<u8> {
    let text = if is_coloured { help.render().ansi().to_string() } else { help.render().to_string() };
    match sys::Stdout.write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(anyhow!("cannot write the output: {}", cause(&error)))
        }
        _ => Ok(MATCHED),
    }
}

/// At most. None if that is unknown.
fn bytes_to_read(Config { operands, reading, .. }: &Config) -> Option<u64> {
    let wanted = |len: u64| {
        if reading.decompresses { len } else { len.min(reading.range.end).saturating_sub(reading.range.start) }
    };
    operands.inputs.iter().map(|input| input.len().map(wanted)).sum()
}

fn stats(config: &Config, outcome: &Outcome, time: Duration) -> String {
    let engines: BTreeSet<_> = outcome.stats.iter().flat_map(|stats| stats.engines.iter().copied()).collect();
    format!(
        "engine: {}\ninstruction set: {}\nbytes: {}\nmatches: {}\nverifications: {}\ntime: {:.3} s\n",
        if engines.is_empty() { "none".to_owned() } else { Vec::from_iter(engines).join(", ") },
        config.job.searcher.instruction_set().name(),
        outcome.bytes,
        outcome.count,
        outcome.stats.iter().map(|stats| stats.verifications).sum::<u64>(),
        time.as_secs_f64(),
    )
}
