//! Limits the memory and the time that one window of text may take, and decides when a filter gives
//! way to its fallback.

use crate::engine::kernel::cost::Backoff;

/// The usual limit on a window's matches or candidates. A window with more is searched again in
/// smaller windows.
pub(crate) const CAPACITY: usize = 32 << 10;
/// A filter may verify this many candidates beyond its budget for the text, so that a few true
/// matches don't stop it.
pub(crate) const FREE_CANDIDATES: f64 = 16.0;

/// The reason why the search of a window was abandoned.
pub(crate) enum Abort {
    /// The window has more matches or candidates than its capacity.
    TooManySites,
    /// The filter has spent more time than its fallback would need for the window.
    OverBudget,
}

/// Collects the matches or candidates of one window, which filters may add in any order and more
/// than once.
pub(crate) struct SiteList<'a, T> {
    pub(crate) items: &'a mut Vec<T>,
    /// The most items that the window may have once duplicates are removed.
    pub(crate) capacity: usize,
    /// The picoseconds that the filter may still spend on this window.
    budget: f64,
}

impl<'a, T> SiteList<'a, T> {
    /// Starts an empty list, which reuses the memory of `items`.
    pub(crate) fn new(items: &'a mut Vec<T>, capacity: usize, budget: f64) -> Self {
        items.clear();
        Self { items, capacity, budget }
    }

    /// Drops what a failed filter has added, and removes the time limit, because a fallback must
    /// always finish.
    pub(crate) fn restart_without_budget(&mut self) {
        self.items.clear();
        self.budget = f64::INFINITY;
    }

    /// Charges `cost` picoseconds to the window, and fails if that exhausts the budget.
    #[inline(always)]
    pub(crate) fn spend(&mut self, cost: f64) -> Result<(), Abort> {
        self.budget -= cost;
        if self.budget < 0.0 { Err(Abort::OverBudget) } else { Ok(()) }
    }

    /// Adds an item. Duplicates are removed with `merge` only at twice the capacity, so that
    /// sorting stays rare.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: T, merge: impl FnOnce(&mut Vec<T>)) -> Result<(), Abort> {
        self.items.push(item);
        if self.items.len() / 2 > self.capacity { self.deduplicate(merge) } else { Ok(()) }
    }

    /// Calls `merge` to sort the items and remove duplicates, and fails if more remain than the
    /// capacity allows.
    #[inline(never)]
    pub(crate) fn deduplicate(&mut self, merge: impl FnOnce(&mut Vec<T>)) -> Result<(), Abort> {
        merge(self.items);
        if self.items.len() > self.capacity { Err(Abort::TooManySites) } else { Ok(()) }
    }
}

/// Decides for each window whether a filter is tried, or its fallback runs.
///
/// A filter that keeps going over its budget is tried less and less often, so that the total time
/// comes close to the time of the fallback alone.
#[derive(Clone)]
pub(crate) struct FallbackSchedule {
    /// How many more starts the fallback searches before the filter is tried again.
    starts_left: usize,
    /// After the next failure, the fallback searches this many times the length of the failed
    /// window.
    windows: Backoff,
}

impl Default for FallbackSchedule {
    fn default() -> Self {
        Self { starts_left: 0, windows: Backoff::new(1, 64, 4) }
    }
}

impl FallbackSchedule {
    /// Returns how many more starts belong to the fallback, or `None` if it is the filter's turn.
    pub(crate) fn starts_left(&self) -> Option<usize> {
        (self.starts_left > 0).then_some(self.starts_left)
    }

    /// Runs `filter` on a window of `len` starts if it is the filter's turn. Returns false if the
    /// filter was skipped or went over its budget, and the caller must then search the window with
    /// the fallback.
    pub(crate) fn try_filter(
        &mut self,
        len: usize,
        filter: impl FnOnce() -> Result<(), Abort>,
    ) -> Result<bool, Abort> {
        if self.starts_left == 0 {
            match filter() {
                Ok(()) => {
                    self.windows.reset();
                    return Ok(true);
                }
                Err(Abort::OverBudget) => {
                    self.starts_left = len.saturating_mul(self.windows.get());
                    self.windows.grow();
                }
                Err(Abort::TooManySites) => return Err(Abort::TooManySites),
            }
        }
        self.starts_left = self.starts_left.saturating_sub(len);
        Ok(false)
    }
}
