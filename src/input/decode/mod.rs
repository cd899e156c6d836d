//! The decoding stage: turns the stored bytes of a text into the text that is searched.
//!
//! The [`DecodePolicy`] of a search chooses a [`Decoding`] for each text, from its first bytes.
//! Where results must carry the file's own offsets, one window at a time is decoded: UTF-16 and
//! UTF-32 into a [`DecodedCopy`], and FASTA and FASTQ into a [`ParsedText`]. Both map their matches
//! back. Blocks, seams, ranges and excerpts therefore deal in stored bytes alone, and a decoding
//! asks no more of them than wider [`Margins`]. Lines need no stored offsets, and get a stream from
//! the [`Transcoder`].

mod copy;
mod decoding;
mod line_ends;
mod parsed;
mod policy;
mod transcoder;
mod utf8_buffer;

pub use copy::{CopyCursor, DecodedCopy};
pub use decoding::{Annotation, Decoding, Margins, MatchReach};
pub use line_ends::LineEnds;
pub use parsed::{ParsedText, ResidueCursor, Stretch};
pub use policy::{DecodePolicy, MAX_SEQUENCE_HEAD_LEN};
pub use transcoder::{MIN_STORED_MATCH_LEN, Transcoder, is_stored_match};
