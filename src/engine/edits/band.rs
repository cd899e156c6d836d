//! The table of edit distances between a needle and some text, one row at a time.
//!
//! Row `i` holds, for each place in the text, the least cost of matching the needle's first `i` positions up to there. It is
//! stored by diagonal, so that one array serves all rows, and only the cells that are within the limits are worked on.

use std::ops::Range;

use super::units::Symbol;

#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    pub(super) edits: usize,
    pub(super) gaps: usize,
}

impl Limits {
    pub(super) fn new(edits: usize, gaps: usize) -> Self {
        Self { edits, gaps: gaps.min(edits) }
    }

    /// The cheapest way to a cell may have too many gaps to be finished. So where gaps have a limit of their own, a cell has a
    /// *layer* for each count of them.
    pub(super) fn layers(self) -> usize {
        if self.gaps < self.edits { self.gaps + 1 } else { 1 }
    }
}

/// A symbol passes if `symbol | free == value`.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub(super) value: Symbol,
    pub(super) free: Symbol,
}

impl Test {
    #[inline(always)]
    pub(super) fn passes(self, symbol: Symbol) -> bool {
        symbol | self.free == self.value
    }
}

/// A needle's positions.
#[derive(Clone, Default)]
pub(super) struct Rows {
    pub(super) tests: Vec<Test>,
    /// Those between the exact ends. The text may have extra units between these and next to them.
    pub(super) loose: Range<usize>,
}

impl Rows {
    pub(super) fn reverse(&mut self) {
        self.tests.reverse();
        self.loose = self.tests.len() - self.loose.end..self.tests.len() - self.loose.start;
    }
}

/// From the top: the edits, the gaps, and those gaps that are extra units of text. So the better alignment costs less.
pub(super) type Cost = u64;

pub(super) const CHANGED: Cost = 1 << 32;
pub(super) const MISSING: Cost = CHANGED + (1 << 16);
pub(super) const EXTRA: Cost = MISSING + 1;

pub(super) fn edits_of(cost: Cost) -> usize {
    (cost >> 32) as usize
}

pub(super) fn gaps_of(cost: Cost) -> usize {
    usize::from((cost >> 16) as u16)
}

/// How many units of text an alignment of a whole needle takes.
pub(super) fn span_len(cost: Cost, needle_len: usize) -> usize {
    needle_len + 2 * usize::from(cost as u16) - gaps_of(cost)
}

#[derive(Clone, Default)]
pub(super) struct Band {
    limits: Limits,
    /// The layers of each diagonal. Outside the `live` diagonals all hold `too_much`.
    cells: Vec<Cost>,
    too_much: Cost,
    live: Range<usize>,
    pub(super) row: usize,
    /// The place in the text of this row's first diagonal. It wraps round if that is before the text.
    first_place: usize,
}

impl Band {
    /// Makes row 0, for spans that start at those of `starts` that `may_start`. None is past `text_len`.
    #[inline]
    pub(super) fn begin(
        &mut self,
        (rows, limits): (&Rows, Limits),
        text_len: usize,
        starts: Range<usize>,
        may_start: impl Fn(usize) -> bool,
    ) {
        let (margin, layers) = (limits.gaps + 1, limits.layers());
        (self.limits, self.too_much) = (limits, (limits.edits as Cost + 1) * CHANGED);
        (self.row, self.first_place) = (0, starts.start.wrapping_sub(margin));
        self.live = margin..margin + starts.len();
        self.cells.clear();
        self.cells.resize((starts.len() + 2 * margin) * layers, self.too_much);
        for (diagonal, _) in (margin..).zip(starts).filter(|&(_, start)| may_start(start)) {
            self.cells[diagonal * layers] = 0;
        }
        if rows.loose.start == 0 {
            self.live.end = (self.live.end + limits.gaps).min(self.diagonals_until(text_len));
            let step = self.layer_step();
            for diagonal in self.live.clone() {
                for cell in diagonal * layers + step..(diagonal + 1) * layers {
                    self.cells[cell] = self.cells[cell].min(self.cells[cell - layers - step] + EXTRA);
                }
            }
        }
        self.trim();
    }

    /// How many layers up a gap leads.
    pub(super) fn layer_step(&self) -> usize {
        usize::from(self.limits.gaps < self.limits.edits)
    }

    /// How many diagonals of this row do not lie past a place.
    #[inline(always)]
    fn diagonals_until(&self, place: usize) -> usize {
        ((place + 1).wrapping_sub(self.first_place) as isize).max(0) as usize
    }

    /// Goes on to the last row, unless nothing is within the limits any more.
    pub(super) fn finish(&mut self, rows: &Rows, text: &[Symbol]) {
        while self.row < rows.tests.len() && !self.live.is_empty() {
            self.advance(rows, text);
        }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, rows: &Rows, text: &[Symbol]) {
        let (test, too_much, layers) = (rows.tests[self.row], self.too_much, self.limits.layers());
        let (changed, missing) = if rows.loose.contains(&self.row) { (CHANGED, MISSING) } else { (too_much, too_much) };
        (self.row, self.first_place) = (self.row + 1, self.first_place.wrapping_add(1));
        let extra = if (rows.loose.start..=rows.loose.end).contains(&self.row) { EXTRA } else { too_much };
        // A later diagonal can come to life only in the first row that allows extra units.
        let growth = if self.row == rows.loose.start { self.limits.gaps } else { 0 };
        let (first, old_end) = (self.live.start.max(2) - 1, self.live.end);
        let end = (old_end + growth).min(self.diagonals_until(text.len())).max(first);
        let first_place = self.first_place;
        let change = |diagonal: usize| match text.get(first_place.wrapping_add(diagonal).wrapping_sub(1)) {
            Some(&symbol) => std::hint::select_unpredictable(test.passes(symbol), 0, changed),
            None => too_much,
        };
        let step = self.layer_step();
        if step == 0 {
            let (cells, mut left) = (&mut self.cells[first..=end], too_much);
            for at in 0..end - first {
                left = (cells[at] + change(first + at)).min(cells[at + 1] + missing).min(too_much).min(left + extra);
                cells[at] = left;
            }
        } else {
            for diagonal in first..end {
                let (cells, change) = (&mut self.cells[(diagonal - 1) * layers..][..3 * layers], change(diagonal));
                cells[layers] = (cells[layers] + change).min(too_much);
                for layer in 1..layers {
                    let by_gap = (cells[2 * layers + layer - 1] + missing).min(cells[layer - 1] + extra);
                    cells[layers + layer] = (cells[layers + layer] + change).min(by_gap).min(too_much);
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
    fn best(&self, diagonal: usize) -> Option<Cost> {
        let least = match self.limits.layers() {
            1 => self.cells[diagonal],
            layers => self.cells[diagonal * layers..][..layers].iter().fold(Cost::MAX, |least, &cost| least.min(cost)),
        };
        (least < self.too_much).then_some(least)
    }

    /// The places of this row that are within the limits, in order, with the least cost of each.
    #[inline]
    pub(super) fn places(&self) -> impl DoubleEndedIterator<Item = (usize, Cost)> {
        self.live.clone().filter_map(|diagonal| Some((self.first_place.wrapping_add(diagonal), self.best(diagonal)?)))
    }

    /// Where a place's lowest layer is among the [`cells`](Self::cells) of the row `back` rows before this one.
    pub(super) fn index_of(&self, place: usize, back: usize) -> usize {
        (place + back).wrapping_sub(self.first_place) * self.limits.layers()
    }

    pub(super) fn cells(&self) -> &[Cost] {
        &self.cells
    }
}
