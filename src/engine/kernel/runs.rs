//! Skips runs of periodic text: zero fill, padding, tandem repeats.
//!
//! Such runs defeat a filter. But where the text repeats, so do the matches, whatever the needles are. So one period is
//! searched, and the rest of the run only has to be measured.

use std::ops::Range;

use super::collector::{Collector, Hit};
use super::cost::Backoff;

const MAX_PERIOD: usize = 64;
/// A period is suspected where this many bytes recur.
const WITNESS: usize = 32;
const MIN_GAP: usize = 64;
/// Looking for a run takes about 50 ns. These gaps between looks, in bytes, hide that in a slow search and a fast one.
pub(crate) const SLOW_GAP: usize = 1 << 10;
pub(crate) const FAST_GAP: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(crate) struct Runs {
    /// How much is searched before looking for a run again. It grows while none is found.
    gap: Backoff,
    /// How many bytes before a start can decide whether a match is there.
    before: usize,
}

impl Default for Runs {
    fn default() -> Self {
        Self::new(MIN_GAP, 0)
    }
}

impl Runs {
    pub(crate) fn new(min_gap: usize, before: usize) -> Self {
        Self { gap: Backoff::new(min_gap, usize::MAX, 2), before }
    }

    /// Searches a leading part of `starts` for needles of up to `longest` bytes by calling `search`, and returns how
    /// far it got. It looks for a run at least once in `max_gap` bytes, or in a few needle lengths if that is more.
    pub(crate) fn step(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        (longest, max_gap): (usize, usize),
        out: &mut Collector,
        search: impl FnOnce(Range<usize>, &mut Collector) -> usize,
    ) -> usize {
        // Looking for a run takes longer than searching so few starts.
        if starts.len() < MIN_GAP {
            return search(starts, out);
        }
        let (first, before) = (starts.start, self.before);
        // `rest` ends where a match at the last start could end.
        let rest = text.get(first.wrapping_sub(before)..text.len().min(starts.end + longest - 1)).unwrap_or_default();
        // A search may read a needle's length past its starts, so a run must be longer than that to pay.
        let worthwhile = 2 * (before + longest + MAX_PERIOD);
        let Some(period) = period(rest).filter(|&period| periodic_len(rest, period, worthwhile) == worthwhile) else {
            let gap = self.gap.get().min(max_gap.max(8 * longest)).max(longest);
            self.gap.set(gap);
            self.gap.grow();
            return search(first..starts.end.min(first + gap), out);
        };
        self.gap.reset();
        // How many periods, up to `most`, have all their matches inside the run.
        let whole_periods = |most: usize| {
            let len = periodic_len(rest, period, most.saturating_mul(period).saturating_add(before + longest - 1));
            (len + 1).saturating_sub(before + longest).max(period) / period
        };
        if out.is_counting_each() {
            let reached = out.list_uncounted(|out| search(first..first + period, out));
            let periods = if reached < first + period { 1 } else { whole_periods(usize::MAX) };
            while let Some(hit) = out.hits.pop() {
                out.add(hit.needle, periods as u64);
            }
            return reached + (periods - 1) * period;
        }
        let (earlier_hits, earlier_count) = (out.hits.len(), out.count);
        let reached = search(first..first + period, out);
        if reached < first + period {
            return reached;
        }
        let hits = earlier_hits..out.hits.len();
        let periods_with_room = out.room.saturating_sub(hits.end).checked_div(hits.len());
        let periods = whole_periods(periods_with_room.map_or(usize::MAX, |periods| periods.saturating_add(2)));
        out.count += (out.count - earlier_count) * (periods as u64 - 1);
        // Each new hit is a copy of the one a period before it.
        for earlier in hits.start..hits.start + hits.len() * (periods - 1) {
            let hit = out.hits[earlier];
            out.push(Hit { start: hit.start + period, ..hit });
        }
        first + periods * period
    }
}

fn period(text: &[u8]) -> Option<usize> {
    let witness = text.first_chunk::<WITNESS>()?;
    text[1..].windows(WITNESS).take(MAX_PERIOD).position(|window| window == witness).map(|at| at + 1)
}

/// For how many bytes, up to `limit`, the text has this period.
fn periodic_len(text: &[u8], period: usize, limit: usize) -> usize {
    let end = limit.min(text.len());
    let mut at = period;
    for piece in [1024, 32, 1] {
        while at + piece <= end && text[at..at + piece] == text[at - period..at - period + piece] {
            at += piece;
        }
    }
    at
}
