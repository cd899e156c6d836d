//! Engines for one needle that read each text byte once, for text too repetitive to filter.

use std::ops::Range;

use crate::engine::kernel::affixes::common_prefix;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::{Cost, LINEAR_BYTE};
use crate::engine::kernel::sweep::opaque;
use crate::needle::{Needle, nucleotide};

pub(crate) enum Linear {
    /// Knuth-Morris-Pratt. Element `i` is the length of the longest proper border of the needle's
    /// first `i` bytes.
    Borders(Box<[u32]>),
    /// Shift-And, for needles with ambiguity codes or wildcards, which Knuth-Morris-Pratt can't
    /// handle. For each text byte it updates one word for every 64 bytes of the needle.
    /// `rows[byte]` names two rows of `masks`, and position `i` accepts the byte if both rows have
    /// bit `i` set.
    Masks { rows: Box<[[u8; 2]; 256]>, masks: Box<[u64]> },
}

/// Returns the words of a bit mask of `len` positions, with a bit set for each position that
/// `accepts`.
fn row(len: usize, accepts: impl Fn(usize) -> bool) -> impl Iterator<Item = u64> {
    (0..len).step_by(64).map(move |first| {
        (first..len.min(first + 64)).rev().fold(0, |mask, at| mask << 1 | u64::from(accepts(at)))
    })
}

impl Linear {
    pub(crate) fn new(needle: Needle) -> Self {
        match (needle.is_masked(), needle.is_degenerate()) {
            (true, _) => Self::wildcards(needle),
            (_, true) => Self::codes(needle),
            _ => Self::borders(needle.bytes),
        }
    }

    fn borders(needle: &[u8]) -> Self {
        let mut borders = vec![0; needle.len() + 1];
        let mut border = 0;
        for (i, &byte) in needle.iter().enumerate().skip(1) {
            border = advance(needle, &borders, border, byte);
            borders[i + 1] = border as u32;
        }
        Self::Borders(borders.into())
    }

    fn codes(needle: Needle) -> Self {
        // Row 0 is all zeros, for the bytes that no position accepts.
        let (mut rows, mut masks) = (Box::new([[0; 2]; 256]), vec![0; needle.len().div_ceil(64)]);
        let accepts = |at: usize, letter| needle.alphabet.accepts(needle.bytes[at], letter);
        let letters = (b'A'..=b'z').filter(|&letter| {
            nucleotide::bases_of(letter) != 0 && (0..needle.len()).any(|at| accepts(at, letter))
        });
        for (index, letter) in (1..).zip(letters) {
            rows[usize::from(letter)] = [index; 2];
            masks.extend(row(needle.len(), |at| accepts(at, letter)));
        }
        Self::Masks { rows, masks: masks.into() }
    }

    /// Builds Shift-And masks with a row for each low nibble and each high nibble. That takes an
    /// eighth of the memory of a row for each byte.
    fn wildcards(needle: Needle) -> Self {
        let mut masks = Vec::new();
        for shift in [0, 4] {
            for nibble in 0..16 {
                let differing = |at: usize| (nibble << shift | needle.free[at]) ^ needle.bytes[at];
                masks.extend(row(needle.len(), |at| differing(at) >> shift & 15 == 0));
            }
        }
        let rows = Box::new(std::array::from_fn(|byte| [byte as u8 & 15, 16 + (byte as u8 >> 4)]));
        Self::Masks { rows, masks: masks.into() }
    }

    pub(crate) fn search(
        &self,
        needle: Needle,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let m = needle.len();
        out.lookahead += m - 1;
        match self {
            Self::Borders(borders) if needle.alphabet.free_bits() == 0 && !out.is_listing() => {
                let bytes = &text[starts.start..starts.end + m - 1];
                out.add(needle.id, count_by_borders(needle.bytes, borders, bytes));
                out.spent += (starts.len() + m) as Cost * LINEAR_BYTE;
                starts.end
            }
            Self::Borders(borders) if needle.alphabet.free_bits() == 0 => {
                follow_borders(needle, borders, text, starts, out, |byte| byte)
            }
            Self::Borders(borders) => follow_borders(needle, borders, text, starts, out, |byte| {
                needle.alphabet.canonical(byte)
            }),
            Self::Masks { rows, masks } => {
                let words = m.div_ceil(64);
                let mut prefixes = vec![0u64; words];
                report_ends(needle, text, starts, out, |byte| {
                    let [low, high] =
                        rows[usize::from(byte)].map(|row| &masks[usize::from(row) * words..]);
                    let mut carry = 1;
                    for ((word, low), high) in prefixes.iter_mut().zip(low).zip(high) {
                        (*word, carry) = ((*word << 1 | carry) & low & high, *word >> 63);
                    }
                    prefixes[words - 1] >> ((m - 1) % 64) & 1 == 1
                })
            }
        }
    }
}

#[inline(never)]
fn follow_borders(
    needle: Needle,
    borders: &[u32],
    text: &[u8],
    starts: Range<usize>,
    out: &mut Collector,
    canonical: impl Fn(u8) -> u8,
) -> usize {
    let mut matched = 0;
    report_ends(needle, text, starts, out, |byte| {
        matched = advance(needle.bytes, borders, matched, canonical(byte));
        let is_end = matched == needle.len();
        if is_end {
            matched = borders[needle.len()] as usize;
        }
        is_end
    })
}

/// Counts the matches in `text`. After a match there is another in each period of the needle, for
/// as long as the text keeps that period, so such a stretch is measured a word at a time.
#[inline(never)]
fn count_by_borders(needle: &[u8], borders: &[u32], text: &[u8]) -> u64 {
    let border = borders[needle.len()] as usize;
    let period = needle.len() - border;
    let (mut at, mut matched, mut count) = (0, 0, 0);
    while let Some(&byte) = text.get(at) {
        matched = advance(needle, borders, matched, byte);
        at += 1;
        if matched == needle.len() {
            let repeated = common_prefix(&text[at - period..], &text[at..]);
            count += 1 + (repeated / period) as u64;
            matched = border + repeated % period;
            at += repeated;
        }
    }
    count
}

/// Returns the length of the longest prefix of the needle that ends with `byte`, given that
/// `matched` bytes matched before it.
#[inline(always)]
fn advance(needle: &[u8], borders: &[u32], mut matched: usize, byte: u8) -> usize {
    loop {
        if needle[matched] == byte {
            return matched + 1;
        }
        if matched == 0 {
            return 0;
        }
        matched = borders[matched] as usize;
    }
}

/// Passes each byte of the text to `ends_match`, and reports a match wherever that returns true.
#[inline(always)]
fn report_ends(
    needle: Needle,
    text: &[u8],
    starts: Range<usize>,
    out: &mut Collector,
    mut ends_match: impl FnMut(u8) -> bool,
) -> usize {
    let bytes = &text[starts.start..starts.end + needle.len() - 1];
    let mut reached = starts.end;
    if out.is_listing() {
        for (end, &byte) in (starts.start + 1..).zip(bytes) {
            if ends_match(byte) {
                out.push_needle(end - needle.len(), needle);
                if out.is_full() {
                    reached = end - needle.len() + 1;
                    break;
                }
            }
        }
    } else {
        // `opaque` makes the compiler keep the branch, which is well predicted in repetitive text.
        // Without the branch, each byte would wait for the one before.
        let count = bytes
            .iter()
            .fold(0, |count, &byte| if ends_match(byte) { opaque(count + 1) } else { count });
        out.add(needle.id, count as u64);
    }
    out.spent += (reached - starts.start + needle.len()) as Cost * LINEAR_BYTE;
    reached
}
