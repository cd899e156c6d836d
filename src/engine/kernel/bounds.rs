//! Where in a text a match may lie.
//!
//! A search with edits ranks the spans of a site against each other. A span that crossed a boundary could hide a valid one,
//! so that search must know the boundaries. So must one for the shortest end of a signature, or for products. The others ignore them, and their caller drops what does not fit.

use std::ops::Range;

use crate::needle::Utf;

#[derive(Clone, Default)]
pub(crate) struct Bounds {
    /// In ascending order. If there are none, the text is one.
    pub(crate) stretches: Vec<Stretch>,
    /// The bytes that the stretches' `lead`s index.
    pub(crate) leads: Vec<u8>,
    /// If set, only a needle that can match the terminator may cross it.
    pub(crate) line_end: Option<LineEnd>,
    /// If set, no character for which it holds may touch a match.
    pub(crate) is_word: Option<fn(char) -> bool>,
}

/// A record, or the part of a text that is asked for.
#[derive(Clone)]
pub(crate) struct Stretch {
    pub(crate) starts: Range<usize>,
    pub(crate) end: usize,
    /// A match in a circular record must not lap it.
    pub(crate) max_len: usize,
    /// The last residues of a circular record. The spans that start there are rivals of those at its origin.
    pub(crate) lead: Range<usize>,
}

/// How lines end.
#[derive(Clone, Copy)]
pub(crate) struct LineEnd {
    pub(crate) terminator: u8,
    /// Whether a CR before the terminator, or at the end of the text, belongs to the line's end.
    pub(crate) takes_return: bool,
    /// Whether a match must be a whole line.
    pub(crate) is_whole_line: bool,
}

impl Stretch {
    pub(crate) const fn plain(range: Range<usize>) -> Self {
        Self { end: range.end, starts: range, max_len: usize::MAX, lead: 0..0 }
    }
}

impl LineEnd {
    /// Whether the end of a line begins at `at`.
    #[inline]
    pub(crate) fn is_at(self, text: &[u8], at: usize) -> bool {
        let rest = text[at..].strip_prefix(b"\r").filter(|_| self.takes_return).unwrap_or(&text[at..]);
        rest.first().is_none_or(|&next| next == self.terminator)
    }
}

impl Bounds {
    /// The stretches that have starts at `at` or later.
    pub(crate) fn stretches_from(&self, at: usize) -> &[Stretch] {
        static WHOLE: [Stretch; 1] = [Stretch::plain(0..usize::MAX)];
        let all = if self.stretches.is_empty() { &WHOLE } else { &self.stretches[..] };
        &all[all.partition_point(|stretch| stretch.starts.end <= at)..]
    }

    /// Whether the bytes next to a match matter.
    pub(crate) fn has_edges(&self) -> bool {
        self.is_word.is_some() || self.line_end.is_some_and(|it| it.is_whole_line)
    }

    pub(crate) fn may_start(&self, text: &[u8], at: usize) -> bool {
        let starts_line = |it: LineEnd| text[..at].last().is_none_or(|&last| last == it.terminator);
        self.line_end.is_none_or(|it| !it.is_whole_line || starts_line(it))
            && self.is_word.is_none_or(|is_word| !Utf::Utf8.last_char(&text[..at]).is_some_and(is_word))
    }

    pub(crate) fn may_end(&self, text: &[u8], at: usize) -> bool {
        self.line_end.is_none_or(|it| !it.is_whole_line || it.is_at(text, at))
            && self.is_word.is_none_or(|is_word| !Utf::Utf8.first_char(&text[at..]).is_some_and(|it| is_word(it.0)))
    }
}
