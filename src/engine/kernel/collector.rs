//! The collector, to which kernels report their matches and the time that they have spent.

use super::bounds::Bounds;
use super::cost::{CANDIDATE, COMPARED_BYTE, Cost, WorkBudget};
use super::sweep::{Sweep, set_bits};
use crate::engine::gaps::WindowDiagnosis;
use crate::needle::Needle;

/// A match as the engines report it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hit {
    pub(crate) start: usize,
    pub(crate) needle: u32,
    pub(crate) len: u32,
    pub(crate) mismatches: u32,
    /// For a PCR product, how many of its `mismatches` are in the reverse primer.
    pub(crate) in_reverse_primer: u32,
}

impl Hit {
    #[inline(always)]
    pub(crate) fn exact(start: usize, needle: u32, len: usize) -> Self {
        Self { start, needle, len: len as u32, mismatches: 0, in_reverse_primer: 0 }
    }
}

/// Identifies a kernel in the statistics.
#[derive(Clone, Copy)]
pub(crate) enum Kernel {
    Wfr,
    Wfr2,
    Wfr3,
    Wfr4,
    Wide,
    Simd,
    Many,
    Linear,
    Register,
    Hamming,
    Neighbours,
    Kmers,
    Myers,
    Automaton,
    Families,
}

impl Kernel {
    pub(crate) fn names(set: u16) -> impl Iterator<Item = &'static str> {
        let names = [
            "wfr",
            "wfr2",
            "wfr3",
            "wfr4",
            "wide",
            "simd",
            "many",
            "linear",
            "register",
            "hamming",
            "neighbours",
            "kmers",
            "myers",
            "automaton",
            "families",
        ];
        names
            .into_iter()
            .enumerate()
            .filter(move |(bit, _)| set >> bit & 1 == 1)
            .map(|(_, name)| name)
    }
}

/// Receives the matches of a search, as a list or as counts, and tracks the budget of the running
/// kernel.
#[derive(Clone)]
pub(crate) struct Collector {
    pub(crate) hits: Vec<Hit>,
    /// The number of matches, which is kept instead of `hits` while `counting` is set.
    pub(crate) count: u64,
    pub(crate) verifications: u64,
    /// A bit for each [`Kernel`] that has run.
    pub(crate) kernels: u16,
    /// Whether only the total number of matches is wanted. A kernel may then add to `count` instead
    /// of calling [`Self::push`].
    pub(crate) counting: bool,
    /// Whether matches are counted for each needle in `each`, instead of being listed in `hits`. If
    /// so, `counting` is false.
    counting_each: bool,
    each: SparseCounts,
    /// The collector is full once it has this many hits, and the search then returns to its caller.
    pub(crate) max_hits: usize,
    /// How many bytes the kernels have read past their last start, with or without a match. Each
    /// new call reads those bytes again.
    pub(crate) lookahead: usize,
    /// The time that the current kernel has spent. `spent_earlier` is the total for the kernels
    /// before it.
    pub(crate) spent: Cost,
    spent_earlier: Cost,
    /// Scratch space, which a kernel takes out while it runs and then puts back.
    pub(crate) sweep: Sweep,
    pub(crate) bounds: Bounds,
    /// If this is set, a search for PCR products notes in it what each primer pair came to.
    pub(crate) diagnosis: Option<Box<WindowDiagnosis>>,
    budget: WorkBudget,
    budget_start: usize,
}

impl Collector {
    pub(crate) fn new(longest_needle: usize) -> Self {
        Self {
            hits: Vec::new(),
            count: 0,
            verifications: 0,
            kernels: 0,
            counting: false,
            counting_each: false,
            each: SparseCounts::default(),
            // Resuming after the collector was full rereads a needle's length of text. Making the
            // room proportional to that length keeps the total time linear.
            max_hits: (longest_needle / 4).max(4096),
            lookahead: 0,
            spent: 0,
            spent_earlier: 0,
            sweep: Sweep::default(),
            bounds: Bounds::default(),
            diagnosis: None,
            budget: WorkBudget::UNLIMITED,
            budget_start: 0,
        }
    }

    pub(crate) fn start_listing(&mut self) {
        (self.counting, self.counting_each) = (false, false);
        self.hits.clear();
    }

    pub(crate) fn start_counting(&mut self) {
        (self.counting, self.counting_each) = (true, false);
        self.hits.clear();
        self.count = 0;
    }

    /// Starts to count the matches of each needle, from zero. Counting never fills the collector.
    #[cfg(any(test, feature = "files"))]
    pub(crate) fn start_counting_each(&mut self) {
        (self.counting, self.counting_each) = (false, true);
        self.hits.clear();
        self.drain_counts().for_each(drop);
    }

    /// Removes and returns each needle that has matched, with its count, in no particular order.
    #[cfg(any(test, feature = "files"))]
    pub(crate) fn drain_counts(&mut self) -> impl Iterator<Item = (u32, u64)> {
        std::iter::from_fn(|| self.each.pop())
    }

    pub(crate) fn is_counting_each(&self) -> bool {
        self.counting_each
    }

    pub(crate) fn is_listing(&self) -> bool {
        !(self.counting | self.counting_each)
    }

    /// Whether one more hit fills the collector, so that the search will stop at the first start
    /// that has a match.
    pub(crate) fn wants_first_only(&self) -> bool {
        self.is_listing() && self.max_hits == self.hits.len() + 1
    }

    /// Counts several matches of one needle at once. This must not be called while hits are being
    /// listed.
    #[inline]
    pub(crate) fn add(&mut self, needle: u32, matches: u64) {
        if self.counting_each {
            self.each.add(needle, matches);
        } else {
            self.count += matches;
        }
    }

    /// Runs `search` with its matches listed in `hits` instead of counted. This must be called only
    /// while each needle is being counted.
    pub(crate) fn list_uncounted(&mut self, search: impl FnOnce(&mut Self) -> usize) -> usize {
        let max_hits = std::mem::replace(&mut self.max_hits, usize::MAX);
        self.counting_each = false;
        let reached = search(self);
        (self.counting_each, self.max_hits) = (true, max_hits);
        reached
    }

    /// Runs `search`, and replaces the needle id of each match that it reports with `number(id)`.
    /// `spare` is scratch space, which must be empty and is left empty.
    pub(crate) fn renumbering(
        &mut self,
        spare: &mut SparseCounts,
        number: impl Fn(u32) -> u32,
        search: impl FnOnce(&mut Self) -> usize,
    ) -> usize {
        let earlier = self.hits.len();
        std::mem::swap(&mut self.each, spare);
        let reached = search(self);
        std::mem::swap(&mut self.each, spare);
        std::iter::from_fn(|| spare.pop())
            .for_each(|(needle, count)| self.each.add(number(needle), count));
        self.hits[earlier..].iter_mut().for_each(|hit| hit.needle = number(hit.needle));
        reached
    }

    /// Moves here what `inner` has recorded about the kernels that ran for it.
    pub(crate) fn take_stats(&mut self, inner: &mut Self) {
        self.kernels |= std::mem::take(&mut inner.kernels);
        self.verifications += std::mem::take(&mut inner.verifications);
        self.lookahead += std::mem::take(&mut inner.lookahead);
    }

    /// Returns the time that all kernels have spent. It may wrap around, so only the difference
    /// between two values is meaningful.
    pub(crate) fn total_spent(&self) -> Cost {
        self.spent_earlier.wrapping_add(self.spent)
    }

    /// Records that `kernel` is about to search from `start`, and gives it a new budget.
    pub(crate) fn begin(&mut self, kernel: Kernel, start: usize, budget: WorkBudget) {
        self.kernels |= 1 << kernel as u8;
        self.spent_earlier = self.total_spent();
        self.spent = 0;
        self.budget = budget;
        self.budget_start = start;
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, hit: Hit) {
        if self.counting {
            self.count += 1;
        } else if self.counting_each {
            self.each.add(hit.needle, 1);
        } else {
            self.hits.push(hit);
        }
    }

    #[inline(always)]
    pub(crate) fn push_needle(&mut self, start: usize, needle: Needle) {
        self.push(Hit::exact(start, needle.id, needle.len()));
    }

    /// Lists a match of `needle` at `first + n` for each set bit `n` of `bits`. This must be called
    /// only while hits are being listed.
    #[inline(always)]
    pub(crate) fn list_each(&mut self, first: usize, bits: u64, needle: Needle) {
        set_bits(bits)
            .for_each(|bit| self.hits.push(Hit::exact(first + bit, needle.id, needle.len())));
    }

    /// Returns whether the needle matches at `start`, and charges for the comparison. The needle
    /// need not fit in the text.
    #[inline(always)]
    pub(crate) fn check(&mut self, needle: Needle, text: &[u8], start: usize) -> bool {
        self.verifications += 1;
        self.spent += CANDIDATE;
        let Some(window) = text.get(start..start + needle.len()) else { return false };
        needle.quick_verdict(window).unwrap_or_else(|| self.compare(needle, window))
    }

    #[inline(always)]
    fn compare(&mut self, needle: Needle, window: &[u8]) -> bool {
        /// The needle is compared this many bytes at a time, so that a mismatch is charged only for
        /// the bytes read.
        const PIECE: usize = 256;
        /// A needle with ambiguity codes costs more, because it is compared one byte at a time.
        const IUPAC_BYTE: Cost = 16 * COMPARED_BYTE;

        let byte_cost = if needle.alphabet.has_codes { IUPAC_BYTE } else { COMPARED_BYTE };
        let mut at = 0;
        while at < needle.len() {
            let piece = at..needle.len().min(at + PIECE);
            self.spent += piece.len() as Cost * byte_cost;
            if !needle.accepts(piece, window) {
                return false;
            }
            at += PIECE;
        }
        true
    }

    /// Reports a match if the needle matches at `start`.
    #[inline(always)]
    pub(crate) fn verify(&mut self, needle: Needle, text: &[u8], start: usize) {
        if self.check(needle, text, start) {
            self.push_needle(start, needle);
        }
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.hits.len() >= self.max_hits
    }

    #[inline(always)]
    pub(crate) fn is_over_budget(&self, at: usize) -> bool {
        self.budget.is_exceeded(self.spent, at - self.budget_start)
    }

    /// Whether a kernel that has searched up to `at` must return, because the collector is full or
    /// the budget is spent.
    #[inline(always)]
    pub(crate) fn must_stop(&self, at: usize) -> bool {
        self.is_full() || self.is_over_budget(at)
    }
}

/// A counter for each key from zero up. Reading the counters back takes time only for those that
/// are not zero.
#[derive(Clone, Default)]
pub(crate) struct SparseCounts {
    counts: Vec<u64>,
    /// The keys of the counters that are not zero.
    used: Vec<u32>,
}

impl SparseCounts {
    #[inline]
    pub(crate) fn add(&mut self, key: u32, amount: u64) {
        match self.counts.get_mut(key as usize) {
            Some(count) if *count != 0 => *count += amount,
            _ => self.add_first(key, amount),
        }
    }

    #[inline(never)]
    fn add_first(&mut self, key: u32, amount: u64) {
        if amount != 0 {
            self.counts.resize(self.counts.len().max(key as usize + 1), 0);
            self.counts[key as usize] = amount;
            self.used.push(key);
        }
    }

    pub(crate) fn get(&self, key: u32) -> u64 {
        self.counts.get(key as usize).copied().unwrap_or(0)
    }

    /// Returns the key and the value of any one counter that is not zero, and resets it.
    pub(crate) fn pop(&mut self) -> Option<(u32, u64)> {
        self.used.pop().map(|key| (key, std::mem::take(&mut self.counts[key as usize])))
    }
}
