//! Where kernels report matches and account for their work.
//!
//! Work is counted in the time it takes to compare one byte, about 1/32 ns.

use super::cost::{Budget, CANDIDATE_WORK};
use super::sweep::Sweep;
use crate::pattern::Needle;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hit {
    pub(crate) start: usize,
    pub(crate) needle: u32,
    pub(crate) len: u32,
    pub(crate) mismatches: u32,
}

impl Hit {
    #[inline(always)]
    pub(super) fn exact(start: usize, needle: u32, len: usize) -> Self {
        Self { start, needle, len: len as u32, mismatches: 0 }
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
    pub(super) counting: bool,
    /// The collector is full at this many hits.
    pub(crate) room: usize,
    /// How many bytes kernels have read past their starts whether or not anything was there. Each call pays that anew.
    pub(crate) lookahead: usize,
    pub(super) work: usize,
    /// Scratch space, which a kernel takes while it runs.
    pub(super) sweep: Sweep,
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
            // Resuming after a full collector rereads a needle's length of text. Room in proportion keeps that linear.
            room: (longest_needle / 4).max(4096),
            lookahead: 0,
            work: 0,
            sweep: Sweep::default(),
            budget: Budget::UNLIMITED,
            budget_start: 0,
        }
    }

    pub(crate) fn start_listing(&mut self) {
        self.counting = false;
        self.hits.clear();
    }

    pub(crate) fn start_counting(&mut self) {
        self.counting = true;
        self.hits.clear();
        self.count = 0;
    }

    /// Announces the kernel that is about to search from `start`.
    pub(super) fn begin(&mut self, kernel: Kernel, start: usize, budget: Budget) {
        self.kernels |= 1 << kernel as u8;
        (self.work, self.budget, self.budget_start) = (0, budget, start);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, hit: Hit) {
        if self.counting {
            self.count += 1;
        } else {
            self.hits.push(hit);
        }
    }

    #[inline(always)]
    pub(super) fn push_needle(&mut self, start: usize, needle: Needle) {
        self.push(Hit::exact(start, needle.id, needle.len()));
    }

    /// Whether the needle is at `start`, which may be too near the end of the text for it.
    #[inline]
    pub(super) fn check(&mut self, needle: Needle, text: &[u8], start: usize) -> bool {
        /// Comparing in pieces tells how far a mismatch got.
        const PIECE: usize = 256;
        /// Ambiguity codes are compared a byte at a time.
        const IUPAC_WORK: usize = 16;

        self.verifications += 1;
        self.work += CANDIDATE_WORK;
        let Some(window) = text.get(start..start + needle.len()) else { return false };
        // Most false candidates fail here, without a call.
        if let (Some(ours), Some(theirs), false) =
            (needle.bytes.first_chunk(), window.first_chunk(), needle.alphabet.iupac)
        {
            let free = needle.free.first_chunk().copied().unwrap_or([needle.alphabet.free_bits(); 8]);
            if (u64::from_ne_bytes(*ours) ^ u64::from_ne_bytes(*theirs)) & !u64::from_ne_bytes(free) != 0 {
                return false;
            }
        } else if needle.len() < 8 {
            // Too short to be worth a call.
            return needle.accepts_each(window);
        }
        let byte_work = if needle.alphabet.iupac { IUPAC_WORK } else { 1 };
        (0..needle.len()).step_by(PIECE).all(|at| {
            let piece = at..needle.len().min(at + PIECE);
            self.work = self.work.saturating_add(piece.len() * byte_work);
            needle.accepts(piece, window)
        })
    }

    /// Reports the needle if it is at `start`.
    #[inline]
    pub(super) fn verify(&mut self, needle: Needle, text: &[u8], start: usize) {
        if self.check(needle, text, start) {
            self.push_needle(start, needle);
        }
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.hits.len() >= self.room
    }

    #[inline(always)]
    pub(super) fn is_overworked(&self, at: usize) -> bool {
        let earned = ((at - self.budget_start) as u64 * self.budget.per_kib as u64) >> 10;
        self.work.saturating_sub(self.budget.slack) as u64 > earned
    }

    /// Whether a kernel that has searched up to `at` has to return.
    #[inline(always)]
    pub(super) fn must_stop(&self, at: usize) -> bool {
        self.is_full() || self.is_overworked(at)
    }
}
