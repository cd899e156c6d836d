//! Says which needles start at a position, in a few lookups however many of them share a prefix.
//!
//! This is a trie whose edges are hashes. The root hashes as many bytes as the shortest needle has. Where only a few
//! needles have that hash they are listed under it. Where many do, a branch says how many bytes all of those have, and
//! hashing goes on to there. Hashes may collide, so every listed needle is verified.

use std::ops::Range;

use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::cost::{CANDIDATE, Cost};
use crate::engine::kernel::gram::{self, Gram, MAX_GRAM};
use crate::needle::Needles;

/// Up to this many needles under one hash are verified in turn.
const MAX_LEAF: usize = 3;
/// Set in an entry's value if the rest is a branch's depth, and clear if it is a needle.
const BRANCH: u32 = 1 << 31;
const HASHED_BYTE: Cost = 128;
/// A bigger trie, with its needles, outgrows the second-level cache.
const MAX_CACHED_ENTRIES: usize = 8192;
/// [`Trie::warm`] hashes the root's bytes a second time, which beyond this depth costs more than prefetching saves.
const MAX_WARMED_DEPTH: usize = 256;
const WARM_BATCH: usize = 48;

/// A hash in the high half, so that entries sort by it, and a value in the low half.
type Entry = u64;

fn entry(hash: u32, value: u32) -> Entry {
    u64::from(hash) << 32 | u64::from(value)
}

fn hash_of(entry: Entry) -> u32 {
    (entry >> 32) as u32
}

pub(super) struct Trie {
    entries: Vec<Entry>,
    /// The entries whose hash has top bits `b` are `buckets[b]..buckets[b + 1]`.
    buckets: Vec<u32>,
    shift: u32,
    root_depth: usize,
    /// Hashes the root in one step, if it is short enough.
    root: Option<Gram>,
    free_bits: u8,
}

/// The hash of `bytes[..range.end]`, from that of `bytes[..range.start]`.
#[inline(always)]
fn extend(hash: u32, bytes: &[u8], range: Range<usize>, free_bits: u8) -> u32 {
    let (mut hash, mut at) = (u64::from(hash), range.start);
    while range.end - at > MAX_GRAM {
        hash = Gram::new(MAX_GRAM, free_bits).hash(gram::load(bytes, at), hash);
        at += MAX_GRAM;
    }
    (Gram::new(range.end - at, free_bits).hash(gram::load(bytes, at), hash) >> 32) as u32
}

impl Trie {
    pub(super) fn new(needles: &Needles, ids: &[u32]) -> Self {
        let (free_bits, root_depth) = (needles.alphabet.free_bits(), needles.shortest_of(ids));
        let mut entries = Vec::with_capacity(ids.len());
        let mut nodes = vec![(ids.to_vec(), 0, 0..root_depth)];
        while let Some((ids, parent, edge)) = nodes.pop() {
            let child_of = |id| entry(extend(parent, needles.with_slack(id), edge.clone(), free_bits), id);
            let mut children: Vec<_> = ids.into_iter().map(child_of).collect();
            children.sort_unstable();
            for siblings in children.chunk_by(|a, b| hash_of(*a) == hash_of(*b)) {
                let goes_on = |sibling: &&Entry| needles.get(**sibling as u32).len() > edge.end;
                if siblings.len() <= MAX_LEAF || siblings.iter().filter(goes_on).count() <= MAX_LEAF {
                    entries.extend(siblings);
                    continue;
                }
                entries.extend(siblings.iter().filter(|sibling| !goes_on(sibling)));
                let deeper: Vec<_> = siblings.iter().filter(goes_on).map(|&sibling| sibling as u32).collect();
                let (hash, depth) = (hash_of(siblings[0]), needles.shortest_of(&deeper));
                entries.push(entry(hash, BRANCH | depth as u32));
                nodes.push((deeper, hash, edge.end..depth));
            }
        }
        entries.sort_unstable();

        // While there is room in the cache, most entries get a bucket to themselves, which is the quickest to look up.
        let bucket_count = entries.len().max((8 * entries.len()).min(4 * MAX_CACHED_ENTRIES)).next_power_of_two();
        let shift = 32 - bucket_count.ilog2();
        let mut buckets = vec![0; bucket_count + 1];
        entries.iter().for_each(|&entry| buckets[(hash_of(entry) >> shift) as usize + 1] += 1);
        for bucket in 0..bucket_count {
            buckets[bucket + 1] += buckets[bucket];
        }
        let root = (root_depth <= MAX_GRAM).then(|| Gram::new(root_depth, free_bits));
        Self { entries, buckets, shift, root_depth, root, free_bits }
    }

    /// Reports the needles at each of `starts`, in order. Returns where to resume if the collector calls for a stop.
    /// `found` is scratch space.
    pub(super) fn report(
        &self,
        needles: &Needles,
        text: &[u8],
        starts: &[usize],
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) -> Option<usize> {
        starts.chunks(WARM_BATCH).find_map(|starts| {
            if self.entries.len() > MAX_CACHED_ENTRIES && self.root_depth <= MAX_WARMED_DEPTH {
                self.warm(needles, text, starts);
            }
            starts.iter().find_map(|&start| {
                self.report_at(needles, text, start, found, out);
                out.must_stop(start).then_some(start + 1)
            })
        })
    }

    /// Reports the needles at one start, where the shortest must fit the text.
    #[inline(always)]
    pub(super) fn report_at(
        &self,
        needles: &Needles,
        text: &[u8],
        start: usize,
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) {
        if !self.report_at_root(needles, text, start, out) {
            self.report_one(needles, text, start, found, out);
        }
    }

    /// Prefetches for the lookups at `starts`. Each is a chain of four cache misses, so all take each step together.
    fn warm(&self, needles: &Needles, text: &[u8], starts: &[usize]) {
        let (mut hashes, mut steps) = ([0; WARM_BATCH], [0; WARM_BATCH]);
        let steps = &mut steps[..starts.len()];
        for (hash, &start) in hashes.iter_mut().zip(starts) {
            *hash = extend(0, &text[start..], 0..self.root_depth, self.free_bits);
            gram::prefetch(&self.buckets, (*hash >> self.shift) as usize);
        }
        for (step, hash) in steps.iter_mut().zip(hashes) {
            *step = self.buckets[(hash >> self.shift) as usize];
            gram::prefetch(&self.entries, *step as usize);
        }
        for (step, hash) in steps.iter_mut().zip(hashes) {
            let entry = self.entries[*step as usize..].iter().find(|&&entry| hash_of(entry) >= hash);
            *step = entry.map_or(0, |&entry| entry as u32).min(needles.count() - 1);
            gram::prefetch(needles.bounds(), *step as usize);
        }
        steps.iter().for_each(|&id| gram::prefetch(needles.with_slack(id), 0));
    }

    #[inline(always)]
    fn bucket(&self, hash: u32) -> &[Entry] {
        let bucket = (hash >> self.shift) as usize;
        &self.entries[self.buckets[bucket] as usize..self.buckets[bucket + 1] as usize]
    }

    /// Settles the usual case, in which the root's bucket has at most one needle. Returns whether it did.
    #[inline(always)]
    fn report_at_root(&self, needles: &Needles, text: &[u8], start: usize, out: &mut Collector) -> bool {
        let Some(root) = &self.root else { return false };
        let hash = (root.hash(gram::load(text, start), 0) >> 32) as u32;
        match *self.bucket(hash) {
            [] => {}
            [entry] if hash_of(entry) != hash => {}
            [entry] if entry as u32 & BRANCH == 0 => out.verify(needles.get(entry as u32), text, start),
            _ => return false,
        }
        out.spent += CANDIDATE;
        true
    }

    #[inline(never)]
    fn report_one(&self, needles: &Needles, text: &[u8], start: usize, found: &mut Vec<u32>, out: &mut Collector) {
        let rest = &text[start..];
        found.clear();
        let mut next = Some((0, 0..self.root_depth));
        // Only a collision puts two branches under one hash.
        let mut other_branches = Vec::new();
        while let Some((parent, edge)) = next.take().or_else(|| other_branches.pop()) {
            out.spent += CANDIDATE + edge.len() as Cost * HASHED_BYTE;
            let hash = extend(parent, rest, edge.clone(), self.free_bits);
            for &entry in self.bucket(hash) {
                let (value, depth) = (entry as u32, (entry as u32 & !BRANCH) as usize);
                if hash_of(entry) != hash {
                    continue;
                } else if value & BRANCH == 0 {
                    found.extend(out.check(needles.get(value), text, start).then_some(value));
                } else if edge.end < depth && depth <= rest.len() {
                    other_branches.extend(next.replace((hash, edge.end..depth)));
                }
            }
        }
        if found.len() > 1 {
            found.sort_unstable();
            found.dedup();
        }
        found.iter().for_each(|&needle| out.push(Hit::exact(start, needle, needles.len_of(needle))));
    }
}
