//! Finds the patterns' k-mers. This is WFR with all the patterns, the *reference*, as its pattern and k as its window.
//!
//! An index has the positions of the reference's q-grams. A k-mer holds k − q + 1 grams, so it is enough to look up a few
//! grams of the text, and to extend what is found along the reference. Only the k-mers inside repeats are ever listed.

mod build;
mod extend;
mod grams;
mod index;
mod pending;
mod reference;
mod repeats;
mod sampling;
mod search;
mod span;
mod table;
#[cfg(test)]
mod tests;
mod workers;

pub(crate) use index::Indexing;
pub(crate) use search::plan;
