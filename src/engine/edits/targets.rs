//! Needles prepared for a search with edits.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::band::EditLimits;
use super::rows::{NeedleRows, Symbol};
use super::units::{UnitBuffers, UnitRules};
use crate::engine::approximate::Tolerance;
use crate::engine::approximate::target::Targets;
use crate::needle::Needles;

const MAX_CHARACTER_LEN: usize = 4;

/// All the needles of a search with edits.
///
/// A pattern may have several *forms*, one for each PAM, which are consecutive needles. The forms
/// of one pattern on one strand are a *form set*. Their spans are ranked against each other, and
/// their matches are reported under the set's number.
pub(crate) struct EditTargets {
    /// The needles as the filters see them, with one byte for each unit.
    pub(super) letters: Targets,
    needles: Arc<Needles>,
    pub(super) needle_rules: Vec<UnitRules>,
    pub(super) limits: EditLimits,
    pub(super) level: Level,
    forms: u32,
    /// The greatest distance, in units, between the starts of two spans that have the same end.
    pub(super) max_start_spread: usize,
    longest_unit: usize,
}

impl EditTargets {
    /// `needle_rules` must have one element for each needle. `flanks` is described at
    /// [`Targets::flanks`].
    pub(crate) fn new(
        needles: &Arc<Needles>,
        needle_rules: Vec<UnitRules>,
        (tolerance, gaps): (Tolerance, usize),
        flanks: &[[usize; 2]],
        level: Level,
    ) -> Self {
        let all = || (0..needles.count()).map(|id| needles.get(id)).zip(&needle_rules);
        let mut letters = needles.clone();
        if all().any(|(needle, unit_rules)| unit_rules.by_character && !needle.bytes.is_ascii()) {
            let (mut narrowed, mut buffers) =
                (Needles::new(needles.alphabet), UnitBuffers::default());
            for (needle, &unit_rules) in all() {
                match unit_rules.by_character {
                    true => narrowed.push(
                        buffers.read(needle.bytes, 0..needle.len(), unit_rules, level).letters,
                    ),
                    false => narrowed.push_part(needle, 0..needle.len()),
                }
            }
            letters = Arc::new(narrowed);
        }
        let mut targets = Self {
            letters: Targets::new(&letters, tolerance),
            needles: needles.clone(),
            longest_unit: if needle_rules.iter().any(|unit_rules| unit_rules.by_character) {
                MAX_CHARACTER_LEN
            } else {
                1
            },
            needle_rules,
            limits: EditLimits::new(tolerance.differences, gaps),
            level,
            forms: flanks.len().max(1) as u32,
            max_start_spread: 0,
        };
        targets.letters.flanks = flanks.to_vec();
        // Every pattern has the same PAMs, so the forms of the first show how much the lengths in
        // any form set differ.
        let first = Vec::from_iter(targets.forms_of(0).filter(|&id| id < letters.count()));
        targets.max_start_spread =
            2 * targets.limits.gaps + letters.longest_of(&first) - letters.shortest_of(&first);
        targets
    }

    /// Returns the most bytes that a match can have.
    pub(crate) fn max_match_len(&self) -> usize {
        match self.needles.longest() {
            0 => 0,
            longest => longest + (self.longest_unit - 1) * self.limits.edits + self.limits.gaps,
        }
    }

    /// Returns how many bytes before a start, and after its longest match, can affect the matches
    /// at that start. They hold the starts of competing spans, and one more character for the test
    /// of word boundaries.
    pub(crate) fn context_len(&self) -> usize {
        self.max_start_spread * self.longest_unit + MAX_CHARACTER_LEN
    }

    fn strands(&self) -> u32 {
        1 + u32::from(self.letters.tolerance.both_strands)
    }

    /// Returns the number of the form set that `needle` belongs to.
    #[inline]
    pub(super) fn form_set_of(&self, needle: u32) -> u32 {
        if self.forms == 1 {
            needle
        } else {
            needle / (self.forms * self.strands()) * self.strands() + needle % self.strands()
        }
    }

    /// Returns the ids of the needles in a form set.
    #[inline]
    pub(super) fn forms_of(&self, form_set: u32) -> impl Iterator<Item = u32> + Clone + use<> {
        let (forms, strands) = (self.forms, self.strands());
        let strand = form_set & (strands - 1);
        (0..forms).map(move |form| (form_set - strand) * forms + form * strands + strand)
    }

    /// Whether any position of the needle accepts `byte`, which must be ASCII.
    pub(super) fn can_hold(&self, needle: u32, byte: u8) -> bool {
        let target = self.letters.get(needle);
        // A fold has no early exit, so the compiler vectorises it.
        let tests = target.values.iter().zip(target.free);
        self.letters.translation.is_none()
            && tests.fold(false, |any, (&value, &free)| any | (byte | free == value))
    }

    /// Whether `needle` has a character of several bytes, and so needs `u32` symbols.
    pub(super) fn has_multibyte(&self, needle: u32) -> bool {
        self.needles.len_of(needle) > self.letters.needles.len_of(needle)
    }

    /// Replaces the contents of `rows` with the tests of `needle`.
    pub(super) fn fill_rows<S: Symbol>(&self, needle: u32, rows: &mut NeedleRows<S>) {
        let target = self.letters.get(needle);
        rows.values.fill(|values| values.extend(target.values.iter().map(|&it| S::from(it))));
        rows.free.fill(|free| free.extend(target.free.iter().map(|&it| S::from(it))));
        rows.inexact = target.inexact;
        if self.has_multibyte(needle) {
            let characters = String::from_utf8_lossy(self.needles.get(needle).bytes);
            for (value, character) in
                rows.values.iter_mut().zip(characters.chars()).filter(|(_, it)| !it.is_ascii())
            {
                *value = S::of_multibyte(character);
            }
        }
    }

    /// Appends to `out` the symbols of `text[range]`, in the [`UnitRules`] of `needle`.
    pub(super) fn read(
        &self,
        needle: u32,
        text: &[u8],
        range: Range<usize>,
        out: &mut Vec<impl Symbol>,
    ) {
        let mut buffers = UnitBuffers::default();
        let units = buffers.read(text, range, self.needle_rules[needle as usize], self.level);
        units.symbols(0..units.letters.len(), self.letters.translation.as_ref(), out);
    }
}
