//! The compiled patterns. Python's `Searcher` derives from this class, so that a call on a short
//! text runs no Python code.

use std::borrow::Cow;
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use wfrgrep::files::{
    ColumnError, ColumnSearch, Content, FileOptions, FileSearch, Row, Rows, Sink, SliceSearch,
    Source,
};

use crate::arrays::{Booleans, Integers};
use crate::batch::{Batch, Match, readable};
use crate::column_search::{self, StrRows};
use crate::columns::Columns;
use crate::file_events::{FileEvents, Handlers};
use crate::file_matches::FileMatches;
use crate::open_files::input_of;
use crate::options::{FileKeywords, JobPart, MatchKeywords, value_error};
use crate::patterns::{PatternSource, ReadPatterns};
use crate::text::{OffsetConverter, Text, TextView};
use crate::text_matches::{FIRST_STEP_LEN, MAX_SHORT_LEN, TextMatches, TextSearch};
use crate::wait::run_on_thread;

/// Patterns with more bytes than this in total are compiled on another thread, so that Ctrl-C can
/// interrupt the wait.
const MAX_INLINE_COMPILE_LEN: usize = 16 << 10;

#[pyclass(module = "wfrgrep._native", frozen, subclass)]
pub struct Compiled {
    search: Arc<FileSearch<Rows>>,
    wants_sequences: bool,
    has_encodings: bool,
    patterns: ReadPatterns,
    /// The total length of the patterns in bytes.
    #[pyo3(get, name = "_patterns_len")]
    patterns_len: usize,
}

impl Compiled {
    /// Borrows a text, and checks that the options can apply to it.
    #[inline]
    fn text(&self, object: &Bound<PyAny>) -> PyResult<Text> {
        let text = Text::of(object)?;
        self.check(text.view())?;
        Ok(text)
    }

    /// Checks that the options can apply to a text.
    #[inline(always)]
    fn check(&self, text: TextView) -> PyResult<()> {
        if self.wants_sequences && matches!(text.bytes, [b'>' | b'@', ..]) {
            return Err(value_error(
                "the text starts with a FASTA or FASTQ header; pass one record's bare residues, or \
                 use search_files",
            ));
        }
        self.check_kind(text.is_str)
    }

    #[inline(always)]
    fn check_kind(&self, is_str: bool) -> PyResult<()> {
        if self.has_encodings && is_str {
            return Err(value_error(
                "the encoding option searches encoded bytes, so the text can't be a str; pass \
                 bytes",
            ));
        }
        Ok(())
    }

    /// Has `work` search the rows of a tuple or an Arrow column.
    fn search_column<T: Send>(
        &self,
        column: &Bound<PyAny>,
        threads: usize,
        work: impl FnOnce(ColumnSearch, StrRows) -> Result<T, ColumnError> + Send,
    ) -> PyResult<T> {
        column_search::with_rows(column, |chunks, str_rows| {
            self.check_kind(str_rows.any())?;
            column_search::run(column.py(), &self.search, chunks, threads, |it| work(it, str_rows))
        })
    }

    /// Searches a text `at_once` if one step covers it, and otherwise `in_steps`, between which
    /// Ctrl-C can interrupt.
    #[inline(always)]
    fn search<T: Send>(
        &self,
        object: &Bound<PyAny>,
        at_once: impl FnOnce(SliceSearch, TextView) -> T + Send,
        in_steps: impl FnOnce(TextSearch) -> PyResult<T>,
    ) -> PyResult<T> {
        let mut held = None;
        let text = match TextView::of_plain(object)? {
            Some(text) => text,
            None => held.insert(Text::of(object)?).view(),
        };
        self.check(text)?;
        let slice = self.search.slice(text.bytes);
        if text.bytes.len() <= MAX_SHORT_LEN {
            Ok(at_once(slice, text))
        } else if text.bytes.len() <= FIRST_STEP_LEN {
            Ok(object.py().detach(|| at_once(slice, text)))
        } else {
            let text = held.map_or_else(|| Text::of(object), Ok)?;
            in_steps(TextSearch::new(self.search.clone(), text))
        }
    }
}

#[pymethods]
impl Compiled {
    #[new]
    fn new(py: Python, patterns: &Bound<PyAny>, keywords: MatchKeywords) -> PyResult<Self> {
        let source = PatternSource::of(patterns)?;
        let patterns_len = source.len();
        let compile = move || {
            let (search, patterns) = keywords.compile(source)?;
            let (wants_sequences, has_encodings) =
                (search.query().sequences, !search.query().encoding.is_empty());
            Ok(Self {
                search: search.into(),
                wants_sequences,
                has_encodings,
                patterns,
                patterns_len,
            })
        };
        let is_quick = patterns_len <= MAX_INLINE_COMPILE_LEN;
        if is_quick { py.detach(compile) } else { run_on_thread(py, compile)? }
    }

    #[getter]
    fn _warnings(&self) -> Vec<String> {
        self.patterns.warnings()
    }

    fn _read_names(&self) -> Vec<Cow<'_, str>> {
        self.patterns.names().into_iter().map(readable).collect()
    }

    fn _has_names_of(&self, other: &Self) -> bool {
        self.patterns.names() == other.patterns.names()
    }

    fn _read_patterns(&self) -> Vec<&[u8]> {
        self.patterns.texts()
    }

    /// Counts the matches in `text`, overlapping ones too.
    fn count(&self, py: Python, text: &Bound<PyAny>) -> PyResult<u64> {
        self.search(text, |slice, _| slice.count(), |search| search.count(py))
    }

    /// Returns the first match in `text`, or None.
    fn find(&self, py: Python, text: &Bound<PyAny>) -> PyResult<Option<Match>> {
        let at_once = |slice: SliceSearch, text: TextView| {
            slice.first().map(|found| OffsetConverter::default().convert(text, found.into()))
        };
        self.search(text, at_once, |search| search.first(py))
    }

    /// Returns whether `text` has a match.
    fn is_match(&self, py: Python, text: &Bound<PyAny>) -> PyResult<bool> {
        self.search(
            text,
            |slice, _| slice.first().is_some(),
            |search| Ok(search.first(py)?.is_some()),
        )
    }

    /// Returns the matches of `find_iter` as columns, as in
    /// `pandas.DataFrame(searcher.find_all(text))`.
    fn find_all<'py>(&self, py: Python<'py>, text: &Bound<PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let mut search = TextSearch::new(self.search.clone(), self.text(text)?);
        let mut columns = Columns::default();
        loop {
            columns.extend(&search.next_matches(py, Batch::MAX_LEN)?)?;
            if search.is_done() {
                return columns.into_dict(py);
            }
            py.check_signals()?;
        }
    }

    /// Yields every match in `text`, ordered by start, then pattern, then strand. Memory use does
    /// not grow.
    fn find_iter(&self, text: &Bound<PyAny>) -> PyResult<TextMatches> {
        Ok(TextMatches::new(TextSearch::new(self.search.clone(), self.text(text)?)))
    }

    fn _contains(&self, column: &Bound<PyAny>, threads: usize) -> PyResult<Booleans> {
        self.search_column(column, threads, |column, _| column.contains()).map(Booleans)
    }

    fn _count_each(&self, column: &Bound<PyAny>, threads: usize) -> PyResult<Py<Integers>> {
        let counts = self.search_column(column, threads, |column, _| column.count_each())?;
        Integers::of(column.py(), counts)
    }

    fn _find_in_rows<'py>(
        &self,
        column: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        self.search_column(column, threads, column_search::find_in_rows)??.into_dict(column.py())
    }

    /// Starts a search of paths and open files. Each match becomes an instance of `class`.
    fn _files(
        &self,
        inputs: Vec<Bound<PyAny>>,
        keywords: FileKeywords,
        job_part: Option<JobPart>,
        class: Py<PyAny>,
        handlers: Handlers,
    ) -> PyResult<FileMatches> {
        let inputs = inputs.iter().map(input_of).collect::<PyResult<Vec<_>>>()?;
        let events = keywords.apply(&self.search, job_part)?.events(inputs);
        Ok(FileMatches::new(FileEvents::new(events, handlers), class))
    }

    /// Returns whether a range of this regular file can be searched without reading all that comes
    /// before it.
    fn _can_split(&self, input: &Bound<PyAny>, keywords: FileKeywords) -> PyResult<bool> {
        let (py, input) = (input.py(), input_of(input)?);
        let search = keywords.apply(&self.search, None)?;
        if search.query().files.preprocessor.is_some() {
            return Ok(false);
        }
        let is_raw = search.query().is_raw();
        let Some(first_byte) = search.part(0..1) else { return Ok(false) };
        let first_byte = first_byte
            .with_files(FileOptions { raw: true, threads: 1, ..FileOptions::default() })
            .map_err(value_error)?;
        let mut content = ContentProbe(None);
        py.detach(|| first_byte.run([input], &mut content));
        let must_be_read_whole =
            |content: Content| content.is_packed() || matches!(content, Content::Sequences(_));
        Ok(content.0.is_some_and(|content| is_raw || !must_be_read_whole(content)))
    }
}

/// A sink that records the detected type of a file and stops the search.
struct ContentProbe(Option<Content>);

impl Sink<Row<'_>> for ContentProbe {
    fn found(&mut self, _: &Source, _: Row) -> ControlFlow<()> {
        ControlFlow::Break(())
    }

    fn error(&mut self, _: &Source, _: &io::Error) -> ControlFlow<()> {
        ControlFlow::Break(())
    }

    fn begin(&mut self, source: &Source) {
        self.0 = Some(source.content());
    }
}
