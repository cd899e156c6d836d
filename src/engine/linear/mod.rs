//! Engines that read each text byte once, for text too repetitive to filter.

mod automaton;
pub(super) mod list;
pub(super) mod single;
