//! Looks for the searches at which wfrgrep is slow. The rows are drawn at random from the
//! combinations of interface, text, patterns and options, and are printed worst first.
//! `cargo bench --bench survey -- --help` says how to choose rows and how to profile one.

mod arguments;
mod command;
#[path = "../support/contender.rs"]
mod contender;
mod input;
mod library;
mod patterns;
#[path = "../support/peers.rs"]
mod peers;
mod report;
mod row;
mod shape;
#[path = "../support/mod.rs"]
mod support;
mod text;
mod timing;

use std::io::IsTerminal;
use std::process::ExitCode;

use arguments::Arguments;
use report::Measured;
use row::{Failure, Row};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    println!("WFRGREP_BENCH_SEED={}", arguments.seed);
    let mut is_right = true;
    let mut rows = run::<library::LibraryRow>(&arguments, &mut is_right);
    let targets = run::<library::targets::TargetRow>(&arguments, &mut is_right);
    rows.extend(run::<command::CommandRow>(&arguments, &mut is_right));
    report::print_rows(rows.iter().chain(&targets));
    report::print_means(&rows);
    library::targets::print_table(&targets);
    if is_right { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Measures the selected rows of one type. A wrong answer is printed at once, and clears
/// `is_right`.
fn run<R: Row>(arguments: &Arguments, is_right: &mut bool) -> Vec<Measured> {
    let mut measured = Vec::new();
    let rows = arguments.select::<R>();
    if !rows.is_empty() {
        peers::introduce(R::PROGRAMS.iter().copied());
    }
    for (id, row, mut rng) in rows {
        let description = row.to_string();
        show_progress(&format!("{id} {description}"));
        let outcome = row.measure(&mut rng, arguments);
        show_progress("");
        match outcome {
            Ok(times) => measured.push(Measured { id, description, group: row.group(), times }),
            Err(Failure::NoPatterns) if arguments.ids.contains(&id) => {
                println!("{id} {description}: this text has no such patterns");
            }
            Err(Failure::NoPatterns) => {}
            Err(Failure::Wrong(reason)) => {
                println!("WRONG: {id} {description}: {reason}");
                *is_right = false;
            }
        }
    }
    measured
}

/// Replaces the terminal's current line.
fn show_progress(line: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\x1b[K{line}\r");
    }
}
