//! The matcher that runs Teddy for up to 64 needles, and fits its anchors to the text.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use crate::engine::anchors::ranking::sample;
use crate::engine::fallback::Fallback;
use crate::engine::kernel::collector::{Collector, Hit, Kernel};
use crate::engine::kernel::cost::{Backoff, Cost, WorkBudget};
use crate::engine::kernel::sweep::{STREAMS, WORD_STARTS, set_bits};
use crate::engine::matcher::{Matcher, in_steps};
use crate::engine::teddy::{
    ByteShares, CANDIDATE_COST, Filter, Teddy, USUAL_CORRELATION, anchor_cost,
};
use crate::needle::Needles;

/// How many bytes are searched between two reviews of the anchors. Choosing them anew takes about
/// as long as searching 100 KB, so it is done only if they have proved bad, or at the longest
/// interval.
const REVIEW_INTERVAL: Backoff = Backoff::new(32 << 10, MAX_REVIEW_INTERVAL, 4);
const MAX_REVIEW_INTERVAL: usize = 8 << 20;
/// Some false candidates agree with a needle wherever an anchor could lie. This limit keeps those
/// from adding ever more anchors.
const MAX_CORRELATION: f32 = 256.0;

#[derive(Clone)]
pub(crate) struct ShortList {
    teddy: Arc<Teddy>,
    level: Level,
    /// The filter for a sample of the text, once one has been taken.
    fitted: Option<Filter>,
    /// How many times as many starts pass the filter as single bytes predict.
    correlation: f32,
    review_interval: Backoff,
    /// The bytes searched, and the false candidates among them, since the last review.
    searched: usize,
    false_candidates: usize,
    /// Searches text that is too repetitive for Teddy.
    fallback: Fallback,
}

impl ShortList {
    pub(crate) fn new(
        needles: &Arc<Needles>,
        ids: &[u32],
        level: Level,
        fallback: Fallback,
    ) -> Self {
        Self {
            teddy: Arc::new(Teddy::new(needles, ids.to_vec(), level)),
            level,
            fitted: None,
            correlation: USUAL_CORRELATION,
            review_interval: REVIEW_INTERVAL,
            searched: 0,
            false_candidates: 0,
            fallback,
        }
    }

    fn filter(&self) -> &Filter {
        self.fitted.as_ref().unwrap_or(&self.teddy.first_filter)
    }

    /// Chooses new anchors from a sample of `text` if the old ones have passed too many false
    /// candidates, or may have grown stale.
    fn review(&mut self, text: &[u8]) {
        let false_share = self.false_candidates as f32 / self.searched as f32;
        let is_bad = false_share * CANDIDATE_COST > 2.0 * anchor_cost(self.level);
        if is_bad || self.review_interval.get() == MAX_REVIEW_INTERVAL {
            // The first filter's estimate was not based on the text, so it says nothing about it.
            if let Some(fitted) = &self.fitted {
                let measured = false_share / fitted.passing;
                // The geometric mean keeps the choice from swinging between two filters.
                self.correlation = (self.correlation * measured).sqrt().clamp(1.0, MAX_CORRELATION);
            }
            let shares = ByteShares::of(sample(text).flatten());
            self.fitted = Some(self.teddy.filter_for(&shares, self.correlation));
        }
        self.review_interval.grow();
        (self.searched, self.false_candidates) = (0, 0);
    }

    /// Returns the first start that was not searched, and the number of false candidates.
    fn search(&self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> (usize, usize) {
        let (teddy, filter) = (&*self.teddy, self.filter());
        let mut sweep = std::mem::take(&mut out.sweep);
        let mut false_candidates = 0;
        let mut visit = |first: usize, bits: u64| {
            for start in set_bits(bits).map(|bit| first + bit) {
                let matching = teddy.matching_at(text, start, |it| out.check(it, text, start));
                out.spent += CANDIDATE_COST as Cost;
                false_candidates += usize::from(matching == 0);
                if out.counting {
                    out.count += u64::from(matching.count_ones());
                } else if matching != 0 {
                    for (id, len) in set_bits(matching).map(|member| teddy.id_and_len(member)) {
                        out.push(Hit::exact(start, id, len));
                    }
                    if out.is_full() {
                        return Some(start + 1);
                    }
                }
            }
            let last = first + bits.ilog2() as usize;
            out.is_over_budget(last).then_some(last + 1)
        };
        let (mut at, mut stop) = (starts.start, None);
        while at < starts.end && stop.is_none() {
            let available = filter.rounds_between(text, at, starts.end);
            let unaligned = filter.starts_before_alignment(text, at);
            if available == 0 || unaligned > 0 {
                let end = if available == 0 { starts.end } else { at + unaligned };
                let (first, bits) = filter.next_word(text, at, end);
                stop = if bits == 0 { None } else { visit(first, bits) };
                at = end.min(first + WORD_STARTS);
                continue;
            }
            let stream_len = WORD_STARTS * sweep.begin(available);
            filter.sweep(&text[at..], stream_len, &mut sweep);
            stop = sweep.visit_words(
                #[inline(always)]
                |stream, distance, bits| visit(at + stream * stream_len + distance, bits),
            );
            at += STREAMS * stream_len;
        }
        out.sweep = sweep;
        (stop.unwrap_or(starts.end), false_candidates)
    }
}

impl Matcher for ShortList {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, self.teddy.shortest, out, |starts, out| {
            if let Some(reached) = self.fallback.search_in_turn(text, &starts, out) {
                return reached;
            }
            if self.searched >= self.review_interval.get() {
                self.review(text);
            }
            let len = starts.len().min(self.review_interval.get() - self.searched);
            out.begin(Kernel::Simd, starts.start, WorkBudget::linear(self.teddy.longest));
            let (reached, false_candidates) =
                self.search(text, starts.start..starts.start + len, out);
            self.searched += reached - starts.start;
            self.false_candidates += false_candidates;
            self.fallback.note_owner(reached - starts.start, out.is_over_budget(reached - 1));
            reached
        })
    }
}
