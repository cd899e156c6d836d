//! Search with substitutions, insertions and deletions (edit distance).
//!
//! An edit changes one *unit*, which is a character or a byte. A filter (`scan`, `pieces`,
//! `neighbours`, `automaton` or `families`) reads one byte, or *letter*, for each unit and finds
//! the ranges in which a needle may start. `sites` then ranks every span there that is within the
//! limits.

mod align;
mod automaton;
mod band;
mod candidates;
mod families;
mod model;
mod neighbours;
mod pieces;
mod plan;
mod rows;
mod scan;
mod search;
mod segment;
mod sieve;
mod sites;
mod targets;
mod units;
mod wavefront;

pub(crate) use align::AlignmentOp;
pub(crate) use plan::plan;
pub(crate) use targets::EditTargets;
pub(crate) use units::UnitRules;
