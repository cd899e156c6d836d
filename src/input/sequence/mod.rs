//! Finds the records in the blocks of a FASTA or FASTQ file.
//!
//! What a byte means depends on everything before it: a FASTQ quality line may start with `@`, and a block may begin
//! in the middle of any line. So the work has three steps, of which only the middle one is serial, and short:
//!
//! 1. [`Marks::find`] lists the bytes that can matter, knowing nothing of earlier blocks.
//! 2. [`Parser::lay_out`] walks those marks, block after block, and cuts the block into pieces of records.
//! 3. [`Residues::gather`] copies the pieces' residues together, without whitespace, to be searched as one text.

mod fasta;
mod fastq;
mod frame;
mod layout;
mod marks;
mod molecule;
mod parser;
mod reader;
mod residues;
mod syntax;

pub use frame::Frame;
pub use layout::{Layout, Piece};
pub use marks::Marks;
pub use molecule::{Census, Molecule};
pub use parser::Parser;
pub use reader::{RecordBlock, RecordReader};
pub use residues::Residues;
pub use syntax::{BOM, Format, id_of, is_blank};
