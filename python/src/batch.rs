//! Converts matches to Python objects.

use std::ffi::OsStr;
use std::ops::Range;
use std::sync::Arc;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyType};
use wfrgrep::Strand;
use wfrgrep::files::{self, Found, Row, Rows, Source};

/// One occurrence of a pattern. `text[match.start:match.end]` is what matched.
#[pyclass(module = "wfrgrep", frozen, eq, hash)]
#[derive(Clone, Copy, PartialEq, Hash)]
pub struct Match {
    /// The offset of the match. It counts characters in a `str`, and bytes in any other text.
    #[pyo3(get)]
    pub start: u64,
    /// The offset just past the match.
    #[pyo3(get)]
    pub end: u64,
    /// The index of the pattern, or with `amplicons` of the primer pair.
    #[pyo3(get)]
    pub pattern: u32,
    is_reverse: bool,
    /// The number of mismatches or edits in the match.
    #[pyo3(get)]
    pub edits: u32,
}

impl Match {
    pub fn fields<'py>(&self, py: Python<'py>) -> Fields<'py> {
        (self.start, self.end, self.pattern, self.strand(py), self.edits)
    }
}

impl From<Found> for Match {
    #[inline]
    fn from(found: Found) -> Self {
        let (Range { start, end }, is_reverse) = (found.range(), found.strand() == Strand::Reverse);
        Self {
            start,
            end,
            pattern: found.pattern() as u32,
            is_reverse,
            edits: found.edits() as u32,
        }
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
    pub fn strand<'py>(&self, py: Python<'py>) -> Bound<'py, PyString> {
        if self.is_reverse { intern!(py, "-") } else { intern!(py, "+") }.clone()
    }

    /// Returns `(start, end)`.
    fn span(&self) -> (u64, u64) {
        (self.start, self.end)
    }

    fn __repr__(&self, py: Python) -> String {
        let (Self { start, end, pattern, edits, .. }, strand) = (self, self.strand(py));
        format!(
            "Match(start={start}, end={end}, pattern={pattern}, strand='{strand}', edits={edits})"
        )
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, Fields<'py>) {
        (py.get_type::<Self>(), self.fields(py))
    }
}

/// Consecutive matches that are passed to Python together. In a search of files, they all come from
/// one source.
#[pyclass(module = "wfrgrep._native", frozen)]
#[derive(Default)]
pub struct Batch {
    pub matches: Vec<Match>,
    /// It is None for the matches of a text in memory.
    pub source: Option<Arc<Source>>,
    /// The record IDs of the matches, run-length encoded as each ID and its number of matches.
    pub ids: Vec<(Vec<u8>, usize)>,
}

impl Batch {
    /// A batch is large enough to amortise a call from Python, and small enough to stay in the CPU
    /// cache.
    pub const MAX_LEN: usize = 8 << 10;
}

impl files::Batch<Rows> for Batch {
    #[inline]
    fn add(&mut self, row: Row) -> bool {
        self.matches.push(row.found.into());
        match self.ids.last_mut() {
            Some((id, count)) if **id == *row.id => *count += 1,
            _ => self.ids.push((row.id.to_vec(), 1)),
        }
        self.matches.len() >= Self::MAX_LEN
    }
}

/// Decodes UTF-8, writing invalid bytes as `\xNN` so that any table can hold the text.
fn readable(bytes: &[u8]) -> String {
    bytes
        .utf8_chunks()
        .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
        .collect()
}

/// Returns the names of the nested archive members that lead to `source`, each escaped and in
/// braces.
pub fn member_of(source: &Source, escape: fn(&[u8]) -> String) -> String {
    source.members().map(|member| format!("{{{}}}", escape(member))).collect()
}

/// Like [`readable`], but also escapes ASCII control characters, as the command does in the name of
/// a member.
fn readable_without_controls(name: &[u8]) -> String {
    let mut escaped = Vec::new();
    for &byte in name {
        if byte.is_ascii_control() {
            escaped.extend(byte.escape_ascii())
        } else {
            escaped.push(byte)
        }
    }
    readable(&escaped)
}

#[pymethods]
impl Batch {
    pub fn path(&self) -> &OsStr {
        self.source.as_ref().map_or(OsStr::new(""), |source| source.path().as_os_str())
    }

    pub fn member(&self) -> String {
        self.source
            .as_ref()
            .map_or_else(String::new, |source| member_of(source, readable_without_controls))
    }

    pub fn ids<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyString>> {
        self.ids
            .iter()
            .flat_map(|(id, count)| std::iter::repeat_n(PyString::new(py, &readable(id)), *count))
            .collect()
    }
}
