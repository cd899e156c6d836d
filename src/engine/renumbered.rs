//! The matcher for some of a search's patterns, which were compiled apart from the others.

use std::ops::Range;
use std::sync::Arc;

use super::kernel::collector::Collector;
use super::kernel::counts::Counts;
use super::matcher::{AnyMatcher, Matcher};

#[derive(Clone)]
pub(crate) struct Renumbered {
    inner: AnyMatcher,
    /// The search's index for each of the inner matcher's patterns. They ascend, so hits keep their order.
    patterns: Arc<[u32]>,
    /// 1 if the low bit of a needle's number is its strand.
    strand_bits: u32,
    spare: Counts,
}

impl Renumbered {
    pub(crate) fn wrap(inner: AnyMatcher, patterns: Arc<[u32]>, has_strands: bool) -> AnyMatcher {
        Box::new(Self { inner, patterns, strand_bits: has_strands.into(), spare: Counts::default() })
    }
}

impl Matcher for Renumbered {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let bits = self.strand_bits;
        let number = |needle: u32| self.patterns[(needle >> bits) as usize] << bits | (needle & bits);
        out.renumbering(&mut self.spare, number, |out| self.inner.find(text, starts, out))
    }
}
