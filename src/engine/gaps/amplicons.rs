//! Joins primer sites into PCR products. A product runs from one primer of a pair to the reverse
//! complement of the other.

use std::ops::{Range, RangeInclusive};

use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::cost::Backoff;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};

/// The most starts in a window, unless the products are so long that they need more.
const WINDOW: usize = 256 << 10;
/// A window ends early once it has more primer sites than this, which bounds its memory.
const MANY_SITES: usize = 32 << 10;

#[derive(Clone)]
pub(crate) struct Amplicons {
    /// Finds the primer sites. In a site's needle id, bit 0 is set on the reverse strand, bit 1 is
    /// set for a reverse primer, and the higher bits are the index of the pair.
    primers: AnyMatcher,
    sizes: RangeInclusive<usize>,
    sites: Collector,
    len: Backoff,
    /// The sites that can open a product are on the forward strand, and are sorted by start. Those
    /// that can close one are on the reverse strand, and are sorted by primer and then start.
    openings: Vec<Hit>,
    closings: Vec<Hit>,
}

impl Amplicons {
    pub(crate) fn wrap(
        primers: AnyMatcher,
        longest_primer: usize,
        sizes: RangeInclusive<usize>,
    ) -> AnyMatcher {
        let len = Backoff::new(1, WINDOW.max(8 * sizes.end()), 2).at_max();
        let sites = Collector::new(longest_primer);
        Box::new(Self { primers, sizes, sites, len, openings: Vec::new(), closings: Vec::new() })
    }

    /// Finds the primer sites of all products that begin in a leading part of `starts`, and returns
    /// the end of that part.
    fn find_sites(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let (mut at, mut owned_end) =
            (starts.start, starts.start + starts.len().min(self.len.get()));
        self.openings.clear();
        self.closings.clear();
        // The search goes past the window only as far as the last opening site's longest product.
        // Most windows have no opening site.
        let end = |openings: &[Hit], owned_end: usize| {
            openings
                .last()
                .map_or(0, |last| last.start + self.sizes.end())
                .max(owned_end)
                .min(text.len())
        };
        while at < end(&self.openings, owned_end) {
            self.sites.start_listing();
            at = self.primers.find(text, at..end(&self.openings, owned_end), &mut self.sites);
            let sites = self.sites.hits.iter();
            self.openings.extend(
                sites.clone().filter(|site| site.needle % 2 == 0 && site.start < owned_end),
            );
            self.closings.extend(sites.filter(|site| site.needle % 2 == 1));
            // Each window reads a product's length past its end, so it is never cut shorter than
            // that.
            if self.openings.len() + self.closings.len() > MANY_SITES
                && at - starts.start >= *self.sizes.end()
            {
                owned_end = owned_end.min(at);
            }
        }
        self.closings.sort_by_key(|site| site.needle);
        out.kernels |= self.sites.kernels;
        out.verifications += std::mem::take(&mut self.sites.verifications);
        out.lookahead = out.lookahead.saturating_add(if self.openings.is_empty() {
            0
        } else {
            *self.sizes.end()
        });
        owned_end
    }

    fn search(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let end = self.find_sites(text, starts.clone(), out);
        for at_one_start in self.openings.chunk_by(|a, b| a.start == b.start) {
            let (start, earlier) = (at_one_start[0].start, out.hits.len());
            let Some(record) =
                out.bounds.records_from(start).first().filter(|it| it.starts.start <= start)
            else {
                continue;
            };
            let limit = record.end.min(start + record.max_len.min(*self.sizes.end()));
            for opening in at_one_start {
                let (partner, is_reverse) = (opening.needle ^ 3, opening.needle & 2 != 0);
                let first = self.closings.partition_point(|it| {
                    (it.needle, it.start) < (partner, start + opening.len as usize)
                });
                for closing in self.closings[first..]
                    .iter()
                    .take_while(|it| it.needle == partner && it.start < limit)
                {
                    let len = closing.start + closing.len as usize - start;
                    if len >= *self.sizes.start() && start + len <= limit {
                        out.push(Hit {
                            start,
                            needle: opening.needle >> 1,
                            len: len as u32,
                            mismatches: opening.mismatches + closing.mismatches,
                            in_reverse_primer: if is_reverse {
                                opening.mismatches
                            } else {
                                closing.mismatches
                            },
                        });
                    }
                }
            }
            out.hits[earlier..].sort();
            if out.is_full() {
                // The sites after this start were found in vain, so the next window is sized by the
                // part of this one that was used.
                self.len.set(2 * (start + 1 - starts.start));
                return start + 1;
            }
        }
        self.len.grow();
        end
    }
}

impl Matcher for Amplicons {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        // A product that crosses the origin of a circular record has its closing site past the
        // record's last start, so sites are sought up to the record's end.
        self.sites.bounds.clone_from(&out.bounds);
        self.sites.bounds.records.iter_mut().for_each(|record| record.starts.end = record.end);
        in_steps(text, starts, 1, out, |starts, out| self.search(text, starts, out))
    }
}
