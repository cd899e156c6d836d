//! Bytes to search, and where in them a match may lie.

use std::ops::Range;

use crate::engine::{Bounds, Stretch};
use crate::pipeline::criteria::{Criteria, Words};

#[derive(Clone, Copy)]
pub struct Window<'t> {
    pub text: &'t [u8],
    /// The offset of `text[0]`. None if the criteria's range does not apply.
    pub position: Option<u64>,
    /// Set unless the text is part of one straight record.
    pub records: Option<&'t dyn Stretches>,
}

/// Tells a searcher that needs bounds where records begin and end.
pub trait Stretches {
    /// Adds them to `bounds`. `range` is the criteria's in the window, and `lead_len` is theirs too.
    fn list(&self, range: Range<usize>, lead_len: usize, bounds: &mut Bounds);
}

impl<'t> Window<'t> {
    #[inline]
    pub fn new(text: &'t [u8], position: Option<u64>) -> Self {
        Self { text, position, records: None }
    }

    /// The part of the text that has these offsets.
    #[inline]
    pub(super) fn part(&self, offsets: &Range<u64>) -> Range<usize> {
        let Some(position) = self.position else { return 0..self.text.len() };
        let index = |offset: u64| offset.saturating_sub(position).min(self.text.len() as u64) as usize;
        index(offsets.start)..index(offsets.end)
    }
}

/// Lets only the spans that could be reported compete.
#[inline(never)]
pub(super) fn confine(bounds: &mut Bounds, criteria: &Criteria, range: Range<usize>, records: Option<&dyn Stretches>) {
    bounds.stretches.clear();
    bounds.leads.clear();
    match records {
        Some(records) => records.list(range, criteria.lead_len(), bounds),
        None => bounds.stretches.push(Stretch::plain(range)),
    }
    bounds.line_end = criteria.line_end;
    bounds.is_word = criteria.words.map(|words| match words {
        Words::Ascii => |character| Words::Ascii.holds(Some(character)),
        Words::Unicode => |character| Words::Unicode.holds(Some(character)),
    });
}
