//! The interface of every engine.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::kernel::collector::Collector;

/// Finds some of a search's needles. Clones share their tables and each adapts to its text on its own.
pub(crate) trait Matcher: CloneBoxed + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Gives `out` the matches that begin in `starts`, by start and then needle. `starts` ends within `text`.
    ///
    /// Returns the first start that was not searched. That is `starts.end` unless the collector filled up, and past
    /// `starts.start` unless `starts` is empty; the matches at one start are never split between two calls.
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize;
}

pub(crate) type AnyMatcher = Box<dyn Matcher>;

pub(crate) trait CloneBoxed {
    fn clone_boxed(&self) -> AnyMatcher;
}

impl<M: Matcher + Clone + 'static> CloneBoxed for M {
    fn clone_boxed(&self) -> AnyMatcher {
        Box::new(self.clone())
    }
}

impl Clone for AnyMatcher {
    fn clone(&self) -> Self {
        (**self).clone_boxed()
    }
}

/// Calls `step` on what is left of `starts` until the collector is full or no needle of `shortest` bytes fits the text.
/// `step` returns how far it got, and so does this.
pub(super) fn in_steps(
    text: &[u8],
    starts: Range<usize>,
    shortest: usize,
    out: &mut Collector,
    mut step: impl FnMut(Range<usize>, &mut Collector) -> usize,
) -> usize {
    let end = starts.end.min((text.len() + 1).saturating_sub(shortest));
    let mut at = starts.start;
    while at < end {
        at = step(at..end, out);
        if at < end && out.is_full() {
            return at;
        }
    }
    starts.end
}
