//! Needles as a search with edits sees them.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::band::{Limits, Rows, Test};
use super::units::{Reading, Symbol, UnitBuffers, symbol_of};
use crate::engine::approximate::Tolerance;
use crate::engine::approximate::target::Targets;
use crate::needle::Needles;

const MAX_CHARACTER_LEN: usize = 4;

/// A pattern may have several *forms*, one for each PAM, which follow each other among the needles. Those on one strand
/// are a *family*: their spans are ranked together, and their matches carry the family's number.
pub(crate) struct EditTargets {
    /// The needles with one letter for each unit.
    pub(super) letters: Targets,
    needles: Arc<Needles>,
    pub(super) readings: Vec<Reading>,
    pub(super) limits: Limits,
    pub(super) level: Level,
    forms: u32,
    /// How many units apart two spans with the same end can start.
    pub(super) rivalry: usize,
    longest_unit: usize,
}

impl EditTargets {
    /// There is one reading for each needle. See [`Targets::flanks`].
    pub(crate) fn new(
        needles: &Arc<Needles>,
        readings: Vec<Reading>,
        (tolerance, gaps): (Tolerance, usize),
        flanks: &[[usize; 2]],
        level: Level,
    ) -> Self {
        let all = || (0..needles.count()).map(|id| needles.get(id)).zip(&readings);
        let mut letters = needles.clone();
        if all().any(|(needle, reading)| reading.by_character && !needle.bytes.is_ascii()) {
            let (mut narrowed, mut buffers) = (Needles::new(needles.alphabet), UnitBuffers::default());
            for (needle, &reading) in all() {
                match reading.by_character {
                    true => narrowed.push(buffers.read(needle.bytes, 0..needle.len(), reading, level).letters),
                    false => narrowed.push_part(needle, 0..needle.len()),
                }
            }
            letters = Arc::new(narrowed);
        }
        let mut targets = Self {
            letters: Targets::new(&letters, tolerance),
            needles: needles.clone(),
            longest_unit: if readings.iter().any(|reading| reading.by_character) { MAX_CHARACTER_LEN } else { 1 },
            readings,
            limits: Limits::new(tolerance.differences, gaps),
            level,
            forms: flanks.len().max(1) as u32,
            rivalry: 0,
        };
        targets.letters.flanks = flanks.to_vec();
        // Every family has the same motifs.
        let first = Vec::from_iter(targets.forms_of(0).filter(|&id| id < letters.count()));
        targets.rivalry = 2 * targets.limits.gaps + letters.longest_of(&first) - letters.shortest_of(&first);
        targets
    }

    pub(crate) fn max_match_len(&self) -> usize {
        match self.needles.longest() {
            0 => 0,
            longest => longest + (self.longest_unit - 1) * self.limits.edits + self.limits.gaps,
        }
    }

    /// How many bytes on each side of the longest match can decide the matches at its start: the starts of their rivals, and
    /// a character beside each.
    pub(crate) fn context_len(&self) -> usize {
        self.rivalry * self.longest_unit + MAX_CHARACTER_LEN
    }

    fn strands(&self) -> u32 {
        1 + u32::from(self.letters.tolerance.both_strands)
    }

    #[inline]
    pub(super) fn family_of(&self, needle: u32) -> u32 {
        if self.forms == 1 {
            needle
        } else {
            needle / (self.forms * self.strands()) * self.strands() + needle % self.strands()
        }
    }

    #[inline]
    pub(super) fn forms_of(&self, family: u32) -> impl Iterator<Item = u32> + Clone + use<> {
        let (forms, strands) = (self.forms, self.strands());
        let strand = family & (strands - 1);
        (0..forms).map(move |form| (family - strand) * forms + form * strands + strand)
    }

    /// Whether some position of the needle accepts an ASCII byte.
    pub(super) fn can_hold(&self, needle: u32, byte: u8) -> bool {
        let target = self.letters.get(needle);
        self.letters.translation.is_none()
            && target.values.iter().zip(target.free).any(|(&value, &free)| byte | free == value)
    }

    pub(super) fn fill_rows(&self, needle: u32, rows: &mut Rows) {
        let (target, bytes) = (self.letters.get(needle), self.needles.get(needle).bytes);
        let tests = target.values.iter().zip(target.free);
        rows.tests.clear();
        rows.tests.extend(tests.map(|(&value, &free)| Test { value: value.into(), free: free.into() }));
        rows.loose = target.loose;
        if bytes.len() > rows.tests.len() {
            let characters = String::from_utf8_lossy(bytes);
            for (test, character) in rows.tests.iter_mut().zip(characters.chars()).filter(|(_, it)| !it.is_ascii()) {
                test.value = symbol_of(character);
            }
        }
    }

    /// Adds the symbols of some bytes, as the needle reads them.
    pub(super) fn read(&self, needle: u32, text: &[u8], range: Range<usize>, out: &mut Vec<Symbol>) {
        let mut buffers = UnitBuffers::default();
        let units = buffers.read(text, range, self.readings[needle as usize], self.level);
        units.symbols(0..units.letters.len(), self.letters.translation.as_ref(), out);
    }
}
