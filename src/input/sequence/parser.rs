//! Lays out the blocks of a file, one after another.

use std::io;

use fearless_simd::Level;

use super::layout::Layout;
use super::plain_read::PlainRead;
use super::prescan::Prescan;
use super::syntax::Format;
use super::{fasta, fastq};
use crate::engine::dispatch;

/// What is carried from one block to the next.
#[derive(Clone, PartialEq)]
pub enum Parser {
    Fasta(fasta::FastaParser),
    Fastq(fastq::FastqParser),
}

impl Parser {
    pub fn new(format: Format) -> Self {
        match format {
            Format::Fasta => Self::Fasta(fasta::FastaParser::default()),
            Format::Fastq => Self::Fastq(fastq::FastqParser::default()),
        }
    }

    /// The parser as it most likely stands after these bytes, whatever came before them. It has counted no lines.
    pub fn guess(format: Format, level: Level, lookbehind: &[u8]) -> Option<Self> {
        let (mut parser, start) = match format {
            Format::Fasta => fasta::FastaParser::guess(lookbehind).map(|(state, start)| (Self::Fasta(state), start))?,
            Format::Fastq => (Self::new(format), dispatch!(level, simd => PlainRead::guess_first(simd, lookbehind))?),
        };
        let (mut prescan, mut layout) = (Prescan::default(), Layout::default());
        prescan.run(format, level, &lookbehind[start..], &mut layout, None);
        parser.lay_out(level, &lookbehind[start..], &prescan, false, &mut layout).ok()?;
        Some(parser.without_lines())
    }

    /// The same parser, but counting lines from here on.
    pub fn without_lines(self) -> Self {
        match self {
            Self::Fasta(state) => Self::Fasta(state.without_lines()),
            Self::Fastq(state) => Self::Fastq(state.without_lines()),
        }
    }

    /// Adds the lines of the parser that stood where this one began to count.
    pub fn after(self, earlier: &Self) -> Self {
        match (self, earlier) {
            (Self::Fasta(state), Self::Fasta(earlier)) => Self::Fasta(state.after(earlier)),
            (Self::Fastq(state), Self::Fastq(earlier)) => Self::Fastq(state.after(earlier)),
            _ => unreachable!("a text has one format"),
        }
    }

    /// Finishes the `layout` that a survey of the next block began. If the block is malformed, the layout holds what came
    /// before the fault, and the parser is of no more use.
    pub fn lay_out(
        &mut self,
        level: Level,
        block: &[u8],
        prescan: &Prescan,
        is_last: bool,
        layout: &mut Layout,
    ) -> io::Result<()> {
        match self {
            Self::Fasta(state) => {
                layout.longest_read = u64::MAX;
                state.lay_out(block, &prescan.marks, is_last, layout)
            }
            Self::Fastq(state) => state.lay_out(level, block, prescan.drafted.clone(), is_last, layout),
        }
    }

    /// Goes back to the start of the open record, of which `open` has been laid out.
    pub fn rewind(&mut self, open: &[u8]) {
        match self {
            Self::Fasta(state) => state.rewind(open),
            Self::Fastq(state) => state.rewind(),
        }
    }
}
