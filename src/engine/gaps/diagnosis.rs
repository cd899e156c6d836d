//! Notes, during a search for PCR products, how near each assay comes to having one. The text is
//! read only once, so this is the only way to say afterwards why an assay had none.
#![cfg_attr(not(feature = "files"), allow(dead_code))]

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::reaction::Reaction;
use crate::engine::kernel::bounds::{Bounds, RecordBounds};
use crate::engine::kernel::collector::Hit;

/// What two sites of an assay's primers amount to. The lesser outcome is the nearer to a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    Product,
    LacksProbe,
    /// The product is this many bases below the least size.
    TooShortBy(u64),
    PrimersOverlap,
    /// The product is this many bases above the greatest size.
    TooLongBy(u64),
    /// No two sites face each other in one record.
    Nothing,
}

/// What all threads have seen of each oligo and assay.
pub(crate) struct Diagnosis {
    reaction: Reaction,
    has_site: Vec<AtomicBool>,
    has_product: Vec<AtomicBool>,
    assays_without_product: AtomicUsize,
    nearest: Mutex<Vec<Outcome>>,
}

impl Diagnosis {
    pub(crate) fn new(reaction: Reaction) -> Self {
        let flags = |count| (0..count).map(|_| AtomicBool::new(false)).collect();
        let assays = reaction.probes.len();
        Self {
            has_site: flags(reaction.uses.len()),
            has_product: flags(assays),
            assays_without_product: assays.into(),
            nearest: vec![Outcome::Nothing; assays].into(),
            reaction,
        }
    }

    /// Whether some assay still has no product. Once all have one, there is nothing to explain.
    pub(crate) fn is_open(&self) -> bool {
        self.assays_without_product.load(Relaxed) > 0
    }

    pub(crate) fn has_site(&self, oligo: u32) -> bool {
        self.has_site[self.reaction.first_equal[oligo as usize] as usize].load(Relaxed)
    }

    pub(super) fn has_product(&self, assay: usize) -> bool {
        self.has_product[assay].load(Relaxed)
    }

    /// The outcome of each assay that is nearest to a product.
    pub(crate) fn outcomes(&self) -> Vec<Outcome> {
        self.nearest.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn add(&self, outcomes: BTreeMap<usize, Outcome>) {
        if outcomes.is_empty() {
            return;
        }
        let mut nearest = self.nearest.lock().unwrap_or_else(PoisonError::into_inner);
        for (assay, outcome) in outcomes {
            nearest[assay] = nearest[assay].min(outcome);
            if outcome == Outcome::Product && !self.has_product[assay].swap(true, Relaxed) {
                self.assays_without_product.fetch_sub(1, Relaxed);
            }
        }
    }
}

fn keep_nearest(outcomes: &mut BTreeMap<usize, Outcome>, assay: usize, outcome: Outcome) {
    outcomes.entry(assay).and_modify(|old| *old = outcome.min(*old)).or_insert(outcome);
}

/// The diagnosis of one window, which the search for products fills in.
#[derive(Clone)]
pub(crate) struct WindowDiagnosis {
    pub(super) diagnosis: Arc<Diagnosis>,
    /// The end of the starts whose products have been noted.
    pub(crate) products_end: usize,
    /// The end of the starts whose sites have been noted.
    pub(super) sites_end: usize,
    /// Whether the window holds whole records, and not a part of one.
    has_whole_records: bool,
    /// Whether a product may cross the origin of a record, wherever its primers lie.
    is_circular: bool,
    /// Whether a product in the window's records can be too long, once that has been worked out.
    has_long_records: Option<bool>,
    /// The starts and the length of the record that `sites` are in.
    record: (Range<usize>, usize),
    sites: OuterSites,
    outcomes: BTreeMap<usize, Outcome>,
}

impl WindowDiagnosis {
    pub(crate) fn new(
        diagnosis: Arc<Diagnosis>,
        first_start: usize,
        has_whole_records: bool,
        is_circular: bool,
    ) -> Self {
        Self {
            diagnosis,
            products_end: first_start,
            sites_end: first_start,
            has_whole_records,
            is_circular,
            has_long_records: (!has_whole_records).then_some(true),
            record: (0..0, 0),
            sites: OuterSites::default(),
            outcomes: BTreeMap::new(),
        }
    }

    #[inline]
    pub(super) fn note(&mut self, assay: usize, outcome: Outcome) {
        if outcome != Outcome::Nothing && !self.diagnosis.has_product(assay) {
            keep_nearest(&mut self.outcomes, assay, outcome);
        }
    }

    /// Notes the `sites`, which are sorted by start, that start before `end`.
    pub(super) fn note_sites(&mut self, sites: &[Hit], end: usize, bounds: &Bounds) {
        let max_len = *self.diagnosis.reaction.sizes.end();
        let is_long = |record: &RecordBounds| record.end - record.starts.start > max_len;
        let mut records = bounds.records_from(0);
        let has_long_records =
            *self.has_long_records.get_or_insert_with(|| records.iter().any(is_long));
        let starts = self.sites_end..end;
        for site in sites.iter().filter(|site| starts.contains(&site.start)) {
            let oligo = site.needle as usize / 2;
            let is_new = !self.diagnosis.has_site[oligo].load(Relaxed);
            if !is_new && !has_long_records {
                continue;
            }
            if records.first().is_some_and(|record| record.starts.end <= site.start) {
                records = bounds.records_from(site.start);
            }
            let Some(record) = records.first() else { return };
            let range = site.start..site.start + site.len as usize;
            let is_inside = record.starts.start <= range.start
                && range.start - record.starts.start < record.max_len
                && range.end <= record.end
                && range.len() <= record.max_len;
            if !is_inside {
                continue;
            }
            if is_new {
                self.diagnosis.has_site[oligo].store(true, Relaxed);
            }
            if self.has_whole_records {
                if !is_long(record) {
                    continue;
                }
                if record.starts != self.record.0 {
                    self.end_record();
                    self.record = (record.starts.clone(), record.max_len);
                }
            }
            let range = range.start as u64..range.end as u64;
            self.sites.add_site(&self.diagnosis.reaction, site.needle, range);
        }
    }

    fn end_record(&mut self) {
        let circle_len = self.is_circular.then_some(self.record.1 as u64);
        self.sites.end_record(&self.diagnosis, circle_len);
    }

    /// Adds what was noted to the diagnosis. Returns the sites that could have partners in other
    /// parts of the window's record.
    pub(crate) fn finish(mut self) -> OuterSites {
        if self.has_whole_records {
            self.end_record();
        }
        self.diagnosis.add(self.outcomes);
        self.diagnosis.add(std::mem::take(&mut self.sites.too_long));
        self.sites
    }
}

/// Finds the products that are too long for the search to see. In a stretch of a record, it keeps
/// each primer's last site that can open a product, and its first that can close one.
#[derive(Clone, Default)]
pub(crate) struct OuterSites {
    last_openings: BTreeMap<u32, u64>,
    first_closings: BTreeMap<u32, Closing>,
    opening_count: u64,
    too_long: BTreeMap<usize, Outcome>,
}

#[derive(Clone)]
struct Closing {
    site: Range<u64>,
    /// The number of opening sites before the primer's latest closing site. Until that grows, a
    /// further closing site gives only longer products.
    opening_count: u64,
}

impl OuterSites {
    fn add_site(&mut self, reaction: &Reaction, needle: u32, site: Range<u64>) {
        match needle % 2 {
            0 => self.add_opening(needle / 2, site.start),
            _ => self.add_closing(reaction, needle / 2, site),
        }
    }

    fn add_opening(&mut self, primer: u32, start: u64) {
        let last = self.last_openings.entry(primer).or_default();
        *last = start.max(*last);
        self.opening_count += 1;
    }

    fn add_closing(&mut self, reaction: &Reaction, primer: u32, site: Range<u64>) {
        let new = Closing { site: site.clone(), opening_count: 0 };
        let seen = &mut self.first_closings.entry(primer).or_insert(new).opening_count;
        if std::mem::replace(seen, self.opening_count) < self.opening_count {
            self.note_products(reaction, primer, site, u64::MAX);
        }
    }

    /// Notes the products of up to `max_len` bases that this closing `site` ends.
    fn note_products(&mut self, reaction: &Reaction, primer: u32, site: Range<u64>, max_len: u64) {
        for primer_use in &reaction.uses[primer as usize] {
            let opening = self.last_openings.get(&primer_use.partner);
            if let Some(start) = opening.filter(|&&start| start < site.start)
                && site.end - start <= max_len
                && let excess @ 1.. =
                    (site.end - start).saturating_sub(*reaction.sizes.end() as u64)
            {
                keep_nearest(&mut self.too_long, primer_use.assay(), Outcome::TooLongBy(excess));
            }
        }
    }

    /// Adds the sites of the record's next stretch, whose offsets count from `position`.
    pub(crate) fn append(&mut self, diagnosis: &Diagnosis, next: Self, position: u64) {
        for (primer, Closing { site, .. }) in next.first_closings {
            self.add_closing(
                &diagnosis.reaction,
                primer,
                position + site.start..position + site.end,
            );
        }
        for (primer, start) in next.last_openings {
            self.add_opening(primer, position + start);
        }
        diagnosis.add(std::mem::take(&mut self.too_long));
    }

    /// Notes the products across the origin of a record with this `circle_len`, and forgets the
    /// record's sites.
    pub(crate) fn end_record(&mut self, diagnosis: &Diagnosis, circle_len: Option<u64>) {
        if let Some(len) = circle_len {
            for (primer, Closing { site, .. }) in std::mem::take(&mut self.first_closings) {
                self.note_products(
                    &diagnosis.reaction,
                    primer,
                    site.start + len..site.end + len,
                    len,
                );
            }
        }
        diagnosis.add(std::mem::take(self).too_long);
    }
}
