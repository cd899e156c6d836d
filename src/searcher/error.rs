//! Why a searcher could not be built.

use std::fmt;

use crate::Searcher;

/// Why a [`Searcher`] could not be built. `pattern` is the pattern's index in the list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A pattern has no bytes.
    #[non_exhaustive]
    EmptyPattern {
        /// Which pattern.
        pattern: usize,
    },
    /// A pattern is longer than [`Searcher::MAX_PATTERN_LEN`].
    #[non_exhaustive]
    PatternTooLong {
        /// Which pattern.
        pattern: usize,
    },
    /// There are more than [`Searcher::MAX_PATTERNS`] patterns.
    #[non_exhaustive]
    TooManyPatterns,
    /// Both strands or ambiguity codes were asked for, and a pattern holds a byte that is no IUPAC nucleotide code.
    #[non_exhaustive]
    NotNucleotide {
        /// Which pattern.
        pattern: usize,
        /// The first such byte.
        letter: u8,
    },
    /// A mask is not as long as its pattern, or both strands or ambiguity codes were asked for as well.
    #[non_exhaustive]
    InvalidMask {
        /// Which pattern.
        pattern: usize,
    },
}

impl Error {
    /// The index of the pattern at fault, if one is.
    pub fn pattern(&self) -> Option<usize> {
        match *self {
            Self::EmptyPattern { pattern }
            | Self::PatternTooLong { pattern }
            | Self::NotNucleotide { pattern, .. }
            | Self::InvalidMask { pattern } => Some(pattern),
            Self::TooManyPatterns => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyPattern { .. } => write!(f, "the pattern is empty"),
            Self::PatternTooLong { .. } => {
                write!(f, "the pattern is longer than the limit of {} GiB", Searcher::MAX_PATTERN_LEN >> 30)
            }
            Self::TooManyPatterns => {
                write!(f, "more patterns than the limit of {} million", Searcher::MAX_PATTERNS / 1_000_000)
            }
            Self::NotNucleotide { letter, .. } => write!(f, "'{}' is not a nucleotide code", letter.escape_ascii()),
            Self::InvalidMask { .. } => {
                write!(f, "a mask must be as long as its pattern, and cannot apply to nucleotides")
            }
        }
    }
}

impl std::error::Error for Error {}
