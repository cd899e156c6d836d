//! Chooses which grams of the reference are indexed, and which of the text are looked up.
//!
//! Every *step*-th gram of the reference is indexed, and every *stride*-th gram of the text is looked up. The two have no
//! common factor. So wherever the text lies on the reference, on either strand, one of any step × stride consecutive
//! grams is both, and a k-mer that holds so many is never missed.

use super::grams::{self, Grams};
use super::reference::Reference;

/// The step grows by one for each so many letters. A larger step makes the index smaller and sooner built, and the
/// search slower.
const LETTERS_FOR_A_STEP: usize = 16 << 20;
/// At this step the entries take no more memory than the reference.
const ENOUGH_STEP: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Sampling {
    pub(super) grams: Grams,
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
        // Grams are shortened to make room for the step, but not so far that a genome would hold most of them.
        let len = rare_len.min(k.saturating_sub(wanted_step - 1).max(grams::TWO_WORDS));
        let held = k - len + 1;
        let largest_coprime = |other: usize| (2..=held / other).rfind(|&it| gcd(it, other) == 1).unwrap_or(1);
        let stride = largest_coprime(wanted_step);
        let step = largest_coprime(stride);
        // Letters that neither of the two can use make the grams rarer, where that costs nothing.
        let len = if len > grams::TWO_WORDS { (k - step * stride + 1).min(grams::MAX_LEN) } else { len };
        Self { grams: Grams::new(len, reference.both_strands, reference.alphabet().free_bits()), step, stride }
    }

    /// How many starts each look-up serves.
    #[inline(always)]
    pub(super) fn reach(&self) -> usize {
        self.step * self.stride
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}
