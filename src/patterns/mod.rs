//! The patterns of a run, with their names.

mod list;
mod load;

pub use load::{Loader, Origin};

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
    /// Empty for a pattern that is its own name, and left off at the end, so that a plain list needs none.
    labels: Strings,
}

impl Patterns {
    fn push(&mut self, pattern: &[u8], label: &[u8]) {
        if !label.is_empty() {
            self.labels.ends.resize(self.len(), self.labels.bytes.len());
            self.labels.push(label);
        }
        self.patterns.push(pattern);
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

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.bytes(index))
    }
}
