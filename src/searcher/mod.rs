//! The compiled patterns and their builder.

mod error;
mod scanner;

use std::fmt;
use std::sync::Arc;

pub use error::Error;
use scanner::Matches;
pub use scanner::{Match, Scanner, Stats, Strand};

use crate::engine::{self, AnyMatcher, Engine, InstructionSet};
use crate::pattern::{Alphabet, Needles, nucleotide};
use crate::vector;

/// Patterns made ready to search for. It can be shared between threads, and clones share its tables.
#[derive(Clone)]
pub struct Searcher {
    /// With both strands, needle `2p` is pattern `p` and needle `2p + 1` its reverse complement.
    pub(crate) needles: Arc<Needles>,
    pub(crate) matcher: AnyMatcher,
    pub(crate) both_strands: bool,
    instruction_set: InstructionSet,
}

impl Searcher {
    /// The most bytes that a pattern may have.
    pub const MAX_PATTERN_LEN: usize = 1 << 30;
    /// The most patterns that a searcher may have.
    pub const MAX_PATTERNS: usize = 10_000_000;

    /// A searcher for one pattern, with the default options.
    pub fn new(pattern: impl AsRef<[u8]>) -> Result<Self, Error> {
        Self::builder().build(pattern)
    }

    /// Starts a searcher with options, or with many patterns.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Every match in `text`, overlapping ones too: by start, then pattern order, then forward strand first.
    pub fn find_iter<'t>(&self, text: &'t [u8]) -> impl Iterator<Item = Match> + use<'t> {
        Matches::new(self.scanner(), text, 0..text.len())
    }

    /// How many matches [`find_iter`](Self::find_iter) would give, and often sooner.
    pub fn count(&self, text: &[u8]) -> u64 {
        self.scanner().count_in(text, 0..text.len())
    }

    /// Working state for one thread that searches many texts, or one text in pieces.
    pub fn scanner(&self) -> Scanner {
        Scanner::new(self.clone())
    }

    /// The longest pattern's length, or 0 if there is no pattern.
    pub fn max_pattern_len(&self) -> usize {
        self.needles.longest()
    }

    /// The vector instructions in use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.instruction_set
    }
}

impl fmt::Debug for Searcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher")
            .field("max_pattern_len", &self.max_pattern_len())
            .field("instruction_set", &self.instruction_set)
            .finish_non_exhaustive()
    }
}

/// Options for a [`Searcher`].
#[derive(Clone, Debug, Default)]
pub struct Builder {
    ignore_case: bool,
    iupac: bool,
    both_strands: bool,
    engine: Engine,
    max_instruction_set: Option<InstructionSet>,
}

impl Builder {
    /// Lets ASCII letters match in either case.
    pub fn ignore_case(&mut self, yes: bool) -> &mut Self {
        self.ignore_case = yes;
        self
    }

    /// Reads patterns as IUPAC nucleotide codes: `R` matches `A` or `G`, and so on. `U` is `T` in pattern and text.
    /// An ambiguity code in the text, `N` included, matches nothing.
    pub fn iupac(&mut self, yes: bool) -> &mut Self {
        self.iupac = yes;
        self
    }

    /// Also finds each pattern's reverse complement, as [`Strand::Reverse`](crate::Strand::Reverse). Patterns
    /// must then be nucleotide codes. One with `U` and no `T` is RNA, and so is its complement.
    pub fn both_strands(&mut self, yes: bool) -> &mut Self {
        self.both_strands = yes;
        self
    }

    /// Forces a matcher. The matches stay the same.
    ///
    /// Where the engine cannot serve, as for a long list or for hashing ambiguity codes, another takes its place.
    /// [`Scanner::stats`] says which ran.
    pub fn engine(&mut self, engine: Engine) -> &mut Self {
        self.engine = engine;
        self
    }

    /// Uses nothing wider than `cap`. By default, or if `cap` belongs to another architecture, the processor's
    /// best is used.
    pub fn max_instruction_set(&mut self, cap: InstructionSet) -> &mut Self {
        self.max_instruction_set = Some(cap);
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
        let mut needles = Needles::new(Alphabet { ignore_case: self.ignore_case, iupac: self.iupac });
        for (index, (pattern, mask)) in patterns.into_iter().enumerate() {
            let (pattern, mask) = (pattern.as_ref(), mask.as_ref());
            self.validate(index, pattern, mask)?;
            if mask.is_empty() {
                needles.push(pattern);
            } else {
                needles.push_masked(pattern, mask);
            }
            if self.both_strands {
                needles.push(&nucleotide::reverse_complement(pattern));
            }
        }
        let needles = Arc::new(needles);
        let level = vector::level(self.max_instruction_set);
        Ok(Searcher {
            matcher: engine::plan(&needles, self.engine, level),
            needles,
            both_strands: self.both_strands,
            instruction_set: InstructionSet::of(level),
        })
    }

    fn validate(&self, index: usize, pattern: &[u8], mask: &[u8]) -> Result<(), Error> {
        if index == Searcher::MAX_PATTERNS {
            return Err(Error::TooManyPatterns);
        }
        if pattern.is_empty() {
            return Err(Error::EmptyPattern { pattern: index });
        }
        if pattern.len() > Searcher::MAX_PATTERN_LEN {
            return Err(Error::PatternTooLong { pattern: index });
        }
        if !mask.is_empty() && (mask.len() != pattern.len() || self.iupac || self.both_strands) {
            return Err(Error::InvalidMask { pattern: index });
        }
        if (self.iupac || self.both_strands)
            && let Some(&letter) = pattern.iter().find(|&&letter| nucleotide::bases_of(letter) == 0)
        {
            return Err(Error::NotNucleotide { pattern: index, letter });
        }
        Ok(())
    }
}
