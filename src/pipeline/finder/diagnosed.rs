//! Has a search for PCR products add to the diagnosis that explains the pairs with no product.

use std::ops::Range;

use super::Finder;
use crate::engine::gaps::{OuterSites, WindowDiagnosis};
use crate::pipeline::mode::Mode;
use crate::pipeline::window::{Framing, Window};

impl Finder<'_> {
    /// Whether every start must be searched for the diagnosis, even if no result needs it.
    pub fn is_diagnosing(&self) -> bool {
        self.criteria.diagnosis.as_ref().is_some_and(|diagnosis| diagnosis.is_open())
    }

    /// Like [`Self::diagnosed`], for the search of a `mode`.
    #[inline]
    pub fn search<M: Mode>(
        &mut self,
        mode: &M,
        window: Window,
        starts: Range<usize>,
    ) -> (M::Findings, usize, Option<Box<OuterSites>>) {
        self.diagnosed(window, starts, |finder, starts| mode.search(finder, window, starts))
    }

    /// Runs a `search` of `starts`, which returns its findings and the end of the starts that it
    /// has covered. Also returns the primer sites that the joiner needs, if there is a diagnosis.
    #[inline]
    pub fn diagnosed<F>(
        &mut self,
        window: Window,
        starts: Range<usize>,
        search: impl FnOnce(&mut Self, Range<usize>) -> (F, usize),
    ) -> (F, usize, Option<Box<OuterSites>>) {
        let is_diagnosing = self.is_diagnosing();
        if is_diagnosing {
            self.begin_diagnosis(window, starts.start);
        }
        let (findings, end) = search(self, starts);
        (findings, end, if is_diagnosing { self.end_diagnosis(window, end) } else { None })
    }

    fn begin_diagnosis(&mut self, window: Window, first_start: usize) {
        let criteria = self.criteria;
        let is_batch = matches!(window.framing, Framing::Batch(_));
        let begin = |diagnosis| {
            WindowDiagnosis::new(diagnosis, first_start, is_batch, criteria.is_whole_circle())
        };
        *self.scanner.diagnosis() = criteria.diagnosis.clone().map(begin).map(Box::new);
    }

    fn end_diagnosis(&mut self, window: Window, end: usize) -> Option<Box<OuterSites>> {
        if self.scanner.diagnosis().as_ref()?.products_end < end {
            // A search for products first diagnoses the starts that were skipped before its own.
            let text = window.allowed_bytes(&mut self.scanner, self.criteria);
            let end = end.min(text.len());
            self.scanner.count_in(text, end..end);
        }
        Some(self.scanner.diagnosis().take()?.finish().into())
    }
}
