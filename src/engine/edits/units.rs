//! A window of text as the units that edits change.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use crate::engine::dispatch;
use crate::engine::kernel::sweep::set_bits;
use crate::needle::Utf;
use crate::needle::spelling::Spelling;

/// How a needle reads the text.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Reading {
    pub(crate) spelling: Spelling,
    /// Whether a unit is a UTF-8 character. A byte that is in none is a unit either way.
    pub(crate) by_character: bool,
}

/// A unit as it is compared: a byte, or a wide character's number above the lowest eight bits.
pub(super) type Symbol = u32;

/// A character of several bytes.
#[derive(Clone, Copy)]
struct Wide {
    /// How many units, and how many bytes of the window, there are up to its end.
    units: usize,
    bytes: usize,
    character: char,
}

#[derive(Clone, Default)]
pub(super) struct UnitBuffers {
    respelled: Vec<u8>,
    letters: Vec<u8>,
    wide: Vec<Wide>,
}

pub(super) struct Units<'a> {
    /// One byte for each unit. Wide characters share theirs, so a filter may let too much through, and never too little.
    pub(super) letters: &'a [u8],
    /// The window's offset in the text.
    base: usize,
    wide: &'a [Wide],
}

impl UnitBuffers {
    pub(super) fn read<'a>(
        &'a mut self,
        text: &'a [u8],
        window: Range<usize>,
        how: Reading,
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

/// Copies `bytes`, with one letter in the place of each wide character.
#[inline(always)]
fn narrow<S: Simd>(simd: S, bytes: &[u8], letters: &mut Vec<u8>, wide: &mut Vec<Wide>) {
    letters.clear();
    let mut copied = 0;
    for first in (0..bytes.len()).step_by(64) {
        // In a binary file few of the bytes that could lead a character are followed by one that could continue it.
        let leads = match bytes.get(first..first + 65) {
            Some(run) => {
                let (own, next) = (u8x64::from_slice(simd, &run[..64]), u8x64::from_slice(simd, &run[1..]));
                (own.simd_ge(0xc2) & (next & 0xc0).simd_eq(0x80)).to_bitmask()
            }
            None => u64::MAX >> (64 - (bytes.len() - first)),
        };
        for at in set_bits(leads).map(|bit| first + bit) {
            if let Some((character, len @ 2..)) = Utf::Utf8.first_char(&bytes[at..]) {
                if copied < at {
                    letters.extend_from_slice(&bytes[copied..at]);
                }
                letters.push(0x80 | character as u8);
                copied = at + len;
                wide.push(Wide { units: letters.len(), bytes: copied, character });
            }
        }
    }
    letters.extend_from_slice(&bytes[copied..]);
}

impl Units<'_> {
    /// Where a unit starts in the text.
    #[inline]
    pub(super) fn offset(&self, unit: usize) -> usize {
        let passed = &self.wide[..self.wide.partition_point(|wide| wide.units <= unit)];
        self.base + unit + passed.last().map_or(0, |last| last.bytes - last.units)
    }

    /// How many units start before an offset in the text.
    #[inline]
    pub(super) fn starting_before(&self, offset: usize) -> usize {
        self.count_before(offset, 0)
    }

    /// How many units lie wholly before an offset in the text.
    #[inline]
    pub(super) fn wholly_before(&self, offset: usize) -> usize {
        self.count_before(offset, 1)
    }

    /// `if_cut` is taken off where the offset lies inside a character.
    #[inline]
    fn count_before(&self, offset: usize, if_cut: usize) -> usize {
        let bytes = offset.saturating_sub(self.base);
        let (passed, rest) = self.wide.split_at(self.wide.partition_point(|wide| wide.bytes <= bytes));
        let units = bytes - passed.last().map_or(0, |last| last.bytes - last.units);
        units.min(rest.first().map_or(self.letters.len(), |next| next.units - if_cut))
    }

    /// Adds the symbols of some units. `translation` is that of the targets.
    pub(super) fn symbols(&self, units: Range<usize>, translation: Option<&[u8; 256]>, out: &mut Vec<Symbol>) {
        let (first, letters) = (out.len(), self.letters[units.clone()].iter());
        match translation {
            Some(table) => out.extend(letters.map(|&letter| Symbol::from(table[usize::from(letter)]))),
            None => out.extend(letters.map(|&letter| Symbol::from(letter))),
        }
        let later = &self.wide[self.wide.partition_point(|wide| wide.units <= units.start)..];
        for wide in later.iter().take_while(|wide| wide.units <= units.end) {
            out[first + wide.units - 1 - units.start] = symbol_of(wide.character);
        }
    }
}

/// The character must be wide.
pub(super) fn symbol_of(character: char) -> Symbol {
    Symbol::from(character) << 8
}
