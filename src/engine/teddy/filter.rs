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
    /// The greatest offset of an anchor.
    farthest: usize,
    level: Level,
    /// The share of starts that would pass if the text's bytes were independent.
    pub(crate) passing: f32,
}

/// Runs `$body` with the vector instructions of `$level`, which must have a byte shuffle.
macro_rules! with_shuffle {
    ($level:expr, $simd:ident => $body:expr) => {
        match $level {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx512(token) => crate::engine::dispatch!(@on token, $simd => $body),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Level::Avx2(token) => crate::engine::dispatch!(@on token, $simd => $body),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(token) => crate::engine::dispatch!(@on token, $simd => $body),
            _ => unreachable!("Teddy is chosen only where there is a byte shuffle"),
        }
    };
}

impl Filter {
    pub(super) fn new(anchors: Vec<ShuffleAnchor>, passing: f32, level: Level) -> Self {
        let farthest = anchors.iter().map(|anchor| anchor.offset).max().unwrap_or(0);
        assert!(farthest < MAX_REACH);
        Self { anchors, farthest, level, passing }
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
        with_shuffle!(self.level, simd => self.sweep_on(simd, text, stream_len, sweep))
    }

    /// Returns the first word of starts from `at` on that has candidates, as its first start and a
    /// bitmap. The bitmap is 0 if no start before `end` is a candidate. `end` must be in the text.
    #[inline]
    pub(crate) fn next_word(&self, text: &[u8], at: usize, end: usize) -> (usize, u64) {
        with_shuffle!(self.level, simd => self.next_word_on(simd, text, at, end))
    }

    #[inline(always)]
    fn sweep_on<S: Simd>(&self, simd: S, text: &[u8], stream_len: usize, sweep: &mut Sweep) {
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
                    simd,
                    #[inline(always)]
                    |stream, offset| {
                        let at = stream * stream_len + distance + lane + offset;
                        // SAFETY: the assertion leaves the farthest offset after the last stream.
                        unsafe { gram::vector_unchecked(simd, text, at) }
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
    fn next_word_on<S: Simd>(
        &self,
        simd: S,
        text: &[u8],
        mut at: usize,
        end: usize,
    ) -> (usize, u64) {
        while at < end {
            let (rest, starts) = (&text[at..], (end - at).min(WORD_STARTS));
            let bits = if rest.len() >= WORD_STARTS + self.farthest {
                self.test_word(simd, rest, starts)
            } else {
                self.test_last_word(simd, rest, starts)
            } & u64::MAX >> (WORD_STARTS - starts);
            if bits != 0 {
                return (at, bits);
            }
            at += WORD_STARTS;
        }
        (end, 0)
    }

    /// Tests at least the first `starts` starts, of at most one word. The text must reach as far as
    /// the anchors of a whole word.
    #[inline(always)]
    fn test_word<S: Simd>(&self, simd: S, text: &[u8], starts: usize) -> u64 {
        assert!(starts <= WORD_STARTS && WORD_STARTS + self.farthest <= text.len());
        let mut bits = 0;
        for lane in (0..starts).step_by(S::u8s::LEN) {
            let [passing] = self.test(
                simd,
                #[inline(always)]
                // SAFETY: the assertion leaves the farthest offset after the word.
                |_, offset| unsafe { gram::vector_unchecked(simd, text, lane + offset) },
            );
            bits |= passing.simd_ne(0).to_bitmask() << lane;
        }
        bits
    }

    /// Does the same as [`Self::test_word`] where the text ends sooner, as if zeros followed it.
    #[inline(always)]
    fn test_last_word<S: Simd>(&self, simd: S, text: &[u8], starts: usize) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if let Level::Avx512(avx512) = simd.level() {
            let [passing] = self.test(
                avx512,
                #[inline(always)]
                |_, offset| gram::padded_vector(avx512, text, offset),
            );
            return passing.simd_ne(0).to_bitmask();
        }
        let mut padded = [0; WORD_STARTS + MAX_REACH];
        padded[..text.len()].copy_from_slice(text);
        self.test_word(simd, &padded, starts)
    }

    /// Tests `N` vectors of starts, and returns vectors that are nonzero where one passes. `load` returns the
    /// text at an offset from the starts of the nth vector.
    #[inline(always)]
    fn test<S: Simd, const N: usize>(
        &self,
        simd: S,
        load: impl Fn(usize, usize) -> S::u8s,
    ) -> [S::u8s; N] {
        let mut any = [S::u8s::splat(simd, 0); N];
        let mut buckets = [S::u8s::splat(simd, 0xff); N];
        for anchor in &self.anchors {
            let table = S::u8s::from_slice(simd, &anchor.buckets[..S::u8s::LEN]);
            if anchor.is_high {
                for (nth, buckets) in buckets.iter_mut().enumerate() {
                    *buckets &= look_up::<S>(table, high_bits::<S>(load(nth, anchor.offset)));
                }
            } else {
                for (nth, buckets) in buckets.iter_mut().enumerate() {
                    *buckets &= look_up::<S>(table, load(nth, anchor.offset));
                }
            }
            if anchor.ends_group {
                for nth in 0..N {
                    any[nth] |= std::mem::replace(&mut buckets[nth], S::u8s::splat(simd, 0xff));
                }
                // Without this the compiler selects instead of branching, for every anchor.
                std::hint::black_box(());
            }
        }
        any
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
