//! The iterators over matches. An exception such as `KeyboardInterrupt` loses no match: the next call resumes there.
//!
//! The mutexes exist only because PyO3 requires `Sync`. Each call borrows its iterator mutably, so a second thread that
//! calls at the same time gets a `RuntimeError`.

use std::ffi::CString;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;
use pyo3::types::PyString;
use pyo3::{PyTraverseError, PyVisit};

use crate::batch::{Batch, Match};
use crate::slices::Route;
use crate::stream::{Event, Stream};

/// An iterator over the matches in a text. It releases the text after the last match, or when it is closed.
#[pyclass(module = "wfrgrep._native")]
pub struct TextMatches {
    route: Mutex<Option<Route>>,
    ready: std::vec::IntoIter<Match>,
}

impl TextMatches {
    pub fn new(route: Route) -> Self {
        Self { route: Mutex::new(Some(route)), ready: Default::default() }
    }
}

#[pymethods]
impl TextMatches {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self, py: Python) -> PyResult<Option<Match>> {
        if self.ready.len() == 0 {
            self.ready = self._next_batch(py)?.unwrap_or_default().matches.into_iter();
        }
        Ok(self.ready.next())
    }

    /// Ends the search.
    fn close(&mut self) {
        (self.route, self.ready) = Default::default();
    }

    fn _next_batch(&mut self, py: Python) -> PyResult<Option<Batch>> {
        // Python runs no signal handler while a built-in such as `list` drains an iterator, so Ctrl-C is checked here.
        py.check_signals()?;
        let route = self.route.get_mut().unwrap_or_else(PoisonError::into_inner);
        let matches = route.as_mut().map_or(Ok(Vec::new()), |route| route.next(py, Batch::MAX_LEN))?;
        if matches.is_empty() {
            *route = None;
        }
        Ok((!matches.is_empty()).then(|| Batch { matches, ..Batch::default() }))
    }
}

/// An iterator over the matches in files. After raising a file's error, it continues with the next file.
#[pyclass(module = "wfrgrep._native")]
pub struct FileMatches {
    stream: Mutex<Option<Stream>>,
    /// The Python class `FileMatch`, which each result is an instance of.
    class: Py<PyAny>,
    on_error: Option<Py<PyAny>>,
    /// The path and member of the current batch.
    place: Option<(Py<PyString>, Py<PyString>)>,
    /// The remaining matches of the current batch, each with its record's ID.
    ready: std::vec::IntoIter<(Match, Py<PyString>)>,
}

impl FileMatches {
    pub fn new(stream: Stream, class: Py<PyAny>, on_error: Option<Py<PyAny>>) -> Self {
        Self { stream: Mutex::new(Some(stream)), class, on_error, place: None, ready: Default::default() }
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
            self.place = Some((batch.path().into_pyobject(py)?.unbind(), PyString::new(py, &batch.member()).unbind()));
            let ids = batch.ids(py).into_iter().map(Bound::unbind);
            self.ready = Vec::from_iter(batch.matches.into_iter().zip(ids)).into_iter();
        }
        let (Some((found, id)), Some((path, member))) = (self.ready.as_slice().first(), &self.place) else {
            return Ok(None);
        };
        let (start, end, pattern, strand, edits) = found.fields(py);
        // The constructor is Python code, which Ctrl-C can interrupt, so the match is consumed only after it returns.
        let row = self.class.call1(py, (path, member, id, start, end, pattern, strand, edits))?;
        self.ready.next();
        Ok(Some(row))
    }

    /// Ends the search.
    fn close(&mut self) {
        (self.stream, self.on_error, self.ready) = Default::default();
    }

    fn _next_batch(&mut self, py: Python) -> PyResult<Option<Batch>> {
        let Some(stream) = self.stream.get_mut().unwrap_or_else(PoisonError::into_inner) else { return Ok(None) };
        loop {
            match (stream.next(py)?, &self.on_error) {
                (None, _) => return Ok(None),
                (Some(Event::Matches(batch)), _) => return Ok(Some(batch)),
                (Some(Event::Warning(text)), _) => {
                    PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(text)?, 1)?
                }
                (Some(Event::Error(error)), Some(on_error)) => _ = on_error.call1(py, (error.into_value(py),))?,
                (Some(Event::Error(error)), None) => return Err(error),
            }
        }
    }

    /// Lets the garbage collector find the cycle that forms when `on_error` is a method of this iterator's owner.
    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        visit.call(&self.on_error)
    }

    fn __clear__(&mut self) {
        self.close();
    }
}
