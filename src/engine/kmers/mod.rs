//! Finds the patterns' k-mers. This is WFR with all the patterns, the *reference*, as its pattern and k as its window.
//!
//! An index has the position of each q-gram of the reference. A k-mer holds k − q + 1 grams, so it is enough to look up
//! one gram of the text in that many, and to extend what is found along the reference. The k-mers are never listed.

mod build;
mod extend;
mod grams;
mod index;
mod reference;
mod repeats;
mod search;
mod span;
mod stride;

pub(crate) use search::plan;
