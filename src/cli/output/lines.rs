//! Lines, as grep prints them: `[FILE:][NUMBER:][COLUMN:][OFFSET:]LINE`, with dashes for context.

use std::ops::Range;

use super::decimal::number;
use super::style::{Colour, Style};
use crate::cli::escape::safe_text;
use crate::pipeline::{Line, Role};

/// `prefix` is the file's name with a colon, if it is shown. Numbers are padded to `width`.
#[inline(always)]
pub fn row(
    out: &mut Vec<u8>,
    style: &Style,
    (prefix, width): (&[u8], usize),
    line: Line,
    marks: impl Iterator<Item = Range<usize>>,
) {
    let (start, separator) = (out.len(), if line.role == Role::Selected { b':' } else { b'-' });
    if let [name @ .., last] = prefix {
        out.extend_from_slice(name);
        out.push(if style.null { *last } else { separator });
    }
    let pad = |out: &mut Vec<u8>, value: u64| {
        if width > 0 {
            out.resize(out.len() + width.saturating_sub(value.max(1).ilog10() as usize + 1), b' ');
        }
    };
    let field = |out: &mut Vec<u8>, value: u64| {
        pad(out, value);
        style.paint(out, Colour::Number, |out| number(out, value));
        out.push(separator);
    };
    if style.shows_line_number {
        field(out, line.number);
    }
    if let Some(first) = line.first_match.filter(|_| style.shows_column) {
        field(out, first + 1);
    }
    if style.shows_line_offset {
        pad(out, line.offset);
        style.offset(out, line.offset);
        out.push(separator);
    }
    if style.aligns_lines && out.len() > start && !line.bytes.is_empty() {
        out.push(b'\t');
    }
    // The CR of a CRLF does a terminal no harm.
    let bytes = line.bytes.strip_suffix(b"\r").filter(|_| style.is_terminal).unwrap_or(line.bytes);
    let piece = |range: Range<usize>| &bytes[range.start.min(bytes.len())..range.end.min(bytes.len())];
    let mut written = 0;
    for mark in marks.take(if style.is_coloured { usize::MAX } else { 0 }).filter(|mark| !mark.is_empty()) {
        text(out, style, piece(written..mark.start));
        written = mark.end;
        style.paint(out, Colour::Match, |out| text(out, style, piece(mark)));
    }
    text(out, style, piece(written..bytes.len()));
    if line.is_whole {
        out.push(style.terminator);
    }
}

/// Some of a line, which must not control a terminal.
#[inline(always)]
pub fn text(out: &mut Vec<u8>, style: &Style, bytes: &[u8]) {
    if style.is_terminal {
        safe_text(out, bytes, |character| matches!(character, '\t' | '\\' | '\n'));
    } else {
        out.extend_from_slice(bytes);
    }
}
