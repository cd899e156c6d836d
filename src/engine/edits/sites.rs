//! Ranks the spans around a candidate: fewest edits, then fewest gaps, then shortest. A span is a match if no better one has
//! its start, and no better one has its end.
//!
//! A pass over the text gives the best span of each end, and a pass back the best of each start.

use std::ops::Range;

use super::band::{Band, Cost, Rows, edits_of, span_len};
use super::targets::EditTargets;
use super::units::{Symbol, Units};
use crate::engine::kernel::bounds::{Bounds, Stretch};
use crate::engine::kernel::collector::Hit;

/// From the top: a span's edits, its gaps and its length.
type Rank = u64;

fn rank_of(cost: Cost, len: usize) -> Rank {
    cost >> 16 << 32 | len as Rank
}

/// The text in which candidates are verified.
pub(super) struct Scene<'a> {
    pub(super) targets: &'a EditTargets,
    pub(super) text: &'a [u8],
    pub(super) units: &'a Units<'a>,
    pub(super) bounds: &'a Bounds,
}

/// Units within one stretch and one line.
struct Field<'a> {
    units: Range<usize>,
    /// The starts whose matches are wanted.
    owned: Range<usize>,
    /// No rival starts here or later.
    rivals_end: usize,
    /// What precedes the units in a circular record.
    lead: &'a [u8],
    max_len: usize,
}

#[derive(Clone, Default)]
pub(super) struct Verifier {
    band: Band,
    rows: Rows,
    symbols: Vec<Symbol>,
    /// The best span of each end that has one, in order.
    by_end: Vec<(usize, Rank)>,
    by_start: Vec<Rank>,
}

impl Verifier {
    /// Adds the family's matches that start at some units.
    pub(super) fn verify(&mut self, scene: &Scene, family: u32, starts: Range<usize>, found: &mut Vec<Hit>) {
        let Scene { targets, text, units, bounds } = *scene;
        let forms = targets.forms_of(family);
        let longest = forms.clone().map(|id| targets.letters.needles.len_of(id)).max().unwrap_or(0);
        let can_hold = |byte| forms.clone().any(|id| targets.can_hold(id, byte));
        let line_end = bounds.line_end.filter(|it| !can_hold(it.terminator));
        let offsets = units.offset(starts.start)..units.offset(starts.end);
        for stretch in bounds.stretches_from(offsets.start).iter().take_while(|it| it.starts.start < offsets.end) {
            let Stretch { max_len, ref lead, .. } = *stretch;
            let origin = units.starting_before(stretch.starts.start);
            let rivals_end = (starts.end + targets.rivalry).min(units.starting_before(stretch.starts.end));
            let end = (starts.end - 1 + longest + targets.limits.gaps).min(units.wholly_before(stretch.end));
            let mut first = starts.start.saturating_sub(targets.rivalry).max(origin);
            let lead = if first == origin { &bounds.leads[lead.clone()] } else { &[] };
            while first < end.min(starts.end) {
                let (mut last, mut next) = (end, end);
                if let Some(line_end) = line_end {
                    last =
                        memchr::memchr(line_end.terminator, &units.letters[first..end]).map_or(end, |len| first + len);
                    next = last + 1;
                    let has_return = units.letters[first..last].ends_with(b"\r");
                    last -= usize::from(has_return && line_end.is_at(text, units.offset(last - 1)) && !can_hold(b'\r'));
                }
                let (rivals_end, owned) =
                    (rivals_end.min(last), starts.start.max(first)..starts.end.min(rivals_end).min(last));
                if !owned.is_empty() {
                    self.rank(scene, family, &Field { units: first..last, owned, rivals_end, lead, max_len }, found);
                }
                first = next;
            }
        }
    }

    fn rank(&mut self, scene: &Scene, family: u32, field: &Field, found: &mut Vec<Hit>) {
        let Scene { targets, text, units, bounds } = *scene;
        let Self { band, rows, symbols, by_end, by_start } = self;
        let forms = targets.forms_of(family);
        symbols.clear();
        if let Some(id) = forms.clone().next().filter(|_| !field.lead.is_empty()) {
            targets.read(id, field.lead, 0..field.lead.len(), symbols);
        }
        // Places count from the start of the lead.
        let shift = field.units.start.wrapping_sub(symbols.len());
        units.symbols(field.units.clone(), targets.letters.translation.as_ref(), symbols);
        let offset = |place: usize| units.offset(place.wrapping_add(shift));
        let has_edges = bounds.has_edges();
        let may_start = |place| !has_edges || bounds.may_start(text, offset(place));
        let may_end = |place| !has_edges || bounds.may_end(text, offset(place));
        let (len, start_count) = (symbols.len(), field.rivals_end.wrapping_sub(shift));

        by_end.clear();
        by_start.clear();
        by_start.resize(start_count, Rank::MAX);
        let mut is_singly = true;
        for id in forms.clone() {
            targets.fill_rows(id, rows);
            // The best span of an end may lap a tiny circle and hide one that does not, so there each start has a pass.
            let may_lap = field.max_len < rows.tests.len() + targets.limits.gaps;
            let step = if may_lap { 1 } else { start_count };
            is_singly &= may_lap;
            for first in (0..start_count).step_by(step) {
                band.begin((rows, targets.limits), len, first..first + step, may_start);
                band.finish(rows, symbols);
                for (end, cost) in band.places().filter(|&(end, _)| may_end(end)) {
                    let span_len = span_len(cost, rows.tests.len());
                    if span_len <= field.max_len {
                        let rank = rank_of(cost, span_len);
                        by_end.push((end, rank));
                        by_start[end - span_len] = by_start[end - span_len].min(rank);
                    }
                }
            }
        }
        by_end.sort_unstable();
        by_end.dedup_by_key(|(end, _)| *end);
        let start_of = |&(end, rank): &(usize, Rank)| end - rank as u32 as usize;
        let (Some(first), Some(last)) = (by_end.first(), by_end.last()) else { return };

        // Mostly every end has the same start, and then no span of that start has been hidden.
        if !is_singly && by_end.iter().any(|span| start_of(span) != start_of(first)) {
            symbols.reverse();
            for id in forms {
                targets.fill_rows(id, rows);
                if field.max_len < rows.tests.len() + targets.limits.gaps {
                    continue;
                }
                rows.reverse();
                band.begin((rows, targets.limits), len, len - last.0..len - first.0 + 1, |back| may_end(len - back));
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
            if by_start[start] == rank && field.owned.contains(&start.wrapping_add(shift)) {
                let (start, mismatches) = (offset(start), edits_of(rank >> 16) as u32);
                found.push(Hit { mismatches, ..Hit::exact(start, family, offset(end) - start) });
            }
        }
    }
}
