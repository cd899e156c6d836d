//! Applies a search of files to a text that is already in memory.

use super::report::Report;
use super::search::FileSearch;
use crate::pipeline::SliceSearch;
use crate::pipeline::modes::rows::RowMode;

impl<R: Report<Mode = RowMode>> FileSearch<R> {
    /// Returns the search of `text`, for a report of [`Offsets`](super::Offsets) or
    /// [`Rows`](super::Rows). It runs on the calling thread, and its memory does not grow with the
    /// text or the number of matches.
    ///
    /// The matches are those of a file with these bytes, if that is neither unpacked nor decoded.
    /// In a search of sequences the text is the bare residues of one record, which is taken to be
    /// of the same molecule as the patterns. Of the [`FileOptions`](super::FileOptions), only
    /// `max_count` applies.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use wfrgrep::files::{FileSearch, Offsets, Query, SliceCursor};
    /// use wfrgrep::pattern::{Patterns, Syntax};
    ///
    /// let patterns = Patterns::new(Syntax::Residues, ["GATC"])?;
    /// let search = FileSearch::build(
    ///     patterns,
    ///     &Query { circular: true, ..Query::default() },
    ///     Offsets,
    /// )?;
    /// let plasmid = search.slice(b"TCAAGATCAAGA");
    /// assert_eq!(plasmid.count(), 2);
    ///
    /// // A program can stop, or do other work, between steps.
    /// let (mut cursor, mut sites) = (SliceCursor::default(), Vec::new());
    /// while !cursor.is_done() {
    ///     plasmid.find_step(&mut cursor, 1 << 20, |found| {
    ///         sites.push(found.range());
    ///         ControlFlow::Continue(())
    ///     });
    /// }
    /// assert_eq!(sites, [4..8, 10..14]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn slice<'a>(&'a self, text: &'a [u8]) -> SliceSearch<'a> {
        SliceSearch::new(&self.mode.criteria, text)
    }
}
