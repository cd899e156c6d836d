//! One needle, and which text bytes each of its positions accepts.

use std::ops::Range;

use super::Alphabet;
use super::alphabet::CASE_BIT;

#[derive(Clone, Copy)]
pub(crate) struct Needle<'a> {
    pub(crate) id: u32,
    /// The needle's bytes in canonical spelling. If the needle is masked, they have their free bits
    /// set instead.
    pub(crate) bytes: &'a [u8],
    /// For each byte, the *free bits*, which may have any value in the text. This is empty unless
    /// the needle is masked, and a masked needle ignores `alphabet`.
    pub(crate) free: &'a [u8],
    pub(crate) alphabet: Alphabet,
}

/// A substring of a needle that has no wildcard, and so can be hashed once `free_bits` are set in
/// every byte.
#[derive(Clone)]
pub(crate) struct Core {
    pub(crate) range: Range<usize>,
    pub(crate) free_bits: u8,
}

impl Core {
    fn empty_at(at: usize) -> Self {
        Self { range: at..at, free_bits: 0 }
    }
}

/// A core may have this many free bits, which is enough for the cases of Cyrillic and Greek. With
/// more, its grams would be too common in the text.
const MAX_CORE_FREE_BITS: u32 = 3;

impl<'a> Needle<'a> {
    /// Returns needle 0, without a mask. `bytes` must be in their canonical spelling.
    #[inline(always)]
    pub(crate) fn plain(bytes: &'a [u8], alphabet: Alphabet) -> Self {
        Self { id: 0, bytes, free: &[], alphabet }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Whether the needle has a bit mask, and so may have wildcards.
    #[inline]
    pub(crate) fn is_masked(&self) -> bool {
        !self.free.is_empty()
    }

    /// Whether the needle has wildcards or ambiguity codes. It then has no single canonical
    /// spelling, so it can't be hashed or searched for with Knuth-Morris-Pratt.
    pub(crate) fn is_degenerate(&self) -> bool {
        self.is_masked() || self.alphabet.is_degenerate(self.bytes)
    }

    pub(crate) fn has_codes(&self) -> bool {
        !self.is_masked() && self.alphabet.is_degenerate(self.bytes)
    }

    /// Returns the bits in which the text bytes that match position `at` can differ. The needle
    /// must have no ambiguity codes.
    #[inline]
    pub(crate) fn free_bits_at(&self, at: usize) -> u8 {
        self.free.get(at).copied().unwrap_or_else(|| self.alphabet.free_bits_of(self.bytes[at]))
    }

    /// Whether position `at` of a masked needle accepts only one byte, or one letter in either
    /// case.
    pub(crate) fn is_fixed(&self, at: usize) -> bool {
        self.free[at] == 0 || (self.free[at] == CASE_BIT && self.bytes[at].is_ascii_alphabetic())
    }

    /// Returns the positions that are not whole-byte wildcards.
    pub(crate) fn constraints(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&at| self.free.get(at) != Some(&0xff))
    }

    /// Returns the longest substring without a wildcard. Ambiguity codes do not count as wildcards
    /// here.
    pub(crate) fn core(&self) -> Core {
        if !self.is_masked() {
            return Core { range: 0..self.len(), free_bits: self.alphabet.free_bits() };
        }
        let (mut longest, mut current) = (Core::empty_at(0), Core::empty_at(0));
        for (at, &free) in self.free.iter().enumerate() {
            if free.count_ones() > MAX_CORE_FREE_BITS {
                current = Core::empty_at(at + 1);
                continue;
            } else if (current.free_bits | free).count_ones() > MAX_CORE_FREE_BITS {
                current = Core::empty_at(at);
            }
            current.range.end += 1;
            current.free_bits |= free;
            if current.range.len() > longest.range.len() {
                longest = current.clone();
            }
        }
        longest
    }

    /// Whether the needle's positions in `range` match the same positions of `window`.
    #[inline]
    pub(crate) fn accepts(&self, range: Range<usize>, window: &[u8]) -> bool {
        let (ours, theirs) = (&self.bytes[range.clone()], &window[range.clone()]);
        if !self.is_masked() {
            return self.alphabet.accepts_all(ours, theirs);
        }
        let bytes = ours.iter().zip(&self.free[range]).zip(theirs);
        bytes.fold(0, |differing, ((ours, free), theirs)| differing | ours ^ (theirs | free)) == 0
    }

    /// Does the same as [`Self::accepts`] for the whole needle, and is faster if that has only a
    /// few bytes.
    #[inline(always)]
    fn accepts_each(&self, window: &[u8]) -> bool {
        if self.is_masked() {
            return self.accepts(0..self.len(), window);
        }
        // In a needle of four to eight bytes, the first four and the last four bytes cover all of
        // it.
        let ends =
            |bytes: &[u8]| bytes.first_chunk::<4>().copied().zip(bytes.last_chunk::<4>().copied());
        if (4..=8).contains(&self.len()) && self.alphabet.free_bits() == 0 {
            return ends(self.bytes) == ends(window);
        }
        self.bytes
            .iter()
            .zip(window)
            .fold(true, |all, (&ours, &theirs)| all & self.alphabet.accepts(ours, theirs))
    }

    /// Whether the whole needle matches at `start`. It need not fit in the text.
    #[inline(always)]
    pub(crate) fn is_at(&self, text: &[u8], start: usize) -> bool {
        let Some(window) = text.get(start..start + self.len()) else { return false };
        self.quick_verdict(window).unwrap_or_else(|| self.accepts(0..self.len(), window))
    }

    /// Returns whether the needle matches `window`, if a word or two can tell. That settles most
    /// false candidates without a function call, and every exact needle of up to 16 bytes.
    #[inline(always)]
    pub(crate) fn quick_verdict(&self, window: &[u8]) -> Option<bool> {
        if self.len() < 8 {
            return Some(self.accepts_each(window));
        } else if self.alphabet.has_codes {
            return None;
        }
        let word = |bytes: &[u8], at: usize| {
            u64::from_ne_bytes(*bytes[at..].first_chunk().expect("8 bytes are left"))
        };
        let free = self.free.first_chunk().copied().unwrap_or([self.alphabet.free_bits(); 8]);
        if (word(self.bytes, 0) ^ word(window, 0)) & !u64::from_ne_bytes(free) != 0 {
            return Some(false);
        }
        let is_exact = !self.is_masked() && self.alphabet.free_bits() == 0;
        (self.len() <= 16 && is_exact)
            .then(|| word(self.bytes, self.len() - 8) == word(window, self.len() - 8))
    }

    /// Calls `visit` with each text byte that matches position `at`.
    #[inline]
    pub(crate) fn for_each_accepted(&self, at: usize, mut visit: impl FnMut(u8)) {
        let byte = self.bytes[at];
        if self.alphabet.has_codes && !self.is_masked() {
            let letters = [b'A', b'C', b'G', b'T', b'U', byte & !CASE_BIT];
            let cases = letters.into_iter().flat_map(|letter| [letter, letter | CASE_BIT]);
            return cases.filter(|&letter| self.alphabet.accepts(byte, letter)).for_each(visit);
        }
        let free_bits = self.free_bits_at(at);
        subsets(free_bits).for_each(|bits| visit(byte & !free_bits | bits));
    }

    /// Returns a bit for each low nibble that a text byte can have if it matches position `at`.
    pub(crate) fn low_nibbles(&self, at: usize) -> u16 {
        let Some(free) = self.free.get(at) else {
            return self.alphabet.low_nibbles(self.bytes[at]);
        };
        (0..16).fold(0, |nibbles, nibble| {
            nibbles | u16::from((nibble | free) & 15 == self.bytes[at] & 15) << nibble
        })
    }
}

/// Returns every byte that has only bits of `all` set.
#[inline]
pub(crate) fn subsets(all: u8) -> impl Iterator<Item = u8> {
    std::iter::successors(Some(all), move |&bits| bits.checked_sub(1).map(|fewer| fewer & all))
}
