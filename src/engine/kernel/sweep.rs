//! The order in which vector kernels read the text. A *sweep* splits a block of text into four
//! *streams* and reads them side by side. A *round* advances each stream by one step.
//!
//! One stream can't keep enough loads in flight, with or without software prefetching. Four make a
//! pass over memory or the last-level cache a quarter to a third faster. During a sweep a kernel
//! only records its candidates, because a call would spill its registers. They are visited
//! afterwards, in the order of the text.
#![allow(unsafe_code)]

use super::cost::Backoff;

pub(crate) const STREAMS: usize = 4;
/// A bitmap of candidates has this many starts in each word.
pub(crate) const WORD_STARTS: usize = 64;
/// With fewer starts than this, aligning the loads costs more than it saves.
pub(crate) const MIN_ALIGNED_STARTS: usize = 5 * WORD_STARTS;
/// The most rounds in a sweep. With 64 starts in a round, a stream is then long enough for hardware
/// prefetching to reach full speed. Its length is not a multiple of the page size, which would put
/// all four streams in the same cache sets.
pub(crate) const MAX_ROUNDS: usize = 1020;
const MIN_ROUNDS: usize = 4;
/// Each stream is prefetched this many bytes ahead, because hardware prefetching stops at the end
/// of each page.
pub(crate) const PREFETCH_AHEAD: usize = 320;

/// Returns how far it is from `at` to the start of a cache line, from which loads straddle none.
#[inline(always)]
pub(crate) fn before_alignment(text: &[u8], at: usize) -> usize {
    (text.as_ptr().addr() + at).wrapping_neg() % WORD_STARTS
}

/// Returns `value`, but hides from the optimiser how it was computed. This takes no instruction.
/// Without it the compiler keeps a pointer for each anchor in each stream, far more than there are
/// registers, or moves scalar sums into vectors.
#[inline(always)]
#[allow(unused_mut)]
pub(crate) fn opaque(mut value: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the assembly is only a comment.
    unsafe {
        std::arch::asm!(
            "/* {0} */",
            inout(reg) value,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    value
}

#[inline(always)]
pub(crate) fn opaque_bits(bits: u64) -> u64 {
    if usize::BITS == 64 { opaque(bits as usize) as u64 } else { bits }
}

/// Aligns the stack frame of the kernel that this is inlined into. Without that, about one process
/// in fifty spills a vector across the end of a page, which makes the kernel three times as slow.
#[inline(always)]
pub(crate) fn align_frame() {
    #[repr(align(64))]
    struct Aligned(#[expect(dead_code, reason = "an empty struct would take no room")] u8);

    std::hint::black_box(&mut Aligned(0));
}

/// Runs `work` with the scalar instructions that come with AVX2, if `level` has them. They shift by
/// a variable, count bits and find the lowest set bit in one instruction each. `work` must be
/// inlined to use them.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn with_bit_instructions<R>(level: fearless_simd::Level, work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = level.as_avx2() {
        return fearless_simd::Simd::vectorize(simd, work);
    }
    work()
}

/// The candidates of one sweep. Each round that has any is stored as a word for each stream, with a
/// bit for each candidate.
#[derive(Clone)]
pub(crate) struct Sweep {
    /// Each stored round's distance from the start of its streams.
    distances: Vec<u32>,
    bits: Vec<[u64; STREAMS]>,
    /// How many elements of `distances` and `bits` are in use.
    len: usize,
    /// Whether most rounds of the last sweep had candidates. If so, a first pass to find those
    /// rounds would not pay.
    pub(crate) is_dense: bool,
    /// The number of rounds in the next sweep. If the search stops early, the sweep's later
    /// candidates are wasted, so this shrinks after a stop and then grows again.
    rounds: Backoff,
}

impl Default for Sweep {
    fn default() -> Self {
        let rounds = Backoff::new(MIN_ROUNDS, MAX_ROUNDS, 2).at_max();
        Self { distances: Vec::new(), bits: Vec::new(), len: 0, is_dense: false, rounds }
    }
}

impl Sweep {
    /// Prepares for the next sweep, and returns how many of the `available` rounds it should take.
    pub(crate) fn begin(&mut self, available: usize) -> usize {
        let rounds = available.min(self.rounds.get());
        if self.bits.len() < rounds {
            self.bits.resize(rounds, [0; _]);
            self.distances.resize(rounds, 0);
        }
        self.len = 0;
        rounds
    }

    /// Records one round's candidates. A round that has none is overwritten by the next, which
    /// avoids a branch.
    #[inline(always)]
    pub(crate) fn note(&mut self, distance: usize, bits: [u64; STREAMS]) {
        (self.distances[self.len], self.bits[self.len]) = (distance as u32, bits);
        self.len += usize::from(bits.iter().fold(0, |any, bits| any | bits) != 0);
    }

    /// Makes the next few sweeps short, for a kernel that may soon go over its budget.
    pub(crate) fn shorten(&mut self) {
        self.rounds.set(self.rounds.get().min(MAX_ROUNDS / 8));
    }

    pub(crate) fn rounds_noted(&self) -> usize {
        self.len
    }

    /// Calls `visit` with the stream, the round's distance and the bit of each candidate, in the
    /// order of the text. If `visit` returns a position to stop at, this stops and returns it.
    #[inline(always)]
    pub(crate) fn visit(
        &mut self,
        mut visit: impl FnMut(usize, usize, usize) -> Option<usize>,
    ) -> Option<usize> {
        self.visit_words(|stream, distance, bits| {
            set_bits(bits).find_map(|bit| visit(stream, distance, bit))
        })
    }

    /// Does the same as [`Self::visit`], but calls `visit` once for each word that has candidates,
    /// with all the word's bits.
    #[inline(always)]
    pub(crate) fn visit_words(
        &mut self,
        mut visit: impl FnMut(usize, usize, u64) -> Option<usize>,
    ) -> Option<usize> {
        for stream in 0..STREAMS {
            for (rounds, distances) in
                self.bits[..self.len].chunks(64).zip(self.distances.chunks(64))
            {
                // Most words are empty, so a branch for each would be mispredicted at every word
                // that is not.
                let occupied = rounds
                    .iter()
                    .rev()
                    .fold(0, |occupied, bits| 2 * occupied + u64::from(bits[stream] != 0));
                for round in set_bits(occupied) {
                    if let Some(stop) =
                        visit(stream, distances[round] as usize, rounds[round][stream])
                    {
                        // Shrinking twice keeps sweeps short even if only every second sweep is
                        // stopped.
                        self.rounds.shrink();
                        self.rounds.shrink();
                        return Some(stop);
                    }
                }
            }
        }
        self.rounds.grow();
        None
    }
}

/// Returns the positions of the set bits of `bits`, the lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Writes `first` plus the position of each set bit to `positions`, and returns their number. It
/// always writes `N` at a time, even past the last bit, because a branch for each bit would often
/// be mispredicted.
#[inline(always)]
pub(crate) fn list_bits<const N: usize>(mut bits: u64, first: u32, positions: &mut [u32]) -> usize {
    let count = bits.count_ones() as usize;
    for places in positions.as_chunks_mut::<N>().0 {
        for place in places {
            *place = first + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
    count
}
