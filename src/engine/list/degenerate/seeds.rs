//! Chooses the stretch of each degenerate needle that a filter looks for.

use std::collections::HashMap;
use std::ops::Range;

use crate::needle::{Needle, Needles, nucleotide};

const MAX_SPELLINGS: u64 = 32;
/// Long enough to reach past an adapter that a whole list shares, to the barcode that tells its primers apart.
pub(crate) const MAX_SEED_LEN: usize = 96;
/// Seeds lie this near their needle's start, which bounds the overlap between two windows of the search.
const MAX_OFFSET: usize = 128;
/// A seed must pass at most one start in 2 to this power, or the vector kernel is the better filter.
const MIN_SELECTIVITY: u32 = 12;

/// A seed for each of `ids` that has one.
///
/// Wherever a seed occurs, every needle that shares it is verified. So each needle has a second seed, which does not
/// overlap its first, and takes the second if fewer needles share it.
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
        seeds.iter().flatten().for_each(|seed| *sharers.entry(&needle[seed.clone()]).or_default() += 1);
    }
    let least_shared = |(needle, seeds): &(&[u8], [Option<Range<usize>>; 2])| {
        // Up to eight needles on one seed cost less than a weaker seed does.
        seeds.iter().flatten().min_by_key(|&seed| sharers[&needle[seed.clone()]].max(8)).cloned()
    };
    choices.iter().map(least_shared).collect()
}

/// The most selective stretch outside `taken` that has few spellings, if it is selective enough.
fn most_selective(needle: Needle, taken: Range<usize>) -> Option<Range<usize>> {
    let mut best = (MIN_SELECTIVITY - 1, None);
    for start in 0..needle.len().min(MAX_OFFSET) {
        let (mut spellings, mut bits) = (1, 0);
        for end in start + 1..=needle.len().min(start + MAX_SEED_LEN) {
            let Some((more_spellings, more_bits)) = worth(needle, end - 1) else { break };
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

/// How many spellings a position has, and how many bits each tells about the text. None for a wildcard.
fn worth(needle: Needle, at: usize) -> Option<(u64, u32)> {
    if !needle.is_masked() {
        return Some((nucleotide::bases_of(needle.bytes[at]).count_ones().into(), 2));
    }
    // Binary files are padded with 0x00 and 0xff, so those bytes rule out little.
    needle.is_fixed(at).then(|| (1, if matches!(needle.bytes[at], 0 | 0xff) { 1 } else { 6 }))
}

/// Every plain string that the seed stands for, case aside.
pub(crate) fn spell_out(needle: Needle, seed: Range<usize>) -> Vec<Vec<u8>> {
    let codes = &needle.bytes[seed];
    let mut spellings = vec![codes.to_vec()];
    if needle.is_masked() {
        return spellings;
    }
    for (at, &code) in codes.iter().enumerate().filter(|(_, code)| nucleotide::bases_of(**code).count_ones() > 1) {
        let with_each_base = |spelling: &Vec<u8>| {
            let (before, after) = (&spelling[..at], &spelling[at + 1..]);
            nucleotide::spellings(code).map(|base| [before, &[base], after].concat()).collect::<Vec<_>>()
        };
        spellings = spellings.iter().flat_map(with_each_base).collect();
    }
    spellings
}
