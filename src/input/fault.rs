//! The errors that an input can have, other than those of the operating system.

use std::sync::Arc;
use std::{fmt, io};

use super::sequence::Format;

/// The cause inside an [`io::Error`] that is about an input's content. [`Fault::of`] takes it out.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant says what its fields are")]
pub enum Fault {
    /// Data in a compression or archive `format` ends too soon.
    CutShort { format: &'static str },
    /// Data in a compression or archive `format` is damaged.
    Corrupt { format: &'static str, cause: String },
    /// Other bytes follow the end of data in a compression `format`.
    Trailing { format: &'static str },
    /// A container in this `format` was not opened. `remedy` is advice on how to open it. It is
    /// None if turning on the opening of archives is enough.
    Closed { format: &'static str, remedy: Option<&'static str> },
    /// Archives or layers of compression nest too deep.
    TooDeep,
    /// The input unpacks to more than this `limit` in bytes, as a decompression bomb does.
    UnpacksTooFar { limit: u64 },
    /// The input holds more than 10 million members.
    TooManyMembers,
    /// The data is encrypted.
    Encrypted(String),
    /// A [`Preprocessor`](super::Preprocessor) could not be run, or failed.
    Preprocessor(String),
    /// The data is valid, but it uses a feature that is not supported.
    Unsupported(String),
    /// The input exceeds one of the documented limits.
    TooBig(String),
    /// A `line` of FASTA or FASTQ breaks the format.
    Malformed { line: u64, cause: String },
    /// A `line` should be a header of the `expected` format, and starts with another byte.
    NoHeader { line: u64, expected: Format, found: u8 },
    /// The file holds protein, and the query asks for strands, PAMs or nucleotide codes.
    Protein,
    /// A pattern can't be searched for in a file of this kind, for the reason given.
    UnfitPattern(String),
    /// Records of nucleotides are selected, and every main pattern, or one of a condition's
    /// others, is a word, which was probably meant for the headers. `pattern` describes it.
    OnlyWords { pattern: String },
    /// A `pattern` is a motif by this `sign` alone, and the file is an alignment that writes its
    /// gaps so.
    MotifOrGaps { pattern: String, sign: u8 },
    /// Every pattern is long, and is longer than the `longest` record in any input. The patterns
    /// were probably meant as a reference for k-mers.
    ReadsTooShort { longest: u64 },
    /// A record has no mate, or the wrong one.
    Unpaired(String),
    /// The patterns are a sample sheet, and the header of this `read` has no index. If the sheet
    /// `is_single`, with one index for each sample, a range could say where in the read that is.
    NoIndex { read: String, is_single: bool },
    /// The indexes in the first reads' headers are too short or too few for the sample sheet.
    ShortIndex(String),
    /// The second file of a pair, which has this `name`, failed.
    InMateFile { name: String, cause: Arc<io::Error> },
    /// The file became shorter while it was searched.
    Shrank,
    /// The file is one that receives the results.
    IsOutput,
    /// The globs left no file to search. If `is_archive`, the source is an archive that they left
    /// out, though they might have selected some of its members. Otherwise it is the first input in
    /// which they left something out.
    NoFileSelected { is_archive: bool },
    /// The search was cancelled before its end.
    Cancelled,
}

impl Fault {
    /// SAM is converted before any change of encoding, so it can't be read in UTF-16.
    pub(crate) const UTF16_SAM: Self =
        Self::Closed { format: "SAM in UTF-16", remedy: Some("save it as UTF-8") };

    /// Returns the fault inside `error`, or None if it is an error of the operating system.
    pub fn of(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        Self::other(fault)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CutShort { format } => write!(f, "{format} data is cut short"),
            Self::Corrupt { format, cause } => write!(f, "corrupt {format} data: {cause}"),
            Self::Trailing { format } => {
                write!(f, "other bytes follow the end of its {format} data")
            }
            Self::Closed { format, remedy } => {
                write!(f, "it is {format}, whose content was not searched")?;
                match remedy {
                    Some(remedy) => write!(f, "; {remedy}"),
                    None => Ok(()),
                }
            }
            Self::TooDeep => f.write_str(
                "archives or layers of compression nest more than 10 deep; unpack the \
                             outer ones first",
            ),
            Self::UnpacksTooFar { limit } => {
                write!(f, "it unpacks to more than the limit of {limit} bytes, as a zip bomb does")
            }
            Self::TooManyMembers => {
                f.write_str("it holds more than the limit of 10 million members")
            }
            Self::Encrypted(cause)
            | Self::Preprocessor(cause)
            | Self::Unsupported(cause)
            | Self::TooBig(cause)
            | Self::UnfitPattern(cause)
            | Self::ShortIndex(cause)
            | Self::Unpaired(cause) => f.write_str(cause),
            Self::NoIndex { read, .. } => write!(
                f,
                "a sample sheet is compared with the index in each read's header, as in \
                 1:N:0:TAAGGCGA, and the header of {read} has none"
            ),
            Self::Protein => {
                f.write_str("it is protein, which has no strands, PAMs or nucleotide codes")
            }
            Self::OnlyWords { pattern } => {
                write!(
                    f,
                    "{pattern} is a word, but it would be sought among the bases of each record"
                )
            }
            Self::MotifOrGaps { pattern, sign } => write!(
                f,
                "{pattern} could be a motif, or could hold this alignment's gap sign '{}'; write a \
                 motif in another way, as in CxxC or [C]-[C]",
                char::from(*sign)
            ),
            Self::ReadsTooShort { longest } => {
                write!(
                    f,
                    "no record can hold a whole pattern, since the longest has {longest} bases"
                )
            }
            Self::Malformed { line, cause } => write!(f, "line {line}: {cause}"),
            Self::NoHeader { line, expected, found } => {
                let marker = if *expected == Format::Fasta { '>' } else { '@' };
                write!(
                    f,
                    "line {line}: expected a header starting with '{marker}', found '{}'",
                    found.escape_ascii()
                )
            }
            Self::InMateFile { name, cause } => write!(f, "in its mate file {name}: {cause}"),
            Self::Shrank => f.write_str("file shrank while it was searched"),
            Self::IsOutput => f.write_str("input file is also the output"),
            Self::NoFileSelected { is_archive: false } => {
                f.write_str("the globs leave no file to search")
            }
            Self::NoFileSelected { is_archive: true } => f.write_str(
                "the globs leave no file to search, and were not applied to the \
                             members of this archive",
            ),
            Self::Cancelled => f.write_str("the search was cancelled"),
        }
    }
}

impl std::error::Error for Fault {}

pub fn cut_short(format: &'static str) -> io::Error {
    Fault::CutShort { format }.into()
}

pub fn corrupt(format: &'static str, cause: impl fmt::Display) -> io::Error {
    Fault::Corrupt { format, cause: cause.to_string() }.into()
}

pub fn malformed(line: u64, cause: impl fmt::Display) -> io::Error {
    Fault::Malformed { line, cause: cause.to_string() }.into()
}

/// Copies an error that must be returned more than once, since [`io::Error`] is not `Clone`.
pub fn clone_error(error: &io::Error) -> io::Error {
    match (Fault::of(error), error.raw_os_error()) {
        (Some(fault), _) => fault.clone().into(),
        (_, Some(code)) => io::Error::from_raw_os_error(code),
        _ => io::Error::new(error.kind(), error.to_string()),
    }
}
