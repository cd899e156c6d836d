//! A match with the bytes around it.

use std::ops::Range;

use super::escape::escape;
use super::hexdump::ROW_LEN;
use super::{Colour, Style};

/// How much is shown around a match.
#[derive(Clone, Copy, PartialEq)]
pub enum Context {
    /// The little that a terminal shows unasked.
    Glimpse,
    Bytes(usize),
    /// The rest of the hexdump rows that the match lies in.
    Rows,
}

const GLIMPSE_CONTEXT: usize = 16;
/// In a glimpse a longer match is cut here, and shown without what follows it.
const MAX_GLIMPSED: usize = 48;

impl Context {
    /// The most bytes on each side.
    pub fn len(self) -> usize {
        match self {
            Self::Glimpse => GLIMPSE_CONTEXT,
            Self::Bytes(len) => len,
            Self::Rows => ROW_LEN - 1,
        }
    }

    /// Context comes only from `text[record]`.
    pub fn around(self, text: &[u8], record: Range<usize>, found: Range<usize>) -> Excerpt<&[u8]> {
        let start = found.start.saturating_sub(self.len()).max(record.start);
        let is_cut = self == Self::Glimpse && found.len() > MAX_GLIMPSED;
        let match_end = if is_cut { found.start + MAX_GLIMPSED } else { found.end };
        let end = if is_cut { match_end } else { (match_end + self.len()).min(record.end).max(match_end) };
        Excerpt { bytes: &text[start..end], matched: found.start - start..match_end - start, is_cut }
    }
}

/// `B` is the bytes, or where they are kept.
pub struct Excerpt<B> {
    pub(super) bytes: B,
    pub(super) matched: Range<usize>,
    is_cut: bool,
}

impl<B> Excerpt<B> {
    pub fn map<C>(&self, convert: impl FnOnce(&B) -> C) -> Excerpt<C> {
        Excerpt { bytes: convert(&self.bytes), matched: self.matched.clone(), is_cut: self.is_cut }
    }
}

impl Excerpt<&[u8]> {
    pub(super) fn write(&self, out: &mut Vec<u8>, style: &Style) {
        escape(out, &self.bytes[..self.matched.start]);
        style.paint(out, Colour::Match, |out| escape(out, &self.bytes[self.matched.clone()]));
        escape(out, if self.is_cut { b"..." } else { &self.bytes[self.matched.end..] });
    }
}
