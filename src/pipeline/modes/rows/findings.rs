//! The matches of one window, stored compactly until they are turned into rows.

use std::cell::Cell;
use std::ops::{ControlFlow, Range};

use super::positions::{CurrentRecord, RecordPosition, RecordProgress};
use super::row::{Excerpt, Row, Rows};
use crate::Match;
use crate::input::Encoding;
use crate::pipeline::finder::Finder;
use crate::pipeline::found::Found;
use crate::pipeline::mode::{Findings, Location};

#[derive(Default)]
pub struct RowFindings {
    /// Their offsets count from the start of the window, or in a batch of records from the start of
    /// their record.
    pub(super) matches: Vec<Match>,
    /// One for each match, unless the rows need nothing but their matches.
    pub(super) details: Vec<RowDetails>,
    /// The IDs, excerpts and lines that the details refer to.
    pub(super) bytes: Vec<u8>,
    /// How many newlines the searched starts hold, if lines are numbered.
    pub(super) newlines: u64,
    pub(super) progress: RecordProgress,
}

/// The ranges are indexes into [`RowFindings::bytes`].
#[derive(Default)]
pub(super) struct RowDetails {
    pub id: Range<usize>,
    pub position: Option<RecordPosition>,
    pub excerpt: Range<usize>,
    /// How many bytes of the excerpt come before the match.
    pub before: usize,
    /// The length of the record, or 0 if that is not known.
    pub record_len: u64,
    /// How many newlines lie between the first searched start and the match.
    pub newlines: usize,
    pub line: Range<usize>,
    pub column: usize,
    pub bases: Range<usize>,
    pub cigar: Range<usize>,
}

impl RowFindings {
    /// Stores bytes, and returns where they are.
    pub(super) fn store(&mut self, bytes: &[u8]) -> Range<usize> {
        self.bytes.extend_from_slice(bytes);
        self.bytes.len() - bytes.len()..self.bytes.len()
    }
}

impl Findings for RowFindings {
    #[inline]
    fn size(&self) -> usize {
        size_of_val(&self.matches[..]) + size_of_val(&self.details[..]) + self.bytes.len()
    }

    fn is_empty(&self) -> bool {
        self.matches.is_empty()
    }
}

/// The rows of one window, on their way to a sink.
pub struct RowBatch<'a> {
    pub(super) rows: Rows,
    /// The record that the searched starts begin in, if the text is annotated.
    pub(super) record: &'a CurrentRecord,
    pub(super) findings: &'a RowFindings,
    pub(super) finder: &'a Finder<'a>,
    pub(super) location: Location<'a>,
    /// How many newlines the text has before the searched starts.
    pub(super) newlines_before: u64,
    /// How many of the matches are wanted. If the sink stops early, this is lowered to the number
    /// that it took.
    pub(super) len: &'a Cell<usize>,
}

impl<'a> RowBatch<'a> {
    /// Visits each row. This is compiled together with the sink, so a row's unused fields cost
    /// nothing.
    #[inline]
    pub fn try_for_each(
        self,
        mut visit: impl FnMut(Row<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let matches = &self.findings.matches[..self.len.get()];
        let is_utf8 = self.finder.forms().is_plain() && self.finder.is_unmarked();
        let is_bare = self.findings.details.is_empty() && is_utf8;
        let stopped_at = if is_bare {
            let (Location { position, id }, encoding) = (self.location, Encoding::UTF_8);
            let id = &id.bytes[..];
            matches.iter().position(|&found| {
                visit(Row::bare(Found::new(found, position), id, encoding)).is_break()
            })
        } else {
            (0..matches.len()).find(|&index| visit(self.row(index)).is_break())
        };
        let Some(last) = stopped_at else { return ControlFlow::Continue(()) };
        self.len.set(last + 1);
        ControlFlow::Break(())
    }

    #[inline]
    fn row(&self, index: usize) -> Row<'a> {
        let Self { rows, findings, finder, location, .. } = *self;
        let found = findings.matches[index];
        let given =
            Found::new(found.of_pattern(finder.forms().given(found.pattern())), location.position);
        let bare = Row::bare(given, &location.id.bytes, finder.encoding(found));
        let Some(details) = findings.details.get(index) else { return bare };
        let stored = |range: &Range<usize>| findings.bytes[range.clone()].into();
        let Range { start, end } = given.range();
        // An excerpt that begins before the origin of a circular record begins near the record's
        // end.
        let before = details.before as u64;
        let excerpt_start =
            if before <= start { start - before } else { start + details.record_len - before };
        let excerpt = || Excerpt {
            bytes: stored(&details.excerpt),
            matched: details.before
                ..details.excerpt.len().min(details.before + found.range().len()),
            start: excerpt_start,
            is_of_residues: finder.decoding().annotation().is_some() && !found.is_undecoded(),
        };
        let is_relative = details.position.as_ref().is_some_and(|it| it.is_relative);
        let earlier = if is_relative { self.record.residues } else { 0 };
        let residues = details.position.as_ref().map(|it| &it.residues);
        Row {
            id: match details.id.is_empty() {
                _ if is_relative => self.record.id.bytes[..].into(),
                true => bare.id,
                false => stored(&details.id),
            },
            residues: residues.map(|residues| earlier + residues.start..earlier + residues.end),
            past_origin: if details.record_len > 0 {
                end.saturating_sub(details.record_len)
            } else {
                0
            },
            excerpt: rows.excerpt.map(|_| excerpt()),
            line_number: rows
                .has_line_numbers
                .then(|| self.newlines_before + details.newlines as u64 + 1),
            line: rows.has_lines.then(|| stored(&details.line)),
            column: (rows.has_lines || rows.has_columns).then_some(details.column as u64),
            bases: (!details.bases.is_empty()).then(|| stored(&details.bases)),
            cigar: (!details.cigar.is_empty()).then(|| stored(&details.cigar)),
            ..bare
        }
    }
}
