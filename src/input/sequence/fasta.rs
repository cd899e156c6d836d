//! Parses FASTA. A `>` line starts a record, a `;` or `#` line is a comment, and all other lines
//! hold residues.

use std::io;
use std::ops::Range;

use super::layout::Layout;
use super::marks::{LineCount, Mark, Marks};
use super::syntax::{BOM, Format, ends_line, is_blank};
use crate::input::detect::is_residue;
use crate::input::fault::{Fault, malformed};

/// A header that follows a byte order mark. Joining files with `cat` leaves such marks in the
/// middle of the result.
const MARKED_HEADER: &[u8] = b"\xef\xbb\xbf>";
/// How many bytes of a lookbehind are looked at. No real header has so many letters in a row.
const MAX_GUESS_LEN: usize = 4096;

#[derive(Clone, Copy, Default, PartialEq)]
enum FastaLine {
    #[default]
    Residues,
    Header,
    Comment,
}

#[derive(Clone, Default, PartialEq)]
pub struct FastaParser {
    /// The kind of line that the previous block ended in.
    line: FastaLine,
    is_mid_line: bool,
    is_in_record: bool,
    /// How many bytes of a possible [`MARKED_HEADER`] the previous block ended with. They were left
    /// out of its layout.
    withheld: usize,
    /// The number of lines in the earlier blocks.
    line_count: LineCount,
}

impl FastaParser {
    /// Guesses the state at the start of the last line of `lookbehind`, and returns it with that
    /// offset. If its last bytes are all valid residues, the guess is the middle of a line of
    /// residues, at the end of `lookbehind`.
    pub(super) fn guess(lookbehind: &[u8]) -> Option<(Self, usize)> {
        let first = lookbehind.len().saturating_sub(MAX_GUESS_LEN);
        let near = &lookbehind[first..];
        let line = memchr::memrchr2(b'\n', b'\r', near).map(|at| first + at + 1);
        let state = Self { is_mid_line: line.is_none(), is_in_record: true, ..Self::default() };
        (line.is_some() || near.iter().all(|&byte| is_residue(byte)))
            .then_some((state, line.unwrap_or(lookbehind.len())))
    }

    pub(super) fn without_lines(self) -> Self {
        Self { line_count: LineCount::default(), ..self }
    }

    pub(super) fn after(self, earlier: &Self) -> Self {
        Self { line_count: self.line_count.plus(earlier.line_count), ..self }
    }

    pub(super) fn lay_out(
        &mut self,
        block: &[u8],
        marks: &Marks,
        is_last: bool,
        layout: &mut Layout,
    ) -> io::Result<()> {
        let Some(start) = self.settle_withheld(block, is_last, layout)? else { return Ok(()) };
        let is_mid_line = self.is_mid_line;
        let starts_line =
            |at: usize| if at == start { !is_mid_line } else { ends_line(block[at - 1]) };
        let may_be_header =
            |&len: &usize| block[start..].ends_with(&BOM[..len]) && starts_line(block.len() - len);
        self.withheld = (1..=BOM.len()).find(may_be_header).filter(|_| !is_last).unwrap_or(0);
        let block = &block[..block.len() - self.withheld];
        let line_count = self.line_count.plus(marks.line_count);
        // For each header or comment line, this yields the line's start and its mark. It also
        // yields any `>` inside a line, which is an error.
        let mut marks = marks.list.iter().filter_map(|&mark| {
            let at = mark.offset as usize;
            let follows_bom =
                || block[start..=at].ends_with(MARKED_HEADER) && starts_line(at - BOM.len());
            if starts_line(at) {
                Some((at, mark))
            } else if follows_bom() {
                Some((at - BOM.len(), mark))
            } else {
                (block[at] == b'>').then_some((at, mark))
            }
        });
        if self.is_in_record {
            layout.open(start, false, block.len());
        }
        let mut at = start;
        let mut line_end = match self.line {
            FastaLine::Residues => at,
            _ => memchr::memchr2(b'\n', b'\r', &block[at..]).map_or(block.len(), |len| at + len),
        };
        loop {
            if self.line != FastaLine::Residues {
                if self.line == FastaLine::Header {
                    layout.set_header(at..line_end);
                }
                if line_end == block.len() {
                    break;
                }
                self.line = FastaLine::Residues;
                at = line_end;
            }
            let mark = marks.find(|&(line_start, _)| line_start >= at);
            let run = at..mark.map_or(block.len(), |(line_start, _)| line_start);
            if self.is_in_record {
                layout.add_run(run);
            } else {
                self.check_preamble(block, run)?;
            }
            let Some((line_start, Mark { offset, line_end: end })) = mark else { break };
            let mark = offset as usize;
            if !starts_line(line_start) {
                layout.close(mark, false);
                let cause = "a '>' stands inside a line; if files were joined, the first lacks its \
                             final newline";
                return Err(malformed(self.line_of(block, mark), cause));
            }
            self.line = if block[mark] == b'>' { FastaLine::Header } else { FastaLine::Comment };
            if self.line == FastaLine::Header {
                layout.close(line_start, true);
                layout.open(mark, true, block.len());
                self.is_in_record = true;
            }
            (at, line_end) = (mark + 1, end as usize);
        }
        if let Some(&last) = block[start..].last() {
            self.is_mid_line = !ends_line(last);
        }
        if is_last {
            layout.close(block.len(), true);
        }
        self.line_count = line_count;
        Ok(())
    }

    /// Moves the parser back to the start of the unfinished record. `open` is the part of that
    /// record that has been parsed.
    pub fn rewind(&mut self, open: &[u8]) {
        *self = Self { line_count: self.line_count.minus(LineCount::of(open)), ..Self::default() };
    }

    fn line_of(&self, block: &[u8], at: usize) -> u64 {
        self.line_count.plus(LineCount::of(&block[..at])).next_line()
    }

    /// Decides whether the withheld bytes start a header or are residues. Returns the offset at
    /// which parsing continues, or None if the block is too short to decide.
    fn settle_withheld(
        &mut self,
        block: &[u8],
        is_last: bool,
        layout: &mut Layout,
    ) -> io::Result<Option<usize>> {
        let (withheld, missing) = MARKED_HEADER.split_at(std::mem::take(&mut self.withheld));
        if withheld.is_empty() {
            return Ok(Some(0));
        }
        if block.starts_with(missing) {
            return Ok(Some(missing.len() - 1));
        }
        if missing.starts_with(block) && !is_last {
            self.withheld = withheld.len() + block.len();
            return Ok(None);
        }
        if !self.is_in_record {
            self.check_preamble(withheld, 0..withheld.len())?;
        }
        layout.carried = withheld;
        self.is_mid_line = true;
        Ok(Some(0))
    }

    /// Checks that `run`, which comes before the first header, holds only whitespace.
    fn check_preamble(&self, block: &[u8], mut run: Range<usize>) -> io::Result<()> {
        let Some(at) = run.find(|&at| !is_blank(block[at])) else { return Ok(()) };
        Err(Fault::NoHeader {
            line: self.line_of(block, at),
            expected: Format::Fasta,
            found: block[at],
        }
        .into())
    }
}
