//! The vector search for short patterns. It tests a few rare positions of the needle, the
//! *anchors*, at many starts at once.

pub(super) mod anchor;
pub(super) mod kernel;
pub(super) mod ranking;
