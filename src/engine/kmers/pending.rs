//! Holds matches back until all the lookups that can add to their starts are done, and then reports
//! them in order.

use std::ops::{ControlFlow, Range};

use super::index::KmerIndex;
use super::strands::{StrandedText, is_base};
use crate::engine::kernel::collector::{Collector, Hit};

/// This is `Break` once the collector is full, with the first start that has not been reported.
pub(super) type ReportFlow = ControlFlow<usize>;

#[derive(Clone, Default)]
pub(super) struct PendingMatches {
    /// Each element is a needle and a range of starts at which it matches.
    pub(super) ranges: Vec<(u32, Range<usize>)>,
    /// The starts whose k-mers must still be looked up in the table of repeats.
    pub(super) repeated: Vec<Range<usize>>,
    kmer: StrandedText,
    needles: Vec<u32>,
}

impl PendingMatches {
    pub(super) fn clear(&mut self) {
        self.ranges.clear();
        self.repeated.clear();
    }

    /// Reports the matches that start before `end`.
    #[inline(always)]
    pub(super) fn report(
        &mut self,
        index: &KmerIndex,
        text: &[u8],
        end: usize,
        out: &mut Collector,
    ) -> ReportFlow {
        if self.ranges.is_empty() && self.repeated.is_empty() {
            return ReportFlow::Continue(());
        }
        self.report_some(index, text, end, out)
    }

    fn report_some(
        &mut self,
        index: &KmerIndex,
        text: &[u8],
        end: usize,
        out: &mut Collector,
    ) -> ReportFlow {
        let k = index.reference.k;
        let all = self.ranges.iter().map(|(_, starts)| starts).chain(&self.repeated);
        let (first, last_end) =
            all.fold((end, 0), |(first, last), it| (first.min(it.start), last.max(it.end)));
        if first == end {
            return ReportFlow::Continue(());
        }
        if self.ranges.len() > 1 {
            self.merge_ranges();
        }
        // If the previous k-mer was a run of one byte and `needles` holds its matches, this is that
        // byte. The next k-mer of the run needs no lookup.
        let mut run = None;
        for start in first..end.min(last_end) {
            if self.repeated.iter().any(|starts| starts.contains(&start)) {
                let kmer = &text[start..start + k];
                if run != Some(kmer[k - 1]) {
                    let counted = self.look_up(index, kmer, start, out);
                    out.count += counted;
                    run = (counted == 0 && kmer[1..] == kmer[..k - 1]).then_some(kmer[0]);
                }
                self.needles.iter().for_each(|&needle| out.push(Hit::exact(start, needle, k)));
            } else {
                run = None;
                for (needle, _) in self.ranges.iter().filter(|(_, starts)| starts.contains(&start))
                {
                    out.push(Hit::exact(start, *needle, k));
                }
            }
            if out.is_full() {
                return ReportFlow::Break(start + 1);
            }
        }
        let has_rest = |starts: &mut Range<usize>| {
            starts.start = starts.start.max(end);
            starts.start < starts.end
        };
        self.ranges.retain_mut(|(_, starts)| has_rest(starts));
        self.repeated.retain_mut(has_rest);
        ReportFlow::Continue(())
    }

    /// Fills `needles` with all the needles that match the k-mer at `start`. If only a count is
    /// wanted and they are many, it may return their number instead of listing them.
    fn look_up(
        &mut self,
        index: &KmerIndex,
        kmer: &[u8],
        start: usize,
        out: &mut Collector,
    ) -> u64 {
        /// Up to this many needles are listed even for a count, so that the list can be reused
        /// along a run of one byte.
        const FEW: usize = 8;

        let (reference, mut counted) = (&index.reference, 0);
        out.verifications += 1;
        self.needles.clear();
        if reference.both_strands && !kmer.iter().fold(true, |all, &letter| all & is_base(letter)) {
            return 0;
        }
        self.needles.extend(
            self.ranges.iter().filter(|(_, starts)| starts.contains(&start)).map(|it| it.0),
        );
        self.kmer.fill(reference, kmer);
        let can_count = out.counting && self.kmer.is_plain && self.needles.is_empty();
        for strand in 0..=usize::from(reference.both_strands) {
            let positions = index.repeats.find(reference, self.kmer.strand(strand));
            if can_count && positions.len() > FEW {
                counted += positions.len() as u64;
                continue;
            }
            let is_match = |&position: &usize| self.kmer.is_at(reference, strand, position);
            let needle = |position| reference.needle(reference.pattern_at(position).0, strand);
            self.needles.extend(positions.filter(is_match).map(needle));
        }
        // The stable sort merges sorted runs in linear time.
        self.needles.sort();
        self.needles.dedup();
        counted
    }

    /// Sorts `ranges` by needle, and joins the overlapping ranges of each needle.
    fn merge_ranges(&mut self) {
        self.ranges.sort_unstable_by_key(|(needle, starts)| (*needle, starts.start));
        self.ranges.dedup_by(|(needle, starts), (earlier_needle, earlier)| {
            let overlaps = needle == earlier_needle && starts.start <= earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(starts.end);
            }
            overlaps
        });
    }
}
