//! Verifies a candidate by counting the needle's mismatches at one start.

use crate::engine::approximate::target::{Target, Targets};

impl Targets {
    /// Returns the number of mismatches at `start`, or `None` if the needle does not match there,
    /// and the number of bytes that were compared.
    #[inline(always)]
    pub(super) fn compare(
        &self,
        target: &Target,
        text: &[u8],
        start: usize,
    ) -> (Option<usize>, usize) {
        /// A long needle is compared this many bytes at a time, so that a failure ends the
        /// comparison early.
        const CHUNK: usize = 64;

        let Some(window) = text.get(start..start + target.len()) else { return (None, 0) };
        if window.len() <= CHUNK
            && target.inexact.len() == window.len()
            && self.translation.is_none()
        {
            let mismatches = differing(target.values, target.free, window);
            return (
                (mismatches <= self.tolerance.differences).then_some(mismatches),
                window.len(),
            );
        }
        let (mut mismatches, mut compared) = (0, 0);
        let [before, after] = target.exact_ends();
        for (mut rest, most) in
            [(before, 0), (after, 0), (target.inexact.clone(), self.tolerance.differences)]
        {
            while !rest.is_empty() {
                let part = rest.start..rest.end.min(rest.start + CHUNK);
                (rest.start, compared) = (part.end, compared + part.len());
                let values = &target.values[part.clone()];
                let free = &target.free[part.clone()];
                let window = &window[part];
                mismatches += match &self.translation {
                    Some(table) => free
                        .iter()
                        .zip(window)
                        .filter(|&(&set, &byte)| table[usize::from(byte)] & !set != 0)
                        .count(),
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

/// Counts the bytes of `window` that fail their tests. The three slices must have the same length.
#[inline(always)]
fn differing(values: &[u8], free: &[u8], window: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;

    let len = window.len();
    if len < 8 {
        return (0..len).filter(|&at| window[at] | free[at] != values[at]).count();
    }
    // Returns a word with 1 in each byte that fails its test, and 0 in the others.
    let failures = |at: usize| {
        let word =
            |bytes: &[u8]| u64::from_le_bytes(bytes[at..at + 8].try_into().expect("eight bytes"));
        let difference = (word(window) | word(free)) ^ word(values);
        (((difference & (0x7f * ONES)) + 0x7f * ONES) | difference) >> 7 & ONES
    };
    // The last word overlaps the one before it, so the shift drops the bytes that would be counted
    // twice.
    let mut sums = failures(len - 8) >> (8 * (len.next_multiple_of(8) - len));
    let mut at = 0;
    while at + 8 < len {
        sums += failures(at);
        at += 8;
    }
    (sums.wrapping_mul(ONES) >> 56) as usize
}
