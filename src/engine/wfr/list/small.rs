//! The search of a very short text for a long list. The batches of the other filters don't pay there,
//! so each start goes through all stages before the next.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::candidates::LengthGroup;
use crate::engine::kernel::collector::Hit;
use crate::engine::kernel::gram::MAX_GRAM;
use crate::engine::kernel::sweep::set_bits;
use crate::needle::Needles;

/// Up to this many bytes, a scanner's fixed cost outweighs its faster filters.
const MAX_TEXT_LEN: usize = 112;
const MAX_NEEDLES: u32 = 1 << 17;
/// A key of this many bytes rules out most starts, so all longer needles can share its group. Each
/// shorter length has a group of its own.
const SELECTIVE_KEY: usize = 4;

pub(crate) struct LongList {
    needles: Arc<Needles>,
    /// Each group, with the length of its shortest needle. The shortest come first.
    groups: Vec<(LengthGroup, usize)>,
}

impl LongList {
    pub(crate) const MAX_TEXT_LEN: usize = MAX_TEXT_LEN;

    /// Whether [`Self::new`] can search for these needles. A huge list is left out, because a second
    /// set of tables for it would take too much memory.
    pub(crate) fn suits(needles: &Needles) -> bool {
        needles.count() <= MAX_NEEDLES
            && (0..needles.count()).all(|id| !needles.get(id).is_degenerate())
    }

    pub(crate) fn new(needles: &Arc<Needles>) -> Self {
        let mut by_length: [Vec<u32>; SELECTIVE_KEY] = Default::default();
        for id in (0..needles.count()).filter(|&id| needles.len_of(id) <= MAX_TEXT_LEN) {
            by_length[needles.len_of(id).min(SELECTIVE_KEY) - 1].push(id);
        }
        let group = |ids: &Vec<u32>| (LengthGroup::new(needles, ids, 0), needles.shortest_of(ids));
        let groups = by_length.iter().filter(|ids| !ids.is_empty()).map(group).collect();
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
        /// The starts are tested this many at a time, without a branch for each.
        const BATCH: usize = 16;

        let mut padded = [0; MAX_TEXT_LEN + BATCH + MAX_GRAM];
        padded[..text.len()].copy_from_slice(text);
        let ends = |shortest: usize| (text.len() + 1).saturating_sub(shortest);
        let end = self.groups.first().map_or(0, |&(_, shortest)| ends(shortest));
        let mut found = Vec::new();
        for first in (0..end).step_by(BATCH) {
            // Each start has a bit for each group, so that the bits are in the order of the starts.
            let mut passing = 0;
            for (nth, (group, shortest)) in self.groups.iter().enumerate() {
                let starts = first..ends(*shortest).min(first + BATCH);
                passing |= group.passing_keys::<SELECTIVE_KEY>(&padded, starts) << nth;
            }
            let mut last_start = usize::MAX;
            for bit in set_bits(passing) {
                let start = first + bit / SELECTIVE_KEY;
                if start > last_start {
                    return;
                }
                let trie = &self.groups[bit % SELECTIVE_KEY].0.trie;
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
