//! The one pass that brings a block from memory, and does all that needs no knowledge of the blocks before.
//!
//! It waits for memory, which leaves it the time to copy residues as well.

use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::layout::Layout;
use super::marks::Marks;
use super::plain_read::PlainRead;
use super::residues::{Early, Residues};
use super::steps::STEP;
use super::syntax::Format;
use crate::engine::dispatch;

#[derive(Default)]
pub struct Survey {
    /// Only in FASTA.
    pub(super) marks: Marks,
    /// Only in FASTQ: the bytes of the plain reads that follow a guess at the first. Their pieces are in the layout.
    pub(super) drafted: Range<usize>,
}

impl Survey {
    /// Begins the block's layout. If `residues` are given, it copies those to them that are likely to be gathered.
    pub fn make(
        &mut self,
        format: Format,
        level: Level,
        block: &[u8],
        layout: &mut Layout,
        residues: Option<&mut Residues>,
    ) {
        layout.clear();
        self.drafted = 0..0;
        match (format, residues) {
            (Format::Fasta, None) => self.marks.find(level, block),
            (Format::Fasta, Some(residues)) => {
                let (text, early) = residues.begin_early(block.len(), 0);
                let (raw_len, len) = self.marks.find_and_copy(level, block, text);
                *early = Early::Lead { raw_len, len };
            }
            (Format::Fastq, residues) => {
                self.drafted = dispatch!(level, simd => draft_reads(simd, block, layout, residues)).unwrap_or(0..0);
            }
        }
    }
}

#[inline(always)]
fn draft_reads<S: Simd>(
    simd: S,
    block: &[u8],
    layout: &mut Layout,
    residues: Option<&mut Residues>,
) -> Option<Range<usize>> {
    let start = PlainRead::guess_first(simd, block)?;
    let mut end = start;
    let Some(residues) = residues else {
        while let Some(read) = PlainRead::at(simd, block, end, |_, _| {}) {
            end = layout.add_plain(read);
        }
        return Some(start..end);
    };
    let (text, early) = residues.begin_early(block.len(), start);
    let (mut len, mut ends) = (0, Vec::with_capacity(layout.pieces.capacity()));
    while let Some(read) = PlainRead::at(simd, block, end, |at, step| text[len + at..][..STEP].copy_from_slice(step)) {
        len += read.residues.len();
        ends.push((len as u32, len as u32));
        end = layout.add_plain(read);
    }
    *early = Early::Reads { start, ends };
    Some(start..end)
}
