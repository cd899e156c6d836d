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

/// Each kind of detail has a list of its own, which has an entry for each match or is empty. So a
/// row takes no memory for what was not asked for.
#[derive(Default)]
pub struct RowFindings {
    /// Their offsets count from the start of the window, or in a batch of records from the start of
    /// their record.
    pub(super) matches: Vec<Match>,
    pub(super) records: Vec<StoredRecord>,
    pub(super) excerpts: Vec<StoredExcerpt>,
    /// How many newlines lie between the first searched start and each match.
    pub(super) newlines_before: Vec<usize>,
    pub(super) lines: Vec<StoredLine>,
    pub(super) alignments: Vec<StoredAlignment>,
    /// The IDs, excerpts, lines and alignments. The ranges in the lists are indexes into this.
    pub(super) bytes: Vec<u8>,
    /// How many newlines the searched starts hold, if lines are numbered.
    pub(super) newlines: u64,
    pub(super) progress: RecordProgress,
}

/// The record that holds a match.
pub(super) struct StoredRecord {
    pub id: Range<usize>,
    pub position: Option<RecordPosition>,
    /// The length of the record, or 0 if that is not known.
    pub len: u64,
}

pub(super) struct StoredExcerpt {
    pub bytes: Range<usize>,
    /// How many of the bytes come before the match.
    pub before: usize,
}

pub(super) struct StoredLine {
    /// This is empty if only the column is wanted.
    pub bytes: Range<usize>,
    pub column: usize,
}

/// A range is empty if it is not wanted, or if the match has no alignment.
#[derive(Default)]
pub(super) struct StoredAlignment {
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
        size_of_val(&self.matches[..])
            + size_of_val(&self.records[..])
            + size_of_val(&self.excerpts[..])
            + size_of_val(&self.newlines_before[..])
            + size_of_val(&self.lines[..])
            + size_of_val(&self.alignments[..])
            + self.bytes.len()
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
        let is_bare = !self.rows.has_details() && self.findings.records.is_empty() && is_utf8;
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
        let given = match finder.forms() {
            forms if forms.is_plain() => found,
            forms => found.of_pattern(forms.given(found.pattern())),
        };
        let given = Found::new(given, location.position);
        let mut row = Row::bare(given, &location.id.bytes, finder.encoding(found));
        let stored = |range: &Range<usize>| findings.bytes[range.clone()].into();
        let Range { start, end } = given.range();
        let record = findings.records.get(index);
        if let Some(StoredRecord { id, position, len }) = record {
            let is_relative = position.as_ref().is_some_and(|it| it.is_relative);
            if is_relative {
                row.id = self.record.id.bytes[..].into();
            } else if !id.is_empty() {
                row.id = stored(id);
            }
            let earlier = if is_relative { self.record.residues } else { 0 };
            let residues = position.as_ref().map(|it| &it.residues);
            row.residues = residues.map(|it| earlier + it.start..earlier + it.end);
            row.past_origin = if *len > 0 { end.saturating_sub(*len) } else { 0 };
        }
        row.excerpt = findings.excerpts.get(index).map(|&StoredExcerpt { ref bytes, before }| {
            // An excerpt that begins before the origin of a circular record begins near the
            // record's end.
            let wrapped = record.filter(|_| before as u64 > start).map_or(0, |record| record.len);
            Excerpt {
                bytes: stored(bytes),
                matched: before..bytes.len().min(before + found.range().len()),
                start: start + wrapped - before as u64,
                is_of_residues: finder.decoding().annotation().is_some() && !found.is_undecoded(),
            }
        });
        row.line_number = findings
            .newlines_before
            .get(index)
            .map(|&count| self.newlines_before + count as u64 + 1);
        if let Some(line) = findings.lines.get(index) {
            row.line = rows.has_lines.then(|| stored(&line.bytes));
            row.column = Some(line.column as u64);
        }
        if let Some(StoredAlignment { bases, cigar }) = findings.alignments.get(index) {
            row.bases = (!bases.is_empty()).then(|| stored(bases));
            row.cigar = (!cigar.is_empty()).then(|| stored(cigar));
        }
        row
    }
}
