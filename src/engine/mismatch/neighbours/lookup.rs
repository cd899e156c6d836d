//! The neighbourhood filter as a method: it builds an index for each gate, and passes over each
//! window once for each index.

use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::entry::NeighbourEntry;
use super::gate::{self, Gate};
use super::index::GatedIndex;
use super::seed::{CHECKED, PlacementCache, Seed, Seeding};
use super::stages::{GramBuffers, Stages};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::code::PackedCodes;
use crate::engine::approximate::target::Targets;
use crate::engine::dispatch;
use crate::engine::kernel::collector::Kernel;
use crate::engine::kernel::resolved::ResolvedText;
use crate::engine::mismatch::sites::{MismatchMethod, Sites};

/// Each gate has its own index, which costs a pass. Once there are this many, seeds that would need
/// another get no gate.
const MAX_GATES: usize = 24;

#[derive(Clone)]
pub(in crate::engine::mismatch) struct MismatchNeighbours {
    gram: usize,
    indices: Arc<[GatedIndex]>,
    /// How far past a start a seed, or the letters that are checked beside it, can reach.
    reach: usize,
    level: Level,
    resolved: ResolvedText,
    packed: PackedCodes,
    batch: Box<GramBuffers>,
}

impl MismatchNeighbours {
    pub(in crate::engine::mismatch) const MAX_SEEDS: usize = NeighbourEntry::MAX_SEEDS;

    /// [`Seeding::place`] must succeed for each of the needles `ids`.
    pub(in crate::engine::mismatch) fn new(
        targets: &Targets,
        ids: &[u32],
        seeding: &Seeding,
        level: Level,
    ) -> Self {
        let (mut groups, mut reach) = (Vec::<(Gate, Vec<Seed>)>::new(), 0);
        let mut placements = PlacementCache::default();
        for target in ids.iter().map(|&id| targets.get(id)) {
            let placement = placements.get(targets, &target, || seeding.place(targets, &target));
            let placement = placement.expect("the planner has placed this needle's seeds");
            for seed in seeding.seeds(targets, target.id, placement) {
                let gate = seeding
                    .shared_end
                    .as_ref()
                    .map(|end| end.gate(targets, &target, seed.offset.into()));
                reach = reach.max(seed.positions(seeding.gram).end + CHECKED);
                let has_index = |gate: &Gate| {
                    groups.len() < MAX_GATES || groups.iter().any(|group| group.0 == *gate)
                };
                let gate = gate.filter(has_index).unwrap_or_default();
                match groups.iter_mut().find(|group| group.0 == gate) {
                    Some(group) => group.1.push(seed),
                    None => groups.push((gate, vec![seed])),
                }
            }
        }
        let gram = seeding.gram;
        let index =
            |(gate, seeds)| dispatch!(level, _ => GatedIndex::new(targets, gram, gate, seeds));
        let batch = GramBuffers::boxed();
        Self {
            gram,
            indices: groups.into_iter().map(index).collect(),
            reach,
            level,
            resolved: ResolvedText::default(),
            packed: PackedCodes::default(),
            batch,
        }
    }

    #[inline(always)]
    fn collect_on<S: Simd>(&mut self, simd: S, sites: &mut Sites) -> Result<(), Abort> {
        let mut rest = &sites.text[sites.starts.start..];
        if sites.targets.needs_resolved_text {
            let read_len = sites.starts.len() + self.reach + gate::MAX_LEN;
            rest = self.resolved.of(self.level, &rest[..rest.len().min(read_len)]);
        }
        self.packed.fill(&rest[..rest.len().min(sites.starts.len() + self.reach)]);
        for index in self.indices.iter() {
            let stages = Stages { index, gram: self.gram, text: rest, packed: &self.packed };
            let mut unsearched = 0..(sites.starts.len() + index.max_offset)
                .min((rest.len() + 1).saturating_sub(self.gram));
            while !unsearched.is_empty() {
                let len = stages.select(simd, &mut unsearched, &mut self.batch);
                stages.check(&mut self.batch, len, sites)?;
            }
        }
        Ok(())
    }
}

impl MismatchMethod for MismatchNeighbours {
    const KERNEL: Option<Kernel> = Some(Kernel::Neighbours);

    fn lookahead(&self) -> usize {
        self.reach
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        dispatch!(self.level, simd => self.collect_on(simd, sites))
    }
}
