//! Turns the events of a search of files into Python's matches, warnings and exceptions.

use std::ffi::CString;
use std::io;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyUserWarning};
use pyo3::prelude::*;
use pyo3::types::PyString;
use pyo3::{PyTraverseError, PyVisit};
use wfrgrep::escape::{safe_error, safe_name};
use wfrgrep::files::{Error, Event, Events, Fault, Source};

use crate::batch::{Batch, Match, member_of};
use crate::wait::{SIGNAL_CHECK_INTERVAL, wait_for};

/// An iterator over the matches in files. After raising a file's error, it continues with the next
/// file. An exception such as `KeyboardInterrupt` loses no match.
#[pyclass(module = "wfrgrep._native")]
pub struct FileMatches {
    /// The mutex exists only because PyO3 requires `Sync`. Each call borrows the iterator mutably,
    /// so a second thread that calls at the same time gets a `RuntimeError`.
    events: Mutex<Option<Events<Batch>>>,
    /// The process that started the search. A forked child does not have the search's threads.
    process: u32,
    /// The Python class `FileMatch`, which each result is an instance of.
    class: Py<PyAny>,
    handlers: Handlers,
    /// The path and member of the current batch.
    place: Option<(Py<PyString>, Py<PyString>)>,
    /// The remaining matches of the current batch.
    ready: std::vec::IntoIter<ReadyMatch>,
}

struct ReadyMatch {
    found: Match,
    id: Py<PyString>,
    /// The number and the text of its line, if they are wanted.
    line: Option<(u64, Py<PyString>)>,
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

impl FileMatches {
    pub fn new(events: Events<Batch>, class: Py<PyAny>, handlers: Handlers) -> Self {
        let (events, process) = (Mutex::new(Some(events)), std::process::id());
        Self { events, process, class, handlers, place: None, ready: Default::default() }
    }
}

#[pymethods]
impl FileMatches {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self, py: Python) -> PyResult<Option<Py<PyAny>>> {
        if self.ready.len() == 0
            && let Some(batch) = self._next_batch(py)?
        {
            self.place = Some((
                batch.path().into_pyobject(py)?.unbind(),
                PyString::new(py, &batch.member()).unbind(),
            ));
            let lines = batch.lines(py).into_iter().map(Bound::unbind);
            let mut lines = batch.line_numbers().into_iter().zip(lines);
            let ready = batch.matches.iter().zip(batch.ids(py));
            let ready =
                ready.map(|(&found, id)| ReadyMatch { found, id: id.unbind(), line: lines.next() });
            self.ready = Vec::from_iter(ready).into_iter();
        }
        let (Some(ReadyMatch { found, id, line }), Some((path, member))) =
            (self.ready.as_slice().first(), &self.place)
        else {
            return Ok(None);
        };
        let (start, end, pattern, strand, edits) = found.fields(py);
        // The constructor is Python code, which Ctrl-C can interrupt, so the match is consumed only
        // after it returns.
        let row = match line {
            None => self.class.call1(py, (path, member, id, start, end, pattern, strand, edits))?,
            Some((number, line)) => {
                let fields = (path, member, id, start, end, pattern, strand, edits, number, line);
                self.class.call1(py, fields)?
            }
        };
        self.ready.next();
        Ok(Some(row))
    }

    /// Ends the search.
    fn close(&mut self) {
        (self.events, self.handlers, self.ready) = Default::default();
    }

    fn _next_batch(&mut self, py: Python) -> PyResult<Option<Batch>> {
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
                Some(Event::Results(source, batch)) => {
                    return Ok(Some(Batch { source: Some(source), ..batch }));
                }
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

    /// Lets the garbage collector find the cycle that forms when `on_error` is a method of this
    /// iterator's owner.
    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(&self.handlers.on_error)?;
        visit.call(&self.handlers.on_warning)
    }

    fn __clear__(&mut self) {
        self.close();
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
