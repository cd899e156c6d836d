//! Searches a text in memory on the calling thread. The search goes in steps, which release the GIL
//! and let Ctrl-C in.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;

use pyo3::prelude::*;
use wfrgrep::files::{FileSearch, Rows, SliceCursor};

use crate::batch::{Batch, Match};
use crate::text::{OffsetConverter, Text};
use crate::wait::{SIGNAL_CHECK_INTERVAL, wait_for};

/// A text of up to this length is searched with the GIL held, because releasing it can take longer
/// than the search.
pub const MAX_SHORT_LEN: usize = 4 << 10;
/// The bytes that the first step covers, before the speed of the search is known. Even the slowest
/// searches take only a moment for this many.
pub const FIRST_STEP_LEN: usize = 16 << 10;
/// The most bytes that a step covers, however fast the last one was. A text can become slow to
/// search at any point.
const MAX_STEP_LEN: usize = 2 << 20;

/// Chooses how many bytes each step of a search covers, so that Ctrl-C never waits long for one to
/// end.
struct Pacer {
    step_len: usize,
}

impl Pacer {
    /// Calls `step` with one length after another, until it breaks.
    fn run(
        &mut self,
        py: Python,
        text: &Text,
        mut step: impl FnMut(usize) -> ControlFlow<()> + Send,
    ) -> PyResult<()> {
        if text.bytes().len() <= MAX_SHORT_LEN {
            while step(MAX_SHORT_LEN).is_continue() {}
            return Ok(());
        }
        if text.bytes().len() <= FIRST_STEP_LEN {
            py.detach(|| while step(FIRST_STEP_LEN).is_continue() {});
            return Ok(());
        }
        wait_for(py, || {
            let began = Instant::now();
            let mut step_began = began;
            while step_began - began < SIGNAL_CHECK_INTERVAL {
                let (flow, now) = (step(self.step_len), Instant::now());
                let was_fast = now - step_began < SIGNAL_CHECK_INTERVAL / 8;
                let step_len = if was_fast { self.step_len * 4 } else { self.step_len / 2 };
                self.step_len = step_len.clamp(MAX_SHORT_LEN, MAX_STEP_LEN);
                if flow.is_break() {
                    return Poll::Ready(());
                }
                step_began = now;
            }
            Poll::Pending
        })
    }
}

/// A search of one text that can be paused.
pub struct TextSearch {
    search: Arc<FileSearch<Rows>>,
    text: Text,
    cursor: SliceCursor,
    pacer: Pacer,
    offsets: OffsetConverter,
}

impl TextSearch {
    pub fn new(search: Arc<FileSearch<Rows>>, text: Text) -> Self {
        let pacer = Pacer { step_len: FIRST_STEP_LEN };
        Self {
            search,
            text,
            cursor: SliceCursor::default(),
            pacer,
            offsets: OffsetConverter::default(),
        }
    }

    pub fn count(mut self, py: Python) -> PyResult<u64> {
        let (slice, mut count) = (self.search.slice(self.text.bytes()), 0);
        self.pacer.run(py, &self.text, |len| {
            count += slice.count_step(&mut self.cursor, len);
            if self.cursor.is_done() { Break(()) } else { Continue(()) }
        })?;
        Ok(count)
    }

    pub fn first(mut self, py: Python) -> PyResult<Option<Match>> {
        Ok(self.next_matches(py, 1)?.first().copied())
    }

    /// Whether all matches have been returned.
    pub fn is_done(&self) -> bool {
        self.cursor.is_done()
    }

    /// Returns the next matches, which are about `wanted` at most. There are none only at the end
    /// of the text.
    pub fn next_matches(&mut self, py: Python, wanted: usize) -> PyResult<Vec<Match>> {
        let (slice, mut matches) = (self.search.slice(self.text.bytes()), Vec::new());
        if self.is_done() {
            return Ok(matches);
        }
        self.pacer.run(py, &self.text, |len| {
            slice.find_step(&mut self.cursor, len, |found| {
                matches.push(self.offsets.convert(self.text.view(), found.into()));
                if matches.len() < wanted { Continue(()) } else { Break(()) }
            });
            // Matches are returned after the step that found them, so that Ctrl-C before a later
            // step can't lose them.
            if self.cursor.is_done() || !matches.is_empty() { Break(()) } else { Continue(()) }
        })?;
        Ok(matches)
    }
}

/// An iterator over the matches in a text. It releases the text after the last match, or when it is
/// closed. An exception such as `KeyboardInterrupt` loses no match.
#[pyclass(module = "wfrgrep._native")]
pub struct TextMatches {
    search: Option<TextSearch>,
    /// The remaining matches of the current batch.
    ready: std::vec::IntoIter<Match>,
}

impl TextMatches {
    pub fn new(search: TextSearch) -> Self {
        Self { search: Some(search), ready: Default::default() }
    }
}

#[pymethods]
impl TextMatches {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self, py: Python) -> PyResult<Option<Match>> {
        if self.ready.len() == 0
            && let Some(search) = &mut self.search
        {
            // Python runs no signal handler while a built-in such as `list` drains an iterator, so
            // Ctrl-C is checked here.
            py.check_signals()?;
            self.ready = search.next_matches(py, Batch::MAX_LEN)?.into_iter();
            if search.is_done() {
                self.search = None;
            }
        }
        Ok(self.ready.next())
    }

    /// Ends the search.
    fn close(&mut self) {
        (self.search, self.ready) = Default::default();
    }
}
