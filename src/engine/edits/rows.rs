//! A needle and a text in the form in which the verifier compares them.

use std::ops::{BitOr, Deref, DerefMut, Range};

/// How many symbols [`Symbol::matching_len`] compares at a time.
pub(super) const CHUNK: usize = 8;

/// A unit as the verifier compares it. A `u8` is the unit's letter, which is exact for a needle
/// without multibyte characters. A `u32` tells all characters apart.
pub(super) trait Symbol: Copy + Default + Eq + From<u8> + BitOr<Output = Self> {
    /// Returns the symbol of a multibyte character.
    fn of_multibyte(character: char) -> Self;

    /// Returns how many leading symbols of `text` pass their tests.
    #[inline(always)]
    fn matching_len(values: &[Self; CHUNK], free: &[Self; CHUNK], text: &[Self; CHUNK]) -> usize {
        (0..CHUNK).find(|&at| text[at] | free[at] != values[at]).unwrap_or(CHUNK)
    }
}

impl Symbol for u8 {
    #[inline(always)]
    fn of_multibyte(character: char) -> Self {
        0x80 | character as u8
    }

    #[inline(always)]
    fn matching_len(values: &[u8; CHUNK], free: &[u8; CHUNK], text: &[u8; CHUNK]) -> usize {
        let word = |bytes: &[u8; CHUNK]| u64::from_le_bytes(*bytes);
        ((word(text) | word(free)) ^ word(values)).trailing_zeros() as usize / 8
    }
}

impl Symbol for u32 {
    fn of_multibyte(character: char) -> Self {
        u32::from(character) << 8
    }
}

/// A string of symbols with [`CHUNK`] more after it, so that a chunk can be read at any position.
/// It dereferences to the string alone.
#[derive(Clone)]
pub(super) struct Padded<S>(Vec<S>);

impl<S: Symbol> Padded<S> {
    /// Replaces the string with the symbols that `write` appends.
    #[inline]
    pub(super) fn fill(&mut self, write: impl FnOnce(&mut Vec<S>)) {
        self.0.clear();
        write(&mut self.0);
        self.0.extend([S::default(); CHUNK]);
    }

    #[inline(always)]
    pub(super) fn with_padding(&self) -> &[S] {
        &self.0
    }
}

impl<S: Symbol> Default for Padded<S> {
    fn default() -> Self {
        Self(vec![S::default(); CHUNK])
    }
}

impl<S> Deref for Padded<S> {
    type Target = [S];

    #[inline(always)]
    fn deref(&self) -> &[S] {
        &self.0[..self.0.len() - CHUNK]
    }
}

impl<S> DerefMut for Padded<S> {
    fn deref_mut(&mut self) -> &mut [S] {
        let len = self.0.len() - CHUNK;
        &mut self.0[..len]
    }
}

/// A needle as the rows of an alignment table. A symbol matches position `i` if
/// `symbol | free[i] == values[i]`.
#[derive(Clone, Default)]
pub(super) struct NeedleRows<S: Symbol> {
    pub(super) values: Padded<S>,
    pub(super) free: Padded<S>,
    /// The positions between the exact ends. Insertions are allowed between these positions, and
    /// just before and after them.
    pub(super) inexact: Range<usize>,
}

impl<S: Symbol> NeedleRows<S> {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub(super) fn passes(&self, at: usize, symbol: S) -> bool {
        symbol | self.free.with_padding()[at] == self.values.with_padding()[at]
    }

    pub(super) fn reverse(&mut self) {
        self.values.reverse();
        self.free.reverse();
        self.inexact = self.len() - self.inexact.end..self.len() - self.inexact.start;
    }
}
