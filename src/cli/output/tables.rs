//! The counts that are printed at the end of a run.

use super::decimal::number;
use super::style::Style;
use super::writer::Writer;
use crate::cli::patterns::Patterns;

/// `NAME<TAB>COUNT` for each pattern that was given, summed over its encodings.
pub fn per_pattern(writer: &mut Writer, style: &Style, patterns: &Patterns, counts: &[u64]) {
    for (given, counts) in counts.chunks(patterns.form_count()).enumerate() {
        writer.append(|out| {
            style.name(out, patterns.name(given * patterns.form_count()));
            out.push(b'\t');
            number(out, counts.iter().sum());
            out.push(b'\n');
        });
    }
}

/// A file's name, and how many of its records each pattern, then a tie, then no pattern has.
pub type Column = (Vec<u8>, Vec<u64>);

pub fn per_file(writer: &mut Writer, style: &Style, patterns: &Patterns, columns: &[Column]) {
    writer.append(|out| {
        out.extend_from_slice(b"pattern");
        for (name, _) in columns {
            out.push(b'\t');
            style.cell(out, name);
        }
        out.push(b'\n');
    });
    let names = (0..patterns.len()).map(|index| patterns.name(index)).chain([&b"(ambiguous)"[..], b"(none)"]);
    for (class, name) in names.enumerate() {
        writer.append(|out| {
            style.cell(out, name);
            for (_, counts) in columns {
                out.push(b'\t');
                number(out, counts[class]);
            }
            out.push(b'\n');
        });
    }
}
