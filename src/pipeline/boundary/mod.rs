//! Everything that follows from cutting a text into blocks, so that no mode has to know of it.
//!
//! Blocks do not overlap. An overlap would be simpler for plain files, but in FASTA no number of
//! stored bytes is sure to hold enough residues, and the neighbour of a BGZF block has not been
//! inflated yet. So a worker searches only the starts that lie well inside its block, and passes
//! the bytes at the block's edges on with its findings ([`block`]). The [`joiner`] receives these
//! in order, puts neighbouring edges together in the [`seam`], and searches the starts that were
//! left out. The joiner also closes circular records, skips the holes of sparse files, and reports
//! what it can while a live input pauses. [`margins`] says how wide the edges are.
//!
//! [`parsing`] finds the FASTA or FASTQ records in a block, and the [`relay`] carries the parser's
//! state from one block to the next. In a search of sequences, the seam then holds the residues of
//! one record. In an annotated text it holds stored bytes, with the layout of their records.

mod block;
mod joiner;
mod margins;
mod parsing;
mod relay;
mod seam;

pub use block::{BlockSearcher, Part, gather_batch};
pub use joiner::Joiner;
pub use margins::Boundaries;
pub use parsing::{Block, SpanLookbehinds};
pub use relay::{NextGuess, Relay};
pub use seam::Seam;
