//! Needles prepared for approximate search. Each *target* has a test for each position, and a range
//! of positions that may differ.

use std::ops::Range;
use std::sync::Arc;

use super::code::{ALL_CODES, code_of};
use crate::engine::kernel::gram::prefetch;
use crate::needle::{Needles, nucleotide};

/// How far a match may differ from its needle.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    /// The most mismatches or edits that a match may have.
    pub(crate) differences: usize,
    /// How many positions at the start of a pattern, and at its end, must match exactly.
    pub(crate) exact_start: usize,
    pub(crate) exact_end: usize,
    /// If this is set, the needles with odd ids are reverse complements, so their exact start and
    /// exact end swap sides.
    pub(crate) both_strands: bool,
}

/// All the needles of an approximate search, with how far a match may differ from them.
pub(crate) struct Targets {
    pub(crate) needles: Arc<Needles>,
    pub(crate) tolerance: Tolerance,
    /// For each form of a pattern, how many positions its PAM adds to the exact start and to the
    /// exact end. The forms of one pattern are consecutive needles. This is empty unless patterns
    /// have forms.
    pub(crate) flanks: Vec<[usize; 2]>,
    /// The `free` bytes of every [`Target`], at the same offsets as the needles' bytes.
    free: Vec<u8>,
    /// The `values` of every [`Target`], if they differ from the needles' bytes. They do where T
    /// must also match U, because the needle's T lacks the free bit.
    values: Option<Vec<u8>>,
    /// If the needles have ambiguity codes, each text byte is translated by this table before it is
    /// tested.
    pub(crate) translation: Option<[u8; 256]>,
    /// Whether some position's [`Target::codes_with_letter`] are more than its [`Target::codes`].
    /// A filter that uses the latter must then read a
    /// [`ResolvedText`](crate::engine::kernel::resolved::ResolvedText).
    pub(crate) needs_resolved_text: bool,
}

/// One needle as a list of tests. A text byte matches position `i` if
/// `byte | free[i] == values[i]`.
///
/// With ambiguity codes, both slices hold the position's [`letter_set`], and each text byte is
/// first translated to its own. A byte then matches if its set is a subset of the position's.
#[derive(Clone)]
pub(crate) struct Target<'a> {
    pub(crate) id: u32,
    pub(crate) values: &'a [u8],
    pub(crate) free: &'a [u8],
    /// The positions that may differ from the text, which are those between the exact ends.
    pub(crate) inexact: Range<usize>,
    is_translated: bool,
}

/// Returns the set of bits that represents a nucleotide code, or `None` for any other byte. One
/// letter's set is a subset of another's exactly if the second letter, in a needle, matches the
/// first.
///
/// The low four bits are the bases, indexed by their two-bit codes. A code for two bases and a code
/// for three each have a further bit, so that R in the text matches R but not D or N. In a
/// case-sensitive search each case has a bit too.
fn letter_set(letter: u8, ignore_case: bool) -> Option<u8> {
    let bases = nucleotide::spellings(letter).fold(0u8, |set, base| set | 1 << code_of(base));
    let size = match bases.count_ones() {
        0 => return None,
        2 => 0x10,
        3 => 0x20,
        _ => 0,
    };
    let case = match letter {
        _ if ignore_case => 0,
        b'a'..=b'z' => 0x40,
        _ => 0x80,
    };
    Some(bases | size | case)
}

/// For the bases of a [`letter_set`], the two-bit codes of the text bytes that match: those of the
/// bases, and that of the ambiguity code's own letter.
const ACCEPTED_CODES: [u8; 16] = {
    const LETTERS: &[u8; 16] = b"-ACMTWYHGRSVKDBN";
    let mut table = [0; 16];
    let mut bases = 1;
    while bases < table.len() {
        table[bases] = bases as u8 | 1 << code_of(LETTERS[bases]);
        bases += 1;
    }
    table
};

impl Targets {
    pub(crate) fn new(needles: &Arc<Needles>, tolerance: Tolerance) -> Self {
        let alphabet = needles.alphabet;
        let free_of: [u8; 256] = std::array::from_fn(|byte| match alphabet.has_codes {
            // No letter's set has all eight bits, so any other byte fails every position.
            true => letter_set(byte as u8, alphabet.ignore_case).unwrap_or(0xff),
            false => alphabet.free_bits_of(byte as u8),
        });
        let mut free = Vec::with_capacity(needles.bounds()[needles.count() as usize]);
        for needle in (0..needles.count()).map(|id| needles.get(id)) {
            if needle.is_masked() {
                free.extend(needle.free);
            } else {
                free.extend(needle.bytes.iter().map(|&byte| free_of[usize::from(byte)]));
            }
        }
        let translation = alphabet.has_codes.then_some(free_of);
        let with_free_bits =
            || needles.with_slack(0).iter().zip(&free).map(|(byte, free)| byte | free).collect();
        let values = (alphabet.iupac && !alphabet.has_codes).then(with_free_bits);
        let adds_code = |set: &u8| ACCEPTED_CODES[usize::from(set & ALL_CODES)] != set & ALL_CODES;
        Self {
            needs_resolved_text: alphabet.has_codes && free.iter().any(adds_code),
            needles: needles.clone(),
            tolerance,
            flanks: Vec::new(),
            free,
            values,
            translation,
        }
    }

    pub(crate) fn is_reverse(&self, id: u32) -> bool {
        self.tolerance.both_strands && id % 2 == 1
    }

    #[inline(always)]
    pub(crate) fn get(&self, id: u32) -> Target<'_> {
        let Tolerance { mut exact_start, mut exact_end, both_strands, .. } = self.tolerance;
        if !self.flanks.is_empty() {
            let [start, end] =
                self.flanks[(id >> u8::from(both_strands)) as usize % self.flanks.len()];
            (exact_start, exact_end) = (exact_start + start, exact_end + end);
        }
        let (before, after) =
            if self.is_reverse(id) { (exact_end, exact_start) } else { (exact_start, exact_end) };
        let bounds = self.needles.bounds();
        let free = &self.free[bounds[id as usize]..bounds[id as usize + 1]];
        let is_translated = self.translation.is_some();
        let values =
            if is_translated { free } else { &self.values()[bounds[id as usize]..][..free.len()] };
        let first = before.min(free.len());
        Target {
            id,
            values,
            free,
            inexact: first..free.len().saturating_sub(after).max(first),
            is_translated,
        }
    }

    #[inline(always)]
    fn values(&self) -> &[u8] {
        self.values.as_deref().unwrap_or_else(|| self.needles.with_slack(0))
    }

    /// Calls `visit` with each text byte that position `at` of `target` accepts.
    pub(crate) fn each_accepted_byte(&self, target: &Target, at: usize, mut visit: impl FnMut(u8)) {
        let (value, free) = (target.values[at], target.free[at]);
        match &self.translation {
            Some(sets) => (0..=u8::MAX)
                .filter(|&byte| sets[usize::from(byte)] | free == value)
                .for_each(visit),
            // This steps through the subsets of the free bits.
            None => std::iter::successors(Some(free), |&bits| Some(bits.checked_sub(1)? & free))
                .for_each(|bits| visit(value & !free | bits)),
        }
    }

    /// Whether the needles are so many bytes that they should be prefetched before they are
    /// compared.
    pub(crate) fn outgrow_cache(&self) -> bool {
        self.free.len() > 64 << 10
    }

    /// Prefetches the needles `ids`, so that their cache misses overlap.
    #[inline(always)]
    pub(crate) fn prefetch(&self, ids: impl Iterator<Item = u32> + Clone) {
        let bounds = self.needles.bounds();
        ids.clone().for_each(|id| prefetch(bounds, id as usize));
        for first in ids.map(|id| bounds[id as usize]) {
            prefetch(&self.free, first);
            prefetch(self.values(), first);
        }
    }
}

impl Target<'_> {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.free.len()
    }

    /// Returns the positions at the start and at the end that must match exactly. Either range may
    /// be empty.
    #[inline(always)]
    pub(crate) fn exact_ends(&self) -> [Range<usize>; 2] {
        [0..self.inexact.start, self.inexact.end..self.len()]
    }

    /// Returns the set of two-bit codes that a text byte can have if it matches position `at`,
    /// unless that byte is an ambiguity code.
    #[inline]
    pub(crate) fn codes(&self, at: usize) -> u8 {
        let (value, free) = (self.values[at], self.free[at]);
        if self.is_translated {
            return value & ALL_CODES;
        }
        let code = code_of(value);
        match code_of(free) {
            0 => 1 << code,
            3 => ALL_CODES,
            free_bit => 1 << code | 1 << (code ^ free_bit),
        }
    }

    /// Like [`Self::codes`], but also for the byte that is the position's own ambiguity code.
    pub(crate) fn codes_with_letter(&self, at: usize) -> u8 {
        let codes = self.codes(at);
        if self.is_translated { ACCEPTED_CODES[usize::from(codes)] } else { codes }
    }

    /// Returns `positions` without the wildcards at either end, or `None` if all of them are
    /// wildcards.
    pub(crate) fn trim_wildcards(&self, positions: Range<usize>) -> Option<Range<usize>> {
        let is_letter = |&at: &usize| self.codes(at) != ALL_CODES;
        Some(positions.clone().find(is_letter)?..positions.clone().rfind(is_letter)? + 1)
    }

    /// Whether position `at` continues a run of one byte. Texts have such runs too, so this
    /// position rejects little text.
    #[inline]
    pub(crate) fn is_in_run(&self, at: usize) -> bool {
        // Letters and bases are often doubled by chance, but a doubled space or zero usually begins
        // a longer run.
        let len = if self.is_translated || self.values[at].is_ascii_alphabetic() { 4 } else { 1 };
        at >= len && self.values[at - len..at].iter().all(|&value| value == self.values[at])
    }

    /// Returns how selective position `at` is, from 0 for a wildcard to 1 for a single letter.
    #[inline]
    pub(crate) fn weight(&self, at: usize) -> f64 {
        match self.free[at] {
            set if self.is_translated => {
                [1.0, 1.0, 0.5, 0.2, 0.0][(set & ALL_CODES).count_ones() as usize]
            }
            // This position accepts T and U in either case, which is still only one base.
            0x21 => 1.0,
            // A single free bit is usually the case bit of a letter, so it does not lower the
            // weight.
            free => f64::from(free.count_zeros().min(7)) / 7.0,
        }
    }
}

/// Returns the `len` consecutive positions of `within` that have the greatest `weight`, and so
/// reject the most text. They begin at most `max_shift` positions into `within`.
pub(crate) fn most_selective(
    within: Range<usize>,
    len: usize,
    max_shift: usize,
    weight: impl Fn(usize) -> f64,
) -> Range<usize> {
    let (mut best, mut gain) = (within.start, 0.0);
    for first in (within.start + 1..=within.end - len).take(max_shift) {
        gain += weight(first + len - 1) - weight(first - 1);
        if gain > 0.01 {
            (best, gain) = (first, 0.0);
        }
    }
    best..best + len
}
