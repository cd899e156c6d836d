//! Lays out the blocks of a file, one after another.

use std::io;

use fearless_simd::Level;

use super::layout::Layout;
use super::plain_read::PlainRead;
use super::survey::Survey;
use super::syntax::Format;
use super::{fasta, fastq};
use crate::engine::dispatch;

/// What is carried from one block to the next.
#[derive(Clone, PartialEq)]
pub enum Parser {
    Fasta(fasta::State),
    Fastq(fastq::State),
}

impl Parser {
    pub fn new(format: Format) -> Self {
        match format {
            Format::Fasta => Self::Fasta(fasta::State::default()),
            Format::Fastq => Self::Fastq(fastq::State::default()),
        }
    }

    /// The parser as it most likely stands after these bytes, whatever came before them. It has counted no lines.
    pub fn guess(format: Format, level: Level, lead: &[u8]) -> Option<Self> {
        let (mut parser, start) = match format {
            Format::Fasta => fasta::State::guess(lead).map(|(state, start)| (Self::Fasta(state), start))?,
            Format::Fastq => (Self::new(format), dispatch!(level, simd => PlainRead::guess_first(simd, lead))?),
        };
        let (mut survey, mut layout) = (Survey::default(), Layout::default());
        survey.make(format, level, &lead[start..], &mut layout, None);
        parser.lay_out(level, &lead[start..], &survey, false, &mut layout).ok()?;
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
        survey: &Survey,
        is_last: bool,
        layout: &mut Layout,
    ) -> io::Result<()> {
        match self {
            Self::Fasta(state) => {
                layout.longest_read = u64::MAX;
                state.lay_out(block, &survey.marks, is_last, layout)
            }
            Self::Fastq(state) => state.lay_out(level, block, survey.drafted.clone(), is_last, layout),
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
