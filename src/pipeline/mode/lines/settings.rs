//! What a search of lines is asked to do, and what follows from that.

use super::judged::{JudgedLines, LineRules};
use super::printing::{MAX_LINE_LEN, Printing};
use super::select::Selector;
use crate::pipeline::finder::Query;
use crate::pipeline::seam::{Fragment, Margins};

pub struct Lines {
    pub query: Query,
    pub selector: Selector,
    pub is_inverted: bool,
    pub limit: u64,
    /// None if lines are only counted.
    pub printing: Option<Printing>,
    pub binary: Binary,
}

/// What a NUL in a text means.
#[derive(Clone, Copy, PartialEq)]
pub enum Binary {
    Nothing,
    /// From there on lines are not printed, and a NUL ends one.
    HidesLines,
    /// The text counts as having no match.
    EndsText,
}

pub enum Part {
    Lines(Fragment<JudgedLines>),
    /// A long part of one line, in whose middle no match starts.
    Unmatched(Vec<u8>),
    /// The text is binary from here on.
    Binary,
}

impl Lines {
    /// How much text a line needs around it to be judged.
    pub(super) fn margins(&self) -> Margins {
        let Self { query, selector, .. } = self;
        let needs_more = selector.can_span_lines || (query.context_len() > 0 && !query.forms.is_plain());
        Margins { before: query.context_len(), after: if needs_more { self.margins_within_line().after } else { 0 } }
    }

    /// How much text a start needs around it.
    pub(super) fn margins_within_line(&self) -> Margins {
        Margins { before: self.query.context_len(), after: self.query.reach() + self.context_after() }
    }

    /// How many bytes after a match can decide whether it counts. A line's end, which `-x` looks for, may be two.
    pub(super) fn context_after(&self) -> usize {
        self.query.context_len().max(if self.selector.whole_lines.is_some() { 2 } else { 0 })
    }

    /// Whether a match can be dropped for overlapping one on an earlier line, so that lines must be judged in order.
    pub(super) fn follows_overlaps(&self) -> bool {
        self.query.no_overlap && self.selector.can_span_lines
    }

    /// An open line is kept whole up to this length, which no line that equals a pattern exceeds.
    pub(super) fn max_open_len(&self) -> usize {
        // A line that is not printed need not be kept whole.
        let kept = if self.printing.is_some() { MAX_LINE_LEN } else { 64 };
        kept.max(self.selector.longest_line + 2) + self.margins_within_line().total()
    }

    pub(super) fn rules(&self) -> LineRules<'_> {
        let (before, after) = self.printing.map_or((0, 0), |printing| (printing.before, printing.after));
        LineRules {
            selector: &self.selector,
            is_inverted: self.is_inverted,
            limit: if after == 0 { self.limit } else { u64::MAX },
            keeps_lines: self.printing.is_some(),
            numbers_lines: self.printing.is_some_and(|printing| printing.has_numbers),
            keeps_first_matches: self.printing.is_some_and(|printing| printing.needs_first_matches()),
            before,
            after,
        }
    }
}
