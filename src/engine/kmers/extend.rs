//! Turns a gram that the index may hold into the matches of the starts whose k-mers hold that gram.

use std::ops::Range;

use super::index::{Entries, Index};
use super::reference::Reference;
use super::repeats;
use super::span::{Span, is_base};
use crate::engine::kernel::collector::{Collector, Hit};

pub(super) type Tables = (Reference, Index);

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
        tables: &Tables,
        text: &[u8],
        starts: Range<usize>,
        hash: u64,
        out: &mut Collector,
    ) -> usize {
        let (reference, index) = tables;
        let at = starts.start + reference.k - index.grams.len;
        match index.entries(hash) {
            Entries::Uncrowded(_) => self.report_by_gram(tables, text, starts, (at, hash), out),
            Entries::Crowded(_) => self.report_in_repeat(tables, text, starts, at, out),
        }
    }

    /// Reports the matches at `starts` from the gram at `at`, which must be uncrowded and lie in each start's k-mer.
    #[inline(always)]
    fn report_by_gram(
        &mut self,
        (reference, index): &Tables,
        text: &[u8],
        starts: Range<usize>,
        (at, hash): (usize, u64),
        out: &mut Collector,
    ) -> usize {
        let (k, gram, end) = (reference.k, index.grams.len, starts.end + reference.k - 1);
        let (Entries::Uncrowded(entries), true) = (index.entries(hash), index.may_hold(hash)) else {
            return starts.end;
        };
        self.stretches.clear();
        self.span.fill(reference, &text[starts.start..end]);
        for position in index.positions(entries, hash) {
            out.verifications += 1;
            self.extend(reference, (0, at - starts.start), position, gram);
            if reference.both_strands {
                self.extend(reference, (1, end - at - gram), position, gram);
            }
        }
        self.push_stretches(starts, k, out)
    }

    /// Reports the matches at `starts` where the gram at `crowded` is in a crowded bucket. Any gram of a k-mer finds
    /// it, so the nearest uncrowded gram on each side serves the k-mers that hold it. The rest are looked up singly.
    #[inline(never)]
    fn report_in_repeat(
        &mut self,
        tables: &Tables,
        text: &[u8],
        mut starts: Range<usize>,
        mut crowded: usize,
        out: &mut Collector,
    ) -> usize {
        let (reference, index) = tables;
        let (k, last_gram) = (reference.k, reference.k - index.grams.len);
        let uncrowded = |at: usize| Some((at, index.grams.hash(text, at))).filter(|&(_, hash)| !index.is_crowded(hash));
        if let Some(gram) = (starts.start..crowded).rev().find_map(uncrowded) {
            starts.start = self.report_by_gram(tables, text, starts.start..starts.end.min(gram.0 + 1), gram, out);
            if out.is_full() {
                return starts.start;
            }
        }
        // `run` is the byte that the last k-mer repeated throughout, if any. The next k-mer is then often the same.
        let mut run = None;
        for start in starts.clone() {
            if let Some(gram) = (crowded + 1..=start + last_gram).find_map(uncrowded) {
                return self.report_by_gram(tables, text, start..starts.end, gram, out);
            }
            crowded = start + last_gram;
            let kmer = &text[start..start + k];
            if run != Some(kmer[k - 1]) {
                out.verifications += 1;
                self.look_up_kmer(reference, index, kmer);
                run = (kmer[1..] == kmer[..k - 1]).then_some(kmer[0]);
            }
            self.push_stretches(start..start + 1, k, out);
            if out.is_full() {
                return start + 1;
            }
        }
        starts.end
    }

    #[inline(always)]
    fn extend(&mut self, reference: &Reference, place: (usize, usize), position: usize, gram: usize) {
        if let Some((pattern, starts)) = self.span.extend(reference, place, position, gram) {
            self.stretches.push((needle(reference, pattern, place.0), starts));
        }
    }

    /// Looks one whole k-mer up. If the reference has it, it is in the bucket of its first gram.
    fn look_up_kmer(&mut self, reference: &Reference, index: &Index, kmer: &[u8]) {
        self.stretches.clear();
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

#[inline(always)]
fn needle(reference: &Reference, pattern: u32, strand: usize) -> u32 {
    pattern << u32::from(reference.both_strands) | strand as u32
}
