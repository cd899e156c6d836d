//! Compiles patterns for a search of sequences. Their letters mean one thing in nucleotides and
//! another in protein.

use std::borrow::Cow;
use std::sync::Arc;

use super::motifs;
use super::pams::Pams;
use super::query::Query;
use super::twins::Twin;
use crate::engine::gaps::Products;
use crate::input::Fault;
use crate::input::sequence::Molecule;
use crate::needle::Utf;
use crate::pattern::motif::alignment_signs;
use crate::pattern::{Error, Patterns, residues};
use crate::pipeline::{Criteria, FallbackSearcher, FallbackUse, UnfitFiles};
use crate::searcher::PatternSet;
use crate::{Builder, Searcher};

/// The criteria for a search of all patterns, except the later of each two `twins`. `builder` has
/// the resolved options.
pub fn criteria(
    given: &Arc<Patterns>,
    query: &Query,
    builder: &Builder,
    twins: &[Twin],
) -> Result<Criteria, Error> {
    let (given, products) = &match query.product_sizes() {
        Some(sizes) => {
            builder.check_products(&sizes)?;
            let (oligos, assays) = given.oligos();
            (Arc::new(oligos), Some(Products { sizes, assays: assays.into() }))
        }
        None => (given.clone(), None),
    };
    let is_wanted =
        |index: &u32| twins.binary_search_by_key(&(*index as usize), |twin| twin.pattern).is_err();
    let is_motif = |&index: &u32| given.motif(index as usize).is_some();
    let (motifs, wanted) = (0..given.len() as u32).filter(is_wanted).partition(is_motif);
    let compiler = SequenceCompiler {
        given: given.clone(),
        wanted,
        motifs,
        builder: builder.clone(),
        pams: Pams::of(query),
        products: products.clone(),
        is_literal: query.no_iupac,
        insists_on_codes: builder.0.iupac || query.has_pams(),
    };
    let rules_out_protein =
        compiler.insists_on_codes || query.matching.0.both_strands || query.amplicons;
    let (searcher, fallback) = match rules_out_protein {
        true => {
            let refusal = FallbackSearcher::new(FallbackUse::Molecule(Molecule::Protein), || {
                Err(Fault::Protein)
            });
            (compiler.build(Molecule::Nucleotides)?, refusal)
        }
        false => compiler.build_for_either()?,
    };
    let refusals = refusals(given, builder);
    Ok(Criteria { fallback: Some(fallback), refusals, ..Criteria::new(searcher) })
}

/// Returns the kinds of file in which some pattern could not match, or could mean two things.
fn refusals(given: &Patterns, builder: &Builder) -> Vec<(UnfitFiles, Fault)> {
    let has_two_indexes = |&index: &usize| {
        builder.0.kmers.is_none()
            && is_dual_index(given.bytes(index))
            && given.motif(index).is_none()
    };
    let of_indexes = (0..given.len()).find(has_two_indexes).map(|index| {
        let advice =
            "has a - or + between bases, which no read has; search for each part, or join them";
        (UnfitFiles::Fastq, Fault::UnfitPattern(format!("{} {advice}", given.describe(index))))
    });
    let of_sign = |sign: u8| {
        let has_sign = |index: usize| alignment_signs(given.bytes(index)).any(|own| own == sign);
        let (index, _) = given.motifs().find(|&(index, _)| has_sign(index))?;
        Some((
            UnfitFiles::Alignments(sign),
            Fault::MotifOrGaps { pattern: given.describe(index), sign },
        ))
    };
    [of_indexes, of_sign(b'.'), of_sign(b'-')].into_iter().flatten().collect()
}

/// Replaces each inosine, which pairs with any base, by N.
fn without_inosine(pattern: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr2(b'I', b'i', pattern).is_some() {
        pattern.iter().copied().map(residues::inosine_as_n).collect()
    } else {
        pattern.into()
    }
}

/// Whether a pattern looks like two barcodes, as in `ACGT-TGCA`.
fn is_dual_index(pattern: &[u8]) -> bool {
    let is_code = |letter: Option<&u8>| letter.is_some_and(|&letter| residues::is_code(letter));
    memchr::memchr2_iter(b'-', b'+', pattern)
        .any(|at| is_code(pattern[..at].last()) && is_code(pattern.get(at + 1)))
}

/// Whether a pattern has only this letter. A pattern of only wildcards would match everywhere, so
/// it is taken to ask for those very letters, as they stand in the gaps of an assembly.
fn is_all(letter: u8, pattern: &[u8]) -> bool {
    pattern.iter().all(|own| own.eq_ignore_ascii_case(&letter))
}

/// The bytes that a pattern is searched for as, and their mask if they have wildcards.
type MaskedPattern<'p> = (Cow<'p, [u8]>, Vec<u8>);

fn as_given(pattern: &[u8], _: usize) -> MaskedPattern<'_> {
    (pattern.into(), Vec::new())
}

/// It owns all that it needs, because the searcher for the less likely molecule is built only if a
/// file needs it.
struct SequenceCompiler {
    given: Arc<Patterns>,
    /// The indexes of the ordinary patterns to search for, and of the motifs.
    wanted: Vec<u32>,
    motifs: Vec<u32>,
    builder: Builder,
    pams: Pams,
    products: Option<Products>,
    is_literal: bool,
    /// Whether every pattern is read as nucleotide codes, even one that has another letter and so
    /// is an error.
    insists_on_codes: bool,
}

impl SequenceCompiler {
    /// Builds the searcher for the patterns' own molecule, which most files are likely to hold too.
    /// If the patterns are invalid for one molecule, that is an error only for files of that
    /// molecule.
    fn build_for_either(self) -> Result<(Searcher, FallbackSearcher), Error> {
        let (likely, unlikely) = match self.given.molecule() {
            Molecule::Protein => (Molecule::Protein, Molecule::Nucleotides),
            Molecule::Nucleotides => (Molecule::Nucleotides, Molecule::Protein),
        };
        let unfit = |error: Error| Fault::UnfitPattern(error.to_string());
        match self.build(likely) {
            Ok(searcher) => {
                let build = move || self.build(unlikely).map_err(unfit);
                Ok((searcher, FallbackSearcher::new(FallbackUse::Molecule(unlikely), build)))
            }
            Err(error) => match self.build(unlikely) {
                Ok(searcher) => Ok((
                    searcher,
                    FallbackSearcher::new(FallbackUse::Molecule(likely), move || Err(unfit(error))),
                )),
                Err(_) => Err(error),
            },
        }
    }

    fn build(&self, molecule: Molecule) -> Result<Searcher, Error> {
        let mut sets = match molecule {
            _ if self.wanted.is_empty() && !self.motifs.is_empty() => Vec::new(),
            Molecule::Protein => vec![self.in_protein()?],
            Molecule::Nucleotides => self.in_nucleotides()?,
        };
        let Self { given, builder, insists_on_codes, .. } = self;
        sets.extend(motifs::sets(given, &self.motifs, builder, molecule, *insists_on_codes)?);
        Ok(Searcher::of_sets(sets, self.products.clone()))
    }

    fn in_protein(&self) -> Result<PatternSet, Error> {
        let may_have_wildcards = !self.is_literal && self.builder.0.kmers.is_none();
        let mask_of = |letter: &u8| if letter.eq_ignore_ascii_case(&b'X') { 0 } else { 0xff };
        self.compile_set(self.builder.clone().both_strands(false), &self.wanted, |pattern, _| {
            let has_wildcards =
                may_have_wildcards && memchr::memchr2(b'X', b'x', pattern).is_some();
            let is_masked = has_wildcards && !is_all(b'X', pattern);
            (
                pattern.into(),
                if is_masked { pattern.iter().map(mask_of).collect() } else { Vec::new() },
            )
        })
    }

    /// Returns a set for the literal patterns, and sets for the patterns with codes: one for each
    /// PAM, or one for all.
    fn in_nucleotides(&self) -> Result<Vec<PatternSet>, Error> {
        let options = &self.builder.0;
        if options.kmers.is_some() {
            return Ok(vec![self.compile_set(
                self.builder.clone().iupac(!self.is_literal),
                &self.wanted,
                as_given,
            )?]);
        }
        let motifs = self.pams.disjoint(options.ignores_case())?;
        self.check_guides()?;
        let has_codes = |&index: &u32| {
            let pattern = self.given.bytes(index as usize);
            let is_all_codes = || {
                pattern.iter().all(|&letter| residues::is_code(letter)) && !is_all(b'N', pattern)
            };
            self.insists_on_codes || (!self.is_literal && is_all_codes())
        };
        let (coded, literal): (Vec<_>, Vec<_>) = self.wanted.iter().copied().partition(has_codes);
        let mut sets = Vec::new();
        if !literal.is_empty() || coded.is_empty() {
            sets.push(self.compile_set(&self.builder, &literal, as_given)?);
        }
        // With edits, the spans of all PAMs must be ranked together. Otherwise each PAM is fastest
        // in a search of its own.
        let motifs_per_set = if options.ranks_spans() { motifs.len() } else { 1 };
        for motifs in motifs.chunks(motifs_per_set).filter(|_| !coded.is_empty()) {
            sets.push(self.with_pams(&coded, motifs)?);
        }
        Ok(sets)
    }

    /// Compiles each guide joined to each of `motifs`, which may have no mismatch or edit. With no
    /// PAM, the one motif is empty.
    fn with_pams(&self, guides: &[u32], motifs: &[Vec<u8>]) -> Result<PatternSet, Error> {
        let (mut builder, is_leading) = (self.builder.clone(), self.pams.is_leading);
        let options = &mut builder.iupac(true).0;
        if let [motif] = motifs {
            let exact = if is_leading { &mut options.exact_start } else { &mut options.exact_end };
            *exact = exact.saturating_add(motif.len());
        } else {
            let flanks_of =
                |motif: &Vec<u8>| if is_leading { [motif.len(), 0] } else { [0, motif.len()] };
            options.flanks = motifs.iter().map(flanks_of).collect();
        }
        self.compile_set(&builder, guides, |guide, variant| {
            let bytes = match (without_inosine(guide), &motifs[variant]) {
                (guide, motif) if motif.is_empty() => guide,
                (guide, motif) if is_leading => [motif, &*guide].concat().into(),
                (guide, motif) => [&*guide, motif].concat().into(),
            };
            (bytes, Vec::new())
        })
    }

    fn check_guides(&self) -> Result<(), Error> {
        for motif in self.pams.motifs.iter().map(|motif| residues::clean(motif.as_bytes())) {
            if let Some(index) = (0..self.given.len())
                .find(|&index| self.pams.is_in(self.given.bytes(index), &motif))
            {
                let cause = "it seems to hold a PAM already, which would be searched for twice; \
                             give the guide alone";
                return Err(Error::malformed(cause).of_pattern(self.given.name(index)));
            }
        }
        Ok(())
    }

    /// Compiles the patterns with these `indexes`. A pattern has a variant for each of the
    /// builder's flanks, or else just one. `spell` is given a pattern and the number of a variant.
    fn compile_set(
        &self,
        builder: &Builder,
        indexes: &[u32],
        spell: impl Fn(&[u8], usize) -> MaskedPattern<'_>,
    ) -> Result<PatternSet, Error> {
        let variants = builder.0.flanks.len().max(1);
        let given_index = |nth: usize| indexes[nth / variants] as usize;
        let spelled = (0..indexes.len() * variants)
            .map(|nth| spell(self.given.bytes(given_index(nth)), nth % variants));
        let subset = (indexes.len() < self.given.len()).then(|| indexes.into());
        builder.build_set(spelled.map(|(bytes, mask)| (bytes, mask, Utf::Utf8)), subset).map_err(
            |error| {
                let name = error.pattern().map(|nth| self.given.name(given_index(nth)).to_vec());
                Error { pattern: name, ..error.into() }
            },
        )
    }
}
