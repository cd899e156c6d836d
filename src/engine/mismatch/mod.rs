//! Matches that differ from their needle in a few positions.
//!
//! There are four methods, and `plan` divides the needles among them. `count` takes any needle. `pairs`, `pieces` and
//! `neighbours` are filters, which `search` replaces with `count` wherever their candidates cost too much.

mod code;
mod count;
mod memo;
mod model;
mod neighbours;
mod pairs;
mod pieces;
mod plan;
mod search;
mod sites;
mod target;

pub(crate) use plan::plan;
pub(crate) use target::Tolerance;
