//! Turns a gram that the index may hold into the matches of the starts whose k-mers hold that gram.

use std::ops::Range;

use fearless_simd::Simd;

use super::index::Index;
use super::pending::{Flow, Pending};
use super::span::Span;
use crate::engine::kernel::collector::Collector;

/// A gram of the text.
#[derive(Clone, Copy)]
pub(super) struct Gram {
    pub(super) at: usize,
    pub(super) hash: u64,
}

#[derive(Clone, Default)]
pub(super) struct Extender {
    span: Span,
    pub(super) pending: Pending,
}

impl Extender {
    /// Takes the next gram that has passed the filter, and reports the matches among `all` the starts that no later
    /// look-up can add to.
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        (simd, index): (impl Simd, &Index),
        text: &[u8],
        all: &Range<usize>,
        gram: Gram,
        out: &mut Collector,
    ) -> Flow {
        let (reach, stride) = (index.sampling.reach(), index.sampling.stride);
        let starts = (gram.at + 1).saturating_sub(reach).max(all.start)..all.end.min(gram.at + 1);
        let settled = (gram.at + 1 + stride).saturating_sub(reach);
        self.pending.report(index, text, starts.start, out)?;
        if index.is_crowded(gram.hash) {
            self.replace_crowded((simd, index), text, starts, (gram.at, settled), out)?;
        } else {
            self.extend((simd, index), text, starts, gram, out);
        }
        self.pending.report(index, text, settled, out)
    }

    /// Notes the matches at `starts` from a gram that is uncrowded and lies in each start's k-mer.
    #[inline(always)]
    fn extend(
        &mut self,
        (simd, index): (impl Simd, &Index),
        text: &[u8],
        starts: Range<usize>,
        gram: Gram,
        out: &mut Collector,
    ) {
        let (reference, len) = (&index.reference, index.sampling.grams.len);
        let end = starts.end + reference.k - 1;
        let offsets = [gram.at - starts.start, end - gram.at - len];
        self.span.fill(reference, &text[starts.start..end]);
        for position in index.positions(gram.hash) {
            out.verifications += 1;
            for (strand, &offset) in offsets.iter().enumerate().take(1 + usize::from(reference.both_strands)) {
                if let Some((pattern, found)) = self.span.extend(simd, reference, (strand, offset), position, len) {
                    let found = starts.start + found.start..starts.start + found.end;
                    self.pending.stretches.push((reference.needle(pattern, strand), found));
                }
            }
        }
    }

    /// Does for `starts` what the gram at `crowded` cannot. A gram a whole number of steps away finds the same k-mers,
    /// so the nearest uncrowded one on each side serves the k-mers that hold it. The rest are sought among the repeats.
    ///
    /// The matches before `settled` are reported along the way, for a caller that wants only the first.
    #[inline(always)]
    fn replace_crowded(
        &mut self,
        (simd, index): (impl Simd, &Index),
        text: &[u8],
        mut starts: Range<usize>,
        (crowded, settled): (usize, usize),
        out: &mut Collector,
    ) -> Flow {
        let step = index.sampling.step;
        let last_gram = index.reference.k - index.sampling.grams.len;
        let before = (1..(crowded - starts.start) / step + 1).map(|steps| crowded - steps * step);
        if let Some(gram) = first_uncrowded(index, text, before) {
            let end = starts.end.min(gram.at + 1);
            if index.table.may_hold(gram.hash) {
                self.extend((simd, index), text, starts.start..end, gram, out);
            }
            starts.start = end;
            self.pending.report(index, text, settled.min(end), out)?;
        }
        if starts.is_empty() {
            return Flow::Continue(());
        }
        let after = first_uncrowded(index, text, (crowded + step..starts.end + last_gram).step_by(step));
        let end = after.map_or(starts.end, |gram| gram.at.saturating_sub(last_gram).max(starts.start));
        if starts.start < end {
            self.pending.repeated.push(starts.start..end);
            self.pending.report(index, text, settled.min(end), out)?;
        }
        if let Some(gram) = after.filter(|gram| index.table.may_hold(gram.hash)) {
            self.extend((simd, index), text, end..starts.end, gram, out);
        }
        Flow::Continue(())
    }
}

#[inline(always)]
fn first_uncrowded(index: &Index, text: &[u8], positions: impl Iterator<Item = usize>) -> Option<Gram> {
    for at in positions {
        let hash = index.sampling.grams.hash(text, at);
        if !index.is_crowded(hash) {
            return Some(Gram { at, hash });
        }
    }
    None
}
