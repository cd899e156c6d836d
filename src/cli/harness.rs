//! Runs the command in memory, with settings that no flag has. For the tests and the fuzzers.

use std::ffi::OsString;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use super::config::Config;
use super::environment::Environment;
use super::output::{Progress, Writer};
use super::run::{FAILED, search};

/// A stream whose clones share what is written.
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
#[derive(Debug, PartialEq)]
pub struct Printed {
    /// Standard output.
    pub out: Vec<u8>,
    /// Standard error.
    pub messages: String,
    /// The exit status.
    pub status: u8,
}

fn config(arguments: &[OsString]) -> anyhow::Result<Config> {
    Config::new(std::iter::once("wfrgrep".into()).chain(arguments.iter().cloned()), &Environment::default())
}

pub(super) fn run_config(config: &Config) -> Printed {
    let (out, messages) = (Capture::default(), Capture::default());
    let (status, _) =
        search(config, vec![Writer::new(Box::new(out.clone()))], Box::new(messages.clone()), Progress::default());
    Printed { out: out.bytes(), messages: String::from_utf8_lossy(&messages.bytes()).into_owned(), status }
}

/// Runs `arguments` with blocks of `block_len` bytes.
pub fn run(arguments: &[OsString], block_len: usize) -> Printed {
    match config(arguments) {
        Ok(mut config) => {
            config.reading.block_len = Some(block_len);
            run_config(&config)
        }
        Err(error) => Printed { out: Vec::new(), messages: error.to_string(), status: FAILED },
    }
}

/// The bytes and the mask of each pattern that `arguments` give, unless they are refused.
pub fn patterns(arguments: &[OsString]) -> Option<Vec<(Vec<u8>, Vec<u8>)>> {
    Some(config(arguments).ok()?.patterns.iter().map(|(bytes, mask)| (bytes.to_vec(), mask.to_vec())).collect())
}
