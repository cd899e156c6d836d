//! Turns a gram that the index may hold into the matches of the starts whose k-mers hold that gram.

use std::ops::Range;

use super::index::{Entries, Index};
use super::reference::Reference;
use super::repeats;
use super::span::{Span, is_base};
use crate::engine::collector::{Collector, Hit};

#[derive(Clone, Default)]
pub(super) struct Extender {
    span: Span,
    /// A needle, and starts at which it matches, counted from the span's first.
    stretches: Vec<(u32, Range<usize>)>,
}

impl Extender {
    /// Reports the matches at `starts`. `hash` is that of the last gram of the first k-mer, which they must all hold.
    /// Returns how far it got, which is short of their end only if the collector filled up.
    #[inline(always)]
    pub(super) fn report(
        &mut self,
        (reference, index): (&Reference, &Index),
        text: &[u8],
        mut starts: Range<usize>,
        mut hash: u64,
        out: &mut Collector,
    ) -> usize {
        let (k, gram) = (reference.k, index.grams.len);
        loop {
            self.stretches.clear();
            if let Entries::Uncrowded(entries) = index.entries(hash) {
                self.span.fill(reference, &text[starts.start..starts.end + k - 1]);
                for position in index.positions(entries, hash) {
                    out.verifications += 1;
                    self.extend(reference, (0, k - gram), position, gram);
                    if reference.both_strands {
                        self.extend(reference, (1, starts.len() - 1), position, gram);
                    }
                }
                return self.push_stretches(starts, k, out);
            }
            // The first start is looked up by its whole k-mer. The others all hold the next gram too, which may be rare.
            self.look_up_kmer(reference, index, &text[starts.start..starts.start + k]);
            out.verifications += 1;
            starts.start = self.push_stretches(starts.start..starts.start + 1, k, out);
            if starts.is_empty() || out.is_full() {
                return starts.start;
            }
            hash = index.grams.hash(text, starts.start + k - gram);
            if !index.may_hold(hash) {
                return starts.end;
            }
        }
    }

    #[inline(always)]
    fn extend(&mut self, reference: &Reference, place: (usize, usize), position: usize, gram: usize) {
        if let Some((pattern, starts)) = self.span.extend(reference, place, position, gram) {
            self.stretches.push((needle(reference, pattern, place.0), starts));
        }
    }

    /// A k-mer of the reference is in the bucket of its first gram.
    #[inline(never)]
    fn look_up_kmer(&mut self, reference: &Reference, index: &Index, kmer: &[u8]) {
        if reference.both_strands && !kmer.iter().fold(true, |all, &letter| all & is_base(letter)) {
            return;
        }
        self.span.fill(reference, kmer);
        for strand in 0..=usize::from(reference.both_strands) {
            let (span, kmer) = (&self.span, &self.span.strands[strand]);
            let check = |position: usize| {
                let found = span.extend(reference, (strand, 0), position, reference.k);
                self.stretches.extend(found.map(|(pattern, starts)| (needle(reference, pattern, strand), starts)));
            };
            let hash = index.grams.hash(kmer, 0);
            match index.entries(hash) {
                Entries::Uncrowded(entries) => index.positions(entries, hash).for_each(check),
                Entries::Crowded(sorted) => repeats::find(reference, sorted, kmer).for_each(check),
            }
        }
    }

    #[inline(always)]
    fn push_stretches(&mut self, starts: Range<usize>, k: usize, out: &mut Collector) -> usize {
        if self.stretches.len() > 1 {
            self.merge_stretches();
        }
        let first = self.stretches.iter().map(|(_, starts)| starts.start).min().unwrap_or(0);
        let end = self.stretches.iter().map(|(_, starts)| starts.end).max().unwrap_or(0);
        for at in first..end {
            for (needle, _) in self.stretches.iter().filter(|(_, starts)| starts.contains(&at)) {
                out.push(Hit::exact(starts.start + at, *needle, k));
            }
            if out.is_full() {
                return starts.start + at + 1;
            }
        }
        starts.end
    }

    /// Sorts them by needle, and joins those of one needle that overlap.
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

#[inline(always)]
fn needle(reference: &Reference, pattern: u32, strand: usize) -> u32 {
    pattern << u32::from(reference.both_strands) | strand as u32
}
