//! The paper's chained loop, widened: one step reads a whole gram of 8 or 16 bytes with one or two loads.
//!
//! F holds only the pattern's grams, a byte each, so that a test is one load. A window whose last gram is not in F is
//! skipped whole. Most are, so four windows share one branch.
#![allow(unsafe_code)]

use std::ops::Range;

use super::Sink;
use super::gram::{self, Gram, MAX_GRAM, Words};
use super::needle::{Core, Needle};
use super::sink::CANDIDATE_WORK;

/// Only this much of a needle is used for skipping: a longer stride saves less than its table costs to fill.
const MAX_WINDOW: usize = 16 << 10;
/// From here on 16-byte grams pay: the stride is still long enough to wait for memory, and ordinary text repeats far fewer of them.
const LONG_GRAM_FROM: usize = 56;
/// Table slots for each gram, and so the odds against a false hit.
const SLOTS_PER_GRAM: usize = 64;
/// The smallest table, which fits the first-level cache.
const MIN_SLOTS: usize = 16 << 10;
/// A hit is mispredicted going in and coming out, and puts the next windows off the prefetched ones.
const HIT_WORK: usize = 3 * CANDIDATE_WORK;
const STEP_WORK: usize = 24;

pub(super) struct Wide {
    /// Has `2^(64 - shift)` slots.
    table: Box<[u8]>,
    shift: u32,
    gram: Gram,
    /// Where the window begins in the needle.
    offset: usize,
    window: usize,
}

impl Wide {
    /// How far one probe moves the search for a core of this length.
    pub(super) fn stride(core_len: usize) -> usize {
        let window = core_len.min(MAX_WINDOW);
        window - Self::gram_len(window) + 1
    }

    fn gram_len(window: usize) -> usize {
        match window {
            LONG_GRAM_FROM.. => 16,
            10.. => 8,
            _ => window - window / 4,
        }
    }

    pub(super) fn new(needle: Needle, core: &Core) -> Self {
        let (offset, window) = (core.range.start, core.range.len().min(MAX_WINDOW));
        let gram = Gram::new(Self::gram_len(window), core.blur);
        let slots = (window * SLOTS_PER_GRAM).next_power_of_two().max(MIN_SLOTS);
        let mut wide = Self { table: vec![0; slots].into(), shift: 64 - slots.ilog2(), gram, offset, window };
        for at in offset..=offset + window - gram.len {
            wide.table[(gram.any_quick_hash(gram::load(needle.bytes, at)) >> wide.shift) as usize] = 1;
        }
        wide
    }

    #[inline(always)]
    fn slot<const LONG: bool, const PLAIN: bool>(&self, words: Words) -> usize {
        (self.gram.quick_hash::<LONG, PLAIN>(words) >> self.shift) as usize
    }

    pub(super) fn search(&self, needle: Needle, text: &[u8], starts: Range<usize>, sink: &mut Sink) -> usize {
        match (self.gram.len > 8, self.gram.is_plain()) {
            (false, false) => self.run::<false, false>(needle, text, starts, sink),
            (false, true) => self.run::<false, true>(needle, text, starts, sink),
            (true, false) => self.run::<true, false>(needle, text, starts, sink),
            (true, true) => self.run::<true, true>(needle, text, starts, sink),
        }
    }

    fn run<const LONG: bool, const PLAIN: bool>(
        &self,
        needle: Needle,
        text: &[u8],
        starts: Range<usize>,
        sink: &mut Sink,
    ) -> usize {
        // Shifted so that a start's window begins at the start.
        let windows = &text[self.offset..];
        let accepts = |at: usize| self.table[self.slot::<LONG, PLAIN>(gram::load(windows, at))] != 0;
        let (q, last_gram) = (self.gram.len, self.window - self.gram.len);
        let mut start = starts.start;
        loop {
            start = self.skip::<LONG, PLAIN>(windows, start + last_gram..starts.end + last_gram) - last_gram;
            while start < starts.end && !accepts(start + last_gram) {
                start += last_gram + 1;
            }
            if start >= starts.end {
                return starts.end;
            }
            sink.work += HIT_WORK;
            let mut at = start + last_gram;
            start = loop {
                if at == start {
                    sink.verify(needle, text, start);
                    break start + 1;
                }
                at -= q.min(at - start);
                sink.work += STEP_WORK;
                if !accepts(at) {
                    break at + 1;
                }
            };
            if sink.must_stop(start) {
                return start.min(starts.end);
            }
        }
    }

    /// Moves over the windows' last grams, four at a time, until one of the four is in the table or the end is near.
    #[inline(never)]
    fn skip<const LONG: bool, const PLAIN: bool>(&self, text: &[u8], grams: Range<usize>) -> usize {
        let stride = self.window - self.gram.len + 1;
        // Far enough ahead to hide a trip to memory.
        let ahead = (32 * stride).max(2048);
        let end = grams.end.min((text.len() + 1).saturating_sub(MAX_GRAM)).saturating_sub(3 * stride);
        let mut at = grams.start;
        while at < end {
            let mut seen = 0;
            for lane in 0..4 {
                if lane % 2 == 0 || stride > 32 {
                    gram::prefetch(text, at + lane * stride + ahead);
                }
                // SAFETY: `at < end` leaves sixteen bytes of text from `at + 3 * stride` on.
                let words = unsafe { gram::load_unchecked(text, at + lane * stride) };
                // SAFETY: a slot has `64 - shift` bits, and the table was sized to match.
                seen |= unsafe { *self.table.get_unchecked(self.slot::<LONG, PLAIN>(words)) };
            }
            if seen != 0 {
                break;
            }
            at += 4 * stride;
        }
        at
    }
}
