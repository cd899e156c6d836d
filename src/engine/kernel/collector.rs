//! Where kernels report matches and account for what they spend.

use super::bounds::Bounds;
use super::cost::{Budget, CANDIDATE, COMPARED_BYTE, Cost};
use super::sweep::{Sweep, set_bits};
use crate::needle::Needle;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hit {
    pub(crate) start: usize,
    pub(crate) needle: u32,
    pub(crate) len: u32,
    pub(crate) mismatches: u32,
    /// How many of those a product has in its reverse primer.
    pub(crate) in_reverse_primer: u32,
}

impl Hit {
    #[inline(always)]
    pub(crate) fn exact(start: usize, needle: u32, len: usize) -> Self {
        Self { start, needle, len: len as u32, mismatches: 0, in_reverse_primer: 0 }
    }
}

/// The search loops, as statistics name them.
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
        ];
        names.into_iter().enumerate().filter(move |(bit, _)| set >> bit & 1 == 1).map(|(_, name)| name)
    }
}

#[derive(Clone)]
pub(crate) struct Collector {
    pub(crate) hits: Vec<Hit>,
    /// Takes the place of `hits` while counting.
    pub(crate) count: u64,
    pub(crate) verifications: u64,
    /// A bit for each [`Kernel`] that has run.
    pub(crate) kernels: u16,
    /// Whether only the total is wanted, so that a kernel may add to `count` in place of calling [`Self::push`].
    pub(crate) counting: bool,
    /// Whether a count for each needle is kept in `each`, in place of listing `hits`. If so, `counting` is false.
    counting_each: bool,
    each: Counts,
    /// The collector is full at this many hits.
    pub(crate) room: usize,
    /// How many bytes kernels have read past their last start, match or no match. Each new call reads them again.
    pub(crate) lookahead: usize,
    /// What the current kernel has spent. `spent_earlier` is the total for the kernels before it.
    pub(crate) spent: Cost,
    spent_earlier: Cost,
    /// Scratch space, which a kernel takes while it runs.
    pub(crate) sweep: Sweep,
    pub(crate) bounds: Bounds,
    budget: Budget,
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
            each: Counts::default(),
            // Resuming after a full collector rereads a needle's length of text. Room in proportion keeps that linear.
            room: (longest_needle / 4).max(4096),
            lookahead: 0,
            spent: 0,
            spent_earlier: 0,
            sweep: Sweep::default(),
            bounds: Bounds::default(),
            budget: Budget::UNLIMITED,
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

    /// Starts a count for each needle, from zero. Like a total count, it never fills the collector.
    #[cfg(any(test, feature = "files"))]
    pub(crate) fn start_counting_each(&mut self) {
        (self.counting, self.counting_each) = (false, true);
        self.hits.clear();
        self.drain_counts().for_each(drop);
    }

    /// Takes out each needle that has matched, with its count, in no particular order.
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

    /// Whether the next start that has a match will fill the collector.
    pub(crate) fn wants_first_only(&self) -> bool {
        self.is_listing() && self.room == self.hits.len() + 1
    }

    /// Counts matches of one needle in bulk. It must not be called while listing.
    #[inline]
    pub(crate) fn add(&mut self, needle: u32, matches: u64) {
        if self.counting_each {
            self.each.add(needle, matches);
        } else {
            self.count += matches;
        }
    }

    /// Runs `search` so that its matches are listed in `hits`, not counted. Call it only while counting each needle.
    pub(crate) fn list_uncounted(&mut self, search: impl FnOnce(&mut Self) -> usize) -> usize {
        let room = std::mem::replace(&mut self.room, usize::MAX);
        self.counting_each = false;
        let reached = search(self);
        (self.counting_each, self.room) = (true, room);
        reached
    }

    /// Runs `search`, and gives each needle that it reports another `number`. `spare` must be empty, and is again.
    pub(crate) fn renumbering(
        &mut self,
        spare: &mut Counts,
        number: impl Fn(u32) -> u32,
        search: impl FnOnce(&mut Self) -> usize,
    ) -> usize {
        let earlier = self.hits.len();
        std::mem::swap(&mut self.each, spare);
        let reached = search(self);
        std::mem::swap(&mut self.each, spare);
        std::iter::from_fn(|| spare.pop()).for_each(|(needle, count)| self.each.add(number(needle), count));
        self.hits[earlier..].iter_mut().for_each(|hit| hit.needle = number(hit.needle));
        reached
    }

    /// What all kernels have spent. It may wrap around, so only differences mean anything.
    pub(crate) fn total_spent(&self) -> Cost {
        self.spent_earlier.wrapping_add(self.spent)
    }

    /// Announces the kernel that is about to search from `start`.
    pub(crate) fn begin(&mut self, kernel: Kernel, start: usize, budget: Budget) {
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

    /// Lists the needle at `first` plus the position of each one in `bits`. Call it only while listing.
    #[inline(always)]
    pub(crate) fn list_each(&mut self, first: usize, bits: u64, needle: Needle) {
        set_bits(bits).for_each(|bit| self.hits.push(Hit::exact(first + bit, needle.id, needle.len())));
    }

    /// Whether the needle is at `start`, which may be too near the end of the text for it.
    #[inline(always)]
    pub(crate) fn check(&mut self, needle: Needle, text: &[u8], start: usize) -> bool {
        self.verifications += 1;
        self.spent += CANDIDATE;
        let Some(window) = text.get(start..start + needle.len()) else { return false };
        if needle.len() < 8 {
            return needle.accepts_each(window);
        }
        // Most false candidates fail here, without a call, and up to 16 plain bytes need no more than their two ends.
        if !needle.alphabet.has_codes {
            let word =
                |bytes: &[u8], at: usize| u64::from_ne_bytes(*bytes[at..].first_chunk().expect("8 bytes are left"));
            let free = needle.free.first_chunk().copied().unwrap_or([needle.alphabet.free_bits(); 8]);
            if (word(needle.bytes, 0) ^ word(window, 0)) & !u64::from_ne_bytes(free) != 0 {
                return false;
            }
            if needle.len() <= 16 && !needle.is_masked() && needle.alphabet.free_bits() == 0 {
                return word(needle.bytes, needle.len() - 8) == word(window, needle.len() - 8);
            }
        }
        self.compare(needle, window)
    }

    #[inline(always)]
    fn compare(&mut self, needle: Needle, window: &[u8]) -> bool {
        /// The needle is compared this many bytes at a time, so that a mismatch is charged only for the bytes read.
        const PIECE: usize = 256;
        /// Ambiguity codes are compared a byte at a time.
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

    /// Reports the needle if it is at `start`.
    #[inline(always)]
    pub(crate) fn verify(&mut self, needle: Needle, text: &[u8], start: usize) {
        if self.check(needle, text, start) {
            self.push_needle(start, needle);
        }
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.hits.len() >= self.room
    }

    #[inline(always)]
    pub(crate) fn is_over_budget(&self, at: usize) -> bool {
        self.spent.saturating_sub(self.budget.slack) > (at - self.budget_start) as Cost * self.budget.per_byte
    }

    /// Whether a kernel that has searched up to `at` has to return.
    #[inline(always)]
    pub(crate) fn must_stop(&self, at: usize) -> bool {
        self.is_full() || self.is_over_budget(at)
    }
}

/// A counter for each number from zero up. Reading them back takes time only for those that were used.
#[derive(Clone, Default)]
pub(crate) struct Counts {
    counts: Vec<u64>,
    /// The keys of the counters that are not zero.
    used: Vec<u32>,
}

impl Counts {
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

    /// Takes out any one counter that is not zero.
    pub(crate) fn pop(&mut self) -> Option<(u32, u64)> {
        self.used.pop().map(|key| (key, std::mem::take(&mut self.counts[key as usize])))
    }
}
