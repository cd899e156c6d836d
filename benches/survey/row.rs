//! What every type of row provides, and what measuring one gives.

use std::fmt::Display;

use fastrand::Rng;

use crate::arguments::Arguments;

/// One search to be timed beside its peers. It displays as its description.
pub trait Row: Display {
    /// The letter before the number in the row's ID.
    const LETTER: char;
    /// How many rows a default run draws.
    const SAMPLE_SIZE: usize;
    /// The other programs that the rows run.
    const PROGRAMS: &[&str] = &[];

    /// Chooses the row with this number. No text is made yet, so drawing is cheap.
    fn draw(number: usize, rng: &mut Rng) -> Self;

    /// Returns the name of the set of rows that this one is averaged with.
    fn group(&self) -> &'static str;

    /// Makes the input, checks that the answers agree, and times wfrgrep and its peers.
    fn measure(&self, rng: &mut Rng, arguments: &Arguments) -> Result<Times, Failure>;
}

pub enum Failure {
    /// The patterns cannot exist. For example, no 3-mer is absent from 1 MB of DNA.
    NoPatterns,
    /// wfrgrep failed, or its answer differs from a peer's.
    Wrong(String),
}

/// The median time of one contender.
#[derive(Clone, Copy)]
pub struct Time {
    pub seconds: f64,
    /// Whether the contender was stopped at its time limit, so that `seconds` is a lower bound.
    pub was_stopped: bool,
}

pub struct Times {
    pub ours: Time,
    /// The time of the fastest peer.
    pub theirs: Time,
    pub peer: &'static str,
    /// Whether the peer is wfrgrep on a plainer search, because no other tool does the job.
    pub is_own_peer: bool,
    /// The lengths of the shortest and the longest pattern, in bytes.
    pub pattern_lens: [usize; 2],
}

impl Times {
    /// Returns how many times as fast as the peer wfrgrep is.
    pub fn ratio(&self) -> f64 {
        self.theirs.seconds / self.ours.seconds
    }
}
