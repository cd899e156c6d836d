//! Reads the patterns that a searcher is made of: those that the caller typed, or a list in a file.

use std::io::{self, Cursor};
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyList;
use wfrgrep::files::{BuildError, Input, OptionError, Query};
use wfrgrep::pattern::{self, Cause, Patterns, Warning, WarningKind};

use crate::options::value_error;

pub enum PatternSource {
    Typed(Vec<PyBackedBytes>),
    File(PatternFile),
}

/// The fields of Python's `PatternFile`.
#[derive(FromPyObject)]
pub struct PatternFile {
    name: PathBuf,
    content: PyBackedBytes,
    pattern_column: Option<String>,
    name_column: Option<String>,
}

/// The patterns of a searcher.
pub struct ReadPatterns {
    pub patterns: Arc<Patterns>,
    /// For amplicons, the primers and probes before they were paired.
    oligos: Vec<Vec<u8>>,
}

impl PatternSource {
    pub fn of(object: &Bound<PyAny>) -> PyResult<Self> {
        match object.cast::<PyList>() {
            Ok(typed) => typed.extract().map(Self::Typed),
            Err(_) => object.extract().map(Self::File),
        }
    }

    /// The number of bytes that the patterns are read from.
    pub fn len(&self) -> usize {
        match self {
            Self::Typed(typed) => typed.iter().map(|pattern| pattern.len()).sum(),
            Self::File(file) => file.content.len(),
        }
    }

    /// Reads the patterns in the syntax that `query` implies.
    pub fn read(self, query: &mut Query) -> Result<ReadPatterns, BuildError> {
        let patterns = match self {
            Self::Typed(typed) => {
                let mut reader = query.pattern_reader()?;
                // A match's pattern is an index into the caller's list.
                reader.keeps_duplicates = true;
                typed.iter().try_for_each(|pattern| reader.add(pattern))?;
                reader.finish()
            }
            Self::File(PatternFile { name, content, pattern_column, name_column }) => {
                (query.pattern_column, query.name_column) = (pattern_column, name_column);
                let (mut reader, len) = (query.pattern_reader()?, content.len() as u64);
                reader.read_list(&Input::seekable(name, Cursor::new(content), len))?;
                reader.finish()
            }
        };
        if !query.amplicons {
            return Ok(ReadPatterns { patterns: patterns.into(), oligos: Vec::new() });
        }
        let oligos = patterns.iter().map(|(bytes, _)| bytes.into()).collect();
        Ok(ReadPatterns { patterns: patterns.into_pairs()?.into(), oligos })
    }
}

impl ReadPatterns {
    pub fn names(&self) -> Vec<&[u8]> {
        (0..self.patterns.len()).map(|index| self.patterns.name(index)).collect()
    }

    /// Returns each pattern's bytes, or for amplicons each oligo's.
    pub fn texts(&self) -> Vec<&[u8]> {
        match &self.oligos[..] {
            [] => self.patterns.iter().map(|(bytes, _)| bytes).collect(),
            oligos => oligos.iter().map(Vec::as_slice).collect(),
        }
    }

    /// Returns the warnings, each with the keyword that would avoid it.
    pub fn warnings(&self) -> Vec<String> {
        let with_advice = |warning: &Warning| {
            let advice = match warning.kind {
                WarningKind::SheetAsLines => "; pattern_column chooses one",
                WarningKind::SampleSheetAsLines => "; pattern_column='index' reads its indexes",
                WarningKind::SequencesAsLines => {
                    "; both_strands=True or forward=True searches for its records"
                }
                _ => "",
            };
            format!("{}{advice}", warning.text)
        };
        self.patterns.warnings().iter().map(with_advice).collect()
    }
}

fn keyword_for(option: &str) -> &str {
    match option {
        "lines" => "line_number (or unit='line')",
        "records" => "unit='record'",
        "files_with_matches" => "unit='file'",
        "and" => "and_",
        "not" => "not_",
        same => same,
    }
}

/// Converts an error of the library, which names most options by their keywords already.
pub fn build_error(error: BuildError) -> PyErr {
    match &error {
        BuildError::Options(OptionError { option: "sample_sheet", .. }) => value_error(
            "only the command assigns reads to the samples of a sheet; pattern_column='index' reads \
             its indexes as ordinary patterns",
        ),
        BuildError::Options(error) => {
            value_error(error.describe(|option| keyword_for(option).into()))
        }
        BuildError::Patterns(pattern::Error { cause: Cause::Read(cause), .. }) => {
            io::Error::new(cause.kind(), error.to_string()).into()
        }
        BuildError::Patterns(pattern::Error { cause: Cause::Column(_), .. }) => {
            value_error(format!("{error}; pattern_column chooses one"))
        }
        BuildError::Patterns(pattern::Error { cause: Cause::TwoColumns(_), .. }) => value_error(
            format!("{error}; pattern_column chooses one, and amplicons takes them as primers"),
        ),
        _ => value_error(error),
    }
}
