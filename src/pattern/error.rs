//! Errors and warnings about patterns.

use std::path::PathBuf;
use std::{fmt, io};

use crate::Searcher;
use crate::escape::{safe_error, safe_name};

/// Why patterns could not be read, or made into a search. It displays as text that is safe for a
/// terminal.
#[derive(Debug)]
#[non_exhaustive]
pub struct Error {
    /// The file at fault, if one is.
    pub file: Option<PathBuf>,
    /// The line at fault, counted from 1, if one is.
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
    /// The patterns' file could not be read, or is malformed FASTA or FASTQ.
    Read(io::Error),
    /// A searcher cannot be built from the patterns.
    Searcher(crate::Error),
    /// A hex pattern is malformed. The fields are the column, counted from 1, and the reason.
    Hex(usize, String),
    /// A motif is malformed. The fields are the column, counted from 1, and the reason.
    Motif(usize, String),
    /// A list or a pattern is malformed for the syntax that it is read in.
    Malformed(String),
    /// It is unclear which column of a sheet holds the patterns.
    Column(String),
    /// A sheet has two columns of sequences, which only paired reads or primer pairs can use.
    TwoColumns(String),
    /// A PAM was given as following its guide, but starts with `TT` like the PAMs that precede
    /// theirs.
    LeadingPam,
}

impl Error {
    pub(crate) fn malformed(cause: impl Into<String>) -> Self {
        Cause::Malformed(cause.into()).into()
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
        let places = [
            file,
            self.line.map(|line| format!("line {line}")),
            self.pattern.as_deref().map(describe),
        ];
        places.iter().flatten().try_for_each(|place| write!(f, "{place}: "))?;
        match &self.cause {
            Cause::Read(error) => f.write_str(&safe_error(error)),
            Cause::Searcher(error) => error.fmt(f),
            Cause::Hex(position, cause) => write!(f, "bad hex at column {position}: {cause}"),
            Cause::Motif(column, cause) => write!(f, "bad motif at column {column}: {cause}"),
            Cause::Malformed(cause) | Cause::Column(cause) | Cause::TwoColumns(cause) => {
                f.write_str(cause)
            }
            Cause::LeadingPam => {
                f.write_str("a PAM that starts with TT is Cas12's, which stands before the guide")
            }
        }
    }
}

impl std::error::Error for Error {}

/// Something in a list that may be a mistake, but does not stop the search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    /// The kind of warning, so that a program can add its own advice.
    pub kind: WarningKind,
    /// A sentence that is safe for a terminal.
    pub text: String,
}

/// The kinds of [`Warning`] that a setting of the [`Reader`](super::Reader) can avoid.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum WarningKind {
    /// Trailing blanks were dropped from lines.
    TrailingBlanks,
    /// A list whose lines have several columns was read as plain lines.
    SheetAsLines,
    /// FASTA or FASTQ was read as plain lines.
    SequencesAsLines,
    /// Any warning that no setting avoids.
    Other,
    /// Lines that start with `#` were left out as comments.
    Comments,
    /// A column was chosen of a sample sheet, so that its indexes are ordinary patterns.
    SampleSheetColumn,
    /// A sample sheet was read as plain lines.
    SampleSheetAsLines,
}

/// Names a pattern in a message. The name is cut short and made safe for a terminal.
pub(super) fn describe(name: &[u8]) -> String {
    format!("pattern {}", shortened_name(name))
}

/// Returns a name cut short and made safe for a terminal.
pub(crate) fn shortened_name(name: &[u8]) -> String {
    const MAX_SHOWN: usize = 60;
    let rest = if name.len() > MAX_SHOWN { "..." } else { "" };
    format!("{}{rest}", safe_name(&name[..name.len().min(MAX_SHOWN)]))
}

/// Fails if a pattern of this length is too long to search for.
pub(super) fn check_len(len: u64) -> Result<(), Error> {
    if len <= Searcher::MAX_PATTERN_LEN as u64 {
        Ok(())
    } else {
        Err(crate::Error::PatternTooLong { pattern: 0 }.into())
    }
}
