//! A condition on the patterns that a line, a record or a file holds.
//!
//! All its patterns are searched for at once. Each match then stands for one *term* of the
//! condition, and a unit of text is judged by the set of its terms.

use std::ops::BitOrAssign;

/// A set of terms. There is one term for all the main patterns, one for all the excluded patterns,
/// and one for each required pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Terms(u64);

impl Terms {
    pub const MAIN: Self = Self(1);
    pub const EXCLUDED: Self = Self(2);
    /// Each required pattern takes one of the other bits.
    pub const MAX_REQUIRED: usize = u64::BITS as usize - 2;

    /// The term of the required pattern with this number.
    pub fn required(number: usize) -> Self {
        Self(4 << number)
    }

    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOrAssign for Terms {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Holds for a unit that has a main pattern, every required pattern and no excluded one. The
/// default has only main patterns, so it holds for any unit with a match.
#[derive(Clone, Copy, PartialEq)]
pub struct Condition {
    /// The terms of all the patterns.
    all: Terms,
}

impl Default for Condition {
    fn default() -> Self {
        Self { all: Terms::MAIN }
    }
}

impl Condition {
    #[inline]
    pub fn holds(self, found: Terms) -> bool {
        found.0 == self.all.0 & !Terms::EXCLUDED.0
    }

    /// Whether no further match could change the outcome.
    #[inline]
    pub fn is_settled(self, found: Terms) -> bool {
        found == self.all || found.contains(Terms::EXCLUDED)
    }

    /// Whether any match at all makes the condition hold.
    #[inline]
    pub fn is_trivial(self) -> bool {
        self == Self::default()
    }
}

/// The term of each pattern. The main patterns come first.
#[derive(Clone, Default)]
pub struct PatternTerms {
    main_count: usize,
    others: Vec<Terms>,
    condition: Condition,
}

impl PatternTerms {
    /// Gives a term to the pattern at `index`, which must follow the last one that has a term.
    pub(super) fn push(&mut self, index: usize, term: Terms) {
        self.main_count = index - self.others.len();
        self.others.push(term);
        self.condition.all |= term;
    }

    /// How many patterns are required or excluded.
    pub(super) fn other_count(&self) -> usize {
        self.others.len()
    }

    #[inline]
    pub fn condition(&self) -> Condition {
        self.condition
    }

    #[inline]
    pub fn of(&self, pattern: usize) -> Terms {
        self.others.get(pattern.wrapping_sub(self.main_count)).copied().unwrap_or(Terms::MAIN)
    }
}
