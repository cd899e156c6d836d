//! Lays out the blocks of a file, one after another.

use std::io;

use fearless_simd::Level;

use super::layout::Layout;
use super::survey::Survey;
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

    /// Finishes the `layout` that a survey of the next block began. If the block is malformed, the layout holds what came
    /// before the fault.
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
            Self::Failed => {
                layout.clear();
                Ok(())
            }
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
