//! Looks the text's grams up, in stages: each stage's loop has few branches, and fetches what the next one reads.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};

use super::gate::Gate;
use super::index::{Entry, Index};
use super::seed::{CHECKED, Seed, Seeding};
use crate::engine::collector::Kernel;
use crate::engine::gram::prefetch;
use crate::engine::mismatch::code::Packed;
use crate::engine::mismatch::sites::{Method, Sites, Stop};
use crate::engine::mismatch::target::Targets;

/// Each index costs a pass. Seeds that would need more of them go without a gate.
const MAX_GATES: usize = 24;
/// So many grams of the text pass through the stages together, once they are known to be neighbours.
const BATCH: usize = 128;
/// Nanoseconds for each entry that is checked.
const ENTRY_COST: f64 = 2.0;

#[derive(Clone)]
pub(in crate::engine::mismatch) struct Neighbours {
    gram: usize,
    indices: Arc<[Index]>,
    /// How far past a start a seed, its gate or the letters checked beside it can lie.
    reach: usize,
    level: Level,
    packed: Packed,
    batch: Box<Batch>,
}

#[derive(Clone)]
struct Batch {
    /// Counted from the window's first start. One step of the first stage may add 64 to a batch that is not yet full.
    positions: [u32; BATCH + 64],
    entries: [(u32, u32); BATCH + 64],
}

impl Neighbours {
    pub(in crate::engine::mismatch) const MAX_SEEDS: usize = Entry::MAX_SEEDS;

    /// `seeding` must have a placement for each needle.
    pub(in crate::engine::mismatch) fn new(targets: &Targets, ids: &[u32], seeding: &Seeding, level: Level) -> Self {
        let (mut groups, mut reach) = (Vec::<(Gate, Vec<Seed>)>::new(), 0);
        for target in ids.iter().map(|&id| targets.get(id)) {
            let placement = seeding.place(targets, &target).expect("the planner has placed this needle's seeds");
            for seed in seeding.seeds(targets, target.id, placement) {
                let gate = seeding.shared_end.as_ref().map(|end| end.gate(targets, &target, seed.offset.into()));
                let end = if gate.is_some() { target.len() } else { seed.positions(seeding.gram).end };
                reach = reach.max(end + CHECKED);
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
        let batch = Box::new(Batch { positions: [0; _], entries: [(0, 0); _] });
        Self { gram, indices: groups.into_iter().map(index).collect(), reach, level, packed: Packed::default(), batch }
    }

    #[inline(always)]
    fn collect_inlined(&mut self, sites: &mut Sites) -> Result<(), Stop> {
        let rest = &sites.text[sites.starts.start..];
        self.packed.fill(&rest[..rest.len().min(sites.starts.len() + self.reach)]);
        for index in self.indices.iter() {
            let stages = Stages { index, gram: self.gram, packed: &self.packed };
            let mut unsearched =
                0..(sites.starts.len() + index.max_offset).min((rest.len() + 1).saturating_sub(self.gram));
            while !unsearched.is_empty() {
                let len = match index.gate.is_open() {
                    true => stages.probe_all(&mut unsearched, &mut self.batch),
                    false => stages.probe_gated(&mut unsearched, &mut self.batch),
                };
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

    fn collect(&mut self, sites: &mut Sites) -> Result<(), Stop> {
        dispatch!(self.level, _ => self.collect_inlined(sites))
    }
}

struct Stages<'a> {
    index: &'a Index,
    gram: usize,
    packed: &'a Packed,
}

impl Stages<'_> {
    /// 1 if the gram at the head of `codes` is a neighbour, or else 0.
    #[inline(always)]
    fn is_present(&self, codes: u64) -> u32 {
        let present = &self.index.present[..];
        present[(codes >> 5) as usize & (present.len() - 1)].wrapping_shr(codes as u32) & 1
    }

    /// Fills the batch with the first positions whose grams are neighbours, and returns how many they are.
    #[inline(always)]
    fn probe_all(&self, unsearched: &mut Range<usize>, batch: &mut Batch) -> usize {
        assert!(!self.index.present.is_empty());
        let mut len = 0;
        while len < BATCH && unsearched.start < unsearched.end {
            let (first, count) = (unsearched.start, unsearched.len().min(64));
            let mut bits = 0;
            for part in (0..count).step_by(16) {
                let (codes, mut sixteen) = (self.packed.from(first + part, 0), 0);
                for letter in (0..16).rev() {
                    sixteen = 2 * sixteen + self.is_present(codes >> (2 * letter));
                }
                bits |= u64::from(sixteen) << part;
            }
            len += list(bits & u64::MAX >> (64 - count), |bit| first as u32 + bit, &mut batch.positions[len..]);
            unsearched.start += count;
        }
        len
    }

    /// [`Self::probe_all`] for the positions that pass the gate.
    #[inline(always)]
    fn probe_gated(&self, unsearched: &mut Range<usize>, batch: &mut Batch) -> usize {
        let mut passed = 0;
        while passed < BATCH && unsearched.start < unsearched.end {
            let (first, count) = (unsearched.start, unsearched.len().min(Gate::GRAMS));
            let bits = self.index.gate.passing(self.packed, first) & ((1 << (2 * count)) - 1);
            passed += list(bits, |bit| first as u32 + bit / 2, &mut batch.positions[passed..]);
            unsearched.start += count;
        }
        let mut len = 0;
        for place in 0..passed {
            let at = batch.positions[place];
            batch.positions[len] = at;
            len += self.is_present(self.packed.from(at as usize, 0)) as usize;
        }
        len
    }

    #[inline(always)]
    fn check(&self, batch: &mut Batch, len: usize, sites: &mut Sites) -> Result<(), Stop> {
        let Self { index, gram, packed } = *self;
        let (positions, entries) = (&batch.positions[..len], &mut batch.entries[..len]);
        for (&at, (rank, _)) in positions.iter().zip(entries.iter_mut()) {
            *rank = index.rank(packed.from(at as usize, 0) as usize & ((1 << (2 * gram)) - 1));
            prefetch(&index.bounds, *rank as usize);
        }
        let mut total = 0;
        for range in entries.iter_mut() {
            *range = (index.bounds[range.0 as usize], index.bounds[range.0 as usize + 1]);
            prefetch(&index.entries, range.0 as usize);
            prefetch(&index.entries, range.1 as usize - 1);
            total += u64::from(range.1 - range.0);
        }
        sites.spend(total as f64 * ENTRY_COST)?;
        for (&at, &(first, end)) in positions.iter().zip(entries.iter()) {
            let codes = packed.from(at as usize, -(CHECKED as isize));
            let sides = u32::from(codes as u16) | ((codes >> (2 * (CHECKED + gram))) as u32) << 16;
            for entry in &index.entries[first as usize..end as usize] {
                if entry.passes(sides) {
                    let seed = index.seeds[entry.seed()];
                    sites.candidate(seed.needle, seed.offset.into(), sites.starts.start + at as usize)?;
                }
            }
        }
        Ok(())
    }
}

/// Writes the position of each set bit, and returns how many there are. It writes four at a time whether or not there
/// are so many, because a branch for each bit would mostly be mispredicted.
#[inline(always)]
fn list(mut bits: u64, position: impl Fn(u32) -> u32, positions: &mut [u32]) -> usize {
    let count = bits.count_ones() as usize;
    for four in positions.as_chunks_mut::<4>().0 {
        for place in four {
            *place = position(bits.trailing_zeros());
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
    count
}
