//! Formats the tables of `--tsv`, which have a header, and which pandas, R and spreadsheets load as
//! they are.

use super::decimal::number;
use super::excerpt;
use super::style::{Printout, Style, strand_sign};
use super::tables;
use wfrgrep::escape::escape;
use wfrgrep::files::{Row, Source};
use wfrgrep::pattern::Patterns;

/// Returns the header of the table. It is empty if this printout has none, or one of its own.
pub fn header(printout: Printout) -> &'static [u8] {
    match printout {
        Printout::Rows => b"path\tmember\tid\tstart\tend\tpattern\tstrand\tedits\ttext\n",
        Printout::Count => b"path\tcount\n",
        Printout::CountPerPattern => b"path\tpattern\tcount\n",
        _ => b"",
    }
}

/// Writes the cells that all rows about one source start with. Only the table of matches has a
/// column for the member, so the others name it in the path, which is then `full_name`.
pub fn prefix(out: &mut Vec<u8>, style: &Style, source: &Source, full_name: &[u8]) {
    if style.printout == Printout::Rows {
        cell(out, style, source.path().as_os_str().as_encoded_bytes());
        out.push(b'\t');
        let mut members = source.members();
        let mut nested = members.next().unwrap_or_default().to_vec();
        members.for_each(|inner| nested.extend([b"{", inner, b"}"].concat()));
        cell(out, style, &nested);
    } else {
        cell(out, style, full_name);
    }
    out.push(b'\t');
}

pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: &Row) {
    out.extend_from_slice(prefix);
    cell(out, style, &row.id);
    let range = row.residues.clone().unwrap_or(row.found.range());
    for position in [range.start, range.end] {
        out.push(b'\t');
        number(out, position);
    }
    out.push(b'\t');
    cell(out, style, patterns.name(row.found.pattern()));
    out.extend([b'\t', strand_sign(row.found.strand()), b'\t']);
    number(out, row.found.edits() as u64);
    out.push(b'\t');
    cell(out, style, &excerpt::matched_text(row, excerpt::of(row)));
    out.push(b'\n');
}

/// Writes one pattern's count in the source that `prefix` names.
pub fn pattern_count(out: &mut Vec<u8>, style: &Style, prefix: &[u8], name: &[u8], count: u64) {
    out.extend_from_slice(prefix);
    cell(out, style, name);
    out.push(b'\t');
    number(out, count);
    out.push(b'\n');
}

/// Writes a cell of text. Bytes that are not UTF-8 are escaped, because pandas refuses a whole file
/// for one of them.
#[inline]
fn cell(out: &mut Vec<u8>, style: &Style, text: &[u8]) {
    if style.is_terminal || text.is_ascii() {
        return tables::cell(out, style, text);
    }
    let mut valid = Vec::new();
    for chunk in text.utf8_chunks() {
        valid.extend_from_slice(chunk.valid().as_bytes());
        escape(&mut valid, chunk.invalid());
    }
    tables::cell(out, style, &valid);
}
