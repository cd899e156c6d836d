//! Formats lines as grep does: `[FILE:][NUMBER:][COLUMN:][OFFSET:]LINE`. A context line has dashes
//! for the colons.

use std::ops::Range;

use super::style::{Colour, Style};
use wfrgrep::files::{Line, LineKind};

/// Writes one line. `prefix` is the file's name and a colon, or empty. Numbers are padded to
/// `width`.
#[inline(always)]
pub fn row(out: &mut Vec<u8>, style: &Style, (prefix, width): (&[u8], usize), line: &Line) {
    if !line.is_continuation {
        fields(out, style, (prefix, width), line);
    }
    // A terminal would show the CR of a CR LF as an escape at the end of every line.
    let bytes = line
        .text
        .strip_suffix(b"\r")
        .filter(|_| style.is_terminal && !line.is_unfinished)
        .unwrap_or(&line.text);
    if style.is_coloured {
        marked_text(out, style, bytes, &line.marks);
    } else {
        style.text(out, bytes);
    }
    if !line.is_unfinished {
        out.push(style.terminator);
    }
}

/// Writes everything that comes before the text of a line.
#[inline(always)]
fn fields(out: &mut Vec<u8>, style: &Style, (prefix, width): (&[u8], usize), line: &Line) {
    let start = out.len();
    let separator = if line.kind == LineKind::Selected { b':' } else { b'-' };
    if let [name @ .., last] = prefix {
        out.extend_from_slice(name);
        out.push(if style.null { *last } else { separator });
    }
    if style.shows_line_number {
        field(out, style, line.number, width, separator);
    }
    if let Some(first) = line.first_match.filter(|_| style.shows_column) {
        field(out, style, first + 1, width, separator);
    }
    if style.shows_line_offset {
        pad(out, line.offset, width);
        style.offset(out, line.offset);
        out.push(separator);
    }
    if style.aligns_lines && out.len() > start && !line.text.is_empty() {
        out.push(b'\t');
    }
}

#[inline(always)]
fn field(out: &mut Vec<u8>, style: &Style, value: u64, width: usize, separator: u8) {
    pad(out, value, width);
    style.decimal(out, value);
    out.push(separator);
}

#[inline(always)]
fn pad(out: &mut Vec<u8>, value: u64, width: usize) {
    if width > 0 {
        out.resize(out.len() + width.saturating_sub(value.max(1).ilog10() as usize + 1), b' ');
    }
}

/// Writes a line with its matches, which are at `marks`, in colour.
fn marked_text(out: &mut Vec<u8>, style: &Style, bytes: &[u8], marks: &[Range<u32>]) {
    let piece =
        |range: Range<usize>| &bytes[range.start.min(bytes.len())..range.end.min(bytes.len())];
    let mut written = 0;
    for mark in marks.iter().filter(|mark| !mark.is_empty()) {
        style.text(out, piece(written..mark.start as usize));
        written = mark.end as usize;
        style.paint(out, Colour::Match, |out| style.text(out, piece(mark.start as usize..written)));
    }
    style.text(out, piece(written..bytes.len()));
}
