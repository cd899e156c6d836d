//! The counts that are printed at the end of a run.

use super::decimal::number;
use super::style::Style;
use super::writer::Writer;
use wfrgrep::pattern::Patterns;

/// `NAME<TAB>COUNT` for each pattern.
pub fn per_pattern(writer: &mut Writer, style: &Style, patterns: &Patterns, counts: &[u64]) {
    for (pattern, &count) in counts.iter().enumerate() {
        writer.append(|out| {
            style.cell(out, patterns.name(pattern));
            out.push(b'\t');
            number(out, count);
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
