//! The search of a very short text for a long list. The batches of the other filters don't pay
//! there, so a few starts go through all stages before the next few.
#![allow(unsafe_code)]

use std::ops::ControlFlow;
use std::sync::Arc;

use super::slots::Slots;
use super::trie::Trie;
use crate::engine::kernel::collector::Hit;
use crate::engine::kernel::gram::MAX_GRAM;
use crate::engine::kernel::sweep::{opaque_bits, set_bits};
use crate::needle::Needles;

/// Up to this many bytes, a scanner's fixed cost outweighs its faster filters.
const MAX_TEXT_LEN: usize = 112;
/// With more needles than this, a table of keys is too full to rule out most starts.
const MAX_NEEDLES: u32 = 32 << 10;
/// Needles of one, two and three bytes each have a group. Four bytes rule out most starts, so all
/// longer needles share the last group.
const MAX_GROUPS: usize = 4;
/// This many starts are tested at a time, so that a word has a bit for each start and group.
const BATCH: usize = 64 / MAX_GROUPS;

pub(crate) struct ManyNeedles {
    needles: Arc<Needles>,
    /// The groups that have needles, the shortest first.
    groups: Vec<KeyedGroup>,
}

/// Needles of about the same length. A table holds up to eight first bytes of each, its *key*.
struct KeyedGroup {
    keys: Slots,
    trie: Trie,
    shortest: usize,
}

impl KeyedGroup {
    fn new(needles: &Needles, ids: &[u32]) -> Self {
        let shortest = needles.shortest_of(ids);
        let mut keys = Slots::new(ids.len(), shortest.min(8), needles.alphabet.free_bits());
        ids.iter().for_each(|&id| keys.insert(needles.with_slack(id), 0, 1));
        Self { keys, trie: Trie::new(needles, ids), shortest }
    }

    /// Tests the first [`BATCH`] starts, and returns a bit for each whose key is in the table. The
    /// bits are [`MAX_GROUPS`] apart.
    #[inline(always)]
    fn passing(&self, text: &[u8]) -> u64 {
        assert!(BATCH + MAX_GRAM <= text.len());
        (0..BATCH).rfold(0, |bits, start| {
            // SAFETY: the assertion leaves sixteen bytes of text after the last start.
            let slot = unsafe { self.keys.get::<true>(text, start) };
            // Hiding the sum keeps the compiler from moving these loads into vectors, which is
            // slower.
            opaque_bits((bits << MAX_GROUPS) + u64::from(slot))
        })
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
        for id in (0..needles.count()).filter(|&id| needles.len_of(id) <= MAX_TEXT_LEN) {
            by_length[needles.len_of(id).min(MAX_GROUPS) - 1].push(id);
        }
        let groups = by_length
            .iter()
            .filter(|ids| !ids.is_empty())
            .map(|ids| KeyedGroup::new(needles, ids))
            .collect();
        Self { needles: needles.clone(), groups }
    }

    /// Returns all matches in order.
    #[inline]
    pub(crate) fn list(&self, text: &[u8]) -> Vec<Hit> {
        let mut hits = Vec::new();
        self.visit(text, |hit| {
            hits.push(hit);
            ControlFlow::Continue(())
        });
        hits.sort_unstable();
        hits
    }

    #[inline]
    pub(crate) fn count(&self, text: &[u8]) -> u64 {
        let mut count = 0;
        self.visit(text, |_| {
            count += 1;
            ControlFlow::Continue(())
        });
        count
    }

    #[inline]
    pub(crate) fn first(&self, text: &[u8]) -> Option<Hit> {
        let mut first: Option<Hit> = None;
        self.visit(text, |hit| {
            first = Some(first.map_or(hit, |first| first.min(hit)));
            ControlFlow::Break(())
        });
        first
    }

    /// Calls `visit` for each match, in the order of their starts. If it breaks, only the other
    /// matches at the same start follow. The text must have at most [`Self::MAX_TEXT_LEN`] bytes.
    #[inline(always)]
    fn visit(&self, text: &[u8], mut visit: impl FnMut(Hit) -> ControlFlow<()>) {
        let mut padded = [0; MAX_TEXT_LEN + BATCH + MAX_GRAM];
        padded[..text.len()].copy_from_slice(text);
        let ends = |shortest: usize| (text.len() + 1).saturating_sub(shortest);
        let end = self.groups.first().map_or(0, |group| ends(group.shortest));
        let mut found = Vec::new();
        for first in (0..end).step_by(BATCH) {
            // Each start has a bit for each group, so that the bits are in the order of the starts.
            let mut passing = 0;
            for (nth, group) in self.groups.iter().enumerate() {
                let starts = ends(group.shortest).saturating_sub(first).min(BATCH);
                let fitting = u64::MAX.unbounded_shr(((BATCH - starts) * MAX_GROUPS) as u32);
                passing |= (group.passing(&padded[first..]) & fitting) << nth;
            }
            let mut last_start = usize::MAX;
            for bit in set_bits(passing) {
                let start = first + bit / MAX_GROUPS;
                if start > last_start {
                    return;
                }
                let trie = &self.groups[bit % MAX_GROUPS].trie;
                trie.visit_at(&self.needles, (&padded, text.len()), start, &mut found, |id| {
                    if visit(Hit::exact(start, id, self.needles.len_of(id))).is_break() {
                        last_start = start;
                    }
                });
            }
            if last_start != usize::MAX {
                return;
            }
        }
    }
}
