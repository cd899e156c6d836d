//! Splits a window of text into *units*, the characters or bytes that one edit changes.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::rows::Symbol;
use crate::engine::dispatch;
use crate::engine::kernel::sweep::set_bits;
use crate::needle::Utf;
use crate::needle::spelling::Spelling;

/// How the text is prepared for one needle: how it is respelled, and how it is split into units.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct UnitRules {
    pub(crate) spelling: Spelling,
    /// If this is set, a unit is a UTF-8 character, and otherwise a byte. A byte that is not valid
    /// UTF-8 is always a unit of its own.
    pub(crate) by_character: bool,
}

/// A character of the window that takes several bytes.
#[derive(Clone, Copy)]
struct MultibyteChar {
    /// The number of units, and of bytes, from the start of the window to the end of this
    /// character.
    units: usize,
    bytes: usize,
    character: char,
}

#[derive(Clone, Default)]
pub(super) struct UnitBuffers {
    respelled: Vec<u8>,
    letters: Vec<u8>,
    wide: Vec<MultibyteChar>,
}

pub(super) struct Units<'a> {
    /// One byte for each unit. Several multibyte characters share one byte, so a filter may pass
    /// false candidates, but never loses a match.
    pub(super) letters: &'a [u8],
    /// The window's offset in the text.
    base: usize,
    wide: &'a [MultibyteChar],
}

impl UnitBuffers {
    pub(super) fn read<'a>(
        &'a mut self,
        text: &'a [u8],
        window: Range<usize>,
        how: UnitRules,
        level: Level,
    ) -> Units<'a> {
        let (base, mut bytes) = (window.start, &text[window]);
        if how.spelling.may_change(bytes) {
            bytes.clone_into(&mut self.respelled);
            how.spelling.rewrite(&mut self.respelled);
            bytes = &self.respelled;
        }
        self.wide.clear();
        if how.by_character && !bytes.is_ascii() {
            dispatch!(level, simd => narrow(simd, bytes, &mut self.letters, &mut self.wide));
            bytes = &self.letters;
        }
        Units { letters: bytes, base, wide: &self.wide }
    }
}

/// Copies `bytes` to `letters` with a single byte in place of each multibyte character, and lists
/// those characters in `wide`.
#[inline(always)]
fn narrow<S: Simd>(simd: S, bytes: &[u8], letters: &mut Vec<u8>, wide: &mut Vec<MultibyteChar>) {
    letters.clear();
    let mut copied = 0;
    for first in (0..bytes.len()).step_by(64) {
        // The next byte is tested too, because in a binary file few lead bytes are followed by a
        // continuation byte.
        let leads = match bytes.get(first..first + 65) {
            Some(run) => {
                let (own, next) =
                    (u8x64::from_slice(simd, &run[..64]), u8x64::from_slice(simd, &run[1..]));
                (own.simd_ge(0xc2) & (next & 0xc0).simd_eq(0x80)).to_bitmask()
            }
            None => u64::MAX >> (64 - (bytes.len() - first)),
        };
        for at in set_bits(leads).map(|bit| first + bit) {
            if let Some((character, len @ 2..)) = Utf::Utf8.first_char(&bytes[at..]) {
                if copied < at {
                    letters.extend_from_slice(&bytes[copied..at]);
                }
                letters.push(u8::of_multibyte(character));
                copied = at + len;
                wide.push(MultibyteChar { units: letters.len(), bytes: copied, character });
            }
        }
    }
    letters.extend_from_slice(&bytes[copied..]);
}

impl Units<'_> {
    /// Returns the offset in the text at which a unit starts.
    #[inline]
    pub(super) fn offset(&self, unit: usize) -> usize {
        let passed = &self.wide[..self.wide.partition_point(|wide| wide.units <= unit)];
        self.base + unit + passed.last().map_or(0, |last| last.bytes - last.units)
    }

    /// Returns how many of the window's units start before `offset` in the text.
    #[inline]
    pub(super) fn starting_before(&self, offset: usize) -> usize {
        self.count_before(offset, 0)
    }

    /// Returns how many of the window's units end at or before `offset` in the text.
    #[inline]
    pub(super) fn wholly_before(&self, offset: usize) -> usize {
        self.count_before(offset, 1)
    }

    /// Counts the units that start before `offset`, and subtracts `if_cut` if the offset lies
    /// inside a character.
    #[inline]
    fn count_before(&self, offset: usize, if_cut: usize) -> usize {
        let bytes = offset.saturating_sub(self.base);
        let (passed, rest) =
            self.wide.split_at(self.wide.partition_point(|wide| wide.bytes <= bytes));
        let units = bytes - passed.last().map_or(0, |last| last.bytes - last.units);
        units.min(rest.first().map_or(self.letters.len(), |next| next.units - if_cut))
    }

    /// Appends the symbols of `units` to `out`. `translation` is the needles' table for ambiguity
    /// codes, if they have one.
    pub(super) fn symbols<S: Symbol>(
        &self,
        units: Range<usize>,
        translation: Option<&[u8; 256]>,
        out: &mut Vec<S>,
    ) {
        let (first, letters) = (out.len(), self.letters[units.clone()].iter());
        match translation {
            Some(table) => out.extend(letters.map(|&letter| S::from(table[usize::from(letter)]))),
            None => out.extend(letters.map(|&letter| S::from(letter))),
        }
        let later = &self.wide[self.wide.partition_point(|wide| wide.units <= units.start)..];
        for wide in later.iter().take_while(|wide| wide.units <= units.end) {
            out[first + wide.units - 1 - units.start] = S::of_multibyte(wide.character);
        }
    }
}
