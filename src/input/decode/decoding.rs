//! The ways in which a text can be decoded, and how many stored bytes each needs around a match.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::fasta;
use crate::input::encoding::Encoding;
use crate::input::sequence::{Format, Molecule};

/// This many more stored bytes are decoded on each side of a window, so that no character that
/// matters is cut.
const SLACK: usize = 16;

/// How the bytes of one text become the text that is searched.
#[derive(Clone, Default)]
pub enum Decoding {
    /// The bytes are searched as they are.
    #[default]
    Bytes,
    /// The text starts with the byte order mark of this encoding, and is searched as UTF-8.
    Utf16(Encoding),
    /// FASTA, which is searched without the line breaks in its sequences. The flag says whether the
    /// text is known to be FASTA yet. In a live input it is set once enough bytes have arrived, and
    /// until then the bytes are searched as they are.
    WrappedFasta(Arc<AtomicBool>),
    /// The text is parsed, and only the residues of its records are searched. Offsets count the
    /// residues of a record.
    Records { format: Format, molecule: Molecule },
}

/// How many bytes a search must see before a start, and after it, to know the matches that start
/// there.
#[derive(Clone, Copy, Default)]
pub struct Margins {
    pub before: usize,
    pub after: usize,
}

impl Margins {
    pub fn total(self) -> usize {
        self.before + self.after
    }
}

/// How much decoded text a searcher looks at for the matches at one start.
#[derive(Clone, Copy)]
pub struct MatchReach {
    /// The length of the longest match.
    pub longest: usize,
    /// See [`Searcher::context_len`](crate::Searcher::context_len).
    pub context: usize,
}

impl Decoding {
    /// The most stored bytes that any decoding needs before a start, if the searcher needs no
    /// context.
    pub const MAX_LOOK_BACK: usize = fasta::MAX_LOOK_BACK + 2 * SLACK;

    /// The decoding that has the widest margins.
    pub fn widest() -> Self {
        Self::WrappedFasta(Arc::default())
    }

    /// Whether windows are searched in a [`DecodedCopy`](super::DecodedCopy).
    #[inline]
    pub fn needs_copy(&self) -> bool {
        match self {
            Self::Bytes | Self::Records { .. } => false,
            Self::Utf16(_) => true,
            Self::WrappedFasta(is_known) => is_known.load(Relaxed),
        }
    }

    /// Whether the decoded text lacks the line breaks inside sequences.
    pub fn drops_line_breaks(&self) -> bool {
        matches!(self, Self::WrappedFasta(_)) && self.needs_copy()
    }

    /// The encoding of the stored bytes, if they are converted to UTF-8.
    #[inline]
    pub fn stored_encoding(&self) -> Option<Encoding> {
        if let Self::Utf16(encoding) = *self { Some(encoding) } else { None }
    }

    /// The format of the text, if it is parsed as records.
    pub fn record_format(&self) -> Option<Format> {
        if let Self::Records { format, .. } = *self { Some(format) } else { None }
    }

    pub fn molecule(&self) -> Molecule {
        if let Self::Records { molecule, .. } = *self { molecule } else { Molecule::default() }
    }

    /// The bytes around a start that a window must have for this decoding to find the matches
    /// there.
    pub fn margins(&self, MatchReach { longest, context }: MatchReach) -> Margins {
        let look_back = match self {
            Self::Bytes | Self::Records { .. } => {
                return Margins { before: 0, after: longest.saturating_sub(1) };
            }
            Self::Utf16(_) => 0,
            Self::WrappedFasta(_) => Self::MAX_LOOK_BACK - SLACK,
        };
        Margins {
            before: look_back + self.stored_len(context),
            after: self.stored_len(longest + context),
        }
    }

    /// How many stored bytes are sure to hold `len` bytes of the decoded text.
    pub(super) fn stored_len(&self, len: usize) -> usize {
        let most_per_byte = if let Self::Utf16(_) = self { 2 } else { fasta::MAX_BREAK + 1 };
        len * most_per_byte + SLACK
    }
}
