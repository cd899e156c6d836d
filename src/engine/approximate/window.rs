//! The window loop, for searches that find matches out of order and so must collect and sort them
//! before they report any.
//!
//! The loop shrinks the window where matches are dense, which bounds memory, and skips runs of
//! periodic text.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::budget::Abort;
use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::Backoff;
use crate::engine::kernel::runs::PeriodicRuns;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};

/// A search that handles one window of starts at a time.
pub(crate) trait WindowSearch:
    Clone + Send + Sync + UnwindSafe + RefUnwindSafe + 'static
{
    /// Reports the matches that begin in `starts`, in order, and returns how many matches or
    /// candidates it had to store. If those exceed `capacity`, it fails without reporting any, and
    /// is called again with fewer starts.
    fn search_window(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        capacity: usize,
        out: &mut Collector,
    ) -> Result<usize, Abort>;

    /// Returns a limit on the starts of the next window, if the search has one besides
    /// [`WindowLimits::max_starts`].
    fn next_window_limit(&self) -> Option<usize> {
        None
    }
}

/// The sizes that the window loop needs to know about a search.
#[derive(Clone, Copy)]
pub(crate) struct WindowLimits {
    /// No match is shorter than this, so starts that are nearer the end of the text are skipped.
    pub(crate) shortest: usize,
    /// How many bytes from a start on can decide which matches begin there.
    pub(crate) longest: usize,
    pub(crate) max_starts: usize,
    /// The most matches or candidates that a window of several starts may store.
    pub(crate) capacity: usize,
    /// Fewer starts than this are searched without first testing for a periodic run, because the
    /// test would not pay.
    pub(crate) min_starts_for_runs: usize,
    /// If the matches depend on record boundaries, this is how many bytes after a boundary are
    /// affected by it.
    pub(crate) boundary_context: Option<usize>,
}

/// Turns `search` into a matcher that takes any number of starts.
pub(crate) fn in_windows(
    search: impl WindowSearch,
    limits: WindowLimits,
    runs: PeriodicRuns,
) -> AnyMatcher {
    let len = Backoff::new(1, limits.max_starts, 2).at_max();
    Box::new(WindowLoop { runs, window: AdaptiveWindow { search, limits, len } })
}

#[derive(Clone)]
struct WindowLoop<S> {
    runs: PeriodicRuns,
    window: AdaptiveWindow<S>,
}

impl<S: WindowSearch> Matcher for WindowLoop<S> {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let Self { runs, window } = self;
        let limits = window.limits;
        in_steps(text, starts, limits.shortest, out, |starts, out| {
            // Periodic text has periodic matches only away from boundaries, so runs are sought in a
            // record's interior.
            let (mut interior, mut record_end) = (starts.clone(), text.len());
            if let Some(context) = limits.boundary_context {
                let Some(record) = out.bounds.records_from(starts.start).first() else {
                    return starts.end;
                };
                interior.start = starts.start.max(record.starts.start.saturating_add(context));
                interior.end = starts.end.min(record.starts.end);
                record_end = record.end.min(text.len());
            }
            if interior.len() < limits.min_starts_for_runs {
                return window.search(text, starts, out);
            } else if starts.start < interior.start {
                return window.search(text, starts.start..interior.start, out);
            }
            runs.step(
                &text[..record_end],
                interior,
                (limits.longest, limits.max_starts),
                out,
                |starts, out| {
                    in_steps(text, starts, 1, out, |starts, out| window.search(text, starts, out))
                },
            )
        })
    }
}

/// A search with its current window length, which shrinks after a window overflows and grows while
/// matches are sparse.
#[derive(Clone)]
struct AdaptiveWindow<S> {
    search: S,
    limits: WindowLimits,
    len: Backoff,
}

impl<S: WindowSearch> AdaptiveWindow<S> {
    /// Searches one window at the front of `starts`, and returns the first start that it has not
    /// searched.
    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        loop {
            let len = starts
                .len()
                .min(self.len.get())
                .min(self.search.next_window_limit().unwrap_or(usize::MAX));
            // A window of one start can't shrink, so it may store any number of matches.
            let capacity = if len == 1 { usize::MAX } else { self.limits.capacity };
            if let Ok(stored) =
                self.search.search_window(text, starts.start..starts.start + len, capacity, out)
            {
                if len == self.len.get() && stored < self.limits.capacity / 4 {
                    self.len.grow();
                }
                return starts.start + len;
            }
            self.len.set(len.div_ceil(4));
        }
    }
}
