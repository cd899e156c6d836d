//! Searches some rows of a column on one thread. Short rows are the records of one window, which is
//! searched in one call. A long row is searched alone.

use std::cell::Cell;
use std::ops::{ControlFlow, Range};

use super::{ColumnError, ColumnMatch};
use crate::engine::dispatch;
use crate::input::sequence::JoinedRecords;
use crate::input::{Buffer, ColumnChunk, RowBytes};
use crate::pipeline::boundary::Boundaries;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::found::Found;
use crate::pipeline::mode::Needs;
use crate::pipeline::slice::{SliceCursor, SliceSearch};
use crate::pipeline::window::RecordBatch;
use fearless_simd::Level;

/// Copied rows are searched once they have this many bytes, so that they are still in the cache.
const MAX_COPY_LEN: usize = 64 << 10;
/// Copying a row of this length takes longer than starting a search for it alone.
const LONG_ROW_LEN: usize = 8 << 10;
/// A shorter row is copied along with the bytes after it, up to this many. That needs no branch on
/// its length.
const COPY_STEP: usize = 128;
/// This stands between copied rows if the searcher looks at the bytes around a match. It is no part
/// of a word or of a longer character, so it has the same effect as the end of a text.
const SEPARATOR: u8 = b'\n';
/// Matches are passed on once there are this many.
const MAX_HELD_MATCHES: usize = 4 << 10;

/// What is wanted of each row.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Any,
    Count,
    Matches,
}

/// The results of consecutive rows. The goal decides which field is filled.
#[derive(Default)]
pub struct Hits<'a> {
    /// Each row that has matches, with their number.
    pub counts: Vec<(usize, u64)>,
    pub matches: Vec<ColumnMatch<'a>>,
}

impl Hits<'_> {
    /// The memory that the hits hold, in bytes.
    pub fn size(&self) -> usize {
        size_of_val(&self.counts[..]) + size_of_val(&self.matches[..])
    }
}

/// Receives hits, which may be empty. Breaks if no more are wanted.
type Emit<'e, 'a> = &'e mut dyn FnMut(Hits<'a>) -> ControlFlow<()>;

/// What the tasks of one chunk share.
#[derive(Clone, Copy)]
pub struct Share<'a> {
    pub chunk: &'a ColumnChunk<'a>,
    /// The index of the chunk's first row in the column.
    pub first_row: usize,
    /// The number of matches of each value of the chunk's dictionary, if that is known. Unless the
    /// goal is to count, it is 1 for any number.
    pub value_counts: Option<&'a [u64]>,
    pub goal: Goal,
}

impl<'a> Share<'a> {
    pub fn bytes_to_search(self, rows: Range<usize>) -> u64 {
        if self.needs_no_search() { 0 } else { self.chunk.byte_len(rows) }
    }

    fn needs_no_search(self) -> bool {
        self.value_counts.is_some() && self.goal != Goal::Matches
    }

    /// Returns the entry of `value_counts` for a row. It is None if the row has none.
    #[inline(always)]
    fn known_count(self, row: usize) -> Option<u64> {
        let (counts, (keys, _)) = (self.value_counts?, self.chunk.dictionary()?);
        if self.chunk.is_null(row) { Some(0) } else { counts.get(keys.get(row)).copied() }
    }

    /// Finds the bytes to search of a row. It has none if it is known to have no match.
    #[inline(always)]
    fn locate(self, row: usize) -> Result<RowBytes<'a>, ColumnError> {
        match self.known_count(row) {
            Some(0) => Ok(RowBytes::default()),
            _ => self.chunk.locate(row).ok_or(ColumnError::Malformed { row: self.first_row + row }),
        }
    }

    fn look_up(self, rows: Range<usize>) -> Result<Hits<'a>, ColumnError> {
        let (mut counts, mut len) = (vec![(0, 0); rows.len()], 0);
        for row in rows {
            let index = self.first_row + row;
            let count = self.known_count(row).ok_or(ColumnError::Malformed { row: index })?;
            counts[len] = (index, count);
            len += usize::from(count > 0);
        }
        counts.truncate(len);
        counts.shrink_to_fit();
        Ok(Hits { counts, ..Hits::default() })
    }
}

/// The state that a thread keeps from task to task.
pub struct RowSearcher<'a> {
    finder: Finder<'a>,
    /// The most matches that are wanted of each row.
    limit: u64,
    /// The most bytes that are searched without a test for whether the search has been stopped.
    step_len: usize,
    holds_residues: bool,
    /// How many of its first bytes are repeated after a circular row.
    wrap_len: usize,
    /// How many separators stand between two rows.
    gap: usize,
    copy: Buffer,
    /// The [ends](JoinedRecords::ends) of the rows of the current window.
    ends: Vec<(u32, u32)>,
}

impl<'a> RowSearcher<'a> {
    pub fn new(criteria: &'a Criteria, goal: Goal, step_len: usize, holds_residues: bool) -> Self {
        let limit = if goal == Goal::Any { criteria.limit.min(1) } else { criteria.limit };
        let sees_neighbours = criteria.needs_bounds || criteria.searcher_context > 0;
        Self {
            // To see whether a row has a match at all, overlaps make no difference.
            finder: Finder::with_overlap_rule(criteria, criteria.no_overlap && goal != Goal::Any),
            limit,
            step_len,
            holds_residues,
            wrap_len: Boundaries { criteria, needs: Needs::default() }.wrap_len(),
            gap: usize::from(sees_neighbours),
            copy: Buffer::default(),
            ends: Vec::new(),
        }
    }

    /// Searches `rows` of a chunk. Unless there is only one, they must have at most `step_len`
    /// bytes.
    pub fn search(
        &mut self,
        share: Share<'a>,
        mut rows: Range<usize>,
        emit: Emit<'_, 'a>,
    ) -> Result<(), ColumnError> {
        if share.needs_no_search() {
            _ = emit(share.look_up(rows)?);
            return Ok(());
        }
        let can_stay_in_place = self.gap == 0 && self.wrap_len == 0 && rows.len() > 1;
        if can_stay_in_place
            && let Some(text) = share.chunk.contiguous(rows.clone(), &mut self.ends)
        {
            return self.search_joined(share, rows.start, Some(text), emit).map(drop);
        }
        while !rows.is_empty() {
            let level = self.finder.criteria.level;
            dispatch!(level, _ => self.copy_short_rows(share, rows.clone()))?;
            let flow = match self.ends.len() {
                0 => self.search_alone(share, rows.start, emit)?,
                _ => self.search_joined(share, rows.start, None, emit)?,
            };
            if flow.is_break() {
                break;
            }
            rows.start += self.ends.len().max(1);
        }
        Ok(())
    }

    /// Copies the first of `rows`, until the copy is full or a long row comes.
    #[inline(always)]
    fn copy_short_rows(&mut self, share: Share, rows: Range<usize>) -> Result<(), ColumnError> {
        let (long_len, wrap_len, gap) = (LONG_ROW_LEN.min(self.step_len), self.wrap_len, self.gap);
        self.copy.resize(MAX_COPY_LEN + 2 * LONG_ROW_LEN + COPY_STEP);
        self.ends.resize(rows.len(), (0, 0));
        let (copy, mut start, mut count) = (&mut self.copy[..], 0, 0);
        for (row, ends) in rows.zip(&mut self.ends) {
            let RowBytes { with_rest, len } = share.locate(row)?;
            if len >= long_len || start >= MAX_COPY_LEN {
                break;
            }
            match with_rest.first_chunk::<COPY_STEP>() {
                Some(step) if len <= COPY_STEP => copy[start..][..COPY_STEP].copy_from_slice(step),
                _ => copy[start..][..len].copy_from_slice(&with_rest[..len]),
            }
            let (end, repeated) = (start + len, wrap_len.min(len));
            if wrap_len > 0 {
                copy.copy_within(start..start + repeated, end);
            }
            copy[end + repeated] = SEPARATOR;
            *ends = (end as u32, (end + repeated) as u32);
            start = end + repeated + gap;
            count += 1;
        }
        self.ends.truncate(count);
        Ok(())
    }

    /// Searches the rows from `first` on that `self.ends` describes. They lie `in_place`, or else
    /// in the copy.
    fn search_joined(
        &mut self,
        share: Share<'a>,
        first: usize,
        in_place: Option<&[u8]>,
        emit: Emit<'_, 'a>,
    ) -> Result<ControlFlow<()>, ColumnError> {
        let Self { finder, limit, ends, gap, .. } = self;
        let (criteria, limit) = (finder.criteria, *limit);
        let text = in_place.unwrap_or_else(|| &self.copy[..ends[ends.len() - 1].1 as usize]);
        let rows = JoinedRecords { text, ends, gap: *gap };
        let batch = RecordBatch {
            block: &[],
            records: &[],
            residues: rows,
            longest: 0,
            range: criteria.range_in_batch(),
            wraps_context: false,
            latest: Cell::new(0),
        };
        let (mut hits, mut flow) = (Hits::default(), ControlFlow::Continue(()));
        let (mut latest, mut count, mut bytes) = (usize::MAX, 0, &[][..]);
        finder.forget_matches();
        finder.each(batch.window(), 0..if limit > 0 { text.len() } else { 0 }, |found| {
            let record = batch.record_of(found);
            let (row, start) = (first + record, found.start() - rows.of(record).start);
            if record != latest {
                if share.chunk.is_null(row) {
                    return Next::From(rows.wrapped_end(record));
                } else if share.goal == Goal::Matches {
                    bytes = share.chunk.locate(row).unwrap_or_default().bytes();
                }
                (latest, count) = (record, 0);
            }
            if !criteria.starts.contains(&(start as u64)) {
                return Next::Match;
            }
            count += 1;
            let row = share.first_row + row;
            match (share.goal, hits.counts.last_mut()) {
                (Goal::Matches, _) => {
                    let found = found.of_pattern(criteria.forms.given(found.pattern())).at(start);
                    hits.matches.push(ColumnMatch {
                        row,
                        text: bytes,
                        found: Found::new(found, 0),
                    });
                    if hits.matches.len() == MAX_HELD_MATCHES {
                        flow = emit(std::mem::take(&mut hits));
                    }
                }
                (_, Some((_, counted))) if count > 1 => *counted = count,
                _ => hits.counts.push((row, 1)),
            }
            match flow {
                ControlFlow::Break(()) => Next::Stop,
                _ if count == limit => Next::From(rows.wrapped_end(record)),
                _ => Next::Match,
            }
        });
        // This comes after the search, which has brought the rows into the cache.
        if self.holds_residues {
            for record in 0..rows.count() {
                refuse_header(share, first + record, &text[rows.of(record)])?;
            }
        }
        Ok(if flow.is_break() { flow } else { emit(hits) })
    }

    /// Searches one row where it lies, in steps between which the search can be stopped.
    fn search_alone(
        &mut self,
        share: Share<'a>,
        row: usize,
        emit: Emit<'_, 'a>,
    ) -> Result<ControlFlow<()>, ColumnError> {
        let text = share.locate(row)?.bytes();
        if self.holds_residues {
            refuse_header(share, row, text)?;
        }
        let (slice, row) = (SliceSearch::new(self.finder.criteria, text), share.first_row + row);
        let (mut cursor, mut count) = (SliceCursor::default(), 0);
        loop {
            let mut hits = Hits::default();
            match share.goal {
                Goal::Any => count += u64::from(slice.any_in_step(&mut cursor, self.step_len)),
                Goal::Count => count += slice.count_step(&mut cursor, self.step_len),
                Goal::Matches => slice.find_step(&mut cursor, self.step_len, |found| {
                    hits.matches.push(ColumnMatch { row, text, found });
                    match hits.matches.len() {
                        ..MAX_HELD_MATCHES => ControlFlow::Continue(()),
                        _ => ControlFlow::Break(()),
                    }
                }),
            }
            let is_done = cursor.is_done() || count >= self.limit;
            hits.counts.extend((is_done && count > 0).then_some((row, count)));
            let flow = emit(hits);
            if is_done || flow.is_break() {
                return Ok(flow);
            }
        }
    }
}

#[inline]
fn refuse_header(share: Share, row: usize, text: &[u8]) -> Result<(), ColumnError> {
    match text {
        [b'>' | b'@', ..] if !share.chunk.is_null(row) => {
            Err(ColumnError::Header { row: share.first_row + row })
        }
        _ => Ok(()),
    }
}
