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
use super::prescan_copy::PrescanCopy;
use super::residues::Residues;
use super::steps::STEP;
use super::syntax::Format;
use crate::engine::dispatch;

/// How many reads are found before they are added to the layout. Adding each at once would make the
/// parsing loop wait for the lengths of the layout's vectors, which live in memory.
const READS_PER_BATCH: usize = 64;

/// What the first pass over a block found. The parser uses it to finish the block's layout.
#[derive(Default)]
pub struct Prescan {
    /// In FASTA, the bytes that may start a header or a comment.
    pub(super) marks: Marks,
    /// In FASTQ, the range of the consecutive plain reads that follow the guessed start of the
    /// first read. Their pieces are in the layout as a draft.
    pub(super) drafted: Range<usize>,
    /// Receives the residues of FASTA if the caller does not want them.
    unused_copy: PrescanCopy,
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
        let mut copy = residues.map(|residues| &mut residues.prescan_copy);
        if let Some(copy) = &mut copy {
            copy.discard();
        }
        match format {
            // Copying costs so little that FASTA has no pass without it.
            Format::Fasta => self.marks.find(level, block, copy.unwrap_or(&mut self.unused_copy)),
            Format::Fastq => {
                self.drafted = dispatch!(level, simd => draft_reads(simd, block, layout, copy))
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
    copy: Option<&mut PrescanCopy>,
) -> Option<Range<usize>> {
    let start = PlainRead::guess_first(simd, block)?;
    let Some(copy) = copy else {
        return Some(start..draft_from::<S, false>(simd, block, start, layout, &mut []));
    };
    copy.begin(block.len(), start);
    let end = draft_from::<S, true>(simd, block, start, layout, &mut copy.buffer[start..]);
    copy.runs.extend_from_slice(&layout.runs);
    let mut bound = start;
    copy.bounds.extend(layout.runs.iter().map(|run| {
        bound += run.range().len();
        bound as u32
    }));
    Some(start..end)
}

/// Adds the consecutive plain reads from `at` to the layout, and returns the end of the last. With
/// `COPIES`, their residues are copied to `text`, end to end.
#[inline(always)]
fn draft_from<S: Simd, const COPIES: bool>(
    simd: S,
    block: &[u8],
    mut at: usize,
    layout: &mut Layout,
    text: &mut [u8],
) -> usize {
    let (mut batch, mut count) = ([PlainRead::default(); READS_PER_BATCH], 0);
    let (mut total, mut last_len) = (0, 0);
    while let Some(read) =
        PlainRead::at(simd, block, at, |offset, step| copy::<COPIES>(step, text, total + offset))
    {
        let len = read.residues.range().len();
        batch[count] = read;
        count += 1;
        total += len;
        at = read.stored.range().end;
        // The fast path for a known length is tried only after two reads in a row have had that
        // length.
        if std::mem::replace(&mut last_len, len) == len && len >= STEP {
            let text = text.get_mut(total..).unwrap_or_default();
            let added = find_of_len::<S, COPIES>(simd, block, at, len, &mut batch[count..], text);
            count += added;
            total += added * len;
            at = batch[count - 1].stored.range().end;
        }
        if count == READS_PER_BATCH {
            layout.add_plain(&batch);
            count = 0;
        }
    }
    layout.add_plain(&batch[..count]);
    at
}

/// Fills `reads` with the consecutive reads from `at` that [`PlainRead::of_len`] accepts, and
/// returns their number. This is not inlined, so that its loop has all the registers.
#[inline(never)]
fn find_of_len<S: Simd, const COPIES: bool>(
    simd: S,
    block: &[u8],
    mut at: usize,
    len: usize,
    reads: &mut [PlainRead],
    text: &mut [u8],
) -> usize {
    simd.vectorize(
        #[inline(always)]
        move || {
            let mut texts = text.chunks_exact_mut(len);
            for (count, slot) in reads.iter_mut().enumerate() {
                let text = texts.next().unwrap_or_default();
                if COPIES && text.len() != len {
                    return count;
                }
                let copy = |offset, step: &_| copy::<COPIES>(step, text, offset);
                let Some(read) = PlainRead::of_len(simd, block, at, len, copy) else {
                    return count;
                };
                *slot = read;
                at = read.stored.range().end;
            }
            reads.len()
        },
    )
}

#[inline(always)]
fn copy<const COPIES: bool>(step: &[u8; STEP], text: &mut [u8], at: usize) {
    if COPIES {
        text[at..][..STEP].copy_from_slice(step);
    }
}
