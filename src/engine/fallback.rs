//! Hands a search over to a slower but steadier matcher, for as long as the text defeats the first.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, OnceLock};

use super::kernel::collector::Collector;
use super::kernel::cost::{Backoff, Cost, PlanExpiry, WorkBudget};
use super::matcher::{AnyMatcher, Matcher, in_steps};

/// A function that builds a matcher, and can be kept in one.
pub(super) trait BuildMatcher:
    Fn() -> AnyMatcher + Send + Sync + UnwindSafe + RefUnwindSafe + 'static
{
}

impl<F> BuildMatcher for F where
    F: Fn() -> AnyMatcher + Send + Sync + UnwindSafe + RefUnwindSafe + 'static
{
}

/// A matcher that takes over for a stretch of text when its owner goes over its budget. Usually
/// that never happens, so it is built when first needed, once for all clones.
#[derive(Clone)]
pub(crate) struct Fallback {
    build: Arc<dyn BuildMatcher>,
    shared: Arc<OnceLock<AnyMatcher>>,
    own: Option<AnyMatcher>,
    /// The countdown until it gives way to its owner again.
    expiry: PlanExpiry,
    longest_needle: usize,
}

impl Fallback {
    pub(super) fn new(longest_needle: usize, build: impl BuildMatcher) -> Self {
        let expiry = PlanExpiry::default();
        Self { build: Arc::new(build), shared: Arc::default(), own: None, expiry, longest_needle }
    }

    /// If it is this matcher's turn, searches a leading part of `starts` and returns the first
    /// start that is left.
    #[inline]
    pub(super) fn search_in_turn(
        &mut self,
        text: &[u8],
        starts: &Range<usize>,
        out: &mut Collector,
    ) -> Option<usize> {
        if self.expiry.is_due() {
            return None;
        }
        let own = self.own.get_or_insert_with(|| self.shared.get_or_init(&*self.build).clone());
        let reached = own.find(text, self.expiry.limit(starts), out);
        self.expiry.advance(reached - starts.start);
        Some(reached)
    }

    /// Records that the owner has searched `len` starts, and takes over if it went over its budget.
    #[inline]
    pub(super) fn note_owner(&mut self, len: usize, is_over_budget: bool) {
        self.expiry.advance(len);
        if is_over_budget {
            self.expiry.start_fallback(self.longest_needle);
        }
    }
}

/// Gives any matcher a fallback, by measuring what it spends on each window of text.
#[derive(Clone)]
pub(super) struct WithFallback {
    first_choice: AnyMatcher,
    budget: WorkBudget,
    fallback: Fallback,
    /// The window is short after a failure, so that another costs little.
    window: Backoff,
}

impl WithFallback {
    /// `fallback_cost` is the fallback's estimated cost for each byte of text.
    pub(super) fn wrap(
        first_choice: AnyMatcher,
        fallback: Fallback,
        fallback_cost: Cost,
    ) -> AnyMatcher {
        let shortest_window = fallback.longest_needle.saturating_mul(64).max(8 << 10);
        Box::new(Self {
            first_choice,
            budget: WorkBudget::new(fallback_cost, fallback.longest_needle),
            fallback,
            window: Backoff::new(shortest_window, shortest_window.saturating_mul(32), 2),
        })
    }
}

impl Matcher for WithFallback {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, 1, out, |starts, out| {
            if let Some(reached) = self.fallback.search_in_turn(text, &starts, out) {
                return reached;
            }
            let (first, spent) = (starts.start, out.total_spent());
            let window = first..first + starts.len().min(self.window.get());
            let reached = self.first_choice.find(text, window, out);
            let has_failed =
                self.budget.is_exceeded(out.total_spent().wrapping_sub(spent), reached - first);
            self.fallback.note_owner(reached - first, has_failed);
            if has_failed {
                self.window.reset();
            } else {
                self.window.grow();
            }
            reached
        })
    }
}
