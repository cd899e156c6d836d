//! Runs several matchers over the same text and puts their matches in one order.

use std::ops::Range;

use super::{Matcher, Sink, in_steps};

/// Small enough that the text is still in the second-level cache for the next matcher.
const WINDOW: usize = 128 << 10;

#[derive(Clone)]
pub(crate) struct Merged {
    parts: Vec<Matcher>,
    window: usize,
    max_window: usize,
}

impl Merged {
    pub(super) fn of(mut parts: Vec<Matcher>, longest_needle: usize) -> Matcher {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let window = WINDOW.max(longest_needle.saturating_mul(64));
        Matcher::Merged(Self { parts, window, max_window: window })
    }

    pub(super) fn find(&mut self, text: &[u8], starts: Range<usize>, sink: &mut Sink) -> usize {
        in_steps(text, starts, 1, sink, |starts, sink| {
            let (room, earlier) = (sink.room, sink.hits.len());
            let mut end = starts.start + starts.len().min(self.window);
            let mut was_cut = false;
            for part in &mut self.parts {
                // Each part has the whole room, or the later ones would stop at their first hit.
                sink.room = sink.hits.len() + room;
                let reached = part.find(text, starts.start..end, sink);
                if reached < end {
                    (end, was_cut) = (reached, true);
                    sink.hits.extract_if(earlier.., |hit| hit.start >= end).for_each(drop);
                }
            }
            sink.room = room;
            // The stable sort merges sorted runs in linear time.
            sink.hits[earlier..].sort();
            // What earlier parts found past a cut is thrown away, so the window follows the density of matches.
            self.window = if was_cut { end - starts.start } else { self.window.saturating_mul(2).min(self.max_window) };
            end
        })
    }
}
