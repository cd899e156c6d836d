//! A window is the bytes that one call searches, together with what is known about the records in
//! them.

use std::cell::Cell;
use std::ops::Range;

use super::criteria::Criteria;
use super::words::Words;
use crate::engine::{Bounds, RecordBounds};
use crate::input::decode::ParsedText;
use crate::input::sequence::{JoinedRecords, Piece, id_of};
use crate::searcher::Verdict;
use crate::{Match, Scanner};

#[derive(Clone, Copy)]
pub struct Window<'t> {
    pub bytes: &'t [u8],
    /// The offset of `bytes[0]` in its text or record. It is 0 for a batch of records, and for a
    /// piece of a record whose place is not known yet.
    pub position: u64,
    pub framing: Framing<'t>,
}

/// How the bytes of a window are divided into records. No match crosses from one record into the
/// next.
#[derive(Clone, Copy)]
pub enum Framing<'t> {
    /// The bytes belong to one plain text, or to one linear record.
    Linear,
    /// The bytes are those of an annotated text. To all but the finder, that is a plain text.
    Parsed(ParsedText<'t>),
    Circular(&'t Circle<'t>),
    Batch(&'t RecordBatch<'t>),
}

/// A circular record whose length is known. In the window that holds its end, its first residues
/// are repeated after that.
pub struct Circle<'t> {
    pub len: u64,
    /// The record's last residues, if the record was held back until they were known.
    pub last_residues: &'t [u8],
    /// Whether the context of a match continues across the origin.
    pub wraps_context: bool,
}

/// Whole records whose residues lie in one text, so that one call searches them all. The rows of a
/// column are such records too, with no `block` or `records`.
pub struct RecordBatch<'t> {
    /// The stored bytes that `records` refers to.
    pub block: &'t [u8],
    pub records: &'t [Piece],
    pub residues: JoinedRecords<'t>,
    /// The most residues that any record has, even outside `range`. It is 0 for a column.
    pub longest: u64,
    /// The part of each record that a match must lie in.
    pub range: Range<usize>,
    /// Whether the context of a match continues across the origin of its record.
    pub wraps_context: bool,
    /// The record of the latest match. Matches come in order, so the next lookup starts there.
    pub latest: Cell<usize>,
}

/// What a row needs to know about the record that holds its match.
pub struct RecordContext<'t> {
    /// The record's ID, if the window holds the whole record.
    pub id: &'t [u8],
    /// Where the record starts in the window, or 0 if it starts earlier.
    pub start: usize,
    /// The end of the bytes in the window that context may be taken from.
    pub end: usize,
    /// The residues that come before `start`, if context continues across the origin of a circular
    /// record.
    pub before_origin: &'t [u8],
    /// The length of the record, or 0 if that is not known.
    pub len: u64,
}

impl<'t> Window<'t> {
    #[inline]
    pub fn new(bytes: &'t [u8], position: u64) -> Self {
        Self { bytes, position, framing: Framing::Linear }
    }

    #[inline]
    pub fn parsed(&self) -> Option<ParsedText<'t>> {
        if let Framing::Parsed(parsed) = self.framing { Some(parsed) } else { None }
    }

    /// Returns this window without its first `len` bytes. It must be linear.
    pub fn without_first(self, len: usize) -> Self {
        let parsed = self.parsed().map(|parsed| ParsedText { first: parsed.first + len, ..parsed });
        Self {
            bytes: &self.bytes[len..],
            position: self.position + len as u64,
            framing: parsed.map_or(Framing::Linear, Framing::Parsed),
        }
    }

    /// Returns the bytes that the criteria allow `scanner` to use, and gives it its bounds.
    #[inline]
    pub fn allowed_bytes(&self, scanner: &mut Scanner, criteria: &Criteria) -> &'t [u8] {
        let range = self.indexes_of(&criteria.range);
        // A search with edits goes by its bounds. Cutting its text could split a character.
        let end = if criteria.ranks_spans { self.bytes.len() } else { range.end };
        if criteria.needs_bounds {
            self.set_bounds(scanner.bounds(), criteria, range);
        }
        &self.bytes[..end]
    }

    /// Converts an offset in the text to the nearest index in this window.
    #[inline]
    pub fn index_of(&self, offset: u64) -> usize {
        offset.saturating_sub(self.position).min(self.bytes.len() as u64) as usize
    }

    /// Converts a range of offsets to indexes. A batch applies the range to each record itself, so
    /// all of it is returned.
    #[inline]
    pub fn indexes_of(&self, offsets: &Range<u64>) -> Range<usize> {
        match self.framing {
            Framing::Batch(_) => 0..self.bytes.len(),
            _ => self.index_of(offsets.start)..self.index_of(offsets.end),
        }
    }

    /// Whether [`Self::judge`] keeps every match.
    #[inline]
    pub fn is_linear(&self) -> bool {
        matches!(self.framing, Framing::Linear | Framing::Parsed(_))
    }

    /// Drops a match that leaves its record. A match may cross the origin of a circular record, but
    /// not be longer than it.
    #[inline]
    pub fn judge(&self, found: Match) -> Verdict {
        match self.framing {
            Framing::Batch(batch) => batch.judge(found),
            Framing::Circular(circle) if found.range().len() as u64 > circle.len => Verdict::Drop,
            _ => Verdict::Keep,
        }
    }

    #[inline]
    pub fn record_context(&self, found: Match) -> RecordContext<'t> {
        let whole_window =
            RecordContext { id: &[], start: 0, end: self.bytes.len(), before_origin: &[], len: 0 };
        match self.framing {
            Framing::Linear | Framing::Parsed(_) => whole_window,
            Framing::Batch(batch) => batch.record_context(found),
            Framing::Circular(circle) if circle.wraps_context => RecordContext {
                before_origin: self.before_origin(circle),
                len: circle.len,
                ..whole_window
            },
            Framing::Circular(circle) => {
                RecordContext { end: self.index_of(circle.len), len: circle.len, ..whole_window }
            }
        }
    }

    fn before_origin(&self, circle: &Circle<'t>) -> &'t [u8] {
        if self.position == 0 { circle.last_residues } else { &[] }
    }

    /// Tells a searcher where matches may lie. `range` is the part of the window that the criteria
    /// allow.
    ///
    /// A search with edits keeps only the best of the spans at each site. A span that was dropped
    /// afterwards, for leaving its record or line, could have hidden a valid one. So such a
    /// searcher must know these limits beforehand.
    #[inline(never)]
    pub fn set_bounds(&self, bounds: &mut Bounds, criteria: &Criteria, range: Range<usize>) {
        bounds.records.clear();
        bounds.before_origins.clear();
        let rival_len = criteria.rivals_before_origin();
        match self.framing {
            Framing::Linear | Framing::Parsed(_) => bounds.records.push(RecordBounds::plain(range)),
            Framing::Batch(batch) => batch.add_bounds(bounds, rival_len),
            Framing::Circular(circle) => {
                let before = self.before_origin(circle);
                bounds.before_origins.extend(&before[before.len().saturating_sub(rival_len)..]);
                // The spans that start in the repeated residues are not reported, but they compete
                // with those that are.
                let starts_end = if rival_len > 0 {
                    range.end
                } else {
                    range.end.min(self.index_of(circle.len))
                };
                bounds.records.push(RecordBounds {
                    starts: range.start..starts_end,
                    end: range.end,
                    max_len: usize::try_from(circle.len).unwrap_or(usize::MAX),
                    before_origin: 0..bounds.before_origins.len(),
                });
            }
        }
        bounds.line_end = criteria.line_end;
        bounds.is_word = criteria.words.map(|words| match words {
            Words::Ascii => |character| Words::Ascii.holds(Some(character)),
            Words::Unicode => |character| Words::Unicode.holds(Some(character)),
        });
    }
}

impl<'t> RecordBatch<'t> {
    pub fn window(&'t self) -> Window<'t> {
        Window { bytes: self.residues.text(), position: 0, framing: Framing::Batch(self) }
    }

    /// The index of the record in which a match starts.
    #[inline]
    pub fn record_of(&self, found: Match) -> usize {
        self.latest.set(self.residues.piece_at(found.start(), self.latest.get()));
        self.latest.get()
    }

    pub fn id(&self, record: usize) -> &'t [u8] {
        id_of(&self.block[self.records[record].header.range()])
    }

    #[inline]
    fn judge(&self, found: Match) -> Verdict {
        let record = self.record_of(found);
        let own = self.residues.of(record);
        let wrapped_end = self.residues.wrapped_end(record);
        let end = wrapped_end.min(own.start.saturating_add(self.range.end));
        if found.start() >= own.end.min(end) {
            Verdict::SkipTo(wrapped_end)
        } else if found.start() < own.start.saturating_add(self.range.start) {
            Verdict::SkipTo(own.start.saturating_add(self.range.start).min(wrapped_end))
        } else if found.end() <= end && found.range().len() <= own.len() {
            Verdict::Keep
        } else {
            Verdict::Drop
        }
    }

    fn record_context(&self, found: Match) -> RecordContext<'t> {
        let record = self.record_of(found);
        let own = self.residues.of(record);
        let (end, before_origin) = match self.wraps_context {
            true => (self.residues.wrapped_end(record), &self.residues.text()[own.clone()]),
            false => (own.end, &[][..]),
        };
        RecordContext {
            id: self.id(record),
            start: own.start,
            end,
            before_origin,
            len: own.len() as u64,
        }
    }

    fn add_bounds(&self, bounds: &mut Bounds, rival_len: usize) {
        for record in 0..self.residues.count() {
            let (own, wrapped_end) = (self.residues.of(record), self.residues.wrapped_end(record));
            let end = wrapped_end.min(own.start.saturating_add(self.range.end));
            let mut record_bounds =
                RecordBounds::plain(own.start.saturating_add(self.range.start)..end.min(own.end));
            if own.end < wrapped_end {
                let first = bounds.before_origins.len();
                bounds
                    .before_origins
                    .extend(&self.residues.text()[own.end - rival_len.min(own.len())..own.end]);
                record_bounds = RecordBounds {
                    end,
                    max_len: own.len(),
                    before_origin: first..bounds.before_origins.len(),
                    ..record_bounds
                };
                if rival_len > 0 {
                    record_bounds.starts.end = end;
                }
            }
            if !record_bounds.starts.is_empty() {
                bounds.records.push(record_bounds);
            }
        }
    }
}
