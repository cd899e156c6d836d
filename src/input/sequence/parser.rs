//! Lays out the blocks of a file, one after another.

use std::io;

use super::layout::Layout;
use super::marks::Marks;
use super::syntax::{BOM, Format, malformed};
use super::{fasta, fastq};

enum State {
    Fasta(fasta::State),
    Fastq(fastq::State),
    Failed,
}

/// What is carried from one block to the next.
pub struct Parser {
    state: State,
    /// What is left of a byte order mark, while the input may still be in one.
    bom: &'static [u8],
}

impl Parser {
    pub fn new(format: Format) -> Self {
        let state = match format {
            Format::Fasta => State::Fasta(fasta::State::default()),
            Format::Fastq => State::Fastq(fastq::State::default()),
        };
        Self { state, bom: BOM }
    }

    /// Lays out the next block. If it is malformed, `layout` holds what came before the fault.
    pub fn lay_out(&mut self, block: &[u8], marks: &Marks, is_last: bool, layout: &mut Layout) -> io::Result<()> {
        layout.pieces.clear();
        layout.runs.clear();
        layout.carried = &[];
        let result = self.skip_bom(block, is_last).and_then(|start| match &mut self.state {
            State::Fasta(state) => state.lay_out(block, start, marks, is_last, layout),
            State::Fastq(state) => state.lay_out(block, start, &marks.offsets, is_last, layout),
            State::Failed => Ok(()),
        });
        if result.is_err() {
            self.state = State::Failed;
        }
        result
    }

    /// Goes back to the start of the open record, of which `open` has been laid out.
    pub(super) fn rewind(&mut self, open: &[u8]) {
        match &mut self.state {
            State::Fasta(state) => state.rewind(open),
            State::Fastq(state) => state.rewind(),
            State::Failed => {}
        }
    }

    fn skip_bom(&mut self, block: &[u8], is_last: bool) -> io::Result<usize> {
        let len = self.bom.iter().zip(block).take_while(|(a, b)| a == b).count();
        self.bom = &self.bom[len..];
        if len < block.len() || is_last {
            let left = std::mem::take(&mut self.bom).len();
            if 0 < left && left < BOM.len() {
                return Err(malformed(1, "expected a header"));
            }
        }
        Ok(len)
    }
}
