//! FASTA: a `>` line starts a record, a `;` line is a comment, and all else is residues.

use std::io;

use super::{Layout, is_blank, no_header};

#[derive(Clone, Copy, Default, PartialEq)]
enum Line {
    #[default]
    Residues,
    Header,
    Comment,
}

#[derive(Default)]
pub struct State {
    /// The kind of line that the last block ended in.
    line: Line,
    is_mid_line: bool,
    is_in_record: bool,
    /// Counted only before the first record, since nothing after that can be malformed.
    lines_passed: u64,
}

/// A lone CR ends a line too. Otherwise a file saved with those would be one long header, and silently match nothing.
fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl State {
    /// `marks` are the offsets of every `>` and `;`.
    pub fn lay_out(
        &mut self,
        block: &[u8],
        start: usize,
        marks: &[u32],
        is_last: bool,
        layout: &mut Layout,
    ) -> io::Result<()> {
        let is_mid_line = self.is_mid_line;
        let starts_line = |&at: &usize| if at == start { !is_mid_line } else { ends_line(block[at - 1]) };
        let mut marks = marks.iter().map(|&at| at as usize).filter(starts_line);
        if self.is_in_record {
            layout.open(start, false, block.len());
        }
        let mut at = start;
        loop {
            if self.line != Line::Residues {
                let line_end = memchr::memchr2(b'\n', b'\r', &block[at..]).map(|len| at + len);
                if self.line == Line::Header {
                    layout.set_header(at..line_end.unwrap_or(block.len()));
                }
                let Some(line_end) = line_end else { break };
                (self.line, at) = (Line::Residues, line_end);
            }
            let mark = marks.find(|&mark| mark >= at);
            let run = at..mark.unwrap_or(block.len());
            if self.is_in_record {
                layout.add_run(run);
            } else {
                self.pass_preamble(&block[run])?;
            }
            let Some(mark) = mark else { break };
            self.line = if block[mark] == b'>' { Line::Header } else { Line::Comment };
            if self.line == Line::Header {
                layout.close(mark, true);
                layout.open(mark, true, block.len());
                self.is_in_record = true;
            }
            at = mark + 1;
        }
        if let Some(&last) = block[start..].last() {
            self.is_mid_line = !ends_line(last);
        }
        if is_last {
            layout.close(block.len(), true);
        }
        Ok(())
    }

    fn pass_preamble(&mut self, bytes: &[u8]) -> io::Result<()> {
        for &byte in bytes {
            if !is_blank(byte) {
                return Err(no_header(self.lines_passed + 1, '>', byte));
            }
            self.lines_passed += u64::from(byte == b'\n');
        }
        Ok(())
    }
}
