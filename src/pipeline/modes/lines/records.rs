//! Selects among the records of FASTA or FASTQ in place of its lines, so that what is selected is a
//! valid file again.
//!
//! A *unit* is a record, or a line that belongs to none. A record that is malformed is a unit up to
//! the end of the line that has the fault. A blank line is never selected, so that it is not
//! counted as a record.

use std::ops::Range;

use memchr::memchr_iter;

use super::search::{LineFindings, LineMode, is_blank_line};
use super::selection::LineSelection;
use crate::input::decode::ParsedText;
use crate::pattern::condition::Terms;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::window::Window;

/// Returns the end of each unit whose last byte is among `starts`. A record whose end is not known
/// yet has none, and neither has one that ends its text with no line break.
pub fn unit_ends(parsed: ParsedText, starts: Range<usize>) -> Vec<usize> {
    let ParsedText { block, layout, first, .. } = parsed;
    let range = first + starts.start..first + starts.end;
    let (mut ends, mut done) = (Vec::new(), range.start);
    let add_lines = |ends: &mut Vec<usize>, lines: Range<usize>| {
        let text = block.get(lines.clone()).unwrap_or_default();
        ends.extend(memchr_iter(b'\n', text).map(|at| lines.start + at + 1 - first));
    };
    for stored in layout.pieces_in(range.clone()).map(|piece| piece.stored.range()) {
        if done < stored.start {
            add_lines(&mut ends, done..stored.start);
        }
        let ends_line = matches!(block[stored.clone()], [.., b'\n' | b'\r']);
        ends.extend((ends_line && stored.end <= range.end).then_some(stored.end - first));
        done = stored.end;
    }
    add_lines(&mut ends, done..range.end);
    ends
}

impl LineMode {
    pub(super) fn search_units(
        &self,
        finder: &mut Finder,
        window: Window,
        parsed: ParsedText,
        starts: Range<usize>,
    ) -> LineFindings {
        // The window has a byte before the first start, unless that starts the text.
        let mut ends = unit_ends(parsed, starts.start.saturating_sub(1)..starts.end);
        if starts.start == 0 {
            ends.insert(0, 0);
        }
        let head_end = ends.first().copied().unwrap_or(starts.end);
        let tail_start = ends.last().copied().unwrap_or(starts.end);
        let mut part = |starts: Range<usize>, ends_unit: bool| {
            self.search_part(finder, window, starts, ends_unit)
        };
        let head = part(starts.start..head_end, !ends.is_empty());
        let tail = part(tail_start..starts.end, false);
        let whole = self.select_units(finder, window, &ends);
        LineFindings { head, whole, tail, end: starts.end, binary_from: None }
    }

    /// Selects among the units that lie between each two neighbouring `bounds`.
    fn select_units(&self, finder: &mut Finder, window: Window, bounds: &[usize]) -> LineSelection {
        let mut selection = LineSelection::default();
        let &[start, .., end] = bounds else { return selection };
        let (condition, term_of) = (self.criteria.terms.condition(), finder.term_of());
        let (mut terms, mut unit) = (vec![Terms::default(); bounds.len() - 1], 0);
        finder.each(window, start..end, |found| {
            unit += bounds[unit + 1..].iter().take_while(|&&end| end <= found.start()).count();
            terms[unit] |= term_of(found);
            if condition.is_settled(terms[unit]) {
                Next::From(bounds[unit + 1])
            } else {
                Next::Match
            }
        });
        if self.is_inverted && self.gives_lines() {
            selection.bytes.reserve(end - start);
        }
        let selected =
            (0..terms.len()).filter(|&unit| condition.holds(terms[unit]) != self.is_inverted);
        let units = selected.map(|unit| &window.bytes[bounds[unit]..bounds[unit + 1]]);
        for unit in units.filter(|unit| !is_blank_line(unit)) {
            selection.selected += 1;
            if self.gives_lines() {
                selection.bytes.extend_from_slice(unit);
                selection.unit_ends.push(selection.bytes.len());
            }
        }
        selection
    }
}
