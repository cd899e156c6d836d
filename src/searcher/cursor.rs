//! Iterates over a text's matches in order, and can skip ahead.
//!
//! Matches are found in batches, which is fastest when most of them are wanted. But in a repetitive
//! text many matches overlap, and a caller that wants only one for each line, record or region
//! drops nearly all of them. When listing those costs more than restarting the search would, the
//! cursor takes *single steps*, each of which searches only as far as the next start that has a
//! match. Such text is usually periodic, so the previous step's hits can often be reused one period
//! later, with no search at all.

use std::ops::Range;

use super::found::{Match, Strand};
use crate::engine::{AnyMatcher, Backoff, Collector, Hit};
use crate::needle::spelling::Spelling;

/// How many starts the first batch covers. Batches grow, so that taking only the first match stays
/// cheap.
const FIRST_BATCH: usize = 256 << 10;
/// The same, if the caller is known to want only a few matches.
const FIRST_BATCH_OF_FEW: usize = 1 << 10;
/// How many starts are searched at first for one match. It follows how far the latest ones were.
const FIRST_RANGE_LEN: Backoff = Backoff::new(128, 4 << 10, 2).at_max();
/// Starting a search again costs about as much as listing this many matches.
const RESTART_IN_MATCHES: usize = 10;
/// The cursor switches to single steps once restarting would have saved the cost of listing this
/// many matches.
const MAX_WASTED_MATCHES: usize = 512;
/// How much text single steps cover before batches are tried again. It grows each time that batches
/// fail again at once.
const SINGLE_STEPS_LEN: Backoff = Backoff::new(32 << 10, 4 << 20, 4);
/// After a search that found nothing, the next one covers this many times as many starts.
const GROWTH: usize = 16;

/// How a matcher numbers its needles.
#[derive(Clone, Copy)]
pub(super) enum Numbering {
    BothStrands,
    Of(Strand),
}

/// A caller's decision on a match. It is made before the cursor chooses among overlapping matches.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Keep,
    Drop,
    /// Drop the match, and all that start before this offset.
    #[cfg_attr(not(feature = "files"), allow(dead_code))]
    SkipTo(usize),
}

pub(super) struct Cursor {
    matcher: AnyMatcher,
    /// A needle's number is shifted left by this much, and combined with `strand_bit`, to give its
    /// pattern and strand.
    needle_shift: u32,
    strand_bit: u32,
    longest: usize,
    /// Whether a match also depends on the text before it and on the bounds, so that hits can't be
    /// reused a period later.
    depends_on_context: bool,
    pub batch: Collector,
    max_batch_hits: usize,
    /// Whether the caller will stop after a few matches.
    pub wants_few: bool,
    next_hit: usize,
    unsearched: Range<usize>,
    batch_len: usize,
    first_range_len: Backoff,
    /// By how much the recently dropped matches exceed what restarts would have cost, counted in
    /// matches.
    wasted_matches: usize,
    restart_cost: usize,
    /// How many bytes are left to search in single steps. `single_steps_len` sets the length of
    /// each such phase.
    single_steps_left: usize,
    single_steps_len: Backoff,
    /// How many bytes have been covered in batches since the last single step.
    batched: usize,
    /// The starts that the last single step searched, if the current hits came from it.
    last_step: Option<Range<usize>>,
    /// The text is known to be periodic from the last step up to `periodic_end`: each byte equals
    /// the one `period` bytes before it.
    period: usize,
    periodic_end: usize,
}

impl Cursor {
    pub fn new(
        matcher: AnyMatcher,
        numbering: Numbering,
        longest: usize,
        depends_on_context: bool,
    ) -> Self {
        let batch = Collector::new(longest);
        let (needle_shift, strand_bit) = match numbering {
            Numbering::BothStrands => (0, 0),
            Numbering::Of(strand) => (1, strand as u32),
        };
        Self {
            matcher,
            needle_shift,
            strand_bit,
            longest,
            depends_on_context,
            max_batch_hits: batch.max_hits,
            batch,
            wants_few: false,
            next_hit: 0,
            unsearched: 0..0,
            batch_len: 0,
            first_range_len: FIRST_RANGE_LEN,
            wasted_matches: 0,
            restart_cost: RESTART_IN_MATCHES,
            single_steps_left: 0,
            single_steps_len: SINGLE_STEPS_LEN,
            batched: usize::MAX,
            last_step: None,
            period: 0,
            periodic_end: 0,
        }
    }

    /// Begins a search of `starts`, which may reach past the text. The calls that follow must be
    /// given the same text.
    pub fn reset(&mut self, text: &[u8], starts: Range<usize>) {
        self.batch.start_listing();
        self.unsearched = starts.start..starts.end.min(text.len());
        self.next_hit = 0;
        let first_batch = if self.wants_few { FIRST_BATCH_OF_FEW } else { FIRST_BATCH };
        self.batch_len = first_batch.max(self.longest);
        self.last_step = None;
        self.period = 0;
        self.periodic_end = 0;
    }

    /// Runs the matcher over all of `starts`, for a collector that counts.
    pub fn count(&mut self, text: &[u8], starts: Range<usize>) {
        self.batch.max_hits = self.max_batch_hits;
        self.matcher.find(text, starts.start..starts.end.min(text.len()), &mut self.batch);
    }

    /// Returns the first match, without listing the others.
    pub fn first(&mut self, text: &[u8], starts: Range<usize>) -> Option<Match> {
        self.reset(text, starts);
        // A kernel may search all of a range before it reports the first match in it, so the ranges
        // grow slowly.
        let Range { start, end } = self.unsearched;
        let mut len = self.longest.saturating_mul(16).max(self.first_range_len.get());
        while self.batch.hits.is_empty() && self.unsearched.start < end {
            self.unsearched.end = end.min(self.unsearched.start.saturating_add(len));
            self.fill(text, 1, len);
            len = len.saturating_add(len / 2);
        }
        let found = self.batch.hits.first().map_or(usize::MAX, |hit| hit.start - start);
        self.first_range_len.set(found.saturating_mul(2).max(self.first_range_len.get() / 2));
        self.batch.hits.first().map(|&hit| self.convert(hit))
    }

    #[inline(always)]
    fn convert(&self, hit: Hit) -> Match {
        Match::new(hit, hit.needle << self.needle_shift | self.strand_bit)
    }

    #[inline(always)]
    pub fn next(&mut self, text: &[u8]) -> Option<Match> {
        if self.next_hit >= self.batch.hits.len() {
            self.refill(text);
        }
        let hit = *self.batch.hits.get(self.next_hit)?;
        self.next_hit += 1;
        Some(self.convert(hit))
    }

    /// The next match that `judge` keeps.
    #[inline(always)]
    pub fn next_kept(
        &mut self,
        text: &[u8],
        judge: &mut impl FnMut(Match) -> Verdict,
    ) -> Option<Match> {
        loop {
            let found = self.next(text)?;
            match judge(found) {
                Verdict::Keep => return Some(found),
                Verdict::Drop => {}
                Verdict::SkipTo(start) => self.skip_to(start),
            }
        }
    }

    /// Returns the leftmost match that `judge` keeps, preferring the longest and then the first
    /// pattern listed. The search continues from its end.
    #[inline(always)]
    pub fn next_longest(
        &mut self,
        text: &[u8],
        judge: &mut impl FnMut(Match) -> Verdict,
    ) -> Option<Match> {
        let mut best = self.next_kept(text, judge)?;
        // Most matches overlap no other.
        if self.batch.hits.get(self.next_hit).is_some_and(|next| next.start >= best.end()) {
            self.wasted_matches = self.wasted_matches.saturating_sub(self.restart_cost);
            return Some(best);
        }
        // The matches at one start are all in one batch.
        let (start, mut passed) = (best.start(), 0);
        for &hit in self.batch.hits[self.next_hit..].iter().take_while(|hit| hit.start == start) {
            passed += 1;
            if start + hit.len as usize > best.end()
                && let other = self.convert(hit)
                && judge(other) == Verdict::Keep
            {
                best = other;
            }
        }
        self.next_hit += passed;
        self.skip_to(best.end());
        Some(best)
    }

    /// Skips the matches that start before `start`.
    #[inline(always)]
    pub fn skip_to(&mut self, start: usize) {
        let dropped =
            self.batch.hits[self.next_hit..].iter().take_while(|hit| hit.start < start).count();
        self.next_hit += dropped;
        self.wasted_matches = (self.wasted_matches + dropped).saturating_sub(self.restart_cost);
        if start > self.unsearched.start {
            self.advance_to(start);
        }
    }

    /// Marks the starts before `start` as searched.
    #[inline(always)]
    fn advance_to(&mut self, start: usize) {
        let len = start.min(self.unsearched.end).saturating_sub(self.unsearched.start);
        self.batched = self.batched.saturating_add(len.saturating_sub(self.single_steps_left));
        self.single_steps_left = self.single_steps_left.saturating_sub(len);
        self.unsearched.start += len;
    }

    #[inline(never)]
    fn refill(&mut self, text: &[u8]) {
        self.next_hit = 0;
        if self.wasted_matches > MAX_WASTED_MATCHES && self.single_steps_left == 0 {
            if self.batched < self.single_steps_len.get() {
                self.single_steps_len.grow();
            } else {
                self.single_steps_len.reset();
            }
            self.single_steps_left =
                self.single_steps_len.get().max(self.longest.saturating_mul(16));
            self.wasted_matches = 0;
            self.batched = 0;
        }
        if self.single_steps_left == 0 {
            self.last_step = None;
            self.batch_len = self.fill(text, self.max_batch_hits, self.batch_len);
            self.restart_cost = RESTART_IN_MATCHES + self.batch.lookahead.min(self.longest) / 2;
        } else if !self.repeat_last_step(text) {
            let first = self.unsearched.start;
            self.fill(text, 1, GROWTH);
            // A step that ran out of starts says nothing of where the next match would have been.
            self.last_step = (!self.batch.hits.is_empty()).then_some(first..self.unsearched.start);
            self.period = 0;
            self.periodic_end = 0;
        }
    }

    /// Searches ever longer ranges of starts, beginning with `len` of them, until one has matches.
    /// Returns the length that the next range would have.
    fn fill(&mut self, text: &[u8], max_hits: usize, mut len: usize) -> usize {
        self.batch.start_listing();
        self.batch.max_hits = max_hits;
        self.batch.lookahead = 0;
        while self.batch.hits.is_empty() && !self.unsearched.is_empty() {
            let Range { start, end } = self.unsearched;
            let reached =
                self.matcher.find(text, start..end.min(start.saturating_add(len)), &mut self.batch);
            self.advance_to(reached);
            len = len.saturating_mul(GROWTH);
        }
        len
    }

    /// Reuses the last step's hits at the current position, if all the text that could affect them
    /// is the same there. Returns whether it did.
    fn repeat_last_step(&mut self, text: &[u8]) -> bool {
        let Some(last) = self.last_step.clone().filter(|_| !self.depends_on_context) else {
            return false;
        };
        let step = self.unsearched.start..self.unsearched.start + last.len();
        let period = step.start - last.start;
        let needed_end = step.end + self.longest + Spelling::CONTEXT;
        if last.start < Spelling::CONTEXT
            || step.end > self.unsearched.end
            || needed_end > text.len()
        {
            return false;
        }
        let known_end = if self.period == period { self.periodic_end } else { 0 };
        let unknown = known_end.max(step.start - Spelling::CONTEXT)..needed_end;
        // In text that is not periodic, comparing one byte usually decides this without a call to
        // `memcmp`.
        if text[needed_end - 1] != text[needed_end - 1 - period]
            || text[unknown.clone()] != text[unknown.start - period..unknown.end - period]
        {
            return false;
        }
        self.batch.hits.iter_mut().for_each(|hit| hit.start += period);
        self.advance_to(step.end);
        self.last_step = Some(step);
        self.period = period;
        self.periodic_end = needed_end;
        true
    }
}
