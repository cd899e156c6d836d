//! Search with mismatches (Hamming distance).
//!
//! There are six methods, and `plan` divides the needles among them. `count` takes any needle.
//! `pairs`, `pieces`, `neighbours`, `automaton` and `families` are filters, which `search` replaces
//! with `count` wherever their candidates cost too much.

mod automaton;
mod compare;
mod count;
mod families;
mod model;
mod neighbours;
mod pairs;
mod pieces;
mod plan;
mod search;
mod sites;

pub(crate) use plan::plan;
