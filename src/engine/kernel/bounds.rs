//! The boundaries of records, lines and words, which limit where a match may lie.
//!
//! A search with edits ranks overlapping spans against each other. A span that crossed a boundary
//! could hide a valid one, so that search must know the boundaries. So must the searches for a
//! signature's shortest match and for PCR products. The other engines ignore boundaries, and their
//! caller drops the matches that cross one.

use std::ops::Range;

use crate::needle::Utf;

#[derive(Clone, Default)]
pub(crate) struct Bounds {
    /// The records of the text, in ascending order. If this is empty, the whole text is one record.
    pub(crate) records: Vec<RecordBounds>,
    /// The bytes that each [`RecordBounds::before_origin`] refers to.
    pub(crate) before_origins: Vec<u8>,
    /// If this is set, a match may cross a line terminator only if its needle can match that byte.
    pub(crate) line_end: Option<LineEnd>,
    /// If this is set, the characters just before and after a match must not be word characters by
    /// this test.
    pub(crate) is_word: Option<fn(char) -> bool>,
    pub(crate) anchors: RecordAnchors,
}

/// Whether a match must begin at the start of its record, and whether it must end at its end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RecordAnchors {
    pub(crate) start: bool,
    pub(crate) end: bool,
    /// Whether the record ends before a final `*`, with which gene callers end each protein.
    pub(crate) skips_stop: bool,
}

impl RecordAnchors {
    #[inline]
    pub(crate) fn any(self) -> bool {
        self.start || self.end
    }

    /// Returns the anchors of the same pattern on the other strand.
    pub(crate) fn reversed(self) -> Self {
        Self { start: self.end, end: self.start, ..self }
    }
}

/// A record, or the range of a text that the caller asked for. A match must begin in `starts`, and
/// end at or before `end`.
#[derive(Clone)]
pub(crate) struct RecordBounds {
    pub(crate) starts: Range<usize>,
    pub(crate) end: usize,
    /// The longest match that is allowed, which keeps a match from going around a circular record
    /// more than once.
    pub(crate) max_len: usize,
    /// The range of [`Bounds::before_origins`] that holds the last residues of a circular record.
    /// Spans that start there compete with those that start at the record's origin.
    pub(crate) before_origin: Range<usize>,
}

/// Says what ends a line, and whether matches must fill their lines.
#[derive(Clone, Copy)]
pub(crate) struct LineEnd {
    pub(crate) terminator: u8,
    /// Whether a CR before the terminator, or at the end of the text, is part of the line ending.
    pub(crate) takes_return: bool,
    /// Whether a match must be a whole line.
    pub(crate) is_whole_line: bool,
}

impl RecordBounds {
    pub(crate) const fn plain(range: Range<usize>) -> Self {
        Self { end: range.end, starts: range, max_len: usize::MAX, before_origin: 0..0 }
    }
}

impl LineEnd {
    /// Whether a line ending, or the end of the text, is at `at`.
    #[inline]
    pub(crate) fn is_at(self, text: &[u8], at: usize) -> bool {
        let rest =
            text[at..].strip_prefix(b"\r").filter(|_| self.takes_return).unwrap_or(&text[at..]);
        rest.first().is_none_or(|&next| next == self.terminator)
    }
}

impl Bounds {
    /// Returns the records in which a match may start at `at` or later.
    pub(crate) fn records_from(&self, at: usize) -> &[RecordBounds] {
        static WHOLE: [RecordBounds; 1] = [RecordBounds::plain(0..usize::MAX)];
        let all = if self.records.is_empty() { &WHOLE } else { &self.records[..] };
        &all[all.partition_point(|record| record.starts.end <= at)..]
    }

    /// Whether [`Self::may_start`] or [`Self::may_end`] can ever be false.
    pub(crate) fn has_edges(&self) -> bool {
        self.is_word.is_some()
            || self.line_end.is_some_and(|it| it.is_whole_line)
            || self.anchors.any()
    }

    /// Whether the rules for whole words, whole lines and anchors allow a match to start at `at`.
    pub(crate) fn may_start(&self, text: &[u8], at: usize) -> bool {
        let starts_line = |it: LineEnd| text[..at].last().is_none_or(|&last| last == it.terminator);
        let starts_record =
            || self.records_from(at).first().is_some_and(|it| it.starts.start == at);
        self.line_end.is_none_or(|it| !it.is_whole_line || starts_line(it))
            && (!self.anchors.start || starts_record())
            && self
                .is_word
                .is_none_or(|is_word| !Utf::Utf8.last_char(&text[..at]).is_some_and(is_word))
    }

    /// Whether the rules for whole words, whole lines and anchors allow a match to end at `at`.
    pub(crate) fn may_end(&self, text: &[u8], at: usize) -> bool {
        let ends_record =
            || self.records_from(at.saturating_sub(1)).first().is_some_and(|it| it.end == at);
        self.line_end.is_none_or(|it| !it.is_whole_line || it.is_at(text, at))
            && (!self.anchors.end || ends_record())
            && self.is_word.is_none_or(|is_word| {
                !Utf::Utf8.first_char(&text[at..]).is_some_and(|it| is_word(it.0))
            })
    }
}
