//! How much text a search must see around each start, and what follows from that for reading.

use std::ops::Range;

use crate::input::decode::{DecodePolicy, Decoding, Margins};
use crate::input::sequence::Layout;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::mode::{Mode, Needs};

/// In an annotated text, a match is sure to be found only if it has at most this many bytes of
/// whitespace and comments among its residues. Without a limit, memory could grow with the input.
pub(super) const MAX_WHITESPACE_LEN: usize = 1 << 20;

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

    /// The margins of the starts in a window. `stored` are those in bytes, and `records` are the
    /// window's records if its text is annotated.
    pub(super) fn in_window<'w>(
        &self,
        stored: Margins,
        records: Option<WindowRecords<'w>>,
    ) -> WindowMargins<'w> {
        let (reach, context) = (self.criteria.reach(), self.criteria.context());
        let residues = Margins { before: context.before, after: reach + context.after };
        WindowMargins { stored, residues, after_match: stored.after.saturating_sub(reach), records }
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
        let before =
            if needs.reads_from_start { u64::MAX } else { needs.before.max(context.before) as u64 };
        let after = if needs.reads_to_end {
            u64::MAX
        } else {
            self.required_after().max(context.after) as u64
        };
        // A match ends inside the range, but it may run on past the last of the wanted starts.
        let widest = criteria.stored_margins(&Decoding::WIDEST);
        let for_whitespace = if policy.detects_records() { MAX_WHITESPACE_LEN } else { 0 };
        let around_starts = widen(
            &criteria.starts,
            before.saturating_add(widest.before as u64),
            after.saturating_add((widest.after + for_whitespace) as u64),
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
    pub fn wrap_len(&self) -> usize {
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

/// The records of a window in an annotated text.
#[derive(Clone, Copy)]
pub struct WindowRecords<'w> {
    /// The bytes that `layout` describes, up to the window's end.
    pub block: &'w [u8],
    pub layout: &'w Layout,
    /// The offset in `block` at which the window begins.
    pub first: usize,
}

/// Says which bytes of one window each start needs. In an annotated text that varies from start to
/// start, because it must have enough residues around it, however much whitespace lies among them.
#[derive(Clone, Copy)]
pub struct WindowMargins<'w> {
    stored: Margins,
    residues: Margins,
    /// How many stored bytes are needed after the last residue of a match.
    after_match: usize,
    records: Option<WindowRecords<'w>>,
}

impl WindowMargins<'_> {
    fn after_residues(&self, at: usize, count: usize) -> usize {
        self.records.map_or(at, |WindowRecords { block, layout, first }| {
            layout.after_residues(block, block.len().min(first + at), count) - first
        })
    }

    /// The first start that needs no byte from before the window.
    pub fn first_start(&self) -> usize {
        self.stored.before.max(self.after_residues(0, self.residues.before))
    }

    /// The end of the starts that need no byte from after a window of `len` bytes.
    pub fn starts_end(&self, len: usize) -> usize {
        let in_stored = len.saturating_sub(self.stored.after);
        self.records.map_or(in_stored, |WindowRecords { block, layout, first }| {
            let block = &block[..block.len().saturating_sub(self.after_match)];
            in_stored.min(layout.end_of_settled(block, self.residues.after).saturating_sub(first))
        })
    }

    /// The first byte that the starts from `at` on need.
    pub fn needed_from(&self, at: usize) -> usize {
        let in_stored = at.saturating_sub(self.stored.before);
        self.records.map_or(in_stored, |WindowRecords { block, layout, first }| {
            let from = layout.before_residues(block, first + at, self.residues.before);
            in_stored.min(from.saturating_sub(first))
        })
    }

    /// The end of the bytes that the starts before `at` need. It may lie past the window's end.
    pub fn needed_until(&self, at: usize) -> usize {
        (at + self.stored.after)
            .max(self.after_residues(at, self.residues.after) + self.after_match)
    }
}
