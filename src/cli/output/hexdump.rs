//! Formats a match and its context as a hex dump, in the layout of `xxd`.

use std::io::Write;

use super::excerpt;
use super::style::{Colour, Style};
use wfrgrep::files::{Excerpt, Row};

/// The number of bytes in one row of a dump.
pub const ROW_LEN: usize = 16;

/// Writes the dump. With `whole_rows` it has only the rows that hold the match, aligned as in a
/// dump of the whole file.
pub fn rows(out: &mut Vec<u8>, style: &Style, row: &Row, whole_rows: bool) {
    let start = row.found.range().start;
    let Excerpt { bytes, matched, .. } = excerpt::of(row);
    let mut shown = 0..bytes.len();
    if whole_rows {
        shown.start = matched.start.saturating_sub((start % ROW_LEN as u64) as usize);
        shown.end =
            shown.end.min(shown.start + (matched.end - shown.start).next_multiple_of(ROW_LEN));
    }
    let cell = |out: &mut Vec<u8>, at: usize, text: &[u8]| match matched.contains(&at) {
        true => style.paint(out, Colour::Match, |out| out.extend_from_slice(text)),
        false => out.extend_from_slice(text),
    };
    for first in shown.clone().step_by(ROW_LEN) {
        let end = shown.end.min(first + ROW_LEN);
        write!(out, "{:08x}:", start + first as u64 - matched.start as u64)
            .expect("writing to a Vec cannot fail");
        for at in first..first + ROW_LEN {
            if (at - first) % 2 == 0 {
                out.push(b' ');
            }
            match bytes[..end].get(at) {
                Some(byte) => cell(
                    out,
                    at,
                    &[byte >> 4, byte & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)]),
                ),
                None => out.extend_from_slice(b"  "),
            }
        }
        out.extend_from_slice(b"  ");
        for (at, &byte) in (first..).zip(&bytes[first..end]) {
            cell(out, at, &[if (b' '..=b'~').contains(&byte) { byte } else { b'.' }]);
        }
        out.push(b'\n');
    }
}
