//! BED6 rows: `ID START END NAME 0 STRAND`, with tabs between.

use super::{Row, Style, number, strand_sign};
use crate::input::sequence::is_blank;
use crate::patterns::Patterns;

pub fn row(out: &mut Vec<u8>, style: &Style, patterns: &Patterns, row: Row) {
    style.name(out, row.id);
    out.push(b'\t');
    number(out, row.start);
    out.push(b'\t');
    number(out, row.start + patterns.bytes(row.pattern).len() as u64);
    out.push(b'\t');
    let name_start = out.len();
    style.name(out, patterns.name(row.pattern));
    // A tab or a newline in the name would shift the columns.
    out[name_start..].iter_mut().filter(|byte| is_blank(**byte)).for_each(|byte| *byte = b' ');
    out.extend([b'\t', b'0', b'\t', strand_sign(row.strand), b'\n']);
}
