//! Searches each row of a column that is wholly in memory, on all cores.
//!
//! This file divides the rows among tasks, and puts their results together. [`rows`] searches the
//! rows of one task, as a window of many records.

mod rows;

use std::fmt;
use std::ops::{ControlFlow, Range};

use self::rows::{Goal, Hits, RowSearcher, Share};
use super::criteria::Criteria;
use super::found::Found;
use super::schedule::{self, Message, TaskContext, Threads};
use crate::input::{CancelToken, ColumnChunk};

/// The rows are dealt out by their number, because adding up their lengths on one thread could take
/// as long as the search. A task that gets too many bytes divides them again.
const ROWS_PER_TASK: usize = 8 << 10;
/// The most bytes that a task searches, unless they are one row.
const EXACT_TASK_LEN: usize = 512 << 10;
/// The same for an approximate search. It can be a thousand times as slow, and must still end soon
/// after it is cancelled.
const APPROXIMATE_TASK_LEN: usize = 32 << 10;
/// Starting threads takes longer than this many tasks.
const MAX_BRIEF_TASKS: usize = 2;
/// How many tasks may be queued for each helper thread.
const TASKS_AHEAD: usize = 4;
/// A dictionary's values are searched in place of the rows if each has this many rows on average.
/// Many chunks can share one big dictionary, so that is not always faster.
const MIN_ROWS_PER_VALUE: usize = 2;

/// The search of a column, which [`FileSearch::column`](crate::files::FileSearch::column) returns.
/// Its memory grows only with its result.
#[derive(Clone)]
pub struct ColumnSearch<'a> {
    criteria: &'a Criteria,
    settings: ColumnSettings<'a>,
    chunks: &'a [ColumnChunk<'a>],
}

#[derive(Clone)]
pub struct ColumnSettings<'a> {
    pub threads: Threads,
    pub cancel: &'a CancelToken,
    /// If set, this replaces the most bytes that a task searches.
    pub block_len: Option<usize>,
    pub is_approximate: bool,
    /// Whether each row must be the bare residues of a record.
    pub holds_residues: bool,
}

/// A match in a row of a column.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ColumnMatch<'a> {
    /// The index of the row in the whole column.
    pub row: usize,
    /// All the bytes of the row.
    pub text: &'a [u8],
    /// The match. Its offsets count from the start of the row.
    pub found: Found,
}

/// Why the search of a column ended early.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ColumnError {
    /// The offsets, the view or the key of this row point outside their buffer.
    Malformed {
        /// The index of the row in the whole column.
        row: usize,
    },
    /// Sequences are searched, and this row starts with `>` or `@`. If it were a whole record, the
    /// matches that cross its line breaks would be missed.
    Header {
        /// The index of the row in the whole column.
        row: usize,
    },
    /// The search's [`CancelToken`] was cancelled.
    Cancelled,
}

type Context<'c, 'a> = TaskContext<'c, 'a, RowSearcher<'a>, Result<Hits<'a>, ColumnError>>;

impl<'a> ColumnSearch<'a> {
    pub(crate) fn new(
        criteria: &'a Criteria,
        settings: ColumnSettings<'a>,
        chunks: &'a [ColumnChunk<'a>],
    ) -> Self {
        Self { criteria, settings, chunks }
    }

    /// Returns for each row whether it has a match.
    pub fn contains(&self) -> Result<Vec<bool>, ColumnError> {
        self.per_row(Goal::Any, |_| true)
    }

    /// Returns for each row how many matches it has.
    pub fn count_each(&self) -> Result<Vec<u64>, ColumnError> {
        self.per_row(Goal::Count, |count| count)
    }

    /// Shows every match to `visit`, by row and then in the order of
    /// [`find_iter`](crate::Searcher::find_iter), until it breaks. It may be called on any of the
    /// search's threads.
    pub fn find(
        &self,
        mut visit: impl FnMut(ColumnMatch<'_>) -> ControlFlow<()> + Send,
    ) -> Result<(), ColumnError> {
        self.run(Goal::Matches, &mut |hits| hits.matches.into_iter().try_for_each(&mut visit))
    }

    /// Whether the column is so small that the calling thread searches it alone, in a moment. A
    /// program that must stay responsive can run any other search on a thread, and cancel it.
    pub fn is_brief(&self) -> bool {
        let byte_lens = self.chunks.iter().map(|chunk| chunk.byte_len(0..chunk.len()));
        self.row_count() <= MAX_BRIEF_TASKS * ROWS_PER_TASK
            && byte_lens.fold(0, u64::saturating_add) <= (MAX_BRIEF_TASKS * self.task_len()) as u64
    }

    fn row_count(&self) -> usize {
        self.chunks.iter().map(ColumnChunk::len).sum()
    }

    fn task_len(&self) -> usize {
        let usual =
            if self.settings.is_approximate { APPROXIMATE_TASK_LEN } else { EXACT_TASK_LEN };
        self.settings.block_len.map_or(usual, |len| len.clamp(1, EXACT_TASK_LEN))
    }

    /// Returns a value for each row: the default, or `of_count` if the row has matches.
    fn per_row<T: Clone + Default + Send>(
        &self,
        goal: Goal,
        of_count: impl Fn(u64) -> T + Sync,
    ) -> Result<Vec<T>, ColumnError> {
        let mut values = vec![T::default(); self.row_count()];
        self.run(goal, &mut |hits| {
            for (row, count) in hits.counts {
                values[row] = of_count(count);
            }
            ControlFlow::Continue(())
        })?;
        Ok(values)
    }

    /// Counts the matches of each value of a chunk's dictionary, if that saves time. After an error
    /// the rows are searched after all, since none of them may use the value at fault.
    fn value_counts(&self, chunk: &ColumnChunk, goal: Goal) -> Option<Vec<u64>> {
        let (_, values) = chunk.dictionary()?;
        if values.len() > chunk.len() / MIN_ROWS_PER_VALUE {
            return None;
        }
        let search = ColumnSearch { chunks: std::slice::from_ref(values), ..self.clone() };
        search.per_row(if goal == Goal::Count { goal } else { Goal::Any }, |count| count).ok()
    }

    /// Passes the hits of all rows to `take`, in order.
    fn run(
        &self,
        goal: Goal,
        take: &mut (dyn FnMut(Hits<'_>) -> ControlFlow<()> + Send),
    ) -> Result<(), ColumnError> {
        let ColumnSettings { threads, cancel, holds_residues, .. } = &self.settings;
        let threads = if self.is_brief() { &Threads::Count(1) } else { threads };
        let value_counts = Vec::from_iter(self.chunks.iter().map(|it| self.value_counts(it, goal)));
        let task_len = self.task_len();
        let new_worker = || RowSearcher::new(self.criteria, goal, task_len, *holds_residues);
        let mut outcome = Ok(());
        let mut consume = |message| match message {
            Message::Result(Ok(hits)) => take(hits).is_continue(),
            Message::Result(Err(error)) => {
                outcome = Err(error);
                false
            }
            Message::End(_) => true,
        };
        schedule::run(threads, &cancel.is_cancelled, &new_worker, &mut consume, |context| {
            let mut first_row = 0;
            for (chunk, value_counts) in self.chunks.iter().zip(&value_counts) {
                let share = Share { chunk, first_row, value_counts: value_counts.as_deref(), goal };
                for first in (0..chunk.len()).step_by(ROWS_PER_TASK) {
                    if context.is_stopped() {
                        return;
                    }
                    let rows = first..chunk.len().min(first + ROWS_PER_TASK);
                    context.spawn(TASKS_AHEAD, move |context| {
                        search_or_divide(context, share, rows, task_len)
                    });
                }
                first_row += chunk.len();
            }
        });
        if cancel.is_cancelled() { Err(ColumnError::Cancelled) } else { outcome }
    }
}

/// Searches `rows`, or spawns a task for each half of them if they have too many bytes for one.
fn search_or_divide<'a>(
    context: &mut Context<'_, 'a>,
    share: Share<'a>,
    rows: Range<usize>,
    task_len: usize,
) {
    if rows.len() > 1 && share.bytes_to_search(rows.clone()) > task_len as u64 {
        let middle = rows.start.midpoint(rows.end);
        for half in [rows.start..middle, middle..rows.end] {
            context.spawn(TASKS_AHEAD, move |it| search_or_divide(it, share, half, task_len));
        }
        return;
    }
    context.with_worker(|searcher, context| {
        let outcome = searcher.search(share, rows, &mut |hits| {
            if let size @ 1.. = hits.size() {
                context.emit(Ok(hits), size);
            }
            if context.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        if let Err(error) = outcome {
            context.emit(Err(error), 0);
        }
    });
}

impl fmt::Debug for ColumnSearch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ColumnSearch").field("chunks", &self.chunks).finish_non_exhaustive()
    }
}

impl fmt::Display for ColumnError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed { row } => write!(f, "row {row} lies outside the column's buffers"),
            Self::Header { row } => write!(
                f,
                "row {row} starts with a FASTA or FASTQ header; each row must be bare residues"
            ),
            Self::Cancelled => f.write_str("the search was cancelled"),
        }
    }
}

impl std::error::Error for ColumnError {}
