//! The driver that the searches with mismatches and with edits share.
//!
//! Both work by filtration. A cheap *filter* finds candidates, and each candidate is then verified
//! against its needle. `planner` assigns the needles to filters, and `window` runs a search over
//! the text one window at a time. `budget` replaces a filter with a *fallback*, which is slower but
//! needs no filter, wherever the candidates cost too much. `pieces`, `index` and `automaton` are
//! the ways to filter, and `families` finds the needles that share too much for those. The kernels
//! and cost models are in `mismatch` and `edits`.

pub(super) mod automaton;
pub(super) mod budget;
pub(super) mod code;
pub(super) mod families;
pub(super) mod index;
pub(super) mod pieces;
pub(super) mod planner;
mod presence;
pub(super) mod statistics;
pub(super) mod target;
pub(super) mod window;

pub(crate) use target::Tolerance;
