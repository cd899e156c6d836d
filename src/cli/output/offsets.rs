//! Formats the plain-text rows that describe one match each: the default rows, and those of `-o`.

use super::decimal::number;
use super::excerpt;
use super::style::{Colour, Style, strand_sign};
use wfrgrep::escape::escape;
use wfrgrep::files::Row;
use wfrgrep::pattern::Patterns;

/// Writes a default row:
/// `[FILE:][ID:]OFFSET[:STRAND][:NAME][:ENCODING][:LENGTH][:MISMATCHES][:BASES][:EXCERPT]`.
/// On a terminal, an offset in a file that lies among residues is followed by ` (ID:START)`.
#[inline(always)]
pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: &Row) {
    if !prefix.is_empty() {
        out.extend_from_slice(prefix);
    }
    if style.is_terminal && !style.shows_id {
        // A person would take a bare number after a file's name for a line number.
        out.extend_from_slice(b"byte ");
    }
    position(out, style, row);
    if let Some(residues) = &row.residues {
        out.extend_from_slice(b" (");
        label(out, style, &row.id);
        out.push(b':');
        number(out, residues.start);
        out.push(b')');
    }
    if style.shows_pattern {
        out.push(b':');
        label(out, style, patterns.name(row.found.pattern()));
    }
    if style.shows_encoding {
        out.push(b':');
        out.extend(row.encoding.name().bytes().map(|byte| byte.to_ascii_lowercase()));
    }
    if style.has_products {
        let counts = row
            .found
            .primer_edits()
            .map(|count| count as u64)
            .into_iter()
            .filter(|_| style.shows_mismatches);
        for field in [row.found.range().end - row.found.range().start].into_iter().chain(counts) {
            out.push(b':');
            number(out, field);
        }
    } else if style.shows_mismatches {
        out.push(b':');
        number(out, row.found.mismatches() as u64);
    }
    if let Some(bases) = &row.bases {
        out.push(b':');
        escape(out, bases);
    }
    if let Some(excerpt) = row.excerpt.as_ref().filter(|_| style.shows_excerpt) {
        out.push(b':');
        // Passing the fields keeps the row's address out of the call, so that the caller's loop can
        // hold it in registers.
        excerpt::write(out, style, &excerpt.bytes, excerpt.matched.clone(), row.encoding);
    }
    out.push(b'\n');
}

/// Writes a row of `-o`: `[FILE:]TEXT`. With `-b`, `[ID:]OFFSET[:STRAND]:` comes before TEXT.
#[inline(always)]
pub fn only_matching(out: &mut Vec<u8>, style: &Style, prefix: &[u8], row: &Row) {
    let excerpt = excerpt::of(row);
    if !prefix.is_empty() {
        out.extend_from_slice(prefix);
    }
    if style.shows_line_offset {
        position(out, style, row);
        out.push(b':');
    }
    if style.shows_excerpt {
        excerpt::write(out, style, &excerpt.bytes, excerpt.matched.clone(), row.encoding);
    } else {
        style
            .paint(out, Colour::Match, |out| style.text(out, &excerpt::matched_text(row, excerpt)));
    }
    out.push(b'\n');
}

/// Writes `[ID:]OFFSET[:STRAND]`.
#[inline(always)]
fn position(out: &mut Vec<u8>, style: &Style, row: &Row) {
    if style.shows_id {
        label(out, style, &row.id);
        out.push(b':');
    }
    style.offset(out, row.found.range().start);
    if style.shows_strand {
        out.extend([b':', strand_sign(row.found.strand())]);
    }
}

/// Writes a record's ID or a pattern's name. It is a function of its own because a closure in
/// [`row`] would capture the row's address, and so force the caller's loop to store every row in
/// memory.
#[inline(always)]
fn label(out: &mut Vec<u8>, style: &Style, name: &[u8]) {
    style.paint(out, Colour::Label, |out| style.name(out, name));
}
