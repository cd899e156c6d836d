//! The match that a search of a slice returns.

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
    /// For a PCR product, how many of `mismatches` are in the reverse primer. The top bit is
    /// [`UNDECODED`], which keeps a match at three words.
    in_reverse_primer: u32,
}

/// Marks a match that was found in the stored bytes of a text which is otherwise decoded.
const UNDECODED: u32 = 1 << 31;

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

    /// Converts a hit of a search that has only the forward strand.
    #[inline(always)]
    pub(super) fn forward(hit: Hit) -> Self {
        Self::new(hit, hit.needle << 1)
    }

    /// Returns this match moved to `start`.
    #[inline(always)]
    pub(crate) fn at(self, start: usize) -> Self {
        Self { start, ..self }
    }

    /// Returns this match with its range replaced.
    #[cfg(feature = "files")]
    #[inline]
    pub(crate) fn over(self, range: Range<usize>) -> Self {
        Self { start: range.start, len: range.len().min(u32::MAX as usize) as u32, ..self }
    }

    /// Returns this match with its pattern's index replaced.
    #[cfg(feature = "files")]
    pub(crate) fn of_pattern(self, pattern: usize) -> Self {
        Self { pattern_and_strand: (pattern as u32) << 1 | self.pattern_and_strand & 1, ..self }
    }

    /// The same match, marked as found in the stored bytes of a text which is otherwise decoded.
    #[cfg(feature = "files")]
    pub(crate) fn undecoded(self) -> Self {
        Self { in_reverse_primer: self.in_reverse_primer | UNDECODED, ..self }
    }

    #[cfg(feature = "files")]
    #[inline]
    pub(crate) fn is_undecoded(&self) -> bool {
        self.in_reverse_primer & UNDECODED != 0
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

    /// The range from [`start`](Self::start) to [`end`](Self::end).
    ///
    /// ```
    /// let text = b"a Needle";
    /// let found =
    ///     wfrgrep::Searcher::builder().ignore_case(true).build("needle")?.find(text).unwrap();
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

    /// The number of positions in which the text differs from the pattern. See
    /// [`mismatches`](crate::Builder::mismatches).
    #[inline]
    pub fn mismatches(&self) -> usize {
        self.mismatches as usize
    }

    /// How many [`edits`](crate::Builder::edits) turn the pattern into the match. A mismatch is an
    /// edit, so this and [`mismatches`](Self::mismatches) are the same number.
    #[inline]
    pub fn edits(&self) -> usize {
        self.mismatches as usize
    }

    /// For an [amplicon](crate::Builder::build_amplicons), the number of mismatches or edits in its
    /// forward primer and in its reverse primer.
    #[inline]
    pub fn primer_edits(&self) -> [usize; 2] {
        let in_reverse = self.in_reverse_primer & !UNDECODED;
        [self.mismatches - in_reverse, in_reverse].map(|count| count as usize)
    }

    /// The key by which matches are sorted.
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
    /// The pattern matched as it was given.
    Forward,
    /// The pattern's reverse complement matched.
    Reverse,
}
