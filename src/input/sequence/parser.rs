//! The serial step of parsing, which finds the records in one block after another.

use std::io;

use fearless_simd::Level;

use super::layout::Layout;
use super::plain_read::PlainRead;
use super::prescan::Prescan;
use super::syntax::Format;
use super::{fasta, fastq};
use crate::engine::dispatch;

/// The state that parsing carries from one block to the next.
#[derive(Clone, PartialEq)]
pub enum Parser {
    Fasta(fasta::FastaParser),
    Fastq(fastq::FastqParser),
    /// The text has had a fault that is no error, and no more records are looked for in it.
    Stopped,
}

impl Parser {
    pub fn new(format: Format) -> Self {
        match format {
            Format::Fasta => Self::Fasta(fasta::FastaParser::default()),
            Format::Fastq => Self::Fastq(fastq::FastqParser::default()),
        }
    }

    /// Guesses the parser's state at the end of `lookbehind`, without knowing the bytes before
    /// that. The count of lines is zero.
    pub fn guess(format: Format, level: Level, lookbehind: &[u8]) -> Option<Self> {
        let (mut parser, start) = match format {
            Format::Fasta => fasta::FastaParser::guess(lookbehind)
                .map(|(state, start)| (Self::Fasta(state), start))?,
            Format::Fastq => (
                Self::new(format),
                dispatch!(level, simd => PlainRead::guess_last(simd, lookbehind))?,
            ),
        };
        let (mut prescan, mut layout) = (Prescan::default(), Layout::default());
        prescan.run(format, level, &lookbehind[start..], &mut layout, None);
        parser.lay_out(level, &lookbehind[start..], &prescan, false, &mut layout).ok()?;
        Some(parser.without_lines())
    }

    /// Returns this parser with its count of lines reset to zero.
    pub fn without_lines(self) -> Self {
        match self {
            Self::Fasta(state) => Self::Fasta(state.without_lines()),
            Self::Fastq(state) => Self::Fastq(state.without_lines()),
            Self::Stopped => self,
        }
    }

    /// Adds the count of lines in `earlier`, which is the parser at the point where this one began
    /// to count.
    pub fn after(self, earlier: &Self) -> Self {
        match (self, earlier) {
            (Self::Fasta(state), Self::Fasta(earlier)) => Self::Fasta(state.after(earlier)),
            (Self::Fastq(state), Self::Fastq(earlier)) => Self::Fastq(state.after(earlier)),
            (Self::Stopped, _) | (_, Self::Stopped) => Self::Stopped,
            _ => unreachable!("a text has one format"),
        }
    }

    /// Finishes the `layout` that `prescan` began for the next block. If the block is malformed,
    /// the layout holds what came before the fault, and the parser must not be used again.
    pub fn lay_out(
        &mut self,
        level: Level,
        block: &[u8],
        prescan: &Prescan,
        is_last: bool,
        layout: &mut Layout,
    ) -> io::Result<()> {
        match self {
            Self::Fasta(state) => state.lay_out(block, &prescan.marks, is_last, layout),
            Self::Fastq(state) => {
                state.lay_out(level, block, prescan.drafted.clone(), is_last, layout)
            }
            Self::Stopped => {
                layout.clear();
                Ok(())
            }
        }
    }

    /// Moves the parser back to the start of the unfinished record. `open` is the part of that
    /// record that has been parsed.
    pub fn rewind(&mut self, open: &[u8]) {
        match self {
            Self::Fasta(state) => state.rewind(open),
            Self::Fastq(state) => state.rewind(),
            Self::Stopped => {}
        }
    }
}
