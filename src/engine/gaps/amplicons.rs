//! Joins primer sites into PCR products. A product runs from one primer of a pair to the reverse
//! complement of the other, and holds the pair's probe if it has one.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::diagnosis::Outcome;
use super::reaction::{PrimerUse, Reaction};
use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::cost::Backoff;
use crate::engine::matcher::{AnyMatcher, Matcher, in_steps};

/// The most starts in a window, unless the products are so long that they need more.
const WINDOW: usize = 256 << 10;
/// A window ends early once it has more primer sites than this, which bounds its memory.
const MANY_SITES: usize = 32 << 10;

#[derive(Clone)]
pub(crate) struct Amplicons {
    /// Finds the sites of primers and probes. In a site's needle id, bit 0 is set on the reverse
    /// strand, and the higher bits are the index of the oligo.
    primers: AnyMatcher,
    reaction: Arc<Reaction>,
    sites: Collector,
    len: Backoff,
    /// The sites that can open a product, which are those on the forward strand, by start.
    openings: Vec<Hit>,
    /// The state of each primer in the current window.
    states: Vec<PrimerState>,
    /// The primers whose state is not the default.
    touched: Vec<usize>,
    /// The products that begin at the current start.
    products: Vec<Hit>,
}

#[derive(Clone, Default)]
struct PrimerState {
    /// The primer's sites on the reverse strand, by start. They are dropped once they are passed.
    closings: VecDeque<Hit>,
    /// No partner has a closing site between the current start and this position. A primer may have
    /// hundreds of partners, and this spares most of its sites a look at them.
    first_closing: usize,
    /// If the oligo is a probe, its sites on both strands, by start.
    probe_sites: VecDeque<Range<usize>>,
}

impl Amplicons {
    pub(crate) fn wrap(
        primers: AnyMatcher,
        reaction: Reaction,
        longest_primer: usize,
    ) -> AnyMatcher {
        Box::new(Self {
            primers,
            len: Backoff::new(1, WINDOW.max(8 * reaction.sizes.end()), 2).at_max(),
            sites: Collector::new(longest_primer),
            openings: Vec::new(),
            states: vec![PrimerState::default(); reaction.uses.len()],
            touched: Vec::new(),
            products: Vec::new(),
            reaction: reaction.into(),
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
        let (max_len, mut other_sites) = (*self.reaction.sizes.end(), 0);
        // The search goes past the window only as far as the last opening site's longest product.
        // Most windows have no opening site.
        let end = |openings: &[Hit], owned_end: usize| {
            openings.last().map_or(0, |last| last.start + max_len).max(owned_end).min(text.len())
        };
        while at < end(&self.openings, owned_end) {
            self.sites.start_listing();
            at = self.primers.find(text, at..end(&self.openings, owned_end), &mut self.sites);
            for &site in &self.sites.hits {
                let primer = site.needle as usize / 2;
                if self.reaction.is_probe[primer] {
                    let probe_sites = &mut self.states[primer].probe_sites;
                    if probe_sites.is_empty() {
                        self.touched.push(primer);
                    }
                    probe_sites.push_back(site.start..site.start + site.len as usize);
                    other_sites += 1;
                }
                if site.needle % 2 == 1 {
                    let closings = &mut self.states[primer].closings;
                    if closings.is_empty() {
                        self.touched.push(primer);
                    }
                    closings.push_back(site);
                    other_sites += 1;
                } else if site.start < owned_end {
                    self.openings.push(site);
                }
            }
            if let Some(diagnosis) = &mut out.diagnosis {
                diagnosis.note_sites(&self.sites.hits, owned_end, &out.bounds);
            }
            // Each window reads a product's length past its end, so it is never cut shorter than
            // that.
            if self.openings.len() + other_sites > MANY_SITES && at - starts.start >= max_len {
                owned_end = owned_end.min(at);
            }
        }
        out.kernels |= self.sites.kernels;
        out.verifications += std::mem::take(&mut self.sites.verifications);
        out.lookahead =
            out.lookahead.saturating_add(if self.openings.is_empty() { 0 } else { max_len });
        if let Some(diagnosis) = &mut out.diagnosis {
            diagnosis.sites_end = diagnosis.sites_end.max(owned_end);
        }
        owned_end
    }

    /// Searches a leading part of `starts`, and returns its end. Unless products `are_wanted`, they
    /// are only noted in the diagnosis.
    fn search(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        are_wanted: bool,
        out: &mut Collector,
    ) -> usize {
        let mut end = self.find_sites(text, starts.clone(), out);
        let openings = std::mem::take(&mut self.openings);
        self.len.grow();
        for at_one_start in openings.chunk_by(|a, b| a.start == b.start) {
            let start = at_one_start[0].start;
            let Some(record) =
                out.bounds.records_from(start).first().filter(|it| it.starts.start <= start)
            else {
                continue;
            };
            let limit = record.end.min(start + record.max_len.min(*self.reaction.sizes.end()));
            for opening in at_one_start {
                if self.states[opening.needle as usize / 2].first_closing < limit {
                    self.add_products(opening, limit, are_wanted, out);
                }
            }
            // Alternate reverse primers can end at one place, and the better one makes the product.
            self.products.sort();
            self.products.dedup_by_key(|product| (product.needle, product.len));
            self.products.drain(..).for_each(|product| out.push(product));
            if are_wanted && out.is_full() {
                // The sites after this start were found in vain, so the next window is sized by the
                // part of this one that was used.
                self.len.set(2 * (start + 1 - starts.start));
                end = start + 1;
                break;
            }
        }
        self.openings = openings;
        if let Some(diagnosis) = &mut out.diagnosis {
            diagnosis.products_end = diagnosis.products_end.max(end);
        }
        end
    }

    /// Adds the products that begin with `opening`, and end at or before `limit`.
    #[inline]
    fn add_products(&mut self, opening: &Hit, limit: usize, are_wanted: bool, out: &mut Collector) {
        let Self { reaction, states, products, touched, .. } = self;
        let (start, primer) = (opening.start, opening.needle as usize / 2);
        let mut first_closing = usize::MAX;
        for &primer_use in &reaction.uses[primer] {
            let (assay, partner) = (primer_use.assay(), primer_use.partner as usize);
            let closings = &mut states[partner].closings;
            while closings.pop_front_if(|closing| closing.start <= start).is_some() {}
            let Some(first) = closings.front() else { continue };
            first_closing = first_closing.min(first.start);
            let is_known =
                || out.diagnosis.as_ref().is_none_or(|it| it.diagnosis.has_product(assay));
            if first.start >= limit || (!are_wanted && is_known()) {
                continue;
            }
            let probe_end = first_probe_end(states, &reaction.probes[assay], start);
            let mut nearest = Outcome::Nothing;
            for closing in states[partner].closings.iter().take_while(|it| it.start < limit) {
                let end = closing.start + closing.len as usize;
                let outcome = match reaction.sizes.start().saturating_sub(end - start) {
                    _ if end > limit => continue,
                    _ if closing.start < start + opening.len as usize => Outcome::PrimersOverlap,
                    lacking @ 1.. => Outcome::TooShortBy(lacking as u64),
                    0 if end < probe_end => Outcome::LacksProbe,
                    0 => Outcome::Product,
                };
                nearest = nearest.min(outcome);
                match outcome {
                    Outcome::Product if are_wanted => {
                        products.push(product(primer_use, opening, closing))
                    }
                    Outcome::Product => break,
                    Outcome::LacksProbe if probe_end > limit => break,
                    _ => {}
                }
            }
            if let Some(diagnosis) = &mut out.diagnosis {
                diagnosis.note(assay, nearest);
            }
        }
        if std::mem::replace(&mut states[primer].first_closing, first_closing) == 0 {
            touched.push(primer);
        }
    }
}

/// Returns where a product from `start` must reach to hold one of the `probes`. That is 0 if there
/// are none.
#[inline]
fn first_probe_end(states: &mut [PrimerState], probes: &[u32], start: usize) -> usize {
    let mut end = if probes.is_empty() { 0 } else { usize::MAX };
    for &probe in probes {
        let sites = &mut states[probe as usize].probe_sites;
        while sites.pop_front_if(|site| site.start < start).is_some() {}
        // With edits, a site that starts later may end sooner.
        for site in sites.iter() {
            if site.start >= end {
                break;
            }
            end = end.min(site.end);
        }
    }
    end
}

#[inline]
fn product(PrimerUse { needle, .. }: PrimerUse, opening: &Hit, closing: &Hit) -> Hit {
    let reverse_primer = if needle % 2 == 1 { opening } else { closing };
    Hit {
        start: opening.start,
        needle,
        len: (closing.start + closing.len as usize - opening.start) as u32,
        mismatches: opening.mismatches + closing.mismatches,
        in_reverse_primer: reverse_primer.mismatches,
    }
}

impl Matcher for Amplicons {
    fn find(&mut self, text: &[u8], starts: Range<usize>, out: &mut Collector) -> usize {
        // A product that crosses the origin of a circular record has its closing site past the
        // record's last start, so sites are sought up to the record's end.
        self.sites.bounds.clone_from(&out.bounds);
        self.sites.bounds.records.iter_mut().for_each(|record| record.starts.end = record.end);
        // A caller that has seen enough of a record skips the rest, but a diagnosis must cover it.
        while let Some(diagnosed) = out.diagnosis.as_ref().map(|diagnosis| diagnosis.products_end)
            && diagnosed < starts.start
        {
            self.search(text, diagnosed..starts.start, false, out);
        }
        in_steps(text, starts, 1, out, |starts, out| self.search(text, starts, true, out))
    }
}
