//! The default rows: `[FILE:][ID:]OFFSET[:STRAND][:NAME][:ENCODING][:MISMATCHES][:BASES][:EXCERPT]`.

use super::decimal::number;
use super::style::{Colour, Style, strand_sign};
use crate::cli::escape::{escape, safe_text};
use crate::cli::patterns::{Patterns, encoding};
use crate::pipeline::{Excerpt, Row};

#[inline(always)]
pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: Row, bases: &[u8]) {
    if !prefix.is_empty() {
        out.extend_from_slice(prefix);
    }
    if style.shows_id {
        style.paint(out, Colour::Label, |out| style.name(out, row.id));
        out.push(b':');
    }
    style.offset(out, row.start);
    if style.shows_strand {
        out.extend([b':', strand_sign(row.found.strand())]);
    }
    if style.shows_pattern {
        out.push(b':');
        style.paint(out, Colour::Label, |out| style.name(out, patterns.name(row.found.pattern())));
    }
    if let Some(encoding) = patterns.encoding(row.found.pattern()) {
        out.push(b':');
        out.extend_from_slice(encoding::name(encoding).as_bytes());
    }
    if style.shows_mismatches {
        out.push(b':');
        number(out, row.found.mismatches() as u64);
    }
    if !bases.is_empty() {
        out.push(b':');
        escape(out, bases);
    }
    if let Some(Excerpt { bytes, matched }) = row.excerpt {
        let write = |out: &mut Vec<u8>, bytes| {
            if style.is_terminal { safe_text(out, bytes, |_| false) } else { escape(out, bytes) }
        };
        out.push(b':');
        write(out, &bytes[..matched.start]);
        style.paint(out, Colour::Match, |out| write(out, &bytes[matched.clone()]));
        write(out, if matched.len() < row.found.range().len() { b"..." } else { &bytes[matched.end..] });
    }
    out.push(b'\n');
}
