//! Why patterns could not be read, or made into a search.

use std::path::PathBuf;
use std::{fmt, io};

use super::patterns::describe;
use crate::escape::{safe_error, safe_name};

/// Why patterns could not be read, or made into a search. It displays as text that is safe for a terminal.
#[derive(Debug)]
#[non_exhaustive]
pub struct Error {
    /// The file at fault, if one is.
    pub file: Option<PathBuf>,
    /// Its line, if one is at fault.
    pub line: Option<u64>,
    /// The name of the pattern at fault, if one is.
    pub pattern: Option<Vec<u8>>,
    /// What is wrong.
    pub cause: Cause,
}

/// What is wrong with patterns.
#[derive(Debug)]
#[non_exhaustive]
pub enum Cause {
    /// Their file could not be read, or is malformed FASTA or FASTQ.
    Read(io::Error),
    /// No searcher can be built of them.
    Searcher(crate::Error),
    /// Hex is malformed in this column, which counts from 1.
    Hex(usize, String),
    /// A file or a pattern does not have the form that it is read in.
    Form(String),
    /// It is unclear which column of a sheet holds the patterns.
    Column(String),
    /// A PAM that is to follow its guide starts with `TT`, as those do that stand before it.
    LeadingPam,
    /// Two options have no meaning together.
    Conflict(&'static str),
}

impl Error {
    pub(crate) fn form(cause: impl Into<String>) -> Self {
        Cause::Form(cause.into()).into()
    }

    pub(super) fn on_line(self, line: u64) -> Self {
        Self { line: Some(line), ..self }
    }

    pub(crate) fn of_pattern(self, name: &[u8]) -> Self {
        Self { pattern: Some(name.to_vec()), ..self }
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self { file: None, line: None, pattern: None, cause }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Cause::Read(error).into()
    }
}

impl From<crate::Error> for Error {
    fn from(error: crate::Error) -> Self {
        Cause::Searcher(error).into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.as_ref().map(|file| safe_name(file.as_os_str().as_encoded_bytes()));
        let places = [file, self.line.map(|line| format!("line {line}")), self.pattern.as_deref().map(describe)];
        places.iter().flatten().try_for_each(|place| write!(f, "{place}: "))?;
        match &self.cause {
            Cause::Read(error) => f.write_str(&safe_error(error)),
            Cause::Searcher(error) => error.fmt(f),
            Cause::Hex(position, cause) => write!(f, "bad hex at column {position}: {cause}"),
            Cause::Form(cause) | Cause::Column(cause) => f.write_str(cause),
            Cause::LeadingPam => f.write_str("a PAM that starts with TT is Cas12's, which stands before the guide"),
            Cause::Conflict(cause) => f.write_str(cause),
        }
    }
}

impl std::error::Error for Error {}
