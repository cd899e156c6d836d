//! What a record's matches come to.

use std::cmp::Reverse;
use std::ops::Range;

use crate::Match;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next, Window};
use crate::pipeline::results::Class;
use crate::searcher::Verdict;

/// What is wanted of records.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Those with at least so many matches, or if inverted, the others.
    Select { min_matches: u64, is_inverted: bool },
    /// For each, the pattern that it matches with the fewest mismatches, and of those the longest. No fit is longer than
    /// `longest`.
    Classify { longest: usize },
}

#[derive(Clone, Copy, Default)]
pub struct Score {
    matches: u64,
    /// The best fit, and the pattern that has it unless several do.
    best: Option<(Fit, Option<u32>)>,
}

/// A match's mismatches and length. The better one is less.
type Fit = (u32, Reverse<u32>);

impl Score {
    pub fn of(is_match: bool) -> Self {
        Self { matches: is_match.into(), best: None }
    }

    #[inline]
    pub fn add(&mut self, criteria: &Criteria, found: Match) {
        let fit = (found.mismatches() as u32, Reverse(criteria.fit_len(found)));
        self.join(Self { matches: 1, best: Some((fit, Some(found.pattern() as u32))) });
    }

    #[inline]
    pub fn join(&mut self, other: Self) {
        self.matches += other.matches;
        self.best = match (self.best, other.best) {
            (Some(ours), Some(theirs)) if ours.0 == theirs.0 && ours.1 != theirs.1 => Some((ours.0, None)),
            (Some(ours), Some(theirs)) => Some(ours.min(theirs)),
            (ours, theirs) => ours.or(theirs),
        };
    }

    /// Whether more matches would change nothing.
    #[inline]
    pub fn is_settled(&self, goal: Goal) -> bool {
        match goal {
            Goal::Select { min_matches, .. } => self.matches >= min_matches,
            Goal::Classify { longest } => self.best == Some(((0, Reverse(longest as u32)), None)),
        }
    }

    /// Whether the record counts, if it has no more matches.
    #[inline]
    pub fn is_selected(&self, goal: Goal) -> bool {
        match goal {
            Goal::Select { is_inverted, .. } => self.is_settled(goal) != is_inverted,
            Goal::Classify { .. } => self.matches > 0,
        }
    }

    pub fn class(&self) -> Class {
        self.best.map_or(Class::Unmatched, |(_, pattern)| pattern.map_or(Class::Ambiguous, Class::Pattern))
    }

    /// Adds the matches in `starts` of part of one record, unless they are longer than `max_len`.
    pub fn add_all(
        &mut self,
        goal: Goal,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
        free_from: Option<&mut [usize; 2]>,
        max_len: u64,
    ) {
        let judge = |found: Match| if found.range().len() as u64 <= max_len { Verdict::Keep } else { Verdict::Drop };
        if !self.is_settled(goal) {
            let criteria = finder.criteria;
            finder.each(window, starts, free_from, judge, |found| {
                self.add(criteria, found);
                if self.is_settled(goal) { Next::Stop } else { Next::Match }
            });
        }
    }
}
