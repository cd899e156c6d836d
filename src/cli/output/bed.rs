//! BED6 rows: `ID START END NAME MISMATCHES STRAND`, with tabs between.

use super::decimal::number;
use super::style::{Style, strand_sign};
use wfrgrep::files::Row;
use wfrgrep::pattern::Patterns;

pub fn row(out: &mut Vec<u8>, style: &Style, patterns: &Patterns, row: &Row) {
    style.name(out, &row.id);
    out.push(b'\t');
    number(out, row.found.range().start);
    out.push(b'\t');
    number(out, row.found.range().end);
    out.push(b'\t');
    style.column(out, patterns.name(row.found.pattern()));
    out.push(b'\t');
    number(out, row.found.mismatches() as u64);
    out.extend([b'\t', strand_sign(row.found.strand()), b'\n']);
}
