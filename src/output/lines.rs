//! Lines, as grep prints them: `[FILE:][NUMBER:][OFFSET:]LINE`.

use std::ops::Range;

use super::escape::safe_text;
use super::{Colour, Style, number};

pub struct Line<'a> {
    pub number: u64,
    pub offset: u64,
    /// Without the newline.
    pub bytes: &'a [u8],
}

/// `marks` are the stretches to colour, in order and apart.
#[inline]
pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], line: Line, marks: impl Iterator<Item = Range<usize>>) {
    if !prefix.is_empty() {
        out.extend_from_slice(prefix);
    }
    if style.shows_line_number {
        style.paint(out, Colour::Number, |out| number(out, line.number));
        out.push(b':');
    }
    if style.shows_line_offset {
        style.offset(out, line.offset);
        out.push(b':');
    }
    // The CR of a CRLF does a terminal no harm.
    let bytes = line.bytes.strip_suffix(b"\r").filter(|_| style.is_terminal).unwrap_or(line.bytes);
    let write = |out: &mut Vec<u8>, range: Range<usize>| {
        let bytes = &bytes[range.start.min(bytes.len())..range.end.min(bytes.len())];
        if style.is_terminal {
            safe_text(out, bytes, |character| character == '\t' || character == '\\')
        } else {
            out.extend_from_slice(bytes)
        }
    };
    let mut written = 0;
    for mark in marks {
        write(out, written..mark.start);
        written = mark.end;
        style.paint(out, Colour::Match, |out| write(out, mark));
    }
    write(out, written..bytes.len());
    out.push(b'\n');
}
