//! What is counted and reported: matches, lines, matches in sequences, records, or pairs of records.

mod blocks;
mod circle;
mod interface;
pub mod lines;
mod matches;
mod open_record;
mod parsing;
pub mod records;
mod relay;
mod sequences;

pub use blocks::Sequences;
pub use interface::{Block, Emit, Guess, Mode, SpanEdges};
pub use matches::MatchMode;
pub use sequences::SequenceMode;

use super::report::Joiner;
