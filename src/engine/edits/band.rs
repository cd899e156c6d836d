//! The banded table of edit distances between a needle and some text, computed one row at a time.
//!
//! For each position in the text, row `i` holds the least cost of an alignment of the needle's
//! first `i` positions that ends there. Cells are stored by diagonal, so that one array serves
//! every row, and only those within the limits are computed.

use std::ops::Range;

use super::rows::{NeedleRows, Symbol};

#[derive(Clone, Copy, Default)]
pub(super) struct EditLimits {
    pub(super) edits: usize,
    pub(super) gaps: usize,
}

impl EditLimits {
    pub(super) fn new(edits: usize, gaps: usize) -> Self {
        Self { edits, gaps: gaps.min(edits) }
    }

    /// Returns how many costs, or *layers*, each cell has. If gaps have a lower limit than edits,
    /// there is one for each number of gaps, because the cheapest path to a cell may have too many
    /// gaps to be completed.
    pub(super) fn layers(self) -> usize {
        if self.gaps < self.edits { self.gaps + 1 } else { 1 }
    }
}

/// The cost of an alignment, packed so that a better alignment compares as less. From the highest
/// bit down, it holds the number of edits, of gaps and of insertions.
pub(super) type AlignmentCost = u64;

pub(super) const CHANGED: AlignmentCost = 1 << 32;
pub(super) const MISSING: AlignmentCost = CHANGED + (1 << 16);
pub(super) const EXTRA: AlignmentCost = MISSING + 1;

pub(super) fn edits_of(cost: AlignmentCost) -> usize {
    (cost >> 32) as usize
}

pub(super) fn gaps_of(cost: AlignmentCost) -> usize {
    usize::from((cost >> 16) as u16)
}

/// Returns how many units of text an alignment of the whole needle covers, given its cost.
pub(super) fn span_len(cost: AlignmentCost, needle_len: usize) -> usize {
    needle_len + 2 * usize::from(cost as u16) - gaps_of(cost)
}

#[derive(Clone, Default)]
pub(super) struct Band {
    limits: EditLimits,
    /// The current row, with all the layers of each diagonal. Cells outside the `live` diagonals
    /// hold `too_much`.
    cells: Vec<AlignmentCost>,
    too_much: AlignmentCost,
    live: Range<usize>,
    pub(super) row: usize,
    /// The text position of this row's first diagonal. It wraps around if that is before the text.
    first_place: usize,
}

impl Band {
    /// Computes row 0, for alignments that begin at those of `starts` for which `may_start` holds.
    /// No alignment ends past `text_len`.
    #[inline]
    pub(super) fn begin(
        &mut self,
        (rows, limits): (&NeedleRows<impl Symbol>, EditLimits),
        text_len: usize,
        starts: Range<usize>,
        may_start: impl Fn(usize) -> bool,
    ) {
        let (margin, layers) = (limits.gaps + 1, limits.layers());
        (self.limits, self.too_much) = (limits, (limits.edits as AlignmentCost + 1) * CHANGED);
        (self.row, self.first_place) = (0, starts.start.wrapping_sub(margin));
        self.live = margin..margin + starts.len();
        self.cells.clear();
        self.cells.resize((starts.len() + 2 * margin) * layers, self.too_much);
        for (diagonal, _) in (margin..).zip(starts).filter(|&(_, start)| may_start(start)) {
            self.cells[diagonal * layers] = 0;
        }
        if rows.inexact.start == 0 {
            self.live.end = (self.live.end + limits.gaps).min(self.diagonals_until(text_len));
            let step = self.layer_step();
            for diagonal in self.live.clone() {
                for cell in diagonal * layers + step..(diagonal + 1) * layers {
                    self.cells[cell] =
                        self.cells[cell].min(self.cells[cell - layers - step] + EXTRA);
                }
            }
        }
        self.trim();
    }

    /// Returns the number of layers by which a gap moves a path up: 1 if cells have layers, and
    /// otherwise 0.
    pub(super) fn layer_step(&self) -> usize {
        usize::from(self.limits.gaps < self.limits.edits)
    }

    /// Returns how many of this row's diagonals lie at or before the text position `place`.
    #[inline(always)]
    fn diagonals_until(&self, place: usize) -> usize {
        ((place + 1).wrapping_sub(self.first_place) as isize).max(0) as usize
    }

    /// Computes the remaining rows, and stops early once no cell is within the limits.
    pub(super) fn finish<S: Symbol>(&mut self, rows: &NeedleRows<S>, text: &[S]) {
        while self.row < rows.len() && !self.live.is_empty() {
            self.advance(rows, text);
        }
    }

    /// Computes the next row in place.
    #[inline(always)]
    pub(super) fn advance<S: Symbol>(&mut self, rows: &NeedleRows<S>, text: &[S]) {
        let (value, free) = (rows.values[self.row], rows.free[self.row]);
        let (too_much, layers) = (self.too_much, self.limits.layers());
        let (changed, missing) = if rows.inexact.contains(&self.row) {
            (CHANGED, MISSING)
        } else {
            (too_much, too_much)
        };
        (self.row, self.first_place) = (self.row + 1, self.first_place.wrapping_add(1));
        let extra = if (rows.inexact.start..=rows.inexact.end).contains(&self.row) {
            EXTRA
        } else {
            too_much
        };
        // The band can grow to the right only in the first row that allows insertions.
        let growth = if self.row == rows.inexact.start { self.limits.gaps } else { 0 };
        let (first, old_end) = (self.live.start.max(2) - 1, self.live.end);
        let end = (old_end + growth).min(self.diagonals_until(text.len())).max(first);
        let first_place = self.first_place;
        let change = |diagonal: usize| match text
            .get(first_place.wrapping_add(diagonal).wrapping_sub(1))
        {
            Some(&symbol) => std::hint::select_unpredictable(symbol | free == value, 0, changed),
            None => too_much,
        };
        let step = self.layer_step();
        if step == 0 {
            let (cells, mut left) = (&mut self.cells[first..=end], too_much);
            for at in 0..end - first {
                left = (cells[at] + change(first + at))
                    .min(cells[at + 1] + missing)
                    .min(too_much)
                    .min(left + extra);
                cells[at] = left;
            }
        } else {
            for diagonal in first..end {
                let (cells, change) =
                    (&mut self.cells[(diagonal - 1) * layers..][..3 * layers], change(diagonal));
                cells[layers] = (cells[layers] + change).min(too_much);
                for layer in 1..layers {
                    let by_gap =
                        (cells[2 * layers + layer - 1] + missing).min(cells[layer - 1] + extra);
                    cells[layers + layer] =
                        (cells[layers + layer] + change).min(by_gap).min(too_much);
                }
            }
        }
        if end < old_end {
            self.cells[end * layers..old_end * layers].fill(too_much);
        }
        self.live = first..end;
        self.trim();
    }

    #[inline(always)]
    fn trim(&mut self) {
        while !self.live.is_empty() && self.best(self.live.start).is_none() {
            self.live.start += 1;
        }
        while !self.live.is_empty() && self.best(self.live.end - 1).is_none() {
            self.live.end -= 1;
        }
    }

    #[inline(always)]
    fn best(&self, diagonal: usize) -> Option<AlignmentCost> {
        let least = match self.limits.layers() {
            1 => self.cells[diagonal],
            layers => self.cells[diagonal * layers..][..layers]
                .iter()
                .fold(AlignmentCost::MAX, |least, &cost| least.min(cost)),
        };
        (least < self.too_much).then_some(least)
    }

    /// Returns the text positions whose cells in this row are within the limits, in order, each
    /// with its least cost.
    #[inline]
    pub(super) fn places(&self) -> impl DoubleEndedIterator<Item = (usize, AlignmentCost)> {
        self.live.clone().filter_map(|diagonal| {
            Some((self.first_place.wrapping_add(diagonal), self.best(diagonal)?))
        })
    }

    /// Returns the index in [`Self::cells`] of the lowest layer for text position `place`, in the
    /// row `back` rows before this one.
    pub(super) fn index_of(&self, place: usize, back: usize) -> usize {
        (place + back).wrapping_sub(self.first_place) * self.limits.layers()
    }

    pub(super) fn cells(&self) -> &[AlignmentCost] {
        &self.cells
    }
}
