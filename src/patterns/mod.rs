//! The patterns of a run, with their names.

mod encoding;
mod hex;
mod list;
mod load;

use anyhow::{Result, anyhow};
pub use encoding::Encoding;
pub use load::{Loader, Origin, Syntax};

use crate::output::safe_name;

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
    /// Each pattern that was given stands here once in each of these, if there are any.
    encodings: Vec<Encoding>,
}

impl Patterns {
    fn push(&mut self, pattern: &[u8], mask: &[u8], label: &[u8]) {
        self.masks.push_sparse(self.len(), mask);
        self.labels.push_sparse(self.len(), label);
        self.patterns.push(pattern);
    }

    pub fn in_encodings(&self, encodings: &[Encoding], ignore_case: bool) -> Result<Self> {
        let mut encoded = Self::default();
        for encoding in encodings {
            if !encoded.encodings.contains(encoding) {
                encoded.encodings.push(*encoding);
            }
        }
        for index in 0..self.len() {
            for encoding in encoded.encodings.clone() {
                let (bytes, mask) = encoding.encode(self.bytes(index)).map_err(|_| {
                    anyhow!("{}: it is not UTF-8, so it has no {} form", self.describe(index), encoding.name())
                })?;
                encoded.push(&bytes, if ignore_case { &mask } else { &[] }, self.name(index));
            }
        }
        Ok(encoded)
    }

    /// How many patterns in a row come from one that was given.
    pub fn forms(&self) -> usize {
        self.encodings.len().max(1)
    }

    /// Only if there are several.
    #[inline]
    pub fn encoding(&self, index: usize) -> Option<Encoding> {
        (self.encodings.len() > 1).then(|| self.encodings[index % self.encodings.len()])
    }

    /// For error messages.
    pub fn describe(&self, index: usize) -> String {
        describe(self.name(index))
    }

    /// False only where it is easy to see that no two matches can overlap, in whatever case.
    pub fn may_overlap(&self) -> bool {
        const MAX_EXAMINED: usize = 1024;
        let bytes = self.bytes(0);
        let is_plain = self.len() == 1 && self.masks.get(0).is_empty() && bytes.len() <= MAX_EXAMINED;
        !is_plain || (1..bytes.len()).any(|len| bytes[..len].eq_ignore_ascii_case(&bytes[bytes.len() - len..]))
    }

    /// Whether a match can run on from one line into the next.
    pub fn can_span_lines(&self) -> bool {
        self.iter().any(|(bytes, mask)| {
            (0..bytes.len() - 1).any(|at| (bytes[at] ^ b'\n') & mask.get(at).unwrap_or(&0xff) == 0)
        })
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
    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        (0..self.len()).map(|index| (self.bytes(index), self.masks.get(index)))
    }
}

fn describe(name: &[u8]) -> String {
    const MAX_SHOWN: usize = 60;
    let rest = if name.len() > MAX_SHOWN { "..." } else { "" };
    format!("pattern {}{rest}", safe_name(&name[..name.len().min(MAX_SHOWN)]))
}
