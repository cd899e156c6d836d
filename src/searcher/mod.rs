//! The public face of the engines: a searcher and its builder.

mod alignment;
mod compiled;
mod cursor;
mod error;
mod found;
mod iter;
mod pool;
mod scanner;
mod union;

use std::fmt;
use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

pub(crate) use alignment::Alignment;
use compiled::{Compiled, Options};
#[cfg(feature = "files")]
pub(crate) use cursor::Verdict;
pub use error::Error;
pub use found::{Match, Strand};
pub use iter::{FindInReader, FindIter, FindNonOverlapping};
use pool::Pool;
pub use scanner::{FindIn, Scanner, Stats};
pub(crate) use union::Set;
use union::Union;

use crate::engine::{Engine, InstructionSet};
use crate::needle::Utf;
use crate::needle::spelling::Spelling;

/// Patterns made ready to search for. It can be shared between threads, and clones share its tables.
#[derive(Clone)]
pub struct Searcher(Arc<Pool>);

impl Searcher {
    /// The most bytes that a pattern may have.
    pub const MAX_PATTERN_LEN: usize = error::MAX_PATTERN_LEN;
    /// The most patterns that a searcher may have.
    pub const MAX_PATTERNS: usize = error::MAX_PATTERNS;
    /// The most bytes that the patterns may have together, with [`kmers`](Builder::kmers).
    pub const MAX_REFERENCE_LEN: u64 = error::MAX_REFERENCE_LEN;

    /// A searcher for one pattern, with the default options.
    pub fn new(pattern: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::builder().build(pattern)
    }

    /// Starts a searcher with options, or with many patterns.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Whether `text` has a match.
    ///
    /// ```
    /// assert!(wfrgrep::Searcher::new("needle")?.is_match(b"a needle in a haystack"));
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn is_match(&self, text: &[u8]) -> bool {
        self.find(text).is_some()
    }

    /// The first match that [`find_iter`](Self::find_iter) would give.
    ///
    /// ```
    /// assert_eq!(wfrgrep::Searcher::new("ana")?.find(b"banana").map(|found| found.start()), Some(1));
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn find(&self, text: &[u8]) -> Option<Match> {
        self.0.take().cursor.first(text, 0..text.len())
    }

    /// Every match in `text`, overlapping ones too: by start, then pattern order, then forward strand first.
    ///
    /// ```
    /// let matches: wfrgrep::FindIter = wfrgrep::Searcher::new("ana")?.find_iter(b"banana");
    /// assert_eq!(matches.map(|found| found.start()).collect::<Vec<_>>(), [1, 3]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn find_iter<'t>(&self, text: &'t [u8]) -> FindIter<'t> {
        FindIter::new(self.0.take(), text)
    }

    /// Matches that do not overlap. It takes the leftmost match, preferring the longest and then the first pattern
    /// listed, and goes on from that match's end. Each strand is taken on its own.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().build_many(["a", "aaa"])?;
    /// let found: Vec<_> = searcher.find_non_overlapping(b"aaaa").map(|found| found.range()).collect();
    /// assert_eq!(found, [0..3, 3..4]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn find_non_overlapping<'t>(&self, text: &'t [u8]) -> FindNonOverlapping<'t> {
        FindNonOverlapping::new(self.0.take(), text)
    }

    /// [`find_iter`](Self::find_iter) for all that `reader` gives, in bounded memory. If reading fails, the error comes
    /// after the matches in what was read, and is the last item.
    ///
    /// ```
    /// use std::io::Read;
    ///
    /// let mut matches = wfrgrep::Searcher::new("needle")?.find_in_reader(b"a nee".chain(&b"dle"[..]));
    /// assert_eq!(matches.next().unwrap()?.start(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn find_in_reader<R: Read>(&self, reader: R) -> FindInReader<R> {
        let context = self.context_len();
        FindInReader::new(self.0.take(), reader, context, self.max_match_len().saturating_sub(1) + context)
    }

    /// How many matches [`find_iter`](Self::find_iter) would give. Counting is often faster than iterating.
    pub fn count(&self, text: &[u8]) -> u64 {
        self.0.take().count_in(text, 0..text.len())
    }

    /// Working state for one thread that searches one text in pieces. It also spares a lock on each of many short texts.
    pub fn scanner(&self) -> Scanner {
        Scanner::new(self.0.union.clone())
    }

    /// The longest pattern's length, or 0 if there is no pattern. With [`kmers`](Builder::kmers), it is at most k.
    pub fn max_pattern_len(&self) -> usize {
        self.0.union.longest_pattern()
    }

    /// The most bytes that a match can have. Only [`edits`](Builder::edits) make it more than the longest pattern's length.
    pub fn max_match_len(&self) -> usize {
        self.0.union.longest_match()
    }

    /// How many bytes before a start, and past the longest match there, can decide its matches. It is 0 for an exact search.
    pub fn context_len(&self) -> usize {
        let edited = self.0.union.0.iter().filter_map(|set| set.compiled.edited.as_ref());
        edited.map(|targets| targets.context_len()).fold(self.edge_len(), usize::max)
    }

    /// How a match in `text` aligns with its pattern, as in SAM with the pattern as the read: `=` for a letter that agrees, `X`
    /// for one that differs, `I` for one that the text lacks, and `D` for one that only the text has. It follows the text, on
    /// either strand, and gaps stand as early as they can. None if it is no match of this searcher in this text.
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
        InstructionSet::of(InstructionSet::level(self.0.union.options().max_instruction_set))
    }

    /// How many bytes on each side of a span can decide whether it fits. Only one that may hold part of a letter needs any.
    pub(crate) fn edge_len(&self) -> usize {
        let options = self.0.union.options();
        let may_cut_letters = options.differences() > 0 || options.kmers.is_some();
        if options.ignore_unicode_case && may_cut_letters { Spelling::CONTEXT } else { 0 }
    }

    /// Whether the spans of a site compete, so that a search needs its [`bounds`](Scanner::bounds).
    #[cfg(feature = "files")]
    pub(crate) fn ranks_spans(&self) -> bool {
        self.0.union.options().ranks_spans()
    }

    pub(crate) fn align(&self, found: Match, matched: &[u8]) -> Option<Alignment> {
        self.0.union.align(found, matched).map(Alignment)
    }

    /// Whether a pattern could match at the start of `text`, and it or the `after` bytes after it lie past the end.
    #[cfg(feature = "files")]
    pub(crate) fn may_need_more(&self, text: &[u8], after: usize) -> bool {
        self.0.union.0.iter().any(|set| set.compiled.may_need_more(text, after))
    }

    /// There must be at least one set.
    pub(crate) fn of_sets(sets: Vec<Set>) -> Self {
        Self(Arc::new(Pool::new(Union(sets))))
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

/// Options for a [`Searcher`].
#[derive(Clone, Debug, Default)]
pub struct Builder(pub(crate) Options);

impl Builder {
    /// Lets ASCII letters match in either case.
    pub fn ignore_case(&mut self, yes: bool) -> &mut Self {
        self.0.ignore_case = yes;
        self
    }

    /// Like [`ignore_case`](Self::ignore_case), and also for the other letters of a UTF-8 pattern, where both cases
    /// have the same length. An ASCII letter never matches another.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().ignore_unicode_case(true).build("привет")?;
    /// assert_eq!(searcher.count("Привет, ПРИВЕТ".as_bytes()), 2);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn ignore_unicode_case(&mut self, yes: bool) -> &mut Self {
        self.0.ignore_unicode_case = yes;
        self
    }

    /// Reads patterns as IUPAC nucleotide codes: `R` matches `A` or `G`, and so on. `U` is `T` in pattern and text.
    /// An ambiguity code in the text, `N` included, matches nothing.
    pub fn iupac(&mut self, yes: bool) -> &mut Self {
        self.0.iupac = yes;
        self
    }

    /// Also finds each pattern's reverse complement, as [`Strand::Reverse`](crate::Strand::Reverse). Patterns
    /// must then be nucleotide codes. One with `U` and no `T` is RNA, and so is its complement. The complement of
    /// one with neither matches DNA and RNA.
    pub fn both_strands(&mut self, yes: bool) -> &mut Self {
        self.0.both_strands = yes;
        self
    }

    /// Finds every window of a pattern's length that differs from it in at most `count` positions. There are no
    /// insertions or deletions. A wildcard never differs, and under [`iupac`](Self::iupac) a code in the text always does.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().mismatches(1).exact_end(3).build("GATTACA")?;
    /// let found: Vec<_> = searcher.find_iter(b"GATTACT GCTTACA").map(|it| (it.start(), it.mismatches())).collect();
    /// assert_eq!(found, [(8, 1)]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn mismatches(&mut self, count: usize) -> &mut Self {
        self.0.mismatches = count;
        self
    }

    /// Allows `count` substitutions, insertions and deletions in all, up to 10,000. An edit changes one character where the
    /// pattern and the text are UTF-8, and otherwise one byte.
    ///
    /// There is one match for each site. Spans rank by fewest edits, then fewest gaps, then least length, and one is a match if
    /// no better one has its start or its end. Each pattern and strand stands alone.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().edits(1).build("Müller")?;
    /// let found: Vec<_> = searcher.find_iter("Muller, Mller".as_bytes()).map(|it| (it.range(), it.edits())).collect();
    /// assert_eq!(found, [(0..6, 1), (8..13, 1)]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn edits(&mut self, count: usize) -> &mut Self {
        self.0.edits = count;
        self
    }

    /// Lets at most `count` of the [`edits`](Self::edits) be insertions or deletions. If that is fewer than all, it may be up
    /// to 100.
    pub fn max_gaps(&mut self, count: usize) -> &mut Self {
        self.0.max_gaps = Some(count);
        self
    }

    /// Makes an edit change one byte, even in UTF-8. Codes, strands and masks imply it.
    pub fn edit_bytes(&mut self, yes: bool) -> &mut Self {
        self.0.edits_bytes = yes;
        self
    }

    /// Allows no mismatch or edit in the first `len` positions of each pattern. On the reverse strand they are the same bases.
    pub fn exact_start(&mut self, len: usize) -> &mut Self {
        self.0.exact_start = len;
        self
    }

    /// Allows no mismatch or edit in the last `len` positions of each pattern. On the reverse strand they are the same bases.
    pub fn exact_end(&mut self, len: usize) -> &mut Self {
        self.0.exact_end = len;
        self
    }

    /// Finds every piece of `len` bytes of each pattern, in place of the whole: one match for each start, pattern and
    /// strand. With both strands, a piece with a letter other than A, C, G, T or U is left out. Here
    /// [`iupac`](Self::iupac) means only that U is T.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().kmers(3).build("abcabd")?;
    /// assert_eq!(searcher.find_iter(b".cabd").map(|it| it.range()).collect::<Vec<_>>(), [1..4, 2..5]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn kmers(&mut self, len: usize) -> &mut Self {
        self.0.kmers = Some(len);
        self
    }

    /// How many threads build the index of a long reference's [`kmers`](Self::kmers), with the `files` feature. By default,
    /// or with 0, they are those of the rayon pool that the caller runs in, or else one for each core.
    pub fn index_threads(&mut self, count: usize) -> &mut Self {
        self.0.indexing.threads = count;
        self
    }

    /// Adds 100 to `percent`, bit by bit, while the index of [`kmers`](Self::kmers) is built. Another thread can read it to
    /// show progress.
    pub fn count_indexing_in(&mut self, percent: Arc<AtomicU64>) -> &mut Self {
        self.0.indexing.percent_done = Some(percent);
        self
    }

    /// Forces a matcher. The matches stay the same.
    ///
    /// Where the engine cannot serve, as for a long list or for hashing ambiguity codes, another takes its place.
    /// [`Scanner::stats`] says which ran.
    pub fn engine(&mut self, engine: Engine) -> &mut Self {
        self.0.engine = engine;
        self
    }

    /// Uses nothing wider than `cap`. By default, or if `cap` belongs to another architecture, the processor's
    /// best is used.
    pub fn max_instruction_set(&mut self, cap: InstructionSet) -> &mut Self {
        self.0.max_instruction_set = Some(cap);
        self
    }

    /// A searcher for one pattern.
    pub fn build(&self, pattern: impl AsRef<[u8]>) -> Result<Searcher, Error> {
        self.build_many([pattern])
    }

    /// A searcher for a list, which may be empty. A pattern listed twice is reported under both indexes.
    pub fn build_many(&self, patterns: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Searcher, Error> {
        self.build_masked(patterns.into_iter().map(|pattern| (pattern, [])))
    }

    /// A searcher for a list of patterns with wildcards. Each comes with a mask of its own length, and only the bits
    /// that are set there have to match. The mask has the last word: [`ignore_case`](Self::ignore_case) does not
    /// apply, and ambiguity codes and strands are an error. A pattern with an empty mask is an ordinary one.
    ///
    /// ```
    /// // 0x7f, any byte, then 0x40 to 0x4f.
    /// let searcher = wfrgrep::Searcher::builder().build_masked([([0x7f, 0, 0x40], [0xff, 0, 0xf0])])?;
    /// assert_eq!(searcher.count(b"\x7fELF \x7felf"), 1);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn build_masked(
        &self,
        patterns: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
    ) -> Result<Searcher, Error> {
        self.build_encoded(patterns.into_iter().map(|(pattern, mask)| (pattern, mask, Utf::Utf8)))
    }

    /// Each pattern comes with its mask, and with the encoding in which its letters are folded.
    pub(crate) fn build_encoded(
        &self,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
    ) -> Result<Searcher, Error> {
        Ok(Searcher::of_sets(vec![self.build_set(patterns, None)?]))
    }

    /// Compiles the patterns that have these `indexes` in a search, or else all of its patterns.
    pub(crate) fn build_set(
        &self,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
        indexes: Option<Arc<[u32]>>,
    ) -> Result<Set, Error> {
        Ok(Set { compiled: Compiled::new(&self.0, patterns)?, indexes })
    }
}
