//! Converts matches to Python objects.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::ops::Range;
use std::str::Utf8Chunk;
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
    pub is_reverse: bool,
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

pub fn strand_name(py: Python<'_>, is_reverse: bool) -> &Bound<'_, PyString> {
    if is_reverse { intern!(py, "-") } else { intern!(py, "+") }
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
        strand_name(py, self.is_reverse).clone()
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
    /// The lines of the matches, if they are wanted.
    pub lines: Vec<MatchedLine>,
    /// How many bytes all lines but the last have.
    pub earlier_lines_len: usize,
}

pub struct MatchedLine {
    number: u64,
    text: Vec<u8>,
    /// How many of the batch's matches are in this line.
    matches: usize,
}

impl Batch {
    /// A batch is large enough to amortise a call from Python, and small enough to stay in the CPU
    /// cache.
    pub const MAX_LEN: usize = 8 << 10;
    /// A batch is also full once its lines have this many bytes. The last does not count, or else
    /// each match in a long line would get a copy of its own.
    const MAX_LINES_LEN: usize = 1 << 20;
}

impl files::Batch<Rows> for Batch {
    #[inline]
    fn add(&mut self, row: Row) -> bool {
        self.matches.push(row.found.into());
        match self.ids.last_mut() {
            Some((id, count)) if **id == *row.id => *count += 1,
            _ => self.ids.push((row.id.to_vec(), 1)),
        }
        if let (Some(number), Some(text)) = (row.line_number, row.line) {
            match self.lines.last_mut() {
                Some(last) if last.number == number => last.matches += 1,
                last => {
                    self.earlier_lines_len += last.map_or(0, |last| last.text.len());
                    self.lines.push(MatchedLine { number, text: text.into_owned(), matches: 1 });
                }
            }
        }
        self.matches.len() >= Self::MAX_LEN || self.earlier_lines_len >= Self::MAX_LINES_LEN
    }
}

/// Decodes UTF-8, writing invalid bytes as `\xNN` so that any table can hold the text.
pub fn readable(bytes: &[u8]) -> Cow<'_, str> {
    let escaped = |chunk: Utf8Chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii());
    str::from_utf8(bytes).map_or_else(|_| bytes.utf8_chunks().map(escaped).collect(), Cow::from)
}

/// Returns the names of the nested archive members that lead to `source`, each escaped and in
/// braces.
pub fn member_of(source: &Source, escape: fn(&[u8]) -> String) -> String {
    source.members().map(|member| format!("{{{}}}", escape(member))).collect()
}

/// The `path` and the `member` that all results of one source share.
pub type Place = (Py<PyString>, Py<PyString>);

pub fn place_of(py: Python, source: &Source) -> PyResult<Place> {
    let member = PyString::new(py, &member_of(source, readable_without_controls));
    Ok((source.path().as_os_str().into_pyobject(py)?.unbind(), member.unbind()))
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
    readable(&escaped).into_owned()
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

    /// Returns the number of each match's line. It is empty unless lines are wanted.
    pub fn line_numbers(&self) -> Vec<u64> {
        self.lines.iter().flat_map(|line| std::iter::repeat_n(line.number, line.matches)).collect()
    }

    /// Returns each match's line. It is empty unless lines are wanted.
    pub fn lines<'py>(&self, py: Python<'py>) -> Vec<Bound<'py, PyString>> {
        let for_each_match = |line: &MatchedLine| {
            std::iter::repeat_n(PyString::new(py, &readable(&line.text)), line.matches)
        };
        self.lines.iter().flat_map(for_each_match).collect()
    }
}
