//! Teddy's vector kernel, which turns text into bitmaps of candidates.
#![allow(unsafe_code)]

use fearless_simd::Level;
use fearless_simd::prelude::*;

use crate::engine::InstructionSet;
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{PREFETCH_AHEAD, STREAMS, Sweep, WORD_STARTS, opaque_bits};

/// Anchors lie within this many bytes of a start.
pub(super) const MAX_REACH: usize = 64;

/// Returns how many bits of a byte one shuffle can look up. AVX-512 permutes a whole vector, and
/// the other instruction sets only 16 bytes.
pub(super) fn index_bits(level: Level) -> u32 {
    if InstructionSet::of(level) == InstructionSet::Avx512 { 6 } else { 4 }
}

/// Looks up the low or the high [`index_bits`] of the text byte at `offset` from each start.
#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct ShuffleAnchor {
    /// For each index, a bit for each bucket that accepts it. A table of 16 entries is repeated.
    pub(super) buckets: [u8; 64],
    pub(super) offset: usize,
    pub(super) is_high: bool,
    /// Whether this is the last anchor of its group.
    pub(super) ends_group: bool,
}

/// The anchors for each *group* of eight buckets. A start passes if it passes any group.
#[derive(Clone)]
pub(crate) struct Filter {
    anchors: Vec<ShuffleAnchor>,
    is_one_group: bool,
    /// The greatest offset of an anchor.
    farthest: usize,
    level: Level,
    /// The share of starts that would pass if the text's bytes were independent.
    pub(crate) passing: f32,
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

/// Runs `$body` with the kernel for a filter. The usual filters are one group of a few anchors, and
/// are twice as fast with those in registers. So `$body` is compiled for each such number.
macro_rules! with_kernel {
    ($filter:expr, $kernel:ident => $body:expr) => {
        match $filter.level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(simd) => with_kernel!(@on simd, $filter, $kernel => $body; 1 2 3 4 5),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(simd) => with_kernel!(@on simd, $filter, $kernel => $body; 1 2 3 4 5),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(simd) => with_kernel!(@on simd, $filter, $kernel => $body; 1 2 3 4 5),
            _ => unreachable!("Teddy is chosen only where there is a byte shuffle"),
        }
    };
    (@on $simd:ident, $filter:expr, $kernel:ident => $body:expr; $($count:literal)*) => {{
        match $filter.anchors.len() {
            $($count if $filter.is_one_group => $simd.vectorize(#[inline(always)] move || {
                let $kernel = $filter.kernel($simd, $count, true);
                $body
            }),)*
            count => $simd.vectorize(#[inline(always)] move || {
                let $kernel = $filter.kernel($simd, count, false);
                $body
            }),
        }
    }};
}

impl Filter {
    pub(super) fn new(anchors: Vec<ShuffleAnchor>, passing: f32, level: Level) -> Self {
        let farthest = anchors.iter().map(|anchor| anchor.offset).max().unwrap_or(0);
        assert!(farthest < MAX_REACH);
        let is_one_group = anchors.iter().filter(|anchor| anchor.ends_group).count() == 1;
        Self { anchors, is_one_group, farthest, level, passing }
    }

    /// `count` must be the number of anchors. It is a parameter so that it can be a constant.
    #[inline(always)]
    fn kernel<S>(&self, simd: S, count: usize, is_one_group: bool) -> Shuffles<'_, S> {
        Shuffles { simd, anchors: &self.anchors[..count], is_one_group, farthest: self.farthest }
    }

    /// Whether a kernel is compiled for this filter's number of anchors.
    pub(crate) fn is_in_registers(&self) -> bool {
        self.is_one_group && self.anchors.len() <= 5
    }

    pub(crate) fn anchor_count(&self) -> usize {
        self.anchors.len()
    }

    /// Returns how many rounds of a sweep fit between `at` and `end`, with all anchors in the text.
    pub(crate) fn rounds_between(&self, text: &[u8], at: usize, end: usize) -> usize {
        let end = end.min(text.len().saturating_sub(self.farthest));
        end.saturating_sub(at) / (STREAMS * WORD_STARTS)
    }

    /// Records in `sweep` the candidates of four streams from the start of `text`.
    pub(crate) fn sweep(&self, text: &[u8], stream_len: usize, sweep: &mut Sweep) {
        with_kernel!(self, kernel => kernel.sweep(text, stream_len, sweep))
    }

    /// Returns the first word of starts from `at` on that has candidates, as its first start and a
    /// bitmap. The bitmap is 0 if no start before `end` is a candidate. `end` must be in the text.
    #[inline]
    pub(crate) fn next_word(&self, text: &[u8], at: usize, end: usize) -> (usize, u64) {
        with_kernel!(self, kernel => kernel.next_word(text, at, end))
    }
}

impl<S: Simd> Shuffles<'_, S> {
    #[inline(always)]
    fn sweep(self, text: &[u8], stream_len: usize, sweep: &mut Sweep) {
        assert!(
            stream_len.is_multiple_of(WORD_STARTS)
                && STREAMS * stream_len + self.farthest <= text.len()
        );
        let is_dense = sweep.is_dense;
        for distance in (0..stream_len).step_by(WORD_STARTS) {
            let (mut bits, mut has_any) = ([0; STREAMS], false);
            for stream in 0..STREAMS {
                gram::prefetch(text, stream * stream_len + distance + PREFETCH_AHEAD);
            }
            for lane in (0..WORD_STARTS).step_by(S::u8s::LEN) {
                let [a, b, c, d] = self.test(
                    #[inline(always)]
                    |stream, offset| {
                        let at = stream * stream_len + distance + lane + offset;
                        // SAFETY: the assertion leaves the farthest offset after the last stream.
                        unsafe { gram::vector_unchecked(self.simd, text, at) }
                    },
                );
                // This branch pays only where it is seldom mispredicted.
                if is_dense || (a | b | c | d).simd_ne(0).any_true() {
                    has_any = true;
                    for (bits, buckets) in bits.iter_mut().zip([a, b, c, d]) {
                        *bits |= opaque_bits(buckets.simd_ne(0).to_bitmask()) << lane;
                    }
                }
            }
            if has_any {
                sweep.note(distance, bits);
            }
        }
        sweep.is_dense = 8 * sweep.rounds_noted() * WORD_STARTS > stream_len;
    }

    #[inline(always)]
    fn next_word(self, text: &[u8], mut at: usize, end: usize) -> (usize, u64) {
        let within = |bits: u64, at: usize| bits & u64::MAX >> WORD_STARTS.saturating_sub(end - at);
        // Every anchor of a start before this is inside the text.
        let inner_end = text.len().saturating_sub(self.farthest);
        while at < end && at + WORD_STARTS <= inner_end {
            // SAFETY: the word ends at or before `inner_end`.
            match unsafe { self.test_word(text, at) } {
                0 => at += WORD_STARTS,
                bits => return (at, within(bits, at)),
            }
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
        let mut bits = 0;
        for (nth, passing) in passing.into_iter().enumerate() {
            bits |= opaque_bits(passing.simd_ne(0).to_bitmask()) << (nth * S::u8s::LEN);
        }
        bits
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
            let table = S::u8s::from_slice(self.simd, &anchor.buckets[..S::u8s::LEN]);
            if anchor.is_high {
                for (nth, buckets) in buckets.iter_mut().enumerate() {
                    *buckets &= look_up::<S>(table, high_bits::<S>(load(nth, anchor.offset)));
                }
            } else {
                for (nth, buckets) in buckets.iter_mut().enumerate() {
                    *buckets &= look_up::<S>(table, load(nth, anchor.offset));
                }
            }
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

/// Moves the high [`index_bits`] of each byte to its low end. The bits above them are undefined.
#[inline(always)]
fn high_bits<S: Simd>(bytes: S::u8s) -> S::u8s {
    let shift: u32 = if S::u8s::LEN == 64 { 2 } else { 4 };
    if cfg!(target_endian = "little") && S::u8s::LEN > 16 {
        // x86 has no shift of bytes, and the bits that cross between bytes do no harm.
        (bytes.bitcast::<S::u16s>() >> shift).bitcast()
    } else {
        bytes >> shift
    }
}

/// Looks the low [`index_bits`] of each byte up in `table`.
#[inline(always)]
fn look_up<S: Simd>(table: S::u8s, bytes: S::u8s) -> S::u8s {
    if S::u8s::LEN == 64 {
        table.swizzle_dyn(bytes & 63)
    } else {
        table.swizzle_dyn_within_blocks(bytes & 15)
    }
}
