//! The engines. They take slices and report positions.
//!
//! A *needle* is one byte string to find: a pattern, or its reverse complement. A *kernel* is one search loop.
//! A [`Matcher`] owns some needles, picks kernels for them, and replaces a kernel that works too hard.

mod alphabet;
mod anchor;
mod few;
mod gram;
mod lease;
mod linear;
mod many;
mod merged;
mod needle;
mod needles;
pub(crate) mod nucleotide;
mod one;
mod plan;
mod ranking;
mod runs;
mod seeded;
mod seeds;
mod simd;
mod sink;
mod sweep;
mod wfr;
mod wide;

use std::ops::Range;

pub(crate) use alphabet::Alphabet;
pub(crate) use needles::Needles;
pub(crate) use plan::plan;
pub(crate) use sink::{Kernel, Sink};

/// Clones share their tables and keep their own view of the text.
#[derive(Clone)]
pub(crate) enum Matcher {
    One(Box<one::One>),
    Few(Box<few::Few>),
    Many(many::Many),
    Seeded(Box<seeded::Seeded>),
    Merged(merged::Merged),
}

impl Matcher {
    /// Gives `sink` the matches that begin in `starts`, by start and then needle. `starts` ends within `text`.
    ///
    /// Returns the first start that was not searched. That is `starts.end` unless the sink filled up, and always
    /// past `starts.start`; the matches at one start are never split between two calls.
    pub(crate) fn find(&mut self, text: &[u8], starts: Range<usize>, sink: &mut Sink) -> usize {
        if starts.is_empty() {
            return starts.end;
        }
        match self {
            Self::One(matcher) => matcher.find(text, starts, sink),
            Self::Few(matcher) => matcher.find(text, starts, sink),
            Self::Many(matcher) => matcher.find(text, starts, sink),
            Self::Seeded(matcher) => matcher.find(text, starts, sink),
            Self::Merged(matcher) => matcher.find(text, starts, sink),
        }
    }
}

/// Calls `step` on what is left of `starts` until the sink is full or no needle of `shortest` bytes fits the text.
/// `step` returns how far it got, and so does this.
fn in_steps(
    text: &[u8],
    starts: Range<usize>,
    shortest: usize,
    sink: &mut Sink,
    mut step: impl FnMut(Range<usize>, &mut Sink) -> usize,
) -> usize {
    let end = starts.end.min((text.len() + 1).saturating_sub(shortest));
    let mut at = starts.start;
    while at < end {
        at = step(at..end, sink);
        if at < end && sink.is_full() {
            return at;
        }
    }
    starts.end
}

/// The positions of the ones in `bits`, lowest first.
#[inline(always)]
fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
