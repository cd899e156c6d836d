//! Weak Factor Recognition with one table for a whole list.

mod bloom;
mod candidates;
mod direct;
mod grouped;
mod sampled;
mod shape;
mod slots;
mod small;
mod trie;

use std::ops::Range;

use fearless_simd::Level;

use self::direct::Direct;
pub(crate) use self::grouped::{Grouped, MAX_GROUPS};
use self::sampled::Sampled;
pub(crate) use self::shape::{ByteStatistics, FilterShape, LOOKUP_COST, most_varied_offset};
pub(crate) use self::small::ManyNeedles;
use crate::engine::kernel::collector::Collector;
use crate::needle::Needles;

pub(crate) enum ListFilter {
    Direct(Direct),
    Grouped(Grouped),
    Sampled(Sampled),
}

impl ListFilter {
    pub(crate) fn new(needles: &Needles, ids: &[u32], shape: FilterShape, level: Level) -> Self {
        if shape.is_direct {
            Self::Direct(Direct::new(needles, ids, shape, level))
        } else {
            Self::Sampled(Sampled::new(needles, ids, shape))
        }
    }

    /// The shortest needle must fit in the text at every start. `found` is scratch space.
    pub(crate) fn search(
        &self,
        needles: &Needles,
        text: &[u8],
        starts: Range<usize>,
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) -> usize {
        match self {
            Self::Direct(direct) => direct.search(needles, text, starts, found, out),
            Self::Grouped(grouped) => grouped.search(needles, text, starts, found, out),
            Self::Sampled(sampled) => sampled.search(needles, text, starts, found, out),
        }
    }
}
