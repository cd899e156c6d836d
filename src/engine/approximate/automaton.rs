//! A filter for many short needles in a large alphabet, such as words, which are too short for
//! pieces and which two-bit codes tell apart poorly.
//!
//! It runs the Levenshtein or Hamming automaton of a segment of each needle, bit-sliced: a vector
//! holds one state, with a bit for each needle. So each letter takes a few dozen instructions for
//! hundreds of needles.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::budget::Abort;
use super::target::Targets;
use crate::engine::dispatch;
use crate::engine::kernel::sweep::set_bits;

/// A segment has this many positions, and one more for each edit. That makes chance matches of a
/// word rare, and the states for two edits about fill the vector registers.
pub(crate) const MATCHED: usize = 6;
/// The most edits that any [`Distance`] allows.
const MAX_EDITS: usize = 4;
/// How many letters are read before the needles that were accepted are listed.
const BATCH: usize = 256;
const MAX_VECTOR_BYTES: usize = 64;

/// Which edits an automaton allows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Distance {
    /// Only substitutions.
    Hamming,
    Levenshtein,
}

impl Distance {
    /// Whether there is an automaton for this many edits. With more, so short a segment would match
    /// too often by chance, and for one mismatch pieces are faster.
    pub(crate) fn allows(self, edits: usize) -> bool {
        match self {
            Self::Hamming => (2..=MAX_EDITS).contains(&edits),
            Self::Levenshtein => (1..MAX_EDITS).contains(&edits),
        }
    }

    /// Returns the cost of the passes for this many needles, on the scale of the planner's other
    /// estimates for the same distance.
    pub(crate) fn cost(self, needles: usize, edits: usize, vector_bytes: usize) -> f64 {
        // AVX-512 combines three vectors in one instruction, and has twice the registers.
        let (fixed, for_each_edit) = match (self, vector_bytes) {
            (Self::Hamming, 64) => (2000.0, 1000.0),
            (Self::Hamming, _) => (6000.0, 3000.0),
            (Self::Levenshtein, 64) => (800.0, 1000.0),
            (Self::Levenshtein, _) => (800.0, 2000.0),
        };
        let pass = fixed + for_each_edit * edits as f64;
        needles.div_ceil(8 * vector_bytes) as f64 * pass
    }
}

#[derive(Clone)]
pub(crate) struct SegmentAutomaton {
    /// For each group of needles that fills a vector, each letter and each position of a segment,
    /// a vector with the needles that accept that letter there.
    tables: Arc<Vec<u8>>,
    /// The tables begin at this index, so that no vector crosses a cache line.
    first: usize,
    distance: Distance,
    edits: usize,
    level: Level,
    run: Box<Run>,
}

impl SegmentAutomaton {
    /// Each segment is the id of a needle and up to [`MATCHED`] of its positions, with one more for
    /// each edit.
    pub(crate) fn new(
        targets: &Targets,
        segments: &[(u32, Range<usize>)],
        distance: Distance,
        level: Level,
    ) -> Self {
        let edits = targets.tolerance.differences;
        let (rows, vector_bytes) = (MATCHED + edits, vector_bytes(level));
        let (letter_len, lanes) = (rows * vector_bytes, 8 * vector_bytes);
        let len = segments.len().div_ceil(lanes) * 256 * letter_len;
        let mut tables = vec![0u8; len + MAX_VECTOR_BYTES];
        let first = tables.as_ptr().addr().wrapping_neg() % MAX_VECTOR_BYTES;
        for (number, (id, positions)) in segments.iter().enumerate() {
            let (group, lane) = (number / lanes, number % lanes);
            let (target, table) =
                (targets.get(*id), &mut tables[first + group * 256 * letter_len + lane / 8..]);
            // A short segment is padded at its start with positions that accept every letter.
            let padding = std::iter::repeat_n(None, rows - positions.len());
            for (row, at) in padding.chain(positions.clone().map(Some)).enumerate() {
                let mut accept = |letter: u8| {
                    table[usize::from(letter) * letter_len + row * vector_bytes] |= 1 << (lane % 8);
                };
                match at {
                    Some(at) => targets.each_accepted_byte(&target, at, accept),
                    None => (0..=u8::MAX).for_each(&mut accept),
                }
            }
        }
        Self { tables: tables.into(), first, distance, edits, level, run: Box::new(Run::new()) }
    }

    /// Calls `visit` with the number of a segment and an offset at which it may end, for each match
    /// of a segment in `text`.
    #[inline]
    pub(crate) fn each_end(
        &mut self,
        text: &[u8],
        mut visit: impl FnMut(usize, usize) -> Result<(), Abort>,
    ) -> Result<(), Abort> {
        let Self { ref tables, first, distance, edits, level, ref mut run } = *self;
        let (rows, vector_bytes) = (MATCHED + edits, vector_bytes(level));
        // The automaton reads zeros before the text, which the padding of a segment accepts, and
        // after it, where a match with deletions is accepted late.
        let zeros = [0; MATCHED + MAX_EDITS];
        let parts = [&zeros[..rows], text, &zeros[..edits]];
        for (group, table) in tables[first..].chunks_exact(256 * rows * vector_bytes).enumerate() {
            run.restart();
            let mut letters_read = 0;
            for batch in parts.iter().flat_map(|part| part.chunks(BATCH)) {
                let len = run.read(level, (distance, edits), table, batch);
                for (needles, &in_batch) in run.accepted[..len].iter().zip(&run.ends) {
                    let Some(end) = (letters_read + in_batch).checked_sub(rows) else { continue };
                    let words = needles[..vector_bytes].as_chunks().0;
                    for (first, &word) in (8 * vector_bytes * group..).step_by(64).zip(words) {
                        set_bits(u64::from_le_bytes(word))
                            .try_for_each(|bit| visit(first + bit, end))?;
                    }
                }
                letters_read += batch.len();
            }
        }
        Ok(())
    }
}

/// A bit for each needle of a group. Only one vector's length of it is used.
type NeedleSet = [u8; MAX_VECTOR_BYTES];

/// One group's pass over the text.
#[derive(Clone)]
#[repr(C, align(64))]
struct Run {
    states: [[NeedleSet; MATCHED]; MAX_EDITS + 1],
    /// The needles that were accepted in the last batch, and after how many of its letters.
    accepted: [NeedleSet; BATCH],
    ends: [usize; BATCH],
}

impl Run {
    const NO_NEEDLES: NeedleSet = [0; MAX_VECTOR_BYTES];

    fn new() -> Self {
        Self {
            states: [[Self::NO_NEEDLES; MATCHED]; MAX_EDITS + 1],
            accepted: [Self::NO_NEEDLES; BATCH],
            ends: [0; BATCH],
        }
    }

    fn restart(&mut self) {
        self.states.fill([Self::NO_NEEDLES; MATCHED]);
    }

    /// Reads up to [`BATCH`] letters, and returns after how many of them a needle was accepted. The
    /// kernel makes no calls, because the compiler would then keep the states in memory.
    fn read(
        &mut self,
        level: Level,
        edits: (Distance, usize),
        table: &[u8],
        letters: &[u8],
    ) -> usize {
        macro_rules! read {
            ($levels:literal, $gaps:literal) => {
                dispatch!(level, simd => self.read_on::<_, $levels, $gaps>(simd, table, letters))
            };
        }
        match edits {
            (Distance::Hamming, 2) => read!(3, false),
            (Distance::Hamming, 3) => read!(4, false),
            (Distance::Hamming, 4) => read!(5, false),
            (Distance::Levenshtein, 1) => read!(2, true),
            (Distance::Levenshtein, 2) => read!(3, true),
            (Distance::Levenshtein, 3) => read!(4, true),
            _ => unreachable!("the planner asks only for edits that the distance allows"),
        }
    }

    /// `LEVELS` must be one more than the edits.
    #[inline(always)]
    fn read_on<S: Simd, const LEVELS: usize, const HAS_GAPS: bool>(
        &mut self,
        simd: S,
        table: &[u8],
        letters: &[u8],
    ) -> usize {
        let (vector_bytes, letter_len) = (S::u8s::LEN, (MATCHED + LEVELS - 1) * S::u8s::LEN);
        let table = &table[..256 * letter_len];
        let mut states = [[S::u8s::splat(simd, 0); MATCHED]; LEVELS];
        for (state, stored) in states.as_flattened_mut().iter_mut().zip(self.states.as_flattened())
        {
            *state = S::u8s::from_slice(simd, &stored[..vector_bytes]);
        }
        let mut len = 0;
        for (at, &letter) in letters.iter().enumerate() {
            step::<S, LEVELS, HAS_GAPS>(
                simd,
                &mut states,
                &table[usize::from(letter) * letter_len..][..letter_len],
            );
            let accepting = states[LEVELS - 1][MATCHED - 1];
            if accepting.simd_ne(0).any_true() {
                // The remainder changes nothing, but saves a bounds check.
                accepting.store_slice(&mut self.accepted[len % BATCH][..vector_bytes]);
                self.ends[len % BATCH] = at + 1;
                len += 1;
            }
        }
        for (state, stored) in states.as_flattened().iter().zip(self.states.as_flattened_mut()) {
            state.store_slice(&mut stored[..vector_bytes]);
        }
        len
    }
}

/// Returns the length in bytes of the vectors that the automaton uses at this level.
pub(crate) fn vector_bytes(level: Level) -> usize {
    fn of<S: Simd>(_: S) -> usize {
        S::u8s::LEN
    }
    dispatch!(level, simd => of(simd))
}

/// Advances the automata by one letter, whose vector for each position is in `accepting`.
///
/// `states[e][n]` has the needles whose first `n + 1 + e` positions match the end of the text with
/// `e` edits. Deletions are taken only just before a letter that matches, so no state depends on
/// another's new value, and all are updated in place.
///
/// An alignment that reaches the last `n` can't fail any more. From there it takes only
/// substitutions, so that it is accepted once, and on a diagonal that the real alignment visits.
#[inline(always)]
fn step<S: Simd, const LEVELS: usize, const HAS_GAPS: bool>(
    simd: S,
    states: &mut [[S::u8s; MATCHED]; LEVELS],
    accepting: &[u8],
) {
    // The compiler may not unroll a loop over these, and would then keep the states in memory.
    const { assert!(MAX_EDITS == 4) };
    step_level::<S, LEVELS, HAS_GAPS, 4>(simd, states, accepting);
    step_level::<S, LEVELS, HAS_GAPS, 3>(simd, states, accepting);
    step_level::<S, LEVELS, HAS_GAPS, 2>(simd, states, accepting);
    step_level::<S, LEVELS, HAS_GAPS, 1>(simd, states, accepting);
    step_level::<S, LEVELS, HAS_GAPS, 0>(simd, states, accepting);
}

/// Advances the states for `EDITS` edits, if there are any.
#[inline(always)]
fn step_level<S: Simd, const LEVELS: usize, const HAS_GAPS: bool, const EDITS: usize>(
    simd: S,
    states: &mut [[S::u8s; MATCHED]; LEVELS],
    accepting: &[u8],
) {
    let Some((own, fewer)) = states.get_mut(..EDITS + 1).and_then(<[_]>::split_last_mut) else {
        return;
    };
    for nth in (0..MATCHED).rev() {
        let row = &accepting[(nth + EDITS) * S::u8s::LEN..][..S::u8s::LEN];
        let mut state = S::u8s::from_slice(simd, row);
        if nth > 0 {
            let mut after_deletions = own[nth - 1];
            for level in if HAS_GAPS { &*fewer } else { &[] } {
                after_deletions |= level[nth - 1];
            }
            state &= after_deletions;
        }
        // These add a substitution and an insertion.
        if let Some(one_fewer) = fewer.last() {
            state |= one_fewer[nth];
            if HAS_GAPS && nth + 2 < MATCHED {
                state |= one_fewer[nth + 1];
            }
        }
        own[nth] = state;
    }
}
