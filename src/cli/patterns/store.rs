//! The patterns of a run, with their names.

use anyhow::{Result, anyhow, ensure};

use super::encoding;
use crate::Searcher;
use crate::cli::escape::safe_name;
use crate::needle::Encoding;
use crate::pipeline::Forms;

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

#[derive(Default)]
pub struct Patterns {
    patterns: Strings,
    /// Empty for a pattern without wildcards.
    masks: Strings,
    /// Empty for a pattern that is its own name.
    labels: Strings,
    /// Each pattern that was given stands here once in each of its encodings.
    pub forms: Forms,
    /// Whether the empty pattern was given too, which only lines can match.
    pub has_empty: bool,
}

impl Patterns {
    pub(super) fn push(&mut self, pattern: &[u8], mask: &[u8], label: &[u8]) {
        self.masks.push_sparse(self.len(), mask);
        self.labels.push_sparse(self.len(), label);
        self.patterns.push(pattern);
    }

    /// With `adds_utf8`, also in UTF-8 for texts that are transcoded, if that is not among `encodings`.
    pub fn in_encodings(&self, encodings: &[Encoding], adds_utf8: bool, ignore_case: bool) -> Result<Self> {
        let mut forms = Forms { encodings: Vec::new(), asked: 0 };
        for (index, encoding) in encodings.iter().copied().chain(adds_utf8.then_some(Encoding::Utf8)).enumerate() {
            if !forms.encodings.contains(&encoding) {
                forms.encodings.push(encoding);
                forms.asked += usize::from(index < encodings.len());
            }
        }
        let mut encoded = Self { forms: forms.clone(), has_empty: self.has_empty, ..Self::default() };
        for index in 0..self.len() {
            for &form in &forms.encodings {
                let (bytes, mask) = encoding::encode(form, self.bytes(index)).map_err(|_| {
                    anyhow!("{}: it is not UTF-8, so it has no {} form", self.describe(index), encoding::name(form))
                })?;
                encoded.push(&bytes, if ignore_case { &mask } else { &[] }, self.name(index));
            }
        }
        Ok(encoded)
    }

    /// How many patterns in a row come from one that was given.
    pub fn form_count(&self) -> usize {
        self.forms.encodings.len()
    }

    /// Only if several were asked for.
    #[inline]
    pub fn encoding(&self, index: usize) -> Option<Encoding> {
        (self.forms.asked > 1).then(|| self.forms.of(index))
    }

    /// For error messages.
    pub fn describe(&self, index: usize) -> String {
        describe(self.name(index))
    }

    /// False only where it is easy to see that no two matches can overlap, in whatever case.
    pub fn may_overlap(&self) -> bool {
        const MAX_EXAMINED: usize = 1024;
        let bytes = self.bytes(0);
        let is_plain =
            self.len() == 1 && self.masks.get(0).is_empty() && bytes.len() <= MAX_EXAMINED && bytes.is_ascii();
        !is_plain || (1..bytes.len()).any(|len| bytes[..len].eq_ignore_ascii_case(&bytes[bytes.len() - len..]))
    }

    /// Whether an exact match can hold this byte.
    pub fn can_hold(&self, byte: u8) -> bool {
        let is_masked_in =
            |(bytes, mask): (&[u8], &[u8])| bytes.iter().zip(mask).any(|(own, mask)| (own ^ byte) & mask == 0);
        self.patterns.bytes.contains(&byte) || (self.has_masks() && self.iter().any(is_masked_in))
    }

    pub fn has_masks(&self) -> bool {
        !self.masks.ends.is_empty()
    }

    pub fn is_ascii(&self) -> bool {
        self.patterns.bytes.is_ascii()
    }

    /// Whether the pattern at `index` has these bytes and this mask, and if one is given, this label.
    pub(super) fn is(&self, index: usize, bytes: &[u8], mask: &[u8], label: Option<&[u8]>) -> bool {
        self.bytes(index) == bytes
            && self.masks.get(index) == mask
            && label.is_none_or(|it| self.labels.get(index) == it)
    }

    pub fn len(&self) -> usize {
        self.patterns.ends.len()
    }

    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        self.patterns.get(index)
    }

    #[inline]
    pub fn name(&self, index: usize) -> &[u8] {
        Some(self.labels.get(index)).filter(|label| !label.is_empty()).unwrap_or_else(|| self.bytes(index))
    }

    /// Each pattern with its mask.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[u8], &[u8])> {
        (0..self.len()).map(|index| (self.bytes(index), self.masks.get(index)))
    }
}

pub(super) fn describe(name: &[u8]) -> String {
    const MAX_SHOWN: usize = 60;
    let rest = if name.len() > MAX_SHOWN { "..." } else { "" };
    format!("pattern {}{rest}", safe_name(&name[..name.len().min(MAX_SHOWN)]))
}

pub fn check_len(len: u64) -> Result<()> {
    ensure!(
        len <= Searcher::MAX_PATTERN_LEN as u64,
        "the pattern is longer than the limit of {} GiB",
        Searcher::MAX_PATTERN_LEN >> 30
    );
    Ok(())
}
