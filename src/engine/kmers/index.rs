//! The index of a reference: a table of its sampled grams, and a table of the k-mers that those
//! grams can't find.
//!
//! A bucket of grams is *crowded* if it has too many entries to scan, which means that it holds a
//! repeat. It keeps its Bloom filter but loses its entries, because extending every copy would take
//! time in proportion to their number.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::build::{HashedKey, KeySource, build};
use super::reference::Reference;
use super::repeats::Repeats;
use super::sampling::Sampling;
use super::table::{MAX_SCANNED, PositionTable};
use super::workers::Workers;
use crate::engine::kernel::gram::prefetch;

/// A shorter reference is indexed on one thread, because starting more would take longer than they
/// save.
const MIN_SHARED: usize = 256 << 10;
/// This many grams of the reference are hashed at a time.
const BATCH: usize = 512;

/// The options for building a k-mer index.
#[derive(Clone, Debug, Default)]
pub(crate) struct Indexing {
    /// The number of threads. If it is 0, rayon chooses.
    pub(crate) threads: usize,
    /// A progress counter, to which the build adds 100 in all.
    pub(crate) percent_done: Option<Arc<AtomicU64>>,
    /// If this is set, a k-mer that more patterns share may be reported for only this many of them
    /// on each strand.
    pub(crate) enough_patterns: Option<usize>,
}

pub(super) struct KmerIndex {
    pub(super) reference: Reference,
    pub(super) sampling: Sampling,
    /// The sampled grams. A gram's payload is its position divided by the step.
    pub(super) table: PositionTable,
    pub(super) repeats: Repeats,
}

impl KmerIndex {
    pub(super) fn new(reference: Reference, sampling: Sampling, indexing: &Indexing) -> Self {
        let len = reference.bytes().len();
        let threads = if len < MIN_SHARED { 1 } else { indexing.threads };
        let workers = Workers::new(threads, indexing.percent_done.as_deref());
        let crowded = Vec::from_iter((0..=len / sampling.step / 64).map(|_| AtomicU64::new(0)));
        let table = build(
            &SampledGrams { reference: &reference, sampling, crowded: &crowded },
            len,
            &workers,
        );
        let crowded = Vec::from_iter(crowded.into_iter().map(AtomicU64::into_inner));
        let repeats =
            Repeats::new(&reference, sampling, &crowded, indexing.enough_patterns, &workers);
        Self { reference, sampling, table, repeats }
    }

    /// Hashes the text's grams at `first` and at every stride after it, and prefetches their
    /// buckets.
    #[inline(always)]
    pub(super) fn hash_each(&self, text: &[u8], first: usize, hashes: &mut [u64]) {
        let Sampling { grams, stride, .. } = self.sampling;
        grams.hash_each(text, (first, stride), hashes, |hash| self.table.prefetch_bucket(hash));
    }

    #[inline(always)]
    pub(super) fn is_crowded(&self, hash: u64) -> bool {
        self.table.may_hold(hash) && self.table.entries(hash).is_empty()
    }

    /// Returns the positions of the reference that may hold the gram with this hash. A crowded gram
    /// has none.
    #[inline(always)]
    pub(super) fn positions(&self, hash: u64) -> impl Iterator<Item = usize> {
        self.table.payloads(hash).map(|payload| payload * self.sampling.step)
    }
}

struct SampledGrams<'a> {
    reference: &'a Reference,
    sampling: Sampling,
    /// A bit for each sampled gram, which is set if its bucket is crowded.
    crowded: &'a [AtomicU64],
}

impl KeySource for SampledGrams<'_> {
    const PERCENTS: [u64; 3] = [10, 20, 45];

    fn estimate(&self) -> usize {
        self.max_payload()
    }

    fn max_payload(&self) -> usize {
        self.reference.bytes().len() / self.sampling.step
    }

    #[inline(always)]
    fn each(&self, positions: Range<usize>, mut visit: impl FnMut(u64, u32)) {
        let Sampling { grams, step, .. } = self.sampling;
        let mut hashes = [0; BATCH];
        for pattern in self.reference.patterns_in(positions.clone()) {
            let end = positions.end.min(pattern.end + 1 - grams.len).div_ceil(step);
            for first in (positions.start.max(pattern.start).div_ceil(step)..end).step_by(BATCH) {
                let hashes = &mut hashes[..BATCH.min(end - first)];
                grams.hash_each(self.reference.bytes(), (first * step, step), hashes, |_| {});
                hashes.iter().zip(first as u32..).for_each(|(&hash, payload)| visit(hash, payload));
            }
        }
    }

    #[inline(always)]
    fn prefetch(&self, payload: u32) {
        let position = payload as usize * self.sampling.step;
        prefetch(self.reference.bytes(), position);
        prefetch(self.reference.bytes(), position + self.sampling.grams.len - 1);
    }

    #[inline(always)]
    fn hash(&self, payload: u32) -> u64 {
        self.sampling.grams.hash(self.reference.bytes(), payload as usize * self.sampling.step)
    }

    #[inline(always)]
    fn prune(&self, bucket: &mut [HashedKey]) -> usize {
        if bucket.len() <= MAX_SCANNED {
            return bucket.len();
        }
        for (index, key) in bucket.iter().enumerate() {
            prefetch(self.crowded, bucket.get(index + 16).map_or(0, |later| later.payload() / 64));
            self.crowded[key.payload() / 64].fetch_or(1 << (key.payload() % 64), Relaxed);
        }
        0
    }
}
