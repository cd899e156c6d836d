//! What counts as a match, and the bytes that patterns are sought as.

use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, LazyLock};

use super::molecules::{self, molecule_of, without_inosine};
use super::pams::Pams;
use super::twins::Twin;
use crate::Builder;
use crate::input::Encoding;
use crate::input::sequence::Molecule;
use crate::pattern::{Error, Patterns};
use crate::pipeline::mode::Sequences;
use crate::pipeline::{Criteria, Forms, OtherTexts, Words};

/// What counts as a match.
#[derive(Clone, Debug, Default)]
pub struct Query {
    /// Case, mismatches, edits, strands and the like. Under [`iupac`](Builder::iupac) an `I`, for inosine, is an `N`. In
    /// sequences that and [`both_strands`](Builder::both_strands) make protein an error.
    pub matching: Builder,
    /// If set, no word character may touch a match.
    pub words: Option<Words>,
    /// If set, a match lies wholly inside these offsets of each source, or of each record.
    pub range: Option<Range<u64>>,
    /// The encodings in which UTF-8 patterns are sought. With none they are sought as they are.
    pub encodings: Vec<Encoding>,
    /// Takes every source for bytes. Otherwise one with a UTF-16 byte order mark is searched as that text, and a match that
    /// is not asked for as a line may cross the line breaks in a sequence of FASTA. Patterns with wildcards imply it.
    pub is_binary: bool,
    /// If set, sources are FASTA or FASTQ.
    pub sequences: Option<Sequences>,
    /// What must stand beside each pattern. PAMs imply [`iupac`](Builder::iupac).
    pub pams: Pams,
    /// If set, the matches are the products of these sizes, as in [`Builder::build_amplicons`]. The query must be of sequences,
    /// and the patterns [pairs](Patterns::into_pairs).
    pub amplicons: Option<RangeInclusive<usize>>,
}

impl Query {
    /// For [`amplicons`](Self::amplicons): about as far as an ordinary polymerase gets.
    pub const USUAL_PRODUCT_SIZES: RangeInclusive<usize> = 0..=4000;

    /// For FASTA and FASTQ, each file as its content says, in either case.
    pub fn of_sequences() -> Self {
        let mut query = Self { sequences: Some(Sequences::default()), ..Self::default() };
        query.matching.ignore_case(true);
        query
    }

    /// Whether these patterns are sought on both strands: by request, as primers, with PAMs, or as the k-mers of nucleotides.
    pub fn has_both_strands(&self, patterns: &Patterns) -> bool {
        let options = &self.matching.0;
        let is_reference = || options.kmers.is_some() && molecule_of(patterns) == Molecule::Nucleotides;
        let is_implied = |it: Sequences| !it.is_forward_only && (!self.pams.motifs.is_empty() || is_reference());
        options.both_strands || self.amplicons.is_some() || self.sequences.is_some_and(is_implied)
    }
}

/// A query's patterns as the engines get them.
pub struct Sought<'a> {
    query: &'a Query,
    given: &'a Arc<Patterns>,
    /// None if they are sought as they were given.
    respelled: Option<Patterns>,
    pub matching: Builder,
    pub forms: Forms,
}

impl<'a> Sought<'a> {
    pub fn new(given: &'a Arc<Patterns>, query: &'a Query) -> Result<Self, Error> {
        let mut sought =
            Self { query, given, respelled: None, matching: query.matching.clone(), forms: Forms::default() };
        let options = &mut sought.matching.0;
        options.ignore_case |= options.ignore_unicode_case;
        options.both_strands |= query.amplicons.is_some();
        options.edits_bytes |= query.sequences.is_some();
        let is_encoded = query.encodings.iter().any(|&encoding| encoding != Encoding::UTF_8);
        // Text is folded in a copy, which ASCII patterns can do without.
        options.ignore_unicode_case &= !given.is_ascii();
        let has_inosine = query.sequences.is_none() && options.iupac && (given.can_hold(b'I') || given.can_hold(b'i'));
        if is_encoded {
            let (encoded, forms) = Forms::encode(given, &query.encodings, options.ignore_case)?;
            (sought.respelled, sought.forms) = (Some(encoded), forms);
        } else if has_inosine || (options.ignore_case && given.has_masks() && !given.has_gaps()) {
            sought.respelled = Some(sought.respell());
        }
        Ok(sought)
    }

    /// Each pattern stands here once for each of its forms.
    pub fn patterns(&self) -> &Patterns {
        self.respelled.as_ref().unwrap_or(self.given)
    }

    fn respell(&self) -> Patterns {
        let options = &self.matching.0;
        let mut respelled = Patterns::default();
        for (bytes, mask) in self.given.iter() {
            let (bytes, mut mask) = (if options.iupac { without_inosine(bytes) } else { bytes.into() }, mask.to_vec());
            for (at, byte) in bytes.iter().enumerate() {
                if options.ignore_case && byte.is_ascii_alphabetic() && mask.get(at) == Some(&0xff) {
                    mask[at] = !0x20;
                }
            }
            respelled.push(&bytes, &mask, &[]);
        }
        respelled
    }

    /// Unless it `searches`, the patterns are looked up in a set, and the searcher has none. The later of two `twins` is
    /// not sought.
    pub fn criteria(&self, searches: bool, twins: &[Twin]) -> Result<Criteria, Error> {
        let criteria = match self.query.sequences {
            Some(_) if searches => {
                let query = Query { matching: self.matching.clone(), ..self.query.clone() };
                molecules::criteria(self.given, &query, twins)?
            }
            _ => self.criteria_for_bytes(searches)?,
        };
        Ok(Criteria { range: self.query.range.clone().unwrap_or(0..u64::MAX), words: self.query.words, ..criteria })
    }

    fn criteria_for_bytes(&self, searches: bool) -> Result<Criteria, Error> {
        let patterns = self.patterns().iter().take(if searches { usize::MAX } else { 0 });
        let built = match self.given.has_gaps() {
            true => self.matching.build_signatures(self.given.signatures()),
            false => self.forms.build_searcher(&self.matching, patterns),
        };
        let searcher = built.map_err(|error| match error.pattern() {
            Some(index) => Error::from(error).of_pattern(self.given.name(self.forms.given(index))),
            None => error.into(),
        })?;
        let mut criteria =
            Criteria { forms: self.forms.clone(), verifies: self.forms.are_loose(), ..Criteria::new(searcher) };
        if !self.forms.is_plain() {
            let (given, matching) = (self.given.clone(), self.matching.clone());
            criteria.longest = given.iter().map(|(bytes, _)| bytes.len()).fold(criteria.longest, usize::max);
            let build = move || Ok(matching.build_masked(given.iter()).expect("other forms of them were valid"));
            criteria.other = Some((OtherTexts::Decoded, Arc::new(LazyLock::new(Box::new(build)))));
        }
        Ok(criteria)
    }
}
