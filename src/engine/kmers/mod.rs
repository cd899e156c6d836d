//! Finds the k-mers that the text shares with the patterns. This is WFR with all the patterns
//! together, the *reference*, as its pattern and with k as its window.
//!
//! An index holds the positions of the reference's q-grams. A k-mer contains k − q + 1 grams, so it
//! is enough to look up a few grams of the text, and to extend each hit along the reference. Only
//! the k-mers inside repeats are indexed as such.

mod build;
mod extend;
mod grams;
mod index;
mod pending;
mod reference;
mod repeats;
mod sampling;
mod search;
mod strands;
mod table;
#[cfg(test)]
mod tests;
mod workers;

pub(crate) use index::Indexing;
pub(crate) use search::plan;
