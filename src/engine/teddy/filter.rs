//! Teddy's vector kernel, which turns text into bitmaps of candidates.
#![allow(unsafe_code)]

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::anchor::{MAX_REACH, ShuffleAnchor};
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{
    MIN_ALIGNED_STARTS, PREFETCH_AHEAD, STREAMS, Sweep, WORD_STARTS, align_frame, before_alignment,
    opaque, opaque_bits,
};

/// [`Kernels`] are compiled for each number of anchors up to this.
const MAX_UNROLLED: usize = 5;

/// The anchors for each *group* of eight buckets. A start passes if it passes any group.
#[derive(Clone)]
pub(crate) struct Filter {
    anchors: Vec<ShuffleAnchor>,
    kernels: Kernels,
    /// Whether the kernels are compiled for this number of anchors.
    pub(crate) is_unrolled: bool,
    /// The greatest offset of an anchor.
    farthest: usize,
    level: Level,
}

/// A filter's anchors, with what the compiler can know about them.
#[derive(Clone, Copy)]
struct Shuffles<'a, S> {
    simd: S,
    anchors: &'a [ShuffleAnchor],
    is_one_group: bool,
    /// The greatest offset of an anchor.
    farthest: usize,
}

/// The kernels for one filter, which are chosen once. `dispatch!` would choose anew on each call
/// and pass the arguments through memory, which takes as long as searching a line.
#[derive(Clone, Copy)]
struct Kernels {
    sweep: fn(&Filter, &[u8], usize, &mut Sweep),
    next_word: fn(&Filter, &[u8], usize, usize) -> (usize, u64),
}

impl Kernels {
    /// The usual filters are one group of a few anchors, and are faster with the loop over those
    /// unrolled. So there are kernels for each such `count`, and for a count of 0, which stands
    /// for any other filter.
    fn new(level: Level, count: usize) -> Self {
        macro_rules! compiled {
            ($set:ident, $count:literal) => {{
                fearless_simd::kernel!(
                    #[inline(always)]
                    fn sweep(simd: $set, it: &Filter, text: &[u8], len: usize, out: &mut Sweep) {
                        it.shuffles(simd, $count).sweep(text, len, out)
                    }
                );
                fearless_simd::kernel!(
                    #[inline(always)]
                    fn next_word(
                        simd: $set,
                        it: &Filter,
                        text: &[u8],
                        at: usize,
                        end: usize,
                    ) -> (usize, u64) {
                        it.shuffles(simd, $count).next_word(text, at, end)
                    }
                );
                Self {
                    sweep: |it, text, len, out| match it.level {
                        Level::$set(simd) => sweep(simd, it, text, len, out),
                        _ => unreachable!("the kernel was chosen for the filter's level"),
                    },
                    next_word: |it, text, at, end| match it.level {
                        Level::$set(simd) => next_word(simd, it, text, at, end),
                        _ => unreachable!("the kernel was chosen for the filter's level"),
                    },
                }
            }};
        }
        macro_rules! on {
            ($set:ident) => { on!($set; 1 2 3 4 5) };
            ($set:ident; $($count:literal)*) => {
                match count {
                    $($count => compiled!($set, $count),)*
                    _ => compiled!($set, 0),
                }
            };
        }
        match level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(_) => on!(Avx512),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(_) => on!(Avx2),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(_) => on!(Neon),
            _ => unreachable!("Teddy is chosen only where there is a byte shuffle"),
        }
    }
}

impl Filter {
    pub(super) fn new(anchors: Vec<ShuffleAnchor>, level: Level) -> Self {
        let farthest = anchors.iter().map(|anchor| anchor.offset).max().unwrap_or(0);
        assert!(farthest < MAX_REACH);
        let is_one_group = anchors.iter().filter(|anchor| anchor.ends_group).count() == 1;
        let is_unrolled = is_one_group && anchors.len() <= MAX_UNROLLED;
        let kernels = Kernels::new(level, if is_unrolled { anchors.len() } else { 0 });
        Self { anchors, kernels, is_unrolled, farthest, level }
    }

    /// `count` is the number of anchors as a constant if their loop is unrolled, and otherwise 0.
    #[inline(always)]
    fn shuffles<S>(&self, simd: S, count: usize) -> Shuffles<'_, S> {
        let anchors = if count > 0 { &self.anchors[..count] } else { &self.anchors };
        Shuffles { simd, anchors, is_one_group: count > 0, farthest: self.farthest }
    }

    pub(crate) fn anchor_count(&self) -> usize {
        self.anchors.len()
    }

    /// Returns how far it is from `at` to a start from which the first anchor's loads don't
    /// straddle cache lines.
    pub(crate) fn starts_before_alignment(&self, text: &[u8], at: usize) -> usize {
        before_alignment(text, at + self.anchors[0].offset)
    }

    /// Returns how many rounds of a sweep fit between `at` and `end`, with all anchors in the text.
    pub(crate) fn rounds_between(&self, text: &[u8], at: usize, end: usize) -> usize {
        let end = end.min(text.len().saturating_sub(self.farthest));
        end.saturating_sub(at) / (STREAMS * WORD_STARTS)
    }

    /// Records in `sweep` the candidates of four streams from the start of `text`.
    pub(crate) fn sweep(&self, text: &[u8], stream_len: usize, sweep: &mut Sweep) {
        (self.kernels.sweep)(self, text, stream_len, sweep)
    }

    /// Returns the first word of starts from `at` on that has candidates, as its first start and a
    /// bitmap. The bitmap is 0 if no start before `end` is a candidate. `end` must be in the text.
    #[inline]
    pub(crate) fn next_word(&self, text: &[u8], at: usize, end: usize) -> (usize, u64) {
        (self.kernels.next_word)(self, text, at, end)
    }
}

impl<S: Simd> Shuffles<'_, S> {
    #[inline(always)]
    fn sweep(self, text: &[u8], stream_len: usize, sweep: &mut Sweep) {
        match S::u8s::LEN {
            64 => self.sweep_by::<{ STREAMS }>(text, stream_len, sweep),
            32 => self.sweep_by::<{ 2 * STREAMS }>(text, stream_len, sweep),
            _ => self.sweep_by::<{ 4 * STREAMS }>(text, stream_len, sweep),
        }
    }

    /// Applies each anchor to all the `N` vectors of a round, so that fetching it costs little.
    #[inline(always)]
    fn sweep_by<const N: usize>(self, text: &[u8], stream_len: usize, sweep: &mut Sweep) {
        assert!(
            stream_len.is_multiple_of(WORD_STARTS)
                && STREAMS * stream_len + self.farthest <= text.len()
        );
        align_frame();
        let (is_dense, per_word) = (sweep.is_dense, N / STREAMS);
        for distance in (0..stream_len).step_by(WORD_STARTS) {
            for stream in 0..STREAMS {
                gram::prefetch(text, stream * stream_len + distance + PREFETCH_AHEAD);
            }
            let passing: [_; N] = self.test(
                #[inline(always)]
                |nth, offset| {
                    let word = opaque(distance + offset) + nth / per_word * stream_len;
                    let at = word + nth % per_word * S::u8s::LEN;
                    // SAFETY: the assertion leaves the farthest offset after the last stream.
                    unsafe { gram::vector_unchecked(self.simd, text, at) }
                },
            );
            let mut any = passing[0];
            for &passing in &passing[1..] {
                any |= passing;
            }
            // This branch pays only where it is seldom mispredicted.
            if is_dense || any.simd_ne(0).any_true() {
                let mut words = [0; STREAMS];
                for (stream, word) in words.iter_mut().enumerate() {
                    *word = bitmap::<S>(&passing[stream * per_word..][..per_word]);
                }
                sweep.note(distance, words);
            }
        }
        sweep.is_dense = 8 * sweep.rounds_noted() * WORD_STARTS > stream_len;
    }

    #[inline(always)]
    fn next_word(self, text: &[u8], mut at: usize, end: usize) -> (usize, u64) {
        let within = |bits: u64, at: usize| bits & u64::MAX >> WORD_STARTS.saturating_sub(end - at);
        // Every anchor of a start before this is inside the text.
        let inner_end = text.len().saturating_sub(self.farthest);
        macro_rules! return_if_any {
            () => {
                // SAFETY: each use below has a word that ends at or before `inner_end`.
                if let bits @ 1.. = unsafe { self.test_word(text, at) } {
                    return (at, within(bits, at));
                }
            };
        }
        if at + MIN_ALIGNED_STARTS <= end.min(inner_end) {
            return_if_any!();
            // From here on the first anchor's loads don't straddle cache lines.
            at += 1 + before_alignment(text, at + 1 + self.anchors[0].offset);
        }
        let words_end = end.min(inner_end.saturating_sub(WORD_STARTS - 1));
        while at < words_end {
            return_if_any!();
            at += WORD_STARTS;
        }
        while at < end {
            match within(self.test_last_word(text, at, end), at) {
                0 => at += WORD_STARTS,
                bits => return (at, bits),
            }
        }
        (end, 0)
    }

    /// Tests the word of starts at `at`.
    ///
    /// # Safety
    ///
    /// The caller must ensure that `at + WORD_STARTS + self.farthest <= text.len()`.
    #[inline(always)]
    unsafe fn test_word(self, text: &[u8], at: usize) -> u64 {
        match S::u8s::LEN {
            // SAFETY: the vectors make up the word.
            64 => unsafe { self.test_vectors::<1>(text, at) },
            // SAFETY: the vectors make up the word.
            32 => unsafe { self.test_vectors::<2>(text, at) },
            // SAFETY: the vectors make up the word, since none has under 16 bytes.
            _ => unsafe { self.test_vectors::<4>(text, at) },
        }
    }

    /// Tests `N` consecutive vectors of starts from `at` on.
    ///
    /// # Safety
    ///
    /// The caller must ensure that the text has `self.farthest` more bytes after those starts.
    #[inline(always)]
    unsafe fn test_vectors<const N: usize>(self, text: &[u8], at: usize) -> u64 {
        let passing: [_; N] = self.test(
            #[inline(always)]
            // SAFETY: the caller leaves room for the farthest offset.
            |nth, offset| unsafe {
                gram::vector_unchecked(self.simd, text, at + nth * S::u8s::LEN + offset)
            },
        );
        bitmap::<S>(&passing)
    }

    /// Tests a word of which some anchors lie past the text's end. Only the bits of the starts
    /// before `end` have a meaning.
    #[inline(always)]
    fn test_last_word(self, text: &[u8], at: usize, end: usize) -> u64 {
        /// Up to this many starts are made candidates untested, if that saves copying the text.
        const MAX_UNTESTED: usize = 3;

        #[cfg(target_arch = "x86_64")]
        if let Level::Avx512(simd) = self.simd.level() {
            let Self { anchors, is_one_group, farthest, .. } = self;
            let [passing] = Shuffles { simd, anchors, is_one_group, farthest }.test(
                #[inline(always)]
                |_, offset| gram::padded_vector(simd, &text[at..], offset),
            );
            return passing.simd_ne(0).to_bitmask();
        }
        let inner_end = text.len().saturating_sub(self.farthest);
        if inner_end >= WORD_STARTS && end <= inner_end + MAX_UNTESTED {
            let tested = inner_end.saturating_sub(at).min(WORD_STARTS) as u32;
            // SAFETY: the word ends at `inner_end`.
            let bits = unsafe { self.test_word(text, inner_end - WORD_STARTS) };
            return bits.unbounded_shr(u64::BITS - tested) | u64::MAX.unbounded_shl(tested);
        }
        let mut padded = [0; WORD_STARTS + MAX_REACH];
        padded[..text.len() - at].copy_from_slice(&text[at..]);
        if end - at <= S::u8s::LEN {
            // SAFETY: the copy has room for a word and the farthest offset.
            unsafe { self.test_vectors::<1>(&padded, 0) }
        } else {
            // SAFETY: the copy has room for a word and the farthest offset.
            unsafe { self.test_word(&padded, 0) }
        }
    }

    /// Tests `N` vectors of starts, and returns vectors that are nonzero where a start passes.
    /// `load` returns the text at an offset from the starts of the nth vector.
    #[inline(always)]
    fn test<const N: usize>(self, load: impl Fn(usize, usize) -> S::u8s) -> [S::u8s; N] {
        let [none, all] = [S::u8s::splat(self.simd, 0), S::u8s::splat(self.simd, 0xff)];
        let (mut any, mut buckets) = ([none; N], [all; N]);
        for anchor in self.anchors {
            anchor.narrow(self.simd, &mut buckets, &load);
            if !self.is_one_group && anchor.ends_group {
                for nth in 0..N {
                    any[nth] |= std::mem::replace(&mut buckets[nth], all);
                }
                // Without this the compiler selects instead of branching, for every anchor.
                std::hint::black_box(());
            }
        }
        if self.is_one_group { buckets } else { any }
    }
}

/// Returns a bit for each lane of the vectors that is not zero.
#[inline(always)]
fn bitmap<S: Simd>(vectors: &[S::u8s]) -> u64 {
    let mut bits = 0;
    for (nth, vector) in vectors.iter().enumerate() {
        bits |= opaque_bits(vector.simd_ne(0).to_bitmask()) << (nth * S::u8s::LEN);
    }
    bits
}
