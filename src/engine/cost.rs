//! When to plan again. Text changes as a search goes on: a disk image holds prose, code and zeros.

use std::ops::Range;

/// Planning takes a few microseconds, which is a hundredth of searching this much.
const LONGEST: usize = 8 << 20;
const FIRST_DETOUR: usize = 64 << 10;

/// Counts down the text for which a plan holds.
#[derive(Clone, Copy, Default)]
pub(super) struct Lease {
    left: usize,
    /// The text searched under the current plan.
    used: usize,
    last_term: usize,
    last_detour: usize,
}

impl Lease {
    pub(super) fn has_run_out(&self) -> bool {
        self.left == 0
    }

    /// Starts the term of a plan made from `seen` bytes. A plan made from little text is soon made again.
    pub(super) fn renew(&mut self, seen: usize, longest_needle: usize) {
        self.last_term = seen.max(self.last_term).saturating_mul(4).clamp(4096, LONGEST);
        self.start(self.last_term, longest_needle);
    }

    /// Starts the term of a slower plan, after the first choice failed. What made it fail is mostly a short stretch, so
    /// a detour is short unless the first choice keeps failing at once.
    pub(super) fn detour(&mut self, longest_needle: usize) {
        let failed_at_once = self.used < 4 * self.last_detour;
        self.last_detour = if failed_at_once { (8 * self.last_detour).min(LONGEST) } else { FIRST_DETOUR };
        self.start(self.last_detour, longest_needle);
    }

    fn start(&mut self, term: usize, longest_needle: usize) {
        // A change of plan may cost some needle lengths of work.
        (self.left, self.used) = (term.max(longest_needle.saturating_mul(32)), 0);
    }

    /// The part of `starts` that the plan holds for.
    pub(super) fn cover(&self, starts: &Range<usize>) -> Range<usize> {
        starts.start..starts.start + starts.len().min(self.left)
    }

    pub(super) fn spend(&mut self, bytes: usize) {
        self.left = self.left.saturating_sub(bytes);
        self.used = self.used.saturating_add(bytes);
    }
}

/// The work of looking at one candidate: mostly a mispredicted branch.
pub(super) const CANDIDATE_WORK: usize = 256;

/// How much work a kernel may do before it must hand back: `slack`, plus `per_kib` for each KiB of text passed.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub(super) slack: usize,
    pub(super) per_kib: usize,
}

impl Budget {
    pub(super) const UNLIMITED: Self = Self { slack: usize::MAX, per_kib: 0 };

    /// The slack covers a burst of candidates and a few true matches.
    pub(super) fn new(per_kib: usize, longest_needle: usize) -> Self {
        Self { slack: (64 * CANDIDATE_WORK).saturating_add(longest_needle.saturating_mul(32)), per_kib }
    }

    /// Past this, reading every byte once is faster.
    pub(super) fn linear(longest_needle: usize) -> Self {
        Self::new(48 << 10, longest_needle)
    }
}
