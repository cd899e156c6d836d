//! A *gate* is a test for exact letters that all the needles share, such as a PAM. Only the grams
//! of the text that pass it are looked up in the index.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::engine::approximate::code::code_of;
use crate::engine::approximate::target::{Target, Targets};

/// With more letters, testing the gate would take longer than the lookups that it saves.
const MAX_LETTERS: usize = 4;
/// Shared letters are sought within this many positions of the needle's end.
const MAX_DEPTH: usize = 16;
/// Longer needles get no gate, so that a gate's distances fit in a byte.
pub(super) const MAX_LEN: usize = 96;

/// The letters that all the patterns share in their exact start or in their exact end.
#[derive(Clone)]
pub(in crate::engine::mismatch) struct SharedEnd {
    is_start: bool,
    /// For each letter, its distance from that end and its code on each strand.
    letters: Vec<(usize, [u8; 2])>,
}

/// The letters to test, each as its distance from the gram's start and its code. An empty gate is
/// *open*: every gram passes it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Gate([Option<(i8, u8)>; MAX_LETTERS]);

impl SharedEnd {
    /// Returns the shared letters of whichever exact end has more of them, or `None` if neither has
    /// any.
    pub(in crate::engine::mismatch) fn of(targets: &Targets, ids: &[u32]) -> Option<Self> {
        let ends = [(true, targets.tolerance.exact_start), (false, targets.tolerance.exact_end)];
        let ends = ends.map(|(is_start, exact)| {
            let mut end = Self { is_start, letters: Vec::new() };
            for depth in 0..exact.min(MAX_DEPTH) {
                let mut sets = [0; 2];
                let is_shared = ids.iter().all(|&id| {
                    let target = targets.get(id);
                    let set = &mut sets[usize::from(targets.is_reverse(id))];
                    depth < target.len() && target.len() <= MAX_LEN && {
                        *set |= target.codes(end.position(targets, &target, depth));
                        set.is_power_of_two()
                    }
                });
                if is_shared && end.letters.len() < MAX_LETTERS {
                    end.letters.push((depth, sets.map(|set| set.trailing_zeros() as u8)));
                }
            }
            end
        });
        ends.into_iter().filter(|end| !end.letters.is_empty()).max_by_key(Self::len)
    }

    pub(in crate::engine::mismatch) fn len(&self) -> usize {
        self.letters.len()
    }

    fn is_first(&self, targets: &Targets, target: &Target) -> bool {
        self.is_start != targets.is_reverse(target.id)
    }

    fn position(&self, targets: &Targets, target: &Target, depth: usize) -> usize {
        if self.is_first(targets, target) { depth } else { target.len() - 1 - depth }
    }

    /// Returns the positions of the needle that remain once the end with the shared letters is cut
    /// off.
    pub(super) fn rest(&self, targets: &Targets, target: &Target) -> Range<usize> {
        let len = self.letters.last().map_or(0, |&(depth, _)| depth + 1);
        if self.is_first(targets, target) { len..target.len() } else { 0..target.len() - len }
    }

    /// Returns the gate for the needle's gram at `offset`.
    pub(super) fn gate(&self, targets: &Targets, target: &Target, offset: usize) -> Gate {
        Gate(std::array::from_fn(|index| {
            let &(depth, codes) = self.letters.get(index)?;
            let distance = self.position(targets, target, depth) as i8 - offset as i8;
            Some((distance, codes[usize::from(targets.is_reverse(target.id))]))
        }))
    }
}

impl Gate {
    pub(super) fn is_open(&self) -> bool {
        self.0[0].is_none()
    }

    /// Returns a bit for each of the 64 grams from `at` on, which is set if the gram passes. A gram
    /// fails if a letter of its gate lies outside the text.
    #[inline(always)]
    pub(super) fn passing<S: Simd>(&self, simd: S, text: &[u8], at: usize) -> u64 {
        let (lanes, mut passing) = (S::u8s::LEN, u64::MAX);
        for &(distance, code) in self.0.iter().map_while(Option::as_ref) {
            let first = at.wrapping_add_signed(distance.into());
            let Some(letters) = text.get(first..).and_then(<[u8]>::first_chunk::<64>) else {
                passing &= passing_near_end(text, first, code);
                continue;
            };
            let mut bits = 0;
            for part in (0..64 / lanes).map(|vector| vector * lanes) {
                let letters = S::u8s::from_slice(simd, &letters[part..part + lanes]);
                bits |= (letters & 6).simd_eq(2 * code).to_bitmask() << part;
            }
            passing &= bits;
        }
        passing
    }
}

/// Tests one letter of a gate at 64 positions near an end of the text. `first` has wrapped around
/// if it is before the text.
#[cold]
fn passing_near_end(text: &[u8], first: usize, code: u8) -> u64 {
    let passes =
        |at: usize| text.get(first.wrapping_add(at)).is_some_and(|&letter| code_of(letter) == code);
    (0..64).rev().fold(0, |bits, at| 2 * bits + u64::from(passes(at)))
}
