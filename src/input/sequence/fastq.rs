//! Parses FASTQ. A record is an `@` line, lines of residues, a `+` line, and lines with one quality
//! for each residue. A quality line may start with `@`, so it can be told from a header only by
//! counting.

use std::io;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64};

use super::layout::Layout;
use super::plain_read::PlainRead;
use super::steps::{STEP, blanks};
use super::syntax::{Format, is_blank};
use crate::engine::{dispatch, set_bits};
use crate::input::fault::{Fault, malformed};

/// The part of a record that the parser is in.
#[derive(Clone, Copy, Default, PartialEq)]
enum Section {
    #[default]
    Between,
    Header,
    Residues,
    Separator,
    Qualities,
    /// The parser has passed the `+` line of a read with no bases. The next line belongs to that
    /// read only if it is blank.
    NoQualities,
}

#[derive(Clone, Default, PartialEq)]
pub struct FastqParser {
    section: Section,
    is_mid_line: bool,
    is_in_comment: bool,
    /// Whether the previous block ended in a CR, which ends its line unless an LF or another CR
    /// follows.
    is_after_return: bool,
    /// How many residues of the current record have no quality yet.
    qualities_left: u64,
    lines_passed: u64,
    /// How many of `lines_passed` belong to the current record.
    own_lines: u64,
}

impl FastqParser {
    pub(super) fn without_lines(self) -> Self {
        Self {
            lines_passed: 0,
            own_lines: if self.section == Section::Between { 0 } else { self.own_lines },
            ..self
        }
    }

    pub(super) fn after(self, earlier: &Self) -> Self {
        Self { lines_passed: self.lines_passed + earlier.lines_passed, ..self }
    }

    /// Parses a block. On entry, `layout` holds the reads that the prescan found in the range
    /// `drafted`. They are kept if a record really starts at the start of that range.
    pub fn lay_out(
        &mut self,
        level: Level,
        block: &[u8],
        drafted: Range<usize>,
        is_last: bool,
        layout: &mut Layout,
    ) -> io::Result<()> {
        dispatch!(level, simd => self.lay_out_lines(simd, block, drafted, layout))?;
        if is_last { self.finish(block.len(), layout) } else { Ok(()) }
    }

    #[inline(always)]
    fn lay_out_lines<S: Simd>(
        &mut self,
        simd: S,
        block: &[u8],
        drafted: Range<usize>,
        layout: &mut Layout,
    ) -> io::Result<()> {
        let longest_drafted = layout.shelve_draft();
        if self.section != Section::Between {
            layout.open(0, false, block.len());
        }
        if self.is_after_return && is_lone(block.first()) {
            self.is_mid_line = false;
            self.end_line(0, layout);
        }
        self.is_after_return = block.last().map_or(self.is_after_return, |&last| last == b'\r');
        let mut start = 0;
        while start < block.len() {
            if self.section == Section::Between && !self.is_mid_line {
                if start == drafted.start && !drafted.is_empty() {
                    self.lines_passed += 4 * layout.accept_draft(longest_drafted) as u64;
                    start = drafted.end;
                    continue;
                }
                if let Some(read) = PlainRead::at(simd, block, start, |_, _| {}) {
                    self.lines_passed += 4;
                    layout.add_plain(&[read]);
                    start = read.stored.range().end;
                    continue;
                }
            }
            let (newline, blanks) = measure_line(simd, block, start);
            let end = newline.map_or(block.len(), |at| at + 1);
            if let Err(error) =
                self.read_line(block, start..end, (end - start - blanks) as u64, layout)
            {
                layout.close(start + self.well_formed_len(&block[start..end]), false);
                return Err(error);
            }
            self.is_mid_line = newline.is_none();
            if newline.is_some() {
                self.end_line(end, layout);
            }
            start = end;
        }
        Ok(())
    }

    /// Moves the parser back to the start of the unfinished record.
    pub fn rewind(&mut self) {
        *self = Self { lines_passed: self.lines_passed - self.own_lines, ..Self::default() };
    }

    /// Parses a line, or the part of it that is in this block. `letters` is the number of its bytes
    /// that are not whitespace.
    #[inline(always)]
    fn read_line(
        &mut self,
        block: &[u8],
        line: Range<usize>,
        letters: u64,
        layout: &mut Layout,
    ) -> io::Result<()> {
        let mut text = line.clone();
        if self.section == Section::NoQualities && letters > 0 {
            self.end_without_qualities(line.start, layout);
        }
        if !self.is_mid_line {
            match (self.section, block[line.start]) {
                (Section::Between, b'@') => {
                    layout.open(line.start, true, block.len());
                    self.section = Section::Header;
                    self.own_lines = 0;
                    text.start += 1;
                }
                (Section::Residues, b'+') => self.section = Section::Separator,
                (Section::Residues, b'@') => return Err(self.fault("has no '+' line")),
                (Section::Between | Section::Residues, b';') | (Section::Between, b'#') => {
                    self.is_in_comment = true
                }
                _ => {}
            }
        }
        if matches!(self.section, Section::Separator | Section::Qualities) {
            layout.begin_qualities(line.start);
        }
        match self.section {
            _ if self.is_in_comment => {}
            Section::Header => layout.set_header(text),
            Section::Residues => {
                self.qualities_left += letters;
                layout.longest_read = layout.longest_read.max(self.qualities_left);
                layout.add_run(text);
            }
            Section::Qualities if letters > self.qualities_left => {
                return Err(self.fault("has a different number of qualities than residues"));
            }
            Section::Qualities => self.qualities_left -= letters,
            Section::Between => {
                if let Some(&found) = block[text].iter().find(|&&byte| !is_blank(byte)) {
                    return Err(Fault::NoHeader {
                        line: self.lines_passed + 1,
                        expected: Format::Fastq,
                        found,
                    }
                    .into());
                }
            }
            Section::Separator | Section::NoQualities => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn end_line(&mut self, end: usize, layout: &mut Layout) {
        self.lines_passed += 1;
        self.own_lines += 1;
        self.is_in_comment = false;
        self.section = match self.section {
            Section::Header => Section::Residues,
            Section::Separator if self.qualities_left == 0 => Section::NoQualities,
            Section::Qualities | Section::NoQualities if self.qualities_left == 0 => {
                layout.close(end, true);
                Section::Between
            }
            Section::Separator => Section::Qualities,
            section => section,
        };
    }

    fn end_without_qualities(&mut self, end: usize, layout: &mut Layout) {
        layout.close(end, true);
        if let Some(piece) = layout.pieces.last_mut() {
            piece.lacks_last_line = true;
        }
        self.section = Section::Between;
    }

    fn finish(&mut self, end: usize, layout: &mut Layout) -> io::Result<()> {
        if self.is_mid_line {
            self.end_line(end, layout);
        }
        if self.section == Section::NoQualities {
            self.end_without_qualities(end, layout);
        }
        if self.section == Section::Between {
            return Ok(());
        }
        Err(self.fault_on(self.lines_passed, "is cut short"))
    }

    /// Returns how many bytes of a malformed line come before the fault.
    fn well_formed_len(&self, line: &[u8]) -> usize {
        let good_letters =
            if self.section == Section::Qualities { self.qualities_left as usize } else { 0 };
        (0..line.len()).filter(|&at| !is_blank(line[at])).nth(good_letters).unwrap_or(line.len())
    }

    fn fault(&self, cause: &str) -> io::Error {
        self.fault_on(self.lines_passed + 1, cause)
    }

    #[cold]
    fn fault_on(&self, line: u64, cause: &str) -> io::Error {
        // A parser that has not counted from the start of the text may be in a record that began
        // earlier.
        let header_line = self.lines_passed.saturating_sub(self.own_lines) + 1;
        malformed(line, format_args!("the record that starts on line {header_line} {cause}"))
    }
}

/// Whether a CR that is followed by `next` ends its line.
fn is_lone(next: Option<&u8>) -> bool {
    next.is_some_and(|next| !matches!(next, b'\n' | b'\r'))
}

/// Returns the offset of the byte that ends the line at `start`, if that is in the block. Also
/// returns the number of whitespace bytes in the line, including that byte.
#[inline(always)]
fn measure_line<S: Simd>(simd: S, block: &[u8], start: usize) -> (Option<usize>, usize) {
    let (mut count, mut last) = (0, [0; STEP]);
    for first in (start..block.len()).step_by(STEP) {
        let step = block[first..].first_chunk().unwrap_or_else(|| {
            last[..block.len() - first].copy_from_slice(&block[first..]);
            &last
        });
        for at in set_bits(blanks(u8x64::from_slice(simd, step))).map(|bit| first + bit) {
            count += 1;
            if block[at] == b'\n' || (block[at] == b'\r' && is_lone(block.get(at + 1))) {
                return (Some(at), count);
            }
        }
    }
    (None, count)
}
