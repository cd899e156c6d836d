//! The tests that a searcher's match must still pass: for its record, its line and whole words.

use crate::Match;
use crate::engine::LineEnd;
use crate::input::Encoding;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::forms::Forms;
use crate::pipeline::window::{Framing, RecordBatch, Window};
use crate::pipeline::words::Words;
use crate::searcher::Verdict;

/// The criteria as they apply to the current text.
#[derive(Clone, Copy)]
pub struct Rules<'c> {
    pub criteria: &'c Criteria,
    pub forms: &'c Forms,
    /// The encoding of the text's byte order mark, if it is that of UTF-16 or UTF-32.
    pub mark: Option<Encoding>,
    /// Whether the searcher sees such a text as UTF-8.
    pub is_converted: bool,
    /// The encoding of the windows, if that differs from what the searcher sees.
    pub stored_encoding: Option<Encoding>,
}

impl<'c> Rules<'c> {
    /// Returns the rules for a text that is searched as the bytes that it is.
    #[inline]
    pub fn new(criteria: &'c Criteria) -> Self {
        let forms = &criteria.forms;
        Self { criteria, forms, mark: None, is_converted: false, stored_encoding: None }
    }

    /// Whether any match in this window could fail a test.
    #[inline]
    pub fn can_drop(&self, window: Window) -> bool {
        let criteria = self.criteria;
        criteria.words.is_some()
            || criteria.line_end.is_some()
            || criteria.verifies
            || !window.is_linear()
    }

    /// Applies all tests to a match that was found in the window's own bytes.
    #[inline]
    pub fn judge(&self, window: Window, found: Match) -> Verdict {
        let Criteria { words, line_end, .. } = self.criteria;
        match (window.judge(found), window.framing) {
            (Verdict::Keep, Framing::Batch(batch)) if words.is_some() || line_end.is_some() => {
                self.judge_in_record(batch, found)
            }
            (Verdict::Keep, _) => self.judge_in_text(window.bytes, found),
            (verdict, _) => verdict,
        }
    }

    #[inline]
    fn judge_in_text(&self, text: &[u8], found: Match) -> Verdict {
        if self.admits(text, found) { self.judge_word(text, found) } else { Verdict::Drop }
    }

    /// Judges a match as if its record were the whole text, so that a record's end also ends a word
    /// and a line.
    fn judge_in_record(&self, batch: &RecordBatch, found: Match) -> Verdict {
        let (records, record) = (batch.residues, batch.record_of(found));
        let (start, end) = (records.of(record).start, records.wrapped_end(record));
        match self.judge_in_text(&records.text()[start..end], found.at(found.start() - start)) {
            Verdict::SkipTo(next) => Verdict::SkipTo(end.min(start + next)),
            verdict => verdict,
        }
    }

    /// Whether a match stays in its line where it must, and is a true match of its pattern. `text`
    /// is what the searcher saw.
    #[inline]
    pub fn admits(&self, text: &[u8], found: Match) -> bool {
        let criteria = self.criteria;
        // The CR of a CR LF is no part of the line, so a match must not use it as its last,
        // mismatched byte.
        let takes_return = |line_end: LineEnd| {
            let matched = &text[found.range()];
            let is_mismatch = || {
                criteria.searcher.align(found, matched).is_some_and(|steps| steps.ends_in_change())
            };
            !criteria.ranks_spans
                && matched.ends_with(b"\r")
                && line_end.is_at(text, found.end() - 1)
                && is_mismatch()
        };
        let leaves_line = |line_end: LineEnd| {
            (text[found.range()].contains(&line_end.terminator) || takes_return(line_end))
                && !criteria.is_multiline(self.forms.given(found.pattern()))
        };
        !criteria.line_end.is_some_and(leaves_line)
            && (!criteria.verifies || self.forms.verify(found.pattern(), &text[found.range()]))
    }

    /// If only whole words count, drops a match that a word character touches in the `stored`
    /// bytes.
    #[inline]
    pub fn judge_word(&self, stored: &[u8], found: Match) -> Verdict {
        let Some(mut words) = self.criteria.words else { return Verdict::Keep };
        let stored_encoding = self.stored_encoding.filter(|_| !found.is_undecoded());
        let encoding = stored_encoding.unwrap_or_else(|| self.forms.of(found.pattern()));
        // With no byte order mark this may be a string in a binary file, where most pairs of bytes
        // are some letter.
        if !self.forms.is_plain() && self.mark.is_none() && encoding.is_utf16() {
            words = Words::Ascii;
        }
        match words.ends_at(encoding, stored, found.start()) {
            true if self.forms.is_plain() && self.stored_encoding.is_none() => {
                // No match can start in the rest of this word either.
                let rest = stored[found.start()..]
                    .iter()
                    .take_while(|&&byte| Words::Ascii.holds(Some(byte.into())));
                Verdict::SkipTo(found.start() + rest.count() + 1)
            }
            false if !words.starts_at(encoding, stored, found.end()) => Verdict::Keep,
            _ => Verdict::Drop,
        }
    }
}
