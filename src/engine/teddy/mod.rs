//! Teddy, the vector filter for a short list, as Hyperscan and `aho-corasick` call it.
//!
//! The needles are divided among *buckets*, and each byte lane of a vector has a bit for each of
//! eight buckets. An anchor looks the text's bytes up in a table with one shuffle, and so learns
//! which buckets accept them. A start is a candidate if some bucket passes all of its anchors. An
//! anchor can accept any set of bytes, so case, wildcards and ambiguity codes cost nothing extra.

mod anchor;
mod buckets;
mod filter;
mod guess;
mod sample;
mod window;

use std::sync::Arc;

use fearless_simd::Level;

use self::buckets::AcceptedBytes;
pub(crate) use self::buckets::{CANDIDATE_COST, anchor_cost};
pub(crate) use self::filter::Filter;
use self::guess::Guess;
pub(crate) use self::sample::Sample;
use self::window::WindowTable;
use super::kernel::cost::Cost;
use super::kernel::sweep::{WORD_STARTS, set_bits};
use crate::needle::{Head, Needle, Needles};

/// A set of needles is one word, with a bit for each.
pub(crate) const MAX_NEEDLES: usize = 64;

/// The tables for up to [`MAX_NEEDLES`] needles. They never change, so threads can share them.
pub(crate) struct Teddy {
    needles: Arc<Needles>,
    /// The needles' ids in ascending order. Bit `n` of a set of needles stands for `ids[n]`.
    ids: Vec<u32>,
    lens: Vec<u32>,
    heads: Vec<Head>,
    pub(crate) shortest: usize,
    pub(crate) longest: usize,
    window: WindowTable,
    accepted: AcceptedBytes,
    /// The filter for a text that has not been sampled, which is assumed to resemble the needles.
    pub(crate) first_filter: Filter,
}

impl Teddy {
    /// `level` must have a byte shuffle.
    pub(crate) fn new(needles: &Arc<Needles>, mut ids: Vec<u32>, level: Level) -> Self {
        assert!((1..=MAX_NEEDLES).contains(&ids.len()));
        ids.sort_unstable();
        let members = Vec::from_iter(ids.iter().map(|&id| needles.get(id)));
        let accepted = AcceptedBytes::new(&members, level);
        let guess = Guess::new(&members, anchor::index_bits(level));
        Self {
            first_filter: accepted.cheapest_filter(&guess),
            window: WindowTable::new(needles, &ids),
            lens: members.iter().map(|needle| needle.len() as u32).collect(),
            heads: members.iter().map(|&needle| Head::of(needle)).collect(),
            shortest: needles.shortest_of(&ids),
            longest: needles.longest_of(&ids),
            needles: needles.clone(),
            accepted,
            ids,
        }
    }

    /// Returns the filter that is fastest on `sample`.
    pub(crate) fn fitted_filter(&self, sample: &Sample) -> Filter {
        self.accepted.cheapest_filter(sample)
    }

    /// Returns what a call of [`Self::fitted_filter`] costs.
    pub(crate) fn fitting_cost(&self) -> Cost {
        self.accepted.fitting_cost()
    }

    /// Returns the first start before `end` that has matches, and the set of needles that match
    /// there, which is empty if there is no such start. `end` must be in the text.
    #[inline(always)]
    pub(crate) fn first_match(&self, text: &[u8], end: usize) -> (usize, u64) {
        let (first, candidates) = self.first_filter.next_word(text, 0, end);
        if candidates == 0 {
            return (end, 0);
        }
        // Usually the window table settles the first candidate. The loop for the other cases takes
        // as long as that just to save its registers.
        let start = first + candidates.trailing_zeros() as usize;
        let possible = self.window.possible_at(text, start);
        if possible != 0 && possible & !self.window.covered == 0 {
            return (start, possible);
        }
        self.first_match_from(text, (first, candidates), end)
    }

    #[inline(never)]
    fn first_match_from(&self, text: &[u8], mut word: (usize, u64), end: usize) -> (usize, u64) {
        while let (first, candidates @ 1..) = word {
            for start in set_bits(candidates).map(|bit| first + bit) {
                if let matching @ 1.. = self.matching_at(text, start) {
                    return (start, matching);
                }
            }
            word = self.first_filter.next_word(text, first + WORD_STARTS, end);
        }
        (end, 0)
    }

    /// Returns the set of needles that match at `start`.
    #[inline(always)]
    pub(crate) fn matching_at(&self, text: &[u8], start: usize) -> u64 {
        self.matching(self.possible_at(text, start), text, start, |it| it.is_at(text, start))
    }

    /// Returns, without a branch, a set of needles that has all those that match at `start`.
    #[inline(always)]
    pub(crate) fn possible_at(&self, text: &[u8], start: usize) -> u64 {
        self.window.possible_at(text, start)
    }

    /// Returns those of the `possible` needles that match at `start`. `verify` is called for those
    /// that are too long for the window table or their head to decide.
    #[inline(always)]
    pub(crate) fn matching(
        &self,
        possible: u64,
        text: &[u8],
        start: usize,
        mut verify: impl FnMut(Needle) -> bool,
    ) -> u64 {
        let mut matching = possible & self.window.covered;
        for member in set_bits(possible ^ matching) {
            let verdict = self.heads[member].verdict(text, start);
            let is_match = verdict.unwrap_or_else(|| verify(self.needles.get(self.ids[member])));
            matching |= u64::from(is_match) << member;
        }
        matching
    }

    /// Returns the id and the length of the needle that has bit `member` in a set.
    #[inline(always)]
    pub(crate) fn id_and_len(&self, member: usize) -> (u32, usize) {
        (self.ids[member], self.lens[member] as usize)
    }
}
