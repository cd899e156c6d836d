//! Sums up the matches of a record, as far as is needed to select or classify it.

use std::cmp::Reverse;

use super::record::Class;
use crate::pattern::condition::{Condition, Terms};

/// What is wanted of records.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Select the records that meet the `condition`, or if inverted, the others. Its main patterns
    /// must have at least `min_matches` matches.
    Select { condition: Condition, min_matches: u64, is_inverted: bool },
    /// Give each record its [`Class`]. No pattern is longer than `longest`.
    Classify { longest: u32 },
}

#[derive(Clone, Copy, Default)]
pub struct Score {
    /// The number of matches of the main patterns.
    matches: u64,
    /// The terms of the other matches.
    terms: Terms,
    best: Option<BestMatch>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BestMatch {
    rank: Rank,
    /// None if several patterns share the best rank.
    pattern: Option<u32>,
    /// Patterns of one group are alternates, which do not tie. Most patterns are a group of their
    /// own.
    group: u32,
}

/// The better match has the lower rank.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    mismatches: u32,
    len: Reverse<u32>,
}

impl Score {
    /// The score of a record that is selected by its ID.
    pub fn of_id(is_listed: bool) -> Self {
        Self { matches: is_listed.into(), ..Self::default() }
    }

    /// The score of a record that has been assigned to a sample.
    pub fn of_class(class: Class) -> Self {
        match class {
            Class::Pattern(pattern) => Self::of_match(pattern as usize, 0, 0),
            Class::Ambiguous => {
                let mut score = Self::of_match(0, 0, 0);
                score.add(Self::of_match(1, 0, 0));
                score
            }
            Class::Unmatched => Self::default(),
        }
    }

    /// The score of one match.
    #[inline]
    pub fn of_match(pattern: usize, mismatches: usize, len: u32) -> Self {
        let rank = Rank { mismatches: mismatches as u32, len: Reverse(len) };
        let best = BestMatch { rank, pattern: Some(pattern as u32), group: pattern as u32 };
        Self { matches: 1, best: Some(best), ..Self::default() }
    }

    /// Returns the score of a match whose pattern is in this group of alternates.
    #[inline]
    pub fn in_group(self, group: u32) -> Self {
        Self { best: self.best.map(|best| BestMatch { group, ..best }), ..self }
    }

    /// The score of a match of a required or an excluded pattern.
    #[inline]
    pub fn of_term(terms: Terms) -> Self {
        Self { terms, ..Self::default() }
    }

    /// Returns the terms so far, with the main one if there are at least `min_matches` matches.
    #[inline]
    fn terms(&self, min_matches: u64) -> Terms {
        let mut terms = self.terms;
        if self.matches >= min_matches {
            terms |= Terms::MAIN;
        }
        terms
    }

    /// Adds the score of other matches of the same record or pair.
    #[inline]
    pub fn add(&mut self, other: Self) {
        self.matches += other.matches;
        self.terms |= other.terms;
        self.best = match (self.best, other.best) {
            (Some(ours), Some(theirs))
                if ours.rank == theirs.rank && ours.group != theirs.group =>
            {
                Some(BestMatch { pattern: None, ..ours })
            }
            (Some(ours), Some(theirs)) => Some(ours.min(theirs)),
            (ours, theirs) => ours.or(theirs),
        };
    }

    /// Whether more matches would change nothing.
    #[inline]
    pub fn is_settled(&self, goal: Goal) -> bool {
        match goal {
            Goal::Select { condition, min_matches, .. } => {
                condition.is_settled(self.terms(min_matches))
            }
            Goal::Classify { longest } => {
                let unbeatable = Rank { mismatches: 0, len: Reverse(longest) };
                self.best.is_some_and(|best| best.rank == unbeatable && best.pattern.is_none())
            }
        }
    }

    /// Whether the record is counted, if it has no more matches than these.
    #[inline]
    pub fn is_selected(&self, goal: Goal) -> bool {
        match goal {
            Goal::Select { condition, min_matches, is_inverted } => {
                condition.holds(self.terms(min_matches)) != is_inverted
            }
            Goal::Classify { .. } => self.matches > 0,
        }
    }

    pub fn class(&self) -> Class {
        self.best
            .map_or(Class::Unmatched, |best| best.pattern.map_or(Class::Ambiguous, Class::Pattern))
    }
}
