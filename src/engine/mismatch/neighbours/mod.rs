//! The neighbourhood filter, for many short needles.
//!
//! Each needle gives a few grams that do not overlap, its *seeds*. Each seed has an *allowance* of
//! mismatches, chosen so that every match is within the allowance of at least one seed. The grams
//! within a seed's allowance are its *neighbours*. They are indexed by their two-bit codes, and the
//! text's gram at each position is looked up.

mod entry;
mod gate;
mod index;
mod lookup;
mod seed;
mod stages;

pub(super) use gate::SharedEnd;
pub(super) use lookup::MismatchNeighbours;
pub(super) use seed::{CHECKED, GRAM_LENS, PlacementCache, Seeding};
