//! The public interface to the engines, which searches slices and readers.

mod alignment;
mod builder;
mod compiled;
mod cursor;
mod error;
mod found;
mod method;
mod pool;
mod reader;
mod scanner;
mod sets;
mod slice;

use std::fmt;
use std::io::Read;

pub(crate) use alignment::Alignment;
pub use builder::Builder;
#[cfg(feature = "files")]
use compiled::MatchKind;
#[cfg(feature = "files")]
pub(crate) use cursor::Verdict;
pub use error::Error;
pub use found::{Match, Strand};
use method::Methods;
#[cfg(feature = "files")]
pub(crate) use pool::Pooled;
pub use reader::FindInReader;
pub use scanner::{FindIn, Scanner, Stats};
use sets::CompiledSets;
pub(crate) use sets::PatternSet;
pub use slice::{FindIter, FindNonOverlapping};

use crate::engine::InstructionSet;
use crate::engine::gaps::Products;
use crate::needle::spelling::Spelling;

/// A compiled list of patterns. It can be shared between threads, and clones share the tables that
/// it has built.
#[derive(Clone)]
pub struct Searcher(Methods);

impl Searcher {
    /// The most bytes that a pattern may have.
    pub const MAX_PATTERN_LEN: usize = error::MAX_PATTERN_LEN;
    /// The most patterns that a searcher may have.
    pub const MAX_PATTERNS: usize = error::MAX_PATTERNS;
    /// The most bytes that the patterns may have together, with [`kmers`](Builder::kmers).
    pub const MAX_REFERENCE_LEN: u64 = error::MAX_REFERENCE_LEN;
    /// The longest product that [`build_amplicons`](Builder::build_amplicons) may be asked for.
    pub const MAX_PRODUCT_LEN: usize = error::MAX_PRODUCT_LEN;

    /// Builds a searcher for one pattern, with the default options.
    #[inline]
    pub fn new(pattern: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::builder().build(pattern)
    }

    /// Returns a builder, for a searcher with options or with many patterns.
    #[inline]
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Whether `text` has a match.
    ///
    /// ```
    /// assert!(wfrgrep::Searcher::new("needle")?.is_match(b"a needle in a haystack"));
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    #[inline]
    pub fn is_match(&self, text: &[u8]) -> bool {
        self.find(text).is_some()
    }

    /// The first match that [`find_iter`](Self::find_iter) would give.
    ///
    /// ```
    /// assert_eq!(
    ///     wfrgrep::Searcher::new("ana")?.find(b"banana").map(|found| found.start()),
    ///     Some(1)
    /// );
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    #[inline(always)]
    pub fn find(&self, text: &[u8]) -> Option<Match> {
        self.0.first(text)
    }

    /// Returns every match in `text`, including overlapping ones. They are sorted by start, then by
    /// pattern, with the forward strand first.
    ///
    /// ```
    /// let matches: wfrgrep::FindIter = wfrgrep::Searcher::new("ana")?.find_iter(b"banana");
    /// assert_eq!(matches.map(|found| found.start()).collect::<Vec<_>>(), [1, 3]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    #[inline]
    pub fn find_iter<'t>(&self, text: &'t [u8]) -> FindIter<'t> {
        FindIter::new(&self.0, text)
    }

    /// Returns matches that do not overlap. The search takes the leftmost match, preferring the
    /// longest and then the first pattern listed, and continues from that match's end. Each strand
    /// is treated separately.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().build_many(["a", "aaa"])?;
    /// let found: Vec<_> =
    ///     searcher.find_non_overlapping(b"aaaa").map(|found| found.range()).collect();
    /// assert_eq!(found, [0..3, 3..4]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    #[inline]
    pub fn find_non_overlapping<'t>(&self, text: &'t [u8]) -> FindNonOverlapping<'t> {
        FindNonOverlapping::new(&self.0, text)
    }

    /// Like [`find_iter`](Self::find_iter), but searches all the bytes of `reader` in bounded
    /// memory. If reading fails, the error is the last item, and follows the matches in the bytes
    /// that were read.
    ///
    /// ```
    /// use std::io::Read;
    ///
    /// let mut matches =
    ///     wfrgrep::Searcher::new("needle")?.find_in_reader(b"a nee".chain(&b"dle"[..]));
    /// assert_eq!(matches.next().unwrap()?.start(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn find_in_reader<R: Read>(&self, reader: R) -> FindInReader<R> {
        let context = self.context_len();
        FindInReader::new(
            self.0.pool().take(),
            reader,
            context,
            self.max_match_len().saturating_sub(1) + context,
        )
    }

    /// How many matches [`find_iter`](Self::find_iter) would give. Counting is often faster than
    /// iterating.
    #[inline]
    pub fn count(&self, text: &[u8]) -> u64 {
        self.0.one_for(text).map_or_else(|| self.0.count(text), |one| one.count(text))
    }

    /// Returns a scanner, with which one thread can search a text in pieces. It also avoids taking
    /// a lock for each of many short texts.
    pub fn scanner(&self) -> Scanner {
        Scanner::new(self.0.pool().compiled.clone())
    }

    /// The longest pattern's length, or 0 if there is no pattern. With [`kmers`](Builder::kmers),
    /// it is at most k.
    pub fn max_pattern_len(&self) -> usize {
        self.compiled().longest_pattern()
    }

    /// The most bytes that a match can have. Only edits and products make it more than the longest
    /// pattern's length.
    pub fn max_match_len(&self) -> usize {
        self.compiled().longest_match()
    }

    /// How many bytes before a start, and after the longest match at that start, can affect which
    /// matches it has. It is 0 for an exact search.
    pub fn context_len(&self) -> usize {
        self.compiled()
            .sets
            .iter()
            .map(|set| set.compiled.context_len())
            .fold(self.edge_len(), usize::max)
    }

    /// Returns the CIGAR string of a match in `text`, as in SAM with the pattern as the read: `=`
    /// for a letter that agrees, `X` for one that differs, `I` for one that the text lacks, and `D`
    /// for one that only the text has. The operations are in the order of the text on either
    /// strand, and gaps are placed as far left as possible. Returns None for a PCR product, and if
    /// `found` is not a match of this searcher in this text.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().edits(1).build("receive")?;
    /// let found = searcher.find(b"we recive").unwrap();
    /// assert_eq!(searcher.cigar(found, b"we recive").unwrap(), "3=1I3=");
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn cigar(&self, found: Match, text: &[u8]) -> Option<String> {
        Some(self.align(found, text.get(found.range())?)?.cigar())
    }

    /// The vector instructions in use.
    pub fn instruction_set(&self) -> InstructionSet {
        InstructionSet::of(InstructionSet::level(self.compiled().options().max_instruction_set))
    }

    /// How many bytes on each side of a substring can affect whether it matches. This is nonzero
    /// if case is folded and a match may begin or end inside a multi-byte letter, and if it takes
    /// further bytes to show that an anchor is not at an end of its record: one, and a stop codon.
    pub(crate) fn edge_len(&self) -> usize {
        let options = self.compiled().options();
        let may_cut_letters = options.differences() > 0 || options.kmers.is_some();
        if options.ignore_unicode_case && may_cut_letters {
            Spelling::CONTEXT
        } else {
            2 * usize::from(self.compiled().has_anchors())
        }
    }

    /// Whether the caller must set the scanner's [`bounds`](Scanner::bounds) before a search.
    #[cfg(feature = "files")]
    pub(crate) fn needs_bounds(&self) -> bool {
        let CompiledSets { sets, products } = self.compiled();
        products.is_some()
            || self.compiled().has_anchors()
            || sets.iter().any(|set| !matches!(set.compiled.kind, MatchKind::Fixed))
    }

    /// Whether overlapping candidates at one site are ranked, so that only the best is a match.
    #[cfg(feature = "files")]
    pub(crate) fn ranks_spans(&self) -> bool {
        self.compiled().options().ranks_spans()
    }

    pub(crate) fn align(&self, found: Match, matched: &[u8]) -> Option<Alignment> {
        self.compiled().align(found, matched).map(Alignment)
    }

    /// Whether a pattern could match at the start of `text`, with the match or the `after` bytes
    /// that follow it reaching past the end of `text`.
    #[cfg(feature = "files")]
    pub(crate) fn may_need_more(
        &self,
        text: &[u8],
        after: usize,
        bounds: &crate::engine::Bounds,
    ) -> bool {
        match self.compiled().products {
            Some(_) => text.len() < self.max_match_len() + after,
            None => self
                .compiled()
                .sets
                .iter()
                .any(|set| set.compiled.may_need_more(text, after, bounds)),
        }
    }

    /// Returns a new diagnosis of the primer pairs, if the matches are PCR products.
    #[cfg(feature = "files")]
    pub(crate) fn new_diagnosis(&self) -> Option<crate::engine::gaps::Diagnosis> {
        self.compiled().reaction().map(crate::engine::gaps::Diagnosis::new)
    }

    /// Combines compiled sets into a searcher. There must be at least one set.
    pub(crate) fn of_sets(sets: Vec<PatternSet>, products: Option<Products>) -> Self {
        Self(Methods::of_pool(pool::ScannerPool::new(CompiledSets { sets, products }).into()))
    }

    fn compiled(&self) -> &CompiledSets {
        &self.0.pool().compiled
    }
}

impl fmt::Debug for Searcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher")
            .field("max_pattern_len", &self.max_pattern_len())
            .field("instruction_set", &self.instruction_set())
            .finish_non_exhaustive()
    }
}
