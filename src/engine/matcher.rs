//! The interface that every engine implements.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::kernel::collector::{Collector, SparseCounts};

/// Searches for some or all of a search's needles. Clones share their tables, and each adapts to
/// its own text.
pub(crate) trait Matcher: CloneBoxed + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Reports to `out` the matches that begin in `starts`, ordered by start and then by needle.
    /// `starts` must end within `text`.
    ///
    /// Returns the first start that was not searched. That is `starts.end` unless the collector
    /// filled up, and it is past `starts.start` unless `starts` is empty. The matches at one start
    /// are never split between two calls.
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

/// Calls `step` on the rest of `starts` until the collector is full, or no needle of `shortest`
/// bytes fits in the text. Both `step` and this function return the first start that was not
/// searched.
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

/// Wraps the matcher for some of a search's patterns, which were compiled apart from the others,
/// and reports its matches under the patterns' numbers in the whole search.
#[derive(Clone)]
pub(crate) struct Renumbered {
    inner: AnyMatcher,
    /// For each of the inner matcher's patterns, its index in the whole search. The indices ascend,
    /// so hits keep their order.
    patterns: Arc<[u32]>,
    /// This is 1 if the low bit of a needle's id is its strand, and otherwise 0.
    strand_bits: u32,
    spare: SparseCounts,
}

impl Renumbered {
    pub(crate) fn wrap(inner: AnyMatcher, patterns: Arc<[u32]>, has_strands: bool) -> AnyMatcher {
        Box::new(Self {
            inner,
            patterns,
            strand_bits: has_strands.into(),
            spare: SparseCounts::default(),
        })
    }
}

impl Matcher for Renumbered {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let bits = self.strand_bits;
        let number =
            |needle: u32| self.patterns[(needle >> bits) as usize] << bits | (needle & bits);
        out.renumbering(&mut self.spare, number, |out| self.inner.find(text, starts, out))
    }
}
