//! The default rows: `[FILE:][ID:]OFFSET[:STRAND][:NAME][:ENCODING][:EXCERPT]`.

use super::{Colour, Row, Style, strand_sign};
use crate::patterns::Patterns;

#[inline]
pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: Row) {
    if !prefix.is_empty() {
        out.extend_from_slice(prefix);
    }
    if style.shows_id {
        style.paint(out, Colour::Label, |out| style.name(out, row.id));
        out.push(b':');
    }
    style.offset(out, row.start);
    if style.shows_strand {
        out.extend([b':', strand_sign(row.strand)]);
    }
    if style.shows_pattern {
        out.push(b':');
        style.paint(out, Colour::Label, |out| style.name(out, patterns.name(row.pattern)));
    }
    if let Some(encoding) = patterns.encoding(row.pattern) {
        out.push(b':');
        out.extend_from_slice(encoding.name().as_bytes());
    }
    if let Some(excerpt) = row.excerpt {
        out.push(b':');
        excerpt.write(out, style);
    }
    out.push(b'\n');
}
