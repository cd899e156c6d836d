//! Engines for one needle that read each text byte once, for text too repetitive to filter.

use std::ops::Range;

use super::Sink;
use super::needles::Needle;

pub(super) enum Linear {
    /// Knuth-Morris-Pratt. Entry `i` is the length of the longest proper border of the needle's first `i` bytes.
    Borders(Box<[u32]>),
    /// Shift-And, since ambiguity codes have no borders. It takes a word's work per 64 needle bytes for each text
    /// byte. Row `rows[byte]` of `masks` has bit `i` set if the needle's position `i` accepts that byte.
    Masks { rows: Box<[u8; 256]>, masks: Box<[u64]> },
}

impl Linear {
    pub(super) fn new(needle: Needle) -> Self {
        if needle.is_degenerate() { Self::masks(needle) } else { Self::borders(needle.bytes) }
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

    fn masks(needle: Needle) -> Self {
        let words = needle.len().div_ceil(64);
        // Row 0 is for the bytes that are no base.
        let (mut rows, mut masks) = (Box::new([0; 256]), vec![0; words]);
        for (row, &base) in (1..).zip(b"ACGTUacgtu") {
            rows[usize::from(base)] = row;
            masks.extend(needle.bytes.chunks(64).map(|codes| {
                codes.iter().rev().fold(0, |mask, &code| mask << 1 | u64::from(needle.alphabet.accepts(code, base)))
            }));
        }
        Self::Masks { rows, masks: masks.into() }
    }

    pub(super) fn search(&self, needle: Needle, text: &[u8], starts: Range<usize>, sink: &mut Sink) -> usize {
        let m = needle.len();
        match self {
            Self::Borders(borders) => {
                let mut matched = 0;
                report_ends(needle, text, starts, sink, |byte| {
                    matched = advance(needle.bytes, borders, matched, needle.alphabet.canonical(byte));
                    let is_end = matched == m;
                    if is_end {
                        matched = borders[m] as usize;
                    }
                    is_end
                })
            }
            Self::Masks { rows, masks } => {
                let words = m.div_ceil(64);
                let mut prefixes = vec![0u64; words];
                report_ends(needle, text, starts, sink, |byte| {
                    let row = &masks[usize::from(rows[usize::from(byte)]) * words..];
                    let mut carry = 1;
                    for (word, mask) in prefixes.iter_mut().zip(row) {
                        (*word, carry) = ((*word << 1 | carry) & mask, *word >> 63);
                    }
                    prefixes[words - 1] >> ((m - 1) % 64) & 1 == 1
                })
            }
        }
    }
}

/// The length of the longest prefix of the needle that ends the text, after one more byte.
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

/// Feeds the text to `ends_match`, and reports a match wherever it says that one ends.
#[inline(always)]
fn report_ends(
    needle: Needle,
    text: &[u8],
    starts: Range<usize>,
    sink: &mut Sink,
    mut ends_match: impl FnMut(u8) -> bool,
) -> usize {
    for (end, &byte) in (starts.start + 1..).zip(&text[starts.start..starts.end + needle.len() - 1]) {
        if ends_match(byte) {
            let start = end - needle.len();
            sink.push(start, needle.id);
            if sink.is_full() {
                return start + 1;
            }
        }
    }
    starts.end
}
