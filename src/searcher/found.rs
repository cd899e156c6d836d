//! What a search yields.

use std::fmt;
use std::ops::Range;

use crate::engine::Hit;

/// One occurrence of a pattern.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Match {
    start: usize,
    len: u32,
    /// The pattern's index, doubled, plus one on the reverse strand.
    pattern_and_strand: u32,
    mismatches: u32,
    in_reverse_primer: u32,
}

impl Match {
    #[inline(always)]
    pub(super) fn new(hit: Hit, pattern_and_strand: u32) -> Self {
        Self {
            start: hit.start,
            len: hit.len,
            pattern_and_strand,
            mismatches: hit.mismatches,
            in_reverse_primer: hit.in_reverse_primer,
        }
    }

    /// The same match at another offset.
    #[inline(always)]
    pub(crate) fn at(self, start: usize) -> Self {
        Self { start, ..self }
    }

    /// The same match over other bytes.
    #[cfg(feature = "files")]
    #[inline]
    pub(crate) fn over(self, range: Range<usize>) -> Self {
        Self { start: range.start, len: range.len().min(u32::MAX as usize) as u32, ..self }
    }

    /// The same match under another pattern's index.
    #[cfg(feature = "files")]
    pub(crate) fn of_pattern(self, pattern: usize) -> Self {
        Self { pattern_and_strand: (pattern as u32) << 1 | self.pattern_and_strand & 1, ..self }
    }

    /// The offset of the first byte.
    #[inline]
    pub fn start(&self) -> usize {
        self.start
    }

    /// The offset just past the last byte.
    #[inline]
    pub fn end(&self) -> usize {
        self.start + self.len as usize
    }

    /// From [`start`](Self::start) to [`end`](Self::end).
    ///
    /// ```
    /// let text = b"a Needle";
    /// let found = wfrgrep::Searcher::builder().ignore_case(true).build("needle")?.find(text).unwrap();
    /// assert_eq!(&text[found.range()], b"Needle");
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }

    /// The pattern's index in the list that the searcher was built from.
    #[inline]
    pub fn pattern(&self) -> usize {
        (self.pattern_and_strand >> 1) as usize
    }

    /// Whether the pattern or its reverse complement matched.
    #[inline]
    pub fn strand(&self) -> Strand {
        if self.pattern_and_strand & 1 == 0 { Strand::Forward } else { Strand::Reverse }
    }

    /// In how many positions the text differs from the pattern; see [`mismatches`](crate::Builder::mismatches).
    #[inline]
    pub fn mismatches(&self) -> usize {
        self.mismatches as usize
    }

    /// How many [`edits`](crate::Builder::edits) turn the pattern into the match. A mismatch is an edit, so this and
    /// [`mismatches`](Self::mismatches) are the same number.
    #[inline]
    pub fn edits(&self) -> usize {
        self.mismatches as usize
    }

    /// For one of the [amplicons](crate::Builder::build_amplicons), the mismatches or edits of its forward and its reverse
    /// primer.
    #[inline]
    pub fn primer_edits(&self) -> [usize; 2] {
        [self.mismatches - self.in_reverse_primer, self.in_reverse_primer].map(|count| count as usize)
    }

    /// The key by which matches are listed.
    #[inline]
    pub(super) fn order(&self) -> (usize, u32) {
        (self.start, self.pattern_and_strand)
    }
}

impl fmt::Debug for Match {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Match")
            .field("start", &self.start())
            .field("end", &self.end())
            .field("pattern", &self.pattern())
            .field("strand", &self.strand())
            .field("mismatches", &self.mismatches())
            .finish()
    }
}

/// The strand of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Strand {
    /// The pattern as given.
    Forward,
    /// Its reverse complement.
    Reverse,
}
