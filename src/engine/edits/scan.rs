//! The *scan*, a filter for any needle, whose time does not depend on the text. It runs Myers's
//! bit-vector algorithm with a separate stream of the text in each byte lane of a vector.
//!
//! A byte holds eight rows of the table, called a *block*. The scan looks for only a segment of the
//! needle, with just enough blocks to make chance matches rare. Letters are compared by their low
//! four bits, so that one shuffle looks up a whole vector of them.

use std::sync::{Arc, OnceLock};

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x16};

use super::candidates::Candidates;
use super::segment::NeedleSegment;
use super::targets::EditTargets;
use crate::engine::approximate::budget::Abort;
use crate::engine::dispatch;
use crate::engine::kernel::sweep::set_bits;

/// The most blocks in a segment, because its edit distance must fit in a byte.
pub(super) const MAX_BLOCKS: usize = 31;
/// About this many letters are transposed at a time, so that they stay in the first-level cache.
const TILE: usize = 16 << 10;

/// Needles that are scanned with the same segments. Each segment must have more positions than its
/// allowance.
#[derive(Clone)]
pub(super) struct ScanGroup {
    pub(super) ids: Arc<[u32]>,
    pub(super) segments: Arc<[NeedleSegment]>,
}

#[derive(Clone)]
pub(super) struct Scan {
    groups: Arc<[ScanGroup]>,
    /// A table for each block of each segment of each needle, which maps a letter's low nibble to
    /// the rows that it matches. The tables are built when the scan first runs.
    tables: Arc<OnceLock<Vec<[u8; 16]>>>,
    /// `overlap` is how far a segment's match can extend past its first letter, and so how much the
    /// streams overlap. `reach` is how far past the start of a needle's match it can begin.
    overlap: usize,
    reach: usize,
    /// The transposed text: for each step, a vector with the low nibble of each stream's letter.
    columns: Vec<u8>,
    /// For each step, a bit for each stream in which a match ends at that step.
    marks: Vec<u64>,
}

impl Scan {
    pub(super) fn new(groups: Vec<ScanGroup>, gaps: usize) -> Self {
        let segments = || groups.iter().flat_map(|group| group.segments.iter());
        Self {
            overlap: segments()
                .map(|it| it.positions.len() + it.allowance.min(gaps) - 1)
                .max()
                .unwrap_or(0),
            reach: segments().map(|it| it.positions.start + gaps).max().unwrap_or(0),
            groups: groups.into(),
            tables: Arc::default(),
            columns: Vec::new(),
            marks: Vec::new(),
        }
    }

    pub(super) fn collect(&mut self, out: &mut Candidates) -> Result<(), Abort> {
        self.tables.get_or_init(|| tables(&self.groups, out.targets));
        dispatch!(out.targets.level, simd => self.collect_on(simd, out))
    }

    #[inline(always)]
    fn collect_on<S: Simd>(&mut self, simd: S, out: &mut Candidates) -> Result<(), Abort> {
        let (lanes, len) = (S::u8s::LEN, out.letters.len().min(out.start_count + self.reach));
        let stride = len.div_ceil(len.div_ceil(TILE.max(4 * lanes * self.overlap)) * lanes);
        let steps = (stride + self.overlap).next_multiple_of(16);
        self.columns.resize(steps * lanes, 0);
        self.marks.resize(steps, 0);
        for first in (0..len).step_by(stride * lanes) {
            transpose(simd, &out.letters[first..], stride, &mut self.columns);
            let (columns, marks) = (&self.columns[..], &mut self.marks[..stride + self.overlap]);
            let mut tables = &self.tables.get().expect("they have been made")[..];
            for group in self.groups.iter() {
                for &id in group.ids.iter() {
                    for segment in group.segments.iter() {
                        let own;
                        (own, tables) = tables.split_at(segment.positions.len().div_ceil(8));
                        let pass = SegmentScan { segment, tables: own, columns };
                        let streams = match own.len() {
                            1 => pass.run::<S, 1>(simd, 1, marks),
                            2 => pass.run::<S, 2>(simd, 2, marks),
                            3 => pass.run::<S, 3>(simd, 3, marks),
                            blocks => pass.run::<S, MAX_BLOCKS>(simd, blocks, marks),
                        };
                        if streams != 0 {
                            report(marks, (first, stride), (id, segment), out)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// Builds [`Scan::tables`]. A segment's first block is padded with rows that match every letter,
/// and so add no edits.
fn tables(groups: &[ScanGroup], targets: &EditTargets) -> Vec<[u8; 16]> {
    let mut tables = Vec::new();
    for group in groups {
        for needle in group.ids.iter().map(|&id| targets.letters.needles.get(id)) {
            for NeedleSegment { positions, .. } in group.segments.iter() {
                let filling = std::iter::repeat_n(u16::MAX, filling(positions.len()));
                for (row, nibbles) in
                    filling.chain(positions.clone().map(|at| needle.low_nibbles(at))).enumerate()
                {
                    tables.extend((row % 8 == 0).then_some([0; 16]));
                    let last = tables.len() - 1;
                    set_bits(nibbles.into())
                        .for_each(|nibble| tables[last][nibble] |= 1 << (row % 8));
                }
            }
        }
    }
    tables
}

fn filling(rows: usize) -> usize {
    rows.next_multiple_of(8) - rows
}

/// Splits `letters` into one stream for each lane, and writes a vector to `columns` for each step.
/// Stream `n` begins at letter `n * stride`, and is padded with zeros past the last letter.
#[inline(always)]
fn transpose<S: Simd>(simd: S, letters: &[u8], stride: usize, columns: &mut [u8]) {
    let lanes = S::u8s::LEN;
    for lane in (0..lanes).step_by(16) {
        for (square, columns) in columns.chunks_exact_mut(16 * lanes).enumerate() {
            let mut rows = [u8x16::splat(simd, 0); 16];
            let first = lane * stride + 16 * square;
            if let Some(letters) = letters.get(first..first + 15 * stride + 16) {
                for (stream, row) in rows.iter_mut().enumerate() {
                    *row = u8x16::from_slice(simd, &letters[stream * stride..][..16]);
                }
            } else {
                for (stream, row) in rows.iter_mut().enumerate() {
                    *row = u8x16::from_slice(simd, &padded(letters, first + stream * stride));
                }
            }
            // Four perfect shuffles transpose the 16 × 16 bytes.
            for _ in 0..4 {
                let earlier = rows;
                for pair in 0..8 {
                    rows[2 * pair] = earlier[pair].zip_low(earlier[pair + 8]);
                    rows[2 * pair + 1] = earlier[pair].zip_high(earlier[pair + 8]);
                }
            }
            for (step, &column) in rows.iter().enumerate() {
                (column & 15).store_slice(&mut columns[step * lanes + lane..][..16]);
            }
        }
    }
}

#[inline]
fn padded(letters: &[u8], at: usize) -> [u8; 16] {
    let rest = letters.get(at..).unwrap_or_default();
    rest.first_chunk()
        .copied()
        .unwrap_or_else(|| std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0)))
}

/// The scan of one tile of transposed text for one segment.
struct SegmentScan<'a> {
    segment: &'a NeedleSegment,
    tables: &'a [[u8; 16]],
    columns: &'a [u8],
}

impl SegmentScan<'_> {
    /// Fills `marks`, and returns a bit for each stream that has a match. `blocks` must be at most
    /// `ROOM`.
    #[inline(always)]
    fn run<S: Simd, const ROOM: usize>(&self, simd: S, blocks: usize, marks: &mut [u64]) -> u64 {
        let rows = self.segment.positions.len();
        let zero = S::u8s::splat(simd, 0);
        // Each block has its table and Myers's two vertical deltas: the rows whose distance is one
        // more than in the row above, and those where it is one less.
        let mut states = [(zero, !zero, zero); ROOM];
        let states = &mut states[..blocks];
        for (state, table) in states.iter_mut().zip(self.tables) {
            state.0 = S::u8s::block_splat(u8x16::from_slice(simd, table));
        }
        states[0].1 = S::u8s::splat(simd, u8::MAX << filling(rows));
        let (mut distance, mut streams) = (S::u8s::splat(simd, rows as u8), 0);
        let allowance = S::u8s::splat(simd, self.segment.allowance as u8);
        for (mark, column) in marks.iter_mut().zip(self.columns.chunks_exact(S::u8s::LEN)) {
            let letters = S::u8s::from_slice(simd, column);
            // These carry the horizontal delta between blocks: whether this letter raised or
            // lowered the distance in the row above.
            let (mut went_up, mut went_down) = (zero, zero);
            for (table, more, less) in states.iter_mut() {
                let equal = table.swizzle_dyn_within_blocks(letters);
                let (vertical, carried) = (equal | *less, equal | went_down);
                let horizontal = (((carried & *more) + *more) ^ *more) | carried;
                let (up, down) = (*less | !(horizontal | *more), *more & horizontal);
                let (up_above, down_above) = ((up + up) | went_up, (down + down) | went_down);
                (*more, *less) = (down_above | !(vertical | up_above), up_above & vertical);
                (went_up, went_down) = (top_bits::<S>(up), top_bits::<S>(down));
            }
            distance = distance + went_up - went_down;
            *mark = distance.simd_le(allowance).to_bitmask();
            streams |= *mark;
        }
        streams
    }
}

/// Returns the top bit of each byte as 0 or 1. It shifts 16-bit lanes, because x86 has no shift for
/// bytes.
#[inline(always)]
fn top_bits<S: Simd>(bytes: S::u8s) -> S::u8s {
    (bytes.bitcast::<S::u16s>() >> 7).bitcast::<S::u8s>() & 1
}

/// Adds a candidate to `out` for each match of `segment` that `marks` records, in the tile that
/// begins at `first`.
#[inline(never)]
fn report(
    marks: &[u64],
    (first, stride): (usize, usize),
    (needle, segment): (u32, &NeedleSegment),
    out: &mut Candidates,
) -> Result<(), Abort> {
    for (step, &streams) in marks.iter().enumerate() {
        for stream in set_bits(streams) {
            out.add(
                needle,
                segment.positions.end,
                first + stream * stride + step + 1,
                out.targets.limits.gaps,
            )?;
        }
    }
    Ok(())
}
