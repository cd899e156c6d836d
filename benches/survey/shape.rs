//! The properties of a row's text and patterns, which all interfaces share.

use std::fmt;
use std::ops::RangeInclusive;

use fastrand::Rng;

use crate::text::Kind;

pub const HUGE: usize = 200_000_000;
pub const PATTERN_COUNTS: [usize; 10] = [1, 2, 3, 5, 8, 16, 32, 64, 200, 5000];

#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    Short,
    Medium,
    Long,
}

impl Length {
    /// Returns the lengths in bytes that a pattern may have.
    pub fn bytes(self) -> RangeInclusive<usize> {
        match self {
            Self::Short => 1..=4,
            Self::Medium => 5..=16,
            Self::Long => 17..=256,
        }
    }
}

/// How often any of the patterns occurs.
#[derive(Clone, Copy, PartialEq)]
pub enum Frequency {
    Absent,
    /// Once in 100 KB, or in one of 32 smaller texts.
    Rare,
    /// At least once in 1 KB, or in one of two smaller texts.
    Common,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub kind: Kind,
    /// The length of each text, in bytes.
    pub size: usize,
    pub pattern_count: usize,
    pub length: Length,
    pub frequency: Frequency,
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

impl Shape {
    pub fn draw(rng: &mut Rng, size: usize) -> Self {
        // One pattern is the most usual search and has engines of its own, so it gets more rows.
        let pattern_count = if rng.u8(..5) == 0 { 1 } else { pick(rng, &PATTERN_COUNTS) };
        let lengths = [Length::Short, Length::Medium, Length::Long];
        let lengths = Vec::from_iter(lengths.into_iter().filter(|it| *it.bytes().start() < size));
        Self {
            kind: pick(rng, &Kind::ALL),
            size,
            pattern_count,
            length: pick(rng, &lengths),
            frequency: pick(rng, &[Frequency::Absent, Frequency::Rare, Frequency::Common]),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let length = match self.length {
            Length::Short => "short",
            Length::Medium => "medium",
            Length::Long => "long",
        };
        let frequency = match self.frequency {
            Frequency::Absent => "absent",
            Frequency::Rare => "rare",
            Frequency::Common => "common",
        };
        let noun = if self.pattern_count == 1 { "pattern" } else { "patterns" };
        let size = match self.size {
            ..1000 => format!("{} B", self.size),
            1000..1_000_000 => format!("{} KB", self.size / 1000),
            _ => format!("{} MB", self.size / 1_000_000),
        };
        let kind = self.kind.name();
        write!(f, "{frequency} {length}, {} {noun}, {size} of {kind}", self.pattern_count)
    }
}
