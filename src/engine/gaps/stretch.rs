//! The stretches without a jump by which a signature can be found, and a first guess at which is rarest.

use std::collections::HashMap;
use std::ops::Range;

use crate::needle::signature::{Part, Signature, span};

/// A longer stretch would be no rarer.
const MAX_LEN: usize = 48;
const MAX_CHOICES: usize = 4;

/// Bytes that a match may hold.
#[derive(Clone)]
pub(super) struct Stretch<'a> {
    pub(super) values: &'a [u8],
    pub(super) mask: &'a [u8],
    /// The least and the greatest distance from the match's start.
    pub(super) offsets: (usize, usize),
}

/// Stretches of which every match holds at least one.
pub(super) struct Choice<'a> {
    /// About how often one of them is at some place of the text.
    pub(super) chance: f64,
    pub(super) stretches: Vec<Stretch<'a>>,
}

/// For each signature, its few best choices, the rarest first.
pub(super) fn choices(signatures: &[Signature]) -> impl Iterator<Item = Vec<Choice<'_>>> {
    // What many signatures share, such as a function's prologue, is likely to be common in the text too.
    let mut sharers = HashMap::<&[u8], f64>::new();
    for part in signatures.iter().flat_map(|signature| &signature.0) {
        if let Part::Bytes { values, .. } = part {
            *sharers.entry(values).or_default() += 1.0;
        }
    }
    signatures.iter().map(move |signature| {
        let anywhere = Choice { chance: 1.0, stretches: vec![Stretch { values: &[0], mask: &[0], offsets: (0, 0) }] };
        let mut own = choices_in(&signature.0, (0, 0), &sharers);
        own.extend(own.is_empty().then_some(anywhere));
        own.sort_by(|a, b| a.chance.total_cmp(&b.chance));
        own.truncate(MAX_CHOICES);
        own
    })
}

/// There is none if a match of the parts need hold no byte of its own.
fn choices_in<'a>(parts: &'a [Part], mut offsets: (usize, usize), sharers: &HashMap<&[u8], f64>) -> Vec<Choice<'a>> {
    let choices = parts.iter().filter_map(|part| {
        let (before, (least, most)) = (offsets, span(std::slice::from_ref(part)));
        offsets = (offsets.0 + least, offsets.1 + most);
        match part {
            Part::Bytes { values, mask } => {
                let (chance, best) = best_window(values, mask)?;
                let offsets = (before.0 + best.start, before.1 + best.start);
                let stretch = Stretch { values: &values[best.clone()], mask: &mask[best], offsets };
                let chance = chance * sharers.get(&values[..]).map_or(1.0, |count| count * count);
                Some(Choice { chance, stretches: vec![stretch] })
            }
            Part::Either(branches) => {
                branches.iter().try_fold(Choice { chance: 0.0, stretches: Vec::new() }, |mut all, branch| {
                    let own =
                        choices_in(branch, before, sharers).into_iter().min_by(|a, b| a.chance.total_cmp(&b.chance))?;
                    all.chance += own.chance;
                    all.stretches.extend(own.stretches);
                    Some(all)
                })
            }
            Part::Not { .. } | Part::Jump(_) => None,
        }
    });
    choices.collect()
}

fn best_window(values: &[u8], mask: &[u8]) -> Option<(f64, Range<usize>)> {
    let window = |first: usize| {
        let within = first..values.len().min(first + MAX_LEN);
        let own = within.clone().find(|&at| mask[at] != 0)?..within.clone().rfind(|&at| mask[at] != 0)? + 1;
        // A list is filtered by bytes that stand together, so the others count for less.
        let (mut all, mut together, mut best) = (1.0, 1.0, 1.0f64);
        for at in own.clone() {
            let chance = chance(values[at], mask[at], at.checked_sub(1).map(|before| values[before]));
            all *= chance;
            together = if mask[at].count_ones() >= 7 { together * chance } else { 1.0 };
            best = best.min(together);
        }
        Some(((all * best).sqrt(), own))
    };
    (0..values.len()).step_by(MAX_LEN / 2).filter_map(window).min_by(|a, b| a.0.total_cmp(&b.0))
}

/// About how often a byte passes in programs and disk images.
fn chance(value: u8, mask: u8, before: Option<u8>) -> f64 {
    match value {
        _ if mask.count_ones() < 7 => 0.6f64.powi(mask.count_ones() as i32),
        _ if before == Some(value) => 0.7,
        0 => 0.25,
        // Padding, and the commonest prefixes and opcodes of x86.
        0xff | 0xcc | 0x90 | 0x20 | 0x01 | 0x0f | 0x24 | 0x48 | 0x4c | 0x83 | 0x85 | 0x89 | 0x8b | 0x8d | 0xe8 => 0.08,
        _ => 0.015,
    }
}
