//! The iterator over the matches in files.

use pyo3::prelude::*;
use pyo3::types::PyString;
use pyo3::{PyTraverseError, PyVisit};

use crate::batch::{Batch, Match, Place, place_of};
use crate::file_events::FileEvents;

/// An iterator over the matches in files. An exception such as `KeyboardInterrupt` loses no match.
#[pyclass(module = "wfrgrep._native")]
pub struct FileMatches {
    events: FileEvents<Batch>,
    /// The Python class `FileMatch`, which each result is an instance of.
    class: Py<PyAny>,
    /// The path and member of the current batch.
    place: Option<Place>,
    /// The remaining matches of the current batch.
    ready: std::vec::IntoIter<ReadyMatch>,
}

struct ReadyMatch {
    found: Match,
    id: Py<PyString>,
    /// The number and the text of its line, if they are wanted.
    line: Option<(u64, Py<PyString>)>,
}

impl FileMatches {
    pub fn new(events: FileEvents<Batch>, class: Py<PyAny>) -> Self {
        Self { events, class, place: None, ready: Default::default() }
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
            self.place = batch.source.as_ref().map(|source| place_of(py, source)).transpose()?;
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
        self.events.close();
        self.ready = Default::default();
    }

    fn _next_batch(&mut self, py: Python) -> PyResult<Option<Batch>> {
        let next = self.events.next_batch(py)?;
        Ok(next.map(|(source, batch)| Batch { source: Some(source), ..batch }))
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        self.events.traverse(visit)
    }

    fn __clear__(&mut self) {
        self.close();
    }
}
