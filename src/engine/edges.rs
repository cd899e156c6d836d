//! Finds the matches that must begin at the start of a record, or end at its end.
//!
//! Only the first or the last few residues of each record can hold such a match. They are copied
//! end to end, and another matcher searches the copy in one call, however short the records are.

use std::ops::Range;

use super::kernel::bounds::{Bounds, RecordAnchors, RecordBounds};
use super::kernel::collector::{Collector, Hit};
use super::matcher::{AnyMatcher, Matcher, in_steps};

/// No more records are added to a copy of this length, so it stays in the cache and its matches
/// take little memory.
const FULL_COPY_LEN: usize = 16 << 10;

#[derive(Clone)]
pub(crate) struct RecordEdges {
    inner: AnyMatcher,
    longest_match: usize,
    copy: Vec<u8>,
    /// Where each edge begins in the text.
    origins: Vec<usize>,
    /// Its bounds hold the anchors, and make a record of each edge in the copy.
    found: Collector,
}

impl RecordEdges {
    pub(crate) fn wrap(
        inner: AnyMatcher,
        anchors: RecordAnchors,
        longest_match: usize,
    ) -> AnyMatcher {
        if !anchors.any() {
            return inner;
        }
        let mut found = Collector::new(longest_match);
        found.bounds.anchors = anchors;
        Box::new(Self { inner, longest_match, copy: Vec::new(), origins: Vec::new(), found })
    }

    /// Returns the part of a record that can hold a match which begins in `starts`, if there is
    /// any.
    fn edge_of(&self, record: Range<usize>, starts: &Range<usize>) -> Option<Range<usize>> {
        let anchors = self.found.bounds.anchors;
        let len = record.len().min(self.longest_match);
        if anchors.start {
            let fits = !anchors.end || len == record.len();
            (fits && starts.contains(&record.start)).then_some(record.start..record.start + len)
        } else {
            Some(record.end - len..record.end).filter(|edge| edge.start < starts.end)
        }
    }

    /// Copies the edges of the first records in `starts`. Returns the end of the starts that they
    /// cover.
    fn copy_edges(&mut self, text: &[u8], starts: Range<usize>, bounds: &Bounds) -> usize {
        self.copy.clear();
        self.origins.clear();
        self.found.bounds.records.clear();
        for record in bounds.records_from(starts.start) {
            let mut record = record.starts.start..record.end.min(text.len());
            if record.start >= starts.end || self.copy.len() >= FULL_COPY_LEN {
                return record.start.min(starts.end);
            }
            if self.found.bounds.anchors.skips_stop && !record.is_empty() {
                record.end -= usize::from(text[record.end - 1] == b'*');
            }
            if let Some(edge) = self.edge_of(record, &starts).filter(|edge| !edge.is_empty()) {
                let copied = self.copy.len()..self.copy.len() + edge.len();
                self.found.bounds.records.push(RecordBounds::plain(copied));
                self.origins.push(edge.start);
                self.copy.extend_from_slice(&text[edge]);
            }
        }
        starts.end
    }

    /// Reports the matches in the copy that touch their anchors, and that begin in `starts` of the
    /// text.
    fn search_copy(&mut self, starts: Range<usize>, out: &mut Collector) {
        let Self { inner, copy, origins, found, .. } = self;
        let (mut at, mut edge) = (0, 0);
        while at < copy.len() {
            found.start_listing();
            at = inner.find(copy, at..copy.len(), found);
            let Bounds { records, anchors, .. } = &found.bounds;
            for &hit in &found.hits {
                edge += records[edge..].iter().take_while(|own| own.end <= hit.start).count();
                let (own, end) = (&records[edge].starts, hit.start + hit.len as usize);
                let start = origins[edge] + hit.start - own.start;
                let is_anchored = (!anchors.start || hit.start == own.start)
                    && if anchors.end { end == own.end } else { end <= own.end };
                if is_anchored && starts.contains(&start) {
                    out.push(Hit { start, ..hit });
                }
            }
        }
        out.take_stats(found);
    }
}

impl Matcher for RecordEdges {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        in_steps(text, starts, 1, out, |starts, out| {
            let end = self.copy_edges(text, starts.clone(), &out.bounds);
            self.search_copy(starts.start..end, out);
            end
        })
    }
}
