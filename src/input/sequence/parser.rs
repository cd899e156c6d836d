//! Lays out the blocks of a file, one after another.

use std::io;

use super::layout::Layout;
use super::marks::Marks;
use super::syntax::Format;
use super::{fasta, fastq};

/// What is carried from one block to the next.
pub enum Parser {
    Fasta(fasta::State),
    Fastq(fastq::State),
    Failed,
}

impl Parser {
    pub fn new(format: Format) -> Self {
        match format {
            Format::Fasta => Self::Fasta(fasta::State::default()),
            Format::Fastq => Self::Fastq(fastq::State::default()),
        }
    }

    /// Lays out the next block. If it is malformed, `layout` holds what came before the fault.
    pub fn lay_out(&mut self, block: &[u8], marks: &Marks, is_last: bool, layout: &mut Layout) -> io::Result<()> {
        layout.pieces.clear();
        layout.runs.clear();
        layout.carried = &[];
        layout.longest_read = if matches!(self, Self::Fasta(_)) { u64::MAX } else { 0 };
        match self {
            Self::Fasta(state) => state.lay_out(block, marks, is_last, layout),
            Self::Fastq(state) => state.lay_out(block, &marks.offsets, is_last, layout),
            Self::Failed => Ok(()),
        }
        .inspect_err(|_| *self = Self::Failed)
    }

    /// Goes back to the start of the open record, of which `open` has been laid out.
    pub(super) fn rewind(&mut self, open: &[u8]) {
        match self {
            Self::Fasta(state) => state.rewind(open),
            Self::Fastq(state) => state.rewind(),
            Self::Failed => {}
        }
    }
}
