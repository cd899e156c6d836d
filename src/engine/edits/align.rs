//! Says which edits turn a needle into a match, and whether more text could change a match.

use super::band::{Band, CHANGED, Limits, MISSING, Rows, gaps_of};
use super::targets::EditTargets;
use super::units::Symbol;

/// The most cells that are kept for the way back. The rows of a bigger table are worked out again, half at a time.
const MAX_KEPT: usize = if cfg!(test) { 1 << 8 } else { 1 << 20 };

/// One column of an alignment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    Same,
    Changed,
    /// A position of the needle that the text lacks.
    Missing,
    /// A unit of text that the needle lacks.
    Extra,
}

impl EditTargets {
    /// The best alignment of a family with all of `matched`, if that has at most `edits`. Gaps stand as early as they can.
    pub(crate) fn align(&self, family: u32, matched: &[u8], edits: usize) -> Option<Vec<Step>> {
        let limits = Limits::new(edits.min(self.limits.edits), self.limits.gaps);
        let (mut rows, mut text, mut band) = (Rows::default(), Vec::new(), Band::default());
        self.read(self.forms_of(family).next()?, matched, 0..matched.len(), &mut text);
        let mut cost_of = |id: u32| {
            self.fill_rows(id, &mut rows);
            band.begin((&rows, limits), text.len(), 0..1, |_| true);
            band.finish(&rows, &text);
            band.places().next_back().filter(|&(end, _)| end == text.len()).map(|(_, cost)| (cost, id))
        };
        let (cost, id) = self.forms_of(family).filter_map(&mut cost_of).min()?;
        self.fill_rows(id, &mut rows);
        if gaps_of(cost) == 0 {
            let step = |at: usize| if rows.tests[at].passes(text[at]) { Step::Same } else { Step::Changed };
            return Some((0..text.len()).map(step).collect());
        }
        band.begin((&rows, limits), text.len(), 0..1, |_| true);
        let layer = gaps_of(cost) * band.layer_step();
        let mut trace = Trace { rows: &rows, text: &text, limits, place: text.len(), layer, steps: Vec::new() };
        trace.back(band, rows.tests.len());
        trace.steps.extend(std::iter::repeat_n(Step::Extra, trace.place));
        trace.steps.reverse();
        Some(trace.steps)
    }

    /// Whether the matches at the start of `text` could depend on what follows it. `after` bytes are needed past a match.
    #[cfg(feature = "files")]
    pub(crate) fn may_need_more(&self, text: &[u8], after: usize, bounds: &crate::engine::Bounds) -> bool {
        // The last character may be cut.
        let len = text.len() - text.iter().rev().take(3).take_while(|byte| !byte.is_ascii()).count();
        let (mut rows, mut symbols, mut band) = (Rows::default(), Vec::new(), Band::default());
        let mut buffers = super::units::UnitBuffers::default();
        (0..self.letters.needles.count()).any(|id| {
            let units = buffers.read(text, 0..len, self.readings[id as usize], self.level);
            symbols.clear();
            units.symbols(0..units.letters.len(), self.letters.translation.as_ref(), &mut symbols);
            self.fill_rows(id, &mut rows);
            band.begin((&rows, self.limits), symbols.len(), 0..1, |_| true);
            // The least costs of a span that is still open, and of one that is known to count.
            let (mut open, mut decided) = (u64::MAX, u64::MAX);
            while band.row < rows.tests.len() {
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

/// The way back through the table, from the end of a match.
struct Trace<'a> {
    rows: &'a Rows,
    text: &'a [Symbol],
    limits: Limits,
    place: usize,
    layer: usize,
    steps: Vec<Step>,
}

impl Trace<'_> {
    /// Walks from row `last` to the band's.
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
            let (cost, above) = (kept[(row - first) * width + cell], &kept[(row - first - 1) * width..]);
            let is_loose = self.rows.loose.contains(&(row - 1));
            let passes = self.place > 0 && self.rows.tests[row - 1].passes(self.text[self.place - 1]);
            let step = match () {
                () if passes && above[cell] == cost => Step::Same,
                () if is_loose && !passes && above[cell] + CHANGED == cost => Step::Changed,
                () if is_loose && above[cell + layers - layer_step] + MISSING == cost => Step::Missing,
                () => Step::Extra,
            };
            row -= usize::from(step != Step::Extra);
            self.place -= usize::from(step != Step::Missing);
            self.layer -= if matches!(step, Step::Missing | Step::Extra) { layer_step } else { 0 };
            self.steps.push(step);
        }
    }
}
