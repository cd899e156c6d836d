//! Applies a search of files to each row of a column that is already in memory.

use super::report::Report;
use super::search::FileSearch;
use crate::input::ColumnChunk;
use crate::pipeline::modes::rows::RowMode;
use crate::pipeline::{ColumnSearch, ColumnSettings};

impl<R: Report<Mode = RowMode>> FileSearch<R> {
    /// Returns the search of a column of texts, whose rows are those of `chunks` in turn. Many rows
    /// are searched in one call, on all cores, which is far faster than a loop over short texts.
    ///
    /// Each row has the matches that [`slice`](Self::slice) finds in it, so none crosses from one
    /// row into the next. Of the [`FileOptions`](super::FileOptions), `max_count` applies to each
    /// row, and `threads`, `pool`, `cancel` and `block_len` to the whole search.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use wfrgrep::files::{ColumnChunk, FileSearch};
    ///
    /// let search = FileSearch::new(&wfrgrep::Searcher::new("spam")?);
    /// let chunks = [
    ///     ColumnChunk::of_slices(&[b"spam, spam", b"eggs"]),
    ///     // These are the buffers of an Arrow array of "sp", "am" and "no spam".
    ///     ColumnChunk::of_offsets(&[0, 2, 4, 11], b"spamno spam"),
    /// ];
    /// let column = search.column(&chunks);
    /// assert_eq!(column.contains()?, [true, false, false, false, true]);
    /// assert_eq!(column.count_each()?, [2, 0, 0, 0, 1]);
    ///
    /// let mut places = Vec::new();
    /// column.find(|it| {
    ///     places.push((it.row, it.found.range()));
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(places, [(0, 0..4), (0, 6..10), (4, 3..7)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn column<'a>(&'a self, chunks: &'a [ColumnChunk<'a>]) -> ColumnSearch<'a> {
        let (query, criteria) = (self.query(), &self.mode.criteria);
        let settings = ColumnSettings {
            threads: query.files.chosen_threads(),
            cancel: &query.files.cancel,
            block_len: query.files.block_len,
            is_approximate: criteria.needs_bounds || query.matching.0.differences() > 0,
            holds_residues: query.sequences,
        };
        ColumnSearch::new(criteria, settings, chunks)
    }
}
