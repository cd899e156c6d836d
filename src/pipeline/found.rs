//! The position and the pattern of a match in a file, without the matched text.

use std::ops::Range;

use crate::{Match, Strand};

/// A match in a [`Source`](crate::files::Source).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Found {
    start: u64,
    found: Match,
}

impl Found {
    /// Converts a match in a window that starts at `position` in its text.
    #[inline]
    pub(crate) fn new(found: Match, position: u64) -> Self {
        Self { start: position + found.start() as u64, found: found.at(0) }
    }

    /// The offsets of the match. In a compressed file or a member of an archive they count the
    /// bytes of the content, and in a search of sequences they count the residues of the record.
    #[inline]
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.found.end() as u64
    }

    /// See [`Match::pattern`].
    #[inline]
    pub fn pattern(&self) -> usize {
        self.found.pattern()
    }

    /// See [`Match::strand`].
    #[inline]
    pub fn strand(&self) -> Strand {
        self.found.strand()
    }

    /// See [`Match::mismatches`].
    #[inline]
    pub fn mismatches(&self) -> usize {
        self.found.mismatches()
    }

    /// See [`Match::edits`].
    #[inline]
    pub fn edits(&self) -> usize {
        self.found.edits()
    }

    /// See [`Match::primer_edits`].
    #[inline]
    pub fn primer_edits(&self) -> [usize; 2] {
        self.found.primer_edits()
    }
}
