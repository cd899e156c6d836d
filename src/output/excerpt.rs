//! The glimpse of a match and its surroundings that a terminal shows.

use std::ops::Range;

use wfrgrep::Match;

use super::escape::escape;
use super::{Colour, Style};

/// Bytes shown on each side of a match.
pub const EXCERPT_CONTEXT: usize = 16;
/// A longer match is cut here, and shown without what follows it.
const MAX_MATCH: usize = 48;

pub struct Excerpt {
    bytes: [u8; 2 * EXCERPT_CONTEXT + MAX_MATCH],
    match_start: u8,
    match_end: u8,
    len: u8,
    is_cut: bool,
}

impl Excerpt {
    /// Context comes only from `text[record]`.
    pub fn new(text: &[u8], record: Range<usize>, found: Match) -> Self {
        let start = found.start().saturating_sub(EXCERPT_CONTEXT).max(record.start);
        let match_end = found.end().min(found.start() + MAX_MATCH);
        let is_cut = match_end < found.end();
        let end = if is_cut { match_end } else { (match_end + EXCERPT_CONTEXT).min(record.end).max(match_end) };
        let mut bytes = [0; _];
        bytes[..end - start].copy_from_slice(&text[start..end]);
        let offset = |at: usize| (at - start) as u8;
        Self { bytes, match_start: offset(found.start()), match_end: offset(match_end), len: offset(end), is_cut }
    }

    pub(super) fn write(&self, out: &mut Vec<u8>, style: &Style) {
        let [start, end, len] = [self.match_start, self.match_end, self.len].map(usize::from);
        escape(out, &self.bytes[..start]);
        style.paint(out, Colour::Match, |out| escape(out, &self.bytes[start..end]));
        escape(out, if self.is_cut { b"..." } else { &self.bytes[end..len] });
    }
}
