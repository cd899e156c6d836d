//! The compiled patterns. Python's `Searcher` derives from this class, so that a call on a short
//! text runs no Python code.

use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;
use wfrgrep::files::{Content, FileOptions, FileSearch, Row, Rows, Sink, SliceSearch, Source};

use crate::batch::{Batch, Match};
use crate::columns::Columns;
use crate::file_matches::FileMatches;
use crate::options::{FileKeywords, JobPart, MatchKeywords, value_error};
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
    #[pyo3(get, name = "_warnings")]
    warnings: Vec<String>,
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
        if self.has_encodings && text.is_str {
            return Err(value_error(
                "the encoding option searches encoded bytes, so the text can't be a str; pass \
                 bytes",
            ));
        }
        Ok(())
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
    fn new(py: Python, patterns: Vec<PyBackedBytes>, keywords: MatchKeywords) -> PyResult<Self> {
        let patterns = Vec::from_iter(patterns.iter().map(|pattern| pattern.to_vec()));
        let patterns_len = patterns.iter().map(Vec::len).sum();
        let is_quick = patterns_len <= MAX_INLINE_COMPILE_LEN;
        let compile = move || {
            let (search, warnings) = keywords.compile(&patterns)?;
            let (wants_sequences, has_encodings) =
                (search.query().sequences, !search.query().encoding.is_empty());
            Ok(Self {
                search: search.into(),
                wants_sequences,
                has_encodings,
                warnings,
                patterns_len,
            })
        };
        if is_quick { py.detach(compile) } else { run_on_thread(py, compile)? }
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
        let columns = Columns::new(py, &search.next_matches(py, Batch::MAX_LEN)?)?;
        while !search.is_done() {
            py.check_signals()?;
            columns.extend(&search.next_matches(py, Batch::MAX_LEN)?)?;
        }
        columns.into_dict()
    }

    /// Yields every match in `text`, ordered by start, then pattern, then strand. Memory use does
    /// not grow.
    fn find_iter(&self, text: &Bound<PyAny>) -> PyResult<TextMatches> {
        Ok(TextMatches::new(TextSearch::new(self.search.clone(), self.text(text)?)))
    }

    /// Starts a search of files. Each match becomes an instance of `class`.
    fn _files(
        &self,
        paths: Vec<PathBuf>,
        keywords: FileKeywords,
        job_part: Option<JobPart>,
        class: Py<PyAny>,
        on_error: Option<Py<PyAny>>,
    ) -> PyResult<FileMatches> {
        Ok(FileMatches::new(keywords.apply(&self.search, job_part)?.events(paths), class, on_error))
    }

    /// Returns whether a range of this regular file can be searched without reading all that comes
    /// before it.
    fn _can_split(&self, py: Python, path: PathBuf, keywords: FileKeywords) -> PyResult<bool> {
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
        py.detach(|| first_byte.run([path], &mut content));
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
