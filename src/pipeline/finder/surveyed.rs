//! Has a search for PCR products add to the survey that explains the pairs with no product.

use std::ops::Range;

use super::Finder;
use crate::engine::gaps::{OuterSites, WindowSurvey};
use crate::pipeline::mode::Mode;
use crate::pipeline::window::{Framing, Window};

impl Finder<'_> {
    /// Whether every start must be searched for the survey, even if no result needs it.
    pub fn is_surveying(&self) -> bool {
        self.criteria.survey.as_ref().is_some_and(|survey| survey.is_open())
    }

    /// Like [`Self::surveyed`], for the search of a `mode`.
    #[inline]
    pub fn search<M: Mode>(
        &mut self,
        mode: &M,
        window: Window,
        starts: Range<usize>,
    ) -> (M::Findings, usize, Option<Box<OuterSites>>) {
        self.surveyed(window, starts, |finder, starts| mode.search(finder, window, starts))
    }

    /// Runs a `search` of `starts`, which returns its findings and the end of the starts that it
    /// has covered. Also returns the primer sites that the joiner needs, if there is a survey.
    #[inline]
    pub fn surveyed<F>(
        &mut self,
        window: Window,
        starts: Range<usize>,
        search: impl FnOnce(&mut Self, Range<usize>) -> (F, usize),
    ) -> (F, usize, Option<Box<OuterSites>>) {
        let is_surveying = self.is_surveying();
        if is_surveying {
            self.begin_survey(window, starts.start);
        }
        let (findings, end) = search(self, starts);
        (findings, end, if is_surveying { self.end_survey(window, end) } else { None })
    }

    fn begin_survey(&mut self, window: Window, first_start: usize) {
        let criteria = self.criteria;
        let is_batch = matches!(window.framing, Framing::Batch(_));
        let begin =
            |survey| WindowSurvey::new(survey, first_start, is_batch, criteria.is_whole_circle());
        *self.scanner.survey() = criteria.survey.clone().map(begin).map(Box::new);
    }

    fn end_survey(&mut self, window: Window, end: usize) -> Option<Box<OuterSites>> {
        if self.scanner.survey().as_ref()?.products_end < end {
            // A search for products first surveys the starts that were skipped before its own.
            let text = window.allowed_bytes(&mut self.scanner, self.criteria);
            let end = end.min(text.len());
            self.scanner.count_in(text, end..end);
        }
        Some(self.scanner.survey().take()?.finish().into())
    }
}
