//! The matchers for several needles.

pub(super) mod degenerate;
pub(super) mod dense;
pub(super) mod filtered;
pub(super) mod merged;
pub(super) mod short;
#[cfg(feature = "files")]
pub(super) mod string_set;
pub(super) mod two;
