//! Searches one window for lines.

use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memrchr};

use super::line::{LineBatch, Lines};
use super::selection::{LineSelection, Marking, SelectionRules};
use super::selector::{LineMatches, Selector};
use crate::input::sequence::is_blank;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::Finder;
use crate::pipeline::mode::Findings;
use crate::pipeline::sink::Producer;
use crate::pipeline::window::Window;

/// A line is kept in memory up to this length.
const MAX_LINE_LEN: usize = 16 << 20;
/// A text is binary from the start of the stretch of this length that holds its first NUL. GNU grep
/// reads as much at a time.
const BINARY_STEP: u64 = 96 << 10;

#[derive(Clone)]
pub struct LineMode {
    pub(crate) criteria: Criteria,
    pub(crate) selector: Arc<Selector>,
    pub(crate) options: Lines,
    /// Whether the lines with no match are selected.
    pub(crate) is_inverted: bool,
    pub(crate) binary: NulHandling,
    /// Whether a line that is not valid UTF-8 is hidden, as the lines of a binary text are.
    pub(crate) hides_invalid: bool,
}

/// What a NUL byte in a text means to a search for lines.
#[derive(Clone, Copy, PartialEq)]
pub enum NulHandling {
    /// It is an ordinary byte.
    Text,
    /// The text is binary from there on: its lines are hidden, and a NUL ends a line.
    HidesLines,
    /// The text counts as having no match.
    EndsText,
}

impl AsRef<Criteria> for LineMode {
    fn as_ref(&self) -> &Criteria {
        &self.criteria
    }
}

impl AsMut<Criteria> for LineMode {
    fn as_mut(&mut self) -> &mut Criteria {
        &mut self.criteria
    }
}

impl Producer for LineMode {
    type Batch<'a> = LineBatch<'a>;
}

/// What the starts of one window hold: the rest of a line that began earlier, whole lines, and the
/// start of another.
#[derive(Default)]
pub struct LineFindings {
    pub(super) head: Option<PartialLine>,
    pub(super) whole: LineSelection,
    pub(super) tail: Option<PartialLine>,
    /// The index in the window at which the searched starts end.
    pub(super) end: usize,
    pub(super) binary_from: Option<BinaryFrom>,
}

/// Part of a line. Its offsets are indexes in the window.
pub(super) struct PartialLine {
    /// The part, without any terminator.
    pub range: Range<usize>,
    /// A copy of the part, unless lines are only counted.
    pub bytes: Vec<u8>,
    pub matches: LineMatches,
    pub ends_line: bool,
    /// How many residues the part has, if it belongs to a record.
    pub residues: usize,
    /// Whether records are selected, and the part has only whitespace.
    pub is_blank: bool,
}

pub(super) fn is_blank_line(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| is_blank(byte))
}

/// Where, in the searched starts, a text turns out to be binary.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BinaryFrom {
    Start,
    End,
}

impl Findings for LineFindings {
    fn size(&self) -> usize {
        let in_parts: usize =
            [&self.head, &self.tail].into_iter().flatten().map(|part| part.bytes.len()).sum();
        in_parts
            + self.whole.bytes.len()
            + size_of_val(&self.whole.runs[..])
            + size_of_val(&self.whole.marks[..])
            + size_of_val(&self.whole.unit_ends[..])
    }

    fn is_empty(&self) -> bool {
        self.whole.selected == 0 && self.tail.is_none()
    }
}

impl LineMode {
    pub(super) fn gives_lines(&self) -> bool {
        !self.criteria.counts_only
    }

    /// Whether a text has a selected line exactly if it has a match.
    pub(crate) fn selects_line_of_any_match(&self) -> bool {
        let Selector { has_empty_pattern, whole_lines, .. } = &*self.selector;
        !self.is_inverted
            && whole_lines.is_none()
            && !has_empty_pattern
            && self.binary == NulHandling::Text
    }

    /// A line that crosses windows is put together in memory up to this length, which holds any
    /// line that equals a pattern.
    pub(super) fn max_line_len(&self) -> usize {
        MAX_LINE_LEN.max(self.selector.whole_lines.as_ref().map_or(0, |whole| whole.longest + 2))
    }

    /// Searches a window in which a NUL may mean that the text is binary. `margin` is at least the
    /// margin after a start.
    pub(super) fn search_with_nuls(
        &self,
        finder: &mut Finder,
        window: Window,
        mut starts: Range<usize>,
        margin: usize,
    ) -> LineFindings {
        let terminator = self.selector.terminator;
        let seen = &window.bytes[..window.bytes.len().min(starts.end + margin)];
        let heeds_nuls = self.binary != NulHandling::Text && terminator != 0;
        let Some(nul) = heeds_nuls.then(|| memchr(0, seen)).flatten() else {
            return self.search_lines(finder, window, starts);
        };
        let binary_start =
            window.index_of((window.position + nul as u64) / BINARY_STEP * BINARY_STEP);
        let binary_from = if binary_start <= starts.start {
            Some(BinaryFrom::Start)
        } else if binary_start <= starts.end {
            starts.end = binary_start;
            Some(BinaryFrom::End)
        } else {
            None
        };
        let with_line_ends =
            Vec::from_iter(seen.iter().map(|&byte| if byte == 0 { terminator } else { byte }));
        LineFindings {
            binary_from,
            ..self.search_lines(finder, Window { bytes: &with_line_ends, ..window }, starts)
        }
    }

    fn search_lines(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> LineFindings {
        let (text, terminator) = (window.bytes, self.selector.terminator);
        let head_end = match self.selector.starts_line(text, starts.start) {
            true => starts.start,
            false => memchr(terminator, &text[starts.clone()])
                .map_or(starts.end, |len| starts.start + len + 1),
        };
        let tail_start = memrchr(terminator, &text[head_end..starts.end])
            .map_or(head_end, |len| head_end + len + 1);
        let ends_head = self.selector.starts_line(text, head_end);
        LineFindings {
            head: self.search_part(finder, window, starts.start..head_end, ends_head),
            whole: self.rules(finder).apply(finder, window, head_end..tail_start),
            tail: self.search_part(finder, window, tail_start..starts.end, false),
            end: starts.end,
            binary_from: None,
        }
    }

    /// Searches a part of one line. Returns None if it is empty.
    pub(super) fn search_part(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
        ends_line: bool,
    ) -> Option<PartialLine> {
        window.bytes[starts.clone()].last()?;
        // A record keeps its last line break, which may be a lone CR.
        let range = starts.start..starts.end - usize::from(ends_line && window.parsed().is_none());
        Some(PartialLine {
            bytes: if self.gives_lines() {
                window.bytes[range.clone()].to_vec()
            } else {
                Vec::new()
            },
            is_blank: window.parsed().is_some() && is_blank_line(&window.bytes[range.clone()]),
            range,
            residues: window.parsed().map_or(0, |it| it.residue_range(starts.clone()).len()),
            matches: self.selector.matches_in(finder, window, starts),
            ends_line,
        })
    }

    fn marking(&self, finder: &Finder) -> Marking {
        let Selector { can_span_lines, has_empty_pattern, whole_lines, .. } = &*self.selector;
        // A line that is selected for having no match has no marks, but its context has.
        let has_marks = self.gives_lines()
            && self.options.needs_all_matches()
            && (!self.is_inverted || self.options.has_context());
        // In another encoding, the byte of a terminator can be part of a character.
        let are_matches_in_lines = !can_span_lines && finder.forms().is_plain();
        let is_search_enough = are_matches_in_lines
            && !self.is_inverted
            && self.criteria.terms.condition().is_trivial()
            && !has_empty_pattern
            && whole_lines.is_none();
        match () {
            () if !has_marks => Marking::Nothing,
            () if !is_search_enough => Marking::Deferred,
            () if self.options.only_matches => Marking::Separate,
            () => Marking::Joined,
        }
    }

    fn rules(&self, finder: &Finder) -> SelectionRules<'_> {
        let (before, after) =
            if self.gives_lines() { (self.options.before, self.options.after) } else { (0, 0) };
        SelectionRules {
            selector: &self.selector,
            is_inverted: self.is_inverted,
            // Past the limit, matching lines can still be context.
            limit: if after == 0 { self.criteria.limit } else { u64::MAX },
            keeps_lines: self.gives_lines(),
            numbers_lines: self.gives_lines() && self.options.has_numbers,
            keeps_first_matches: self.gives_lines() && self.options.needs_first_matches(),
            marking: self.marking(finder),
            validates: self.hides_invalid,
            before,
            after,
        }
    }
}
