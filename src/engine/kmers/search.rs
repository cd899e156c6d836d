//! Looks up one gram in each stride of the text. The index is larger than the caches, so grams are
//! handled in batches, and each stage prefetches what the next one reads.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, Simd};

use super::extend::{Extender, TextGram};
use super::index::{Indexing, KmerIndex};
use super::pending::ReportFlow;
use super::reference::Reference;
use super::sampling::Sampling;
use crate::engine::dispatch;
use crate::engine::kernel::collector::{Collector, Kernel};
use crate::engine::kernel::cost::WorkBudget;
use crate::engine::kernel::gram::prefetch;
use crate::engine::kernel::runs::PeriodicRuns;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};
use crate::needle::Needles;

const MAX_BATCH: usize = 512;
/// A caller that wants few matches may leave most of a batch unused, so its first batch has only
/// this many grams.
const MIN_BATCH: usize = 8;
/// The search tests for a run of periodic text at least once in this many bytes.
const RUN_GAP: usize = 16 << 10;

/// Builds the k-mer matcher. `needles` must not include reverse complements. With `both_strands`,
/// pattern `p` is reported as needle `2p` on the forward strand and as `2p + 1` on the reverse
/// strand.
pub(crate) fn plan(
    needles: &Arc<Needles>,
    k: usize,
    both_strands: bool,
    indexing: &Indexing,
    level: Level,
) -> AnyMatcher {
    let reference = Reference::new(needles, k, both_strands);
    let sampling = Sampling::new(&reference, Sampling::usual_step(&reference));
    matcher(KmerIndex::new(reference, sampling, indexing), level)
}

pub(super) fn matcher(index: KmerIndex, level: Level) -> AnyMatcher {
    let k = index.reference.k;
    let probes = KmerLookup {
        index: index.into(),
        level,
        extender: Extender::default(),
        hashes: [0; _],
        passed: [0; _],
    };
    Box::new(Kmers {
        k,
        runs: PeriodicRuns::default(),
        skips: RecordLengthGuess::default(),
        probes,
    })
}

#[derive(Clone)]
struct Kmers {
    k: usize,
    runs: PeriodicRuns,
    skips: RecordLengthGuess,
    probes: KmerLookup,
}

#[derive(Clone)]
struct KmerLookup {
    index: Arc<KmerIndex>,
    level: Level,
    extender: Extender,
    hashes: [u64; MAX_BATCH],
    /// The indices in `hashes` of the grams that have passed every stage so far.
    passed: [u16; MAX_BATCH],
}

impl Matcher for Kmers {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        /// Fewer starts than this are searched in about the time that a test for a periodic run
        /// takes.
        const FEW: usize = 1024;

        let Self { k, runs, skips, probes } = self;
        out.begin(Kernel::Kmers, starts.start, WorkBudget::UNLIMITED);
        // A call reads a whole k-mer past its last start only if it finds a gram there, so only a
        // fraction of k is counted.
        out.lookahead = out.lookahead.saturating_add(*k / 32);
        if let Some(len) = skips.note(starts.start, out.max_hits) {
            probes.prefetch_next_records(text, starts.start, len);
        }
        let reached = in_steps(text, starts, *k, out, |starts, out| {
            let mut search = |starts, out: &mut Collector| probes.search(text, starts, out);
            if starts.len() < FEW {
                search(starts, out)
            } else {
                runs.step(text, starts, (*k, RUN_GAP), out, search)
            }
        });
        skips.reached = reached;
        reached
    }
}

/// Guesses where the next calls will begin, for a caller that wants only the first match of each
/// record.
///
/// If most records match, such a caller asks for one lookup at a time, and waits for each of its
/// cache misses in turn. Reads usually all have the same length, so the distance between the
/// caller's skips tells what to prefetch. A wrong guess only wastes the prefetch.
#[derive(Clone, Default)]
struct RecordLengthGuess {
    /// The position at which the last call stopped.
    reached: usize,
    /// The first start of the last call that skipped text, and its distance from that of the
    /// previous such call.
    last_skip: usize,
    last_distance: usize,
}

impl RecordLengthGuess {
    /// Records a call that begins at `start`. If the caller has skipped to a new record, this
    /// returns the likely length of a record.
    fn note(&mut self, start: usize, max_hits: usize) -> Option<usize> {
        if max_hits > 1 || start <= self.reached {
            return None;
        }
        let distance = start.wrapping_sub(self.last_skip);
        // A record without a match causes no skip, so a distance can span several records. The
        // smaller of the last two is used.
        let len = distance.min(self.last_distance);
        (self.last_skip, self.last_distance) = (start, distance);
        Some(len)
    }
}

impl KmerLookup {
    /// Prefetches for the first k-mer of each of the next three records: the buckets for the third,
    /// the entries for the second, and the reference for the first.
    fn prefetch_next_records(&self, text: &[u8], start: usize, record_len: usize) {
        let index = &*self.index;
        let Sampling { grams, step, stride } = index.sampling;
        if start.saturating_add(record_len.saturating_mul(3)).saturating_add(index.reference.k)
            > text.len()
        {
            return;
        }
        for probe in 1..=step {
            let hash =
                |record: usize| grams.hash(text, start + record * record_len + probe * stride - 1);
            index.table.prefetch_bucket(hash(3));
            if let Some(hash) = Some(hash(2)).filter(|&hash| index.table.may_hold(hash)) {
                fetch_entries(index, hash);
            }
            if let Some(hash) = Some(hash(1)).filter(|&hash| index.table.may_hold(hash)) {
                fetch_reference(index, hash);
            }
        }
    }

    /// A k-mer must fit in the text at each of `starts`.
    #[inline(never)]
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        dispatch!(self.level, simd => self.search_inlined(simd, text, &starts, out))
            .break_value()
            .unwrap_or(starts.end)
    }

    #[inline(always)]
    fn search_inlined(
        &mut self,
        simd: impl Simd,
        text: &[u8],
        starts: &Range<usize>,
        out: &mut Collector,
    ) -> ReportFlow {
        let index = &*self.index;
        let (stride, reach) = (index.sampling.stride, index.sampling.reach());
        let (mut at, end) = (starts.start + stride - 1, starts.end + reach - 1);
        let mut batch = out.max_hits.clamp(MIN_BATCH, MAX_BATCH);
        self.extender.pending.clear();
        while at < end {
            let hashes = &mut self.hashes[..batch.min((end - at).div_ceil(stride))];
            let len = filter(self.level, index, text, at, hashes, &mut self.passed);
            for place in self.passed[..len].iter().map(|&place| usize::from(place)) {
                self.extender.take(
                    (simd, index),
                    text,
                    starts,
                    TextGram { at: at + place * stride, hash: hashes[place] },
                    out,
                )?;
            }
            (at, batch) = (at + hashes.len() * stride, MAX_BATCH.min(2 * batch));
            self.extender.pending.report(index, text, (at + 1).saturating_sub(reach), out)?;
        }
        ReportFlow::Continue(())
    }
}

/// Hashes a batch of grams, writes the indices of those that are worth extending to `passed`, and
/// returns their number. It is not inlined, because the code that extends them would compete with
/// its loops for registers.
#[inline(never)]
fn filter(
    level: Level,
    index: &KmerIndex,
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
fn fetch_entries(index: &KmerIndex, hash: u64) {
    let entries = index.table.entries(hash);
    prefetch(entries, 0);
    prefetch(entries, entries.len().saturating_sub(1));
}

/// Prefetches the reference at each position that may hold a gram that has passed the Bloom filter.
/// Returns false if the gram is certainly not in the reference.
#[inline(always)]
fn fetch_reference(index: &KmerIndex, hash: u64) -> bool {
    // If a gram passes the filter of a bucket that has no entries, that bucket is crowded.
    let mut may_be_found = index.table.entries(hash).is_empty();
    for position in index.positions(hash) {
        prefetch(index.reference.bytes(), position.saturating_sub(index.sampling.reach()));
        prefetch(index.reference.bytes(), position + index.reference.k);
        may_be_found = true;
    }
    may_be_found
}
