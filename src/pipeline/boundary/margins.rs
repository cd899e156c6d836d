//! How much text a search must see around each start, and what follows from that for reading.

use std::ops::Range;

use crate::input::decode::{DecodePolicy, Decoding, Margins};
use crate::pipeline::criteria::Criteria;
use crate::pipeline::mode::{Mode, Needs};

/// The sizes of everything that is kept at the boundaries between blocks, for one search.
#[derive(Clone, Copy)]
pub struct Boundaries<'m> {
    pub criteria: &'m Criteria,
    pub needs: Needs,
}

impl<'m> Boundaries<'m> {
    pub fn of(mode: &'m impl Mode) -> Self {
        Self { criteria: mode.as_ref(), needs: mode.needs() }
    }

    /// The stored bytes that must be seen around a start before it can be searched.
    pub fn margins(&self, decoding: &Decoding) -> Margins {
        let for_matching = self.criteria.stored_margins(decoding);
        let context = self.criteria.context();
        Margins {
            before: for_matching.before.max(self.needs.before).max(context.before),
            after: for_matching.after + self.needs.after.max(context.after),
        }
    }

    /// How many bytes after a match the mode waits for, even in a live input.
    pub(super) fn required_after(&self) -> usize {
        if self.needs.is_after_optional { 0 } else { self.needs.after }
    }

    /// About how many bytes are searched again at each boundary.
    pub fn seam_len(&self) -> usize {
        self.margins(&Decoding::Bytes).total()
    }

    /// The offsets that must be read of each text.
    pub fn range_to_read(&self, policy: DecodePolicy) -> Range<u64> {
        if policy.parses() {
            // The criteria's range then counts the residues of each record.
            return 0..u64::MAX;
        }
        let Self { criteria, needs } = self;
        let context = criteria.context();
        let look_back =
            if policy == DecodePolicy::KeepOffsets { Decoding::MAX_LOOK_BACK } else { 0 };
        let before = if needs.reads_from_start {
            u64::MAX
        } else {
            (needs.before.max(context.before) + look_back) as u64
        };
        let after = if needs.reads_to_end {
            u64::MAX
        } else {
            self.required_after().max(context.after) as u64
        };
        // A match ends inside the range, but it may run on past the last of the wanted starts.
        let widest = criteria.stored_margins(&Decoding::widest());
        let around_starts = widen(
            &criteria.starts,
            before.saturating_add(widest.before as u64),
            after.saturating_add(widest.after as u64),
        );
        let around_range = widen(&criteria.range, before, after);
        let common =
            around_range.start.max(around_starts.start)..around_range.end.min(around_starts.end);
        if criteria.range.is_empty() || common.is_empty() { 0..0 } else { common }
    }

    /// How many zeros at each end of a hole must be searched. None if all of a hole must be.
    pub fn hole_edge(&self) -> Option<u64> {
        let searcher = &self.criteria.searcher;
        let for_mode = self.needs.hole_edge?;
        let matches_zeros = searcher.is_match(&vec![0; searcher.max_pattern_len()]);
        (!matches_zeros).then(|| (for_mode + self.seam_len() + 1) as u64)
    }

    /// Whether the first bytes of a live input could hold a result, which must then not wait long
    /// for more bytes.
    pub fn may_have_result(&self, head: &[u8]) -> bool {
        self.needs.completed_by.is_some_and(|byte| head.contains(&byte))
            || self.criteria.searcher.is_match(head)
    }

    /// How many of a circular record's first residues must be repeated after its last.
    pub(super) fn wrap_len(&self) -> usize {
        let Criteria { is_circular, ranks_spans, searcher_context, .. } = *self.criteria;
        let for_rivals = if ranks_spans { searcher_context } else { 0 };
        if is_circular { self.criteria.reach() + for_rivals + self.wrapped_context() } else { 0 }
    }

    /// How many of a circular record's last residues must be known before its first starts can be
    /// searched. If there are any, a record that crosses blocks is held back until its end.
    pub(super) fn ending_len(&self) -> usize {
        if self.criteria.is_circular {
            self.wrapped_context().max(self.criteria.rivals_before_origin())
        } else {
            0
        }
    }

    /// How far the context of a match reaches across the origin of a circular record.
    pub(super) fn wrapped_context(&self) -> usize {
        if self.criteria.is_circular && self.needs.wraps_context { self.needs.after } else { 0 }
    }
}

fn widen(range: &Range<u64>, before: u64, after: u64) -> Range<u64> {
    range.start.saturating_sub(before)..range.end.saturating_add(after)
}
