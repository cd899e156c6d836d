//! Finds the best span for each end by diagonal transition (Ukkonen; Landau and Vishkin).
//!
//! A cell of the alignment table is a *row*, which counts positions of the needle, and a *column*,
//! which counts symbols of the text. Its *diagonal* is the column minus the row. *Wavefront* `e`
//! holds, for each diagonal, the furthest row that an alignment with `e` edits reaches. So a
//! diagonal takes one step for each edit however long the needle is, and matching stretches are
//! passed a chunk at a time.
//!
//! The wavefronts give the edits alone, but spans also rank by gaps and length. A traceback from
//! each end finds those, and visits only the mismatches on the paths that have the fewest edits.

use std::ops::Range;

use fearless_simd::Level;

use super::band::{AlignmentCost, CHANGED, EXTRA, MISSING};
use super::rows::{CHUNK, NeedleRows, Padded, Symbol};
use crate::engine::dispatch;

/// The most edits for which wavefronts are used. Their memory grows with the square of the edits,
/// and is about 60 MB at this limit.
pub(super) const MAX_EDITS: usize = 1000;
/// The longest text for which wavefronts are used, because they store positions as `i32`.
pub(super) const MAX_LEN: usize = 1 << 29;

/// Once a traceback has stored this many cells, the next end starts afresh. Only a low-complexity
/// repeat has so many, and there the paths of different ends seldom meet.
const MAX_VISITED: usize = 1 << 18;

/// The row of a diagonal that no alignment has reached. It stays negative when edits are added.
const UNREACHED: i32 = i32::MIN / 2;
/// The cost of a cell that no alignment reaches. It stays above all real costs when edits are
/// added.
const IMPOSSIBLE: AlignmentCost = AlignmentCost::MAX / 2;

#[derive(Clone, Default)]
pub(super) struct Wavefronts {
    /// The wavefronts, one after another. A row may lie past the needle's inexact part or past the
    /// text, because the padding can match.
    furthest: Vec<i32>,
    /// The number of diagonals in a wavefront. The first and the last are never reached.
    width: usize,
    first_diagonal: isize,
    edits: usize,
    visited: VisitedCells,
}

impl Wavefronts {
    /// Computes the wavefronts for up to `edits`, of the alignments that begin at those of `starts`
    /// for which `may_start` holds.
    pub(super) fn fill<S: Symbol>(
        &mut self,
        (rows, text): (&NeedleRows<S>, &Padded<S>),
        (edits, level): (usize, Level),
        starts: Range<usize>,
        may_start: impl Fn(usize) -> bool,
    ) {
        // A later start leaves too little text for the needle.
        let starts =
            starts.start..starts.end.min((text.len() + edits + 1).saturating_sub(rows.len()));
        let (margin, width) = (edits + 1, starts.len() + 2 * (edits + 1));
        (self.width, self.edits) = (width, edits);
        self.first_diagonal = starts.start as isize - margin as isize;
        if self.furthest.len() < (edits + 1) * width {
            self.furthest.resize((edits + 1) * width, UNREACHED);
        }
        let (mut slider, first_diagonal) = (Slider::new(rows, text), self.first_diagonal);
        let mut fronts = self.furthest.chunks_exact_mut(width).take(edits + 1);
        let mut previous = fronts.next().expect("there is a wavefront for no edits");
        previous.fill(UNREACHED);
        for (furthest, start) in previous[margin..].iter_mut().zip(starts) {
            if may_start(start) {
                let row = slider.slide(0, start as i32);
                *furthest = if row >= rows.inexact.start as i32 { row } else { UNREACHED };
            }
        }
        let last_row = rows.inexact.end as i32;
        let last_column = text.len() as i32 - (rows.len() - rows.inexact.end) as i32;
        for front in fronts {
            (front[0], front[width - 1]) = (UNREACHED, UNREACHED);
            let (inner, diagonal) = (&mut front[1..width - 1], first_diagonal as i32 + 1);
            dispatch!(level, _ => add_edit(previous, inner, last_row, last_column - diagonal));
            slider.slide_all(inner, diagonal);
            previous = front;
        }
    }

    /// Calls `visit` with each end that an alignment of the whole needle reaches, in order, and
    /// with the fewest edits of any such alignment.
    pub(super) fn each_end<S: Symbol>(
        &mut self,
        (rows, text): (&NeedleRows<S>, &Padded<S>),
        mut visit: impl FnMut(&mut Self, usize, usize),
    ) {
        let (mut slider, last_row, mut edits) =
            (Slider::new(rows, text), rows.inexact.end, self.edits);
        for index in 0..self.width {
            let is_reached =
                |edits: usize| self.furthest[edits * self.width + index] >= last_row as i32;
            let diagonal = self.first_diagonal + index as isize;
            let end = rows.len().wrapping_add_signed(diagonal);
            if !is_reached(self.edits)
                || end > text.len()
                || slider.slide(last_row as i32, diagonal as i32) < rows.len() as i32
            {
                continue;
            }
            // Neighbouring ends differ by at most one edit, so the search begins at the last
            // result.
            while !is_reached(edits) {
                edits += 1;
            }
            while edits > 0 && is_reached(edits - 1) {
                edits -= 1;
            }
            visit(self, end, edits);
        }
    }

    /// Calls `visit` with each end for which `may_end` holds, in order, and with the cost of its
    /// best span. Gaps have no limit of their own.
    pub(super) fn each_best_span<S: Symbol>(
        &mut self,
        (rows, text): (&NeedleRows<S>, &Padded<S>),
        may_end: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, AlignmentCost),
    ) {
        self.visited.clear(4 * self.width);
        self.each_end((rows, text), |this, end, edits| {
            if may_end(end) {
                if this.visited.cells.len() > MAX_VISITED {
                    this.visited.clear(MAX_VISITED);
                }
                let index = (end as isize - rows.len() as isize - this.first_diagonal) as usize;
                visit(end, this.cost((rows, text), edits, index, rows.inexact.end));
            }
        });
    }

    /// Returns the least cost of an alignment with `edits` that ends in `row` of the diagonal with
    /// this `index`. Wavefront `edits` must reach that cell.
    fn cost<S: Symbol>(
        &mut self,
        (rows, text): (&NeedleRows<S>, &[S]),
        edits: usize,
        index: usize,
        last_row: usize,
    ) -> AlignmentCost {
        if edits == 0 {
            return 0;
        }
        let (slot, diagonal) = (edits * self.width + index, self.first_diagonal + index as isize);
        let &[by_extra, by_change, by_missing] = self.furthest[slot - self.width - 1..]
            .first_chunk()
            .expect("a reached diagonal has two neighbours");
        // Where the symbols match, aligning them with each other is never worse than an edit. The
        // rows through which the wavefront slid are known to match.
        let slid_from = by_extra.max(by_change.max(by_missing) + 1);
        let (first_row, mut row) = (rows.inexact.start, last_row.min(slid_from as usize));
        let symbol_before = |row: usize| text.get(row.wrapping_add_signed(diagonal - 1));
        while row > first_row && symbol_before(row).is_some_and(|&it| rows.passes(row - 1, it)) {
            row -= 1;
        }
        // The exception is an alignment that begins among those matches, with deletions alone.
        let begins_with_deletions = (row..=last_row).contains(&(first_row + edits))
            && self.furthest[..self.width].get(index + edits).is_some_and(|&it| it >= 0);
        let at_most =
            if begins_with_deletions { edits as AlignmentCost * MISSING } else { IMPOSSIBLE };

        let cell = (slot as u64) << 32 | row as u64;
        if let Some(cost) = self.visited.get(cell) {
            return cost.min(at_most);
        }
        let (mut cost, has_symbol) = (IMPOSSIBLE, symbol_before(row).is_some());
        let mut cost_from = |index, row| self.cost((rows, text), edits - 1, index, row);
        if row > first_row && has_symbol && by_change >= row as i32 - 1 {
            cost = cost_from(index, row - 1) + CHANGED;
        }
        if row > first_row && by_missing >= row as i32 - 1 {
            cost = cost.min(cost_from(index + 1, row - 1) + MISSING);
        }
        if has_symbol && by_extra >= row as i32 {
            cost = cost.min(cost_from(index - 1, row) + EXTRA);
        }
        self.visited.insert(cell, cost);
        cost.min(at_most)
    }
}

/// A hash map from the cells that a traceback has visited to their costs. A cell's key holds its
/// index in [`Wavefronts::furthest`] and its row. Clearing the map takes time only for its expected
/// size, however large it once was.
#[derive(Clone, Default)]
struct VisitedCells {
    cells: Vec<VisitedCell>,
    /// The index of the latest cell of each chain. The number of chains is a power of two.
    chains: Vec<u32>,
}

#[derive(Clone, Copy)]
struct VisitedCell {
    key: u64,
    cost: AlignmentCost,
    next: u32,
}

impl VisitedCells {
    fn clear(&mut self, expected: usize) {
        self.cells.clear();
        self.rehash(expected.next_power_of_two());
    }

    #[inline(always)]
    fn chain_of(&self, key: u64) -> usize {
        (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (self.chains.len() - 1)
    }

    #[inline(always)]
    fn get(&self, key: u64) -> Option<AlignmentCost> {
        let mut cell = self.cells.get(self.chains[self.chain_of(key)] as usize)?;
        while cell.key != key {
            cell = self.cells.get(cell.next as usize)?;
        }
        Some(cell.cost)
    }

    #[inline(always)]
    fn insert(&mut self, key: u64, cost: AlignmentCost) {
        if 2 * self.cells.len() >= self.chains.len() {
            self.rehash(8 * self.chains.len());
        }
        self.cells.push(VisitedCell { key, cost, next: 0 });
        self.link(self.cells.len() - 1);
    }

    fn rehash(&mut self, chains: usize) {
        self.chains.clear();
        self.chains.resize(chains, u32::MAX);
        (0..self.cells.len()).for_each(|index| self.link(index));
    }

    #[inline(always)]
    fn link(&mut self, index: usize) {
        let chain = self.chain_of(self.cells[index].key);
        self.cells[index].next = std::mem::replace(&mut self.chains[chain], index as u32);
    }
}

/// Fills `front` with the furthest rows that one more edit reaches from `previous`, which has one
/// more diagonal on each side. The text ends in row `text_end` of the first diagonal.
#[inline(always)]
fn add_edit(previous: &[i32], front: &mut [i32], last_row: i32, text_end: i32) {
    for (index, (furthest, earlier)) in front.iter_mut().zip(previous.windows(3)).enumerate() {
        let row = earlier[0].max(earlier[1].max(earlier[2]) + 1);
        *furthest = row.min(last_row).min(text_end - index as i32);
    }
}

/// A needle and a text, with their padding.
#[derive(Clone, Copy)]
struct Strings<'a, S> {
    values: &'a [S],
    free: &'a [S],
    text: &'a [S],
}

impl<'a, S: Symbol> Strings<'a, S> {
    /// Returns how many symbols of the chunk at a cell match, or `None` if it is outside the table.
    #[inline(always)]
    fn matching_len(self, row: i32, diagonal: i32) -> Option<i32> {
        // A negative position becomes one that is past the end.
        let (row, column) = (row as u32 as usize, (row + diagonal) as u32 as usize);
        if row + CHUNK > self.values.len() || column + CHUNK > self.text.len() {
            return None;
        }
        let chunk =
            |symbols: &'a [S], at: usize| symbols[at..at + CHUNK].try_into().expect("a chunk");
        let free = &self.free[..self.values.len()];
        Some(S::matching_len(chunk(self.values, row), chunk(free, row), chunk(self.text, column))
            as i32)
    }
}

/// Follows diagonals for as long as their symbols match.
///
/// In a tandem repeat, a needle matches at length on one diagonal in each period. There a slide is
/// derived from the previous one, so that the time does not grow with the needle's length.
struct Slider<'a, S> {
    strings: Strings<'a, S>,
    /// The diagonal and the rows of the last long slide.
    last_diagonal: i32,
    last_rows: Range<i32>,
    /// Each symbol of the text in `periodic` equals the one `period` before it.
    period: usize,
    periodic: Range<usize>,
}

impl<'a, S: Symbol> Slider<'a, S> {
    /// A slide is worth remembering if it has this many rows.
    const LONG: i32 = 128;

    #[inline(always)]
    fn new(rows: &'a NeedleRows<S>, text: &'a Padded<S>) -> Self {
        let strings = Strings {
            values: rows.values.with_padding(),
            free: rows.free.with_padding(),
            text: text.with_padding(),
        };
        Self { strings, last_diagonal: 0, last_rows: 0..0, period: 0, periodic: 0..0 }
    }

    /// Returns the row of the first mismatch from `row` on. A cell outside the table stays put.
    #[inline(always)]
    fn slide(&mut self, row: i32, diagonal: i32) -> i32 {
        let len = self.strings.matching_len(row, diagonal).unwrap_or(0);
        if len < CHUNK as i32 { row + len } else { self.slide_far(row, diagonal) }
    }

    /// Slides each row of a wavefront that begins at `first_diagonal`.
    #[inline(never)]
    fn slide_all(&mut self, front: &mut [i32], first_diagonal: i32) {
        // The copy lets the slices stay in registers.
        let strings =
            Strings { free: &self.strings.free[..self.strings.values.len()], ..self.strings };
        for (row, diagonal) in front.iter_mut().zip(first_diagonal..) {
            let Some(len) = strings.matching_len(*row, diagonal) else { continue };
            *row = if len < CHUNK as i32 { *row + len } else { self.slide_far(*row, diagonal) };
        }
    }

    #[cold]
    fn slide_far(&mut self, first_row: i32, diagonal: i32) -> i32 {
        let mut row = first_row;
        if diagonal > self.last_diagonal && self.last_rows.contains(&row) {
            let (text, period) = (self.strings.text, (diagonal - self.last_diagonal) as usize);
            let column = (row + diagonal) as usize;
            if period != self.period || !self.periodic.contains(&column) {
                (self.period, self.periodic) = (period, column..column);
            }
            let end = text.len().min((self.last_rows.end + diagonal) as usize);
            let repeats =
                |at: usize| text[at..at + CHUNK] == text[at - period..at - period + CHUNK];
            while self.periodic.end + CHUNK <= end && repeats(self.periodic.end) {
                self.periodic.end += CHUNK;
            }
            row += (self.periodic.end.min(end) - column) as i32;
        }
        loop {
            let len = self.strings.matching_len(row, diagonal).unwrap_or(0);
            if len < CHUNK as i32 {
                row += len;
                break;
            }
            row += CHUNK as i32;
        }
        if row - first_row >= Self::LONG {
            (self.last_diagonal, self.last_rows) = (diagonal, first_row..row);
        }
        row
    }
}
