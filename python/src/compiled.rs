//! The compiled patterns. Python's `Searcher` derives from this class, so that a call on a short text runs no Python code.

use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use wfrgrep::Searcher;
use wfrgrep::files::{Content, FileOptions, FileSearch, Input, Row, Rows, Sink, Source};

use crate::batch::Match;
use crate::iterators::{FileMatches, TextMatches};
use crate::options::{Matching, Reading, invalid};
use crate::slices::{Piped, Route, SHORT, Scanners, Steps};
use crate::stream::Stream;
use crate::text::{Offsets, Text};
use crate::wait::Worker;

/// Patterns with more bytes than this in total are compiled on another thread, so that Ctrl-C can interrupt the wait.
const MAX_INLINE_COMPILE_LEN: usize = 16 << 10;

#[pyclass(module = "wfrgrep._native", frozen, subclass)]
pub struct Compiled {
    search: FileSearch<Rows>,
    /// The searcher for texts in memory. It is `None` if the options need the file pipeline even for those.
    searcher: Option<Searcher>,
    scanners: Scanners,
    wants_sequences: bool,
    has_encodings: bool,
    #[pyo3(get, name = "_warnings")]
    warnings: Vec<String>,
}

impl Compiled {
    #[inline]
    fn text(&self, object: &Bound<PyAny>) -> PyResult<Text> {
        let text = Text::of(object)?;
        if self.wants_sequences && matches!(text.bytes(), [b'>' | b'@', ..]) {
            return Err(invalid(
                "the text starts with a FASTA or FASTQ header; pass one record's bare residues, or use search_files",
            ));
        }
        Ok(text)
    }

    /// Starts a search of `text` in the cheapest way that supports the options.
    fn route(&self, text: Text) -> PyResult<Route> {
        match &self.searcher {
            _ if self.has_encodings && matches!(text, Text::Str(..)) => {
                Err(invalid("the encoding option searches encoded bytes, so the text can't be a str; pass bytes"))
            }
            Some(searcher) => Ok(Route::Steps(Steps::new(text, searcher, &self.scanners).into())),
            None => match (text.bytes().len() <= SHORT).then(|| self.search.find_in(text.bytes())).flatten() {
                Some(all) => {
                    let mut offsets = Offsets::default();
                    Ok(Route::Found(all.iter().map(|&it| Match::at(it, offsets.of(&text, it.range()))).collect()))
                }
                None => Piped::start(text, &self.search, self.wants_sequences).map(Route::Piped),
            },
        }
    }

    /// Returns the searcher if `text` is short enough to search in one call, without releasing the GIL.
    #[inline]
    fn for_short(&self, text: &Text) -> Option<&Searcher> {
        self.searcher.as_ref().filter(|_| text.bytes().len() <= SHORT && !self.has_encodings)
    }
}

#[pymethods]
impl Compiled {
    #[new]
    fn new(py: Python, patterns: Vec<PyBackedBytes>, matching: Matching) -> PyResult<Self> {
        let patterns = Vec::from_iter(patterns.iter().map(|pattern| pattern.to_vec()));
        let is_quick = patterns.iter().map(Vec::len).sum::<usize>() <= MAX_INLINE_COMPILE_LEN;
        let compile = move || {
            let (search, warnings) = matching.compile(&patterns)?;
            Ok(Self {
                searcher: search.searcher().cloned(),
                scanners: Scanners::default(),
                wants_sequences: search.query().sequences,
                has_encodings: !search.query().encoding.is_empty(),
                search,
                warnings,
            })
        };
        if is_quick {
            return py.detach(compile);
        }
        Worker::start(move |sender| _ = sender.send(compile()))?
            .next(py)?
            .expect("a thread that sends nothing has panicked")
    }

    /// Counts the matches in `text`, overlapping ones too.
    fn count(&self, py: Python, text: &Bound<PyAny>) -> PyResult<u64> {
        let text = self.text(text)?;
        match self.for_short(&text) {
            Some(searcher) => Ok(searcher.count(text.bytes())),
            None => self.route(text)?.count(py),
        }
    }

    /// Returns the first match in `text`, or None.
    fn find(&self, py: Python, text: &Bound<PyAny>) -> PyResult<Option<Match>> {
        let text = self.text(text)?;
        match self.for_short(&text) {
            Some(searcher) => {
                Ok(searcher.find(text.bytes()).map(|it| Match::at(it, Offsets::default().of(&text, it.range()))))
            }
            None => Ok(self.route(text)?.next(py, 1)?.first().copied()),
        }
    }

    /// Returns whether `text` has a match.
    fn is_match(&self, py: Python, text: &Bound<PyAny>) -> PyResult<bool> {
        Ok(self.find(py, text)?.is_some())
    }

    /// Yields every match in `text`, ordered by start, then pattern, then strand. Memory use does not grow.
    fn find_iter(&self, text: &Bound<PyAny>) -> PyResult<TextMatches> {
        Ok(TextMatches::new(self.route(self.text(text)?)?))
    }

    /// Searches files. If `starts` is given, only the matches that start in that half-open range are returned.
    fn _files(
        &self,
        paths: Vec<PathBuf>,
        reading: Reading,
        starts: Option<(u64, u64)>,
        class: Py<PyAny>,
        on_error: Option<Py<PyAny>>,
    ) -> PyResult<FileMatches> {
        let mut search = reading.apply(&self.search)?;
        if let Some((first, end)) = starts {
            search = search
                .part(first..end)
                .ok_or_else(|| invalid("a search with these options can't be split by range"))?;
        }
        Ok(FileMatches::new(Stream::start(search, paths.into_iter().map(Input::from).collect())?, class, on_error))
    }

    /// Returns whether a range of this regular file can be searched without reading all that comes before it.
    fn _can_split(&self, py: Python, path: PathBuf, reading: Reading) -> PyResult<bool> {
        let search = reading.apply(&self.search)?;
        let is_raw = search.query().is_raw();
        let Some(first_byte) = search.part(0..1) else { return Ok(false) };
        let first_byte =
            first_byte.with_files(FileOptions { raw: true, threads: 1, ..FileOptions::default() }).map_err(invalid)?;
        let mut content = ContentProbe(None);
        py.detach(|| first_byte.run([path], &mut content));
        Ok(content.0.is_some_and(|content| is_raw || !content.is_packed()))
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
