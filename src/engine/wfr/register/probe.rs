//! Sweeps through the text, and records the probes that are found in a table.
#![allow(unsafe_code)]

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::lookup::{self, CacheLines, EightLaneProbe, LINE, RoundProbe};
use super::table::{PerfectTable, WORD};
use crate::engine::kernel::gram;
use crate::engine::kernel::sweep::{PREFETCH_AHEAD, STREAMS, Sweep, opaque, set_bits};

/// Tests the first `probes` probes of `text` without vectors, and returns a bit for each that is
/// found in a table.
#[inline]
pub(super) fn singly<const N: usize>(
    tables: &[PerfectTable; N],
    text: &[u8],
    probes: usize,
) -> u64 {
    let starts = |at: usize| tables.iter().fold(0, |any, table| any | table.starts_at(text, at));
    (0..probes)
        .rfold(0, |bits, probe| 2 * bits + u64::from(starts(probe * tables[0].layout.stride) != 0))
}

/// Records in `sweep` the probes that are found in a table, in four streams from the start of
/// `text`. Each stream must be a whole number of cache lines, and a word of text must follow the
/// last stream.
pub(super) fn sweep<const N: usize>(
    level: Level,
    tables: &[PerfectTable; N],
    text: &[u8],
    stream_len: usize,
    sweep: &mut Sweep,
) {
    let run =
        match (tables[0].layout.stride, tables[0].layout.gram > WORD, tables[0].free_bits != 0) {
            (8, _, false) => on_level::<N, 8, true, false>,
            (8, _, true) => on_level::<N, 8, true, true>,
            (_, true, false) if const { N == 1 } => on_level::<N, 4, true, false>,
            (_, true, true) if const { N == 1 } => on_level::<N, 4, true, true>,
            (_, false, false) if const { N == 1 } => on_level::<N, 4, false, false>,
            (_, false, true) if const { N == 1 } => on_level::<N, 4, false, true>,
            _ => unreachable!("several needles have a stride of 8"),
        };
    run(level, tables, text, stream_len, sweep);
}

fn on_level<const N: usize, const STRIDE: usize, const FOLDED: bool, const MASKED: bool>(
    level: Level,
    tables: &[PerfectTable; N],
    text: &[u8],
    stream_len: usize,
    sweep: &mut Sweep,
) {
    macro_rules! with {
        ($simd:ident, $probe:ty) => {
            $simd.vectorize(
                #[inline(always)]
                || {
                    rounds::<_, $probe, N, STRIDE, FOLDED, MASKED>(
                        $simd, tables, text, stream_len, sweep,
                    )
                },
            )
        };
    }
    match level {
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(simd) => with!(simd, super::avx512::Avx512Probe),
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(simd) => with!(simd, EightLaneProbe<lookup::avx2::Permute>),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Level::Sse2(simd) => with!(simd, EightLaneProbe<lookup::Compare<STRIDE>>),
        #[cfg(target_arch = "aarch64")]
        Level::Neon(simd) => with!(simd, EightLaneProbe<lookup::Shuffle>),
        _ => {
            for distance in (0..stream_len).step_by(LINE) {
                let line =
                    |stream| singly(tables, &text[stream * stream_len + distance..], LINE / STRIDE);
                sweep.note(distance, std::array::from_fn(line));
            }
        }
    }
}

#[inline(always)]
fn rounds<
    S: Simd,
    P: RoundProbe<S, STRIDE, FOLDED, MASKED>,
    const N: usize,
    const STRIDE: usize,
    const FOLDED: bool,
    const MASKED: bool,
>(
    simd: S,
    tables: &[PerfectTable; N],
    text: &[u8],
    stream_len: usize,
    sweep: &mut Sweep,
) {
    // The compiler knows that copies on the stack don't change, so it keeps their fields in
    // registers.
    let tables = tables.clone();
    assert!(stream_len.is_multiple_of(LINE) && STREAMS * stream_len + WORD <= text.len());
    let lines_at = |distance: usize| {
        let lines: CacheLines = std::array::from_fn(|stream| distance + stream * stream_len);
        lines.iter().for_each(|line| gram::prefetch(text, line + PREFETCH_AHEAD));
        lines
    };
    for first in (0..stream_len).step_by(64 * LINE) {
        let rounds = ((stream_len - first) / LINE).min(64);
        // A branch in each round would be mispredicted at every candidate. It costs less to mark
        // the rounds that have candidates, and test those again.
        let mut occupied = u64::MAX >> (64 - rounds);
        if !sweep.is_dense {
            let (mut at, mut latest_first) = (first, 0u64);
            while at < first + rounds * LINE {
                // SAFETY: each line lies in a stream, and the assertion leaves a word after the
                // last stream.
                latest_first = 2 * latest_first
                    + u64::from(unsafe { P::any(simd, &tables, text, lines_at(at)) });
                at = opaque(at + LINE);
            }
            occupied = latest_first.reverse_bits() >> (64 - rounds);
        }
        for distance in set_bits(occupied).map(|round| first + round * LINE) {
            // SAFETY: each line lies in a stream, and the assertion leaves a word after the last
            // stream.
            sweep.note(distance, unsafe { P::each(simd, &tables, text, lines_at(distance)) });
        }
    }
    sweep.is_dense = 2 * sweep.rounds_noted() * LINE > stream_len;
}

/// Only NEON uses the shuffle lookup, so this test runs it with portable code on every processor.
#[test]
fn lookup_by_shuffle_agrees_with_single_probes() {
    let (simd, mut rng) = (fearless_simd::Fallback::new(), fastrand::Rng::with_seed(0));
    for _ in 0..200 {
        let text = Vec::from_iter((0..STREAMS * LINE + WORD).map(|_| b"abA\xff"[rng.usize(..4)]));
        let tables = [PerfectTable::new(
            &text[21..],
            super::ProbeLayout { stride: 8, gram: 8 },
            0x20,
            Level::fallback(),
        )
        .unwrap()];
        let (mut sweep, mut bits) = (Sweep::default(), 0);
        sweep.begin(1);
        rounds::<_, EightLaneProbe<lookup::Shuffle>, 1, 8, true, true>(
            simd, &tables, &text, LINE, &mut sweep,
        );
        sweep.visit(|stream, _, bit| {
            bits |= 1 << (stream * 8 + bit);
            None
        });
        assert_eq!(bits, singly(&tables, &text, STREAMS * 8));
    }
}
