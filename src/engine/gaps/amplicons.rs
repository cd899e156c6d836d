//! Joins primer sites into PCR products. A product runs from one primer of a pair to the reverse
//! complement of the other.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::cost::Backoff;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};

/// The most starts in a window, unless the products are so long that they need more.
const WINDOW: usize = 256 << 10;
/// A window ends early once it has more primer sites than this, which bounds its memory.
const MANY_SITES: usize = 32 << 10;

#[derive(Clone)]
pub(crate) struct Amplicons {
    /// Finds the primer sites. In a site's needle id, bit 0 is set on the reverse strand, and the
    /// higher bits are the index of the primer. Primers `2p` and `2p + 1` are pair `p`. Of equal
    /// primers, only the first is reported.
    primers: AnyMatcher,
    /// For each primer that is reported, its uses in the pairs.
    uses: Arc<[Vec<PrimerUse>]>,
    sizes: RangeInclusive<usize>,
    sites: Collector,
    len: Backoff,
    /// The sites that can open a product, which are those on the forward strand, by start.
    openings: Vec<Hit>,
    /// The state of each primer in the current window.
    states: Vec<PrimerState>,
    /// The primers whose state is not the default.
    touched: Vec<usize>,
}

/// A product that one primer can open.
#[derive(Clone, Copy)]
struct PrimerUse {
    /// The product's needle id: twice the pair's index, plus one if the reverse primer opens it.
    needle: u32,
    /// The primer that closes the product.
    partner: u32,
}

#[derive(Clone, Default)]
struct PrimerState {
    /// The primer's sites on the reverse strand, by start. They are dropped once they are passed.
    closings: VecDeque<Hit>,
    /// No partner has a closing site between the current start and this position. A primer may have
    /// hundreds of partners, and this spares most of its sites a look at them.
    first_closing: usize,
}

impl Amplicons {
    /// `first_equal` has, for each primer, the index of the first one that is equal to it.
    pub(crate) fn wrap(
        primers: AnyMatcher,
        first_equal: &[u32],
        longest_primer: usize,
        sizes: RangeInclusive<usize>,
    ) -> AnyMatcher {
        let mut uses = vec![Vec::new(); first_equal.len()];
        for (needle, &first) in (0..).zip(first_equal) {
            let partner = first_equal[needle as usize ^ 1];
            uses[first as usize].push(PrimerUse { needle, partner });
        }
        Box::new(Self {
            primers,
            uses: uses.into(),
            len: Backoff::new(1, WINDOW.max(8 * sizes.end()), 2).at_max(),
            sizes,
            sites: Collector::new(longest_primer),
            openings: Vec::new(),
            states: vec![PrimerState::default(); first_equal.len()],
            touched: Vec::new(),
        })
    }

    /// Finds the primer sites of all products that begin in a leading part of `starts`, and returns
    /// the end of that part.
    fn find_sites(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        let (mut at, mut owned_end) =
            (starts.start, starts.start + starts.len().min(self.len.get()));
        self.openings.clear();
        for primer in self.touched.drain(..) {
            self.states[primer] = PrimerState::default();
        }
        let mut closing_count = 0;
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
            for &site in &self.sites.hits {
                let primer = site.needle as usize / 2;
                if site.needle % 2 == 1 {
                    let closings = &mut self.states[primer].closings;
                    if closings.is_empty() {
                        self.touched.push(primer);
                    }
                    closings.push_back(site);
                    closing_count += 1;
                } else if site.start < owned_end {
                    self.openings.push(site);
                }
            }
            // Each window reads a product's length past its end, so it is never cut shorter than
            // that.
            if self.openings.len() + closing_count > MANY_SITES
                && at - starts.start >= *self.sizes.end()
            {
                owned_end = owned_end.min(at);
            }
        }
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
                let primer = opening.needle as usize / 2;
                if self.states[primer].first_closing >= limit {
                    continue;
                }
                let mut first_closing = usize::MAX;
                for &PrimerUse { needle, partner } in &self.uses[primer] {
                    let closings = &mut self.states[partner as usize].closings;
                    while closings.pop_front_if(|closing| closing.start <= start).is_some() {}
                    let Some(first) = closings.front() else { continue };
                    first_closing = first_closing.min(first.start);
                    for closing in closings.iter().take_while(|closing| closing.start < limit) {
                        let lens = *self.sizes.start()..=limit - start;
                        if let Some(hit) = product(needle, opening, closing, lens) {
                            out.push(hit);
                        }
                    }
                }
                if std::mem::replace(&mut self.states[primer].first_closing, first_closing) == 0 {
                    self.touched.push(primer);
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

/// Returns the product between two sites, if they don't overlap and its length is one of `lens`.
#[inline]
fn product(needle: u32, opening: &Hit, closing: &Hit, lens: RangeInclusive<usize>) -> Option<Hit> {
    let len = closing.start + closing.len as usize - opening.start;
    let reverse_primer = if needle % 2 == 1 { opening } else { closing };
    (closing.start >= opening.start + opening.len as usize && lens.contains(&len)).then_some(Hit {
        start: opening.start,
        needle,
        len: len as u32,
        mismatches: opening.mismatches + closing.mismatches,
        in_reverse_primer: reverse_primer.mismatches,
    })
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
