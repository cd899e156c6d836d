//! Verifies candidates by ranking the spans of text around them: by fewest edits, then fewest gaps,
//! then shortest length. A span is a match if no better span has the same start, and no better span
//! has the same end.
//!
//! A forward pass finds the best span for each end, and a backward pass finds the best span for
//! each start.

use std::ops::Range;

use super::band::{AlignmentCost, Band, NeedleRows, edits_of, span_len};
use super::targets::EditTargets;
use super::units::{Symbol, Units};
use crate::engine::kernel::bounds::{Bounds, RecordBounds};
use crate::engine::kernel::collector::Hit;

/// A span's rank, packed so that a better span compares as less. From the highest bit down, it
/// holds its edits, its gaps and its length.
type SpanRank = u64;

fn rank_of(cost: AlignmentCost, len: usize) -> SpanRank {
    cost >> 16 << 32 | len as SpanRank
}

/// The needles, the text and the boundaries that the verification of a window needs.
pub(super) struct VerifyContext<'a> {
    pub(super) targets: &'a EditTargets,
    pub(super) text: &'a [u8],
    pub(super) units: &'a Units<'a>,
    pub(super) bounds: &'a Bounds,
}

/// A range of units that is ranked as a whole, and so lies within one record and one line.
struct RankedRange<'a> {
    units: Range<usize>,
    /// The starts whose matches are reported. The other starts only supply competing spans.
    owned: Range<usize>,
    /// No competing span starts at this unit or later.
    competitors_end: usize,
    /// In a circular record, the residues that precede `units` across the origin.
    before_origin: &'a [u8],
    max_len: usize,
}

#[derive(Clone, Default)]
pub(super) struct SpanVerifier {
    band: Band,
    rows: NeedleRows,
    symbols: Vec<Symbol>,
    /// The rank of the best span for each end that has one, in order of the ends.
    by_end: Vec<(usize, SpanRank)>,
    by_start: Vec<SpanRank>,
}

impl SpanVerifier {
    /// Adds to `found` the matches of a form set that begin at the units `starts`.
    pub(super) fn verify(
        &mut self,
        context: &VerifyContext,
        form_set: u32,
        starts: Range<usize>,
        found: &mut Vec<Hit>,
    ) {
        let VerifyContext { targets, text, units, bounds } = *context;
        let forms = targets.forms_of(form_set);
        let longest = forms.clone().map(|id| targets.letters.needles.len_of(id)).max().unwrap_or(0);
        let can_hold = |byte| forms.clone().any(|id| targets.can_hold(id, byte));
        let line_end = bounds.line_end.filter(|it| !can_hold(it.terminator));
        let offsets = units.offset(starts.start)..units.offset(starts.end);
        for record in
            bounds.records_from(offsets.start).iter().take_while(|it| it.starts.start < offsets.end)
        {
            let RecordBounds { max_len, ref before_origin, .. } = *record;
            let origin = units.starting_before(record.starts.start);
            let competitors_end = (starts.end + targets.max_start_spread)
                .min(units.starting_before(record.starts.end));
            let end = (starts.end - 1 + longest + targets.limits.gaps)
                .min(units.wholly_before(record.end));
            let mut first = starts.start.saturating_sub(targets.max_start_spread).max(origin);
            let before_origin =
                if first == origin { &bounds.before_origins[before_origin.clone()] } else { &[] };
            while first < end.min(starts.end) {
                let (mut last, mut next) = (end, end);
                if let Some(line_end) = line_end {
                    last = memchr::memchr(line_end.terminator, &units.letters[first..end])
                        .map_or(end, |len| first + len);
                    next = last + 1;
                    let has_return = units.letters[first..last].ends_with(b"\r");
                    last -= usize::from(
                        has_return
                            && line_end.is_at(text, units.offset(last - 1))
                            && !can_hold(b'\r'),
                    );
                }
                let (competitors_end, owned) = (
                    competitors_end.min(last),
                    starts.start.max(first)..starts.end.min(competitors_end).min(last),
                );
                if !owned.is_empty() {
                    self.rank(
                        context,
                        form_set,
                        &RankedRange {
                            units: first..last,
                            owned,
                            competitors_end,
                            before_origin,
                            max_len,
                        },
                        found,
                    );
                }
                first = next;
            }
        }
    }

    /// Ranks the spans of a form set within `range`, and adds the matches at its owned starts to
    /// `found`.
    fn rank(
        &mut self,
        context: &VerifyContext,
        form_set: u32,
        range: &RankedRange,
        found: &mut Vec<Hit>,
    ) {
        let VerifyContext { targets, text, units, bounds } = *context;
        let Self { band, rows, symbols, by_end, by_start } = self;
        let forms = targets.forms_of(form_set);
        symbols.clear();
        if let Some(id) = forms.clone().next().filter(|_| !range.before_origin.is_empty()) {
            targets.read(id, range.before_origin, 0..range.before_origin.len(), symbols);
        }
        // Positions in the table are counted from the start of `before_origin`. Adding `shift`
        // turns one into a unit's index.
        let shift = range.units.start.wrapping_sub(symbols.len());
        units.symbols(range.units.clone(), targets.letters.translation.as_ref(), symbols);
        let offset = |place: usize| units.offset(place.wrapping_add(shift));
        let has_edges = bounds.has_edges();
        let may_start = |place| !has_edges || bounds.may_start(text, offset(place));
        let may_end = |place| !has_edges || bounds.may_end(text, offset(place));
        let (len, start_count) = (symbols.len(), range.competitors_end.wrapping_sub(shift));

        by_end.clear();
        by_start.clear();
        by_start.resize(start_count, SpanRank::MAX);
        let mut has_pass_per_start = true;
        for id in forms.clone() {
            targets.fill_rows(id, rows);
            // In a tiny circular record, the best span for an end may be longer than the circle and
            // hide a valid span. So there each start gets a pass of its own.
            let may_lap = range.max_len < rows.tests.len() + targets.limits.gaps;
            let step = if may_lap { 1 } else { start_count };
            has_pass_per_start &= may_lap;
            for first in (0..start_count).step_by(step) {
                band.begin((rows, targets.limits), len, first..first + step, may_start);
                band.finish(rows, symbols);
                for (end, cost) in band.places().filter(|&(end, _)| may_end(end)) {
                    let span_len = span_len(cost, rows.tests.len());
                    if span_len <= range.max_len {
                        let rank = rank_of(cost, span_len);
                        by_end.push((end, rank));
                        by_start[end - span_len] = by_start[end - span_len].min(rank);
                    }
                }
            }
        }
        by_end.sort_unstable();
        by_end.dedup_by_key(|(end, _)| *end);
        let start_of = |&(end, rank): &(usize, SpanRank)| end - rank as u32 as usize;
        let (Some(first), Some(last)) = (by_end.first(), by_end.last()) else { return };

        // Usually all the ends have the same start. Then no span with that start was hidden, and
        // the backward pass is not needed.
        if !has_pass_per_start && by_end.iter().any(|span| start_of(span) != start_of(first)) {
            symbols.reverse();
            for id in forms {
                targets.fill_rows(id, rows);
                if range.max_len < rows.tests.len() + targets.limits.gaps {
                    continue;
                }
                rows.reverse();
                band.begin((rows, targets.limits), len, len - last.0..len - first.0 + 1, |back| {
                    may_end(len - back)
                });
                band.finish(rows, symbols);
                for (back, cost) in band.places() {
                    if let Some(best) = by_start.get_mut(len - back) {
                        *best = (*best).min(rank_of(cost, span_len(cost, rows.tests.len())));
                    }
                }
            }
        }
        for span @ &(end, rank) in by_end.iter() {
            let start = start_of(span);
            if by_start[start] == rank && range.owned.contains(&start.wrapping_add(shift)) {
                let (start, mismatches) = (offset(start), edits_of(rank >> 16) as u32);
                found.push(Hit { mismatches, ..Hit::exact(start, form_set, offset(end) - start) });
            }
        }
    }
}
