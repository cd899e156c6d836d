//! The settings that decide how results are printed, and the formatting that all kinds of row
//! share.

use std::io::Write;

use super::decimal::number;
use wfrgrep::Strand;
use wfrgrep::escape::{escape, safe_name, safe_text};

/// The format in which each match is printed.
#[derive(Clone, Copy, PartialEq)]
pub enum RowFormat {
    Offsets,
    /// The text that matched, for `-o`.
    OnlyMatching,
    Bed,
    Fasta,
    Json,
    Tsv,
    /// With `whole_rows`, the dump has the same 16-byte rows as a dump of the whole file.
    Hexdump {
        whole_rows: bool,
    },
}

/// What is printed about each file: its matches, lines or records (`Rows`), or a summary of them.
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
    /// Whether the search of a file can stop at its first match.
    pub fn needs_one_match(self) -> bool {
        matches!(self, Self::NameIfMatched | Self::NameIfUnmatched | Self::Quiet)
    }
}

/// Every setting that affects the output, resolved from the flags and the environment.
#[derive(Clone)]
pub struct Style {
    pub printout: Printout,
    pub rows: RowFormat,
    /// Whether each row starts with its file's name.
    pub shows_file: bool,
    /// Whether JSON has a `members` field even for a file that is not in an archive.
    pub shows_members: bool,
    /// Whether rows from an archive member start with its name even if `shows_file` is false.
    pub names_members: bool,
    /// Whether JSON has the text of each match.
    pub shows_matched_text: bool,
    /// Whether a row has the ID of its FASTA or FASTQ record.
    pub shows_id: bool,
    pub shows_strand: bool,
    pub shows_pattern: bool,
    /// Whether matches are PCR products, whose rows have a length and the mismatches of each
    /// primer.
    pub has_products: bool,
    pub shows_encoding: bool,
    pub shows_mismatches: bool,
    /// Whether the count that `shows_mismatches` adds is of edits, which include insertions and
    /// deletions.
    pub has_edits: bool,
    /// Whether a row has the match with its context, as escaped text.
    pub shows_excerpt: bool,
    /// Whether an excerpt is the terminal's preview, and not the context that `--context-bytes`
    /// asks for.
    pub is_preview: bool,
    /// Whether the excerpt of a match in UTF-16 or UTF-32 is decoded. Under `--encoding` it is not,
    /// since the bytes around a string in a binary file would decode to arbitrary letters.
    pub decodes_excerpt: bool,
    pub shows_line_number: bool,
    pub shows_column: bool,
    /// Whether a line, or a match under `-o`, follows its offset.
    pub shows_line_offset: bool,
    pub hex_offsets: bool,
    /// Whether a NUL follows a file's name.
    pub null: bool,
    /// The byte that ends a line.
    pub terminator: u8,
    /// Whether the numbers before a line are padded and followed by a tab, for `-T`.
    pub aligns_lines: bool,
    /// What is printed between groups of context lines.
    pub separator: Vec<u8>,
    pub is_terminal: bool,
    pub is_coloured: bool,
    pub is_unbuffered: bool,
    /// Whether warnings, hints and errors about inputs are printed.
    pub shows_messages: bool,
    /// Whether a directory that is not searched gets a count of 0 as well as an error, as it does
    /// in grep.
    pub counts_directories: bool,
    /// Whether a search with no match names a file whose format suggests another flag. Only a
    /// search of stored bytes or of lines does.
    pub hints_at_formats: bool,
    /// Whether the first file of sequences gets a hint, because a pattern that looks like a motif
    /// is taken literally.
    pub hints_at_motifs: bool,
    /// Whether files are searched as stored bytes, which changes what that hint suggests.
    pub is_raw: bool,
}

/// The parts of a row that have their own colour. The colours are grep's.
#[derive(Clone, Copy)]
pub(super) enum Colour {
    Match,
    Number,
    File,
    Label,
}

impl Style {
    /// Whether a row has the residues that matched, with their differences from the pattern marked.
    pub fn shows_bases(&self) -> bool {
        self.shows_mismatches
            && self.shows_id
            && !self.has_products
            && matches!(self.rows, RowFormat::Offsets | RowFormat::Json | RowFormat::Hexdump { .. })
    }

    /// Calls `write`, and if colour is on, surrounds what it writes with ANSI colour codes.
    #[inline(always)]
    pub(super) fn paint(
        &self,
        out: &mut Vec<u8>,
        colour: Colour,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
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
        self.paint(out, Colour::Number, |out| {
            write!(out, "{offset:#x}").expect("writing to a Vec cannot fail")
        });
    }

    #[inline(always)]
    pub(super) fn decimal(&self, out: &mut Vec<u8>, value: u64) {
        // This runs for every row, and the compiler does not inline the closure below.
        if !self.is_coloured {
            return number(out, value);
        }
        self.paint(out, Colour::Number, |out| number(out, value));
    }

    /// Writes the name of a file, a pattern or a record. It is escaped for a terminal, which it
    /// could otherwise control.
    #[inline]
    pub(super) fn name(&self, out: &mut Vec<u8>, name: &[u8]) {
        if self.is_terminal {
            out.extend(safe_name(name).bytes())
        } else {
            out.extend_from_slice(name)
        }
    }

    /// Writes a name as a tab-separated field. Control characters are always escaped, since a tab
    /// would add a column.
    pub(super) fn column(&self, out: &mut Vec<u8>, name: &[u8]) {
        if self.is_terminal { self.name(out, name) } else { escape_controls(out, name) }
    }

    /// Writes text from a line or a record. A terminal gets control characters escaped, except tabs
    /// and newlines.
    #[inline(always)]
    pub(super) fn text(&self, out: &mut Vec<u8>, text: &[u8]) {
        if self.is_terminal {
            safe_text(out, text, |character| matches!(character, '\t' | '\\' | '\n'));
        } else {
            out.extend_from_slice(text);
        }
    }

    /// Writes a file's name, and then `separator`, or a NUL under `--null`.
    pub(super) fn file(&self, out: &mut Vec<u8>, name: &[u8], separator: u8) {
        self.paint(out, Colour::File, |out| self.name(out, name));
        out.push(if self.null { 0 } else { separator });
    }
}

pub(super) fn strand_sign(strand: Strand) -> u8 {
    if strand == Strand::Forward { b'+' } else { b'-' }
}

/// Copies `name` with its ASCII control characters escaped, and all other bytes unchanged.
pub(super) fn escape_controls(out: &mut Vec<u8>, name: &[u8]) {
    // Nearly every name has none, which a loop without an early exit shows soonest.
    if !name.iter().fold(false, |has_control, byte| has_control | byte.is_ascii_control()) {
        return out.extend_from_slice(name);
    }
    name.iter().for_each(|&byte| {
        if byte.is_ascii_control() { escape(out, &[byte]) } else { out.push(byte) }
    });
}
