//! The search of a few starts for a long list. The batches of the other filters don't pay there, so
//! a few starts go through all stages before the next few.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::slots::Slots;
use super::trie::Trie;
use crate::engine::kernel::collector::Hit;
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{opaque_bits, set_bits};
use crate::needle::Needles;

/// Up to this many bytes, a scanner's fixed cost outweighs its faster filters.
const MAX_TEXT_LEN: usize = 512;
/// A scanner filters thousands of starts before it reports a match, so up to this many are searched
/// here for the first one.
const MAX_LEADING_STARTS: usize = 4 << 10;
/// A scanner is also better at ruling out false candidates, so the search for the first match gives
/// way to one after this many.
const MAX_FALSE_CANDIDATES: usize = 64;
/// More matches than this are left to a scanner, which lists them in batches.
const MAX_LISTED: usize = 4 << 10;
/// With more needles than this, a table of keys is too full to rule out most starts.
const MAX_NEEDLES: u32 = 32 << 10;
/// A key has up to this many bytes. There can be a group for each length of key.
const MAX_GROUPS: usize = 8;
/// A key of this many bytes rules out most starts, so longer needles may share its group, up to
/// [`MAX_SHARING`] of them.
const RARE_KEY_LEN: usize = 4;
const MAX_SHARING: usize = 512;
/// The keys of this many starts lie within the sixteen bytes of one load.
const BATCH: usize = 8;

pub(crate) struct ManyNeedles {
    needles: Arc<Needles>,
    /// The groups that have needles, the shortest first.
    groups: Vec<KeyedGroup>,
    shortest: usize,
}

/// Needles of about the same length. A table holds up to eight first bytes of each, its *key*.
struct KeyedGroup {
    keys: Slots,
    trie: Trie,
    shortest: usize,
}

impl KeyedGroup {
    /// The slot of each key gets `bit`.
    fn new(needles: &Needles, ids: &[u32], bit: u8) -> Self {
        let shortest = needles.shortest_of(ids);
        let mut keys =
            Slots::new(ids.len(), shortest.min(MAX_GROUPS), needles.alphabet.free_bits());
        ids.iter().for_each(|&id| keys.insert(needles.with_slack(id), 0, bit));
        Self { keys, trie: Trie::new(needles, ids), shortest }
    }
}

impl ManyNeedles {
    pub(crate) const MAX_TEXT_LEN: usize = MAX_TEXT_LEN;

    /// Whether [`Self::new`] can search for these needles.
    pub(crate) fn suits(needles: &Needles) -> bool {
        needles.count() <= MAX_NEEDLES
            && (0..needles.count()).all(|id| !needles.get(id).is_degenerate())
    }

    pub(crate) fn new(needles: &Arc<Needles>) -> Self {
        let mut by_length: [Vec<u32>; MAX_GROUPS] = Default::default();
        for id in 0..needles.count() {
            by_length[needles.len_of(id).min(MAX_GROUPS) - 1].push(id);
        }
        let mut groups = Vec::new();
        for len in 1..=MAX_GROUPS {
            let (own, longer) =
                by_length[len - 1..].split_first_mut().expect("the length is listed");
            if own.is_empty() {
                continue;
            } else if len >= RARE_KEY_LEN
                && longer.iter().map(Vec::len).sum::<usize>() <= MAX_SHARING
            {
                longer.iter_mut().for_each(|ids| own.append(ids));
            }
            groups.push(KeyedGroup::new(needles, own, 1 << groups.len()));
        }
        let shortest = groups.first().map_or(usize::MAX, |group| group.shortest);
        Self { needles: needles.clone(), groups, shortest }
    }

    /// Returns all matches in order, or `None` if there are too many.
    #[inline]
    pub(crate) fn list(&self, text: &[u8]) -> Option<Vec<Hit>> {
        let (mut hits, mut found) = (Vec::new(), Vec::new());
        let flow = self.visit_candidates(text, text.len(), |start, trie| {
            trie.visit_at(&self.needles, text, start, &mut found, |id| {
                hits.push(self.hit(start, id))
            });
            if hits.len() > MAX_LISTED { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        hits.sort_unstable();
        flow.is_continue().then_some(hits)
    }

    #[inline]
    pub(crate) fn count(&self, text: &[u8]) -> u64 {
        let (mut count, mut found) = (0, Vec::new());
        let _ = self.visit_candidates(text, text.len(), |start, trie| {
            trie.visit_at(&self.needles, text, start, &mut found, |_| count += 1);
            ControlFlow::<()>::Continue(())
        });
        count
    }

    /// Returns the first match, or else how many starts were searched.
    #[inline]
    pub(crate) fn first(&self, text: &[u8]) -> Result<Hit, usize> {
        let (end, mut false_candidates) = (text.len().min(MAX_LEADING_STARTS), 0);
        let flow = self.visit_candidates(text, end, |start, trie| {
            if false_candidates == MAX_FALSE_CANDIDATES {
                return ControlFlow::Break(Err(start));
            }
            false_candidates += 1;
            let id = trie.first_at(&self.needles, text, start);
            id.map_or(ControlFlow::Continue(()), |id| ControlFlow::Break(Ok((start, id))))
        });
        let (start, id) = flow.break_value().unwrap_or(Err(end))?;
        // A longer needle that matches at the same start may come earlier in the list.
        let longer = self.groups.iter().filter(|it| it.shortest > self.needles.len_of(id));
        let fitting = longer.filter(|group| start + group.shortest <= text.len());
        let others = fitting.filter_map(|it| it.trie.first_at(&self.needles, text, start));
        Ok(self.hit(start, others.fold(id, u32::min)))
    }

    #[inline(always)]
    fn hit(&self, start: usize, id: u32) -> Hit {
        Hit::exact(start, id, self.needles.len_of(id))
    }

    /// Calls `visit` with each start before `end` and the trie of each group that has its key, in
    /// the order of the starts and then of the groups.
    #[inline(always)]
    fn visit_candidates<B>(
        &self,
        text: &[u8],
        end: usize,
        mut visit: impl FnMut(usize, &Trie) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let end = end.min((text.len() + 1).saturating_sub(self.shortest));
        let mut at = 0;
        while let (first, passing @ 1..) = self.next_batch(text, at, end) {
            for bit in set_bits(passing) {
                let (start, group) = (first + bit / MAX_GROUPS, &self.groups[bit % MAX_GROUPS]);
                if start < end && start + group.shortest <= text.len() {
                    visit(start, &group.trie)?;
                }
            }
            at = first + BATCH;
        }
        ControlFlow::Continue(())
    }

    /// Returns the first batch from `at` on in which a key is found, as its first start and
    /// [`MAX_GROUPS`] bits for each start. The bits are 0 if no batch before `end` has a key.
    #[inline]
    fn next_batch(&self, text: &[u8], mut at: usize, end: usize) -> (usize, u64) {
        let free_bits = u64::from_ne_bytes([self.needles.alphabet.free_bits(); _]);
        while at < end {
            let [low, high] = gram::load(text, at).map(|word| u128::from(word | free_bits));
            let words: [u64; BATCH] =
                std::array::from_fn(|it| ((high << 64 | low) >> (8 * it)) as _);
            let passing = self.groups.iter().fold(0, |passing, group| {
                // Hiding the sum keeps the compiler from moving these loads into vectors, which is
                // slower.
                let add = |bits: u64, &word: &u64| {
                    opaque_bits((bits << MAX_GROUPS) + u64::from(group.keys.of_word::<false>(word)))
                };
                passing | words.iter().rfold(0, add)
            });
            if passing != 0 {
                return (at, passing);
            }
            at += BATCH;
        }
        (at, 0)
    }
}
