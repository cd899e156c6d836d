//! Splits a window of text into *units*, the characters or bytes that one edit changes.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, mask8x64, u8x64};

use super::rows::Symbol;
use crate::engine::dispatch;
use crate::engine::respelled::respell;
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

/// How many bytes are split at a time.
const STEP: usize = 64;
/// A character has up to this many bytes after its first.
const MAX_CONTINUATION: usize = char::MAX_LEN_UTF8 - 1;

/// The units that start in [`STEP`] bytes of a window.
#[derive(Clone, Copy)]
struct UnitStarts {
    bits: u64,
    /// How many units start before these bytes.
    earlier: usize,
}

#[derive(Clone, Default)]
pub(super) struct UnitBuffers {
    respelled: Vec<u8>,
    letters: Vec<u8>,
    starts: Vec<UnitStarts>,
}

pub(super) struct Units<'a> {
    /// One byte for each unit. Several multibyte characters share one byte, so a filter may pass
    /// false candidates, but never loses a match.
    pub(super) letters: &'a [u8],
    /// The window after respelling, and its offset in the text.
    bytes: &'a [u8],
    base: usize,
    /// This is empty if every unit is a byte.
    starts: &'a [UnitStarts],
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
            respell(how.spelling, level, &mut self.respelled);
            bytes = &self.respelled;
        }
        if !how.by_character || bytes.is_ascii() {
            return Units { letters: bytes, bytes, base, starts: &[] };
        }
        let (letters, starts) = (&mut self.letters, &mut self.starts);
        let len = dispatch!(level, simd => narrow(simd, bytes, letters, starts));
        let starts = if len < bytes.len() { &starts[..] } else { &[] };
        Units { letters: &letters[..len], bytes, base, starts }
    }
}

/// Copies `bytes` to the front of `letters` with a single byte in place of each multibyte
/// character, as [`Symbol::of_multibyte`] gives it. Returns the number of letters.
#[inline(always)]
fn narrow<S: Simd>(
    simd: S,
    bytes: &[u8],
    letters: &mut Vec<u8>,
    starts: &mut Vec<UnitStarts>,
) -> usize {
    if letters.len() < bytes.len() + STEP {
        letters.resize(bytes.len() + STEP, 0);
    }
    starts.clear();
    let (mut len, mut carried) = (0, 0);
    let mut padded = [0; STEP + MAX_CONTINUATION];
    for rest in (0..bytes.len()).step_by(STEP).map(|at| &bytes[at..]) {
        let run = rest.first_chunk().unwrap_or_else(|| {
            padded.fill(0);
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        let (narrowed, continuations) = characters(simd, run);
        let bits = !(continuations as u64 | carried) & u64::MAX >> STEP.saturating_sub(rest.len());
        carried = (continuations >> STEP) as u64;
        let is_start = mask8x64::from_bitmask(simd, bits);
        let narrowed = if bits == u64::MAX { narrowed } else { narrowed.compress(is_start) };
        narrowed.store_slice(&mut letters[len..len + STEP]);
        starts.push(UnitStarts { bits, earlier: len });
        len += bits.count_ones() as usize;
    }
    len
}

/// Finds the valid multibyte characters that start in the first [`STEP`] bytes. Returns those bytes
/// with each such character's letter in place of its first byte, and a bit for each of its others.
#[inline(always)]
fn characters<S: Simd>(simd: S, run: &[u8; STEP + MAX_CONTINUATION]) -> (u8x64<S>, u128) {
    let lead = u8x64::from_slice(simd, &run[..STEP]);
    let second = u8x64::from_slice(simd, &run[1..][..STEP]);
    let has_two = lead.simd_ge(0xc2) & (second & 0xc0).simd_eq(0x80);
    if !has_two.any_true() {
        return (lead, 0);
    }
    let third = u8x64::from_slice(simd, &run[2..][..STEP]);
    let fourth = u8x64::from_slice(simd, &run[3..][..STEP]);
    let has_three = has_two & (third & 0xc0).simd_eq(0x80);
    // The second byte rules out overlong forms, surrogates and code points past the last.
    let if_three = second.simd_lt(0xa0).select(u8x64::splat(simd, 0xe0), u8x64::splat(simd, 0xed));
    let if_four = second.simd_lt(0x90).select(u8x64::splat(simd, 0xf0), u8x64::splat(simd, 0xf4));
    let is_two = has_two & lead.simd_lt(0xe0);
    let is_three = has_three & (lead & 0xf0).simd_eq(0xe0) & lead.simd_ne(if_three);
    let has_four = has_three & (fourth & 0xc0).simd_eq(0x80);
    let is_four = has_four & (lead - 0xf0).simd_lt(5) & lead.simd_ne(if_four);

    let last = is_two.select(second, is_three.select(third, fourth));
    let before_last = is_two.select(lead, is_three.select(second, third));
    let letter = (before_last & 1).simd_eq(0).select(last, last | 0x40);
    let is_any = is_two | is_three | is_four;
    let continuations = u128::from(is_any.to_bitmask()) << 1
        | u128::from((is_three | is_four).to_bitmask()) << 2
        | u128::from(is_four.to_bitmask()) << 3;
    (is_any.select(letter, lead), continuations)
}

/// Returns the position of the set bit that has `count` lower ones.
fn nth_set_bit(bits: u64, mut count: usize) -> usize {
    let mut position = 0;
    for width in [32, 16, 8, 4, 2, 1] {
        let lower = (bits >> position & ((1 << width) - 1)).count_ones() as usize;
        if lower <= count {
            (position, count) = (position + width, count - lower);
        }
    }
    position
}

impl Units<'_> {
    /// Returns the offset in the text at which a unit starts.
    #[inline]
    pub(super) fn offset(&self, unit: usize) -> usize {
        if self.starts.is_empty() || unit >= self.letters.len() {
            return self.base + unit + (self.bytes.len() - self.letters.len());
        }
        let step = self.starts.partition_point(|it| it.earlier <= unit) - 1;
        let UnitStarts { bits, earlier } = self.starts[step];
        self.base + step * STEP + nth_set_bit(bits, unit - earlier)
    }

    /// Returns how many of the window's units start before `offset` in the text.
    #[inline]
    pub(super) fn starting_before(&self, offset: usize) -> usize {
        let at = offset.saturating_sub(self.base);
        match self.starts.get(at / STEP) {
            Some(it) => it.earlier + (it.bits & ((1 << (at % STEP)) - 1)).count_ones() as usize,
            None => at.min(self.letters.len()),
        }
    }

    /// Returns how many of the window's units end at or before `offset` in the text.
    #[inline]
    pub(super) fn wholly_before(&self, offset: usize) -> usize {
        let at = offset.saturating_sub(self.base);
        let is_inside =
            |starts: &UnitStarts| at < self.bytes.len() && starts.bits >> (at % STEP) & 1 == 0;
        self.starting_before(offset)
            - usize::from(self.starts.get(at / STEP).is_some_and(is_inside))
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
        if self.starts.is_empty() {
            return;
        }
        let mut at = self.offset(units.start) - self.base;
        for symbol in &mut out[first..] {
            let character =
                (self.bytes[at] >= 0x80).then(|| Utf::Utf8.first_char(&self.bytes[at..]));
            match character.flatten() {
                Some((character, len)) => (*symbol, at) = (S::of_multibyte(character), at + len),
                None => at += 1,
            }
        }
    }
}

#[test]
fn every_instruction_set_splits_as_the_standard_library_does() {
    // These are the bytes at the edges of each rule of UTF-8.
    let edges = b"a\x7f\x80\x8f\x90\x9f\xa0\xbf\xc1\xc2\xdf\xe0\xe1\xed\xef\xf0\xf1\xf4\xf5\xff";
    let how = UnitRules { spelling: Spelling::Unchanged, by_character: true };
    let mut buffers = UnitBuffers::default();
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let text = Vec::from_iter((0..rng.usize(..300)).map(|_| edges[rng.usize(..edges.len())]));
        // Each unit has its length, its letter and its symbol.
        let of_byte = |&byte: &u8| (1, byte, u32::from(byte));
        let of_character = |it: char| match it.len_utf8() {
            1 => of_byte(&(it as u8)),
            len => (len, u8::of_multibyte(it), u32::of_multibyte(it)),
        };
        let expected = Vec::from_iter(text.utf8_chunks().flat_map(|chunk| {
            chunk.valid().chars().map(of_character).chain(chunk.invalid().iter().map(of_byte))
        }));
        for &set in crate::InstructionSet::ALL {
            let level = crate::InstructionSet::level(Some(set));
            let (units, mut symbols) = (buffers.read(&text, 0..text.len(), how, level), Vec::new());
            units.symbols::<u32>(0..units.letters.len(), None, &mut symbols);
            let len_of = |unit| units.offset(unit + 1) - units.offset(unit);
            let found = (0..symbols.len()).map(|it| (len_of(it), units.letters[it], symbols[it]));
            assert_eq!(Vec::from_iter(found), expected, "seed {seed}: {set:?}");
            for at in 0..text.len() + 70 {
                let before = |shift| {
                    (0..symbols.len()).filter(|it| units.offset(it + shift) < at + shift).count()
                };
                assert_eq!(
                    [units.starting_before(at), units.wholly_before(at)],
                    [0, 1].map(before)
                );
            }
        }
    }
}
