//! Turns patterns into needles and a matcher.

#[cfg(feature = "files")]
use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;

use super::error::{
    Error, MAX_EDITS, MAX_LIMITED_GAPS, MAX_PATTERN_LEN, MAX_PATTERNS, MAX_REFERENCE_LEN,
};
use super::found::Strand;
use crate::engine::edits::{self, AlignmentOp, EditTargets, UnitRules};
use crate::engine::gaps::Signatures;
use crate::engine::{
    self, AnyCase, AnyMatcher, Engine, FewNeedles, InstructionSet, ManyNeedles, Merged,
    RecordAnchors, RecordEdges, Renumbered, Respelled, Tolerance, kmers, mismatch,
};
use crate::needle::signature::Signature;
use crate::needle::spelling::{self, Spelling};
use crate::needle::{Alphabet, Needles, Utf, nucleotide};

/// The options that a [`Builder`](crate::Builder) sets.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// None if the caller has not set this. A search of sequences then ignores case, and any other
    /// search does not.
    pub ignore_case: Option<bool>,
    pub ignore_unicode_case: bool,
    pub iupac: bool,
    pub both_strands: bool,
    /// Whether the patterns are primers. A product needs a site on each strand, even of a primer
    /// that is its own reverse complement.
    pub are_primers: bool,
    /// Whether ignoring case also applies to those letters of a masked pattern whose mask byte is
    /// 0xff.
    pub folds_masked_letters: bool,
    pub mismatches: Option<usize>,
    pub edits: Option<usize>,
    pub max_gaps: Option<usize>,
    pub edits_bytes: bool,
    /// If [`Self::ranks_spans`] holds, each pattern may be given in several consecutive forms. For
    /// each form, this says how many positions are added to `exact_start` and to `exact_end`.
    pub flanks: Vec<[usize; 2]>,
    /// The ends of its record that each match must touch, as the forward strand has them.
    pub anchors: RecordAnchors,
    pub exact_start: usize,
    pub exact_end: usize,
    pub kmers: Option<usize>,
    pub indexing: kmers::Indexing,
    pub engine: Engine,
    pub max_instruction_set: Option<InstructionSet>,
}

/// The kind of match that a set of patterns has, with the tables that describe it beyond the
/// needles.
pub(super) enum MatchKind {
    /// Each match has the length of its needle.
    Fixed,
    /// Matches may have gaps, or edits of whole characters, so their length varies.
    Edited(Arc<EditTargets>),
    /// The patterns are signatures with jumps, classes or alternatives. They are numbered as
    /// needles would be, and there are no needles.
    Signatures(Arc<Signatures>),
}

/// What searches a small text for a set of patterns.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SmallTexts {
    One,
    Few,
    Many,
    /// The patterns or the options need a scanner for any text.
    Scanner,
}

/// One set of patterns, compiled into needles and a matcher.
pub(super) struct Compiled {
    pub options: Options,
    /// With both strands, needle `2p` is pattern `p` and needle `2p + 1` its reverse complement.
    /// K-mers number their hits that way too, but store no complements.
    needles: Arc<Needles>,
    /// The spelling of each needle, indexed by the needle number that hits carry.
    spellings: Vec<Spelling>,
    pub kind: MatchKind,
    pub small_texts: SmallTexts,
    /// Where small texts have a search of their own, this is made when first needed. So it is
    /// for signatures and anchored patterns, where it may be made of the strands' matchers.
    matcher: OnceLock<AnyMatcher>,
    /// If the patterns are primers, the index of the first one that is equal to each. The matcher
    /// reports only those, since one primer may be in hundreds of pairs.
    pub first_equal: Vec<u32>,
    /// A matcher for each strand, made when first needed.
    strands: OnceLock<[AnyMatcher; 2]>,
}

impl Compiled {
    /// Compiles patterns that each come with a mask and an encoding.
    pub fn new(
        options: &Options,
        patterns: impl Iterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>, Utf)>,
    ) -> Result<Self, Error> {
        if options.kmers.is_some_and(|k| k == 0 || options.mismatches() > 0) {
            return Err(Error::InvalidKmers);
        }
        if options.edits() > 0 && (options.mismatches() > 0 || options.kmers.is_some()) {
            return Err(Error::InvalidEdits);
        } else if options.edits() > MAX_EDITS {
            return Err(Error::EditsPastLimit);
        } else if (MAX_LIMITED_GAPS + 1..options.edits()).contains(&options.gaps()) {
            return Err(Error::GapsPastLimit);
        }
        let ignore_case = options.ignores_case();
        let mut needles =
            Needles::new(Alphabet { ignore_case, iupac: options.iupac, has_codes: false });
        let (mut spellings, mut by_character) = (Vec::new(), Vec::new());
        let mut folded = Vec::new();
        let mut total_len = 0;
        for (index, (pattern, mask, encoding)) in patterns.enumerate() {
            let (mut pattern, mask) = (pattern.as_ref(), mask.as_ref());
            total_len += pattern.len() as u64;
            let characters = (options.edits() > 0 && !options.is_bytewise() && mask.is_empty())
                .then(|| str::from_utf8(pattern).ok().map(|text| text.chars().count()))
                .flatten();
            options.validate(index, pattern, mask, characters, total_len)?;
            by_character.extend(characters.map(|_| index));
            // Case is not folded in a masked pattern. UTF-16 is the exception, because there the
            // mask only serves to ignore the case of ASCII letters.
            let may_fold =
                options.ignore_unicode_case && (mask.is_empty() || encoding != Utf::Utf8);
            if may_fold && spelling::has_case_beyond_ascii(encoding, pattern) {
                pattern.clone_into(&mut folded);
                Spelling::Folded(encoding).rewrite(&mut folded);
                spellings.push(Spelling::Folded(encoding));
                pattern = &folded;
            } else {
                spellings.push(Spelling::Unchanged);
            }
            let alphabet = &mut needles.alphabet;
            alphabet.has_codes =
                alphabet.has_codes || (options.kmers.is_none() && alphabet.is_degenerate(pattern));
            if mask.is_empty() {
                needles.push(pattern);
            } else if ignore_case && options.folds_masked_letters {
                let without_case = |(letter, &bits): (&u8, &u8)| {
                    if letter.is_ascii_alphabetic() && bits == 0xff { !0x20 } else { bits }
                };
                needles.push_masked(
                    pattern,
                    &Vec::from_iter(pattern.iter().zip(mask).map(without_case)),
                );
            } else {
                needles.push_masked(pattern, mask);
            }
            if options.both_strands {
                let is_either = !options.iupac && nucleotide::has_two_complements(pattern);
                spellings.push(if is_either { Spelling::Dna } else { Spelling::Unchanged });
                if options.kmers.is_none() {
                    needles.push(&nucleotide::reverse_complement(pattern));
                }
            }
        }
        needles.shrink();
        let needles = Arc::new(needles);
        let kind = options.match_kind(&needles, &spellings, &by_character);
        let is_searched = |&id: &u32| !options.repeats_forward_strand(&needles, &kind, id);
        let small_texts = options.small_texts(&needles, &spellings);
        let first_equal = if options.are_primers { first_equal(&needles) } else { Vec::new() };
        let matcher = if (0..).zip(&first_equal).any(|(primer, &first)| primer != first) {
            let is_first = |id: &u32| first_equal[*id as usize / 2] == id / 2;
            let ids: Arc<[u32]> = (0..needles.count()).filter(is_first).collect();
            Renumbered::wrap(options.plan_subset(&needles, &spellings, &ids), ids, false).into()
        } else if small_texts != SmallTexts::Scanner || options.anchors.any() {
            OnceLock::new()
        } else if (0..needles.count()).all(|id| is_searched(&id)) {
            options.plan(&needles, &spellings, &kind).into()
        } else {
            let ids: Arc<[u32]> = (0..needles.count()).filter(is_searched).collect();
            let matcher = options.for_one_strand().plan_subset(&needles, &spellings, &ids);
            Renumbered::wrap(matcher, ids, false).into()
        };
        Ok(Self {
            options: options.clone(),
            needles,
            spellings,
            kind,
            small_texts,
            matcher,
            first_equal,
            strands: OnceLock::new(),
        })
    }

    /// Compiles signatures. For a case-insensitive search, the caller must first call
    /// [`Signature::ignore_case`] on each. With both strands, each signature must be followed by
    /// its reverse complement.
    pub fn of_signatures(options: &Options, signatures: Vec<Signature>) -> Self {
        Self {
            options: options.clone(),
            needles: Arc::new(Needles::new(Alphabet::default())),
            spellings: Vec::new(),
            small_texts: SmallTexts::Scanner,
            matcher: OnceLock::new(),
            first_equal: Vec::new(),
            kind: MatchKind::Signatures(Signatures::new(signatures)),
            strands: OnceLock::new(),
        }
    }

    pub fn longest_pattern(&self) -> usize {
        match &self.kind {
            MatchKind::Signatures(signatures) => signatures.longest(),
            _ => self.options.longest_searched(&self.needles),
        }
    }

    pub fn longest_match(&self) -> usize {
        if let MatchKind::Edited(targets) = &self.kind {
            targets.max_match_len()
        } else {
            self.longest_pattern()
        }
    }

    pub fn context_len(&self) -> usize {
        if let MatchKind::Edited(targets) = &self.kind { targets.context_len() } else { 0 }
    }

    pub fn needles(&self) -> &Arc<Needles> {
        &self.needles
    }

    pub fn level(&self) -> Level {
        InstructionSet::level(self.options.max_instruction_set)
    }

    /// Returns the matcher for one strand, or for all searched strands if `strand` is None.
    pub fn matcher(&self, strand: Option<Strand>) -> AnyMatcher {
        let plan_each = || [Strand::Forward, Strand::Reverse].map(|it| self.plan_strand(it));
        match strand {
            None => self.matcher.get_or_init(|| self.plan_all()).clone(),
            Some(strand) => self.strands.get_or_init(plan_each)[strand as usize].clone(),
        }
    }

    /// How many needles or signatures there are.
    fn count(&self) -> u32 {
        match &self.kind {
            MatchKind::Signatures(signatures) => signatures.count(),
            _ => self.needles.count(),
        }
    }

    fn plan_all(&self) -> AnyMatcher {
        if !self.options.both_strands {
            let matcher = self.options.plan(&self.needles, &self.spellings, &self.kind);
            return RecordEdges::wrap(matcher, self.options.anchors, self.longest_match());
        }
        // The two strands have their anchors at opposite ends, so each needs its own matcher.
        let matchers = [Strand::Forward, Strand::Reverse].map(|strand| {
            let ids = (strand as u32..self.count()).step_by(2).collect();
            Renumbered::wrap(self.matcher(Some(strand)), ids, false)
        });
        Merged::of(matchers.into(), self.longest_match())
    }

    fn plan_strand(&self, strand: Strand) -> AnyMatcher {
        let all = (strand as u32..self.count()).step_by(2);
        let is_searched =
            |&id: &u32| !self.options.repeats_forward_strand(&self.needles, &self.kind, id);
        let ids = Vec::from_iter(all.clone().filter(is_searched));
        let mut options = self.options.for_one_strand();
        if strand == Strand::Reverse {
            std::mem::swap(&mut options.exact_start, &mut options.exact_end);
            options.flanks.iter_mut().for_each(|flanks| flanks.reverse());
            options.anchors = options.anchors.reversed();
        }
        let matcher = if let MatchKind::Signatures(signatures) = &self.kind {
            let own = Signatures::new(ids.iter().map(|&id| signatures.get(id).clone()).collect());
            options.plan(&self.needles, &[], &MatchKind::Signatures(own))
        } else {
            options.plan_subset(&self.needles, &self.spellings, &ids)
        };
        let matcher = RecordEdges::wrap(matcher, options.anchors, self.longest_match());
        if ids.len() == all.len() {
            matcher
        } else {
            Renumbered::wrap(matcher, ids.iter().map(|id| id / 2).collect(), false)
        }
    }

    /// Whether a pattern could match at the start of `text`, with the match or the `after` bytes
    /// that follow it reaching past the end of `text`.
    #[cfg(feature = "files")]
    pub fn may_need_more(&self, text: &[u8], after: usize, bounds: &crate::engine::Bounds) -> bool {
        if text.len() >= self.longest_match() + after || self.options.kmers.is_some() {
            return text.len() < self.longest_match() + after;
        }
        match &self.kind {
            MatchKind::Fixed => {}
            MatchKind::Edited(targets) => return targets.may_need_more(text, after, bounds),
            MatchKind::Signatures(signatures) => {
                return signatures.may_need_more(text, after, bounds);
            }
        }
        let mut known = Cow::Borrowed(text);
        let mut known_spelling = Spelling::Unchanged;
        (0..self.needles.count()).any(|id| {
            let (needle, spelling) = (self.needles.get(id), self.spellings[id as usize]);
            if spelling != known_spelling {
                let mut copy = text.to_vec();
                spelling.rewrite(&mut copy);
                // The last character may be incomplete, in which case it cannot be folded yet.
                let is_cut = matches!(spelling, Spelling::Folded(utf)
                    if utf.last_char(text).is_none() || utf != Utf::Utf8);
                copy.truncate(text.len().saturating_sub(if is_cut {
                    Spelling::CONTEXT
                } else {
                    0
                }));
                known = copy.into();
                known_spelling = spelling;
            }
            let known = &*known;
            let mut differing =
                (0..known.len().min(needle.len())).filter(|&at| !needle.accepts(at..at + 1, known));
            needle.len() + after > text.len() && differing.nth(self.options.differences()).is_none()
        })
    }

    /// Aligns a pattern with all of `matched`. Returns None if that takes more than `edits` edits.
    pub fn align(
        &self,
        pattern: usize,
        strand: Strand,
        matched: &[u8],
        edits: usize,
    ) -> Option<Vec<AlignmentOp>> {
        let id = (pattern << u8::from(self.options.both_strands)) + strand as usize;
        if self.options.kmers.is_some() || matches!(self.kind, MatchKind::Signatures(_)) {
            return Some(vec![AlignmentOp::Same; matched.len()]);
        } else if id >= self.needles.count() as usize / self.options.flanks.len().max(1) {
            return None;
        } else if let MatchKind::Edited(targets) = &self.kind {
            return targets.align(id as u32, matched, edits);
        }
        let (needle, mut matched) = (self.needles.get(id as u32), matched.to_vec());
        self.spellings[id].rewrite(&mut matched);
        let step = |at: usize| {
            if needle.accepts(at..at + 1, &matched) {
                AlignmentOp::Same
            } else {
                AlignmentOp::Changed
            }
        };
        let steps =
            (needle.len() == matched.len()).then(|| Vec::from_iter((0..matched.len()).map(step)));
        // An exact match has one operation for each character wherever a search with edits would
        // count characters.
        let by_character =
            self.options.differences() == 0 && !self.options.is_bytewise() && !needle.is_masked();
        let characters = str::from_utf8(needle.bytes)
            .ok()
            .filter(|_| by_character)
            .map(|text| text.chars().count());
        let steps = steps.filter(|steps| {
            steps.iter().filter(|&&step| step == AlignmentOp::Changed).count() <= edits
        })?;
        Some(characters.map_or(steps, |count| vec![AlignmentOp::Same; count]))
    }
}

/// Returns the index of the first pattern that is equal to each. There must be a needle for each
/// strand.
fn first_equal(needles: &Needles) -> Vec<u32> {
    let mut firsts = HashMap::new();
    let first_of = |pattern: u32| *firsts.entry(needles.get(2 * pattern).bytes).or_insert(pattern);
    (0..needles.count() / 2).map(first_of).collect()
}

impl Options {
    /// Whether ASCII letters match in either case.
    #[inline]
    pub(crate) fn ignores_case(&self) -> bool {
        self.ignore_case == Some(true) || self.ignore_unicode_case
    }

    #[inline]
    pub(crate) fn mismatches(&self) -> usize {
        self.mismatches.unwrap_or(0)
    }

    #[inline]
    pub(crate) fn edits(&self) -> usize {
        self.edits.unwrap_or(0)
    }

    /// The greatest number of mismatches or edits that a match may have.
    #[inline]
    pub(crate) fn differences(&self) -> usize {
        self.mismatches().max(self.edits())
    }

    pub(crate) fn gaps(&self) -> usize {
        self.edits().min(self.max_gaps.unwrap_or(usize::MAX))
    }

    /// Whether whole patterns are to be found exactly, on one strand, by any engine.
    #[inline]
    fn is_plain(&self) -> bool {
        self.differences() == 0
            && self.kmers.is_none()
            && !self.both_strands
            && !self.anchors.any()
            && self.engine == Engine::Auto
    }

    fn small_texts(&self, needles: &Needles, spellings: &[Spelling]) -> SmallTexts {
        if !self.is_plain() || spellings.iter().any(|&spelling| spelling != Spelling::Unchanged) {
            SmallTexts::Scanner
        } else if needles.count() == 1 && !needles.get(0).is_degenerate() {
            SmallTexts::One
        } else if FewNeedles::suits(needles, InstructionSet::level(self.max_instruction_set)) {
            SmallTexts::Few
        } else if ManyNeedles::suits(needles) {
            SmallTexts::Many
        } else {
            SmallTexts::Scanner
        }
    }

    /// Whether a searcher for `pattern` alone can put off compiling it. That needs a pattern which
    /// is sure to compile, and which [`OneNeedle`](engine::OneNeedle) can find as it stands.
    #[inline]
    pub(super) fn can_defer(&self, pattern: &[u8]) -> bool {
        self.is_plain()
            && !self.iupac
            && (!self.ignore_unicode_case || pattern.is_ascii())
            && (1..=MAX_PATTERN_LEN).contains(&pattern.len())
    }

    fn is_bytewise(&self) -> bool {
        self.edits_bytes || self.iupac || self.both_strands
    }

    /// Whether matches vary in length, so that the overlapping candidates at a site must be ranked.
    /// Otherwise edits are treated as mismatches.
    pub(crate) fn ranks_spans(&self) -> bool {
        self.gaps() > 0 || (self.edits() > 0 && !self.is_bytewise())
    }

    fn longest_searched(&self, needles: &Needles) -> usize {
        needles.longest().min(self.kmers.unwrap_or(usize::MAX))
    }

    /// Whether needle `id` is the reverse complement of a palindrome, and so would only find each
    /// site of the forward strand again. An exact end, a PAM or an anchor tells the strands apart,
    /// and so does the position of a k-mer in its pattern.
    fn repeats_forward_strand(&self, needles: &Needles, kind: &MatchKind, id: u32) -> bool {
        let has_exact_end = self.exact_start > 0 || self.exact_end > 0 || !self.flanks.is_empty();
        let keeps_strands_apart = has_exact_end
            || self.anchors != self.anchors.reversed()
            || self.kmers.is_some()
            || self.are_primers;
        let equals_previous = || match kind {
            MatchKind::Signatures(signatures) => signatures.get(id) == signatures.get(id - 1),
            _ => needles.get(id).bytes == needles.get(id - 1).bytes,
        };
        self.both_strands && !keeps_strands_apart && id % 2 == 1 && equals_previous()
    }

    /// Returns the options for needles that are each searched for as they stand, although they were
    /// made for both strands.
    fn for_one_strand(&self) -> Self {
        Self { both_strands: false, edits_bytes: true, ..self.clone() }
    }

    /// Builds a matcher for the needles `ids`, which must have no masks. It numbers them from 0.
    fn plan_subset(&self, needles: &Needles, spellings: &[Spelling], ids: &[u32]) -> AnyMatcher {
        let mut subset = Needles::new(needles.alphabet);
        for &id in ids {
            subset.push(needles.get(id).bytes);
        }
        let subset = Arc::new(subset);
        let spellings = Vec::from_iter(ids.iter().map(|&id| spellings[id as usize]));
        self.plan(&subset, &spellings, &self.match_kind(&subset, &spellings, &[]))
    }

    fn tolerance(&self) -> Tolerance {
        let Self { exact_start, exact_end, both_strands, .. } = *self;
        Tolerance { differences: self.differences(), exact_start, exact_end, both_strands }
    }

    /// `by_character` lists the needles in which an edit changes a character instead of a byte.
    fn match_kind(
        &self,
        needles: &Arc<Needles>,
        spellings: &[Spelling],
        by_character: &[usize],
    ) -> MatchKind {
        if !self.ranks_spans() {
            return MatchKind::Fixed;
        }
        let mut needle_rules = Vec::from_iter(
            spellings.iter().map(|&spelling| UnitRules { spelling, by_character: false }),
        );
        for &id in by_character {
            needle_rules[id].by_character = true;
        }
        MatchKind::Edited(Arc::new(EditTargets::new(
            needles,
            needle_rules,
            (self.tolerance(), self.gaps()),
            &self.flanks,
            InstructionSet::level(self.max_instruction_set),
        )))
    }

    /// Chooses and builds the matcher.
    fn plan(&self, needles: &Arc<Needles>, spellings: &[Spelling], kind: &MatchKind) -> AnyMatcher {
        let Self { both_strands, engine, .. } = *self;
        let level = InstructionSet::level(self.max_instruction_set);
        match kind {
            MatchKind::Fixed => {}
            MatchKind::Edited(targets) => return edits::plan(targets, engine),
            MatchKind::Signatures(signatures) => {
                return signatures.plan(self.ignores_case(), self.anchors.any(), (engine, level));
            }
        }
        let tolerance = self.tolerance();
        let matcher = match self.kmers {
            Some(k) => {
                // One pattern can stand in for another only if both are searched for in the same
                // spelling of the text.
                let are_alike = spellings.iter().all(|&spelling| spelling == Spelling::Unchanged);
                let enough_patterns = self.indexing.enough_patterns.filter(|_| are_alike);
                let indexing = kmers::Indexing { enough_patterns, ..self.indexing.clone() };
                kmers::plan(needles, k, both_strands, &indexing, level)
            }
            None if tolerance.differences == 0 => {
                match AnyCase::new(needles, spellings, engine, level) {
                    Some(matcher) => return Box::new(matcher),
                    None => engine::plan(needles, engine, level),
                }
            }
            None => mismatch::plan(needles, tolerance, engine, level),
        };
        Respelled::wrap(matcher, spellings, self.longest_searched(needles), level)
    }

    /// Checks one pattern against the limits and these options. `characters` is its length in
    /// characters, if edits apply to characters. `total_len` is the length of all the patterns so
    /// far.
    fn validate(
        &self,
        index: usize,
        pattern: &[u8],
        mask: &[u8],
        characters: Option<usize>,
        total_len: u64,
    ) -> Result<(), Error> {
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
        if self.differences() > 0 {
            let is_wildcard =
                |at: usize| mask.get(at) == Some(&0) || (self.iupac && pattern[at] | 0x20 == b'n');
            let [start, end] =
                self.flanks.get(index % self.flanks.len().max(1)).copied().unwrap_or_default();
            let len = characters.unwrap_or(pattern.len());
            let middle =
                self.exact_start.saturating_add(start)..(len - end).saturating_sub(self.exact_end);
            let positions = middle.filter(|&at| !is_wildcard(at)).count();
            if positions <= self.edits() && self.edits() > 0 {
                return Err(Error::TooManyEdits { pattern: index, positions });
            } else if positions <= self.mismatches() {
                return Err(Error::TooManyMismatches { pattern: index, positions });
            }
        }
        Ok(())
    }
}
