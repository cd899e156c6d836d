//! Compiles motifs for one molecule.
//!
//! A motif that an ordinary pattern can express, such as `^GA[CT]N{3}`, is compiled as that
//! pattern, so it has the same engines and can have mismatches. Any other becomes a signature.

use std::collections::BTreeMap;

use crate::Builder;
use crate::engine::RecordAnchors;
use crate::input::sequence::Molecule;
use crate::needle::nucleotide::{bases_of, code_of, reverse_complement};
use crate::needle::signature::Signature;
use crate::needle::{Alphabet, ByteSet, CASE_BIT, Utf};
use crate::pattern::motif::{Motif, MotifElement};
use crate::pattern::{Error, Patterns, residues};
use crate::searcher::PatternSet;

/// What the letters of one motif stand for.
#[derive(Clone, Copy)]
struct LetterRules {
    /// Whether letters are nucleotide codes. Otherwise each stands for itself.
    has_codes: bool,
    /// Whether X is any residue.
    has_wildcard: bool,
    ignores_case: bool,
}

/// What the motifs of one set must have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SetKey {
    anchors: RecordAnchors,
    has_codes: bool,
}

/// The motifs of one kind, each with its index among all patterns.
type Groups<T> = BTreeMap<SetKey, (Vec<u32>, Vec<T>)>;

/// Compiles the motifs with these `indexes`. If the query `insists_on_codes`, a letter that is no
/// nucleotide code is an error, and N is never literal.
pub fn sets(
    given: &Patterns,
    indexes: &[u32],
    builder: &Builder,
    molecule: Molecule,
    insists_on_codes: bool,
) -> Result<Vec<PatternSet>, Error> {
    let mut builder = builder.clone();
    builder.0.both_strands &= molecule == Molecule::Nucleotides;
    let options = &builder.0;
    let (mut plain, mut gapped) = (Groups::new(), Groups::new());
    for &index in indexes {
        let of_motif = |error: Error| error.of_pattern(given.name(index as usize));
        let whole = given.motif(index as usize).expect("the indexes are those of motifs");
        let rules = LetterRules::of(whole, &builder, molecule, insists_on_codes);
        let rules = rules.map_err(of_motif)?;
        for motif in whole.alternatives() {
            let skips_stop =
                molecule == Molecule::Protein && motif.anchors.end && !whole.ends_in_stop_codon();
            let anchors = RecordAnchors { skips_stop, ..motif.anchors };
            let key = SetKey { anchors, has_codes: rules.has_codes };
            let is_approximate = options.differences() > 0;
            let as_plain = rules.as_plain(&motif, molecule);
            if let Some(pattern) = as_plain.filter(|_| !(is_approximate && whole.may_end_early)) {
                let (indexes, patterns) = plain.entry(key).or_default();
                indexes.push(index);
                patterns.push(pattern);
            } else if is_approximate {
                return Err(of_motif(Error::malformed(
                    "a motif with mismatches or edits may have anchors and classes of bases, but \
                     no repeat of varying length and no other class; in nucleotides, write N for \
                     any base",
                )));
            } else {
                let (indexes, signatures) = gapped.entry(key).or_default();
                indexes.push(index);
                signatures.push(rules.signature(&motif));
                signatures.extend(options.both_strands.then(|| rules.signature(&reversed(&motif))));
            }
        }
    }
    let builder_for = |key: SetKey| {
        let mut builder = builder.clone();
        builder.iupac(key.has_codes).0.anchors = key.anchors;
        builder
    };
    let mut sets = Vec::new();
    for (key, (indexes, patterns)) in plain {
        let patterns = patterns.into_iter().map(|(bytes, mask)| (bytes, mask, Utf::Utf8));
        let set = builder_for(key).build_set(patterns, Some(indexes[..].into()));
        sets.push(set.map_err(|error| {
            let name = error.pattern().map(|nth| given.name(indexes[nth] as usize).to_vec());
            Error { pattern: name, ..error.into() }
        })?);
    }
    for (key, (indexes, signatures)) in gapped {
        sets.push(builder_for(key).build_signature_set(signatures, Some(indexes.into())));
    }
    Ok(sets)
}

/// Returns the motif as it reads on the other strand, but for its anchors.
fn reversed(motif: &Motif) -> Motif {
    let complement = |element: &MotifElement| MotifElement {
        letters: reverse_complement(&element.letters),
        ..element.clone()
    };
    Motif { elements: motif.elements.iter().rev().map(complement).collect(), ..motif.clone() }
}

/// Returns a letter in capitals, with T for U.
fn as_dna(letter: u8) -> u8 {
    if letter | CASE_BIT == b'u' { b'T' } else { letter.to_ascii_uppercase() }
}

impl LetterRules {
    /// The rules are those of an ordinary pattern. A motif of nothing but N, or nothing but X, asks
    /// for those very letters. So does one that is sought in nucleotides with a letter that is no
    /// code.
    fn of(
        motif: &Motif,
        builder: &Builder,
        molecule: Molecule,
        insists_on_codes: bool,
    ) -> Result<Self, Error> {
        let is_all = |letter: u8| {
            motif.elements.iter().all(|element| {
                !element.is_negated && element.letters.eq_ignore_ascii_case(&[letter])
            })
        };
        let mut letters = motif.elements.iter().flat_map(|element| element.letters.iter().copied());
        let other_letter = letters.find(|&it| !residues::is_code(it) && it | CASE_BIT != b'x');
        let is_nucleotides = molecule == Molecule::Nucleotides;
        if let Some(letter) = other_letter
            && is_nucleotides
            && (insists_on_codes || builder.0.both_strands)
        {
            return Err(crate::Error::NotNucleotide { pattern: 0, letter }.into());
        }
        Ok(Self {
            has_codes: is_nucleotides
                && other_letter.is_none()
                && (insists_on_codes || !is_all(b'N')),
            has_wildcard: !is_all(b'X'),
            ignores_case: builder.0.ignores_case(),
        })
    }

    /// Whether one letter of an ordinary pattern matches a byte of the text.
    fn accepts(self, letter: u8, byte: u8) -> bool {
        let (iupac, has_codes) = (self.has_codes, self.has_codes);
        let alphabet = Alphabet { ignore_case: self.ignores_case, iupac, has_codes };
        alphabet.accepts(alphabet.canonical(letter), byte)
    }

    /// Returns the bytes that an element matches. A class of bases is the code for those bases, so
    /// `[AG]` and `[^CT]` both match what R does.
    fn members(self, element: &MotifElement) -> ByteSet {
        let MotifElement { ref letters, is_negated, .. } = *element;
        let is_wildcard = |letter: &u8| self.has_wildcard && letter | CASE_BIT == b'x';
        if letters.is_empty() || (!is_negated && letters.iter().any(is_wildcard)) {
            return ByteSet::matching(|_| true);
        }
        let is_listed = |byte| letters.iter().any(|&letter| self.accepts(letter, byte));
        if !self.has_codes {
            return ByteSet::matching(|byte| is_listed(byte) != is_negated);
        }
        ByteSet::matching(|byte| {
            let has_case = |letter: &&u8| self.ignores_case || (*letter ^ byte) & CASE_BIT == 0;
            let own_bases = |&letter: &u8| bases_of(residues::inosine_as_n(letter));
            let listed = letters.iter().filter(has_case).map(own_bases).fold(0, |all, it| all | it);
            let bases = if is_negated { !listed & bases_of(b'N') } else { listed };
            if bases == 0 {
                // No base is left, as in `[^ACGT]`, so the letters stand for themselves.
                let is_same = |letter: &u8| as_dna(*letter) == as_dna(byte);
                return is_negated && !letters.iter().any(is_same);
            }
            self.accepts(code_of(bases) | (byte & CASE_BIT), byte)
                || (!is_negated && is_listed(byte))
        })
    }

    /// Returns the ordinary pattern that matches what the motif does, if there is one, and its mask
    /// if it has wildcards.
    fn as_plain(self, motif: &Motif, molecule: Molecule) -> Option<(Vec<u8>, Vec<u8>)> {
        let (mut pattern, mut mask) = (Vec::new(), Vec::new());
        for element in &motif.elements {
            let count = Some(*element.repeats.start()).filter(|it| it == element.repeats.end())?;
            let (letter, bits) = match (&element.letters[..], element.is_negated) {
                // A long list of anchored barcodes has millions of plain bases.
                (&[letter], false) if residues::is_base(letter) => (letter, 0xff),
                _ => self.as_letter(&self.members(element), molecule)?,
            };
            pattern.extend(std::iter::repeat_n(letter, count));
            mask.extend(std::iter::repeat_n(bits, count));
        }
        Some((pattern, if mask.contains(&0) { mask } else { Vec::new() }))
    }

    /// Returns the letter that matches exactly these bytes, if there is one, and its mask.
    fn as_letter(self, members: &ByteSet, molecule: Molecule) -> Option<(u8, u8)> {
        if molecule == Molecule::Protein && matches!(members.as_masked(), Some((_, 0))) {
            return Some((b'X', 0));
        }
        // A letter that stands for several others is the widest of them.
        let letter = members.members().min_by_key(|&member| bases_of(member).count_zeros())?;
        let is_exact = ByteSet::matching(|byte| self.accepts(letter, byte)) == *members;
        is_exact.then_some((letter, 0xff))
    }

    fn signature(self, motif: &Motif) -> Signature {
        let classes = motif.elements.iter().map(|it| (self.members(it), it.repeats.clone()));
        Signature::of_classes(classes)
    }
}
