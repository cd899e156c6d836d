//! Which matches count. They are a searcher's matches, narrowed by ranges, lines, words, overlaps
//! and a limit.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use fearless_simd::Level;

use super::forms::Forms;
use super::words::Words;
use crate::Searcher;
use crate::engine::LineEnd;
use crate::engine::gaps::Diagnosis;
use crate::input::Fault;
use crate::input::decode::{Decoding, Margins, MatchReach};
use crate::input::sequence::{Format, Molecule};
use crate::pattern::condition::PatternTerms;

type BuildSearcher = Box<dyn FnOnce() -> Result<Searcher, Fault> + Send>;

/// A second searcher for the same patterns. It is built only when a text first needs it.
#[derive(Clone)]
pub struct FallbackSearcher {
    pub used_for: FallbackUse,
    searcher: Arc<LazyLock<Result<Searcher, Fault>, BuildSearcher>>,
}

/// The texts that need a [`FallbackSearcher`].
#[derive(Clone, Copy, PartialEq)]
pub enum FallbackUse {
    /// Texts that have been converted to UTF-8. They need the patterns as they were given, and not
    /// their encoded forms.
    ConvertedTexts,
    /// Sequences of this molecule, in which the patterns' letters have another meaning.
    Molecule(Molecule),
}

impl FallbackSearcher {
    pub fn new(
        used_for: FallbackUse,
        build: impl FnOnce() -> Result<Searcher, Fault> + Send + 'static,
    ) -> Self {
        Self { used_for, searcher: Arc::new(LazyLock::new(Box::new(build))) }
    }

    /// Builds the searcher if that has not been done. The error says why the patterns make no sense
    /// in such texts.
    pub fn get(&self) -> Result<&Searcher, &Fault> {
        LazyLock::force(&self.searcher).as_ref()
    }
}

/// A kind of sequence file in which the patterns would not mean what their user intends.
#[derive(Clone, Copy)]
pub enum UnfitFiles {
    Fastq,
    Nucleotides,
    /// Alignments that write their gaps with this sign.
    Alignments(u8),
}

impl UnfitFiles {
    fn include(self, decoding: &Decoding) -> bool {
        let Decoding::Records { format, sample } = *decoding else { return false };
        match self {
            Self::Fastq => format == Format::Fastq,
            Self::Nucleotides => !sample.is_empty() && sample.molecule() == Molecule::Nucleotides,
            Self::Alignments(sign) => sample.has_gap_sign(sign),
        }
    }
}

#[derive(Clone)]
pub struct Criteria {
    pub(crate) searcher: Searcher,
    pub(crate) fallback: Option<FallbackSearcher>,
    /// Maps the searcher's patterns to the patterns that were given.
    pub(crate) forms: Forms,
    /// Whether each match must pass [`Forms::verify`].
    pub(crate) verifies: bool,
    /// The files that are not searched, each kind with its error.
    pub(crate) refusals: Vec<(UnfitFiles, Fault)>,
    /// The term of each given pattern, and the condition that they make up.
    pub(crate) terms: PatternTerms,
    /// A searcher for only one term that a condition needs, which can pass over most of a text.
    pub(crate) needed_searcher: Option<Searcher>,
    /// Gathers the reasons why pairs of primers have no product, if the patterns are such pairs.
    pub(crate) diagnosis: Option<Arc<Diagnosis>>,
    /// The length of the longest match of either searcher.
    pub(crate) longest: usize,
    /// Whether the searcher must be told where matches may lie; see
    /// [`Window::set_bounds`](super::window::Window::set_bounds).
    pub(crate) needs_bounds: bool,
    /// Whether the searcher keeps only the best of the spans at each site, as one with edits does.
    pub(crate) ranks_spans: bool,
    /// See [`Searcher::context_len`].
    pub(crate) searcher_context: usize,
    /// The vector instructions that the searcher uses.
    pub(crate) level: Level,

    /// A match must lie wholly inside these offsets of its text or record.
    pub(crate) range: Range<u64>,
    /// Only the matches that start at these offsets are wanted. Unlike the range, this changes none
    /// of them.
    pub(crate) starts: Range<u64>,
    /// Whether a match is dropped if it overlaps an earlier one.
    pub(crate) no_overlap: bool,
    /// Whether a match may cross the origin of a record.
    pub(crate) is_circular: bool,
    /// If set, no word character may touch a match.
    pub(crate) words: Option<Words>,
    /// If set, only the `multiline` patterns may match across the end of a line.
    pub(crate) line_end: Option<LineEnd>,
    /// The indexes of the given patterns that can hold a line break, or part of one, in ascending
    /// order.
    pub(crate) multiline: Arc<[usize]>,
    /// The same for the patterns that hold whitespace, if any text may be annotated with records.
    pub(crate) spaced: Arc<[usize]>,

    /// The most matches, lines or records that are wanted of each source.
    pub(crate) limit: u64,
    /// Whether only their number is wanted.
    pub(crate) counts_only: bool,
}

impl Criteria {
    /// Criteria that every match of `searcher` meets.
    pub(crate) fn new(searcher: Searcher) -> Self {
        Self {
            fallback: None,
            forms: Forms::default(),
            verifies: false,
            refusals: Vec::new(),
            terms: PatternTerms::default(),
            needed_searcher: None,
            diagnosis: None,
            longest: searcher.max_match_len(),
            needs_bounds: searcher.needs_bounds(),
            ranks_spans: searcher.ranks_spans(),
            searcher_context: searcher.context_len(),
            level: crate::InstructionSet::level(Some(searcher.instruction_set())),
            searcher,
            range: 0..u64::MAX,
            starts: 0..u64::MAX,
            no_overlap: false,
            is_circular: false,
            words: None,
            line_end: None,
            multiline: Arc::default(),
            spaced: Arc::default(),
            limit: u64::MAX,
            counts_only: false,
        }
    }

    /// Fails if the patterns cannot be searched for in a text with this decoding.
    pub(crate) fn admit(&self, decoding: &Decoding) -> Result<(), Fault> {
        let refusal = self.refusals.iter().find(|(files, _)| files.include(decoding));
        match (refusal, &self.fallback) {
            (Some((_, fault)), _) => Err(fault.clone()),
            // In an annotated text, the searcher for its headers can stand in.
            _ if decoding.annotation().is_some() => Ok(()),
            (_, Some(fallback))
                if Some(fallback.used_for) == decoding.molecule().map(FallbackUse::Molecule) =>
            {
                fallback.get().map(drop).map_err(Fault::clone)
            }
            _ => Ok(()),
        }
    }

    /// The searcher for a text that has been converted to UTF-8.
    pub(crate) fn for_utf8(&self) -> &Searcher {
        let fallback =
            self.fallback.as_ref().filter(|it| it.used_for == FallbackUse::ConvertedTexts);
        fallback.and_then(|fallback| fallback.get().ok()).unwrap_or(&self.searcher)
    }

    /// How many bytes after its first a match can have.
    pub(crate) fn reach(&self) -> usize {
        self.longest.saturating_sub(1)
    }

    /// How many bytes before a start, and after the longest match there, can decide which matches
    /// count.
    pub(crate) fn context(&self) -> Margins {
        let after = self.edge_len().max(self.searcher_context);
        // In some encodings it takes many bytes to see where the character before a match starts.
        Margins { before: after.max(self.words.map_or(0, |_| self.forms.lookbehind())), after }
    }

    /// How many bytes directly after a match can decide whether it counts.
    pub(crate) fn edge_len(&self) -> usize {
        let for_return = usize::from(self.line_end.is_some_and(|line_end| line_end.takes_return));
        if self.words.is_some() {
            char::MAX_LEN_UTF8
        } else {
            self.searcher.edge_len().max(for_return)
        }
    }

    pub(crate) fn match_reach(&self) -> MatchReach {
        MatchReach { longest: self.longest, context: self.searcher_context }
    }

    /// The stored bytes around a start that can hold its matches, in a text with this decoding.
    pub(crate) fn stored_margins(&self, decoding: &Decoding) -> Margins {
        decoding.margins(self.match_reach())
    }

    /// How many of a circular record's last residues can start a span that competes with the
    /// matches at its origin. With a range there are none, because a range unrolls the circle.
    pub(crate) fn rivals_before_origin(&self) -> usize {
        if self.ranks_spans && !self.has_range() { self.searcher_context } else { 0 }
    }

    /// The range, for a record of a batch. Such a record is shorter than 4 GiB.
    pub(crate) fn range_in_batch(&self) -> Range<usize> {
        let index = |offset: u64| offset.min(u32::MAX.into()) as usize;
        index(self.range.start)..index(self.range.end)
    }

    /// Whether records are circles, and no range unrolls them.
    pub(crate) fn is_whole_circle(&self) -> bool {
        self.is_circular && !self.has_range()
    }

    /// Whether so few results are wanted that the start of a text may well have them all.
    pub(crate) fn wants_few(&self) -> bool {
        self.limit <= 64
    }

    /// Whether one result is enough, and no condition makes one match depend on others.
    pub(crate) fn wants_any_match(&self) -> bool {
        self.limit <= 1 && self.terms.condition().is_trivial()
    }

    pub(crate) fn has_range(&self) -> bool {
        self.range != (0..u64::MAX)
    }

    /// Whether the given pattern with this index holds whitespace.
    pub(crate) fn is_spaced(&self, given: usize) -> bool {
        self.spaced.binary_search(&given).is_ok()
    }

    /// Whether the given pattern with this index can hold a line break.
    pub(crate) fn is_multiline(&self, given: usize) -> bool {
        self.multiline.binary_search(&given).is_ok()
    }
}
