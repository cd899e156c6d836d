//! The choices that shape every row.

use std::io::Write;

use super::decimal::number;
use wfrgrep::Strand;
use wfrgrep::escape::{escape, safe_name};

#[derive(Clone, Copy, PartialEq)]
pub enum RowFormat {
    Offsets,
    Bed,
    Fasta,
    Json,
    Hexdump { whole_rows: bool },
}

/// What is printed for a text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Printout {
    Rows,
    Count,
    CountPerPattern,
    CountTable,
    NameIfMatched,
    NameIfUnmatched,
    Quiet,
}

impl Printout {
    pub fn needs_one_match(self) -> bool {
        matches!(self, Self::NameIfMatched | Self::NameIfUnmatched | Self::Quiet)
    }
}

/// How things are printed.
#[derive(Clone)]
pub struct Style {
    pub printout: Printout,
    pub rows: RowFormat,
    pub shows_file: bool,
    /// Whether JSON lists the members that lead to a text, even if there are none.
    pub shows_members: bool,
    /// Whether a member's rows are named, even if a file's are not.
    pub names_members: bool,
    /// Whether JSON has the line of each match.
    pub shows_line: bool,
    pub shows_id: bool,
    pub shows_strand: bool,
    pub shows_pattern: bool,
    /// Whether a row has a length, and the mismatches of each primer.
    pub has_products: bool,
    pub shows_encoding: bool,
    pub shows_mismatches: bool,
    /// Whether those are edits.
    pub has_edits: bool,
    /// An excerpt may be there only for the sake of a dump.
    pub shows_excerpt: bool,
    /// Whether the excerpt is a preview that nobody asked for.
    pub is_preview: bool,
    /// Whether a match in UTF-16 has text around it. Beside a string in a binary file, most pairs of bytes would be some letter.
    pub decodes_excerpt: bool,
    pub shows_line_number: bool,
    pub shows_column: bool,
    pub shows_line_offset: bool,
    pub hex_offsets: bool,
    /// Whether a NUL follows a file's name.
    pub null: bool,
    /// What ends a line.
    pub terminator: u8,
    /// Whether a line's numbers are padded, and its text follows a tab.
    pub aligns_lines: bool,
    pub separator: Vec<u8>,
    pub is_terminal: bool,
    pub is_coloured: bool,
    pub is_unbuffered: bool,
    pub shows_messages: bool,
    /// Whether a directory that is not searched gets a count of 0 besides its error, as in grep.
    pub counts_directories: bool,
    /// Whether a file that looks as if it needed a flag is named, if nothing matches.
    pub hints_at_formats: bool,
    pub is_raw: bool,
}

/// ANSI colours, as grep uses them.
#[derive(Clone, Copy)]
pub(super) enum Colour {
    Match,
    Number,
    File,
    Label,
}

impl Style {
    pub fn shows_bases(&self) -> bool {
        self.shows_mismatches
            && self.shows_id
            && !self.has_products
            && !matches!(self.rows, RowFormat::Bed | RowFormat::Fasta)
    }

    #[inline(always)]
    pub(super) fn paint(&self, out: &mut Vec<u8>, colour: Colour, write: impl FnOnce(&mut Vec<u8>)) {
        if !self.is_coloured {
            return write(out);
        }
        out.extend_from_slice(match colour {
            Colour::Match => b"\x1b[1;31m",
            Colour::Number => b"\x1b[32m",
            Colour::File => b"\x1b[35m",
            Colour::Label => b"\x1b[36m",
        });
        write(out);
        out.extend_from_slice(b"\x1b[0m");
    }

    #[inline(always)]
    pub(super) fn offset(&self, out: &mut Vec<u8>, offset: u64) {
        if !self.hex_offsets {
            return self.decimal(out, offset);
        }
        self.paint(out, Colour::Number, |out| write!(out, "{offset:#x}").expect("memory can be written"));
    }

    #[inline(always)]
    pub(super) fn decimal(&self, out: &mut Vec<u8>, value: u64) {
        // The compiler leaves a closure out of line, and this runs for every row.
        if !self.is_coloured {
            return number(out, value);
        }
        self.paint(out, Colour::Number, |out| number(out, value));
    }

    /// A name that came from outside, which must not control a terminal.
    #[inline]
    pub(super) fn name(&self, out: &mut Vec<u8>, name: &[u8]) {
        if self.is_terminal { out.extend(safe_name(name).bytes()) } else { out.extend_from_slice(name) }
    }

    /// A name in a column, where a tab or a newline would shift the others.
    pub(super) fn column(&self, out: &mut Vec<u8>, name: &[u8]) {
        if self.is_terminal { self.name(out, name) } else { escape_controls(out, name) }
    }

    /// A name in a table, which a spreadsheet must not take for a formula.
    pub(super) fn cell(&self, out: &mut Vec<u8>, name: &[u8]) {
        out.extend(matches!(name, [b'=' | b'+' | b'-' | b'@', ..]).then_some(b'\''));
        self.column(out, name);
    }

    pub(super) fn file(&self, out: &mut Vec<u8>, name: &[u8], separator: u8) {
        self.paint(out, Colour::File, |out| self.name(out, name));
        out.push(if self.null { 0 } else { separator });
    }
}

pub(super) fn strand_sign(strand: Strand) -> u8 {
    if strand == Strand::Forward { b'+' } else { b'-' }
}

/// Escapes ASCII's control characters, and nothing else.
pub(super) fn escape_controls(out: &mut Vec<u8>, name: &[u8]) {
    name.iter().for_each(|&byte| if byte.is_ascii_control() { escape(out, &[byte]) } else { out.push(byte) });
}
