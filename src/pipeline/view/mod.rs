//! UTF-16 and wrapped FASTA, as the text that they stand for.
//!
//! A view is searched in a copy, a stretch at a time, and its matches are taken back to the stored bytes. So blocks, seams
//! and excerpts know only those, and a view asks no more of them than wider margins.

mod copy;
mod unwrap;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use self::copy::ViewCopy;
use super::criteria::Criteria;
use super::seam::Margins;
use crate::input::{Content, Encoding, detect};

/// The most blanks that one line break may have, as in `" \r\n"` or an empty line.
const MAX_BREAK: usize = 4;
/// A line is taken for residues if so many of its last bytes are, and its start is not looked for.
const MAX_LOOK_BACK: usize = 4096;
/// Stored bytes that are copied on each side, for the sake of whole characters.
const EDGE: usize = 16;

#[derive(Clone)]
pub enum View {
    /// A text with this encoding's byte order mark.
    Utf16(Encoding),
    /// FASTA without the line breaks in its sequences. On a live input the flag is set once the text proves to be FASTA.
    Unwrapped(Arc<AtomicBool>),
}

impl View {
    /// The widest margin before a start, if the text before a match has no say in it.
    pub const MAX_BEFORE: usize = MAX_LOOK_BACK + 2 * EDGE;

    /// The view of a text that starts with `head`, if it has one.
    pub fn of(content: Content, head: &[u8], is_live: bool) -> Option<Self> {
        match content {
            Content::Marked(mark) if mark.is_utf16() => Some(Self::Utf16(mark)),
            _ => {
                let is_fasta = detect::is_long_fasta(head);
                is_fasta.unwrap_or(is_live).then(|| Self::Unwrapped(Arc::new(is_fasta.is_some().into())))
            }
        }
    }

    /// Whether it differs from the stored bytes.
    pub fn is_on(&self) -> bool {
        !matches!(self, Self::Unwrapped(is_fasta) if !is_fasta.load(Relaxed))
    }

    /// The stored bytes around a start that decide its matches.
    pub fn margins(&self, criteria: &Criteria) -> Margins {
        let look_back = if let Self::Unwrapped(_) = self { Self::MAX_BEFORE - EDGE } else { 0 };
        Margins {
            before: look_back + self.stored_len(criteria.searcher_context),
            after: self.stored_len(criteria.longest + criteria.searcher_context),
        }
    }

    pub fn widest_margins(criteria: &Criteria) -> Margins {
        Self::Unwrapped(Arc::default()).margins(criteria)
    }

    /// How many stored bytes are sure to hold `len` of the view.
    fn stored_len(&self, len: usize) -> usize {
        len * if let Self::Utf16(_) = self { 2 } else { MAX_BREAK + 1 } + EDGE
    }
}
