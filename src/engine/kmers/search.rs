//! Looks up one gram in each stride of the text. The index is larger than the caches, so grams go through in batches,
//! and each stage starts to fetch what the next one reads.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, Simd};

use super::extend::{Extender, Gram};
use super::index::{Index, Indexing};
use super::pending::Flow;
use super::reference::Reference;
use super::sampling::Sampling;
use crate::engine::dispatch;
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::kernel::cost::Budget;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::runs::Runs;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};
use crate::needle::Needles;

const MAX_BATCH: usize = 512;
/// A caller that wants few matches may leave most of a batch unused, so its batches begin this small.
const MIN_BATCH: usize = 8;
/// A run of periodic text is noticed within this many bytes.
const RUN_GAP: usize = 16 << 10;

/// `needles` are the patterns alone. With `both_strands`, hits name pattern `p` as `2p`, or reversed as `2p + 1`.
pub(crate) fn plan(
    needles: &Arc<Needles>,
    k: usize,
    both_strands: bool,
    indexing: &Indexing,
    level: Level,
) -> AnyMatcher {
    let reference = Reference::new(needles, k, both_strands);
    let sampling = Sampling::new(&reference, Sampling::usual_step(&reference));
    matcher(Index::new(reference, sampling, indexing), level)
}

pub(super) fn matcher(index: Index, level: Level) -> AnyMatcher {
    let k = index.reference.k;
    let probes = Probes { index: index.into(), level, extender: Extender::default(), hashes: [0; _], passed: [0; _] };
    Box::new(Kmers { k, runs: Runs::default(), skips: SkipStride::default(), probes })
}

#[derive(Clone)]
struct Kmers {
    k: usize,
    runs: Runs,
    skips: SkipStride,
    probes: Probes,
}

#[derive(Clone)]
struct Probes {
    index: Arc<Index>,
    level: Level,
    extender: Extender,
    hashes: [u64; MAX_BATCH],
    /// The places in `hashes` of the grams that have passed the stages so far.
    passed: [u16; MAX_BATCH],
}

impl Matcher for Kmers {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        /// Fewer starts than this are searched in about the time it takes to look for a run.
        const FEW: usize = 1024;

        let Self { k, runs, skips, probes } = self;
        out.begin(Kernel::Kmers, starts.start, Budget::UNLIMITED);
        // Only a gram that is found has the rest of its k-mer read, but then a k-mer's length is read for one start.
        out.lookahead = out.lookahead.saturating_add(*k / 32);
        if let Some(len) = skips.note(starts.start, out.room) {
            probes.anticipate(text, starts.start, len);
        }
        let reached = in_steps(text, starts, *k, out, |starts, out| {
            let mut search = |starts, out: &mut Collector| probes.search(text, starts, out);
            if starts.len() < FEW { search(starts, out) } else { runs.step(text, starts, (*k, RUN_GAP), out, search) }
        });
        skips.reached = reached;
        reached
    }
}

/// Guesses where the next calls will begin, for a caller that wants only the first match of each record.
///
/// If most records match, such a caller asks for one lookup at a time, and waits for each of its cache misses in turn.
/// Reads usually all have the same length, so the distance between the caller's skips tells what to prefetch. A wrong
/// guess only wastes the prefetch.
#[derive(Clone, Default)]
struct SkipStride {
    /// Where the last call stopped.
    reached: usize,
    /// Where the last call that had skipped some text began, and how far that was from the one before it.
    last_skip: usize,
    last_distance: usize,
}

impl SkipStride {
    /// Notes a call. If it has skipped to a new record, returns the likely length of the records.
    fn note(&mut self, start: usize, room: usize) -> Option<usize> {
        if room > 1 || start <= self.reached {
            return None;
        }
        let distance = start.wrapping_sub(self.last_skip);
        // A record without a match is not skipped, which makes one distance a multiple of the length.
        let len = distance.min(self.last_distance);
        (self.last_skip, self.last_distance) = (start, distance);
        Some(len)
    }
}

impl Probes {
    /// Prefetches for the first k-mer of each of the next three records: the buckets for the furthest, the entries for
    /// the middle one and the reference for the nearest.
    fn anticipate(&self, text: &[u8], start: usize, record_len: usize) {
        let index = &*self.index;
        let Sampling { grams, step, stride } = index.sampling;
        if start.saturating_add(record_len.saturating_mul(3)).saturating_add(index.reference.k) > text.len() {
            return;
        }
        for probe in 1..=step {
            let hash = |record: usize| grams.hash(text, start + record * record_len + probe * stride - 1);
            index.table.prefetch_bucket(hash(3));
            if let Some(hash) = Some(hash(2)).filter(|&hash| index.table.may_hold(hash)) {
                fetch_entries(index, hash);
            }
            if let Some(hash) = Some(hash(1)).filter(|&hash| index.table.may_hold(hash)) {
                fetch_reference(index, hash);
            }
        }
    }

    /// A k-mer must fit the text at each of `starts`.
    #[inline(never)]
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        dispatch!(self.level, simd => self.search_inlined(simd, text, &starts, out)).break_value().unwrap_or(starts.end)
    }

    #[inline(always)]
    fn search_inlined(&mut self, simd: impl Simd, text: &[u8], starts: &Range<usize>, out: &mut Collector) -> Flow {
        let index = &*self.index;
        let (stride, reach) = (index.sampling.stride, index.sampling.reach());
        let (mut at, end) = (starts.start + stride - 1, starts.end + reach - 1);
        let mut batch = out.room.clamp(MIN_BATCH, MAX_BATCH);
        self.extender.pending.clear();
        while at < end {
            let hashes = &mut self.hashes[..batch.min((end - at).div_ceil(stride))];
            let len = filter(self.level, index, text, at, hashes, &mut self.passed);
            for place in self.passed[..len].iter().map(|&place| usize::from(place)) {
                self.extender.take(
                    (simd, index),
                    text,
                    starts,
                    Gram { at: at + place * stride, hash: hashes[place] },
                    out,
                )?;
            }
            (at, batch) = (at + hashes.len() * stride, MAX_BATCH.min(2 * batch));
            self.extender.pending.report(index, text, (at + 1).saturating_sub(reach), out)?;
        }
        Flow::Continue(())
    }
}

/// Hashes some grams, lists the places of those that are worth extending, and returns how many they are. It is not
/// inlined, because the code that extends them would compete with its loops for registers.
#[inline(never)]
fn filter(
    level: Level,
    index: &Index,
    text: &[u8],
    first: usize,
    hashes: &mut [u64],
    passed: &mut [u16; MAX_BATCH],
) -> usize {
    dispatch!(level, _ => {
        index.hash_each(text, first, hashes);
        let len = index.table.select(hashes, passed);
        passed[..len].iter().for_each(|&place| fetch_entries(index, hashes[usize::from(place)]));
        let mut kept = 0;
        for from in 0..len {
            passed[kept] = passed[from];
            kept += usize::from(fetch_reference(index, hashes[usize::from(passed[from])]));
        }
        kept
    })
}

#[inline(always)]
fn fetch_entries(index: &Index, hash: u64) {
    let entries = index.table.entries(hash);
    prefetch(entries, 0);
    prefetch(entries, entries.len().saturating_sub(1));
}

/// Starts to fetch the places where a gram that has passed the filter may be, and says whether it may be anywhere.
#[inline(always)]
fn fetch_reference(index: &Index, hash: u64) -> bool {
    // A bucket that passes a gram and has no entries is crowded.
    let mut may_be_found = index.table.entries(hash).is_empty();
    for position in index.positions(hash) {
        prefetch(index.reference.bytes(), position.saturating_sub(index.sampling.reach()));
        prefetch(index.reference.bytes(), position + index.reference.k);
        may_be_found = true;
    }
    may_be_found
}
