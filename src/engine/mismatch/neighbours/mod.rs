//! A filter for many short needles: an index of the *neighbours* of their grams.
//!
//! A needle gives a few grams that do not overlap, its *seeds*, and each is allowed some mismatches, so that a match
//! cannot exceed the allowance of them all. Every gram within a seed's allowance is indexed by its two-bit codes, and
//! the text's gram at each position is looked up.

mod entry;
mod gate;
mod index;
mod lookup;
mod seed;
mod stages;

pub(super) use gate::SharedEnd;
pub(super) use lookup::Neighbours;
pub(super) use seed::{CHECKED, GRAM_LENS, Memo, Seeding};
