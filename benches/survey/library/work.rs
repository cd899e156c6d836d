//! The work of a library row, and the loop that runs it with any contender.

use std::hint::black_box;
use std::ops::Range;

/// A method of `Searcher`.
#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    IsMatch,
    Find,
    FindNonOverlapping,
    FindIter,
    Count,
}

impl Call {
    pub const ALL: [Self; 5] =
        [Self::IsMatch, Self::Find, Self::FindNonOverlapping, Self::FindIter, Self::Count];

    pub fn name(self) -> &'static str {
        match self {
            Self::IsMatch => "is_match",
            Self::Find => "find",
            Self::FindNonOverlapping => "find_non_overlapping",
            Self::FindIter => "find_iter",
            Self::Count => "count",
        }
    }

    pub fn finds_overlaps(self) -> bool {
        matches!(self, Self::FindIter | Self::Count)
    }
}

/// Which letters match in either case.
#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Exact,
    Ascii,
    Unicode,
}

/// The calls of `Searcher`, as each contender does them.
pub trait Matcher {
    /// Returns the start of the leftmost match.
    fn first(&self, text: &[u8]) -> Option<usize>;

    fn leftmost_longest(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>>;

    fn overlapping(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>>;

    fn has_match(&self, text: &[u8]) -> bool {
        self.first(text).is_some()
    }

    fn match_count(&self, text: &[u8]) -> u64 {
        self.overlapping(text).count() as u64
    }
}

pub struct Work<'a> {
    pub texts: Vec<&'a [u8]>,
    pub patterns: &'a [Vec<u8>],
    pub call: Call,
    pub case: Case,
    pub includes_building: bool,
}

/// A contender that is ready to do a row's work.
pub struct Runner<'a> {
    pub name: &'static str,
    run: Box<dyn Fn() -> u64 + 'a>,
}

impl Runner<'_> {
    /// Searches every text, and returns a checksum of the answers.
    pub fn run(&self) -> u64 {
        black_box((self.run)())
    }
}

impl<'a> Work<'a> {
    pub fn runner<M: Matcher + 'a>(
        &'a self,
        name: &'static str,
        build: impl Fn(&'a [Vec<u8>]) -> M + 'a,
    ) -> Runner<'a> {
        let run: Box<dyn Fn() -> u64> = if self.includes_building {
            let answer = move |text: &&[u8]| self.answer(&build(black_box(self.patterns)), &[text]);
            Box::new(move || self.texts.iter().map(&answer).fold(0, u64::wrapping_add))
        } else {
            let matcher = build(self.patterns);
            Box::new(move || self.answer(&matcher, &self.texts))
        };
        Runner { name, run }
    }

    fn answer(&self, matcher: &impl Matcher, texts: &[&[u8]]) -> u64 {
        match self.call {
            Call::IsMatch => sum(texts, |text| matcher.has_match(text).into()),
            Call::Find => sum(texts, |text| matcher.first(text).map_or(0, |at| at as u64 + 1)),
            Call::FindNonOverlapping => sum(texts, |text| checksum(matcher.leftmost_longest(text))),
            Call::FindIter => sum(texts, |text| checksum(matcher.overlapping(text))),
            Call::Count => sum(texts, |text| matcher.match_count(text)),
        }
    }
}

fn sum(texts: &[&[u8]], answer: impl Fn(&[u8]) -> u64) -> u64 {
    black_box(texts).iter().map(|text| answer(text)).fold(0, u64::wrapping_add)
}

/// The checksum ignores the order of matches, since automata list them by their ends.
fn checksum(matches: impl Iterator<Item = Range<usize>>) -> u64 {
    let mut sum = 0u64;
    for found in matches {
        sum = sum.wrapping_add((found.start as u64 + 1) * found.end as u64);
    }
    sum
}
