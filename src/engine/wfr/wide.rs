//! The `wide` kernel: the paper's chained loop, in which one step reads a whole gram of 8 or 16
//! bytes with one or two loads.
//!
//! The paper's table F holds only the pattern's grams, with a byte for each, so that a test is one
//! load. A window whose last gram is not in F is skipped whole. That is true of most windows, so
//! all the windows of a sweep are tested first, without a branch.
#![allow(unsafe_code)]

use std::ops::Range;

use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::{CANDIDATE, Cost};
use crate::engine::kernel::gram::{self, GramHasher, MAX_GRAM};
use crate::engine::kernel::sweep::{STREAMS, Sweep, opaque, set_bits};
use crate::needle::{Core, Needle};

/// Only this many bytes of a needle are used for skipping, because a longer stride saves less time
/// than its table takes to fill.
const MAX_WINDOW: usize = 16 << 10;
/// From this window length on, grams have 16 bytes. The loop then waits for memory anyway, and far
/// fewer long grams recur in the text.
const LONG_GRAM_FROM: usize = 96;
/// The table has this many slots for each gram, so about one probe in this many is a false hit.
const SLOTS_PER_GRAM: usize = 64;
/// The table's size for strides under [`SPARSE_STRIDE`]. It stays in the first-level cache as the
/// text streams through.
const DENSE_SLOTS: usize = 16 << 10;
/// A gram that is in the table costs two mispredicted branches: one into the chained loop and one
/// out of it.
const HIT_COST: Cost = 2 * CANDIDATE;
const PROBE_COST: Cost = 600;
/// The lowest cost for each byte of text. The table and the text evict each other from the
/// first-level cache, so a longer stride saves no more.
const LEAST_COST: Cost = 18;
const STEP_COST: Cost = 768;
const ADJACENT_GRAMS_COST: Cost = CANDIDATE / 2;
/// The number of windows that one stream covers in one round, which is one for each bit of a word.
const RUN: usize = 64;
const MAX_STREAM_LEN: usize = 64 << 10;
/// From this stride on, most cache lines are skipped. Prefetching the others in software is then
/// faster than hardware prefetching.
const SPARSE_STRIDE: usize = 144;
const PREFETCH_AHEAD: usize = 32;

pub(crate) struct Wide {
    /// The table has `2^(64 - shift)` slots.
    table: Box<[u8]>,
    shift: u32,
    gram: GramHasher,
    /// The offset of the window in the needle.
    offset: usize,
    window: usize,
}

impl Wide {
    /// Returns the distance between probes, for a needle whose core has this length.
    pub(crate) fn stride(core_len: usize) -> usize {
        let window = core_len.min(MAX_WINDOW);
        let stride = window - Self::gram_len(window) + 1;
        // Aligned grams never straddle two cache lines, which saves more than a few more bytes of
        // stride would.
        if stride >= SPARSE_STRIDE { stride / MAX_GRAM * MAX_GRAM } else { stride }
    }

    /// Returns the cost of probing for each byte of text. The estimate holds until the stride skips
    /// most cache lines.
    pub(crate) fn cost(core_len: usize) -> Cost {
        (PROBE_COST / Self::stride(core_len) as Cost).max(LEAST_COST)
    }

    fn gram_len(window: usize) -> usize {
        match window {
            LONG_GRAM_FROM.. => 16,
            10.. => 8,
            _ => window - window / 4,
        }
    }

    pub(crate) fn new(needle: Needle, core: &Core) -> Self {
        let gram = GramHasher::new(Self::gram_len(core.range.len()), core.free_bits);
        let offset = core.range.start;
        let window = Self::stride(core.range.len()) + gram.len - 1;
        let slots = if Self::stride(window) < SPARSE_STRIDE {
            DENSE_SLOTS
        } else {
            (window * SLOTS_PER_GRAM).next_power_of_two()
        };
        let (mut table, shift) = (vec![0; slots].into_boxed_slice(), 64 - slots.ilog2());
        let mut mark = |hash: u64| table[(hash >> shift) as usize] = 1;
        let bytes = &needle.bytes[offset..offset + window];
        if gram.len == MAX_GRAM {
            // Filling a long needle's table can take as long as the search itself, so this loop has
            // no branch except its exit.
            bytes
                .windows(MAX_GRAM)
                .for_each(|bytes| mark(gram.quick_hash::<true, false>(gram::load(bytes, 0))));
        } else {
            (0..=window - gram.len).for_each(|at| mark(gram.any_quick_hash(gram::load(bytes, at))));
        }
        Self { table, shift, gram, offset, window }
    }

    /// Whether the gram at `self.offset + at` in the text is in the table.
    #[inline(always)]
    fn accepts<const LONG: bool, const PLAIN: bool>(&self, text: &[u8], at: usize) -> bool {
        let hash = self.gram.quick_hash::<LONG, PLAIN>(gram::load(text, self.offset + at));
        self.table[(hash >> self.shift) as usize] != 0
    }

    pub(crate) fn search(
        &self,
        needle: Needle,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        match (self.gram.len > 8, self.gram.is_plain()) {
            (false, false) => self.run::<false, false>(needle, text, starts, out),
            (false, true) => self.run::<false, true>(needle, text, starts, out),
            (true, false) => self.run::<true, false>(needle, text, starts, out),
            (true, true) => self.run::<true, true>(needle, text, starts, out),
        }
    }

    fn run<const LONG: bool, const PLAIN: bool>(
        &self,
        needle: Needle,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        // The text is shifted so that the window for a start begins at that start's index.
        let windows = &text[self.offset..];
        let last_gram = self.window - self.gram.len;
        let stride = last_gram + 1;
        // For the starts before `end`, the window's last gram can be loaded without reading past
        // the text.
        let end = starts.end.min((windows.len() + 1).saturating_sub(MAX_GRAM + last_gram));
        let mut sweep = std::mem::take(&mut out.sweep);
        // Every start before `settled` has been reported or ruled out.
        let mut at = starts.start;
        let mut settled = starts.start;
        let mut stop = None;
        let accepts = |at: usize| self.accepts::<LONG, PLAIN>(text, at);
        let aside = self.gram.len.min(stride / 2);
        while at < starts.end && stop.is_none() {
            let per_stream = end.saturating_sub(at) / (STREAMS * stride);
            let misalignment = if stride < SPARSE_STRIDE {
                0
            } else {
                (windows.as_ptr().addr() + at + last_gram) % MAX_GRAM
            };
            if per_stream == 0 || misalignment != 0 {
                let next = starts.end.min(at + stride - misalignment);
                stop = self.chain::<LONG, PLAIN>(
                    needle,
                    text,
                    settled.max(at)..next,
                    &mut settled,
                    out,
                );
                at = next;
                continue;
            }
            let most_rounds =
                if stride < SPARSE_STRIDE { MAX_STREAM_LEN.div_ceil(RUN * stride) } else { 1 };
            let rounds = sweep.begin(per_stream.div_ceil(RUN).min(most_rounds));
            let per_stream = per_stream.min(rounds * RUN);
            let probe = if stride < SPARSE_STRIDE {
                Self::probe::<LONG, PLAIN, false>
            } else {
                Self::probe::<LONG, PLAIN, true>
            };
            probe(self, &windows[at + last_gram..], per_stream, &mut sweep);
            stop = sweep.visit(|stream, distance, bit| {
                let first = at + (stream * per_stream + distance + bit) * stride;
                // Every matching window that contains this gram also contains one of the two grams
                // beside it, which are already in the cache. Testing those rejects most false hits.
                out.spent += ADJACENT_GRAMS_COST;
                if accepts(first + last_gram - aside) | accepts(first + last_gram + aside) {
                    self.chain::<LONG, PLAIN>(
                        needle,
                        text,
                        settled.max(first)..starts.end.min(first + stride),
                        &mut settled,
                        out,
                    )
                } else {
                    None
                }
            });
            at += STREAMS * per_stream * stride;
        }
        out.sweep = sweep;
        stop.map_or(starts.end, |stop| stop.min(starts.end))
    }

    /// Runs the paper's loop over `starts`, and advances `settled`. If [`Collector::must_stop`], it
    /// returns the start at which to resume.
    #[inline(never)]
    fn chain<const LONG: bool, const PLAIN: bool>(
        &self,
        needle: Needle,
        text: &[u8],
        starts: Range<usize>,
        settled: &mut usize,
        out: &mut Collector,
    ) -> Option<usize> {
        let mut start = starts.start;
        out.spent += HIT_COST;
        while start < starts.end {
            let mut at = start + self.window - self.gram.len;
            start = loop {
                out.spent += STEP_COST;
                if !self.accepts::<LONG, PLAIN>(text, at) {
                    break at + 1;
                }
                if at == start {
                    out.verify(needle, text, start);
                    break start + 1;
                }
                at -= self.gram.len.min(at - start);
            };
            *settled = start;
            if out.must_stop(start) {
                return Some(start);
            }
        }
        None
    }

    /// Tests one gram in every stride from the start of `text`, and records in `sweep` those that
    /// are in the table.
    #[inline(never)]
    fn probe<const LONG: bool, const PLAIN: bool, const SPARSE: bool>(
        &self,
        text: &[u8],
        per_stream: usize,
        sweep: &mut Sweep,
    ) {
        let stride = self.window - self.gram.len + 1;
        assert!((STREAMS * per_stream - 1) * stride + MAX_GRAM <= text.len());
        // A shift by a constant is cheaper than one by a variable.
        let shift = if SPARSE { self.shift } else { 64 - DENSE_SLOTS.ilog2() };
        assert!(shift == self.shift);
        let (table, gram) = (&*self.table, self.gram);
        let test = |at: usize| {
            // SAFETY: each stream takes `per_stream` steps, and the assertion covers the last step
            // of the last stream.
            let slot =
                gram.quick_hash::<LONG, PLAIN>(unsafe { gram::load_unchecked(text, at) }) >> shift;
            // SAFETY: a slot has `64 - shift` bits, and the table was sized to match.
            unsafe { *table.get_unchecked(slot as usize) }
        };
        let gap = per_stream * stride;
        for first in (0..per_stream).step_by(RUN) {
            let (mut bits, len) = ([0u64; STREAMS], RUN.min(per_stream - first));
            let in_order = |latest_first: u64| latest_first.reverse_bits() >> (RUN - len);
            if SPARSE {
                for (stream, bits) in bits.iter_mut().enumerate() {
                    let grams = (first..first + len).map(|window| stream * gap + window * stride);
                    *bits = in_order(grams.fold(0, |bits, at| {
                        gram::prefetch(text, at + PREFETCH_AHEAD * stride);
                        2 * bits + u64::from(test(at))
                    }));
                }
            } else {
                // The streams share one bit for each step, which saves an instruction for each
                // window. Where the bit is set, each stream is tested again.
                let mut at = first * stride;
                let end = (first + len) * stride;
                let mut occupied = 0;
                while at < end {
                    occupied = 2 * occupied
                        + u64::from(
                            (0..STREAMS).fold(0, |any, stream| any | test(stream * gap + at)),
                        );
                    at = opaque(at + stride);
                }
                for window in set_bits(occupied).map(|age| len - 1 - age) {
                    for (stream, bits) in bits.iter_mut().enumerate() {
                        *bits |=
                            u64::from(test(stream * gap + (first + window) * stride)) << window;
                    }
                }
            }
            sweep.note(first, bits);
        }
    }
}
