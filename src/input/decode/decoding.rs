//! The ways in which a text can be decoded, and how many stored bytes each needs around a match.

use std::sync::{Arc, OnceLock};

use crate::input::encoding::Encoding;
use crate::input::sequence::{Format, Molecule, ResidueSample};

/// This many more stored bytes are decoded on each side of a window, so that no character that
/// matters is cut.
const SLACK: usize = 16;

/// How the bytes of one text become the text that is searched.
#[derive(Clone, Default)]
pub enum Decoding {
    /// The bytes are searched as they are.
    #[default]
    Bytes,
    /// The text starts with the byte order mark of UTF-16 or UTF-32. It is searched as UTF-8, and
    /// as its stored bytes too.
    Wide(Encoding),
    /// FASTA or FASTQ, whose headers and comments are searched as text, and whose residues are
    /// searched without whitespace. Offsets count the stored bytes. A malformed record is no error:
    /// all that follows the fault is text.
    Annotated(Annotation),
    /// The text is parsed, and only the residues of its records are searched. Offsets count the
    /// residues of a record.
    Records { format: Format, sample: ResidueSample },
}

/// What is known about a text of [`Decoding::Annotated`].
#[derive(Clone)]
pub struct Annotation {
    pub format: Format,
    /// The length of the byte order mark, which the parser must not see.
    pub mark_len: usize,
    /// The molecule, or None if the text has turned out to hold no sequences after all. In a live
    /// input this is set once the first residues have arrived.
    pub molecule: Arc<OnceLock<Option<Molecule>>>,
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

impl MatchReach {
    /// The stored bytes around a start that must be decoded from `encoding`. At worst, each byte of
    /// UTF-8 takes a whole code unit.
    pub(super) fn margins_in(self, encoding: Encoding) -> Margins {
        let stored_len = |len: usize| len * encoding.unit_len() + SLACK;
        Margins { before: stored_len(self.context), after: stored_len(self.longest + self.context) }
    }
}

impl Decoding {
    /// The decoding that has the widest margins.
    pub const WIDEST: Self = Self::Wide(Encoding::UTF_32LE);

    /// The encoding of the stored bytes, if they are converted to UTF-8.
    #[inline]
    pub fn stored_encoding(&self) -> Option<Encoding> {
        if let Self::Wide(encoding) = *self { Some(encoding) } else { None }
    }

    #[inline]
    pub fn annotation(&self) -> Option<&Annotation> {
        if let Self::Annotated(annotation) = self { Some(annotation) } else { None }
    }

    /// The format of the text, if only the residues of its records are searched.
    pub fn record_format(&self) -> Option<Format> {
        if let Self::Records { format, .. } = *self { Some(format) } else { None }
    }

    /// The format of the text, if it goes through a parser.
    pub fn parsed_format(&self) -> Option<Format> {
        self.record_format().or(self.annotation().map(|annotation| annotation.format))
    }

    /// The molecule of the text's residues, if it is known to have any.
    #[inline]
    pub fn molecule(&self) -> Option<Molecule> {
        match self {
            Self::Records { sample, .. } => Some(sample.molecule()),
            Self::Annotated(annotation) => annotation.molecule.get().copied().flatten(),
            Self::Bytes | Self::Wide(_) => None,
        }
    }

    /// The stored bytes around a start that a window must have for this decoding to find the
    /// matches there. No number of bytes is sure to hold enough residues, so those of
    /// [`Self::Annotated`] are counted in each window.
    pub fn margins(&self, reach: MatchReach) -> Margins {
        let in_bytes = Margins { before: 0, after: reach.longest.saturating_sub(1) };
        self.stored_encoding().map_or(in_bytes, |encoding| reach.margins_in(encoding))
    }
}
