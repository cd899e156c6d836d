//! Extends a gram that passed the index's filter along the reference, to find the matching k-mers
//! that contain it.

use std::ops::Range;

use fearless_simd::Simd;

use super::index::KmerIndex;
use super::pending::{PendingMatches, ReportFlow};
use super::strands::StrandedText;
use crate::engine::kernel::collector::Collector;

/// The position and the hash of a gram of the text.
#[derive(Clone, Copy)]
pub(super) struct TextGram {
    pub(super) at: usize,
    pub(super) hash: u64,
}

#[derive(Clone, Default)]
pub(super) struct Extender {
    span: StrandedText,
    pub(super) pending: PendingMatches,
}

impl Extender {
    /// Extends the next gram that has passed the filter. Then it reports the matches at those of
    /// `all` the starts to which no later lookup can add any.
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        (simd, index): (impl Simd, &KmerIndex),
        text: &[u8],
        all: &Range<usize>,
        gram: TextGram,
        out: &mut Collector,
    ) -> ReportFlow {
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

    /// Adds to `pending` the matches at `starts` that `gram` leads to. The gram must not be
    /// crowded, and must lie in the k-mer of each start.
    #[inline(always)]
    fn extend(
        &mut self,
        (simd, index): (impl Simd, &KmerIndex),
        text: &[u8],
        starts: Range<usize>,
        gram: TextGram,
        out: &mut Collector,
    ) {
        let (reference, len) = (&index.reference, index.sampling.grams.len);
        let end = starts.end + reference.k - 1;
        let offsets = [gram.at - starts.start, end - gram.at - len];
        self.span.fill(reference, &text[starts.start..end]);
        for position in index.positions(gram.hash) {
            out.verifications += 1;
            for (strand, &offset) in
                offsets.iter().enumerate().take(1 + usize::from(reference.both_strands))
            {
                if let Some((pattern, found)) =
                    self.span.extend(simd, reference, (strand, offset), position, len)
                {
                    let found = starts.start + found.start..starts.start + found.end;
                    self.pending.ranges.push((reference.needle(pattern, strand), found));
                }
            }
        }
    }

    /// Finds the matches at `starts` when the gram at `crowded` has no entries to extend. A gram
    /// that is a whole number of steps away leads to the same k-mers, so the nearest uncrowded gram
    /// on each side is extended instead. The k-mers that contain neither are looked up in the table
    /// of repeats.
    ///
    /// The matches before `settled` are reported as they are found, for a caller that wants only
    /// the first.
    #[inline(always)]
    fn replace_crowded(
        &mut self,
        (simd, index): (impl Simd, &KmerIndex),
        text: &[u8],
        mut starts: Range<usize>,
        (crowded, settled): (usize, usize),
        out: &mut Collector,
    ) -> ReportFlow {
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
            return ReportFlow::Continue(());
        }
        let after =
            first_uncrowded(index, text, (crowded + step..starts.end + last_gram).step_by(step));
        let end =
            after.map_or(starts.end, |gram| gram.at.saturating_sub(last_gram).max(starts.start));
        if starts.start < end {
            self.pending.repeated.push(starts.start..end);
            self.pending.report(index, text, settled.min(end), out)?;
        }
        if let Some(gram) = after.filter(|gram| index.table.may_hold(gram.hash)) {
            self.extend((simd, index), text, end..starts.end, gram, out);
        }
        ReportFlow::Continue(())
    }
}

#[inline(always)]
fn first_uncrowded(
    index: &KmerIndex,
    text: &[u8],
    positions: impl Iterator<Item = usize>,
) -> Option<TextGram> {
    for at in positions {
        let hash = index.sampling.grams.hash(text, at);
        if !index.is_crowded(hash) {
            return Some(TextGram { at, hash });
        }
    }
    None
}
