//! Judges each whole file by the patterns that it holds.

use std::ops::Range;

use crate::input::Source;
use crate::pattern::condition::{Condition, Terms};
use crate::pipeline::criteria::Criteria;
use crate::pipeline::finder::{Finder, Next};
use crate::pipeline::mode::{Findings, Location, Mode, Needs, Reducer};
use crate::pipeline::sink::{Flow, Output, Producer, Stop};
use crate::pipeline::window::Window;

/// The limit of its criteria must be at most 1.
#[derive(Clone)]
pub struct FileMode {
    pub(crate) criteria: Criteria,
}

impl AsRef<Criteria> for FileMode {
    fn as_ref(&self) -> &Criteria {
        &self.criteria
    }
}

impl AsMut<Criteria> for FileMode {
    fn as_mut(&mut self) -> &mut Criteria {
        &mut self.criteria
    }
}

impl Producer for FileMode {
    /// The result is the source itself.
    type Batch<'a> = ();
}

impl Findings for Terms {
    fn size(&self) -> usize {
        0
    }

    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Mode for FileMode {
    type Findings = Terms;

    fn needs(&self) -> Needs {
        Needs { hole_edge: Some(0), ..Needs::default() }
    }

    fn search(&self, finder: &mut Finder, window: Window, starts: Range<usize>) -> (Terms, usize) {
        let (condition, term_of) = (self.criteria.terms.condition(), finder.term_of());
        let mut terms = Terms::default();
        finder.each(window, starts.clone(), |found| {
            terms |= term_of(found);
            if condition.is_settled(terms) { Next::Stop } else { Next::Match }
        });
        (terms, starts.end)
    }

    fn reducer(&self) -> impl Reducer<Self> {
        FileReducer { condition: self.criteria.terms.condition(), terms: Terms::default() }
    }
}

struct FileReducer {
    condition: Condition,
    /// The terms of the current source. In an archive they add up over all its members.
    terms: Terms,
}

impl Reducer<FileMode> for FileReducer {
    fn reduce(
        &mut self,
        _: &Finder,
        &more: &Terms,
        _: Location,
        out: &mut Output<FileMode>,
    ) -> Flow {
        self.terms |= more;
        match (self.condition.is_settled(self.terms), self.condition.holds(self.terms)) {
            (false, _) => Ok(()),
            (true, true) => out.add(1),
            (true, false) => Err(Stop::Enough),
        }
    }

    fn end_source(&mut self, source: &Source, is_whole: bool, out: &mut Output<FileMode>) {
        let terms = std::mem::take(&mut self.terms);
        // The part of a source that could not be read may hold an excluded pattern.
        let is_known = is_whole || self.condition.is_settled(terms);
        if is_known && self.condition.holds(terms) && out.limit > 0 {
            out.count = 1;
            out.notify_sink(|sink| sink.found(source, ()));
        }
    }
}
