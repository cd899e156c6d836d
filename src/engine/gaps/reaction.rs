//! Says which of a searcher's patterns work together in a PCR.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// The oligos of one primer pair, as indexes of the searcher's patterns.
#[derive(Clone)]
pub(crate) struct Assay {
    pub forward: u32,
    /// Any of these reverse primers can close a product.
    pub reverses: Range<u32>,
    /// Unless there is none, a product must hold one of these probes, on either strand.
    pub probes: Range<u32>,
}

/// The products that a searcher reports. A product's pattern is the index of its assay.
#[derive(Clone)]
pub(crate) struct Products {
    pub sizes: RangeInclusive<usize>,
    pub assays: Arc<[Assay]>,
}

/// A product that one primer can open.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PrimerUse {
    /// The product's needle id: twice the assay's index, plus one if a reverse primer opens it.
    pub needle: u32,
    /// The primer that closes the product.
    pub partner: u32,
}

impl PrimerUse {
    pub fn assay(self) -> usize {
        self.needle as usize / 2
    }
}

/// The assays, arranged for looking up what a site is good for. Of equal oligos only the first has
/// sites reported, so it stands for the others here.
pub(crate) struct Reaction {
    pub(super) sizes: RangeInclusive<usize>,
    /// For each oligo, the index of the first one that is equal to it.
    pub(super) first_equal: Vec<u32>,
    /// For each oligo, its uses as a primer.
    pub(super) uses: Vec<Vec<PrimerUse>>,
    pub(super) is_probe: Vec<bool>,
    /// For each assay, its probes.
    pub(super) probes: Vec<Vec<u32>>,
}

impl Reaction {
    pub(crate) fn new(products: &Products, first_equal: Vec<u32>) -> Self {
        let first = |oligo: u32| first_equal[oligo as usize];
        let mut uses = vec![Vec::new(); first_equal.len()];
        let mut is_probe = vec![false; first_equal.len()];
        let mut probes = Vec::new();
        for (index, assay) in (0..).zip(products.assays.iter()) {
            let forward = first(assay.forward);
            for reverse in assay.reverses.clone().map(first) {
                uses[forward as usize].push(PrimerUse { needle: 2 * index, partner: reverse });
                uses[reverse as usize].push(PrimerUse { needle: 2 * index + 1, partner: forward });
            }
            for probe in assay.probes.clone().map(first) {
                is_probe[probe as usize] = true;
            }
            probes.push(assay.probes.clone().map(first).collect());
        }
        Self { sizes: products.sizes.clone(), first_equal, uses, is_probe, probes }
    }
}
