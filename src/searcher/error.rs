//! The limits on patterns and options, and the errors of building a searcher.

use std::fmt;

pub(super) const MAX_PATTERN_LEN: usize = 1 << 30;
/// The index of k-mers keeps a position in 32 bits.
pub(super) const MAX_REFERENCE_LEN: u64 = 4_000_000_000;
pub(super) const MAX_PATTERNS: usize = 10_000_000;
/// The search of each block needs this many bytes of the next block.
pub(super) const MAX_PRODUCT_LEN: usize = 10_000_000;
/// The time to verify one site grows with the square of the edits.
pub(super) const MAX_EDITS: usize = 10_000;
/// If gaps have a lower limit than edits, the time to verify a site is also multiplied by that
/// limit.
pub(super) const MAX_LIMITED_GAPS: usize = 100;

/// Why a [`Searcher`](crate::Searcher) could not be built. `pattern` is the pattern's index in the
/// list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A pattern has no bytes.
    #[non_exhaustive]
    EmptyPattern {
        /// The pattern's index.
        pattern: usize,
    },
    /// A pattern is longer than [`Searcher::MAX_PATTERN_LEN`](crate::Searcher::MAX_PATTERN_LEN).
    #[non_exhaustive]
    PatternTooLong {
        /// The pattern's index.
        pattern: usize,
    },
    /// There are more than [`Searcher::MAX_PATTERNS`](crate::Searcher::MAX_PATTERNS) patterns.
    #[non_exhaustive]
    TooManyPatterns,
    /// Both strands or ambiguity codes were asked for, and a pattern holds a byte that is no IUPAC
    /// nucleotide code.
    #[non_exhaustive]
    NotNucleotide {
        /// The pattern's index.
        pattern: usize,
        /// The first such byte.
        letter: u8,
    },
    /// A mask is not as long as its pattern, or both strands or ambiguity codes were asked for as
    /// well.
    #[non_exhaustive]
    InvalidMask {
        /// The pattern's index.
        pattern: usize,
    },
    /// A pattern would match anything, because it is allowed as many mismatches as it has positions
    /// that may differ.
    #[non_exhaustive]
    TooManyMismatches {
        /// The pattern's index.
        pattern: usize,
        /// How many of its positions may differ.
        positions: usize,
    },
    /// A pattern would match anything, because it is allowed as many edits as it has positions that
    /// may differ.
    #[non_exhaustive]
    TooManyEdits {
        /// The pattern's index.
        pattern: usize,
        /// How many of its positions may differ.
        positions: usize,
    },
    /// Edits were asked for together with mismatches or k-mers.
    #[non_exhaustive]
    InvalidEdits,
    /// More edits were asked for than [`Builder::edits`](crate::Builder::edits) allows.
    #[non_exhaustive]
    EditsPastLimit,
    /// More gaps were asked for than [`Builder::max_gaps`](crate::Builder::max_gaps) allows.
    #[non_exhaustive]
    GapsPastLimit,
    /// A signature has a jump, alternatives or a `~`, and mismatches, edits, k-mers, ambiguity
    /// codes or both strands were asked for.
    #[non_exhaustive]
    InvalidSignature {
        /// The pattern's index.
        pattern: usize,
    },
    /// The range of product sizes is empty or exceeds
    /// [`Searcher::MAX_PRODUCT_LEN`](crate::Searcher::MAX_PRODUCT_LEN), or k-mers were asked for as
    /// well.
    #[non_exhaustive]
    InvalidProducts,
    /// K-mers were asked for with a length of 0, or together with mismatches or masks.
    #[non_exhaustive]
    InvalidKmers,
    /// K-mers were asked for, and the patterns together are longer than
    /// [`Searcher::MAX_REFERENCE_LEN`](crate::Searcher::MAX_REFERENCE_LEN).
    #[non_exhaustive]
    ReferenceTooLong,
}

impl Error {
    /// Returns the index of the pattern that caused the error, if a single pattern did.
    pub fn pattern(&self) -> Option<usize> {
        self.clone().pattern_mut().copied()
    }

    /// Returns this error with its pattern's index mapped by `index`.
    pub(super) fn renumbered(mut self, index: impl FnOnce(usize) -> usize) -> Self {
        if let Some(pattern) = self.pattern_mut() {
            *pattern = index(*pattern);
        }
        self
    }

    fn pattern_mut(&mut self) -> Option<&mut usize> {
        match self {
            Self::EmptyPattern { pattern }
            | Self::PatternTooLong { pattern }
            | Self::NotNucleotide { pattern, .. }
            | Self::InvalidMask { pattern }
            | Self::InvalidSignature { pattern }
            | Self::TooManyEdits { pattern, .. }
            | Self::TooManyMismatches { pattern, .. } => Some(pattern),
            Self::TooManyPatterns
            | Self::InvalidEdits
            | Self::EditsPastLimit
            | Self::GapsPastLimit
            | Self::InvalidProducts
            | Self::InvalidKmers
            | Self::ReferenceTooLong => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyPattern { .. } => write!(f, "the pattern is empty"),
            Self::PatternTooLong { .. } => {
                write!(f, "the pattern is longer than the limit of {} GiB", MAX_PATTERN_LEN >> 30)
            }
            Self::TooManyPatterns => {
                write!(
                    f,
                    "there are more patterns than the limit of {} million",
                    MAX_PATTERNS / 1_000_000
                )
            }
            Self::NotNucleotide { letter, .. } => {
                write!(f, "'{}' is not a nucleotide code", letter.escape_ascii())
            }
            Self::InvalidMask { .. } => {
                write!(
                    f,
                    "a mask must be as long as its pattern, and cannot be combined with ambiguity \
                     codes or both strands"
                )
            }
            Self::TooManyMismatches { positions, .. } => {
                write!(
                    f,
                    "only {positions} of its positions may differ, so that many mismatches would \
                     match anything"
                )
            }
            Self::TooManyEdits { positions, .. } => {
                write!(
                    f,
                    "only {positions} of its positions may differ, so that many edits would match \
                     anything"
                )
            }
            Self::InvalidEdits => {
                write!(f, "a search with edits cannot have mismatches or k-mers as well")
            }
            Self::EditsPastLimit => {
                write!(f, "the search allows more edits than the limit of {MAX_EDITS}")
            }
            Self::GapsPastLimit => {
                write!(
                    f,
                    "the limit on gaps must be at most {MAX_LIMITED_GAPS}, unless it allows every \
                     edit to be a gap"
                )
            }
            Self::InvalidSignature { .. } => {
                write!(
                    f,
                    "jumps, alternatives and ~ need an exact search of bytes, so that search \
                     cannot have mismatches, edits or k-mers"
                )
            }
            Self::InvalidProducts => {
                write!(
                    f,
                    "product sizes must run from a minimum to a maximum of at most \
                     {MAX_PRODUCT_LEN}, and products cannot be combined with k-mers"
                )
            }
            Self::InvalidKmers => {
                write!(
                    f,
                    "k-mers must have a length of at least 1, and cannot be combined with \
                     mismatches or wildcards"
                )
            }
            Self::ReferenceTooLong => {
                let billions = MAX_REFERENCE_LEN / 1_000_000_000;
                write!(
                    f,
                    "the patterns together are longer than the limit of {billions} billion letters \
                     for k-mers"
                )
            }
        }
    }
}

impl std::error::Error for Error {}
