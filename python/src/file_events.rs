//! Waits for the results of a search of files, and turns its other events into Python's warnings
//! and exceptions.

use std::ffi::CString;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyUserWarning};
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{Error, Event, Events, Fault, Source};

use crate::batch::member_of;
use crate::wait::{SIGNAL_CHECK_INTERVAL, wait_for};

/// A running search whose results come in batches of type `B`. After raising a file's error, it
/// continues with the next file.
pub struct FileEvents<B> {
    /// The mutex exists only because PyO3 requires `Sync`. Each call borrows the iterator mutably,
    /// so a second thread that calls at the same time gets a `RuntimeError`.
    events: Mutex<Option<Events<B>>>,
    /// The process that started the search. A forked child does not have the search's threads.
    process: u32,
    handlers: Handlers,
}

/// The fields of Python's `Handlers`.
#[derive(Default, FromPyObject)]
pub struct Handlers {
    on_error: Option<Py<PyAny>>,
    on_warning: Option<Py<PyAny>>,
}

impl Handlers {
    fn warn(&self, py: Python, source: &Source, text: &str) -> PyResult<()> {
        let message = format!("{}: {text}", name_of(source));
        match &self.on_warning {
            Some(on_warning) => on_warning.call1(py, (message,)).map(drop),
            None => PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(message)?, 1),
        }
    }
}

impl<B: Send> FileEvents<B> {
    pub fn new(events: Events<B>, handlers: Handlers) -> Self {
        Self { events: Mutex::new(Some(events)), process: std::process::id(), handlers }
    }

    /// Ends the search.
    pub fn close(&mut self) {
        (self.events, self.handlers) = Default::default();
    }

    pub fn next_batch(&mut self, py: Python) -> PyResult<Option<(Arc<Source>, B)>> {
        let Some(events) = self.events.get_mut().unwrap_or_else(PoisonError::into_inner) else {
            return Ok(None);
        };
        loop {
            if self.process != std::process::id() {
                return Err(PyRuntimeError::new_err(
                    "the search began before a fork, and its threads do not exist in this process; \
                     start a new search",
                ));
            }
            match wait_for(py, || events.next_timeout(SIGNAL_CHECK_INTERVAL))? {
                None => return Ok(None),
                Some(Event::Results(source, batch)) => return Ok(Some((source, batch))),
                Some(Event::Warning(source, text)) => self.handlers.warn(py, &source, &text)?,
                Some(Event::Error(error)) => match &self.handlers.on_error {
                    Some(on_error) => _ = on_error.call1(py, (os_error(&error).into_value(py),))?,
                    None if error.is_unopened => {
                        self.handlers.warn(py, &error.source, &safe_error(&error.error))?
                    }
                    None => return Err(os_error(&error)),
                },
            }
        }
    }

    /// Lets the garbage collector find the cycle that forms when `on_error` is a method of the
    /// iterator's owner.
    pub fn traverse(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(&self.handlers.on_error)?;
        visit.call(&self.handlers.on_warning)
    }
}

fn name_of(source: &Source) -> String {
    safe_name(source.path().as_os_str().as_encoded_bytes()) + &member_of(source, safe_name)
}

/// Converts an error to an `OSError`. Given an error number, Python chooses the subclass, such as
/// `FileNotFoundError`.
fn os_error(Error { source, error, .. }: &Error) -> PyErr {
    let (cause, path) = (safe_error(error), source.path().as_os_str().to_owned());
    match error.raw_os_error() {
        Some(code) if cfg!(windows) => PyOSError::new_err((0, cause, path, code)),
        Some(code) => PyOSError::new_err((code, cause, path)),
        None => io::Error::new(
            error.kind(),
            format!("{}: {cause}{}", name_of(source), advice_for(error)),
        )
        .into(),
    }
}

/// Names the keyword that would avoid an error, if there is one.
fn advice_for(error: &io::Error) -> &'static str {
    match Fault::of(error) {
        Some(Fault::NoFileSelected { is_archive: true }) => {
            "; archives=True applies them to members too"
        }
        _ if error.kind() == io::ErrorKind::IsADirectory => "; recursive=True searches its files",
        _ => "",
    }
}
