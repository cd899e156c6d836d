//! Chooses which grams of the reference are indexed, and which grams of the text are looked up.
//!
//! Every *step*-th gram of the reference is indexed, and every *stride*-th gram of the text is
//! looked up. The two numbers are coprime. So however the text is aligned with the reference, on
//! either strand, one of any step × stride consecutive grams is both indexed and looked up. A k-mer
//! that contains that many grams is never missed.

use super::grams::{self, KmerGramHasher};
use super::reference::Reference;

/// The step grows by one for every this many letters of the reference. A larger step makes the
/// index smaller and faster to build, and the search slower.
const LETTERS_FOR_A_STEP: usize = 16 << 20;
/// The step grows no further than this, at which the entries take no more memory than the
/// reference.
const ENOUGH_STEP: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Sampling {
    pub(super) grams: KmerGramHasher,
    pub(super) step: usize,
    pub(super) stride: usize,
}

impl Sampling {
    pub(super) fn usual_step(reference: &Reference) -> usize {
        reference.bytes().len().div_ceil(LETTERS_FOR_A_STEP).clamp(1, ENOUGH_STEP)
    }

    /// The step is at least `wanted_step`, unless k is too short for that.
    pub(super) fn new(reference: &Reference, wanted_step: usize) -> Self {
        let k = reference.k;
        let rare_len = grams::rare_len(reference, reference.bytes().len() / wanted_step);
        // Grams are shortened to make room for the step, but not so far that a genome would hold
        // most of them.
        let len = rare_len.min(k.saturating_sub(wanted_step - 1).max(grams::TWO_WORDS));
        let held = k - len + 1;
        let largest_coprime =
            |other: usize| (2..=held / other).rfind(|&it| gcd(it, other) == 1).unwrap_or(1);
        let stride = largest_coprime(wanted_step);
        let step = largest_coprime(stride);
        // Letters of a k-mer that the step and the stride leave unused are added to the gram, which
        // makes it rarer. That is done only if the gram needs the slower hash anyway.
        let len =
            if len > grams::TWO_WORDS { (k - step * stride + 1).min(grams::MAX_LEN) } else { len };
        Self {
            grams: KmerGramHasher::new(
                len,
                reference.both_strands,
                reference.alphabet().free_bits(),
            ),
            step,
            stride,
        }
    }

    /// Returns the number of starts whose matches one lookup can find.
    #[inline(always)]
    pub(super) fn reach(&self) -> usize {
        self.step * self.stride
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}
