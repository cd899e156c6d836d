//! What all kernels share: the collector for their matches, their budgets, and the routines that
//! read the text.

pub(super) mod affixes;
pub(super) mod bounds;
pub(super) mod collector;
pub(super) mod cost;
pub(super) mod gram;
pub(super) mod resolved;
pub(super) mod runs;
pub(super) mod sweep;
