//! Compiles a query's patterns into a searcher, with the criteria that go with it.

use std::sync::Arc;

use super::nucleotides;
use super::query::Query;
use super::sequences;
use super::twins::Twin;
use crate::input::sequence::Molecule;
use crate::input::{Encoding, Fault};
use crate::pattern::condition::Terms;
use crate::pattern::{Error, Patterns};
use crate::pipeline::{Criteria, FallbackSearcher, FallbackUse, Forms, Words};
use crate::{Builder, Searcher};

/// With more patterns than this, a second searcher for the main ones would take too long to build.
const MAX_COMPILED_TWICE: usize = 10_000;

pub struct PatternCompiler<'a> {
    query: &'a Query,
    given: &'a Arc<Patterns>,
    /// The query's builder, with all that the other options imply for it.
    builder: Builder,
    /// The patterns in the query's encodings. None if they are searched for as they were given.
    encoded: Option<Patterns>,
    forms: Forms,
}

impl<'a> PatternCompiler<'a> {
    /// `query.sequences` must be set if any option implies it.
    pub fn new(given: &'a Arc<Patterns>, query: &'a Query) -> Result<Self, Error> {
        let mut builder = query.matching.clone();
        let options = &mut builder.0;
        let is_text = !query.hex && !query.searches_residues() && !query.ascii_only;
        options.ignore_case = Some(query.ignores_case());
        // Folding case beyond ASCII takes a copy of the text, which ASCII patterns can do without.
        options.ignore_unicode_case &= is_text && !given.is_ascii();
        options.edits_bytes |= !is_text;
        options.both_strands = query.has_both_strands(given);
        options.are_primers = query.amplicons;
        let is_encoded = query.encoding.iter().any(|&encoding| encoding != Encoding::UTF_8);
        // The masks of encoded patterns allow for case already, and only where a byte really is a
        // letter.
        options.folds_masked_letters = !is_encoded;
        let encoded = is_encoded
            .then(|| Forms::encode(given, &query.encoding, options.ignores_case()))
            .transpose()?;
        let (encoded, forms) = encoded.unzip();
        Ok(Self { query, given, builder, encoded, forms: forms.unwrap_or_default() })
    }

    /// Says that `count` of the patterns that match at one place are enough, which lets an index of
    /// k-mers be smaller.
    pub fn with_enough_patterns(mut self, count: Option<usize>) -> Self {
        self.builder.0.indexing.enough_patterns = count;
        self
    }

    /// The patterns as the searcher gets them. A pattern is there once for each of its encodings.
    pub fn encoded_patterns(&self) -> &Patterns {
        self.encoded.as_ref().unwrap_or(self.given)
    }

    pub fn ignores_case(&self) -> bool {
        self.builder.0.ignores_case()
    }

    /// Whether each pattern matches only its own bytes, apart from the case of ASCII letters.
    pub fn is_literal(&self) -> bool {
        let options = &self.builder.0;
        let is_rewritten =
            self.encoded.is_some() || options.ignore_unicode_case || self.query.sequences;
        !is_rewritten && options.differences() == 0 && !self.given.has_masks()
    }

    /// The criteria for a search of all patterns, except the later of each two `twins`.
    pub fn criteria(&self, twins: &[Twin]) -> Result<Criteria, Error> {
        let criteria = match self.query.searches_residues() {
            true => sequences::criteria(self.given, self.query, &self.builder, twins)?,
            false => self.criteria_for_bytes()?,
        };
        // A search that allows overlaps is faster, so it is used wherever there plainly are none.
        let options = &self.builder.0;
        let has_codes = self.query.searches_residues() && !self.query.no_iupac;
        let is_exact = options.differences() == 0
            && options.kmers.is_none()
            && !has_codes
            && !options.both_strands;
        let no_overlap =
            self.query.no_overlap && (!is_exact || self.encoded_patterns().may_overlap());
        Ok(Criteria { no_overlap, terms: self.given.terms.clone(), ..self.restricted(criteria) })
    }

    /// Returns a searcher for the patterns of one term that the condition needs, if their matches
    /// are exact and are the same in every text. The term with the longest patterns is likely to be
    /// the rarest.
    pub fn needed_searcher(&self) -> Result<Option<Searcher>, Error> {
        let (given, options) = (self.given, &self.builder.0);
        let is_exact = options.differences() == 0 && options.kmers.is_none() && !given.has_gaps();
        let is_worthwhile = self.query.has_condition() && given.len() <= MAX_COMPILED_TWICE;
        if !is_worthwhile || !is_exact || self.encoded.is_some() {
            return Ok(None);
        }
        let term_of = |&pattern: &usize| given.terms.of(pattern);
        let patterns = Vec::from_iter(0..given.len());
        let terms = patterns.chunk_by(|a, b| term_of(a) == term_of(b));
        let needed = terms.filter(|term| term_of(&term[0]) != Terms::EXCLUDED);
        let shortest = |term: &&[usize]| term.iter().map(|&it| given.bytes(it).len()).min();
        let rarest = needed.rev().max_by_key(shortest).unwrap_or_default();
        let first = rarest.first().copied().unwrap_or(0);
        Ok(Some(self.builder.build_masked(given.iter().skip(first).take(rarest.len()))?))
    }

    /// Criteria whose searcher has no pattern, for a search that looks its patterns up in a set.
    pub fn empty_criteria(&self) -> Result<Criteria, Error> {
        Ok(self.restricted(Criteria::new(self.builder.build_many([""; 0])?)))
    }

    fn restricted(&self, criteria: Criteria) -> Criteria {
        let words = if self.query.ascii_only { Words::Ascii } else { Words::Unicode };
        let words = self.query.word_regexp.then_some(words);
        Criteria { range: self.query.range(), words, is_circular: self.query.circular, ..criteria }
    }

    fn criteria_for_bytes(&self) -> Result<Criteria, Error> {
        let built = match self.given.has_gaps() {
            true => self.builder.build_signatures(self.given.signatures()),
            false => self.forms.build_searcher(&self.builder, self.encoded_patterns().iter()),
        };
        let searcher = built.map_err(|error| match error.pattern() {
            Some(index) => Error::from(error).of_pattern(self.given.name(self.forms.given(index))),
            None => error.into(),
        })?;
        let criteria = Criteria {
            forms: self.forms.clone(),
            verifies: self.forms.are_loose(),
            ..Criteria::new(searcher)
        };
        if self.encoded.is_none() {
            return Ok(criteria);
        }
        let longest = criteria.longest.max(self.given.longest());
        Ok(self.with_given_for_converted(Criteria { longest, ..criteria }))
    }

    /// Lets a text that is converted to UTF-8 be searched for the patterns as they were given.
    pub fn with_given_for_converted(&self, criteria: Criteria) -> Criteria {
        let (given, builder) = (self.given.clone(), self.builder.clone());
        let build = move || builder.build_masked(given.iter()).map_err(unfit);
        let fallback = FallbackSearcher::new(FallbackUse::ConvertedTexts, build);
        Criteria { fallback: Some(fallback), ..criteria }
    }

    /// Adds what it takes to search the residues of a text that shows itself to be FASTA or FASTQ.
    pub fn with_residues(&self, mut criteria: Criteria) -> Criteria {
        criteria.spaced = self.given.spaced().into();
        if self.encoded.is_none() {
            let (given, builder) = (self.given.clone(), self.builder.clone());
            let build = move || nucleotides::searcher(&given, builder).map_err(unfit);
            let used_for = FallbackUse::Molecule(Molecule::Nucleotides);
            criteria.fallback = Some(FallbackSearcher::new(used_for, build));
            // Patterns that cannot overlap as they are written may do so in nucleotides.
            criteria.no_overlap = criteria.no_overlap
                || (self.query.no_overlap && nucleotides::may_overlap(self.given.bytes(0)));
        }
        criteria
    }
}

fn unfit(error: crate::Error) -> Fault {
    Fault::UnfitPattern(error.to_string())
}
