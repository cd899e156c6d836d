//! Chooses the stretch of each degenerate needle that a filter looks for.

use std::collections::HashMap;
use std::ops::Range;

use super::{Needles, nucleotide};

const MAX_SPELLINGS: u64 = 32;
/// Long enough to reach past an adapter that a whole list shares, to the barcode that tells its primers apart.
pub(super) const MAX_SEED_LEN: usize = 96;
/// Seeds lie this near their needle's start, which bounds the overlap between two windows of the search.
pub(super) const MAX_OFFSET: usize = 128;
/// A seed must pass at most one start in 2 to this power, or the vector kernel is the better filter.
const MIN_SELECTIVITY: u32 = 12;

/// A seed for each of `ids` that has one.
///
/// Every needle that shares a seed is verified wherever it occurs. So each has a second choice, apart from its first,
/// and takes that if fewer needles share it.
pub(super) fn choose(needles: &Needles, ids: &[u32]) -> Vec<Option<Range<usize>>> {
    let choices = |&id: &u32| {
        let needle = needles.get(id).bytes;
        let first = most_selective(needle, 0..0);
        let second = first.clone().and_then(|first| most_selective(needle, first));
        (needle, [first, second])
    };
    let choices: Vec<_> = ids.iter().map(choices).collect();
    let mut sharers = HashMap::<&[u8], usize>::new();
    for (needle, seeds) in &choices {
        seeds.iter().flatten().for_each(|seed| *sharers.entry(&needle[seed.clone()]).or_default() += 1);
    }
    let least_shared = |(needle, seeds): &(&[u8], [Option<Range<usize>>; 2])| {
        // A few sharers cost less than a weaker seed does.
        seeds.iter().flatten().min_by_key(|&seed| sharers[&needle[seed.clone()]].max(8)).cloned()
    };
    choices.iter().map(least_shared).collect()
}

/// The most selective stretch outside `taken` that has few spellings, if it is selective enough.
fn most_selective(needle: &[u8], taken: Range<usize>) -> Option<Range<usize>> {
    let mut best = (MIN_SELECTIVITY - 1, None);
    for start in 0..needle.len().min(MAX_OFFSET) {
        let mut spellings = 1;
        for end in start + 1..=needle.len().min(start + MAX_SEED_LEN) {
            spellings *= u64::from(nucleotide::bases_of(needle[end - 1]).count_ones());
            if spellings > MAX_SPELLINGS || taken.contains(&(end - 1)) {
                break;
            }
            let selectivity = 2 * (end - start) as u32 - spellings.next_power_of_two().ilog2();
            if selectivity > best.0 {
                best = (selectivity, Some(start..end));
            }
        }
    }
    best.1
}

/// Every sequence of plain bases that `codes` stands for.
pub(super) fn spell_out(codes: &[u8]) -> Vec<Vec<u8>> {
    let mut spellings = vec![codes.to_vec()];
    for (at, &code) in codes.iter().enumerate().filter(|(_, code)| nucleotide::bases_of(**code).count_ones() > 1) {
        let with_each_base = |spelling: &Vec<u8>| {
            let (before, after) = (&spelling[..at], &spelling[at + 1..]);
            nucleotide::spellings(code).map(|base| [before, &[base], after].concat()).collect::<Vec<_>>()
        };
        spellings = spellings.iter().flat_map(with_each_base).collect();
    }
    spellings
}
