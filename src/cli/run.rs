//! Runs the command: parses the arguments, opens the outputs, searches, and chooses the exit
//! status.

use std::ffi::OsString;
use std::io::{self, ErrorKind, IsTerminal, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::config::Config;
use super::environment::Environment;
use super::job::Outcome;
use super::output::{Printer, Printout, Progress, Writer};
use super::outputs;
use super::sys;
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{FileOptions, Input, MissingProduct};

const MATCHED: u8 = 0;
const UNMATCHED: u8 = 1;
const FAILED: u8 = 2;

/// Runs the command in the process's own environment, and prints any error. Returns the exit
/// status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    sys::report_file_size_limit();
    sys::allocator::configure();
    let status = Environment::detect().and_then(|environment| run(arguments, &environment));
    status.unwrap_or_else(|error| {
        // If standard error cannot be written, there is nowhere left to report that.
        let _ = writeln!(io::stderr(), "wfrgrep: {error}");
        FAILED
    })
}

/// Runs the command with `arguments`, which start with the program's name. Returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>, environment: &Environment) -> Result<u8> {
    let started = Instant::now();
    let config =
        match Config::new(arguments, environment).map_err(anyhow::Error::downcast::<clap::Error>) {
            Ok(config) => config,
            Err(Ok(usage)) if usage.use_stderr() => usage.exit(),
            Err(Ok(help)) => return print_help(&help, environment.wants_colour),
            Err(Err(error)) => return Err(error),
        };
    let inputs = &config.operands.inputs;
    // If the input is typed at the terminal, a progress bar would overwrite what the user is
    // typing.
    let shows_progress = environment.is_stderr_terminal
        && !(inputs.iter().any(Input::is_stdin) && io::stdin().is_terminal());
    let progress = if shows_progress { Progress::on_stderr() } else { Progress::default() };
    let bytes_read = Arc::default();
    let mut files = FileOptions {
        bytes_read: shows_progress.then(|| Arc::clone(&bytes_read)),
        ..config.files.clone()
    };
    let stdout =
        Writer::stdout(config.needs_stdout, config.style.is_terminal.then(|| progress.clone()));
    let outputs = outputs::open(&config, &mut files, stdout)?;
    let whereabouts =
        outputs.partials.whereabouts().map_or_else(String::new, |text| format!("; {text}"));
    sys::allocator::set_purpose(format!("for the search{whereabouts}"));
    let printer = Printer::new(
        &config.style,
        &config.patterns,
        outputs,
        Box::new(io::stderr()),
        progress.clone(),
    );
    let bytes_to_read = || {
        inputs
            .iter()
            .map(|input| {
                input.stated_len().map(|len| {
                    len.min(config.read_range.end).saturating_sub(config.read_range.start)
                })
            })
            .sum()
    };
    let (status, outcome) =
        progress.during(&bytes_read, bytes_to_read, || search(&config, files, printer));
    if config.shows_stats {
        // A failure to print the statistics is ignored, because the results are already complete.
        let _ = io::stderr().write_all(stats(&outcome, started.elapsed()).as_bytes());
    }
    // Freeing the tables of a large pattern list is slower than letting the system reclaim them
    // when the process exits.
    if config.patterns.len() > 1000 {
        std::mem::forget(config);
    }
    Ok(status)
}

/// Searches the inputs, and prints the results and warnings. Returns the exit status and the
/// search's totals.
pub(super) fn search(config: &Config, files: FileOptions, mut printer: Printer) -> (u8, Outcome) {
    for warning in &config.warnings {
        printer.say("warning", warning);
    }
    let position_of =
        |input: &Input| input.file().and_then(|mut file| Ok((file.stream_position()?, file))).ok();
    let stdin = config.rewinds_after.and_then(|_| position_of(config.operands.inputs.first()?));
    let outcome = config.job.run(&config.operands.inputs, files, &mut printer);
    if let (Some((origin, mut file)), Some(end)) = (stdin, printer.selected_end)
        && config.rewinds_after == Some(outcome.count)
    {
        // Like grep, leave standard input just past the last selected line. A failure is ignored,
        // because the results are already complete.
        let _ = file.seek(SeekFrom::Start(origin + end));
    }
    if let Some(&first) = outcome.missing_ids.first()
        && config.files.max_count.is_none()
        && printer.has_seen_all()
    {
        let count = outcome.missing_ids.len();
        let first = safe_name(config.patterns.bytes(first));
        let text = match count {
            1 => format!("1 listed ID was not found: {first}"),
            _ => format!("{count} listed IDs were not found, such as {first}"),
        };
        printer.say("warning", &text);
    }
    if !outcome.missing_products.is_empty()
        && config.files.max_count.is_none_or(|limit| outcome.count < limit)
        && printer.has_seen_all()
    {
        printer.say("warning", &describe_missing(&outcome.missing_products));
    }
    let is_complete = printer.close(outcome.count > 0, config.hint.as_deref(), config.job.twins());
    let status = match outcome.count {
        1.. if is_complete || config.style.printout == Printout::Quiet => MATCHED,
        0 if is_complete && config.exits_zero => MATCHED,
        0 if is_complete => UNMATCHED,
        _ => FAILED,
    };
    (status, outcome)
}

/// Lists the primer pairs that have no product, each with its reason.
fn describe_missing(pairs: &[MissingProduct]) -> String {
    /// This is enough for a whole tiled scheme of a virus.
    const MAX_LISTED: usize = 100;

    let mut listed = Vec::from_iter(pairs.iter().take(MAX_LISTED).map(ToString::to_string));
    if pairs.len() > MAX_LISTED {
        listed.push(format!("and {} more", pairs.len() - MAX_LISTED));
    }
    match pairs.len() {
        1 => format!("1 primer pair has no product: {}", listed[0]),
        count => format!("{count} primer pairs have no product: {}", listed.join("; ")),
    }
}

fn print_help(help: &clap::Error, is_coloured: bool) -> Result<u8> {
    let text =
        if is_coloured { help.render().ansi().to_string() } else { help.render().to_string() };
    match sys::Stdout.write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(anyhow!("cannot write the output: {}", safe_error(&error)))
        }
        _ => Ok(MATCHED),
    }
}

fn stats(Outcome { count, stats, instruction_set, .. }: &Outcome, time: Duration) -> String {
    format!(
        "engine: {}\ninstruction set: {}\nbytes: {}\nmatches: {count}\nverifications: {}\ntime: \
         {:.3} s\n",
        if stats.engines.is_empty() { "none".to_owned() } else { stats.engines.join(", ") },
        instruction_set.name(),
        stats.bytes,
        stats.verifications,
        time.as_secs_f64(),
    )
}
