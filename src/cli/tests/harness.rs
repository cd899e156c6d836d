//! Runs the command in memory.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use crate::cli::config::Config;
use crate::cli::job::Outcome;
use crate::cli::output::{Printer, Progress, Writer};

/// An in-memory output stream. Its clones share one buffer, so a test can read what the command
/// wrote.
#[derive(Clone, Default)]
pub(super) struct Capture(Arc<Mutex<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Capture {
    pub(super) fn bytes(&self) -> Vec<u8> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// What a run printed, and its exit status.
pub struct Printed {
    pub out: Vec<u8>,
    pub messages: String,
    pub status: u8,
}

/// How a run ended, apart from the results that it wrote.
pub struct Finished {
    pub messages: String,
    pub status: u8,
    pub outcome: Outcome,
}

/// Runs the search that `config` describes, and writes its results to `out`.
pub fn print_to(out: impl Write + Send + 'static, config: &Config) -> Finished {
    let mut files = config.files.clone();
    let messages = Capture::default();
    let outputs =
        crate::cli::outputs::open(config, &mut files, Writer::new(Box::new(out))).unwrap();
    let printer = Printer::new(
        &config.style,
        &config.patterns,
        outputs,
        Box::new(messages.clone()),
        Progress::default(),
    );
    let (status, outcome) = crate::cli::run::search(config, files, printer);
    Finished { messages: String::from_utf8_lossy(&messages.bytes()).into_owned(), status, outcome }
}

pub fn run_config(config: &Config) -> Printed {
    let out = Capture::default();
    let Finished { messages, status, .. } = print_to(out.clone(), config);
    Printed { out: out.bytes(), messages, status }
}
