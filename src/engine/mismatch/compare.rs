//! Counts the mismatches of a needle at one start.

use crate::engine::approximate::target::{Target, Targets};

impl Targets {
    /// The mismatches of the needle at `start`, if it matches there, and how many bytes it took to tell.
    #[inline(always)]
    pub(super) fn compare(&self, target: &Target, text: &[u8], start: usize) -> (Option<usize>, usize) {
        /// A long needle is compared this much at a time, so that a failure ends it early.
        const STRETCH: usize = 64;

        let Some(window) = text.get(start..start + target.len()) else { return (None, 0) };
        if window.len() <= STRETCH && target.loose.len() == window.len() && self.translation.is_none() {
            let mismatches = differing(target.values, target.free, window);
            return ((mismatches <= self.tolerance.differences).then_some(mismatches), window.len());
        }
        let (mut mismatches, mut compared) = (0, 0);
        let [before, after] = target.exact_ends();
        for (mut rest, most) in [(before, 0), (after, 0), (target.loose.clone(), self.tolerance.differences)] {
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
