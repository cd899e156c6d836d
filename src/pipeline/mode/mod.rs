//! What is counted and reported: matches, lines, matches in sequences, records, or pairs of records.

mod blocks;
mod interface;
#[cfg(feature = "cli")]
pub mod lines;
mod matches;
mod open;
#[cfg(feature = "cli")]
pub mod records;
mod sequences;

pub use blocks::Sequences;
pub use interface::{Block, Emit, Mode};
pub use matches::Matches;
pub use sequences::SequenceMatches;

use super::report::Joiner;
