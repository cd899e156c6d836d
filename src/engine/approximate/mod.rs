//! What the searches with mismatches and with edits share.

pub(super) mod code;
pub(super) mod grams;
pub(super) mod pieces;
pub(super) mod presence;
pub(super) mod statistics;
pub(super) mod target;

pub(crate) use target::Tolerance;

/// Why a window of text was given up.
pub(crate) enum Stop {
    TooManySites,
    TooMuchWork,
}
