//! FASTQ: an `@` line, lines of residues, a `+` line, and lines of as many qualities as there were residues.
//! Only that count tells a quality line from a header.

use std::io;
use std::ops::Range;

use super::layout::Layout;
use super::syntax::{Format, is_blank, malformed};
use crate::input::Fault;

#[derive(Clone, Copy, Default, PartialEq)]
enum Section {
    #[default]
    Between,
    Header,
    Residues,
    Separator,
    Qualities,
    /// After the `+` line of a read with no bases. The next line is its own only if that is blank.
    NoQualities,
}

#[derive(Default)]
pub struct State {
    section: Section,
    is_mid_line: bool,
    is_in_comment: bool,
    /// Whether the last block ended in a CR, which ends its line unless an LF or another CR follows.
    is_after_return: bool,
    /// Residues that have no quality yet.
    qualities_left: u64,
    lines_passed: u64,
    header_line: u64,
}

impl State {
    /// `marks` are the offsets of all whitespace.
    pub fn lay_out(&mut self, block: &[u8], marks: &[u32], is_last: bool, layout: &mut Layout) -> io::Result<()> {
        if self.section != Section::Between {
            layout.open(0, false, block.len());
        }
        let is_lone = |next: Option<&u8>| next.is_some_and(|next| !matches!(next, b'\n' | b'\r'));
        if self.is_after_return && is_lone(block.first()) {
            self.is_mid_line = false;
            self.end_line(0, layout);
        }
        self.is_after_return = block.last().map_or(self.is_after_return, |&last| last == b'\r');
        let ends_line = |&at: &usize| block[at] == b'\n' || (block[at] == b'\r' && is_lone(block.get(at + 1)));
        let (mut start, mut marks) = (0, marks.iter());
        while start < block.len() {
            if self.section == Section::Between
                && !self.is_mid_line
                && let Some((end, rest)) = lay_out_four_lines(block, start, marks.as_slice(), layout)
            {
                start = end;
                marks = rest.iter();
                self.lines_passed += 4;
                continue;
            }
            let mut blanks = 0;
            let newline = marks.by_ref().map(|&at| at as usize).inspect(|_| blanks += 1).find(ends_line);
            let end = newline.map_or(block.len(), |at| at + 1);
            if let Err(error) = self.read_line(block, start..end, (end - start - blanks) as u64, layout) {
                layout.close(start + self.well_formed_len(&block[start..end]), false);
                return Err(error);
            }
            self.is_mid_line = newline.is_none();
            if newline.is_some() {
                self.end_line(end, layout);
            }
            start = end;
        }
        if is_last { self.finish(block.len(), layout) } else { Ok(()) }
    }

    /// Goes back to the start of the open record.
    pub fn rewind(&mut self) {
        *self = Self { lines_passed: self.header_line - 1, ..Self::default() };
    }

    /// Takes a line, or the part of one that is in this block. `letters` of its bytes are not whitespace.
    #[inline(always)]
    fn read_line(&mut self, block: &[u8], line: Range<usize>, letters: u64, layout: &mut Layout) -> io::Result<()> {
        let mut text = line.clone();
        if self.section == Section::NoQualities && letters > 0 {
            self.end_without_qualities(line.start, layout);
        }
        if !self.is_mid_line {
            match (self.section, block[line.start]) {
                (Section::Between, b'@') => {
                    layout.open(line.start, true, block.len());
                    (self.section, self.header_line) = (Section::Header, self.lines_passed + 1);
                    text.start += 1;
                }
                (Section::Residues, b'+') => self.section = Section::Separator,
                (Section::Residues, b'@') => return Err(self.fault("has no '+' line")),
                (Section::Between | Section::Residues, b';') | (Section::Between, b'#') => self.is_in_comment = true,
                _ => {}
            }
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
                    return Err(Fault::NoHeader { line: self.lines_passed + 1, expected: Format::Fastq, found }.into());
                }
            }
            Section::Separator | Section::NoQualities => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn end_line(&mut self, end: usize, layout: &mut Layout) {
        self.lines_passed += 1;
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
        layout.pieces.last_mut().into_iter().for_each(|piece| piece.lacks_last_line = true);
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
        self.lines_passed -= 1;
        Err(self.fault("is cut short"))
    }

    /// How much of a faulty line comes before the fault.
    fn well_formed_len(&self, line: &[u8]) -> usize {
        let good_letters = if self.section == Section::Qualities { self.qualities_left as usize } else { 0 };
        (0..line.len()).filter(|&at| !is_blank(line[at])).nth(good_letters).unwrap_or(line.len())
    }

    #[cold]
    fn fault(&self, cause: &str) -> io::Error {
        malformed(self.lines_passed + 1, format_args!("the record that starts on line {} {cause}", self.header_line))
    }
}

/// Lays out a well-formed record of four lines that end in LF, with no blank among its residues or qualities, if one is at
/// `start`. Returns its end and the marks after it. Blocks are laid out one at a time, so this is what other threads wait for.
#[inline(always)]
fn lay_out_four_lines<'m>(
    block: &[u8],
    start: usize,
    marks: &'m [u32],
    layout: &mut Layout,
) -> Option<(usize, &'m [u32])> {
    let mut marks = marks.iter();
    let mut next_line = |may_have_blanks: bool| {
        let ends = |at: &usize| !may_have_blanks || matches!(block[*at], b'\n' | b'\r');
        marks.by_ref().map(|&at| at as usize).find(ends).filter(|&at| block[at] == b'\n').map(|at| at + 1)
    };
    let residues = next_line(true)?;
    let separator = next_line(false)?;
    let qualities = next_line(true)?;
    let end = next_line(false)?;
    let has_residues = !matches!(block[residues], b'\n' | b'+' | b'@' | b';');
    if !(block[start] == b'@' && has_residues && block[separator] == b'+' && separator - residues == end - qualities) {
        return None;
    }
    layout.add_whole(start..end, start + 1..residues, residues..separator);
    Some((end, marks.as_slice()))
}
