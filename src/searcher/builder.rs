//! The options of a searcher, and the ways to build one.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::compiled::{Compiled, Options};
use super::error::{Error, MAX_PATTERNS, MAX_PRODUCT_LEN};
use super::method::Methods;
use super::pool::ScannerPool;
use super::sets::CompiledSets;
use super::{PatternSet, Searcher};
use crate::engine::gaps::{Assay, Products};
use crate::engine::{Engine, InstructionSet, OneNeedle};
use crate::needle::signature::Signature;
use crate::needle::{Alphabet, Utf};

/// Options for a [`Searcher`].
#[derive(Clone, Debug, Default)]
pub struct Builder(pub(crate) Options);

/// The signatures that are compiled as one set, and their indexes in the whole list.
#[derive(Default)]
struct SignatureGroup {
    indexes: Vec<u32>,
    signatures: Vec<Signature>,
}

impl Builder {
    /// Lets ASCII letters match in either case.
    pub fn ignore_case(&mut self, yes: bool) -> &mut Self {
        self.0.ignore_case = Some(yes);
        self
    }

    /// Like [`ignore_case`](Self::ignore_case), but also for the non-ASCII letters of a UTF-8
    /// pattern whose two cases have the same length in bytes. An ASCII letter never matches a
    /// non-ASCII one.
    ///
    /// ```
    /// let searcher =
    ///     wfrgrep::Searcher::builder().ignore_unicode_case(true).build("привет")?;
    /// assert_eq!(searcher.count("Привет, ПРИВЕТ".as_bytes()), 2);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn ignore_unicode_case(&mut self, yes: bool) -> &mut Self {
        self.0.ignore_unicode_case = yes;
        self
    }

    /// Reads patterns as IUPAC nucleotide codes: `R` matches `A` or `G`, and so on. `U` is `T` in
    /// pattern and text. An ambiguity code in the text, `N` included, matches only the same
    /// code in a pattern.
    pub fn iupac(&mut self, yes: bool) -> &mut Self {
        self.0.iupac = yes;
        self
    }

    /// Also finds each pattern's reverse complement, as
    /// [`Strand::Reverse`](crate::Strand::Reverse). Patterns must then consist of nucleotide codes.
    /// A pattern with `U` and no `T` is RNA, and so is its complement. If a pattern has neither
    /// letter, its complement matches both DNA and RNA.
    ///
    /// A pattern that is its own reverse complement, such as `GAATTC`, has one match at each site,
    /// on the forward strand. With [`kmers`](Self::kmers) or an exact end it has one on each
    /// strand.
    pub fn both_strands(&mut self, yes: bool) -> &mut Self {
        self.0.both_strands = yes;
        self
    }

    /// Finds every substring that has a pattern's length and differs from it in at most `count`
    /// positions. There are no insertions or deletions. A wildcard is never a mismatch. With
    /// [`iupac`](Self::iupac), an ambiguity code in the text is one, unless the pattern has the
    /// same code there.
    ///
    /// ```
    /// let searcher =
    ///     wfrgrep::Searcher::builder().mismatches(1).exact_end(3).build("GATTACA")?;
    /// let found: Vec<_> = searcher
    ///     .find_iter(b"GATTACT GCTTACA")
    ///     .map(|it| (it.start(), it.mismatches()))
    ///     .collect();
    /// assert_eq!(found, [(8, 1)]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn mismatches(&mut self, count: usize) -> &mut Self {
        self.0.mismatches = Some(count);
        self
    }

    /// Allows `count` substitutions, insertions and deletions in all, up to 10,000. An edit changes
    /// one character where the pattern and the text are UTF-8, and otherwise one byte.
    ///
    /// Each site gives one match. The substrings that are within the limit are ranked by fewest
    /// edits, then fewest gaps, then shortest length. A substring is a match if no better one has
    /// the same start or the same end. Each pattern and strand is ranked separately.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().edits(1).build("Müller")?;
    /// let found: Vec<_> = searcher
    ///     .find_iter("Muller, Mller".as_bytes())
    ///     .map(|it| (it.range(), it.edits()))
    ///     .collect();
    /// assert_eq!(found, [(0..6, 1), (8..13, 1)]);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn edits(&mut self, count: usize) -> &mut Self {
        self.0.edits = Some(count);
        self
    }

    /// Lets at most `count` of the [`edits`](Self::edits) be insertions or deletions. If `count` is
    /// less than the number of edits, it must be at most 100.
    pub fn max_gaps(&mut self, count: usize) -> &mut Self {
        self.0.max_gaps = Some(count);
        self
    }

    /// Makes an edit change one byte, even in UTF-8. This is implied by [`iupac`](Self::iupac),
    /// [`both_strands`](Self::both_strands) and masks.
    pub fn edit_bytes(&mut self, yes: bool) -> &mut Self {
        self.0.edits_bytes = yes;
        self
    }

    /// Allows no mismatch or edit in the first `len` positions of each pattern. On the reverse
    /// strand this protects the same bases, which are then at the end of the match.
    pub fn exact_start(&mut self, len: usize) -> &mut Self {
        self.0.exact_start = len;
        self
    }

    /// Allows no mismatch or edit in the last `len` positions of each pattern. On the reverse
    /// strand this protects the same bases, which are then at the start of the match.
    pub fn exact_end(&mut self, len: usize) -> &mut Self {
        self.0.exact_end = len;
        self
    }

    /// Searches for every substring of `len` bytes (k-mer) of each pattern, instead of the whole
    /// pattern. There is one match for each start, pattern and strand. With both strands, a k-mer
    /// that has a letter other than A, C, G, T or U is left out. With k-mers,
    /// [`iupac`](Self::iupac) means only that U equals T.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder().kmers(3).build("abcabd")?;
    /// assert_eq!(
    ///     searcher.find_iter(b".cabd").map(|it| it.range()).collect::<Vec<_>>(),
    ///     [1..4, 2..5]
    /// );
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn kmers(&mut self, len: usize) -> &mut Self {
        self.0.kmers = Some(len);
        self
    }

    /// Sets how many threads build the index of a long reference's [`kmers`](Self::kmers). This
    /// needs the `files` feature. The default, 0, uses the rayon pool that the caller runs in, or
    /// else one thread for each core.
    pub fn index_threads(&mut self, count: usize) -> &mut Self {
        self.0.indexing.threads = count;
        self
    }

    /// Reports progress while the index of [`kmers`](Self::kmers) is built, by gradually adding a
    /// total of 100 to `percent`. Another thread can read it.
    pub fn count_indexing_in(&mut self, percent: Arc<AtomicU64>) -> &mut Self {
        self.0.indexing.percent_done = Some(percent);
        self
    }

    /// Forces the use of one search engine. The matches stay the same.
    ///
    /// If that engine can't handle the patterns, as with a long list or with ambiguity codes that
    /// would have to be hashed, another one is used. [`Scanner::stats`](crate::Scanner::stats) says
    /// which engines ran.
    pub fn engine(&mut self, engine: Engine) -> &mut Self {
        self.0.engine = engine;
        self
    }

    /// Uses no vector instructions wider than `cap`. By default, or if `cap` belongs to another
    /// architecture, the best ones that the processor has are used.
    pub fn max_instruction_set(&mut self, cap: InstructionSet) -> &mut Self {
        self.0.max_instruction_set = Some(cap);
        self
    }

    /// Builds a searcher for one pattern.
    #[inline(always)]
    pub fn build(&self, pattern: impl AsRef<[u8]>) -> Result<Searcher, Error> {
        let pattern = pattern.as_ref();
        if self.0.can_defer(pattern) {
            let alphabet = Alphabet { ignore_case: self.0.ignores_case(), ..Alphabet::default() };
            let level = InstructionSet::level(self.0.max_instruction_set);
            return Ok(Searcher(Methods::of_one(OneNeedle::new(pattern, alphabet, level))));
        }
        Ok(Searcher(Methods::of_pool(self.compile_one(pattern)?)))
    }

    /// This returns only a pointer, so that [`Self::build`] can make its searcher in place. Moving
    /// one that was just written takes as long as searching a line.
    #[inline(never)]
    fn compile_one(&self, pattern: &[u8]) -> Result<Arc<ScannerPool>, Error> {
        let sets = vec![self.build_set([(pattern, [], Utf::Utf8)].into_iter(), None)?];
        Ok(ScannerPool::new(CompiledSets { sets, products: None }).into())
    }

    /// Builds a searcher for a list of patterns, which may be empty. A pattern that is listed twice
    /// is reported under both indexes.
    pub fn build_many(
        &self,
        patterns: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Searcher, Error> {
        let mut patterns = patterns.into_iter().peekable();
        match (patterns.next(), patterns.peek()) {
            (Some(only), None) => self.build(only),
            (first, _) => self.build_masked(first.into_iter().chain(patterns).map(|it| (it, []))),
        }
    }

    /// Builds a searcher for a list of patterns with wildcards. Each pattern comes with a mask of
    /// the same length, and only the bits that are set in the mask have to match.
    /// [`ignore_case`](Self::ignore_case) does not apply to a masked pattern, and asking for
    /// ambiguity codes or both strands is an error. A pattern with an empty mask is an ordinary
    /// pattern.
    ///
    /// ```
    /// // 0x7f, any byte, then 0x40 to 0x4f.
    /// let searcher =
    ///     wfrgrep::Searcher::builder().build_masked([([0x7f, 0, 0x40], [0xff, 0, 0xf0])])?;
    /// assert_eq!(searcher.count(b"\x7fELF \x7felf"), 1);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn build_masked(
        &self,
        patterns: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
    ) -> Result<Searcher, Error> {
        self.build_encoded(patterns.into_iter().map(|(pattern, mask)| (pattern, mask, Utf::Utf8)))
    }

    /// Builds a searcher for a list of signatures. At each start where a signature matches, only
    /// its shortest match is reported. A signature with jumps, alternatives or `~` cannot be
    /// combined with mismatches, edits or k-mers.
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder()
    ///     .build_signatures(["{ 4D 5A [1-4] ( 50 | 4E ) 45 }".parse()?])?;
    /// assert_eq!(searcher.find(b"MZ.NEPE").unwrap().range(), 0..5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn build_signatures(
        &self,
        signatures: impl IntoIterator<Item = Signature>,
    ) -> Result<Searcher, Error> {
        let options = &self.0;
        let is_exact = options.differences() == 0
            && options.kmers.is_none()
            && !options.iupac
            && !options.both_strands;
        let mut plain = SignatureGroup::default();
        let mut gapped = SignatureGroup::default();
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
            let group = if signature.as_plain().is_some() { &mut plain } else { &mut gapped };
            group.indexes.push(index as u32);
            group.signatures.push(signature);
        }
        let indexes = |own: &[u32], others: &[u32]| (!others.is_empty()).then(|| own.into());
        let mut sets = Vec::new();
        if !plain.indexes.is_empty() || gapped.indexes.is_empty() {
            let patterns = plain
                .signatures
                .iter()
                .filter_map(Signature::as_plain)
                .map(|(bytes, mask)| (bytes, mask, Utf::Utf8));
            let set = self.build_set(patterns, indexes(&plain.indexes, &gapped.indexes));
            sets.push(
                set.map_err(|error| error.renumbered(|place| plain.indexes[place] as usize))?,
            );
        }
        if !gapped.indexes.is_empty() {
            let indexes = indexes(&gapped.indexes, &plain.indexes);
            sets.push(self.build_signature_set(gapped.signatures, indexes));
        }
        Ok(Searcher::of_sets(sets, None))
    }

    /// Builds a searcher for the PCR products of primer pairs. Each pair is a forward and a reverse
    /// primer, both written 5' to 3' as they would be ordered. A product runs from one primer to
    /// the reverse complement of the other, and the two must not overlap. Every product with a
    /// length in `sizes` is a match. Its pattern is the index of the pair, and its strand is that
    /// of the forward primer.
    ///
    /// The other options apply to each primer separately. `sizes` may go up to
    /// [`Searcher::MAX_PRODUCT_LEN`].
    ///
    /// ```
    /// let searcher = wfrgrep::Searcher::builder()
    ///     .mismatches(1)
    ///     .build_amplicons([["GATTACA", "CCGGTTA"]], 0..=4000)?;
    /// let products: Vec<_> = searcher
    ///     .find_iter(b"GATTACACCTAACCGGAATAACCGC")
    ///     .map(|it| (it.range(), it.primer_edits()))
    ///     .collect();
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
        let set = Self(Options { both_strands: true, are_primers: true, ..self.0.clone() })
            .build_set(primers, None)
            .map_err(|error| error.renumbered(|place| place / 2))?;
        let assay = |forward| Assay { forward, reverses: forward + 1..forward + 2, probes: 0..0 };
        let assays = (0..set.compiled.first_equal.len() as u32).step_by(2).map(assay).collect();
        Ok(Searcher::of_sets(vec![set], Some(Products { sizes, assays })))
    }

    pub(crate) fn check_products(&self, sizes: &RangeInclusive<usize>) -> Result<(), Error> {
        let is_valid = !sizes.is_empty()
            && (1..=MAX_PRODUCT_LEN).contains(sizes.end())
            && self.0.kmers.is_none();
        if is_valid { Ok(()) } else { Err(Error::InvalidProducts) }
    }

    /// Builds a searcher from patterns that each come with a mask, and with the encoding in which
    /// their case is folded.
    pub(crate) fn build_encoded(
        &self,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
    ) -> Result<Searcher, Error> {
        Ok(Searcher::of_sets(vec![self.build_set(patterns, None)?], None))
    }

    /// Compiles one set of patterns. `indexes` holds their indexes in the whole list, and is None
    /// if they are the whole list.
    pub(crate) fn build_set(
        &self,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
        indexes: Option<Arc<[u32]>>,
    ) -> Result<PatternSet, Error> {
        Ok(PatternSet { compiled: Compiled::new(&self.0, patterns)?, indexes })
    }

    /// Like [`Self::build_set`], for signatures that meet the terms of
    /// [`Compiled::of_signatures`].
    pub(crate) fn build_signature_set(
        &self,
        signatures: Vec<Signature>,
        indexes: Option<Arc<[u32]>>,
    ) -> PatternSet {
        PatternSet { compiled: Compiled::of_signatures(&self.0, signatures), indexes }
    }
}
