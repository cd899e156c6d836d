//! Computes the alignment of a match, and decides whether more text could change a match.

use super::band::{Band, CHANGED, EditLimits, MISSING, gaps_of};
use super::rows::NeedleRows;
use super::targets::EditTargets;

/// The most cells that are stored for the traceback. A larger table is split in half, and each half
/// is computed again.
const MAX_KEPT: usize = if cfg!(test) { 1 << 8 } else { 1 << 20 };

/// One column of an alignment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AlignmentOp {
    Same,
    Changed,
    /// A deletion: the text lacks this position of the needle.
    Missing,
    /// An insertion: the needle lacks this unit of the text.
    Extra,
}

impl EditTargets {
    /// Returns the best alignment of any needle of a form set with all of `matched`, or `None` if
    /// that needs more than `edits`. Gaps are placed as early as possible.
    pub(crate) fn align(
        &self,
        form_set: u32,
        matched: &[u8],
        edits: usize,
    ) -> Option<Vec<AlignmentOp>> {
        let limits = EditLimits::new(edits.min(self.limits.edits), self.limits.gaps);
        let (mut rows, mut text, mut band) =
            (NeedleRows::<u32>::default(), Vec::new(), Band::default());
        self.read(self.forms_of(form_set).next()?, matched, 0..matched.len(), &mut text);
        let mut cost_of = |id: u32| {
            self.fill_rows(id, &mut rows);
            band.begin((&rows, limits), text.len(), 0..1, |_| true);
            band.finish(&rows, &text);
            band.places()
                .next_back()
                .filter(|&(end, _)| end == text.len())
                .map(|(_, cost)| (cost, id))
        };
        let (cost, id) = self.forms_of(form_set).filter_map(&mut cost_of).min()?;
        self.fill_rows(id, &mut rows);
        if gaps_of(cost) == 0 {
            let step = |at: usize| {
                if rows.passes(at, text[at]) { AlignmentOp::Same } else { AlignmentOp::Changed }
            };
            return Some((0..text.len()).map(step).collect());
        }
        band.begin((&rows, limits), text.len(), 0..1, |_| true);
        let layer = gaps_of(cost) * band.layer_step();
        let mut trace = Traceback {
            rows: &rows,
            text: &text,
            limits,
            place: text.len(),
            layer,
            steps: Vec::new(),
        };
        trace.back(band, rows.len());
        trace.steps.extend(std::iter::repeat_n(AlignmentOp::Extra, trace.place));
        trace.steps.reverse();
        Some(trace.steps)
    }

    /// Whether the matches at the start of `text` could change if more text followed. The caller
    /// needs `after` bytes past each match to judge it.
    #[cfg(feature = "files")]
    pub(crate) fn may_need_more(
        &self,
        text: &[u8],
        after: usize,
        bounds: &crate::engine::Bounds,
    ) -> bool {
        // The text may end in the middle of a character, so up to three trailing non-ASCII bytes
        // are left out.
        let len =
            text.len() - text.iter().rev().take(3).take_while(|byte| !byte.is_ascii()).count();
        let (mut rows, mut symbols, mut band) =
            (NeedleRows::<u32>::default(), Vec::new(), Band::default());
        let mut buffers = super::units::UnitBuffers::default();
        (0..self.letters.needles.count()).any(|id| {
            let units = buffers.read(text, 0..len, self.needle_rules[id as usize], self.level);
            symbols.clear();
            units.symbols(0..units.letters.len(), self.letters.translation.as_ref(), &mut symbols);
            self.fill_rows(id, &mut rows);
            band.begin((&rows, self.limits), symbols.len(), 0..1, |_| true);
            // `open` is the least cost of an alignment that more text could extend or invalidate.
            // `decided` is the least cost of a complete alignment that is known to be valid.
            let (mut open, mut decided) = (u64::MAX, u64::MAX);
            while band.row < rows.len() {
                let Some((place, cost)) = band.places().next_back() else { break };
                open = if place == symbols.len() { open.min(cost) } else { open };
                band.advance(&rows, &symbols);
            }
            for (end, cost) in band.places().map(|(place, cost)| (units.offset(place), cost)) {
                if end + after > len {
                    open = open.min(cost);
                } else if bounds.may_end(text, end) {
                    decided = decided.min(cost);
                }
            }
            open < u64::MAX && open / CHANGED <= decided / CHANGED
        })
    }
}

/// The state of a traceback, which walks through the table from the end of a match to its start.
struct Traceback<'a> {
    rows: &'a NeedleRows<u32>,
    text: &'a [u32],
    limits: EditLimits,
    place: usize,
    layer: usize,
    steps: Vec<AlignmentOp>,
}

impl Traceback<'_> {
    /// Traces back from row `last` to the row that `band` holds.
    fn back(&mut self, mut band: Band, last: usize) {
        let (first, width) = (band.row, band.cells().len());
        if last - first > 1 && (last - first) * width > MAX_KEPT {
            let (middle, mut later) = (first.midpoint(last), band.clone());
            (first..middle).for_each(|_| later.advance(self.rows, self.text));
            self.back(later, last);
            return self.back(band, middle);
        }
        let mut kept = band.cells().to_vec();
        for _ in first..last {
            band.advance(self.rows, self.text);
            kept.extend_from_slice(band.cells());
        }
        let (mut row, layers, layer_step) = (last, self.limits.layers(), band.layer_step());
        while row > first {
            let cell = band.index_of(self.place, last - row) + self.layer;
            let (cost, above) =
                (kept[(row - first) * width + cell], &kept[(row - first - 1) * width..]);
            let is_inexact = self.rows.inexact.contains(&(row - 1));
            let passes = self.place > 0 && self.rows.passes(row - 1, self.text[self.place - 1]);
            let step = match () {
                () if passes && above[cell] == cost => AlignmentOp::Same,
                () if is_inexact && !passes && above[cell] + CHANGED == cost => {
                    AlignmentOp::Changed
                }
                () if is_inexact && above[cell + layers - layer_step] + MISSING == cost => {
                    AlignmentOp::Missing
                }
                () => AlignmentOp::Extra,
            };
            row -= usize::from(step != AlignmentOp::Extra);
            self.place -= usize::from(step != AlignmentOp::Missing);
            self.layer -= if matches!(step, AlignmentOp::Missing | AlignmentOp::Extra) {
                layer_step
            } else {
                0
            };
            self.steps.push(step);
        }
    }
}
