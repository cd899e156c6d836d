//! Chooses the seed of each degenerate needle: the substring that the filter searches for.

use std::collections::HashMap;
use std::ops::Range;

use crate::needle::{Needle, Needles, nucleotide};

const MAX_SPELLINGS: u64 = 32;
/// The longest seed. It is long enough to reach past an adapter that a whole list shares, into the
/// barcode that distinguishes its primers.
pub(crate) const MAX_SEED_LEN: usize = 96;
/// Seeds begin within this many positions of their needle's start, which bounds the overlap between
/// two windows of the search.
const MAX_OFFSET: usize = 128;
/// A seed must match at most one start in `2^MIN_SELECTIVITY`. Otherwise the vector kernel is the
/// better filter.
const MIN_SELECTIVITY: u32 = 12;

/// Returns a seed for each of `ids`, or `None` for a needle that has no usable seed.
///
/// Wherever a seed occurs, every needle that shares it is verified. So a second seed is found for
/// each needle, which does not overlap the first, and it is used if fewer needles share it.
pub(crate) fn choose(needles: &Needles, ids: &[u32]) -> Vec<Option<Range<usize>>> {
    let choices = |&id: &u32| {
        let needle = needles.get(id);
        let first = most_selective(needle, 0..0);
        let second = first.clone().and_then(|first| most_selective(needle, first));
        (needle.bytes, [first, second])
    };
    let choices: Vec<_> = ids.iter().map(choices).collect();
    let mut sharers = HashMap::<&[u8], usize>::new();
    for (needle, seeds) in &choices {
        seeds
            .iter()
            .flatten()
            .for_each(|seed| *sharers.entry(&needle[seed.clone()]).or_default() += 1);
    }
    let least_shared = |(needle, seeds): &(&[u8], [Option<Range<usize>>; 2])| {
        // Verifying up to eight needles for one seed costs less than using a weaker seed.
        seeds.iter().flatten().min_by_key(|&seed| sharers[&needle[seed.clone()]].max(8)).cloned()
    };
    choices.iter().map(least_shared).collect()
}

/// Returns the most selective substring outside `taken` that has at most [`MAX_SPELLINGS`]
/// spellings, if it is selective enough.
fn most_selective(needle: Needle, taken: Range<usize>) -> Option<Range<usize>> {
    let mut best = (MIN_SELECTIVITY - 1, None);
    for start in 0..needle.len().min(MAX_OFFSET) {
        let (mut spellings, mut bits) = (1, 0);
        for end in start + 1..=needle.len().min(start + MAX_SEED_LEN) {
            let Some((more_spellings, more_bits)) = spellings_and_bits(needle, end - 1) else {
                break;
            };
            (spellings, bits) = (spellings * more_spellings, bits + more_bits);
            if spellings > MAX_SPELLINGS || taken.contains(&(end - 1)) {
                break;
            }
            let selectivity = bits - spellings.next_power_of_two().ilog2();
            if selectivity > best.0 {
                best = (selectivity, Some(start..end));
            }
        }
    }
    best.1
}

/// Returns the number of spellings of position `at`, and the bits of information that each carries.
/// A wildcard gives `None`.
fn spellings_and_bits(needle: Needle, at: usize) -> Option<(u64, u32)> {
    if !needle.is_masked() {
        return Some((nucleotide::bases_of(needle.bytes[at]).count_ones().into(), 2));
    }
    // Binary files are padded with 0x00 and 0xff, so those bytes reject little text.
    needle.is_fixed(at).then(|| (1, if matches!(needle.bytes[at], 0 | 0xff) { 1 } else { 6 }))
}

/// Returns every plain string that the seed stands for, without the variants in case.
pub(crate) fn spell_out(needle: Needle, seed: Range<usize>) -> Vec<Vec<u8>> {
    let codes = &needle.bytes[seed];
    let mut spellings = vec![codes.to_vec()];
    if needle.is_masked() {
        return spellings;
    }
    for (at, &code) in codes.iter().enumerate().filter(|(_, code)| nucleotide::is_ambiguous(**code))
    {
        let with_each_base = |spelling: &Vec<u8>| {
            let (before, after) = (&spelling[..at], &spelling[at + 1..]);
            nucleotide::spellings(code)
                .map(|base| [before, &[base], after].concat())
                .collect::<Vec<_>>()
        };
        spellings = spellings.iter().flat_map(with_each_base).collect();
    }
    spellings
}
