//! Sorts and searches crowded buckets. Extending each copy of a repeated gram would take time in proportion to the
//! copies, so these buckets are sorted by the k-mer that begins at each position, and keep it once for each pattern.

use super::reference::{Reference, common_prefix};

/// Fills the places of the positions that were dropped, at the end of the bucket.
const DROPPED: u32 = u32::MAX;

/// Sorts a bucket by k-mer, and keeps each k-mer once for each pattern. `positions` must be in ascending order.
pub(super) fn sort(reference: &Reference, positions: &mut [u32]) {
    let len = drop_tandem_copies(reference, positions);
    let kmer = |position: u32| reference.kmer(position as usize);
    positions[..len].sort_unstable_by(|&a, &b| {
        let spelling = || if reference.has_uracil { kmer(a).cmp(kmer(b)) } else { std::cmp::Ordering::Equal };
        reference.order(kmer(a), kmer(b)).then_with(spelling).then(a.cmp(&b))
    });
    let mut kept = len.min(1);
    for index in 1..len {
        let (last, position) = (positions[kept - 1], positions[index]);
        if kmer(last) != kmer(position) || position as usize >= reference.pattern_at(last as usize).1.end {
            positions[kept] = position;
            kept += 1;
        }
    }
    positions[kept..].fill(DROPPED);
}

/// Drops the positions that have no k-mer, or the same k-mer as the position before, and returns how many are left. In
/// a periodic run nearly all are dropped, and no byte of the run is compared twice, however long the k-mers are.
fn drop_tandem_copies(reference: &Reference, positions: &mut [u32]) -> usize {
    let (bytes, k) = (reference.bytes(), reference.k);
    let mut kept = 0;
    let mut pattern_end = 0;
    let mut last = None;
    // From the last position up to `periodic_end`, each byte equals the one a period before it.
    let (mut period, mut periodic_end) = (0, 0);
    for index in 0..positions.len() {
        let position = positions[index] as usize;
        if position >= pattern_end {
            (pattern_end, last) = (reference.pattern_at(position).1.end, None);
        }
        if position + k > pattern_end {
            continue;
        }
        if let Some(last) = last.replace(position) {
            let known = if position - last == period { periodic_end.max(position) } else { position };
            period = position - last;
            periodic_end = known + common_prefix(&bytes[known..position + k], &bytes[known - period..]);
            if periodic_end == position + k {
                continue;
            }
        }
        positions[kept] = position as u32;
        kept += 1;
    }
    kept
}

/// The positions of a sorted bucket whose k-mers are `kmer`, but for U in place of T.
pub(super) fn find<'a>(reference: &'a Reference, sorted: &'a [u32], kmer: &'a [u8]) -> impl Iterator<Item = usize> {
    let order = |&position: &u32| match position {
        DROPPED => std::cmp::Ordering::Greater,
        _ => reference.order(reference.kmer(position as usize), kmer),
    };
    let first = sorted.partition_point(|position| order(position).is_lt());
    sorted[first..].iter().take_while(move |position| order(position).is_eq()).map(|&position| position as usize)
}
