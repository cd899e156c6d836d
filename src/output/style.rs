//! The choices that shape every row.

use std::io::Write;

use super::{number, safe_name};

#[derive(Clone, Copy, PartialEq)]
pub enum RowFormat {
    Offsets,
    Bed,
    Json,
    Hexdump { whole_rows: bool },
}

/// How things are printed.
#[derive(Clone, Copy)]
pub struct Style {
    pub rows: RowFormat,
    pub shows_file: bool,
    pub shows_id: bool,
    pub shows_strand: bool,
    pub shows_pattern: bool,
    pub shows_line_number: bool,
    pub shows_line_offset: bool,
    pub hex_offsets: bool,
    /// Whether a NUL follows a file's name.
    pub null: bool,
    pub is_terminal: bool,
    pub is_coloured: bool,
    pub shows_messages: bool,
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
    #[inline]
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

    #[inline]
    pub(super) fn offset(&self, out: &mut Vec<u8>, offset: u64) {
        self.paint(out, Colour::Number, |out| match self.hex_offsets {
            true => write!(out, "{offset:#x}").expect("memory can be written"),
            false => number(out, offset),
        });
    }

    /// A name that came from outside, which must not control a terminal.
    #[inline]
    pub(super) fn name(&self, out: &mut Vec<u8>, name: &[u8]) {
        if self.is_terminal { out.extend(safe_name(name).bytes()) } else { out.extend_from_slice(name) }
    }

    pub(super) fn file(&self, out: &mut Vec<u8>, name: &[u8], separator: u8) {
        self.paint(out, Colour::File, |out| self.name(out, name));
        out.push(if self.null { 0 } else { separator });
    }
}
