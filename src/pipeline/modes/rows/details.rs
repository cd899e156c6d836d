//! Works out what a row says besides its match: its excerpt, its line, and how it aligns with its
//! pattern.

use std::borrow::Cow;
use std::ops::Range;

use super::findings::{RowFindings, StoredAlignment, StoredExcerpt, StoredLine, StoredRecord};
use super::positions::PositionCounter;
use super::row::{ExcerptLen, Rows};
use crate::input::decode::{Decoding, LineEnds};
use crate::needle::nucleotide::reverse_complement;
use crate::pipeline::finder::Finder;
use crate::pipeline::newlines::NewlineCounter;
use crate::pipeline::window::{RecordContext, Window};
use crate::{Match, Strand};

/// In a preview a longer match is cut at this length, and shown without the bytes that follow it.
const MAX_PREVIEWED: usize = 512;

/// Adds the matches of one window to its findings, in order, each with its details.
pub struct DetailWriter<'w> {
    rows: Rows,
    window: Window<'w>,
    decoding: Decoding,
    newline_counter: NewlineCounter<'w>,
    /// Set if rows have their positions in the records of an annotated text.
    positions: Option<PositionCounter<'w>>,
    /// In UTF-16 and UTF-32, the index up to which newlines have been counted, and how many there
    /// were.
    wide_counted_until: usize,
    wide_newlines: usize,
    /// The line of the latest match, which the next match is likely to share.
    line: Option<MatchedLine>,
    /// The matches that are aligned once the finder is free, with their offsets in the window.
    unaligned: Vec<Match>,
    /// Their total length, which is about as much room as their alignments will take.
    pub unaligned_len: usize,
}

struct MatchedLine {
    /// The index in the window at which the line ends.
    end: usize,
    /// Where the findings store the line.
    stored: Range<usize>,
    /// The start of the latest match: as an index in the window, and as an offset in the decoded
    /// line.
    start: usize,
    column: usize,
}

impl<'w> DetailWriter<'w> {
    pub fn new(rows: Rows, finder: &Finder, window: Window<'w>, first_start: usize) -> Self {
        let counted = rows.has_line_numbers.then_some(b'\n');
        Self {
            rows,
            window,
            decoding: finder.decoding().clone(),
            newline_counter: NewlineCounter::new(
                counted,
                finder.criteria.level,
                window.bytes,
                first_start,
            ),
            positions: window
                .parsed()
                .filter(|_| rows.has_record_positions)
                .map(|parsed| PositionCounter::new(parsed, first_start)),
            wide_counted_until: first_start,
            wide_newlines: 0,
            line: None,
            unaligned: Vec::new(),
            unaligned_len: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, findings: &mut RowFindings, found: Match) {
        let record = self.window.record_context(found);
        if self.positions.is_some() || !self.window.is_linear() {
            let stored = self.store_record(findings, found, &record);
            findings.records.push(stored);
        }
        if self.rows.has_line_numbers {
            findings.newlines_before.push(self.newlines_before(found.start()));
        }
        if let Some(len) = self.rows.excerpt {
            let stored = self.store_excerpt(findings, found, &record, len);
            findings.excerpts.push(stored);
        }
        if self.rows.has_lines || self.rows.has_columns {
            let stored = match found.is_undecoded() && self.decoding.stored_encoding().is_some() {
                true => self.store_narrow_line(findings, found),
                false => self.store_line(findings, found.start()),
            };
            findings.lines.push(stored);
        }
        if self.rows.has_bases || self.rows.has_cigars {
            self.unaligned.push(found);
            self.unaligned_len += found.range().len();
        }
        findings.matches.push(found.at(found.start() - record.start));
    }

    /// Completes the findings, whose starts end at the index `end`.
    pub fn finish(mut self, findings: &mut RowFindings, finder: &mut Finder, end: usize) {
        findings.newlines = self.newlines_before(end) as u64;
        findings.progress = self.positions.map(|it| it.finish(end)).unwrap_or_default();
        findings.alignments.resize_with(self.unaligned.len(), StoredAlignment::default);
        for (index, &found) in self.unaligned.iter().enumerate() {
            let Some((alignment, matched)) = finder.align(self.window, found) else { continue };
            if self.rows.has_bases {
                let bases = alignment.bases(matched);
                let bases = if found.strand() == Strand::Reverse {
                    reverse_complement(&bases)
                } else {
                    bases
                };
                findings.alignments[index].bases = findings.store(&bases);
            }
            if self.rows.has_cigars {
                findings.alignments[index].cigar = findings.store(alignment.cigar().as_bytes());
            }
        }
    }

    fn line_ends(&self) -> LineEnds<'w> {
        LineEnds::new(&self.decoding, self.window.bytes, self.window.position)
    }

    /// Counts the newlines from the first searched start up to the index `at`.
    #[inline]
    fn newlines_before(&mut self, at: usize) -> usize {
        if !self.rows.has_line_numbers || self.decoding.stored_encoding().is_none() {
            return self.newline_counter.before(at);
        }
        self.wide_newlines += self.line_ends().count(self.wide_counted_until..at);
        self.wide_counted_until = at;
        self.wide_newlines
    }

    fn store_record(
        &mut self,
        findings: &mut RowFindings,
        found: Match,
        record: &RecordContext,
    ) -> StoredRecord {
        let located = self.positions.as_mut().and_then(|positions| positions.locate(found.range()));
        let (position, id) =
            located.map_or((None, record.id), |(position, id)| (Some(position), id));
        let last_id = findings.records.last().map(|last| last.id.clone());
        let id = match last_id {
            // Comparing empty slices is slow with AVX-512, because their address is not mapped.
            _ if id.is_empty() => 0..0,
            Some(last) if findings.bytes[last.clone()] == *id => last,
            _ => findings.store(id),
        };
        StoredRecord { id, position, len: record.len }
    }

    #[inline]
    fn store_excerpt(
        &self,
        findings: &mut RowFindings,
        found: Match,
        record: &RecordContext,
        len: ExcerptLen,
    ) -> StoredExcerpt {
        let start = found.start().saturating_sub(len.len()).max(record.start);
        let end = match len {
            ExcerptLen::Preview if found.range().len() > MAX_PREVIEWED => {
                found.start() + MAX_PREVIEWED
            }
            _ => (found.end() + len.len()).min(record.end).max(found.end()),
        };
        let wrapped_len = (len.len() - (found.start() - start)).min(record.before_origin.len());
        let first = findings.bytes.len();
        if wrapped_len > 0 {
            findings.store(&record.before_origin[record.before_origin.len() - wrapped_len..]);
        }
        let bytes = first..findings.store(&self.window.bytes[start..end]).end;
        StoredExcerpt { bytes, before: wrapped_len + found.start() - start }
    }

    /// Like [`Self::store_line`], for a match in the 8-bit text that UTF-16 or UTF-32 holds.
    fn store_narrow_line(&self, findings: &mut RowFindings, found: Match) -> StoredLine {
        let (bytes, wide_line) = (self.window.bytes, self.line_ends().line(found.start()));
        let is_inside = |byte: &&u8| !matches!(byte, 0 | b'\n');
        let before = &bytes[wide_line.start..found.start()];
        let column = before.iter().rev().take_while(is_inside).count();
        let rest = &bytes[found.start()..wide_line.end.max(found.end())];
        let line =
            found.start() - column..found.start() + rest.iter().take_while(is_inside).count();
        let bytes = if self.rows.has_lines { findings.store(&bytes[line]) } else { 0..0 };
        StoredLine { bytes, column }
    }

    /// Returns where the line that holds the index `start` is stored, if lines are wanted, and the
    /// column of `start`.
    fn store_line(&mut self, findings: &mut RowFindings, start: usize) -> StoredLine {
        let (bytes, encoding) = (self.window.bytes, self.decoding.stored_encoding());
        let decoded = |range: Range<usize>| match encoding {
            Some(encoding) => Cow::Owned(encoding.decode(&bytes[range]).into_owned().into_bytes()),
            None => Cow::Borrowed(&bytes[range]),
        };
        let mut line = self.line.take().filter(|line| start <= line.end).unwrap_or_else(|| {
            let mut range = self.line_ends().line(start);
            if let Some(encoding) = encoding.filter(|_| self.window.position == 0) {
                // A byte order mark is no part of the first line.
                range.start = range.start.max(encoding.unit_len());
            }
            let stored =
                if self.rows.has_lines { findings.store(&decoded(range.clone())) } else { 0..0 };
            MatchedLine { end: range.end, stored, start: range.start, column: 0 }
        });
        line.column += decoded(line.start..start).len();
        line.start = start;
        let line = self.line.insert(line);
        StoredLine { bytes: line.stored.clone(), column: line.column }
    }
}
