//! Finds the needles that start at a position, in a few lookups however many of them share a
//! prefix.
//!
//! This is a trie whose edges are hashes. The root hashes as many bytes as the shortest needle has.
//! If only a few needles have that hash, they are listed under it. If many do, a *branch* gives the
//! length of the shortest of them, and the hash is extended to that depth. Hashes may collide, so
//! every listed needle is verified.

use std::ops::Range;

use crate::engine::kernel::collector::{Collector, Hit};
use crate::engine::kernel::cost::{CANDIDATE, Cost};
use crate::engine::kernel::gram::{self, GramHasher, MAX_GRAM};
use crate::needle::Needles;

/// Up to this many needles with the same hash are verified one by one. More get a branch.
const MAX_LEAF: usize = 3;
/// This bit is set in an entry's value if the other bits are a branch's depth, and clear if they
/// are a needle's id.
const BRANCH: u32 = 1 << 31;
const HASHED_BYTE: Cost = 128;
/// A trie with more entries, together with its needles, outgrows the second-level cache.
const MAX_CACHED_ENTRIES: usize = 8192;
/// [`Trie::prefetch_lookups`] hashes the root's bytes a second time. Beyond this depth, that costs
/// more than prefetching saves.
const MAX_PREFETCHED_DEPTH: usize = 256;
const PREFETCH_BATCH: usize = 48;

/// An entry has a hash in its high half, so that entries sort by hash, and a value in its low half.
type TrieEntry = u64;

fn entry(hash: u32, value: u32) -> TrieEntry {
    u64::from(hash) << 32 | u64::from(value)
}

fn hash_of(entry: TrieEntry) -> u32 {
    (entry >> 32) as u32
}

pub(super) struct Trie {
    entries: Vec<TrieEntry>,
    /// The entries whose hashes have the top bits `b` are `entries[buckets[b]..buckets[b + 1]]`.
    buckets: Vec<u32>,
    shift: u32,
    root_depth: usize,
    /// Hashes the root's bytes in one step. This is `None` if they don't fit in one gram.
    root: Option<GramHasher>,
    free_bits: u8,
}

/// Returns the hash of `bytes[..range.end]`, given the `hash` of `bytes[..range.start]`.
#[inline(always)]
fn extend(hash: u32, bytes: &[u8], range: Range<usize>, free_bits: u8) -> u32 {
    let (mut hash, mut at) = (u64::from(hash), range.start);
    while range.end - at > MAX_GRAM {
        hash = GramHasher::new(MAX_GRAM, free_bits).hash(gram::load(bytes, at), hash);
        at += MAX_GRAM;
    }
    (GramHasher::new(range.end - at, free_bits).hash(gram::load(bytes, at), hash) >> 32) as u32
}

impl Trie {
    pub(super) fn new(needles: &Needles, ids: &[u32]) -> Self {
        let (free_bits, root_depth) = (needles.alphabet.free_bits(), needles.shortest_of(ids));
        let mut entries = Vec::with_capacity(ids.len());
        let mut nodes = vec![(ids.to_vec(), 0, 0..root_depth)];
        while let Some((ids, parent, edge)) = nodes.pop() {
            let child_of =
                |id| entry(extend(parent, needles.with_slack(id), edge.clone(), free_bits), id);
            let mut children: Vec<_> = ids.into_iter().map(child_of).collect();
            children.sort_unstable();
            for siblings in children.chunk_by(|a, b| hash_of(*a) == hash_of(*b)) {
                let goes_on = |sibling: &&TrieEntry| needles.get(**sibling as u32).len() > edge.end;
                if siblings.len() <= MAX_LEAF || siblings.iter().filter(goes_on).count() <= MAX_LEAF
                {
                    entries.extend(siblings);
                    continue;
                }
                entries.extend(siblings.iter().filter(|sibling| !goes_on(sibling)));
                let deeper: Vec<_> =
                    siblings.iter().filter(goes_on).map(|&sibling| sibling as u32).collect();
                let (hash, depth) = (hash_of(siblings[0]), needles.shortest_of(&deeper));
                entries.push(entry(hash, BRANCH | depth as u32));
                nodes.push((deeper, hash, edge.end..depth));
            }
        }
        entries.sort_unstable();

        // A trie that fits in the cache gets extra buckets, so that most entries have one to
        // themselves, which is fastest to look up.
        let bucket_count =
            entries.len().max((8 * entries.len()).min(4 * MAX_CACHED_ENTRIES)).next_power_of_two();
        let shift = 32 - bucket_count.ilog2();
        let mut buckets = vec![0; bucket_count + 1];
        entries.iter().for_each(|&entry| buckets[(hash_of(entry) >> shift) as usize + 1] += 1);
        for bucket in 0..bucket_count {
            buckets[bucket + 1] += buckets[bucket];
        }
        let root = (root_depth <= MAX_GRAM).then(|| GramHasher::new(root_depth, free_bits));
        Self { entries, buckets, shift, root_depth, root, free_bits }
    }

    /// Reports the matches at each of `starts`, in order. If [`Collector::must_stop`], it returns
    /// the start at which to resume. `found` is scratch space.
    pub(super) fn report(
        &self,
        needles: &Needles,
        text: &[u8],
        starts: &[usize],
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) -> Option<usize> {
        starts.chunks(PREFETCH_BATCH).find_map(|starts| {
            if self.entries.len() > MAX_CACHED_ENTRIES && self.root_depth <= MAX_PREFETCHED_DEPTH {
                self.prefetch_lookups(needles, text, starts);
            }
            starts.iter().find_map(|&start| {
                self.report_at(needles, text, start, found, out);
                out.must_stop(start).then_some(start + 1)
            })
        })
    }

    /// Reports the matches at one start, at which the shortest needle must fit in the text.
    #[inline(always)]
    pub(super) fn report_at(
        &self,
        needles: &Needles,
        text: &[u8],
        start: usize,
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) {
        let Some(candidate) = self.only_candidate(text, start) else {
            return self.report_several(needles, text, start, found, out);
        };
        out.spent += CANDIDATE;
        if let Some(id) = candidate {
            out.verify(needles.get(id), text, start);
        }
    }

    /// Calls `visit` with each needle that matches at `start`, at which the shortest needle must
    /// fit in the text. `found` is scratch space.
    #[inline(always)]
    pub(super) fn visit_at(
        &self,
        needles: &Needles,
        text: &[u8],
        start: usize,
        found: &mut Vec<u32>,
        visit: impl FnMut(u32),
    ) {
        let is_match = |id: u32| needles.get(id).is_at(text, start);
        if let Some(candidate) = self.only_candidate(text, start) {
            return candidate.into_iter().filter(|&id| is_match(id)).for_each(visit);
        }
        self.list(&text[start..], is_match, found);
        found.iter().copied().for_each(visit);
    }

    /// Returns the first needle that matches at `start`, at which the shortest needle must fit in
    /// the text.
    #[inline]
    pub(super) fn first_at(&self, needles: &Needles, text: &[u8], start: usize) -> Option<u32> {
        let is_match = |&id: &u32| needles.get(id).is_at(text, start);
        if let Some(candidate) = self.only_candidate(text, start) {
            return candidate.filter(is_match);
        }
        let mut first = None;
        self.walk(&text[start..], |id| {
            if first.is_none_or(|first| id < first) && is_match(&id) {
                first = Some(id);
            }
        });
        first
    }

    /// Prefetches what the lookups at `starts` will read. Each lookup is a chain of four cache
    /// misses, so all of them take each step together.
    fn prefetch_lookups(&self, needles: &Needles, text: &[u8], starts: &[usize]) {
        let (mut hashes, mut steps) = ([0; PREFETCH_BATCH], [0; PREFETCH_BATCH]);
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
            let entry =
                self.entries[*step as usize..].iter().find(|&&entry| hash_of(entry) >= hash);
            *step = entry.map_or(0, |&entry| entry as u32).min(needles.count() - 1);
            gram::prefetch(needles.bounds(), *step as usize);
        }
        for bytes in steps.iter().map(|&id| needles.get(id).bytes) {
            // Even a short needle often lies in two cache lines.
            gram::prefetch(bytes, 0);
            gram::prefetch(bytes, bytes.len() - 1);
        }
    }

    #[inline(always)]
    fn bucket(&self, hash: u32) -> &[TrieEntry] {
        let bucket = (hash >> self.shift) as usize;
        &self.entries[self.buckets[bucket] as usize..self.buckets[bucket + 1] as usize]
    }

    /// Handles the usual case, in which the root's bucket has at most one needle. Returns that
    /// needle if it may match at `start`, or `None` in any other case.
    #[inline(always)]
    fn only_candidate(&self, text: &[u8], start: usize) -> Option<Option<u32>> {
        let hash = (self.root?.hash(gram::load(text, start), 0) >> 32) as u32;
        match *self.bucket(hash) {
            [] => Some(None),
            [entry] if hash_of(entry) != hash => Some(None),
            [entry] if entry as u32 & BRANCH == 0 => Some(Some(entry as u32)),
            _ => None,
        }
    }

    #[inline(never)]
    fn report_several(
        &self,
        needles: &Needles,
        text: &[u8],
        start: usize,
        found: &mut Vec<u32>,
        out: &mut Collector,
    ) {
        let cost = self.list(&text[start..], |id| out.check(needles.get(id), text, start), found);
        out.spent += cost;
        found.iter().for_each(|&id| out.push(Hit::exact(start, id, needles.len_of(id))));
    }

    /// Sets `found` to the needles that begin `rest`, in order, and returns the cost of the
    /// lookups. `is_match` verifies each needle that the hashes lead to.
    #[inline]
    fn list(
        &self,
        rest: &[u8],
        mut is_match: impl FnMut(u32) -> bool,
        found: &mut Vec<u32>,
    ) -> Cost {
        found.clear();
        let cost = self.walk(rest, |id| found.extend(is_match(id).then_some(id)));
        if found.len() > 1 {
            found.sort_unstable();
            found.dedup();
        }
        cost
    }

    /// Calls `visit` with each needle that the hashes of `rest` lead to, and returns the cost of
    /// the lookups. Colliding hashes may lead to a needle twice.
    #[inline(always)]
    fn walk(&self, rest: &[u8], mut visit: impl FnMut(u32)) -> Cost {
        let (mut next, mut cost) = (Some((0, 0..self.root_depth)), 0);
        // Only a hash collision gives two branches the same hash, so this list is almost always
        // empty.
        let mut other_branches = Vec::new();
        while let Some((parent, edge)) = next.take().or_else(|| other_branches.pop()) {
            cost += CANDIDATE + edge.len() as Cost * HASHED_BYTE;
            let hash = extend(parent, rest, edge.clone(), self.free_bits);
            for &entry in self.bucket(hash) {
                let (value, depth) = (entry as u32, (entry as u32 & !BRANCH) as usize);
                if hash_of(entry) != hash {
                    continue;
                } else if value & BRANCH == 0 {
                    visit(value);
                } else if edge.end < depth && depth <= rest.len() {
                    other_branches.extend(next.replace((hash, edge.end..depth)));
                }
            }
        }
        cost
    }
}
