//! The search of a window's stored bytes, which goes on beside the search of its decoded text.

use crate::pipeline::criteria::Criteria;
use crate::pipeline::window::Window;
use crate::searcher::Pooled;
use crate::{Scanner, Searcher, Stats};

/// A scanner for each searcher that has been used on stored bytes. The latest is last.
#[derive(Default)]
pub struct StoredSearch<'c>(Vec<(&'c Searcher, Pooled)>);

impl<'c> StoredSearch<'c> {
    /// Readies a scanner of `searcher` for a window, and returns the bytes that it may use.
    pub fn begin<'t>(
        &mut self,
        searcher: &'c Searcher,
        criteria: &Criteria,
        window: Window<'t>,
    ) -> &'t [u8] {
        let kept = self.0.iter().position(|(own, _)| std::ptr::eq(*own, searcher));
        let entry =
            kept.map_or_else(|| (searcher, searcher.pooled_scanner()), |at| self.0.remove(at));
        self.0.push(entry);
        window.allowed_bytes(self.scanner(), criteria)
    }

    pub fn scanner(&mut self) -> &mut Scanner {
        &mut self.0.last_mut().expect("a search begins before it is run").1
    }

    pub fn stats(&self) -> impl Iterator<Item = Stats> {
        self.0.iter().map(|(_, scanner)| scanner.stats())
    }
}
