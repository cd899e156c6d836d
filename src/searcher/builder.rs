//! The options of a searcher, and the ways to build one.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::compiled::{Compiled, Options};
use super::error::{Error, MAX_PATTERNS, MAX_PRODUCT_LEN};
use super::{PatternSet, Searcher};
use crate::engine::{Engine, InstructionSet};
use crate::needle::Utf;
use crate::needle::signature::Signature;

/// Options for a [`Searcher`].
#[derive(Clone, Debug, Default)]
pub struct Builder(pub(crate) Options);

impl Builder {
    /// Lets ASCII letters match in either case.
    pub fn ignore_case(&mut self, yes: bool) -> &mut Self {
        self.0.ignore_case = Some(yes);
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
        self.0.mismatches = Some(count);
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
        self.0.edits = Some(count);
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
    /// [`Scanner::stats`](crate::Scanner::stats) says which ran.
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

    /// A searcher for a list of signatures. A signature has one match at each start where it fits, with the shortest length.
    /// Jumps, alternatives and `~` cannot have mismatches, edits or k-mers.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().build_signatures(["{ 4D 5A [1-4] ( 50 | 4E ) 45 }".parse()?])?;
    /// assert_eq!(searcher.find(b"MZ.NEPE").unwrap().range(), 0..5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn build_signatures(&self, signatures: impl IntoIterator<Item = Signature>) -> Result<Searcher, Error> {
        let options = &self.0;
        let is_exact = options.differences() == 0 && options.kmers.is_none() && !options.iupac && !options.both_strands;
        let (mut plain, mut gapped) = ((Vec::new(), Vec::new()), (Vec::new(), Vec::new()));
        for (index, mut signature) in signatures.into_iter().enumerate() {
            if index == MAX_PATTERNS {
                return Err(Error::TooManyPatterns);
            } else if !is_exact && signature.as_plain().is_none() {
                return Err(Error::InvalidSignature { pattern: index });
            }
            if options.ignores_case() {
                signature.ignore_case();
            }
            let signature = signature.with_wildcards();
            let kind = if signature.as_plain().is_some() { &mut plain } else { &mut gapped };
            kind.extend([(index as u32, signature)]);
        }
        let indexes = |own: &[u32], others: &[u32]| (!others.is_empty()).then(|| own.into());
        let mut sets = Vec::new();
        if !plain.0.is_empty() || gapped.0.is_empty() {
            let patterns = plain.1.iter().filter_map(Signature::as_plain).map(|(bytes, mask)| (bytes, mask, Utf::Utf8));
            let set = self.build_set(patterns, indexes(&plain.0, &gapped.0));
            sets.push(set.map_err(|error| error.renumbered(|place| plain.0[place] as usize))?);
        }
        if !gapped.0.is_empty() {
            sets.push(PatternSet {
                indexes: indexes(&gapped.0, &plain.0),
                compiled: Compiled::of_signatures(options, gapped.1),
            });
        }
        Ok(Searcher::of_sets(sets, None))
    }

    /// A searcher for the products of pairs of primers, each pair a forward and a reverse one, as they would be ordered. A
    /// product runs from one primer to the reverse complement of the other, which must not overlap it. Every product with a
    /// length in `sizes` is a match: its pattern is the pair, and its strand the forward primer's.
    ///
    /// The other options hold for each primer. `sizes` may reach [`Searcher::MAX_PRODUCT_LEN`].
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().mismatches(1).build_amplicons([["GATTACA", "CCGGTTA"]], 0..=4000)?;
    /// let products: Vec<_> = searcher.find_iter(b"GATTACACCTAACCGGAATAACCGC").map(|it| (it.range(), it.primer_edits())).collect();
    /// assert_eq!(products, [(0..16, [0, 0]), (0..25, [0, 1])]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn build_amplicons(
        &self,
        pairs: impl IntoIterator<Item = [impl AsRef<[u8]>; 2]>,
        sizes: RangeInclusive<usize>,
    ) -> Result<Searcher, Error> {
        self.check_products(&sizes)?;
        let primers = pairs.into_iter().flatten().map(|primer| (primer, [], Utf::Utf8));
        let set = self
            .clone()
            .both_strands(true)
            .build_set(primers, None)
            .map_err(|error| error.renumbered(|place| place / 2))?;
        Ok(Searcher::of_sets(vec![set], Some(sizes)))
    }

    pub(crate) fn check_products(&self, sizes: &RangeInclusive<usize>) -> Result<(), Error> {
        let is_valid = !sizes.is_empty() && (1..=MAX_PRODUCT_LEN).contains(sizes.end()) && self.0.kmers.is_none();
        if is_valid { Ok(()) } else { Err(Error::InvalidProducts) }
    }

    /// Each pattern comes with its mask, and with the encoding in which its letters are folded.
    pub(crate) fn build_encoded(
        &self,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
    ) -> Result<Searcher, Error> {
        Ok(Searcher::of_sets(vec![self.build_set(patterns, None)?], None))
    }

    /// Compiles the patterns that have these `indexes` in a search, or else all of its patterns.
    pub(crate) fn build_set(
        &self,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
        indexes: Option<Arc<[u32]>>,
    ) -> Result<PatternSet, Error> {
        Ok(PatternSet { compiled: Compiled::new(&self.0, patterns)?, indexes })
    }
}
