//! Lists a signature's *atoms*, the substrings without a jump that the exact engines can search
//! for, and estimates which are rarest.

use std::collections::HashMap;
use std::ops::Range;

use crate::needle::signature::{Signature, SignaturePart, span};

/// Atoms are limited to this length, because a longer one would be no rarer.
const MAX_LEN: usize = 48;
const MAX_CHOICES: usize = 4;

/// A substring of a signature that has no jump and no alternative.
#[derive(Clone)]
pub(super) struct Atom<'a> {
    pub(super) values: &'a [u8],
    pub(super) mask: &'a [u8],
    /// The smallest and the largest possible distance from the start of a match to this atom.
    pub(super) offsets: (usize, usize),
}

/// Atoms of which every match contains at least one. A set has several atoms where the signature
/// has alternatives.
pub(super) struct AtomSet<'a> {
    /// The estimated probability that one of the atoms occurs at a given position of the text.
    pub(super) chance: f64,
    pub(super) atoms: Vec<Atom<'a>>,
}

/// Returns the best few atom sets of each signature, the rarest first.
pub(super) fn choices(signatures: &[Signature]) -> impl Iterator<Item = Vec<AtomSet<'_>>> {
    // Bytes that many signatures share, such as a function prologue, are probably common in the
    // text too.
    let mut sharers = HashMap::<&[u8], f64>::new();
    for part in signatures.iter().flat_map(|signature| &signature.0) {
        if let SignaturePart::Bytes { values, .. } = part {
            *sharers.entry(values).or_default() += 1.0;
        }
    }
    signatures.iter().map(move |signature| {
        let anywhere = AtomSet {
            chance: 1.0,
            atoms: vec![Atom { values: &[0], mask: &[0], offsets: (0, 0) }],
        };
        let mut own = choices_in(&signature.0, (0, 0), &sharers);
        own.extend(own.is_empty().then_some(anywhere));
        own.sort_by(|a, b| a.chance.total_cmp(&b.chance));
        own.truncate(MAX_CHOICES);
        own
    })
}

/// Returns an atom set for each of `parts` that has one. The result is empty if a match need not
/// contain any fixed byte.
fn choices_in<'a>(
    parts: &'a [SignaturePart],
    mut offsets: (usize, usize),
    sharers: &HashMap<&[u8], f64>,
) -> Vec<AtomSet<'a>> {
    let choices = parts.iter().filter_map(|part| {
        let (before, (least, most)) = (offsets, span(std::slice::from_ref(part)));
        offsets = (offsets.0 + least, offsets.1 + most);
        match part {
            SignaturePart::Bytes { values, mask } => {
                let (chance, best) = best_window(values, mask)?;
                let offsets = (before.0 + best.start, before.1 + best.start);
                let atom = Atom { values: &values[best.clone()], mask: &mask[best], offsets };
                let chance = chance * sharers.get(&values[..]).map_or(1.0, |count| count * count);
                Some(AtomSet { chance, atoms: vec![atom] })
            }
            SignaturePart::Either(branches) => branches.iter().try_fold(
                AtomSet { chance: 0.0, atoms: Vec::new() },
                |mut all, branch| {
                    let own = choices_in(branch, before, sharers)
                        .into_iter()
                        .min_by(|a, b| a.chance.total_cmp(&b.chance))?;
                    all.chance += own.chance;
                    all.atoms.extend(own.atoms);
                    Some(all)
                },
            ),
            SignaturePart::Not { .. } | SignaturePart::Jump(_) => None,
        }
    });
    choices.collect()
}

/// Returns the rarest range of up to [`MAX_LEN`] bytes with its estimated probability, or `None` if
/// all are wildcards.
fn best_window(values: &[u8], mask: &[u8]) -> Option<(f64, Range<usize>)> {
    let window = |first: usize| {
        let within = first..values.len().min(first + MAX_LEN);
        let own = within.clone().find(|&at| mask[at] != 0)?
            ..within.clone().rfind(|&at| mask[at] != 0)? + 1;
        // The list filters use only consecutive fixed bytes, so bytes outside the best such run
        // count for less.
        let (mut all, mut together, mut best) = (1.0, 1.0, 1.0f64);
        for at in own.clone() {
            let chance =
                chance(values[at], mask[at], at.checked_sub(1).map(|before| values[before]));
            all *= chance;
            together = if mask[at].count_ones() >= 7 { together * chance } else { 1.0 };
            best = best.min(together);
        }
        Some(((all * best).sqrt(), own))
    };
    (0..values.len()).step_by(MAX_LEN / 2).filter_map(window).min_by(|a, b| a.0.total_cmp(&b.0))
}

/// Estimates the probability that a byte of a program or a disk image matches `value` under `mask`.
/// `before` is the signature's previous byte.
fn chance(value: u8, mask: u8, before: Option<u8>) -> f64 {
    match value {
        _ if mask.count_ones() < 7 => 0.6f64.powi(mask.count_ones() as i32),
        _ if before == Some(value) => 0.7,
        0 => 0.25,
        // These are padding bytes, and the most common x86 prefixes and opcodes.
        0xff | 0xcc | 0x90 | 0x20 | 0x01 | 0x0f | 0x24 | 0x48 | 0x4c | 0x83 | 0x85 | 0x89
        | 0x8b | 0x8d | 0xe8 => 0.08,
        _ => 0.015,
    }
}
