//! Costs, budgets, and timers that say when to try another kernel.
//!
//! Every cost is an estimated time in picoseconds. A cost that grows with the text is given for one
//! byte of it.

use std::ops::Range;

/// An estimated time in picoseconds.
pub(crate) type Cost = u64;

/// The cost of checking one candidate, which is mostly that of a mispredicted branch.
pub(crate) const CANDIDATE: Cost = 8192;
/// The cost of each byte in a long comparison.
pub(crate) const COMPARED_BYTE: Cost = 32;
/// The cost of each text byte for an engine that reads them all.
pub(crate) const LINEAR_BYTE: Cost = 1536;

/// The time that a kernel may spend before it must return: `slack`, plus `per_byte` for each byte
/// of text that it has passed.
#[derive(Clone, Copy)]
pub(crate) struct WorkBudget {
    pub(crate) slack: Cost,
    pub(crate) per_byte: Cost,
}

impl WorkBudget {
    pub(crate) const UNLIMITED: Self = Self { slack: Cost::MAX, per_byte: 0 };

    /// Returns a budget with enough slack for a burst of candidates and a few true matches.
    pub(crate) fn new(per_byte: Cost, longest_needle: usize) -> Self {
        Self { slack: 64 * CANDIDATE + 32 * longest_needle as Cost * COMPARED_BYTE, per_byte }
    }

    /// Whether `spent` is more than this budget allows for `passed` bytes of text.
    #[inline(always)]
    pub(crate) fn is_exceeded(self, spent: Cost, passed: usize) -> bool {
        spent.saturating_sub(self.slack) > passed as Cost * self.per_byte
    }

    /// Returns the budget beyond which an engine that reads every byte once would be faster.
    pub(crate) fn linear(longest_needle: usize) -> Self {
        Self::new(LINEAR_BYTE, longest_needle)
    }
}

/// A length that grows or shrinks by a constant factor, between two limits.
///
/// It usually says how long to use one method before trying another again. If it grows after each
/// failed try, the tries take a vanishing share of the time, and yet a change in the text is
/// noticed soon.
#[derive(Clone, Copy)]
pub(crate) struct Backoff {
    len: usize,
    min: usize,
    max: usize,
    factor: usize,
}

impl Backoff {
    /// The length starts at `min`, which must be at least 1 and at most `max`.
    pub(crate) const fn new(min: usize, max: usize, factor: usize) -> Self {
        Self { len: min, min, max, factor }
    }

    /// Returns this backoff with its length at the upper limit.
    pub(crate) const fn at_max(self) -> Self {
        Self { len: self.max, ..self }
    }

    #[inline]
    pub(crate) fn get(&self) -> usize {
        self.len
    }

    /// Sets the length to `len`, clamped to the limits.
    #[inline]
    pub(crate) fn set(&mut self, len: usize) {
        self.len = len.max(self.min).min(self.max);
    }

    #[inline]
    pub(crate) fn grow(&mut self) {
        self.set(self.len.saturating_mul(self.factor));
    }

    #[inline]
    pub(crate) fn shrink(&mut self) {
        self.set(self.len / self.factor);
    }

    #[inline]
    pub(crate) fn reset(&mut self) {
        self.len = self.min;
    }
}

/// The most bytes that are searched with one plan. Planning takes a few microseconds, which is a
/// hundredth of the time to search them.
const MAX_PLAN_LEN: usize = 8 << 20;

/// Counts down the bytes until a kernel is chosen again. That is needed because the text changes as
/// a search goes on: a disk image holds prose, code and zeros.
#[derive(Clone, Copy)]
pub(crate) struct PlanExpiry {
    left: usize,
    /// The bytes searched since the last plan or fallback began.
    searched: usize,
    plan_len: Backoff,
    fallback_len: Backoff,
    has_fallen_back: bool,
}

impl Default for PlanExpiry {
    fn default() -> Self {
        Self {
            left: 0,
            searched: 0,
            plan_len: Backoff::new(1 << 10, MAX_PLAN_LEN, 4),
            fallback_len: Backoff::new(64 << 10, MAX_PLAN_LEN, 8),
            has_fallen_back: false,
        }
    }
}

impl PlanExpiry {
    pub(crate) fn is_due(&self) -> bool {
        self.left == 0
    }

    /// Starts the countdown for a plan that was based on `seen` bytes of text. A plan that was
    /// based on little text expires soon.
    pub(crate) fn start_plan(&mut self, seen: usize, longest_needle: usize) {
        self.plan_len.set(seen.max(self.plan_len.get()));
        self.plan_len.grow();
        self.start(self.plan_len.get(), longest_needle);
    }

    /// Starts the countdown for a slower fallback, after the first choice went over its budget. The
    /// cause is usually a short piece of text, so the fallback expires soon, unless the first
    /// choice keeps failing at once.
    pub(crate) fn start_fallback(&mut self, longest_needle: usize) {
        if self.has_fallen_back && self.searched < 4 * self.fallback_len.get() {
            self.fallback_len.grow();
        } else {
            self.fallback_len.reset();
        }
        self.has_fallen_back = true;
        self.start(self.fallback_len.get(), longest_needle);
    }

    fn start(&mut self, len: usize, longest_needle: usize) {
        // Changing the plan can cost as much as reading the needle a few times, so a plan lasts for
        // many needle lengths.
        (self.left, self.searched) = (len.max(longest_needle.saturating_mul(32)), 0);
    }

    /// Returns the leading part of `starts` that can be searched before the plan expires.
    pub(crate) fn limit(&self, starts: &Range<usize>) -> Range<usize> {
        starts.start..starts.start + starts.len().min(self.left)
    }

    pub(crate) fn advance(&mut self, bytes: usize) {
        self.left = self.left.saturating_sub(bytes);
        self.searched = self.searched.saturating_add(bytes);
    }
}
