//! The vector search for short patterns: test a few rare positions, the *anchors*, at many starts at once.

pub(super) mod anchor;
pub(super) mod kernel;
pub(super) mod ranking;
