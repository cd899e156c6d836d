//! The matcher for needles that have a [`Spelling`]. It copies the text one window at a time,
//! normalises the copy as the needles were normalised, and searches that.

use std::ops::Range;
use std::sync::Arc;

use super::kernel::collector::{Collector, Hit};
use super::matcher::{AnyMatcher, Matcher, in_steps};
use crate::needle::spelling::Spelling;

/// The number of starts in a window. It is small enough that the window and its copy stay in the
/// second-level cache.
const WINDOW: usize = 64 << 10;

#[derive(Clone)]
pub(crate) struct Respelled {
    /// Finds all the needles. A hit is kept only if it is in the copy that was normalised as its
    /// needle was.
    inner: AnyMatcher,
    /// The spelling of each needle, indexed by its id.
    spellings: Arc<[Spelling]>,
    /// Each spelling that some needle has, once.
    distinct: Vec<Spelling>,
    /// The length of the longest needle.
    longest: usize,
    copy: Vec<u8>,
    /// Collects the hits in the current copy.
    in_copy: Collector,
    /// The hits from all copies of the current window, at their offsets in the text.
    kept: Vec<Hit>,
}

impl Respelled {
    /// Returns `inner` itself if no needle needs the text to be normalised.
    pub(crate) fn wrap(inner: AnyMatcher, spellings: &[Spelling], longest: usize) -> AnyMatcher {
        let mut distinct = Vec::new();
        for spelling in spellings {
            if !distinct.contains(spelling) {
                distinct.push(*spelling);
            }
        }
        if distinct.iter().all(|&spelling| spelling == Spelling::Unchanged) {
            return inner;
        }
        let copy = Vec::new();
        let in_copy = Collector::new(longest);
        let kept = Vec::new();
        Box::new(Self {
            inner,
            spellings: spellings.into(),
            distinct,
            longest,
            copy,
            in_copy,
            kept,
        })
    }

    /// Searches one window at the beginning of `starts`, and returns the first start that it has
    /// not searched.
    fn search_window(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let mut end = starts.start + starts.len().min(WINDOW.max(self.longest.saturating_mul(4)));
        let first = starts.start.saturating_sub(Spelling::CONTEXT);
        let window = &text[first..text.len().min(end + self.longest + Spelling::CONTEXT)];
        out.lookahead += self.longest / 16;
        if !self.distinct.iter().any(|spelling| spelling.may_change(window)) {
            return self.inner.find(text, starts.start..end, out);
        }
        self.kept.clear();
        self.in_copy.max_hits = out.max_hits;
        for &spelling in &self.distinct {
            // A match may start at any byte, so there is a copy for each alignment of the code
            // units.
            for phase in 0..spelling.phases().min(window.len()) {
                window.clone_into(&mut self.copy);
                spelling.rewrite(&mut self.copy[phase..]);
                self.in_copy.start_listing();
                end = first
                    + self.inner.find(
                        &self.copy,
                        starts.start - first..end - first,
                        &mut self.in_copy,
                    );
                let belongs = |hit: &&Hit| {
                    self.spellings[hit.needle as usize] == spelling
                        && hit.start % spelling.phases() == phase
                };
                let hits = self.in_copy.hits.iter().filter(belongs);
                self.kept.extend(hits.map(|&hit| Hit { start: first + hit.start, ..hit }));
            }
        }
        self.kept.sort();
        self.kept.iter().filter(|hit| hit.start < end).for_each(|&hit| out.push(hit));
        out.take_stats(&mut self.in_copy);
        end
    }
}

impl Matcher for Respelled {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, 1, out, |starts, out| self.search_window(text, starts, out))
    }
}
