//! Counts matches, in all or for each pattern.

use std::ops::Range;

use crate::Scanner;
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::Finder;
use crate::pipeline::mode::{Findings, Location, Mode, Needs, Reducer};
use crate::pipeline::sink::{Flow, Output, Producer};
use crate::pipeline::window::Window;

/// The search of a window ends early once it has this many counts, which take 96 KiB.
const MAX_COUNTS: usize = 6 << 10;

/// A number of matches of one pattern. A source may give several for the same pattern, which add
/// up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PatternCount {
    /// The index of the pattern.
    pub pattern: usize,
    /// How many matches to add to its total.
    pub count: u64,
}

#[derive(Clone)]
pub struct CountMode {
    pub(crate) criteria: Criteria,
    /// Whether the sink gets a [`PatternCount`] for each pattern. If not, it gets only each
    /// source's total.
    pub(crate) is_per_pattern: bool,
}

#[derive(Default)]
pub struct Counts {
    /// The matches that are not counted for each pattern.
    total: u64,
    /// These go by the searcher's patterns. If there is a limit, they are in the order of the
    /// matches.
    per_pattern: Vec<PatternCount>,
}

impl Findings for Counts {
    fn size(&self) -> usize {
        size_of_val(&self.per_pattern[..])
    }

    fn is_empty(&self) -> bool {
        self.total == 0 && self.per_pattern.is_empty()
    }
}

impl AsRef<Criteria> for CountMode {
    fn as_ref(&self) -> &Criteria {
        &self.criteria
    }
}

impl AsMut<Criteria> for CountMode {
    fn as_mut(&mut self) -> &mut Criteria {
        &mut self.criteria
    }
}

impl Producer for CountMode {
    type Batch<'a> = PatternCount;
}

impl CountMode {
    fn count_each(
        &self,
        finder: &mut Finder,
        window: Window,
        starts: Range<usize>,
    ) -> (Vec<PatternCount>, usize) {
        let mut counts = Vec::new();
        let count = |scanner: &mut Scanner, text: &[u8], starts| {
            counts.extend(
                scanner
                    .count_each_in(text, starts)
                    .map(|(pattern, count)| PatternCount { pattern, count }),
            );
        };
        // A limit takes the first matches, so their order matters.
        if self.criteria.limit == u64::MAX && finder.count_with(window, starts.clone(), count) {
            return (counts, starts.end);
        }
        let end = finder.take_batch(window, starts, |found| {
            match counts.last_mut() {
                Some(last) if last.pattern == found.pattern() => last.count += 1,
                _ => counts.push(PatternCount { pattern: found.pattern(), count: 1 }),
            }
            counts.len() >= MAX_COUNTS.max(self.criteria.longest)
        });
        (counts, end)
    }
}

impl Mode for CountMode {
    type Findings = Counts;

    fn needs(&self) -> Needs {
        let any_match_suffices = self.criteria.limit == 1 && !self.is_per_pattern;
        Needs { hole_edge: Some(0), any_match_suffices, ..Needs::default() }
    }

    fn search(&self, finder: &mut Finder, window: Window, starts: Range<usize>) -> (Counts, usize) {
        if self.is_per_pattern {
            let (per_pattern, end) = self.count_each(finder, window, starts);
            (Counts { total: 0, per_pattern }, end)
        } else {
            (
                Counts { total: finder.count(window, starts.clone()), ..Counts::default() },
                starts.end,
            )
        }
    }

    fn reducer(&self) -> impl Reducer<Self> {
        CountReducer
    }
}

struct CountReducer;

impl Reducer<CountMode> for CountReducer {
    fn reduce(
        &mut self,
        finder: &Finder,
        counts: &Counts,
        _: Location,
        out: &mut Output<CountMode>,
    ) -> Flow {
        for &PatternCount { pattern, count } in &counts.per_pattern {
            out.give(PatternCount {
                pattern: finder.forms().given(pattern),
                count: count.min(out.room()),
            });
            out.add(count)?;
        }
        out.add(counts.total)
    }
}
