//! Engines that read each text byte once, for text too repetitive to filter.

pub(super) mod automaton;
pub(super) mod single;
