//! Formats matches in sequences as BED or FASTA, which other sequence tools read.

use std::ops::Range;

use super::decimal::number;
use super::excerpt::{self, first_chars};
use super::style::{Style, strand_sign};
use wfrgrep::escape::escape;
use wfrgrep::files::Row;
use wfrgrep::pattern::Patterns;

/// The BEDv1 specification's limits on a name's length in characters, and on a score.
const MAX_BED_NAME_LEN: usize = 255;
const MAX_BED_SCORE: usize = 1000;

/// Writes BED6: `ID START END NAME MISMATCHES STRAND`, separated by tabs.
///
/// A BED interval must lie within its record, so a match across the origin of a circular record is
/// two rows.
///
/// A match that lies among no record's residues has no interval, and is a comment: `# FILE:OFFSET`.
pub fn bed(out: &mut Vec<u8>, style: &Style, file: &[u8], patterns: &Patterns, row: &Row) {
    let residues = if style.shows_id { Some(row.found.range()) } else { row.residues.clone() };
    let Some(Range { start, end }) = residues else {
        out.extend_from_slice(b"# ");
        escape(out, file);
        out.push(b':');
        number(out, row.found.range().start);
        return out.push(b'\n');
    };
    bed_interval(out, style, patterns, row, start..end - row.past_origin);
    if row.past_origin > 0 {
        bed_interval(out, style, patterns, row, 0..row.past_origin);
    }
}

fn bed_interval(
    out: &mut Vec<u8>,
    style: &Style,
    patterns: &Patterns,
    row: &Row,
    interval: Range<u64>,
) {
    style.name(out, &row.id);
    out.push(b'\t');
    number(out, interval.start);
    out.push(b'\t');
    number(out, interval.end);
    out.push(b'\t');
    // The name is cut before it is escaped, since it may be a whole gene, and again after, since
    // escapes lengthen it.
    let name_start = out.len();
    style.column(out, first_chars(patterns.name(row.found.pattern()), MAX_BED_NAME_LEN));
    let name_len = first_chars(&out[name_start..], MAX_BED_NAME_LEN).len();
    out.truncate(name_start + name_len);
    out.push(b'\t');
    number(out, row.found.mismatches().min(MAX_BED_SCORE) as u64);
    out.extend([b'\t', strand_sign(row.found.strand()), b'\n']);
}

/// Writes a FASTA record: the header `>ID:START-END(STRAND) NAME`, and the residues as they read on
/// that strand.
pub fn fasta(out: &mut Vec<u8>, style: &Style, patterns: &Patterns, row: &Row) {
    let excerpt = excerpt::of(row);
    out.push(b'>');
    style.name(out, &row.id);
    out.push(b':');
    number(out, excerpt.start);
    out.push(b'-');
    number(out, excerpt.start + excerpt.bytes.len() as u64);
    out.extend([b'(', strand_sign(row.found.strand()), b')', b' ']);
    style.column(out, patterns.name(row.found.pattern()));
    out.push(b'\n');
    style.name(out, &excerpt.on_strand(row.found.strand()));
    out.push(b'\n');
}
