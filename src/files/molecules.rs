//! What patterns mean in nucleotides and in protein, and the searcher for each.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use super::query::Query;
use super::twins::Twin;
use crate::input::Fault;
use crate::input::sequence::{Census, Molecule};
use crate::needle::Utf;
use crate::pattern::{Error, Patterns, residues};
use crate::pipeline::{Criteria, OtherTexts};
use crate::searcher::Set;
use crate::{Builder, Searcher};

/// The patterns' own molecule, as a file of them would be judged.
pub fn molecule_of(patterns: &Patterns) -> Molecule {
    Census::of_residues(patterns.iter().flat_map(|(bytes, _)| bytes)).molecule()
}

/// The criteria for a query of sequences. The later of two `twins` is not sought.
pub fn criteria(given: &Arc<Patterns>, query: &Query, twins: &[Twin]) -> Result<Criteria, Error> {
    let given = &match &query.amplicons {
        Some(sizes) => query.matching.check_products(sizes).map(|()| Arc::new(given.primers()))?,
        None => given.clone(),
    };
    let is_sought = |index: &u32| twins.binary_search_by_key(&(*index as usize), |twin| twin.pattern).is_err();
    let recipe = Recipe {
        given: given.clone(),
        query: query.clone(),
        sought: (0..given.len() as u32).filter(is_sought).collect(),
    };
    let is_only_for_nucleotides = recipe.insists_on_codes() || query.matching.0.both_strands;
    // Each file is likely to be of the patterns' molecule, so the other searcher is seldom needed.
    let (likely, unlikely) = match molecule_of(given) {
        Molecule::Protein if !is_only_for_nucleotides => (Molecule::Protein, Molecule::Nucleotides),
        _ => (Molecule::Nucleotides, Molecule::Protein),
    };
    let unfit = |error: Error| Fault::UnfitPattern(error.to_string());
    let (searcher, molecule, other): (_, _, Box<dyn FnOnce() -> _ + Send>) = match recipe.build(likely) {
        built if is_only_for_nucleotides => (built?, unlikely, Box::new(|| Err(Fault::Protein))),
        Ok(searcher) => (searcher, unlikely, Box::new(move || recipe.build(unlikely).map_err(unfit))),
        Err(error) => match recipe.build(unlikely) {
            Ok(searcher) => (searcher, likely, Box::new(move || Err(unfit(error)))),
            Err(_) => return Err(error),
        },
    };
    let has_two_indexes = |&index: &usize| query.matching.0.kmers.is_none() && is_dual_index(given.bytes(index));
    let dual_index = |index| {
        let advice = "has a - or + between bases, which no read has; search for each part, or join them";
        Fault::UnfitPattern(format!("{} {advice}", given.describe(index)))
    };
    Ok(Criteria {
        other: Some((OtherTexts::Of(molecule), Arc::new(LazyLock::new(other)))),
        fault_in_fastq: (0..given.len()).find(has_two_indexes).map(dual_index),
        ..Criteria::new(searcher)
    })
}

/// With N for each inosine, which pairs with any base.
pub fn without_inosine(pattern: &[u8]) -> Cow<'_, [u8]> {
    let any = |&letter: &u8| if letter.eq_ignore_ascii_case(&b'I') { letter + (b'N' - b'I') } else { letter };
    if memchr::memchr2(b'I', b'i', pattern).is_some() { pattern.iter().map(any).collect() } else { pattern.into() }
}

fn is_dual_index(pattern: &[u8]) -> bool {
    let is_code = |letter: Option<&u8>| letter.is_some_and(|&letter| residues::is_code(letter));
    memchr::memchr2_iter(b'-', b'+', pattern).any(|at| is_code(pattern[..at].last()) && is_code(pattern.get(at + 1)))
}

/// Whether a pattern would match everywhere, and so is taken to ask for those letters, as in an assembly's gaps.
fn is_all(letter: u8, pattern: &[u8]) -> bool {
    pattern.iter().all(|own| own.eq_ignore_ascii_case(&letter))
}

struct Recipe {
    given: Arc<Patterns>,
    query: Query,
    sought: Vec<u32>,
}

impl Recipe {
    fn insists_on_codes(&self) -> bool {
        self.query.matching.0.iupac || !self.query.pams.motifs.is_empty()
    }

    fn is_literal(&self) -> bool {
        self.query.sequences.is_some_and(|sequences| sequences.is_literal)
    }

    fn build(&self, molecule: Molecule) -> Result<Searcher, Error> {
        let sets = if molecule == Molecule::Protein { vec![self.in_protein()?] } else { self.in_nucleotides()? };
        Ok(Searcher::of_sets(sets, self.query.amplicons.clone()))
    }

    fn in_protein(&self) -> Result<Set, Error> {
        let options = &self.query.matching.0;
        let may_have_wildcards = !self.is_literal() && options.kmers.is_none();
        let bits = |letter: &u8| match letter {
            b'X' | b'x' => 0,
            _ if options.ignore_case && letter.is_ascii_alphabetic() => !0x20,
            _ => 0xff,
        };
        self.set(&self.query.matching, &self.sought, |pattern| {
            let has_wildcards = may_have_wildcards && memchr::memchr2(b'X', b'x', pattern).is_some();
            let is_masked = has_wildcards && !is_all(b'X', pattern);
            (pattern.into(), if is_masked { pattern.iter().map(bits).collect() } else { Vec::new() })
        })
    }

    fn in_nucleotides(&self) -> Result<Vec<Set>, Error> {
        let Query { matching, pams, .. } = &self.query;
        let mut matching = matching.clone();
        matching.both_strands(self.query.has_both_strands(&self.given));
        if matching.0.kmers.is_some() {
            matching.iupac(!self.is_literal());
            return Ok(vec![self.set(&matching, &self.sought, |pattern| (pattern.into(), Vec::new()))?]);
        }
        let motifs = pams.disjoint(matching.0.ignore_case)?;
        self.check_guides()?;
        let has_codes = |&index: &u32| {
            let pattern = self.given.bytes(index as usize);
            let could_have = || pattern.iter().all(|&letter| residues::is_code(letter)) && !is_all(b'N', pattern);
            self.insists_on_codes() || (!self.is_literal() && could_have())
        };
        let (coded, literal): (Vec<_>, Vec<_>) = self.sought.iter().copied().partition(has_codes);
        let mut sets = Vec::new();
        if !literal.is_empty() || coded.is_empty() {
            sets.push(self.set(&matching, &literal, |pattern| (pattern.into(), Vec::new()))?);
        }
        // The spans of all the motifs must be ranked together. Otherwise each is fastest in a search of its own.
        let at_once = if matching.0.ranks_spans() { motifs.len() } else { 1 };
        for motifs in motifs.chunks(at_once).filter(|_| !coded.is_empty()) {
            let mut matching = matching.clone();
            let options = &mut matching.iupac(true).0;
            if let [motif] = motifs {
                let exact = if pams.lead { &mut options.exact_start } else { &mut options.exact_end };
                *exact = exact.saturating_add(motif.len());
            } else {
                options.flanks =
                    motifs.iter().map(|it| if pams.lead { [it.len(), 0] } else { [0, it.len()] }).collect();
            }
            sets.push(self.set_of_forms(&matching, &coded, |guide, form| {
                match (without_inosine(guide), &motifs[form]) {
                    (guide, motif) if motif.is_empty() => (guide, Vec::new()),
                    (guide, motif) if pams.lead => ([motif, &*guide].concat().into(), Vec::new()),
                    (guide, motif) => ([&*guide, motif].concat().into(), Vec::new()),
                }
            })?);
        }
        Ok(sets)
    }

    fn check_guides(&self) -> Result<(), Error> {
        let pams = &self.query.pams;
        for motif in pams.motifs.iter().map(|motif| residues::clean(motif)) {
            if let Some(index) = (0..self.given.len()).find(|&index| pams.is_in(self.given.bytes(index), &motif)) {
                let cause = "it seems to hold a PAM already, which would be sought twice; give the guide alone";
                return Err(Error::form(cause).of_pattern(self.given.name(index)));
            }
        }
        Ok(())
    }

    /// `form` gives the bytes and the mask that a pattern is sought as.
    fn set(
        &self,
        matching: &Builder,
        indexes: &[u32],
        form: impl Fn(&[u8]) -> (Cow<'_, [u8]>, Vec<u8>),
    ) -> Result<Set, Error> {
        self.set_of_forms(matching, indexes, |pattern, _| form(pattern))
    }

    /// Each pattern has a form for each of the options' flanks, or else one. `form` is told which is wanted.
    fn set_of_forms(
        &self,
        matching: &Builder,
        indexes: &[u32],
        form: impl Fn(&[u8], usize) -> (Cow<'_, [u8]>, Vec<u8>),
    ) -> Result<Set, Error> {
        let count = matching.0.flanks.len().max(1);
        let forms =
            (0..indexes.len() * count).map(|nth| form(self.given.bytes(indexes[nth / count] as usize), nth % count));
        let numbers = (indexes.len() < self.given.len()).then(|| indexes.into());
        matching.build_set(forms.map(|(bytes, mask)| (bytes, mask, Utf::Utf8)), numbers).map_err(|error| {
            let name = error.pattern().map(|place| self.given.name(indexes[place / count] as usize).to_vec());
            Error { pattern: name, ..error.into() }
        })
    }
}
