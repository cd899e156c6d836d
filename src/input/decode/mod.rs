//! The decoding stage: turns the stored bytes of a text into the text that is searched.
//!
//! The [`DecodePolicy`] of a search chooses a [`Decoding`] for each text, from its first bytes.
//! Where results must carry the file's own offsets, one window at a time is decoded into a
//! [`DecodedCopy`], which maps its matches back. Blocks, seams, ranges and excerpts therefore deal
//! in stored bytes alone, and a decoding asks no more of them than wider [`Margins`].

mod copy;
mod decoding;
mod fasta;
mod line_ends;
mod map;
mod policy;

pub use copy::DecodedCopy;
pub use decoding::{Decoding, Margins, MatchReach};
pub use line_ends::LineEnds;
pub use policy::{DecodePolicy, MAX_SEQUENCE_HEAD_LEN, transcode};
