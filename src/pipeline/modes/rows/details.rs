//! Works out what a row says besides its match: its excerpt, its line, and how it aligns with its
//! pattern.

use std::borrow::Cow;
use std::ops::Range;

use super::findings::{RowDetails, RowFindings};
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
    /// In UTF-16, the index up to which newlines have been counted, and how many there were.
    utf16_counted_until: usize,
    utf16_newlines: usize,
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
            utf16_counted_until: first_start,
            utf16_newlines: 0,
            line: None,
            unaligned: Vec::new(),
            unaligned_len: 0,
        }
    }

    pub fn push(&mut self, findings: &mut RowFindings, found: Match) {
        let record = self.window.record_context(found);
        let last_id = findings.details.last().map(|last| last.id.clone());
        let same_id = last_id.filter(|id| findings.bytes[id.clone()] == *record.id);
        let mut details = RowDetails {
            id: same_id.unwrap_or_else(|| findings.store(record.id)),
            record_len: record.len,
            newlines: self.newlines_before(found.start()),
            ..RowDetails::default()
        };
        if let Some(len) = self.rows.excerpt {
            (details.excerpt, details.before) = self.store_excerpt(findings, found, &record, len);
        }
        if self.rows.has_lines || self.rows.has_columns {
            (details.line, details.column) = self.store_line(findings, found.start());
        }
        if self.rows.has_bases || self.rows.has_cigars {
            self.unaligned.push(found);
            self.unaligned_len += found.range().len();
        }
        findings.matches.push(found.at(found.start() - record.start));
        findings.details.push(details);
    }

    /// Completes the findings, whose starts end at the index `end`.
    pub fn finish(mut self, findings: &mut RowFindings, finder: &mut Finder, end: usize) {
        findings.newlines = self.newlines_before(end) as u64;
        for (index, &found) in self.unaligned.iter().enumerate() {
            let Some((alignment, matched)) = finder.align(self.window, found) else { continue };
            if self.rows.has_bases {
                let bases = alignment.bases(matched);
                let bases = if found.strand() == Strand::Reverse {
                    reverse_complement(&bases)
                } else {
                    bases
                };
                findings.details[index].bases = findings.store(&bases);
            }
            if self.rows.has_cigars {
                findings.details[index].cigar = findings.store(alignment.cigar().as_bytes());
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
        self.utf16_newlines += self.line_ends().within(self.utf16_counted_until..at).count();
        self.utf16_counted_until = at;
        self.utf16_newlines
    }

    /// Returns where the excerpt is stored, and how many of its bytes come before the match.
    fn store_excerpt(
        &self,
        findings: &mut RowFindings,
        found: Match,
        record: &RecordContext,
        len: ExcerptLen,
    ) -> (Range<usize>, usize) {
        let start = found.start().saturating_sub(len.len()).max(record.start);
        let end = match len {
            ExcerptLen::Preview if found.range().len() > MAX_PREVIEWED => {
                found.start() + MAX_PREVIEWED
            }
            _ => (found.end() + len.len()).min(record.end).max(found.end()),
        };
        let wrapped_len = (len.len() - (found.start() - start)).min(record.before_origin.len());
        let wrapped =
            findings.store(&record.before_origin[record.before_origin.len() - wrapped_len..]);
        let rest = findings.store(&self.window.bytes[start..end]);
        (wrapped.start..rest.end, wrapped_len + found.start() - start)
    }

    /// Returns where the line that holds the index `start` is stored, if lines are wanted, and the
    /// column of `start`.
    fn store_line(&mut self, findings: &mut RowFindings, start: usize) -> (Range<usize>, usize) {
        let (bytes, encoding) = (self.window.bytes, self.decoding.stored_encoding());
        let decoded = |range: Range<usize>| match encoding {
            Some(encoding) => Cow::Owned(encoding.decode(&bytes[range]).into_owned().into_bytes()),
            None => Cow::Borrowed(&bytes[range]),
        };
        let mut line = self.line.take().filter(|line| start <= line.end).unwrap_or_else(|| {
            let mut range = self.line_ends().line(start);
            if encoding.is_some() && self.window.position == 0 {
                // A byte order mark is no part of the first line.
                range.start = range.start.max(2);
            }
            let stored =
                if self.rows.has_lines { findings.store(&decoded(range.clone())) } else { 0..0 };
            MatchedLine { end: range.end, stored, start: range.start, column: 0 }
        });
        line.column += decoded(line.start..start).len();
        line.start = start;
        let line = self.line.insert(line);
        (line.stored.clone(), line.column)
    }
}
