//! The first pass over a block, which does all the parsing that needs no knowledge of earlier
//! blocks.
//!
//! This pass loads the block into the cache and is limited by memory bandwidth, so it has time to
//! copy residues as well.

use std::ops::Range;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::layout::Layout;
use super::marks::Marks;
use super::plain_read::PlainRead;
use super::residues::{PrescanCopy, Residues};
use super::steps::STEP;
use super::syntax::Format;
use crate::engine::dispatch;

/// What the first pass over a block found. The parser uses it to finish the block's layout.
#[derive(Default)]
pub struct Prescan {
    /// In FASTA, the bytes that may start a header or a comment.
    pub(super) marks: Marks,
    /// In FASTQ, the range of the consecutive plain reads that follow the guessed start of the
    /// first read. Their pieces are in the layout as a draft.
    pub(super) drafted: Range<usize>,
}

impl Prescan {
    /// Scans `block` and begins its layout. If `residues` is given, the residues that will probably
    /// be gathered are copied into it.
    pub fn run(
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
                let (text, prescan_copy) = residues.begin_prescan_copy(block.len(), 0);
                let (stored_len, len) = self.marks.find_and_copy(level, block, text);
                *prescan_copy = PrescanCopy::Prefix { stored_len, len };
            }
            (Format::Fastq, residues) => {
                self.drafted = dispatch!(level, simd => draft_reads(simd, block, layout, residues))
                    .unwrap_or(0..0);
            }
        }
    }
}

/// Guesses where the first read starts, and adds the plain reads from there to the layout. Returns
/// their range in `block`.
#[inline(always)]
fn draft_reads<S: Simd>(
    simd: S,
    block: &[u8],
    layout: &mut Layout,
    residues: Option<&mut Residues>,
) -> Option<Range<usize>> {
    let start = PlainRead::guess_first(simd, block)?;
    let Some(residues) = residues else {
        return Some(start..draft_from(simd, block, start, layout, |_, _| {}, |_| {}));
    };
    let (text, prescan_copy) = residues.begin_prescan_copy(block.len(), start);
    let mut ends = Vec::with_capacity(layout.pieces.capacity());
    let copy = |at: usize, step: &[u8; STEP]| text[at..][..STEP].copy_from_slice(step);
    let end =
        draft_from(simd, block, start, layout, copy, |len| ends.push((len as u32, len as u32)));
    *prescan_copy = PrescanCopy::Reads { start, ends };
    Some(start..end)
}

/// Adds the consecutive plain reads from `at` to the layout, and returns the end of the last.
/// `copy` receives each step of residues with its offset among the residues of all these reads.
/// `end_read` receives the total number of residues after each read.
#[inline(always)]
fn draft_from<S: Simd>(
    simd: S,
    block: &[u8],
    mut at: usize,
    layout: &mut Layout,
    mut copy: impl FnMut(usize, &[u8; STEP]),
    mut end_read: impl FnMut(usize),
) -> usize {
    let (mut total, mut last_len) = (0, 0);
    while let Some(mut read) =
        PlainRead::at(simd, block, at, |offset, step| copy(total + offset, step))
    {
        let len = read.residues.len();
        // The fast path for a known length is tried only after two reads in a row have had that
        // length.
        let expected = if std::mem::replace(&mut last_len, len) == len { len } else { 0 };
        loop {
            total += len;
            end_read(total);
            at = layout.add_plain(read);
            match PlainRead::of_len(simd, block, at, expected, |offset, step| {
                copy(total + offset, step)
            }) {
                Some(next) => read = next,
                None => break,
            }
        }
    }
    at
}
