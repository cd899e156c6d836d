//! A filter for many short needles in a large alphabet, such as words, which are too short for
//! pieces and which two-bit codes tell apart poorly.
//!
//! It runs the Levenshtein automaton of a segment of each needle, bit-sliced: a vector holds one
//! state, with a bit for each needle. So each letter takes a few dozen instructions for hundreds of
//! needles.

use std::sync::Arc;

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::candidates::Candidates;
use super::segment::NeedleSegment;
use super::sieve::{SeedHit, Sieve, SieveBuilder};
use super::targets::EditTargets;
use crate::engine::approximate::budget::Abort;
use crate::engine::dispatch;
use crate::engine::kernel::sweep::set_bits;

/// A segment has this many positions, and one more for each edit. That makes chance matches of a
/// word rare, and the states for two edits about fill the vector registers.
pub(super) const MATCHED: usize = 6;
/// With more edits, so short a segment would match too often by chance.
pub(super) const MAX_EDITS: usize = 3;
/// How many letters are read before the needles that were accepted are listed.
const BATCH: usize = 256;
const MAX_VECTOR_BYTES: usize = 64;

#[derive(Clone)]
pub(super) struct EditAutomaton {
    /// For each group of needles that fills a vector, each letter and each position of a segment,
    /// a vector with the needles that accept that letter there.
    tables: Arc<Vec<u8>>,
    /// The tables begin at this index, so that no vector crosses a cache line.
    first: usize,
    /// A needle's seed is the end of its segment. Seeds are numbered like the bits of the vectors.
    sieve: Sieve,
    /// The furthest that a segment's match can end past the start of its needle's match.
    reach: usize,
    run: Box<Run>,
    places: Vec<SeedHit>,
}

impl EditAutomaton {
    /// Each of `groups` lists the ids of some needles, and the one segment that they all have.
    pub(super) fn new(
        targets: &EditTargets,
        groups: &[(&[u32], &[NeedleSegment])],
        mut sieve: SieveBuilder,
    ) -> Self {
        let (rows, vector_bytes) = (MATCHED + targets.limits.edits, vector_bytes(targets.level));
        let (letter_len, lanes) = (rows * vector_bytes, 8 * vector_bytes);
        let needles = groups.iter().flat_map(|&(ids, segments)| {
            ids.iter().map(|&id| (targets.letters.get(id), segments[0].positions.clone()))
        });
        let len = needles.clone().count().div_ceil(lanes) * 256 * letter_len;
        let mut tables = vec![0u8; len + MAX_VECTOR_BYTES];
        let first = tables.as_ptr().addr().wrapping_neg() % MAX_VECTOR_BYTES;
        let mut reach = 0;
        for (seed, (target, positions)) in needles.enumerate() {
            let end = positions.end;
            sieve.add(&target, &[NeedleSegment { positions: end..end, allowance: 0 }]);
            reach = reach.max(end + targets.limits.gaps);
            let table = &mut tables[first + seed / lanes * 256 * letter_len + seed % lanes / 8..];
            // A short segment is padded at its start with positions that accept every letter.
            let padding = std::iter::repeat_n(None, rows - positions.len());
            for (row, at) in padding.chain(positions.map(Some)).enumerate() {
                let mut accept = |letter: u8| {
                    table[usize::from(letter) * letter_len + row * vector_bytes] |= 1 << (seed % 8);
                };
                match at {
                    Some(at) => targets.letters.each_accepted_byte(&target, at, accept),
                    None => (0..=u8::MAX).for_each(&mut accept),
                }
            }
        }
        Self {
            tables: tables.into(),
            first,
            sieve: sieve.finish(),
            reach,
            run: Box::new(Run::new()),
            places: Vec::new(),
        }
    }

    pub(super) fn collect(&mut self, out: &mut Candidates) -> Result<(), Abort> {
        let Self { tables, first, sieve, reach, run, places } = self;
        let (edits, level) = (out.targets.limits.edits, out.targets.level);
        let (rows, vector_bytes) = (MATCHED + edits, vector_bytes(level));
        // The automaton reads zeros before the text, which the padding of a segment accepts, and
        // after it, where a match with deletions is accepted late.
        let zeros = [0; MATCHED + MAX_EDITS];
        let text = &out.letters[..out.letters.len().min(out.start_count + *reach)];
        let parts = [&zeros[..rows], text, &zeros[..edits]];
        places.clear();
        for (group, table) in tables[*first..].chunks_exact(256 * rows * vector_bytes).enumerate() {
            run.restart();
            let mut letters_read = 0;
            for batch in parts.iter().flat_map(|part| part.chunks(BATCH)) {
                let len = run.read(level, edits, table, batch);
                for (needles, &in_batch) in run.accepted[..len].iter().zip(&run.ends) {
                    let Some(end) = (letters_read + in_batch).checked_sub(rows) else { continue };
                    let words = needles[..vector_bytes].as_chunks().0;
                    for (first_seed, &word) in (8 * vector_bytes * group..).step_by(64).zip(words) {
                        for bit in set_bits(u64::from_le_bytes(word)) {
                            places.push(((first_seed + bit) as u32, end as u32));
                        }
                    }
                }
                letters_read += batch.len();
                if places.len() >= Sieve::BATCH {
                    sieve.sift(places, out)?;
                }
            }
        }
        sieve.sift(places, out)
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
    fn read(&mut self, level: Level, edits: usize, table: &[u8], letters: &[u8]) -> usize {
        match edits {
            1 => dispatch!(level, simd => self.read_on::<_, 2>(simd, table, letters)),
            2 => dispatch!(level, simd => self.read_on::<_, 3>(simd, table, letters)),
            _ => {
                dispatch!(level, simd => self.read_on::<_, { MAX_EDITS + 1 }>(simd, table, letters))
            }
        }
    }

    /// `LEVELS` must be one more than the edits.
    #[inline(always)]
    fn read_on<S: Simd, const LEVELS: usize>(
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
            step(simd, &mut states, &table[usize::from(letter) * letter_len..][..letter_len]);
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
pub(super) fn vector_bytes(level: Level) -> usize {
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
fn step<S: Simd, const LEVELS: usize>(
    simd: S,
    states: &mut [[S::u8s; MATCHED]; LEVELS],
    accepting: &[u8],
) {
    // Left to itself the compiler may not unroll this loop, and then keeps the states in memory.
    const { assert!(MAX_EDITS == 3) };
    step_level::<S, LEVELS, 3>(simd, states, accepting);
    step_level::<S, LEVELS, 2>(simd, states, accepting);
    step_level::<S, LEVELS, 1>(simd, states, accepting);
    step_level::<S, LEVELS, 0>(simd, states, accepting);
}

/// Advances the states for `EDITS` edits, if there are any.
#[inline(always)]
fn step_level<S: Simd, const LEVELS: usize, const EDITS: usize>(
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
            for level in &*fewer {
                after_deletions |= level[nth - 1];
            }
            state &= after_deletions;
        }
        // These add a substitution and an insertion.
        if let Some(one_fewer) = fewer.last() {
            state |= one_fewer[nth];
            if nth + 2 < MATCHED {
                state |= one_fewer[nth + 1];
            }
        }
        own[nth] = state;
    }
}
