//! The patterns of a run, with their names.

use super::error::Error;
use super::primers::Role;
use super::reader::{Reader, Syntax};
use super::residues::clean;
use crate::escape::safe_name;
use crate::needle::signature::span;
use crate::{Searcher, Signature};
use std::collections::{BTreeMap, HashSet};

/// Byte strings in one allocation.
#[derive(Default)]
struct Strings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Strings {
    fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
    }

    /// Empty strings are left off at the end, so that a list of them takes no memory.
    fn push_sparse(&mut self, index: usize, string: &[u8]) {
        if !string.is_empty() {
            self.ends.resize(index, self.bytes.len());
            self.push(string);
        }
    }

    /// Empty past the last one.
    #[inline]
    fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).and_then(|before| self.ends.get(before)).map_or(0, |&end| end);
        self.ends.get(index).map_or(&[], |&end| &self.bytes[start..end])
    }
}

/// Something in a list that may not have been meant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    /// What kind of thing.
    pub slip: Slip,
    /// A sentence that is safe for a terminal.
    pub text: String,
}

/// The kinds of [`Warning`] that a setting of the [`Reader`] bears on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Slip {
    /// Lines lost their trailing blanks.
    TrailingBlanks,
    /// A `.csv` or `.tsv` file with several columns was read as plain lines.
    SheetAsLines,
    /// FASTA or FASTQ was read as plain lines.
    SequencesAsLines,
    /// Any other.
    Other,
}

/// Distinct patterns in the order given, each with a name. A [`Reader`] gathers them from files.
#[derive(Default)]
pub struct Patterns {
    patterns: Strings,
    /// Empty for a pattern without wildcards.
    masks: Strings,
    /// Empty unless the patterns are forward primers.
    reverse_primers: Strings,
    /// Empty for a pattern that is its own name.
    labels: Strings,
    /// Those that are more than bytes with a mask, by index. Their bytes are empty.
    pub(super) signatures: BTreeMap<usize, Signature>,
    pub(crate) has_empty: bool,
    pub(super) keeps_duplicates: bool,
    pub(super) warnings: Vec<Warning>,
}

impl Patterns {
    /// Patterns as a person would type them.
    pub fn new(syntax: Syntax, typed: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Self, Error> {
        let mut reader = Reader::new(syntax);
        typed.into_iter().try_for_each(|pattern| reader.add(pattern.as_ref()))?;
        Ok(reader.finish())
    }

    /// Whether the empty pattern was given too. It has no index, and only lines can match it.
    pub fn has_empty_pattern(&self) -> bool {
        self.has_empty
    }

    /// What looked like a slip when they were read.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// A pattern's name for a message, cut short and safe for a terminal.
    pub fn describe(&self, index: usize) -> String {
        describe(self.name(index))
    }

    /// Takes the patterns two at a time, as a forward and a reverse primer, for [`Query::amplicons`](crate::files::Query). A
    /// pair has its forward primer's name. A primer may be in several pairs, so read them with
    /// [`takes_pairs`](Reader::takes_pairs).
    pub fn into_pairs(mut self) -> Result<Self, Error> {
        if self.len() % 2 == 1 {
            let cause = "it has no reverse primer; primers are taken two at a time, or from two columns of a sheet";
            return Err(Error::form(cause).of_pattern(self.name(self.len() - 1)));
        }
        let mut pairs =
            Self { has_empty: self.has_empty, warnings: std::mem::take(&mut self.warnings), ..Self::default() };
        let mut seen = HashSet::new();
        for index in (0..self.len()).step_by(2) {
            let (forward, reverse, label) = (self.bytes(index), self.bytes(index + 1), self.labels.get(index));
            // A pattern that was typed has no name, but may have a label with its blanks.
            let role =
                |index| Some(self.labels.get(index)).filter(|it| *clean(it) != *self.bytes(index)).and_then(Role::of);
            let roles = [index, index + 1].map(role);
            let roles_clash = roles.contains(&Some(Role::Probe)) || (roles[0].is_some() && roles[0] == roles[1]);
            // A sheet gives both primers of a row one name.
            if roles_clash && label != self.labels.get(index + 1) {
                let partner = self.describe(index + 1);
                let cause = format!(
                    "by their names, it and {partner} are no pair; list each forward primer and then its reverse"
                );
                return Err(Error::form(cause).of_pattern(label));
            }
            if self.keeps_duplicates || seen.insert((forward, reverse, label)) {
                pairs.push(forward, &[], label);
                pairs.reverse_primers.push(reverse);
            }
        }
        Ok(pairs)
    }

    /// Whether each pattern is a pair of primers.
    pub(crate) fn are_pairs(&self) -> bool {
        self.reverse_primers.ends.len() == self.len()
    }

    /// The forward and the reverse primer of each pair, both under the pair's name.
    pub(crate) fn primers(&self) -> Self {
        let mut primers = Self::default();
        for index in 0..self.len() {
            primers.push(self.bytes(index), &[], self.labels.get(index));
            primers.push(self.reverse_primers.get(index), &[], self.labels.get(index));
        }
        primers
    }

    pub(crate) fn push(&mut self, pattern: &[u8], mask: &[u8], label: &[u8]) {
        self.masks.push_sparse(self.len(), mask);
        self.labels.push_sparse(self.len(), label);
        self.patterns.push(pattern);
    }

    /// Gives back the address space that was kept for more patterns, which may be as much as they take.
    pub(super) fn shrunk(mut self) -> Self {
        self.patterns.bytes.shrink_to_fit();
        self
    }

    /// Fails if the patterns and `more` bytes would be too long a reference for k-mers.
    pub(crate) fn check_reference_len(&self, more: usize) -> Result<(), Error> {
        let len = self.patterns.bytes.len() as u64 + more as u64;
        if len <= Searcher::MAX_REFERENCE_LEN { Ok(()) } else { Err(crate::Error::ReferenceTooLong.into()) }
    }

    /// False only where it is easy to see that no two matches can overlap, in whatever case.
    pub(crate) fn may_overlap(&self) -> bool {
        const MAX_EXAMINED: usize = 1024;
        let bytes = self.bytes(0);
        let is_plain = self.len() == 1 && !self.has_masks() && bytes.len() <= MAX_EXAMINED && bytes.is_ascii();
        !is_plain || (1..bytes.len()).any(|len| bytes[..len].eq_ignore_ascii_case(&bytes[bytes.len() - len..]))
    }

    /// Whether an exact match can hold this byte.
    pub(crate) fn can_hold(&self, byte: u8) -> bool {
        let is_masked_in =
            |(bytes, mask): (&[u8], &[u8])| bytes.iter().zip(mask).any(|(own, mask)| (own ^ byte) & mask == 0);
        memchr::memchr(byte, &self.patterns.bytes).is_some()
            || self.has_gaps()
            || (self.has_masks() && self.iter().any(is_masked_in))
    }

    /// The indexes of the patterns that hold `terminator`. Without one, of those that could match part of a line break.
    pub(crate) fn multiline(&self, terminator: Option<u8>) -> Vec<usize> {
        let has_any = terminator
            .map_or_else(|| memchr::memchr2(b'\n', b'\r', &self.patterns.bytes).is_some(), |it| self.can_hold(it));
        let holds = |(bytes, mask): (&[u8], &[u8])| match terminator {
            Some(end) => bytes.contains(&end) || bytes.iter().zip(mask).any(|(own, mask)| (own ^ end) & mask == 0),
            None => {
                bytes.trim_ascii().len() < bytes.len() || (has_any && memchr::memchr2(b'\n', b'\r', bytes).is_some())
            }
        };
        self.iter()
            .enumerate()
            .filter(|&(index, pattern)| holds(pattern) || self.signatures.contains_key(&index))
            .map(|(index, _)| index)
            .collect()
    }

    pub(crate) fn has_masks(&self) -> bool {
        !self.masks.ends.is_empty() || self.has_gaps()
    }

    /// Whether any is a signature with a jump, alternatives or a `~`.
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

    /// Whether the pattern at `index` has these bytes and this mask, and if one is given, this label.
    pub(super) fn is(&self, index: usize, bytes: &[u8], mask: &[u8], label: Option<&[u8]>) -> bool {
        self.bytes(index) == bytes
            && self.masks.get(index) == mask
            && label.is_none_or(|it| self.labels.get(index) == it)
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.patterns.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What a pattern matches. It is empty past the last one, and for a signature with a jump, alternatives or a `~`.
    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        self.patterns.get(index)
    }

    /// A pattern's ID, its name in a sheet, its file's name, or else the pattern as it was typed.
    #[inline]
    pub fn name(&self, index: usize) -> &[u8] {
        Some(self.labels.get(index)).filter(|label| !label.is_empty()).unwrap_or_else(|| self.bytes(index))
    }

    /// Each pattern with its mask, as [`Builder::build_masked`](crate::Builder::build_masked) takes them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[u8], &[u8])> {
        (0..self.len()).map(|index| (self.bytes(index), self.masks.get(index)))
    }

    /// Each pattern as [`Builder::build_signatures`](crate::Builder::build_signatures) takes it.
    pub fn signatures(&self) -> impl ExactSizeIterator<Item = Signature> {
        let plain = |index| Signature::plain(self.bytes(index), self.masks.get(index));
        (0..self.len()).map(move |index| self.signatures.get(&index).cloned().unwrap_or_else(|| plain(index)))
    }
}

pub(super) fn describe(name: &[u8]) -> String {
    const MAX_SHOWN: usize = 60;
    let rest = if name.len() > MAX_SHOWN { "..." } else { "" };
    format!("pattern {}{rest}", safe_name(&name[..name.len().min(MAX_SHOWN)]))
}

pub fn check_len(len: u64) -> Result<(), Error> {
    if len <= Searcher::MAX_PATTERN_LEN as u64 {
        Ok(())
    } else {
        Err(crate::Error::PatternTooLong { pattern: 0 }.into())
    }
}
