//! Turns patterns into needles and a matcher.

use std::sync::{Arc, OnceLock};

use super::error::{Error, MAX_PATTERN_LEN, MAX_PATTERNS, MAX_REFERENCE_LEN};
use super::found::Strand;
use crate::engine::{self, AnyMatcher, Engine, InstructionSet, Respelled, Tolerance, kmers, mismatch};
use crate::needle::spelling::{self, Spelling};
use crate::needle::{Alphabet, Needles, Utf, nucleotide};

/// What [`Builder`](crate::Builder) sets.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub ignore_case: bool,
    pub ignore_unicode_case: bool,
    pub iupac: bool,
    pub both_strands: bool,
    pub mismatches: usize,
    pub exact_start: usize,
    pub exact_end: usize,
    pub kmers: Option<usize>,
    pub indexing: kmers::Indexing,
    pub engine: Engine,
    pub max_instruction_set: Option<InstructionSet>,
}

pub(super) struct Compiled {
    pub options: Options,
    /// With both strands, needle `2p` is pattern `p` and needle `2p + 1` its reverse complement. K-mers number their
    /// hits that way too, but store no complements.
    needles: Arc<Needles>,
    /// The spelling of each needle, indexed by the needle number that hits carry.
    spellings: Vec<Spelling>,
    matcher: AnyMatcher,
    /// A matcher for each strand, made when first needed.
    strands: OnceLock<[AnyMatcher; 2]>,
}

impl Compiled {
    /// Each pattern comes with its mask and its encoding.
    pub fn new(
        options: &Options,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
    ) -> Result<Self, Error> {
        if options.kmers.is_some_and(|k| k == 0 || options.mismatches > 0) {
            return Err(Error::InvalidKmers);
        }
        let ignore_case = options.ignore_case || options.ignore_unicode_case;
        let mut needles = Needles::new(Alphabet { ignore_case, iupac: options.iupac, has_codes: false });
        let mut spellings = Vec::new();
        let mut folded = Vec::new();
        let mut total_len = 0;
        for (index, (pattern, mask, encoding)) in patterns.enumerate() {
            let (mut pattern, mask) = (pattern.as_ref(), mask.as_ref());
            total_len += pattern.len() as u64;
            options.validate(index, pattern, mask, total_len)?;
            // A mask has the last word on case, except that UTF-16 needs one for its ASCII letters.
            let may_fold = options.ignore_unicode_case && (mask.is_empty() || encoding != Utf::Utf8);
            if may_fold && spelling::has_case_beyond_ascii(encoding, pattern) {
                pattern.clone_into(&mut folded);
                Spelling::Folded(encoding).rewrite(&mut folded);
                spellings.push(Spelling::Folded(encoding));
                pattern = &folded;
            } else {
                spellings.push(Spelling::AsItIs);
            }
            let alphabet = &mut needles.alphabet;
            alphabet.has_codes = alphabet.has_codes || (options.kmers.is_none() && alphabet.is_degenerate(pattern));
            if mask.is_empty() {
                needles.push(pattern);
            } else {
                needles.push_masked(pattern, mask);
            }
            if options.both_strands {
                let is_either = !options.iupac && nucleotide::has_two_complements(pattern);
                spellings.push(if is_either { Spelling::Dna } else { Spelling::AsItIs });
                if options.kmers.is_none() {
                    needles.push(&nucleotide::reverse_complement(pattern));
                }
            }
        }
        needles.shrink();
        let needles = Arc::new(needles);
        let matcher = options.plan(&needles, &spellings);
        Ok(Self { options: options.clone(), needles, spellings, matcher, strands: OnceLock::new() })
    }

    pub fn longest(&self) -> usize {
        self.options.longest_match(&self.needles)
    }

    /// The matcher for one strand, or else for all that are searched.
    pub fn matcher(&self, strand: Option<Strand>) -> AnyMatcher {
        let plan = || [Strand::Forward, Strand::Reverse].map(|strand| self.plan_strand(strand));
        strand.map_or(&self.matcher, |strand| &self.strands.get_or_init(plan)[strand as usize]).clone()
    }

    fn plan_strand(&self, strand: Strand) -> AnyMatcher {
        let mut needles = Needles::new(self.needles.alphabet);
        let mut spellings = Vec::new();
        for id in (strand as u32..self.needles.count()).step_by(2) {
            needles.push(self.needles.get(id).bytes);
            spellings.push(self.spellings[id as usize]);
        }
        let mut options = Options { both_strands: false, ..self.options.clone() };
        if strand == Strand::Reverse {
            std::mem::swap(&mut options.exact_start, &mut options.exact_end);
        }
        options.plan(&Arc::new(needles), &spellings)
    }

    /// Whether a pattern could match at the start of `text`, and it or the `after` bytes after it lie past the end.
    #[cfg(feature = "files")]
    pub fn may_need_more(&self, text: &[u8], after: usize) -> bool {
        if text.len() >= self.longest() + after || self.options.kmers.is_some() {
            return text.len() < self.longest() + after;
        }
        let mut respelled = (Spelling::AsItIs, std::borrow::Cow::Borrowed(text));
        (0..self.needles.count()).any(|id| {
            let (needle, spelling) = (self.needles.get(id), self.spellings[id as usize]);
            if spelling != respelled.0 {
                let mut copy = text.to_vec();
                spelling.rewrite(&mut copy);
                // The last character may be cut, and cannot be folded yet.
                let is_cut =
                    matches!(spelling, Spelling::Folded(utf) if utf.last_char(text).is_none() || utf != Utf::Utf8);
                copy.truncate(text.len().saturating_sub(if is_cut { Spelling::CONTEXT } else { 0 }));
                respelled = (spelling, copy.into());
            }
            let known = &*respelled.1;
            let mut differing = (0..known.len().min(needle.len())).filter(|&at| !needle.accepts(at..at + 1, known));
            needle.len() + after > text.len() && differing.nth(self.options.mismatches).is_none()
        })
    }

    /// For each byte of a match, whether it differs from the pattern. None if the pattern has another length. The searcher
    /// must not be for k-mers.
    #[cfg(feature = "files")]
    pub fn differences(&self, pattern: usize, strand: Strand, matched: &[u8]) -> Option<Vec<bool>> {
        let id = (pattern << u8::from(self.options.both_strands)) + strand as usize;
        let (needle, mut matched) = (self.needles.get(id as u32), matched.to_vec());
        self.spellings[id].rewrite(&mut matched);
        let differs = |at: usize| !needle.accepts(at..at + 1, &matched);
        (needle.len() == matched.len()).then(|| (0..matched.len()).map(differs).collect())
    }
}

impl Options {
    fn longest_match(&self, needles: &Needles) -> usize {
        needles.longest().min(self.kmers.unwrap_or(usize::MAX))
    }

    fn plan(&self, needles: &Arc<Needles>, spellings: &[Spelling]) -> AnyMatcher {
        let Self { mismatches, exact_start, exact_end, both_strands, engine, .. } = *self;
        let level = InstructionSet::level(self.max_instruction_set);
        let matcher = match self.kmers {
            Some(k) => {
                // One pattern can stand for another only if both are sought in the same copy of the text.
                let are_alike = spellings.iter().all(|&spelling| spelling == Spelling::AsItIs);
                let enough_patterns = self.indexing.enough_patterns.filter(|_| are_alike);
                kmers::plan(
                    needles,
                    k,
                    both_strands,
                    &kmers::Indexing { enough_patterns, ..self.indexing.clone() },
                    level,
                )
            }
            None if mismatches == 0 => engine::plan(needles, engine, level),
            None => mismatch::plan(
                needles,
                Tolerance { differences: mismatches, exact_start, exact_end, both_strands },
                engine,
                level,
            ),
        };
        Respelled::wrap(matcher, spellings, self.longest_match(needles))
    }

    fn validate(&self, index: usize, pattern: &[u8], mask: &[u8], total_len: u64) -> Result<(), Error> {
        if index == MAX_PATTERNS {
            return Err(Error::TooManyPatterns);
        }
        if pattern.is_empty() {
            return Err(Error::EmptyPattern { pattern: index });
        }
        if pattern.len() > MAX_PATTERN_LEN {
            return Err(Error::PatternTooLong { pattern: index });
        }
        if !mask.is_empty() && (mask.len() != pattern.len() || self.iupac || self.both_strands) {
            return Err(Error::InvalidMask { pattern: index });
        }
        if self.kmers.is_some() {
            return match mask {
                [_, ..] => Err(Error::InvalidKmers),
                [] if total_len > MAX_REFERENCE_LEN => Err(Error::ReferenceTooLong),
                [] => Ok(()),
            };
        }
        if (self.iupac || self.both_strands)
            && let Some(&letter) = pattern.iter().find(|&&letter| nucleotide::bases_of(letter) == 0)
        {
            return Err(Error::NotNucleotide { pattern: index, letter });
        }
        if self.mismatches > 0 {
            let is_free = |at: usize| mask.get(at) == Some(&0) || (self.iupac && pattern[at] | 0x20 == b'n');
            let middle = self.exact_start..pattern.len().saturating_sub(self.exact_end);
            let positions = middle.filter(|&at| !is_free(at)).count();
            if positions <= self.mismatches {
                return Err(Error::TooManyMismatches { pattern: index, positions });
            }
        }
        Ok(())
    }
}
