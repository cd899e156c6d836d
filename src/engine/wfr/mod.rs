//! Weak Factor Recognition (WFR). `paper` is the algorithm as published, `wide` and `register` are
//! faster forms for one pattern, and `list` has the forms for many patterns.

pub(super) mod list;
pub(super) mod paper;
pub(super) mod register;
pub(super) mod wide;
