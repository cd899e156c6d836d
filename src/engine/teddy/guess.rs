//! Chooses Teddy's anchors before any text has been seen, from how common each byte is likely to
//! be.

use super::anchor::{BUCKETS, GroupSets, IndexSets, ShuffleAnchor, every_index};
use super::buckets::AnchorChooser;
use crate::engine::anchors::ranking::beside_an_anchor;
use crate::engine::kernel::sweep::set_bits;
use crate::needle::Needle;

/// A guess at the text, which is assumed to resemble the needles.
pub(super) struct Guess {
    /// The share of the text that each byte value has, and that each low index has.
    shares: [f32; 256],
    low_shares: [f32; 64],
    index_bits: u32,
}

/// An anchor that a group could get, and the probability that each bucket passes it.
struct AnchorChoice {
    offset: usize,
    is_high: bool,
    chances: [f32; BUCKETS],
}

impl Guess {
    pub(super) fn new(needles: &[Needle], index_bits: u32) -> Self {
        let shares = shares_of(needles.iter().flat_map(|needle| needle.bytes.iter().take(16)));
        let mut low_shares = [0.0; 64];
        for row in shares.chunks(1 << index_bits) {
            low_shares.iter_mut().zip(row).for_each(|(sum, share)| *sum += share);
        }
        Self { shares, low_shares, index_bits }
    }

    /// Returns the probability that a text byte's low bits are accepted.
    fn low_chance(&self, sets: IndexSets) -> f32 {
        if sets.low == every_index(self.index_bits) {
            return 1.0;
        }
        set_bits(sets.low).map(|low| self.low_shares[low]).sum()
    }

    /// Returns the probability that a text byte's high bits are accepted, given that its low bits
    /// are.
    fn high_chance(&self, sets: IndexSets) -> f32 {
        if sets.high == every_index(self.index_bits) || sets.low == 0 {
            return 1.0;
        }
        let bytes = set_bits(sets.low).flat_map(|low| (low..256).step_by(1 << self.index_bits));
        let share = |byte: usize| {
            self.shares[byte] * f32::from(sets.high >> (byte >> (8 - self.index_bits)) & 1 == 1)
        };
        bytes.map(share).sum::<f32>() / self.low_chance(sets)
    }
}

impl AnchorChooser for Guess {
    fn choose(&self, group: &[GroupSets], min_gain: f32) -> (Vec<ShuffleAnchor>, f32) {
        let low_choice = |(offset, sets): (usize, &GroupSets)| AnchorChoice {
            offset,
            is_high: false,
            chances: sets.map(|sets| self.low_chance(sets)),
        };
        let mut choices = Vec::from_iter(group.iter().enumerate().map(low_choice));
        let mut alive = group[0].map(|sets| f32::from(sets.low != 0));
        let mut anchors = Vec::new();
        loop {
            let survivors = |choice: &AnchorChoice| {
                alive.iter().zip(choice.chances).map(|(alive, chance)| alive * chance).sum::<f32>()
            };
            let passing = alive.iter().sum::<f32>();
            let best = choices.iter().map(survivors).enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
            let pays = |left: f32| anchors.is_empty() || passing - left > min_gain;
            let Some((best, _)) = best.filter(|&(_, left)| pays(left)) else {
                return (anchors, passing);
            };
            let AnchorChoice { offset, is_high, chances } = choices.swap_remove(best);
            alive.iter_mut().zip(chances).for_each(|(alive, chance)| *alive *= chance);
            anchors.push(ShuffleAnchor::new(offset, is_high, &group[offset], self.index_bits));
            for choice in choices.iter_mut().filter(|it| it.offset.abs_diff(offset) == 1) {
                choice.chances.iter_mut().for_each(|chance| *chance = beside_an_anchor(*chance));
            }
            // The high bits tell few letters apart, so they only refine an anchor on the low bits.
            if !is_high {
                let chances = group[offset].map(|sets| self.high_chance(sets));
                choices.push(AnchorChoice { offset, is_high: true, chances });
            }
        }
    }
}

/// Estimates the share of the text that each byte value has, from a small sample.
///
/// A byte that the sample has once is probably rarer than that. So each count is discounted, and
/// what that frees is shared among all bytes, most of it among those of prose.
fn shares_of<'a>(sample: impl Iterator<Item = &'a u8>) -> [f32; 256] {
    const DISCOUNT: f32 = 0.75;
    let (mut counts, mut total, mut distinct) = ([0.0; 256], 0.0, 0.0);
    for &byte in sample {
        distinct += f32::from(counts[usize::from(byte)] == 0.0);
        counts[usize::from(byte)] += 1.0;
        total += 1.0;
    }
    let mut shares = [0.001; 256];
    shares[usize::from(b'a')..=usize::from(b'z')].fill(0.025);
    shares[usize::from(b' ')] = 0.12;
    // Prose has no zeros, but a needle that has one is meant for binary files, which are full of
    // them.
    shares[0] = 0.25;
    for (share, count) in shares.iter_mut().zip(counts) {
        *share = (f32::max(count - DISCOUNT, 0.0) + *share * DISCOUNT * distinct) / total;
    }
    shares
}
