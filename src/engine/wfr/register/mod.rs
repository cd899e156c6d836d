//! The `register` kernel: the paper's chained loop with its table in a vector register.
//!
//! The text is *probed* at fixed intervals: one gram is read in every 8 bytes, or in every 4 for a
//! short needle. Wherever the needle occurs, one probe falls on one of 8 (or 4) consecutive grams
//! of it. So the paper's table F holds only those grams, under a perfect hash. It fits in one
//! register, and a vector of probes is looked up with one permutation and no load.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod lookup;
mod probe;
mod table;

use std::ops::Range;

use fearless_simd::Level;

use self::lookup::LINE;
use self::table::PerfectTable;
pub(crate) use self::table::ProbeLayout;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::{CANDIDATE, Cost};
use crate::engine::kernel::sweep::{STREAMS, set_bits};
use crate::needle::Needle;

/// Long grams occur in bursts, where the text is about the needle's subject. This extra slack keeps
/// the kernel within its budget during a burst.
pub(crate) const BURST_SLACK: Cost = 512 * CANDIDATE;

/// Searches for `N` needles in one pass. They share the loads and the folding, which is about half
/// of the work.
#[derive(Clone)]
pub(crate) struct Register<const N: usize = 1> {
    tables: [PerfectTable; N],
    /// The offset of the first indexed gram in each needle.
    offset: usize,
}

impl<const N: usize> Register<N> {
    /// Indexes each needle's grams from `offset` on, or returns `None` if no perfect hash was found
    /// for them. More than one needle requires a stride of 8.
    pub(crate) fn new(
        needles: [Needle; N],
        layout: ProbeLayout,
        offset: usize,
        free_bits: u8,
        level: Level,
    ) -> Option<Self> {
        let tables = needles
            .iter()
            .map(|needle| PerfectTable::new(&needle.bytes[offset..], layout, free_bits, level));
        Some(Self { tables: tables.collect::<Option<Vec<_>>>()?.try_into().ok()?, offset })
    }

    /// Whether this was built with the same layout and offset, and so can be reused for the same
    /// needles.
    pub(crate) fn is_for(&self, layout: ProbeLayout, offset: usize) -> bool {
        (self.tables[0].layout, self.offset) == (layout, offset)
    }

    /// The needles must be in ascending order of their ids.
    pub(crate) fn search(
        &self,
        level: Level,
        needles: [Needle; N],
        text: &[u8],
        starts: Range<usize>,
        out: &mut Collector,
    ) -> usize {
        let ProbeLayout { stride, gram } = self.tables[0].layout;
        // The text is shifted so that the probe at `first` covers the starts
        // `first..first + stride`.
        let probed = &text[self.offset + stride - 1..];
        // A round that ends at or before `end` reads only within the text.
        let end = starts.end.min(probed.len().saturating_sub(gram));
        // A true match would cost any other kernel as much, so its cost is refunded to the budget.
        // A short needle gets no refund, because anchors on all its bytes would find the match
        // without verifying it.
        let refund = if stride == 8 { 2 * CANDIDATE } else { 0 };
        let mut sweep = std::mem::take(&mut out.sweep);
        let mut visit = |first: usize, end: usize| {
            out.spent += CANDIDATE;
            let possible = self.tables.each_ref().map(|table| table.starts_at(probed, first));
            for distance in set_bits(possible.iter().fold(0, |any, &bits| any | u64::from(bits))) {
                let start = first + distance;
                if start >= end {
                    break;
                }
                for (&needle, bits) in needles.iter().zip(possible) {
                    if (N == 1 || bits >> distance & 1 == 1) && out.check(needle, text, start) {
                        out.push_needle(start, needle);
                        out.spent = out.spent.saturating_sub(refund);
                    }
                }
                if out.must_stop(start) {
                    return Some(start + 1);
                }
            }
            None
        };
        let (mut at, mut stop) = (starts.start, None);
        while at < starts.end && stop.is_none() {
            let available = end.saturating_sub(at) / (STREAMS * LINE);
            // Sweeps begin at the start of a cache line, so that no load straddles two.
            let misalignment = (probed.as_ptr().addr() + at) % LINE;
            if available == 0 || misalignment != 0 {
                let next = starts.end.min(at + LINE - misalignment);
                let bits = probe::singly(&self.tables, &probed[at..], (next - at).div_ceil(stride));
                stop = set_bits(bits).find_map(|bit| visit(at + bit * stride, next));
                at = next;
                continue;
            }
            let stream_len = LINE * sweep.begin(available);
            probe::sweep(level, &self.tables, &probed[at..], stream_len, &mut sweep);
            stop = sweep.visit(|stream, distance, bit| {
                visit(at + stream * stream_len + distance + bit * stride, end)
            });
            at += STREAMS * stream_len;
        }
        out.sweep = sweep;
        stop.unwrap_or(starts.end)
    }
}
