//! Stores the patterns of a search, with their names.

use std::collections::BTreeMap;

use super::condition::{PatternTerms, Terms};
use super::error::{Error, Warning, describe};
use super::motif::Motif;
use super::pairs::{OligoSource, Partners};
use super::samples::Samples;
use crate::input::sequence::{Molecule, ResidueSample, is_blank};
use crate::needle::signature::span;
use crate::{Searcher, Signature};

/// Byte strings in one allocation.
#[derive(Clone, Default)]
struct Strings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Strings {
    fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
    }

    /// Sets the string at `index`. Trailing empty strings are not stored, so a list of only empty
    /// ones takes no memory.
    fn push_sparse(&mut self, index: usize, string: &[u8]) {
        if !string.is_empty() {
            self.ends.resize(index, self.bytes.len());
            self.push(string);
        }
    }

    /// Returns an empty string if `index` is past the end.
    #[inline]
    fn get(&self, index: usize) -> &[u8] {
        let start =
            index.checked_sub(1).and_then(|before| self.ends.get(before)).map_or(0, |&end| end);
        self.ends.get(index).map_or(&[], |&end| &self.bytes[start..end])
    }
}

/// Distinct patterns in the order given, each with a name. A [`Reader`](super::Reader) gathers them
/// from files.
#[derive(Clone, Default)]
pub struct Patterns {
    patterns: Strings,
    /// A pattern without wildcards has an empty mask.
    masks: Strings,
    /// Each pattern's reverse primers and probes, if the patterns are pairs of primers.
    pub(super) partners: Vec<Partners>,
    /// Until they are paired, what their sheets say of the oligos with these indexes.
    pub(super) oligo_sources: BTreeMap<usize, OligoSource>,
    /// Set if the patterns are the first barcodes of samples.
    pub(super) samples: Option<Samples>,
    /// Each pattern's name. The label is empty if the pattern is its own name.
    labels: Strings,
    /// The signatures that bytes and a mask cannot express, by index. Their entries in `patterns`
    /// are empty.
    pub(super) signatures: BTreeMap<usize, Signature>,
    /// The motifs, by index. Their entries in `patterns` are their text.
    pub(super) motifs: BTreeMap<usize, Motif>,
    /// The part that each pattern plays in a condition.
    pub(crate) terms: PatternTerms,
    pub(crate) has_empty: bool,
    /// Whether the patterns were read as sequences.
    pub(crate) are_residues: bool,
    pub(super) keeps_duplicates: bool,
    pub(super) warnings: Vec<Warning>,
}

impl Patterns {
    /// Whether the empty pattern was given too. It has no index, and only lines can match it.
    pub fn has_empty_pattern(&self) -> bool {
        self.has_empty
    }

    /// The warnings from reading the patterns.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// A pattern's name for a message, cut short and safe for a terminal.
    pub fn describe(&self, index: usize) -> String {
        describe(self.name(index))
    }

    pub(crate) fn push(&mut self, pattern: &[u8], mask: &[u8], label: &[u8]) {
        self.masks.push_sparse(self.len(), mask);
        self.labels.push_sparse(self.len(), label);
        self.patterns.push(pattern);
    }

    /// Adds all of `others` as patterns of one term of a condition.
    pub(crate) fn append(&mut self, mut others: Self, term: Terms) -> Result<(), Error> {
        if others.has_empty {
            return Err(crate::Error::EmptyPattern { pattern: self.len() }.into());
        }
        for index in 0..others.len() {
            let own = self.len();
            self.push(others.bytes(index), others.masks.get(index), others.label(index));
            self.signatures.extend(others.signatures.remove(&index).map(|it| (own, it)));
            self.motifs.extend(others.motifs.remove(&index).map(|it| (own, it)));
            self.terms.push(own, term);
        }
        self.warnings.append(&mut others.warnings);
        Ok(())
    }

    /// How many main patterns there are. The other patterns of a condition follow them.
    pub(crate) fn main_count(&self) -> usize {
        self.len() - self.terms.other_count()
    }

    pub(crate) fn motif(&self, index: usize) -> Option<&Motif> {
        self.motifs.get(&index)
    }

    pub(crate) fn motifs(&self) -> impl Iterator<Item = (usize, &Motif)> {
        self.motifs.iter().map(|(&index, motif)| (index, motif))
    }

    /// Whether any pattern was read as a motif; see [`Syntax::Residues`](super::Syntax::Residues).
    pub fn has_motifs(&self) -> bool {
        !self.motifs.is_empty()
    }

    /// The length of each sequence's shortest exact match.
    pub(crate) fn sequence_lens(&self) -> impl Iterator<Item = usize> {
        let of_motif = |index| self.motif(index).map(|motif| *motif.lens().start());
        (0..self.len()).map(move |index| of_motif(index).unwrap_or(self.bytes(index).len()))
    }

    /// Returns the name that a pattern was given, which is empty if the pattern is its own name.
    pub(super) fn label(&self, index: usize) -> &[u8] {
        self.labels.get(index)
    }

    /// Frees the spare capacity, which may be as large as the patterns themselves.
    pub(super) fn shrunk(mut self) -> Self {
        self.patterns.bytes.shrink_to_fit();
        self
    }

    /// Fails if the patterns and `more` bytes would be too long a reference for k-mers.
    pub(crate) fn check_reference_len(&self, more: usize) -> Result<(), Error> {
        let len = self.patterns.bytes.len() as u64 + more as u64;
        if len <= Searcher::MAX_REFERENCE_LEN {
            Ok(())
        } else {
            Err(crate::Error::ReferenceTooLong.into())
        }
    }

    /// Whether two matches might overlap, even ignoring case. Only a single short ASCII pattern is
    /// examined, and for all other patterns the answer is yes.
    pub(crate) fn may_overlap(&self) -> bool {
        const MAX_EXAMINED: usize = 1024;
        let bytes = self.bytes(0);
        let is_plain =
            self.len() == 1 && !self.has_masks() && bytes.len() <= MAX_EXAMINED && bytes.is_ascii();
        !is_plain
            || (1..bytes.len())
                .any(|len| bytes[..len].eq_ignore_ascii_case(&bytes[bytes.len() - len..]))
    }

    /// Whether an exact match can hold this byte.
    pub(crate) fn can_hold(&self, byte: u8) -> bool {
        let is_masked_in = |(bytes, mask): (&[u8], &[u8])| {
            bytes.iter().zip(mask).any(|(own, mask)| (own ^ byte) & mask == 0)
        };
        memchr::memchr(byte, &self.patterns.bytes).is_some()
            || self.has_gaps()
            || (self.has_masks() && self.iter().any(is_masked_in))
    }

    /// Returns the indexes of the patterns that can match the line terminator.
    pub(crate) fn multiline(&self, terminator: u8) -> Vec<usize> {
        let holds = |(bytes, mask): (&[u8], &[u8])| {
            bytes.contains(&terminator)
                || bytes.iter().zip(mask).any(|(own, mask)| (own ^ terminator) & mask == 0)
        };
        self.iter()
            .enumerate()
            .filter(|&(index, pattern)| holds(pattern) || self.signatures.contains_key(&index))
            .map(|(index, _)| index)
            .collect()
    }

    /// Returns the indexes of the patterns that hold whitespace.
    pub(crate) fn spaced(&self) -> Vec<usize> {
        // Most lists have none, which their least byte shows at the speed of memory.
        let least = self.patterns.bytes.iter().fold(u8::MAX, |least, &byte| least.min(byte));
        let count = if least <= b' ' { self.len() } else { 0 };
        (0..count).filter(|&index| self.bytes(index).iter().any(|&byte| is_blank(byte))).collect()
    }

    /// The molecule of the patterns. Unlike a file, they are not protein for having few plain
    /// bases, since a degenerate motif such as `RRYY` has few too.
    pub(crate) fn molecule(&self) -> Molecule {
        // The signs of a motif, and its x, say nothing about its molecule.
        let letters = (0..self.len()).flat_map(|index| {
            let is_motif = self.motif(index).is_some();
            let is_telling = |byte: &u8| byte.is_ascii_alphabetic() && !b"xX".contains(byte);
            self.bytes(index).iter().filter(move |byte| !is_motif || is_telling(byte))
        });
        let sample = ResidueSample::of_residues(letters);
        if sample.has_many_amino_acids() { Molecule::Protein } else { Molecule::Nucleotides }
    }

    pub(crate) fn has_masks(&self) -> bool {
        !self.masks.ends.is_empty() || self.has_gaps()
    }

    /// Whether any pattern is a signature with a jump, alternatives or a `~`.
    pub(crate) fn has_gaps(&self) -> bool {
        !self.signatures.is_empty()
    }

    /// The most bytes that an exact match can have.
    pub(crate) fn longest(&self) -> usize {
        let spans = self.signatures.values().map(|signature| span(&signature.0).1);
        self.iter().map(|(bytes, _)| bytes.len()).chain(spans).max().unwrap_or(0)
    }

    pub(crate) fn is_ascii(&self) -> bool {
        self.patterns.bytes.is_ascii()
    }

    /// Whether the pattern at `index` has these bytes and this mask, and also this label if one is
    /// given.
    pub(super) fn equals(
        &self,
        index: usize,
        bytes: &[u8],
        mask: &[u8],
        label: Option<&[u8]>,
    ) -> bool {
        self.bytes(index) == bytes
            && self.masks.get(index) == mask
            && label.is_none_or(|it| self.labels.get(index) == it)
    }

    /// The number of patterns.
    pub fn len(&self) -> usize {
        self.patterns.ends.len()
    }

    /// Whether there are no patterns.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes of a pattern. They are empty if `index` is out of range, and for a signature with
    /// a jump, alternatives or a `~`. For a motif they are its text.
    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        self.patterns.get(index)
    }

    /// A pattern's ID, its name in a sheet, its file's name, or else the pattern as it was typed.
    #[inline]
    pub fn name(&self, index: usize) -> &[u8] {
        Some(self.labels.get(index))
            .filter(|label| !label.is_empty())
            .unwrap_or_else(|| self.bytes(index))
    }

    /// Each pattern with its mask, as [`Builder::build_masked`](crate::Builder::build_masked) takes
    /// them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[u8], &[u8])> {
        (0..self.len()).map(|index| (self.bytes(index), self.masks.get(index)))
    }

    /// Each pattern as [`Builder::build_signatures`](crate::Builder::build_signatures) takes it.
    pub fn signatures(&self) -> impl ExactSizeIterator<Item = Signature> {
        let plain = |index| Signature::plain(self.bytes(index), self.masks.get(index));
        (0..self.len())
            .map(move |index| self.signatures.get(&index).cloned().unwrap_or_else(|| plain(index)))
    }
}
