//! Finds the matches in UTF-16 or UTF-32 at the offsets of its stored bytes.
//!
//! A copy in UTF-8 is searched, and so are the stored bytes, because a byte order mark does not
//! rule out 8-bit text further on.

use std::ops::{ControlFlow, Range};

use super::decoded::DecodedMatches;
use super::visit::visit_all;
use super::{Finder, Next};
use crate::Match;
use crate::input::Encoding;
use crate::input::decode::{CopyCursor, MIN_STORED_MATCH_LEN, is_stored_match};
use crate::pipeline::window::Window;
use crate::searcher::Verdict;

/// How many stored bytes are decoded at a time, unless the patterns are long. The copy then stays
/// in the cache.
const DECODED_LEN: usize = 64 << 10;

impl Finder<'_> {
    #[inline(never)]
    pub(super) fn each_wide(
        &mut self,
        window: Window,
        encoding: Encoding,
        starts: Range<usize>,
        ends: &mut [usize; 2],
        mut judge: &mut dyn FnMut(Match) -> Verdict,
        mut visit: &mut dyn FnMut(Match) -> Next,
    ) {
        let (criteria, rules) = (self.criteria, self.rules);
        let stored = self.stored_search.begin(self.searcher, criteria, window);
        let searches_stored = criteria.longest >= MIN_STORED_MATCH_LEN;
        let len = DECODED_LEN.max(criteria.longest.saturating_mul(32));
        let mut skipped_until = 0;
        for start in starts.clone().step_by(len) {
            let starts = start..starts.end.min(start.saturating_add(len));
            let mut in_stored = searches_stored
                .then(|| self.stored_search.scanner().find_in(stored, starts.clone()))
                .into_iter()
                .flatten()
                .filter(|&found| is_stored_match(stored, found) && rules.admits(stored, found))
                .map(Match::undecoded)
                .peekable();
            // A search loads memory faster than the decoder does, so it goes first.
            in_stored.peek();
            let decoded_starts = self.copy.fill(encoding, stored, window.position, starts);
            if criteria.needs_bounds {
                let range = self.copy.decoded_range(window.indexes_of(&criteria.range));
                window.set_bounds(self.scanner.bounds(), criteria, range);
            }
            let (copy, mut cursor) = (&self.copy, CopyCursor::default());
            let in_copy = self
                .scanner
                .find_in(copy.text(), decoded_starts)
                .filter(|&found| rules.admits(copy.text(), found))
                .map(|found| found.over(copy.stored_range(found.range(), &mut cursor)));
            let last_ends = self.last_ends.map(|_| *ends);
            let matches = DecodedMatches::new(in_copy, in_stored, last_ends, &mut skipped_until);
            if let ControlFlow::Break(()) = visit_all(matches, ends, &mut judge, &mut visit) {
                return;
            }
        }
    }
}
