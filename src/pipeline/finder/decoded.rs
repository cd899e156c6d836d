//! Merges the matches in a decoded text with those in its stored bytes.

use std::cmp::Reverse;
use std::iter::Peekable;

use super::visit::MatchSource;
use crate::Match;
use crate::searcher::Verdict;

/// Both iterators give matches in order, at the offsets of the stored bytes.
pub struct DecodedMatches<'a, C: Iterator, S: Iterator> {
    in_copy: Peekable<C>,
    in_stored: Peekable<S>,
    /// For each strand, where the last match ended. None if matches may overlap.
    ends: Option<[usize; 2]>,
    /// Matches that start before this are passed over. It is borrowed because it holds for the next
    /// copy too.
    skipped_until: &'a mut usize,
    /// The matches at one start, of which the first `given` have been returned.
    at_one_start: Vec<Match>,
    given: usize,
}

impl<'a, C: Iterator<Item = Match>, S: Iterator<Item = Match>> DecodedMatches<'a, C, S> {
    pub fn new(
        in_copy: C,
        in_stored: S,
        ends: Option<[usize; 2]>,
        skipped_until: &'a mut usize,
    ) -> Self {
        let (in_copy, in_stored) = (in_copy.peekable(), in_stored.peekable());
        Self { in_copy, in_stored, ends, skipped_until, at_one_start: Vec::new(), given: 0 }
    }

    /// Leaves one of the matches at a start for each pattern and strand: the one with the fewest
    /// mismatches. If matches must not overlap, it leaves only the longest on each strand, and only
    /// if that starts after the last one's end.
    #[inline]
    fn choose(&mut self) {
        let matches = &mut self.at_one_start;
        if let Some(ends) = &mut self.ends {
            matches
                .sort_by_key(|found| (Reverse(found.end()), found.pattern(), found.mismatches()));
            matches.retain(|found| {
                let end = &mut ends[found.strand() as usize];
                let is_clear = found.start() >= *end;
                if is_clear {
                    *end = found.end();
                }
                is_clear
            });
        }
        if matches.len() > 1 {
            matches.sort_by_key(|found| (found.pattern(), found.strand(), found.mismatches()));
            matches.dedup_by_key(|found| (found.pattern(), found.strand()));
        }
    }
}

impl<C: Iterator<Item = Match>, S: Iterator<Item = Match>> MatchSource
    for DecodedMatches<'_, C, S>
{
    #[inline]
    fn next_kept(&mut self, judge: &mut impl FnMut(Match) -> Verdict) -> Option<Match> {
        while self.given == self.at_one_start.len() {
            self.at_one_start.clear();
            self.given = 0;
            let start = self
                .in_copy
                .peek()
                .into_iter()
                .chain(self.in_stored.peek())
                .map(Match::start)
                .min()?;
            let is_here = |found: &Match| found.start() == start;
            while let Some(found) =
                self.in_copy.next_if(is_here).or_else(|| self.in_stored.next_if(is_here))
            {
                if start < *self.skipped_until {
                    continue;
                }
                match judge(found) {
                    Verdict::Keep => self.at_one_start.push(found),
                    Verdict::Drop => {}
                    Verdict::SkipTo(next) => *self.skipped_until = next,
                }
            }
            self.choose();
        }
        self.given += 1;
        Some(self.at_one_start[self.given - 1])
    }

    fn skip_to(&mut self, start: usize) {
        *self.skipped_until = start;
        if self.at_one_start.first().is_some_and(|found| found.start() < start) {
            self.given = self.at_one_start.len();
        }
    }
}
