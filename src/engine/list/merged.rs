//! Runs several matchers over the same text, and merges their matches into one sorted list.

use std::ops::Range;

use crate::engine::kernel::collector::Collector;
use crate::engine::kernel::cost::Backoff;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};

/// A window is small enough that its text is still in the second-level cache when the next matcher
/// reads it.
const WINDOW: usize = 128 << 10;

#[derive(Clone)]
pub(crate) struct Merged {
    parts: Vec<AnyMatcher>,
    window: Backoff,
}

impl Merged {
    pub(crate) fn of(mut parts: Vec<AnyMatcher>, longest_needle: usize) -> AnyMatcher {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        Box::new(Self { parts, window: Backoff::new(1, Self::window(longest_needle), 2).at_max() })
    }

    /// Returns the most starts that one matcher searches before the next has its turn.
    pub(crate) fn window(longest_needle: usize) -> usize {
        WINDOW.max(longest_needle.saturating_mul(64))
    }
}

impl Matcher for Merged {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, 1, out, |starts, out| {
            let (max_hits, earlier) = (out.max_hits, out.hits.len());
            let mut end = starts.start + starts.len().min(self.window.get());
            let mut was_cut = false;
            for part in &mut self.parts {
                // Each matcher may add a whole collector's worth of hits. Otherwise the later
                // matchers would stop at their first hit.
                out.max_hits = out.hits.len().saturating_add(max_hits);
                let reached = part.find(text, starts.start..end, out);
                if reached < end {
                    (end, was_cut) = (reached, true);
                    out.hits.extract_if(earlier.., |hit| hit.start >= end).for_each(drop);
                }
            }
            out.max_hits = max_hits;
            // The stable sort merges sorted runs in linear time.
            out.hits[earlier..].sort();
            // If a matcher stops early, the hits that earlier matchers found past that point are
            // wasted. So dense matches shrink the window.
            if was_cut {
                self.window.set(end - starts.start);
            } else {
                self.window.grow();
            }
            end
        })
    }
}
