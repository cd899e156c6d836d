//! What the search loops share: where they report, what they may spend, and how they read the text.

pub(super) mod bounds;
pub(super) mod collector;
pub(super) mod cost;
pub(super) mod gram;
pub(super) mod runs;
pub(super) mod sweep;
