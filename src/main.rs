//! The `wfrgrep` command.

#[cfg(not(unix))]
compile_error!("the command needs a Unix system; for the library alone, set `default-features = false`");

mod cli;
mod dfa;
mod input;
mod output;
mod patterns;
mod poll;
mod scan;
mod vector;

use std::io::{self, Write};
use std::process::ExitCode;

use wfrgrep::InstructionSet;

fn main() -> ExitCode {
    ExitCode::from(cli::run().unwrap_or_else(|error| match error.downcast::<clap::Error>() {
        Ok(usage) => usage.exit(),
        Err(error) => {
            // There is nowhere to report a failure to report.
            let _ = writeln!(io::stderr(), "wfrgrep: {error}");
            cli::FAILED
        }
    }))
}
