//! What a search of lines is asked to do, and what follows from that.

use std::sync::Arc;

use super::judged::{JudgedLines, LineRules};
use super::printing::MAX_LINE_LEN;
use super::select::Selector;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::seam::{Fragment, Margins};

/// Asks for a [`Line`](crate::files::Line) for each line on which a match starts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lines {
    /// Selects the other lines.
    pub is_inverted: bool,
    /// A match must be a whole line. A CR before the newline belongs to the line's end, unless it `keeps_returns`.
    pub whole_lines: bool,
    /// See `whole_lines`.
    pub keeps_returns: bool,
    /// Lines end in a NUL, not in a newline.
    pub end_in_nul: bool,
    /// How many lines of context come before each.
    pub before: usize,
    /// How many come after.
    pub after: usize,
    /// Whether a [`LineKind::Gap`](crate::files::LineKind::Gap) stands between lines that are not neighbours.
    pub has_gaps: bool,
    /// Whether lines are numbered.
    pub has_numbers: bool,
    /// Whether each line says where its first match starts.
    pub has_first_matches: bool,
    /// Whether each line says which stretches of it matched.
    pub has_marks: bool,
    /// Gives each match that overlaps no earlier one in place of its line.
    pub only_matches: bool,
    /// Lets many lines come as one [`LineKind::Bulk`](crate::files::LineKind::Bulk), which is faster to copy.
    pub in_bulk: bool,
    /// What a NUL in a text means.
    pub binary: Binary,
    /// Whether a line that is not UTF-8 is hidden, as a binary text's are.
    pub hides_invalid: bool,
}

/// What a NUL in a text means.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Binary {
    /// Nothing.
    #[default]
    Text,
    /// From there on lines are hidden, and a NUL ends one.
    HidesLines,
    /// The text counts as having no match.
    EndsText,
}

impl Lines {
    /// Whether a CR before the terminator belongs to the line's end.
    pub(crate) fn drops_return(&self) -> bool {
        !self.keeps_returns && !self.end_in_nul
    }

    pub(super) fn needs_first_matches(&self) -> bool {
        self.has_first_matches || self.has_marks || self.only_matches
    }
}

pub struct LineMode {
    pub criteria: Criteria,
    pub selector: Arc<Selector>,
    pub options: Lines,
    pub limit: u64,
    /// False if lines are only counted.
    pub prints: bool,
}

pub enum Part {
    Lines(Fragment<JudgedLines>),
    /// A long part of one line, in whose middle no match starts.
    Unmatched(Vec<u8>),
    /// The text is binary from here on.
    Binary,
}

impl LineMode {
    /// How much text a line needs around it to be judged.
    pub(super) fn margins(&self) -> Margins {
        let Self { criteria, selector, .. } = self;
        let needs_more = selector.can_span_lines || (criteria.context_len() > 0 && !criteria.forms.is_plain());
        Margins { before: criteria.context_len(), after: if needs_more { self.margins_within_line().after } else { 0 } }
    }

    /// How much text a start needs around it.
    pub(super) fn margins_within_line(&self) -> Margins {
        Margins { before: self.criteria.context_len(), after: self.criteria.reach() + self.context_after() }
    }

    /// How many bytes after a match can decide whether it counts. A line's end, which a match of a whole line needs, may be two.
    pub(super) fn context_after(&self) -> usize {
        self.criteria.context_len().max(if self.selector.whole_lines.is_some() { 2 } else { 0 })
    }

    /// Whether a match can be dropped for overlapping one on an earlier line, so that lines must be judged in order.
    pub(super) fn follows_overlaps(&self) -> bool {
        self.criteria.no_overlap && self.selector.can_span_lines
    }

    /// An open line is kept whole up to this length, which no line that equals a pattern exceeds.
    pub(super) fn max_open_len(&self) -> usize {
        // A line that is not printed need not be kept whole.
        let kept = if self.prints { MAX_LINE_LEN } else { 64 };
        kept.max(self.selector.longest_line + 2) + self.margins_within_line().total()
    }

    pub(super) fn rules(&self) -> LineRules<'_> {
        let (before, after) = if self.prints { (self.options.before, self.options.after) } else { (0, 0) };
        LineRules {
            selector: &self.selector,
            is_inverted: self.options.is_inverted,
            limit: if after == 0 { self.limit } else { u64::MAX },
            keeps_lines: self.prints,
            numbers_lines: self.prints && self.options.has_numbers,
            keeps_first_matches: self.prints && self.options.needs_first_matches(),
            before,
            after,
        }
    }
}
