//! Weak Factor Recognition with one table for a whole list.

mod bloom;
mod filter;
mod shape;
mod trie;

pub(crate) use filter::Filter;
pub(crate) use shape::{LOOKUP_COST, Shape, Variety};
