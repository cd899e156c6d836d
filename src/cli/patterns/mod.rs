//! From arguments, lists, sheets and sequence files to patterns.

mod cells;
pub mod encoding;
mod hex;
mod list;
mod load;
mod residues;
mod sequence_list;
mod sheet;
mod store;

pub use load::{Loader, Origin, Rules, Syntax};
pub use residues::clean as clean_residues;
pub use store::Patterns;
