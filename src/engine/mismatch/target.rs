//! Needles as a search with mismatches sees them: one test for each position, and the positions that may fail it.

use std::ops::Range;
use std::sync::Arc;

use super::code::{ALL_CODES, code_of};
use crate::engine::kernel::gram::prefetch;
use crate::needle::{Needles, nucleotide};

/// How far a match may differ from its needle.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub(crate) mismatches: usize,
    pub(crate) exact_start: usize,
    pub(crate) exact_end: usize,
    /// If set, the odd needles are reverse complements, whose exact start and end swap sides.
    pub(crate) both_strands: bool,
}

pub(super) struct Targets {
    pub(super) needles: Arc<Needles>,
    pub(super) tolerance: Tolerance,
    /// The `free` bytes of every [`Target`], at the same offsets as the needles' bytes.
    free: Vec<u8>,
    /// The `values` of every [`Target`], if they are not the needles' own bytes: T has its free bit clear.
    values: Option<Vec<u8>>,
    /// With ambiguity codes, what each text byte is translated to before it is tested.
    pub(super) translation: Option<[u8; 256]>,
}

/// A text byte passes position `i` if `byte | free[i] == values[i]`.
///
/// With ambiguity codes, both hold the position's set of bases, and the text is translated to a bit for each base.
#[derive(Clone)]
pub(super) struct Target<'a> {
    pub(super) id: u32,
    pub(super) values: &'a [u8],
    pub(super) free: &'a [u8],
    /// The positions between the exact ends.
    pub(super) loose: Range<usize>,
    is_translated: bool,
}

impl Targets {
    pub(super) fn new(needles: &Arc<Needles>, tolerance: Tolerance) -> Self {
        let alphabet = needles.alphabet;
        // Where case matters, lower-case bases have the high four bits.
        let bases = |code: u8| {
            let shift = if code.is_ascii_lowercase() && !alphabet.ignore_case { 4 } else { 0 };
            nucleotide::spellings(code).fold(0u8, |set, base| set | 1 << code_of(base)) << shift
        };
        let free_of: [u8; 256] = std::array::from_fn(|byte| match alphabet.has_codes {
            true => bases(byte as u8),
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
        // No set has all eight bits, so any byte but a single base fails every position.
        let translation = alphabet.has_codes.then(|| free_of.map(|set| if set.is_power_of_two() { set } else { 0xff }));
        let with_free_bits = || needles.with_slack(0).iter().zip(&free).map(|(byte, free)| byte | free).collect();
        let values = (alphabet.iupac && !alphabet.has_codes).then(with_free_bits);
        Self { needles: needles.clone(), tolerance, free, values, translation }
    }

    pub(super) fn is_reverse(&self, id: u32) -> bool {
        self.tolerance.both_strands && id % 2 == 1
    }

    #[inline(always)]
    pub(super) fn get(&self, id: u32) -> Target<'_> {
        let Tolerance { exact_start, exact_end, .. } = self.tolerance;
        let (before, after) = if self.is_reverse(id) { (exact_end, exact_start) } else { (exact_start, exact_end) };
        let bounds = self.needles.bounds();
        let free = &self.free[bounds[id as usize]..bounds[id as usize + 1]];
        let is_translated = self.translation.is_some();
        let values = if is_translated { free } else { &self.values()[bounds[id as usize]..][..free.len()] };
        let first = before.min(free.len());
        Target { id, values, free, loose: first..free.len().saturating_sub(after).max(first), is_translated }
    }

    #[inline(always)]
    fn values(&self) -> &[u8] {
        self.values.as_deref().unwrap_or_else(|| self.needles.with_slack(0))
    }

    pub(super) fn outgrow_cache(&self) -> bool {
        self.free.len() > 64 << 10
    }

    /// Starts to fetch some needles, so that their cache misses overlap.
    #[inline(always)]
    pub(super) fn prefetch(&self, ids: impl Iterator<Item = u32> + Clone) {
        let bounds = self.needles.bounds();
        ids.clone().for_each(|id| prefetch(bounds, id as usize));
        for first in ids.map(|id| bounds[id as usize]) {
            prefetch(&self.free, first);
            prefetch(self.values(), first);
        }
    }

    /// The mismatches of the needle at `start`, if it matches there, and how many bytes it took to tell.
    #[inline(always)]
    pub(super) fn compare(&self, target: &Target, text: &[u8], start: usize) -> (Option<usize>, usize) {
        /// A long needle is compared this much at a time, so that a failure ends it early.
        const STRETCH: usize = 64;

        let Some(window) = text.get(start..start + target.len()) else { return (None, 0) };
        if window.len() <= STRETCH && target.loose.len() == window.len() && self.translation.is_none() {
            let mismatches = differing(target.values, target.free, window);
            return ((mismatches <= self.tolerance.mismatches).then_some(mismatches), window.len());
        }
        let (mut mismatches, mut compared) = (0, 0);
        let [before, after] = target.exact_ends();
        for (mut rest, most) in [(before, 0), (after, 0), (target.loose.clone(), self.tolerance.mismatches)] {
            while !rest.is_empty() {
                let part = rest.start..rest.end.min(rest.start + STRETCH);
                (rest.start, compared) = (part.end, compared + part.len());
                let values = &target.values[part.clone()];
                let free = &target.free[part.clone()];
                let window = &window[part];
                mismatches += match &self.translation {
                    Some(table) => {
                        free.iter().zip(window).filter(|&(&set, &byte)| table[usize::from(byte)] & !set != 0).count()
                    }
                    None => differing(values, free, window),
                };
                if mismatches > most {
                    return (None, compared);
                }
            }
        }
        (Some(mismatches), compared)
    }
}

/// How many bytes of `window` fail their tests. The three slices have one length.
#[inline(always)]
fn differing(values: &[u8], free: &[u8], window: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;

    let len = window.len();
    if len < 8 {
        return (0..len).filter(|&at| window[at] | free[at] != values[at]).count();
    }
    // A one in each byte that fails.
    let failures = |at: usize| {
        let word = |bytes: &[u8]| u64::from_le_bytes(bytes[at..at + 8].try_into().expect("eight bytes"));
        let difference = (word(window) | word(free)) ^ word(values);
        (((difference & (0x7f * ONES)) + 0x7f * ONES) | difference) >> 7 & ONES
    };
    // The last word overlaps the one before it.
    let mut sums = failures(len - 8) >> (8 * (len.next_multiple_of(8) - len));
    let mut at = 0;
    while at + 8 < len {
        sums += failures(at);
        at += 8;
    }
    (sums.wrapping_mul(ONES) >> 56) as usize
}

impl Target<'_> {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.free.len()
    }

    /// The positions at the start and at the end that allow no mismatch. Either range may be empty.
    #[inline(always)]
    pub(super) fn exact_ends(&self) -> [Range<usize>; 2] {
        [0..self.loose.start, self.loose.end..self.len()]
    }

    /// A bit for each two-bit code that a text byte can have and pass position `at`.
    #[inline]
    pub(super) fn codes(&self, at: usize) -> u8 {
        let (value, free) = (self.values[at], self.free[at]);
        if self.is_translated {
            return (value | value >> 4) & ALL_CODES;
        }
        let code = code_of(value);
        match code_of(free) {
            0 => 1 << code,
            3 => ALL_CODES,
            free_bit => 1 << code | 1 << (code ^ free_bit),
        }
    }

    /// Whether position `at` is some way into a run of one byte. Texts have runs too, so `at` then rules out little.
    #[inline]
    pub(super) fn is_in_run(&self, at: usize) -> bool {
        // Letters and bases are often doubled by chance, but a doubled space or zero mostly begins a longer run.
        let len = if self.is_translated || self.values[at].is_ascii_alphabetic() { 4 } else { 1 };
        at >= len && self.values[at - len..at].iter().all(|&value| value == self.values[at])
    }

    /// How much position `at` rules out: 1 for a letter, 0 for a wildcard.
    #[inline]
    pub(super) fn weight(&self, at: usize) -> f64 {
        let ones = self.free[at].count_ones() as usize;
        match self.free[at] {
            _ if self.is_translated => [1.0, 1.0, 0.5, 0.2, 0.0][ones],
            // T and U in either case are still one base.
            0x21 => 1.0,
            // One free bit is mostly a letter's case.
            _ => (8 - ones).min(7) as f64 / 7.0,
        }
    }
}
