//! How a kernel moves through the text. A *sweep* takes one stretch as four streams side by side, and a *round* moves
//! each stream on by one step.
//!
//! One stream cannot keep enough loads on their way from memory, with or without software prefetching. Four make a
//! pass from memory or the last-level cache a quarter to a third faster. A kernel only notes its candidates, without a
//! call that would spill its registers, and they are visited afterwards in the order of the text.
#![allow(unsafe_code)]

use super::cost::Backoff;

pub(crate) const STREAMS: usize = 4;
/// The most rounds of a sweep. At this limit, with 64 starts a round, a stream is long enough for the hardware's
/// prefetching to reach its pace, and not a multiple of the page size, which would put all four in the same cache sets.
pub(crate) const MAX_ROUNDS: usize = 1020;
const MIN_ROUNDS: usize = 4;
/// How many bytes ahead of a stream its text is prefetched. The hardware's prefetching stops at the end of each page.
pub(crate) const PREFETCH_AHEAD: usize = 320;

/// Hides from the compiler how `value` came about, at no cost. Otherwise it keeps a pointer for each anchor in each
/// stream, far more than there are registers, or moves scalar sums into vectors.
#[inline(always)]
#[allow(unused_mut)]
pub(crate) fn opaque(mut value: usize) -> usize {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the assembly is only a comment.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) value, options(pure, nomem, nostack, preserves_flags));
    }
    value
}

#[inline(always)]
pub(crate) fn opaque_bits(bits: u64) -> u64 {
    if usize::BITS == 64 { opaque(bits as usize) as u64 } else { bits }
}

/// Runs `work`, which must be inlined, with the instructions that come with AVX2: one each to shift by a variable, to
/// count bits and to find the lowest.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(crate) fn with_bit_instructions<R>(level: fearless_simd::Level, work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = level.as_avx2() {
        return fearless_simd::Simd::vectorize(simd, work);
    }
    work()
}

/// The rounds in which a kernel found candidates. Each has a word for each stream, with a bit for each candidate.
#[derive(Clone)]
pub(crate) struct Sweep {
    /// Each round's distance from the start of a stream.
    distances: Vec<u32>,
    bits: Vec<[u64; STREAMS]>,
    /// How many elements of `distances` and `bits` are in use.
    len: usize,
    /// Whether most rounds of the last sweep had candidates, so that a first pass to find those rounds would not pay.
    pub(crate) is_dense: bool,
    /// The next sweep's length. Candidates past an early stop are wasted, so it shrinks after a stop and then regrows.
    rounds: Backoff,
}

impl Default for Sweep {
    fn default() -> Self {
        let rounds = Backoff::new(MIN_ROUNDS, MAX_ROUNDS, 2).at_max();
        Self { distances: Vec::new(), bits: Vec::new(), len: 0, is_dense: false, rounds }
    }
}

impl Sweep {
    /// Makes room for the next sweep, and says how many rounds of those `available` it takes.
    pub(crate) fn begin(&mut self, available: usize) -> usize {
        let rounds = available.min(self.rounds.get());
        if self.bits.len() < rounds {
            self.bits.resize(rounds, [0; _]);
            self.distances.resize(rounds, 0);
        }
        self.len = 0;
        rounds
    }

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

    /// Gives each candidate's stream, its round's distance and its bit to `visit`, until it returns a place to stop.
    #[inline(always)]
    pub(crate) fn visit(&mut self, mut visit: impl FnMut(usize, usize, usize) -> Option<usize>) -> Option<usize> {
        self.visit_words(|stream, distance, bits| set_bits(bits).find_map(|bit| visit(stream, distance, bit)))
    }

    /// Like [`Self::visit`], but calls `visit` once for each word that has candidates, with all the word's bits.
    #[inline(always)]
    pub(crate) fn visit_words(&mut self, mut visit: impl FnMut(usize, usize, u64) -> Option<usize>) -> Option<usize> {
        for stream in 0..STREAMS {
            for (rounds, distances) in self.bits[..self.len].chunks(64).zip(self.distances.chunks(64)) {
                // Most words are empty, and a branch on each would be mispredicted at each that is not.
                let occupied =
                    rounds.iter().rev().fold(0, |occupied, bits| 2 * occupied + u64::from(bits[stream] != 0));
                for round in set_bits(occupied) {
                    if let Some(stop) = visit(stream, distances[round] as usize, rounds[round][stream]) {
                        // Shrinking twice keeps sweeps short even if only every other one is stopped.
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

/// The positions of the ones in `bits`, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Writes the position of each set bit, and returns how many there are. It writes `N` at a time whether or not there
/// are so many, because a branch for each bit would mostly be mispredicted.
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
