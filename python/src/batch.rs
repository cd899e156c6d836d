//! Matches on their way to Python, as objects or as columns.

use std::ops::Range;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString, PyType};
use wfrgrep::Strand;
use wfrgrep::files::{Found, Source};

/// One occurrence of a pattern. `text[match.start:match.end]` is what matched.
#[pyclass(module = "wfrgrep", frozen, eq, hash)]
#[derive(Clone, Copy, PartialEq, Hash)]
pub struct Match {
    /// Counts characters in a `str`, and otherwise bytes.
    #[pyo3(get)]
    pub start: u64,
    /// Just past the match.
    #[pyo3(get)]
    pub end: u64,
    /// The pattern's index, or the primer pair's.
    #[pyo3(get)]
    pattern: u32,
    is_reverse: bool,
    /// How many mismatches or edits it has.
    #[pyo3(get)]
    edits: u32,
}

impl Match {
    pub fn fields<'py>(&self, py: Python<'py>) -> Fields<'py> {
        (self.start, self.end, self.pattern, self.strand(py), self.edits)
    }

    #[inline]
    pub fn at(found: wfrgrep::Match, Range { start, end }: Range<usize>) -> Self {
        let (pattern, edits) = (found.pattern() as u32, found.edits() as u32);
        Self { start: start as u64, end: end as u64, pattern, is_reverse: found.strand() == Strand::Reverse, edits }
    }
}

impl From<Found> for Match {
    fn from(found: Found) -> Self {
        let (Range { start, end }, is_reverse) = (found.range(), found.strand() == Strand::Reverse);
        Self { start, end, pattern: found.pattern() as u32, is_reverse, edits: found.edits() as u32 }
    }
}

type Fields<'py> = (u64, u64, u32, Bound<'py, PyString>, u32);

#[pymethods]
impl Match {
    #[new]
    fn new(start: u64, end: u64, pattern: u32, strand: &str, edits: u32) -> Self {
        Self { start, end, pattern, is_reverse: strand == "-", edits }
    }

    /// "+" for the pattern as given, and "-" for its reverse complement.
    #[getter]
    fn strand<'py>(&self, py: Python<'py>) -> Bound<'py, PyString> {
        if self.is_reverse { intern!(py, "-") } else { intern!(py, "+") }.clone()
    }

    /// `(start, end)`.
    fn span(&self) -> (u64, u64) {
        (self.start, self.end)
    }

    fn __repr__(&self, py: Python) -> String {
        let (Self { start, end, pattern, edits, .. }, strand) = (self, self.strand(py));
        format!("Match(start={start}, end={end}, pattern={pattern}, strand='{strand}', edits={edits})")
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, Fields<'py>) {
        (py.get_type::<Self>(), self.fields(py))
    }
}

/// Some matches in order, all of one source if they are from files.
#[pyclass(module = "wfrgrep._native", frozen)]
#[derive(Default)]
pub struct Batch {
    pub matches: Vec<Match>,
    pub source: Source,
    /// The IDs of their records, each with how many matches in a row have it.
    pub ids: Vec<(Vec<u8>, usize)>,
}

impl Batch {
    /// Enough to hide the cost of a call from Python, and few enough to stay in the cache.
    pub const MAX_LEN: usize = 8 << 10;
}

/// Bytes that are not UTF-8 are escaped, so that any table can hold the text.
fn readable(bytes: &[u8]) -> String {
    bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

/// As the command writes it after a file's name.
pub fn member_of(source: &Source) -> String {
    source.members().map(|member| format!("{{{}}}", readable(member))).collect()
}

#[pymethods]
impl Batch {
    /// The starts, ends, patterns and edits, each as 64-bit integers.
    fn numbers<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let fields: [fn(&Match) -> u64; 4] = [|it| it.start, |it| it.end, |it| it.pattern.into(), |it| it.edits.into()];
        let column = |field: fn(&Match) -> u64| {
            PyBytes::new_with(py, 8 * self.matches.len(), |bytes| {
                bytes
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(&self.matches)
                    .for_each(|(cell, it)| *cell = field(it).to_ne_bytes());
                Ok(())
            })
        };
        fields.into_iter().map(column).collect()
    }

    fn strands<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        PyList::new(py, self.matches.iter().map(|found| found.strand(py)))
    }

    pub fn path(&self) -> &std::ffi::OsStr {
        self.source.path().as_os_str()
    }

    pub fn member(&self) -> String {
        member_of(&self.source)
    }

    pub fn ids<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyString>> {
        self.ids.iter().flat_map(|(id, count)| std::iter::repeat_n(PyString::new(py, &readable(id)), *count)).collect()
    }
}
