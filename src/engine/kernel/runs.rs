//! Skips runs of periodic text, such as zero fill, padding and tandem repeats.
//!
//! Such runs defeat a filter. But where the text repeats, so do the matches, whatever the needles
//! are. So only one period is searched, and its matches are copied for as long as the run lasts.

use std::ops::Range;

use super::collector::{Collector, Hit};
use super::cost::Backoff;

const MAX_PERIOD: usize = 64;
/// A period is suspected if the next this many bytes occur again at that distance.
const RECURRING_LEN: usize = 32;
const MIN_GAP: usize = 64;
/// Testing for a run takes about 50 ns. With these many bytes between tests, that is negligible in
/// a slow search and in a fast one.
pub(crate) const SLOW_GAP: usize = 1 << 10;
pub(crate) const FAST_GAP: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(crate) struct PeriodicRuns {
    /// How many bytes are searched before the next test for a run. The gap grows while no run is
    /// found.
    gap: Backoff,
    /// How many bytes before a start can affect whether a match begins there.
    before: usize,
}

impl Default for PeriodicRuns {
    fn default() -> Self {
        Self::new(MIN_GAP, 0)
    }
}

impl PeriodicRuns {
    pub(crate) fn new(min_gap: usize, before: usize) -> Self {
        Self { gap: Backoff::new(min_gap, usize::MAX, 2), before }
    }

    /// Calls `search` on a leading part of `starts`, copies its matches along the run if there is
    /// one, and returns the first start that is left. Matches have at most `longest` bytes. It
    /// tests for a run at least once in `max_gap` bytes, or once in a few needle lengths if that is
    /// more.
    pub(crate) fn step(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        (longest, max_gap): (usize, usize),
        out: &mut Collector,
        search: impl FnOnce(Range<usize>, &mut Collector) -> usize,
    ) -> usize {
        // Testing for a run takes longer than searching so few starts.
        if starts.len() < MIN_GAP {
            return search(starts, out);
        }
        let (first, before) = (starts.start, self.before);
        // `rest` ends where a match at the last start could end.
        let rest = text
            .get(first.wrapping_sub(before)..text.len().min(starts.end + longest - 1))
            .unwrap_or_default();
        // A search may read a needle's length past its starts, so skipping pays only in a run that
        // is longer than that.
        let worthwhile = 2 * (before + longest + MAX_PERIOD);
        let Some(period) =
            period(rest).filter(|&period| periodic_len(rest, period, worthwhile) == worthwhile)
        else {
            let gap = self.gap.get().min(max_gap.max(8 * longest)).max(longest);
            self.gap.set(gap);
            self.gap.grow();
            return search(first..starts.end.min(first + gap), out);
        };
        self.gap.reset();
        // Counts the periods, up to `most`, whose matches all lie inside the run.
        let whole_periods = |most: usize| {
            let len = periodic_len(
                rest,
                period,
                most.saturating_mul(period).saturating_add(before + longest - 1),
            );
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
        let periods_with_room = out.max_hits.saturating_sub(hits.end).checked_div(hits.len());
        let periods = whole_periods(
            periods_with_room.map_or(usize::MAX, |periods| periods.saturating_add(2)),
        );
        out.count += (out.count - earlier_count) * (periods as u64 - 1);
        // Each new hit is a copy of the hit one period before it.
        for earlier in hits.start..hits.start + hits.len() * (periods - 1) {
            let hit = out.hits[earlier];
            out.push(Hit { start: hit.start + period, ..hit });
        }
        first + periods * period
    }
}

/// Returns the shortest distance, up to [`MAX_PERIOD`], at which the first bytes of `text` occur
/// again.
fn period(text: &[u8]) -> Option<usize> {
    let prefix = text.first_chunk::<RECURRING_LEN>()?;
    text[1..]
        .windows(RECURRING_LEN)
        .take(MAX_PERIOD)
        .position(|window| window == prefix)
        .map(|at| at + 1)
}

/// Returns the length of the longest prefix of `text` that has this period, up to `limit`.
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
