//! Finds the records in the blocks of a FASTA or FASTQ file.
//!
//! What a byte means depends on everything before it: a FASTQ quality line may start with `@`, and
//! a block may begin in the middle of any line. So the work has three stages. Only the middle one
//! is serial, and it is short:
//!
//! 1. [`Prescan::run`] needs no earlier block. In FASTA it finds the bytes that may start a header
//!    or a comment. In FASTQ it guesses where the first read starts, and drafts the layout from
//!    there.
//! 2. [`Parser::lay_out`] takes the blocks in order, checks the guess, and cuts the block into
//!    pieces of records.
//! 3. [`Residues::gather`] copies the pieces' residues into one text, without whitespace. The
//!    prescan has usually done nearly all of that already.

mod fasta;
mod fastq;
mod joined;
mod layout;
mod marks;
mod molecule;
mod parser;
mod plain_read;
mod prescan;
mod prescan_copy;
mod reader;
mod record_piece;
mod residues;
mod runs;
mod squeeze;
mod steps;
mod syntax;
#[cfg(test)]
mod tests;
mod text_copy;

pub use joined::JoinedRecords;
pub use layout::{Layout, Piece};
pub use molecule::{Molecule, ResidueSample};
pub use parser::Parser;
pub use prescan::Prescan;
pub use reader::{BlockEnds, SequenceBlock, SequenceReader};
pub use record_piece::{RecordId, RecordPiece, id_part};
pub use residues::Residues;
pub use squeeze::RegularLines;
pub use syntax::{BOM, Format, id_of, is_blank};
pub use text_copy::TextCopy;
