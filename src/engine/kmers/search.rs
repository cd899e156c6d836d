//! Looks up one gram for each *stride* of starts. The index is larger than the caches, so grams go through in batches,
//! and each stage starts to fetch what the next one reads.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::extend::Extender;
use super::index::{Entries, Index};
use super::reference::Reference;
use crate::engine::collector::{Collector, Kernel};
use crate::engine::cost::Budget;
use crate::engine::gram::prefetch;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};
use crate::engine::runs::Runs;
use crate::pattern::Needles;

const MAX_BATCH: usize = 256;
/// A caller that wants few matches may leave most of a batch unused, so its batches begin this small.
const MIN_BATCH: usize = 8;
/// A run of periodic text is noticed within this many bytes.
const RUN_GAP: usize = 8 << 10;

/// `needles` are the patterns alone. With `both_strands`, hits name pattern `p` as `2p`, or reversed as `2p + 1`.
pub(crate) fn plan(needles: &Arc<Needles>, k: usize, both_strands: bool, level: Level) -> AnyMatcher {
    let reference = Reference::new(needles, k, both_strands);
    let index = dispatch!(level, _ => Index::new(&reference));
    let (tables, extender) = (Arc::new((reference, index)), Extender::default());
    let probes = Probes { tables, extender, hashes: [0; _], passed: [0; _] };
    Box::new(Kmers { k, level, runs: Runs::default(), probes })
}

#[derive(Clone)]
struct Kmers {
    k: usize,
    level: Level,
    runs: Runs,
    probes: Probes,
}

#[derive(Clone)]
struct Probes {
    tables: Arc<(Reference, Index)>,
    extender: Extender,
    hashes: [u64; MAX_BATCH],
    /// The places in `hashes` of the grams that have passed the stages so far.
    passed: [u16; MAX_BATCH],
}

impl Matcher for Kmers {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        /// Fewer starts than this are searched in about the time it takes to look for a run.
        const FEW: usize = 1024;

        let Self { k, level, runs, probes } = self;
        out.begin(Kernel::Kmers, starts.start, Budget::UNLIMITED);
        // Only a gram that is found has the rest of its k-mer read, but then a k-mer's length is read for one start.
        out.lookahead = out.lookahead.saturating_add(*k / 32);
        in_steps(text, starts, *k, out, |starts, out| {
            let mut search = |starts, out: &mut Collector| dispatch!(*level, _ => probes.search(text, starts, out));
            if starts.len() < FEW { search(starts, out) } else { runs.step(text, starts, (*k, RUN_GAP), out, search) }
        })
    }
}

impl Probes {
    /// A k-mer fits the text at each of `starts`.
    #[inline(always)]
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let (reference, index) = &*self.tables;
        let stride = reference.k - index.grams.len + 1;
        let (mut at, mut batch) = (starts.start, out.room.clamp(MIN_BATCH, MAX_BATCH));
        while at < starts.end {
            let hashes = &mut self.hashes[..batch.min((starts.end - at).div_ceil(stride))];
            index.hash_each(text, (at + stride - 1, stride), hashes);
            let passed = filter(reference, index, hashes, &mut self.passed);
            for &place in passed {
                let first = at + usize::from(place) * stride;
                let (starts, hash) = (first..starts.end.min(first + stride), hashes[usize::from(place)]);
                let reached = self.extender.report((reference, index), text, starts, hash, out);
                if out.is_full() {
                    return reached;
                }
            }
            (at, batch) = (at + hashes.len() * stride, MAX_BATCH.min(2 * batch));
        }
        starts.end
    }
}

/// The places of the grams that are worth extending.
#[inline(always)]
fn filter<'a>(reference: &Reference, index: &Index, hashes: &[u64], passed: &'a mut [u16; MAX_BATCH]) -> &'a [u16] {
    let mut len = 0;
    for (place, &hash) in hashes.iter().enumerate() {
        passed[len] = place as u16;
        len += usize::from(index.may_hold(hash));
    }
    for &place in &passed[..len] {
        if let Entries::Uncrowded(entries) = index.entries(hashes[usize::from(place)]) {
            prefetch(entries, 0);
            prefetch(entries, entries.len().saturating_sub(1));
        }
    }
    let mut kept = 0;
    for from in 0..len {
        let (place, hash) = (passed[from], hashes[usize::from(passed[from])]);
        passed[kept] = place;
        kept += usize::from(match index.entries(hash) {
            Entries::Uncrowded(entries) => index
                .positions(entries, hash)
                .next()
                .inspect(|&position| prefetch(reference.bytes(), position))
                .is_some(),
            Entries::Crowded(_) => true,
        });
    }
    &passed[..kept]
}
