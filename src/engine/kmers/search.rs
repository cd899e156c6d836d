//! Looks up one gram for each *stride* of starts. The index is larger than the caches, so grams go through in batches,
//! and each stage starts to fetch what the next one reads.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::build::build;
use super::extend::{Extender, Tables};
use super::index::{Entries, Index};
use super::reference::Reference;
use super::stride::SkipStride;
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
pub(crate) fn plan(needles: &Arc<Needles>, k: usize, both_strands: bool, level: Level) -> AnyMatcher {
    let reference = Reference::new(needles, k, both_strands);
    let index = dispatch!(level, _ => build(&reference));
    let (tables, extender) = (Arc::new((reference, index)), Extender::default());
    let probes = Probes { tables, level, extender, hashes: [0; _], passed: [0; _] };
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
    tables: Arc<Tables>,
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

impl Probes {
    /// Prefetches for the first gram of each of the next three records: the bucket for the furthest, the entries for
    /// the middle one and the reference for the nearest.
    fn anticipate(&self, text: &[u8], start: usize, record_len: usize) {
        let (reference, index) = &*self.tables;
        if start.saturating_add(record_len.saturating_mul(3)).saturating_add(reference.k) <= text.len() {
            let mut hashes = [0; 3];
            index.hash_each(text, (start + record_len + reference.k - index.grams.len, record_len), &mut hashes);
            fetch_entries(index, hashes[1]);
            fetch_reference(reference, index, hashes[0]);
        }
    }

    /// A k-mer must fit the text at each of `starts`.
    #[inline(never)]
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        dispatch!(self.level, _ => self.search_inlined(text, starts, out))
    }

    #[inline(always)]
    fn search_inlined(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let (reference, index) = &*self.tables;
        let stride = reference.k - index.grams.len + 1;
        let (mut at, mut batch) = (starts.start, out.room.clamp(MIN_BATCH, MAX_BATCH));
        while at < starts.end {
            let hashes = &mut self.hashes[..batch.min((starts.end - at).div_ceil(stride))];
            let len = filter(self.level, &self.tables, text, (at + stride - 1, stride), hashes, &mut self.passed);
            for &place in &self.passed[..len] {
                let first = at + usize::from(place) * stride;
                let starts = first..starts.end.min(first + stride);
                let hash = hashes[usize::from(place)];
                let reached = self.extender.report(&self.tables, text, starts, hash, out);
                if out.is_full() {
                    return reached;
                }
            }
            (at, batch) = (at + hashes.len() * stride, MAX_BATCH.min(2 * batch));
        }
        starts.end
    }
}

/// Hashes some grams, lists the places of those that are worth extending, and returns how many they are. It is not
/// inlined, because the code that extends them would compete with its loops for registers.
#[inline(never)]
fn filter(
    level: Level,
    (reference, index): &Tables,
    text: &[u8],
    first_and_stride: (usize, usize),
    hashes: &mut [u64],
    passed: &mut [u16; MAX_BATCH],
) -> usize {
    dispatch!(level, _ => {
        index.hash_each(text, first_and_stride, hashes);
        let len = index.select(hashes, passed);
        passed[..len].iter().for_each(|&place| fetch_entries(index, hashes[usize::from(place)]));
        let mut kept = 0;
        for from in 0..len {
            passed[kept] = passed[from];
            kept += usize::from(fetch_reference(reference, index, hashes[usize::from(passed[from])]));
        }
        kept
    })
}

#[inline(always)]
fn fetch_entries(index: &Index, hash: u64) {
    if let Entries::Uncrowded(entries) = index.entries(hash) {
        prefetch(entries, 0);
        prefetch(entries, entries.len().saturating_sub(1));
    }
}

/// Starts to fetch the first place where the gram may be, and says whether there is any.
#[inline(always)]
fn fetch_reference(reference: &Reference, index: &Index, hash: u64) -> bool {
    let Entries::Uncrowded(entries) = index.entries(hash) else { return true };
    let Some(position) = index.positions(entries, hash).next() else { return false };
    let stride = reference.k - index.grams.len + 1;
    prefetch(reference.bytes(), position.saturating_sub(stride));
    prefetch(reference.bytes(), position + reference.k);
    true
}
