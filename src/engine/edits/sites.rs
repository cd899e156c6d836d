//! Verifies candidates by ranking the spans of text around them: by fewest edits, then fewest gaps,
//! then shortest length. A span is a match if no better span has the same start, and no better span
//! has the same end.
//!
//! A forward pass finds the best span for each end. Where one of those could hide another span that
//! is better for its start, a backward pass finds the best span for each start.

use std::cell::Cell;
use std::ops::Range;

use super::band::{AlignmentCost, Band, edits_of, gaps_of, span_len};
use super::rows::{NeedleRows, Padded, Symbol};
use super::targets::EditTargets;
use super::units::Units;
use super::wavefront::{self, Wavefronts};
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
    letters: SpanRanker<u8>,
    characters: SpanRanker<u32>,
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
                    let range = RankedRange {
                        units: first..last,
                        owned,
                        competitors_end,
                        before_origin,
                        max_len,
                    };
                    if forms.clone().any(|id| targets.has_multibyte(id)) {
                        self.characters.rank(context, form_set, &range, found);
                    } else {
                        self.letters.rank(context, form_set, &range, found);
                    }
                }
                first = next;
            }
        }
    }
}

/// Aligns one needle with one text.
#[derive(Clone, Default)]
struct Aligner<S: Symbol> {
    rows: NeedleRows<S>,
    text: Padded<S>,
    wavefronts: Wavefronts,
    band: Band,
}

impl<S: Symbol> Aligner<S> {
    /// Calls `visit` with each end for which `may_end` holds, and the cost of its best span. Spans
    /// begin at those of `starts` for which `may_start` holds.
    fn each_best_span(
        &mut self,
        targets: &EditTargets,
        starts: Range<usize>,
        may_start: impl Fn(usize) -> bool,
        may_end: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, AlignmentCost),
    ) {
        let (Self { rows, text, wavefronts, band }, limits) = (self, targets.limits);
        let fits = limits.edits <= wavefront::MAX_EDITS
            && text.len().max(rows.len()) <= wavefront::MAX_LEN;
        if fits && limits.gaps == limits.edits {
            wavefronts.fill((rows, text), (limits.edits, targets.level), starts, may_start);
            wavefronts.each_best_span((rows, text), may_end, visit);
        } else {
            band.begin((rows, limits), text.len(), starts, may_start);
            band.finish(rows, text);
            for (end, cost) in band.places().filter(|&(end, _)| may_end(end)) {
                visit(end, cost);
            }
        }
    }
}

#[derive(Clone, Default)]
struct SpanRanker<S: Symbol> {
    aligner: Aligner<S>,
    /// The rank of the best span for each end that has one, in order of the ends.
    by_end: Vec<(usize, SpanRank)>,
    by_start: Vec<SpanRank>,
}

impl<S: Symbol> SpanRanker<S> {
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
        let Self { aligner, by_end, by_start } = self;
        let forms = targets.forms_of(form_set);
        aligner.text.fill(|symbols| {
            if let Some(id) = forms.clone().next().filter(|_| !range.before_origin.is_empty()) {
                targets.read(id, range.before_origin, 0..range.before_origin.len(), symbols);
            }
            units.symbols(range.units.clone(), targets.letters.translation.as_ref(), symbols);
        });
        // Positions in the table are counted from the start of `before_origin`. Adding `shift`
        // turns one into a unit's index.
        let len = aligner.text.len();
        let shift = range.units.end.wrapping_sub(len);
        let offset = |place: usize| units.offset(place.wrapping_add(shift));
        let has_edges = bounds.has_edges();
        let may_start = |place| !has_edges || bounds.may_start(text, offset(place));
        let may_end = |place| !has_edges || bounds.may_end(text, offset(place));
        let start_count = range.competitors_end.wrapping_sub(shift);
        // In a tiny circular record, the best span for an end may be longer than the circle and
        // hide a valid span. So there each start gets a pass of its own.
        let may_lap =
            |id: u32| range.max_len < targets.letters.needles.len_of(id) + targets.limits.gaps;

        by_end.clear();
        by_start.clear();
        by_start.resize(start_count, SpanRank::MAX);
        for id in forms.clone() {
            targets.fill_rows(id, &mut aligner.rows);
            let (needle_len, step) =
                (aligner.rows.len(), if may_lap(id) { 1 } else { start_count });
            for first in (0..start_count).step_by(step) {
                aligner.each_best_span(
                    targets,
                    first..first + step,
                    may_start,
                    may_end,
                    |end, cost| {
                        let span_len = span_len(cost, needle_len);
                        if span_len <= range.max_len {
                            let rank = rank_of(cost, span_len);
                            by_end.push((end, rank));
                            by_start[end - span_len] = by_start[end - span_len].min(rank);
                        }
                    },
                );
            }
        }
        by_end.sort_unstable();
        by_end.dedup_by_key(|(end, _)| *end);
        let start_of = |(end, rank): (usize, SpanRank)| end - rank as u32 as usize;
        let is_match = |by_start: &[SpanRank], span: (usize, SpanRank)| {
            let start = start_of(span);
            by_start[start] == span.1 && range.owned.contains(&start.wrapping_add(shift))
        };

        let rivals = (0..by_end.len())
            .filter(|&index| is_match(by_start, by_end[index]))
            .filter_map(|index| rival_ends(targets, by_end, index));
        if let Some(ends) = rivals.reduce(hull) {
            aligner.text.reverse();
            for id in forms.filter(|&id| !may_lap(id)) {
                targets.fill_rows(id, &mut aligner.rows);
                aligner.rows.reverse();
                let (needle_len, best) =
                    (aligner.rows.len(), Cell::from_mut(&mut by_start[..]).as_slice_of_cells());
                aligner.each_best_span(
                    targets,
                    len + 1 - ends.end..len + 1 - ends.start,
                    |back| may_end(len - back),
                    |back| best.get(len - back).is_some_and(|rank| rank.get() < SpanRank::MAX),
                    |back, cost| {
                        best[len - back]
                            .update(|rank| rank.min(rank_of(cost, span_len(cost, needle_len))))
                    },
                );
            }
        }
        for &(end, rank) in by_end.iter().filter(|&&span| is_match(by_start, span)) {
            let (start, mismatches) = (offset(start_of((end, rank))), edits_of(rank >> 16) as u32);
            found.push(Hit { mismatches, ..Hit::exact(start, form_set, offset(end) - start) });
        }
    }
}

/// Returns the ends at which a better span than `by_end[index]` could have the same start, or
/// `None` if there can be no such span. It would be hidden by a span with the same end that is
/// better still, and that end can be no further away than the gaps of the two spans allow.
fn rival_ends(
    targets: &EditTargets,
    by_end: &[(usize, SpanRank)],
    index: usize,
) -> Option<Range<usize>> {
    let ((end, rank), gaps) = (by_end[index], targets.limits.gaps);
    let between_forms = targets.max_start_spread - 2 * gaps;
    let reach = gaps_of(rank >> 16) + edits_of(rank >> 16).min(gaps) + between_forms;
    let is_near = |other: &&(usize, SpanRank)| other.0.abs_diff(end) <= reach;
    let earlier = by_end[..index].iter().rev().take_while(is_near);
    let near = earlier.chain(by_end[index + 1..].iter().take_while(is_near));
    let rivals = near.filter(|other| other.1 < rank).map(|&(end, _)| end..end + 1);
    rivals.reduce(hull)
}

/// Returns the smallest range that contains both ranges.
fn hull(a: Range<usize>, b: Range<usize>) -> Range<usize> {
    a.start.min(b.start)..a.end.max(b.end)
}
