//! All of a search's needles, in one allocation.

use super::Alphabet;

pub(crate) struct Needles {
    pub(super) alphabet: Alphabet,
    bytes: Vec<u8>,
    /// Needle `i` is `bytes[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<usize>,
    longest: usize,
}

/// One needle, in canonical spelling.
#[derive(Clone, Copy)]
pub(crate) struct Needle<'a> {
    pub(super) id: u32,
    pub(super) bytes: &'a [u8],
    pub(super) alphabet: Alphabet,
}

impl Needle<'_> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn is_degenerate(&self) -> bool {
        self.alphabet.is_degenerate(self.bytes)
    }
}

impl Needles {
    pub(crate) fn new(alphabet: Alphabet) -> Self {
        Self { alphabet, bytes: Vec::new(), bounds: vec![0], longest: 0 }
    }

    pub(crate) fn push(&mut self, needle: &[u8]) {
        let alphabet = self.alphabet;
        self.bytes.extend(needle.iter().map(|&byte| alphabet.canonical(byte)));
        self.bounds.push(self.bytes.len());
        self.longest = self.longest.max(needle.len());
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> Needle<'_> {
        let bytes = &self.bytes[self.bounds[id as usize]..self.bounds[id as usize + 1]];
        Needle { id, bytes, alphabet: self.alphabet }
    }

    /// The needle and whatever is stored after it, so that a word can be loaded across its end.
    #[inline]
    pub(super) fn with_slack(&self, id: u32) -> &[u8] {
        &self.bytes[self.bounds[id as usize]..]
    }

    #[inline]
    pub(super) fn prefetch_bounds(&self, id: u32) {
        super::gram::prefetch(&self.bounds, id as usize);
    }

    pub(super) fn count(&self) -> u32 {
        (self.bounds.len() - 1) as u32
    }

    pub(crate) fn longest(&self) -> usize {
        self.longest
    }

    pub(super) fn shortest_of(&self, ids: &[u32]) -> usize {
        ids.iter().map(|&id| self.get(id).len()).min().unwrap_or(0)
    }

    pub(super) fn longest_of(&self, ids: &[u32]) -> usize {
        ids.iter().map(|&id| self.get(id).len()).max().unwrap_or(0)
    }
}
