//! Sums up the matches of a record, as far as is needed to select or classify it.

use std::cmp::Reverse;

use super::record::Class;

/// What is wanted of records.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Select the records with at least `min_matches` matches, or if inverted, the others.
    Select { min_matches: u64, is_inverted: bool },
    /// Give each record its [`Class`]. No pattern is longer than `longest`.
    Classify { longest: u32 },
}

#[derive(Clone, Copy, Default)]
pub struct Score {
    matches: u64,
    best: Option<BestMatch>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct BestMatch {
    rank: Rank,
    /// None if several patterns share the best rank.
    pattern: Option<u32>,
    /// Patterns of one group are alternates, which do not tie. Most patterns are a group of their own.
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
        Self { matches: is_listed.into(), best: None }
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
        Self {
            matches: 1,
            best: Some(BestMatch { rank, pattern: Some(pattern as u32), group: pattern as u32 }),
        }
    }

    /// Returns the score of a match whose pattern is in this group of alternates.
    #[inline]
    pub fn in_group(self, group: u32) -> Self {
        Self { best: self.best.map(|best| BestMatch { group, ..best }), ..self }
    }

    /// Adds the score of other matches of the same record or pair.
    #[inline]
    pub fn add(&mut self, other: Self) {
        self.matches += other.matches;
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
            Goal::Select { min_matches, .. } => self.matches >= min_matches,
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
            Goal::Select { is_inverted, .. } => self.is_settled(goal) != is_inverted,
            Goal::Classify { .. } => self.matches > 0,
        }
    }

    pub fn class(&self) -> Class {
        self.best
            .map_or(Class::Unmatched, |best| best.pattern.map_or(Class::Ambiguous, Class::Pattern))
    }
}
