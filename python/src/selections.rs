//! Selects whole lines, records or files by a condition on the patterns that they hold.

use std::collections::VecDeque;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use pyo3::{PyTraverseError, PyVisit};
use wfrgrep::files::{
    Batch, Events, FileSearch, Input, Line, Lines, MatchingFiles, Query, Record, Records, Report,
    Source,
};

use crate::batch::{Place, place_of};
use crate::file_events::{FileEvents, Handlers};
use crate::open_files::input_of;
use crate::options::{FileKeywords, MatchKeywords, value_error};
use crate::patterns::{PatternSource, build_error};
use crate::wait::run_on_thread;

/// The fields of Python's `Condition`.
#[derive(FromPyObject)]
pub struct Condition {
    unit: Option<String>,
    required: Vec<PyBackedBytes>,
    excluded: Vec<PyBackedBytes>,
    header: bool,
    invert_match: bool,
}

/// A line, a record or a file that is selected. A long line or record comes in several of these.
struct Piece {
    line_number: Option<u64>,
    content: Vec<u8>,
    is_last: bool,
}

#[derive(Default)]
struct Pieces {
    pieces: Vec<Piece>,
    content_len: usize,
}

impl Pieces {
    const FULL_COUNT: usize = 1 << 10;
    const FULL_CONTENT_LEN: usize = 1 << 20;

    /// Returns whether the batch is now full.
    fn push(&mut self, piece: Piece) -> bool {
        self.content_len += piece.content.len();
        self.pieces.push(piece);
        self.pieces.len() >= Self::FULL_COUNT || self.content_len >= Self::FULL_CONTENT_LEN
    }
}

impl Batch<Lines> for Pieces {
    fn add(&mut self, line: Line) -> bool {
        let (line_number, is_last) = (Some(line.number), !line.is_unfinished);
        self.push(Piece { line_number, content: line.text.into_owned(), is_last })
    }
}

impl Batch<Records> for Pieces {
    fn add(&mut self, record: Record) -> bool {
        self.push(Piece {
            line_number: None,
            content: record.bytes.into_owned(),
            is_last: record.ends,
        })
    }
}

impl Batch<MatchingFiles> for Pieces {
    fn add(&mut self, (): ()) -> bool {
        self.push(Piece { line_number: None, content: Vec::new(), is_last: true })
    }
}

/// A search that has yet to be compiled.
struct Request {
    patterns: PatternSource,
    query: Query,
    inputs: Vec<Input>,
}

impl Request {
    fn start(self, unit: Option<&str>) -> PyResult<Events<Pieces>> {
        let usual_unit = if self.query.searches_sequences(None) { "record" } else { "line" };
        match unit.unwrap_or(usual_unit) {
            "line" => self.start_report(Lines { has_numbers: true, ..Lines::default() }),
            "record" => Self { query: Query { sequences: true, ..self.query }, ..self }
                .start_report(Records::default()),
            "file" => self.start_report(MatchingFiles),
            other => Err(value_error(format!("unit is 'line', 'record' or 'file', not {other:?}"))),
        }
    }

    fn start_report<R: Report>(mut self, report: R) -> PyResult<Events<Pieces>>
    where
        Pieces: Batch<R>,
    {
        let read = self.patterns.read(&mut self.query).map_err(build_error)?;
        let search = FileSearch::build(read.patterns, &self.query, report).map_err(build_error)?;
        Ok(search.events(self.inputs))
    }
}

/// An iterator over what is selected. An exception such as `KeyboardInterrupt` loses nothing.
#[pyclass(module = "wfrgrep._native")]
pub struct Selections {
    events: FileEvents<Pieces>,
    /// The Python class `Selected`, which each result is an instance of.
    class: Py<PyAny>,
    /// The source of `ready`.
    source: Arc<Source>,
    place: Place,
    /// All but the last of these are whole.
    ready: VecDeque<Piece>,
}

#[pymethods]
impl Selections {
    #[new]
    fn new(
        patterns: &Bound<PyAny>,
        keywords: (MatchKeywords, FileKeywords),
        condition: Condition,
        inputs: Vec<Bound<PyAny>>,
        class: Py<PyAny>,
        handlers: Handlers,
    ) -> PyResult<Self> {
        let Condition { unit, required, excluded, header, invert_match } = condition;
        let copied = |typed: Vec<PyBackedBytes>| typed.iter().map(|it| it.to_vec()).collect();
        let query = Query {
            and: copied(required),
            not: copied(excluded),
            header,
            invert_match,
            files: keywords.1.file_options(None)?,
            ..keywords.0.query()?
        };
        let inputs = inputs.iter().map(input_of).collect::<PyResult<_>>()?;
        let request = Request { patterns: PatternSource::of(patterns)?, query, inputs };
        let events = run_on_thread(patterns.py(), move || request.start(unit.as_deref()))??;
        let events = FileEvents::new(events, handlers);
        let source = Arc::<Source>::default();
        let place = place_of(patterns.py(), &source)?;
        Ok(Self { events, class, source, place, ready: VecDeque::new() })
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self, py: Python) -> PyResult<Option<Py<PyAny>>> {
        while !self.ready.front().is_some_and(|first| first.is_last) {
            let Some((source, batch)) = self.events.next_batch(py)? else { return Ok(None) };
            if !Arc::ptr_eq(&source, &self.source) {
                // An error in the last source has cut its last line or record short.
                self.ready.clear();
                self.place = place_of(py, &source)?;
                self.source = source;
            }
            for piece in batch.pieces {
                match self.ready.back_mut().filter(|earlier| !earlier.is_last) {
                    Some(earlier) => {
                        earlier.content.extend(piece.content);
                        earlier.is_last = piece.is_last;
                    }
                    None => self.ready.push_back(piece),
                }
            }
        }
        let Piece { line_number, content, .. } = &self.ready[0];
        let (path, member) = &self.place;
        // The constructor is Python code, which Ctrl-C can interrupt, so the piece is consumed only
        // after it returns.
        let selected =
            self.class.call1(py, (path, member, line_number, PyBytes::new(py, content)))?;
        self.ready.pop_front();
        Ok(Some(selected))
    }

    /// Ends the search.
    fn close(&mut self) {
        self.events.close();
        self.ready.clear();
    }

    fn __traverse__(&self, visit: PyVisit) -> Result<(), PyTraverseError> {
        self.events.traverse(visit)
    }

    fn __clear__(&mut self) {
        self.close();
    }
}
