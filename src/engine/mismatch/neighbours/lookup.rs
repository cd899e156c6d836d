//! Builds the indices, and passes over each window once for each of them.

use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::entry::Entry;
use super::gate::Gate;
use super::index::Index;
use super::seed::{CHECKED, Memo, Seed, Seeding};
use super::stages::{GramBuffers, Stages};
use crate::engine::approximate::budget::Abort;
use crate::engine::approximate::code::Packed;
use crate::engine::approximate::target::Targets;
use crate::engine::dispatch;
use crate::engine::kernel::collector::Kernel;
use crate::engine::mismatch::sites::{Method, Sites};

/// Each gate has an index, which costs a pass. Seeds that would need more gates than this go without one.
const MAX_GATES: usize = 24;

#[derive(Clone)]
pub(in crate::engine::mismatch) struct Neighbours {
    gram: usize,
    indices: Arc<[Index]>,
    /// How far past a start a seed or the letters checked beside it can lie.
    reach: usize,
    level: Level,
    packed: Packed,
    batch: Box<GramBuffers>,
}

impl Neighbours {
    pub(in crate::engine::mismatch) const MAX_SEEDS: usize = Entry::MAX_SEEDS;

    /// `seeding` must have a placement for each needle.
    pub(in crate::engine::mismatch) fn new(targets: &Targets, ids: &[u32], seeding: &Seeding, level: Level) -> Self {
        let (mut groups, mut reach) = (Vec::<(Gate, Vec<Seed>)>::new(), 0);
        let mut placements = Memo::default();
        for target in ids.iter().map(|&id| targets.get(id)) {
            let placement = placements.get(targets, &target, || seeding.place(targets, &target));
            let placement = placement.expect("the planner has placed this needle's seeds");
            for seed in seeding.seeds(targets, target.id, placement) {
                let gate = seeding.shared_end.as_ref().map(|end| end.gate(targets, &target, seed.offset.into()));
                reach = reach.max(seed.positions(seeding.gram).end + CHECKED);
                let has_index = |gate: &Gate| groups.len() < MAX_GATES || groups.iter().any(|group| group.0 == *gate);
                let gate = gate.filter(has_index).unwrap_or_default();
                match groups.iter_mut().find(|group| group.0 == gate) {
                    Some(group) => group.1.push(seed),
                    None => groups.push((gate, vec![seed])),
                }
            }
        }
        let gram = seeding.gram;
        let index = |(gate, seeds)| dispatch!(level, _ => Index::new(targets, gram, gate, seeds));
        let batch = GramBuffers::boxed();
        Self { gram, indices: groups.into_iter().map(index).collect(), reach, level, packed: Packed::default(), batch }
    }

    #[inline(always)]
    fn collect_on<S: Simd>(&mut self, simd: S, sites: &mut Sites) -> Result<(), Abort> {
        let rest = &sites.text[sites.starts.start..];
        self.packed.fill(&rest[..rest.len().min(sites.starts.len() + self.reach)]);
        for index in self.indices.iter() {
            let stages = Stages { index, gram: self.gram, text: rest, packed: &self.packed };
            let mut unsearched =
                0..(sites.starts.len() + index.max_offset).min((rest.len() + 1).saturating_sub(self.gram));
            while !unsearched.is_empty() {
                let len = stages.select(simd, &mut unsearched, &mut self.batch);
                stages.check(&mut self.batch, len, sites)?;
            }
        }
        Ok(())
    }
}

impl Method for Neighbours {
    const KERNEL: Option<Kernel> = Some(Kernel::Neighbours);

    fn lookahead(&self) -> usize {
        self.reach
    }

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Abort> {
        dispatch!(self.level, simd => self.collect_on(simd, sites))
    }
}
