//! Holds matches until all the look-ups that serve their starts are done, and then reports them in order.

use std::ops::{ControlFlow, Range};

use super::index::Index;
use super::span::{Span, is_base};
use crate::engine::kernel::collector::{Collector, Hit};

/// Breaks once the collector is full, with the first start that has not been reported.
pub(super) type Flow = ControlFlow<usize>;

#[derive(Clone, Default)]
pub(super) struct Pending {
    /// A needle, and starts at which it matches.
    pub(super) stretches: Vec<(u32, Range<usize>)>,
    /// Starts whose k-mers have still to be sought among the repeats.
    pub(super) repeated: Vec<Range<usize>>,
    kmer: Span,
    needles: Vec<u32>,
}

impl Pending {
    pub(super) fn clear(&mut self) {
        self.stretches.clear();
        self.repeated.clear();
    }

    /// Reports the matches that start before `end`.
    #[inline(always)]
    pub(super) fn report(&mut self, index: &Index, text: &[u8], end: usize, out: &mut Collector) -> Flow {
        if self.stretches.is_empty() && self.repeated.is_empty() {
            return Flow::Continue(());
        }
        self.report_some(index, text, end, out)
    }

    fn report_some(&mut self, index: &Index, text: &[u8], end: usize, out: &mut Collector) -> Flow {
        let k = index.reference.k;
        let all = self.stretches.iter().map(|(_, starts)| starts).chain(&self.repeated);
        let (first, last_end) = all.fold((end, 0), |(first, last), it| (first.min(it.start), last.max(it.end)));
        if first == end {
            return Flow::Continue(());
        }
        if self.stretches.len() > 1 {
            self.merge_stretches();
        }
        // The byte that the last start's k-mer repeated throughout, if `needles` are its matches.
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
                for (needle, _) in self.stretches.iter().filter(|(_, starts)| starts.contains(&start)) {
                    out.push(Hit::exact(start, *needle, k));
                }
            }
            if out.is_full() {
                return Flow::Break(start + 1);
            }
        }
        let has_rest = |starts: &mut Range<usize>| {
            starts.start = starts.start.max(end);
            starts.start < starts.end
        };
        self.stretches.retain_mut(|(_, starts)| has_rest(starts));
        self.repeated.retain_mut(has_rest);
        Flow::Continue(())
    }

    /// Lists in `needles` all that match the k-mer at `start`. Where only their number is wanted and they are many, it
    /// may return that number and list none.
    fn look_up(&mut self, index: &Index, kmer: &[u8], start: usize, out: &mut Collector) -> u64 {
        /// Up to this many needles are listed even for a count, so that they serve a whole run of one byte.
        const FEW: usize = 8;

        let (reference, mut counted) = (&index.reference, 0);
        out.verifications += 1;
        self.needles.clear();
        if reference.both_strands && !kmer.iter().fold(true, |all, &letter| all & is_base(letter)) {
            return 0;
        }
        self.needles.extend(self.stretches.iter().filter(|(_, starts)| starts.contains(&start)).map(|it| it.0));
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

    /// Sorts the stretches by needle, and joins those of one needle that overlap.
    fn merge_stretches(&mut self) {
        self.stretches.sort_unstable_by_key(|(needle, starts)| (*needle, starts.start));
        self.stretches.dedup_by(|(needle, starts), (earlier_needle, earlier)| {
            let overlaps = needle == earlier_needle && starts.start <= earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(starts.end);
            }
            overlaps
        });
    }
}
