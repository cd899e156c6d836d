//! Matches as FASTA: `>ID:START-END(STRAND) NAME`, and the residues as they read on that strand.

use super::decimal::number;
use super::style::{Style, strand_sign};
use wfrgrep::files::Row;
use wfrgrep::pattern::Patterns;

pub fn row(out: &mut Vec<u8>, style: &Style, patterns: &Patterns, row: &Row) {
    out.push(b'>');
    style.name(out, &row.id);
    out.push(b':');
    number(out, row.excerpt_start);
    out.push(b'-');
    number(out, row.excerpt_start + row.excerpt.len() as u64);
    out.extend([b'(', strand_sign(row.found.strand()), b')', b' ']);
    style.column(out, patterns.name(row.found.pattern()));
    out.push(b'\n');
    style.name(out, &row.excerpt_on_strand());
    out.push(b'\n');
}
