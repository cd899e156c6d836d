//! Weak Factor Recognition: as published, and its faster forms.

pub(super) mod list;
pub(super) mod paper;
pub(super) mod register;
pub(super) mod wide;
