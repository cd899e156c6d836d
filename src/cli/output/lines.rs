//! Lines, as grep prints them: `[FILE:][NUMBER:][COLUMN:][OFFSET:]LINE`, with dashes for context.

use std::ops::Range;

use super::style::{Colour, Style};
use wfrgrep::escape::safe_text;
use wfrgrep::files::{Line, LineKind};

/// `prefix` is the file's name with a colon, if it is shown. Numbers are padded to `width`.
#[inline(always)]
pub fn row(out: &mut Vec<u8>, style: &Style, (prefix, width): (&[u8], usize), line: &Line) {
    if !line.is_continuation {
        fields(out, style, (prefix, width), line);
    }
    // The CR of a CRLF does a terminal no harm.
    let bytes =
        line.text.strip_suffix(b"\r").filter(|_| style.is_terminal && !line.is_unfinished).unwrap_or(&line.text);
    if style.is_coloured {
        marked_text(out, style, bytes, &line.marks);
    } else {
        text(out, style, bytes);
    }
    if !line.is_unfinished {
        out.push(style.terminator);
    }
}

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

fn marked_text(out: &mut Vec<u8>, style: &Style, bytes: &[u8], marks: &[Range<u32>]) {
    let piece = |range: Range<usize>| &bytes[range.start.min(bytes.len())..range.end.min(bytes.len())];
    let mut written = 0;
    for mark in marks.iter().filter(|mark| !mark.is_empty()) {
        text(out, style, piece(written..mark.start as usize));
        written = mark.end as usize;
        style.paint(out, Colour::Match, |out| text(out, style, piece(mark.start as usize..written)));
    }
    text(out, style, piece(written..bytes.len()));
}

/// Some of a line, which must not control a terminal.
#[inline(always)]
fn text(out: &mut Vec<u8>, style: &Style, bytes: &[u8]) {
    if style.is_terminal {
        safe_text(out, bytes, |character| matches!(character, '\t' | '\\' | '\n'));
    } else {
        out.extend_from_slice(bytes);
    }
}
