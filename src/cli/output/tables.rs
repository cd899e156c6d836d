//! Formats the tables of counts that are printed at the end of a run, as tab-separated values.

use super::decimal::number;
use super::style::Style;
use super::writer::Writer;
use wfrgrep::pattern::Patterns;

/// Writes `NAME<TAB>COUNT` for each pattern.
pub fn per_pattern(writer: &mut Writer, style: &Style, patterns: &Patterns, counts: &[u64]) {
    for (pattern, &count) in counts.iter().enumerate() {
        writer.append(|out| {
            cell(out, style, patterns.name(pattern));
            out.push(b'\t');
            number(out, count);
            out.push(b'\n');
        });
    }
}

/// One file's column of `--count-table`.
pub struct FileCounts {
    pub name: Vec<u8>,
    /// The number of records for each pattern, then of ambiguous records, and then of records with
    /// no match.
    pub counts: Vec<u64>,
}

/// Writes the table of `--count-table`, which has a row for each pattern and a column for each
/// file.
pub fn per_file(writer: &mut Writer, style: &Style, patterns: &Patterns, files: &[FileCounts]) {
    writer.append(|out| {
        out.extend_from_slice(b"pattern");
        for file in files {
            out.push(b'\t');
            cell(out, style, &file.name);
        }
        out.push(b'\n');
    });
    let names = (0..patterns.len())
        .map(|index| patterns.name(index))
        .chain([&b"(ambiguous)"[..], b"(none)"]);
    for (row, name) in names.enumerate() {
        writer.append(|out| {
            cell(out, style, name);
            for file in files {
                out.push(b'\t');
                number(out, file.counts[row]);
            }
            out.push(b'\n');
        });
    }
}

/// Writes text that came from the user's files as one cell, so that a TSV reader gets it back and
/// no spreadsheet runs it.
pub fn cell(out: &mut Vec<u8>, style: &Style, text: &[u8]) {
    let start = out.len();
    let is_special = |byte: u8| matches!(byte, b'"' | b',' | b';') | byte.is_ascii_control();
    let starts_plainly = text.first().is_none_or(u8::is_ascii_alphanumeric);
    if starts_plainly && !text.iter().fold(style.is_terminal, |any, &byte| any | is_special(byte)) {
        return out.extend_from_slice(text);
    }
    if is_formula(text) {
        out.push(b'\'');
    }
    style.column(out, text);
    // A spreadsheet may split at commas and semicolons too, unless they are in quotes.
    let hides_formula = text.split(|byte| matches!(byte, b',' | b';')).skip(1).any(is_formula);
    if text.contains(&b'"') || hides_formula {
        let unquoted = out.split_off(start);
        out.push(b'"');
        for byte in unquoted {
            if byte == b'"' {
                out.push(b'"');
            }
            out.push(byte);
        }
        out.push(b'"');
    }
}

/// Whether a spreadsheet may take a cell with this text for a formula. Some trim spaces first, and
/// some accept the full-width signs of East Asian text.
fn is_formula(text: &[u8]) -> bool {
    let text = text.trim_ascii_start();
    ["=", "+", "-", "@", "＝", "＋", "－", "＠"]
        .iter()
        .any(|sign| text.starts_with(sign.as_bytes()))
}
