//! All of a search's needles, in one allocation.

use std::ops::Range;

use super::Alphabet;
use super::Needle;

pub(crate) struct Needles {
    pub(crate) alphabet: Alphabet,
    bytes: Vec<u8>,
    /// Needle `i` is `bytes[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<usize>,
    /// `free` has the free bits of each of `bytes`, and `is_masked` has a flag for each needle.
    /// Both end after the last masked needle.
    free: Vec<u8>,
    is_masked: Vec<bool>,
    longest: usize,
}

impl Needles {
    pub(crate) fn new(alphabet: Alphabet) -> Self {
        Self {
            alphabet,
            bytes: Vec::new(),
            bounds: vec![0],
            free: Vec::new(),
            is_masked: Vec::new(),
            longest: 0,
        }
    }

    /// Adds a needle, whose id is the number of needles before it.
    pub(crate) fn push(&mut self, needle: &[u8]) {
        let alphabet = self.alphabet;
        self.store(needle.iter().map(|&byte| alphabet.canonical(byte)));
    }

    /// Adds a needle of which only the bits that are set in `mask` have to match.
    pub(crate) fn push_masked(&mut self, needle: &[u8], mask: &[u8]) {
        let is_same = |(&byte, &mask): (&u8, &u8)| !mask == self.alphabet.free_bits_of(byte);
        if needle.iter().zip(mask).all(is_same) {
            return self.push(needle);
        }
        self.free.resize(self.bytes.len(), 0);
        self.free.extend(mask.iter().map(|mask| !mask));
        self.is_masked.resize(self.count() as usize, false);
        self.is_masked.push(true);
        self.store(needle.iter().zip(mask).map(|(byte, mask)| byte | !mask));
    }

    /// Adds the substring `part` of `needle`, which must have the same alphabet.
    pub(crate) fn push_part(&mut self, needle: Needle, part: Range<usize>) {
        if needle.is_masked() {
            let mask = Vec::from_iter(needle.free[part.clone()].iter().map(|free| !free));
            self.push_masked(&needle.bytes[part], &mask);
        } else {
            self.push(&needle.bytes[part]);
        }
    }

    fn store(&mut self, bytes: impl ExactSizeIterator<Item = u8>) {
        self.longest = self.longest.max(bytes.len());
        self.bytes.extend(bytes);
        self.bounds.push(self.bytes.len());
    }

    /// Releases the capacity that was reserved for more needles, which can be as much as the
    /// needles themselves take.
    pub(crate) fn shrink(&mut self) {
        self.bytes.shrink_to_fit();
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> Needle<'_> {
        let range = self.bounds[id as usize]..self.bounds[id as usize + 1];
        let free = if self.is_masked.get(id as usize) == Some(&true) {
            &self.free[range.clone()]
        } else {
            &[]
        };
        Needle { id, bytes: &self.bytes[range], free, alphabet: self.alphabet }
    }

    #[inline]
    pub(crate) fn len_of(&self, id: u32) -> usize {
        self.bounds[id as usize + 1] - self.bounds[id as usize]
    }

    /// Returns the needle's bytes followed by those of all later needles, so that a word can be
    /// loaded across its end.
    #[inline]
    pub(crate) fn with_slack(&self, id: u32) -> &[u8] {
        &self.bytes[self.bounds[id as usize]..]
    }

    /// Returns the offset at which each needle starts, followed by the total length.
    #[inline]
    pub(crate) fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    pub(crate) fn count(&self) -> u32 {
        (self.bounds.len() - 1) as u32
    }

    pub(crate) fn longest(&self) -> usize {
        self.longest
    }

    pub(crate) fn shortest_of(&self, ids: &[u32]) -> usize {
        ids.iter().map(|&id| self.len_of(id)).min().unwrap_or(0)
    }

    pub(crate) fn longest_of(&self, ids: &[u32]) -> usize {
        ids.iter().map(|&id| self.len_of(id)).max().unwrap_or(0)
    }
}
