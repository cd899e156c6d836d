//! Walks through a text's matches in order, and can skip ahead.
//!
//! Matches are found in batches, which is fastest when most are wanted. But where patterns nest in a run, a caller that
//! wants one match for each line, record or stretch drops nearly all of them. When listing those costs more than
//! starting again would, the cursor takes *single steps*, each only as far as the next start that has a match. Such
//! text is mostly periodic, and then the last answer holds again one period on, with no search at all.

use std::ops::Range;

use super::found::{Match, Strand};
use crate::engine::{AnyMatcher, Backoff, Collector, Hit};
use crate::needle::spelling::Spelling;

/// How many starts the first batch covers. Batches grow, so that taking only the first match stays cheap.
const FIRST_BATCH: usize = 256 << 10;
/// Starting a search again costs about as much as listing this many matches.
const RESTART_IN_MATCHES: usize = 10;
/// Batches are given up once restarts would have saved the cost of listing this many matches.
const MAX_NEEDLESS: usize = 512;
/// How much text single steps cover before batches are tried again. It grows each time that batches fail again at once.
const SINGLE_STEPS_LEN: Backoff = Backoff::new(32 << 10, 4 << 20, 4);
/// A search that found nothing is followed by one of this many times the starts.
const GROWTH: usize = 16;

/// How a matcher numbers its needles.
#[derive(Clone, Copy)]
pub(super) enum Numbering {
    BothStrands,
    Of(Strand),
}

/// What a caller makes of a match, before any choice between matches.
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
    /// A needle's number is shifted by the first of these and added to the second to give its pattern and strand.
    numbering: (u32, u32),
    longest: usize,
    /// Whether the text before a match, and the bounds, have a say in it.
    has_rivals: bool,
    pub batch: Collector,
    max_batch_hits: usize,
    next_hit: usize,
    unsearched: Range<usize>,
    batch_len: usize,
    /// How many more matches have been dropped of late than restarts would have cost.
    needless: usize,
    restart_cost: usize,
    /// How much text is left to search in single steps. `single_steps_len` sets how much a stretch of them covers.
    single_steps_left: usize,
    single_steps_len: Backoff,
    /// How much text has been passed in batches since the last single steps.
    batched: usize,
    /// The starts that the last single step searched, if the current hits came from it.
    last_step: Option<Range<usize>>,
    /// A period and an end: from the last step up to that end, each byte is known to equal the one a period before it.
    period_and_end: (usize, usize),
}

impl Cursor {
    pub fn new(matcher: AnyMatcher, numbering: Numbering, longest: usize, has_rivals: bool) -> Self {
        let batch = Collector::new(longest);
        Self {
            matcher,
            numbering: match numbering {
                Numbering::BothStrands => (0, 0),
                Numbering::Of(strand) => (1, strand as u32),
            },
            longest,
            has_rivals,
            max_batch_hits: batch.max_hits,
            batch,
            next_hit: 0,
            unsearched: 0..0,
            batch_len: 0,
            needless: 0,
            restart_cost: RESTART_IN_MATCHES,
            single_steps_left: 0,
            single_steps_len: SINGLE_STEPS_LEN,
            batched: usize::MAX,
            last_step: None,
            period_and_end: (0, 0),
        }
    }

    /// Begins a search of `starts`, which may reach past the text. The calls that follow must be given the same text.
    pub fn reset(&mut self, text: &[u8], starts: Range<usize>) {
        self.batch.start_listing();
        self.unsearched = starts.start..starts.end.min(text.len());
        (self.next_hit, self.batch_len) = (0, FIRST_BATCH.max(self.longest));
        (self.last_step, self.period_and_end) = (None, (0, 0));
    }

    /// Runs the matcher over all of `starts`, for a collector that counts.
    pub fn count(&mut self, text: &[u8], starts: Range<usize>) {
        self.batch.max_hits = self.max_batch_hits;
        self.matcher.find(text, starts.start..starts.end.min(text.len()), &mut self.batch);
    }

    /// The first match, without listing the others.
    pub fn first(&mut self, text: &[u8], starts: Range<usize>) -> Option<Match> {
        self.reset(text, starts);
        self.fill(text, 1, 1024);
        self.batch.hits.first().map(|&hit| self.convert(hit))
    }

    #[inline(always)]
    fn convert(&self, hit: Hit) -> Match {
        Match::new(hit, hit.needle << self.numbering.0 | self.numbering.1)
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
    pub fn next_kept(&mut self, text: &[u8], judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match> {
        loop {
            let found = self.next(text)?;
            match judge(found) {
                Verdict::Keep => return Some(found),
                Verdict::Drop => {}
                Verdict::SkipTo(start) => self.skip_to(start),
            }
        }
    }

    /// Of the matches that `judge` keeps, the leftmost, then the longest, then the first listed. Goes on from its end.
    #[inline(always)]
    pub fn next_longest(&mut self, text: &[u8], judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match> {
        let mut best = self.next_kept(text, judge)?;
        // The matches at one start are all in one batch.
        while let Some(&hit) = self.batch.hits.get(self.next_hit).filter(|hit| hit.start == best.start()) {
            let other = self.convert(hit);
            self.next_hit += 1;
            if other.end() > best.end() && judge(other) == Verdict::Keep {
                best = other;
            }
        }
        self.skip_to(best.end());
        Some(best)
    }

    /// Passes over the matches that start before `start`.
    #[inline(always)]
    pub fn skip_to(&mut self, start: usize) {
        let dropped = self.batch.hits[self.next_hit..].iter().take_while(|hit| hit.start < start).count();
        self.next_hit += dropped;
        self.needless = (self.needless + dropped).saturating_sub(self.restart_cost);
        if start > self.unsearched.start {
            self.pass(start);
        }
    }

    #[inline(always)]
    fn pass(&mut self, start: usize) {
        let len = start.min(self.unsearched.end).saturating_sub(self.unsearched.start);
        self.batched = self.batched.saturating_add(len.saturating_sub(self.single_steps_left));
        self.single_steps_left = self.single_steps_left.saturating_sub(len);
        self.unsearched.start += len;
    }

    #[inline(never)]
    fn refill(&mut self, text: &[u8]) {
        self.next_hit = 0;
        if self.needless > MAX_NEEDLESS && self.single_steps_left == 0 {
            if self.batched < self.single_steps_len.get() {
                self.single_steps_len.grow();
            } else {
                self.single_steps_len.reset();
            }
            self.single_steps_left = self.single_steps_len.get().max(self.longest.saturating_mul(16));
            (self.needless, self.batched) = (0, 0);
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
            self.period_and_end = (0, 0);
        }
    }

    /// Searches `len` starts, and more each time, until some have matches. Returns how many it would take next.
    fn fill(&mut self, text: &[u8], max_hits: usize, mut len: usize) -> usize {
        self.batch.start_listing();
        (self.batch.max_hits, self.batch.lookahead) = (max_hits, 0);
        while self.batch.hits.is_empty() && !self.unsearched.is_empty() {
            let Range { start, end } = self.unsearched;
            let reached = self.matcher.find(text, start..end.min(start.saturating_add(len)), &mut self.batch);
            self.pass(reached);
            len = len.saturating_mul(GROWTH);
        }
        len
    }

    /// Moves the last step's hits to the current position, if all the text that could decide them is the same there.
    fn repeat_last_step(&mut self, text: &[u8]) -> bool {
        let Some(last) = self.last_step.clone().filter(|_| !self.has_rivals) else { return false };
        let step = self.unsearched.start..self.unsearched.start + last.len();
        let period = step.start - last.start;
        let needed_end = step.end + self.longest + Spelling::CONTEXT;
        if last.start < Spelling::CONTEXT || step.end > self.unsearched.end || needed_end > text.len() {
            return false;
        }
        let known_end = if self.period_and_end.0 == period { self.period_and_end.1 } else { 0 };
        let unknown = known_end.max(step.start - Spelling::CONTEXT)..needed_end;
        // In ordinary text one byte mostly tells, without a call.
        if text[needed_end - 1] != text[needed_end - 1 - period]
            || text[unknown.clone()] != text[unknown.start - period..unknown.end - period]
        {
            return false;
        }
        self.batch.hits.iter_mut().for_each(|hit| hit.start += period);
        self.pass(step.end);
        (self.last_step, self.period_and_end) = (Some(step), (period, needed_end));
        true
    }
}
