//! Matches that differ from their needle by a few substitutions, insertions and deletions.
//!
//! An edit changes one *unit*: a character or a byte. A filter (`scan`, `pieces` or `neighbours`) reads one byte for each
//! unit and gives the places where a needle may start. There `sites` ranks every span that is within the limits.

mod align;
mod band;
mod candidates;
mod model;
mod neighbours;
mod pieces;
mod plan;
mod scan;
mod search;
mod segment;
mod sieve;
mod sites;
mod targets;
mod units;

pub(crate) use align::Step;
pub(crate) use plan::plan;
pub(crate) use targets::EditTargets;
pub(crate) use units::Reading;
