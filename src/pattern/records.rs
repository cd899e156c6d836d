//! Reads a list that is FASTA or FASTQ.
//!
//! A record may be a whole chromosome, so its residues are gathered block by block, and its text is never held whole.

use std::io::BufRead;

use super::error::{Error, check_len};
use crate::InstructionSet;
use crate::input::sequence::{Format, Layout, Parser, Prescan, RecordId, RecordPiece, Residues};

/// Visits the ID and the residues of each record.
pub fn each_record(
    mut list: impl BufRead,
    format: Format,
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let level = InstructionSet::level(None);
    let mut parser = Parser::new(format);
    let mut prescan = Prescan::default();
    let mut layout = Layout::default();
    let mut gathered = Residues::default();
    let mut id = RecordId::default();
    let mut residues = Vec::new();
    loop {
        let block = list.fill_buf()?;
        prescan.run(format, level, block, &mut layout, None);
        parser.lay_out(level, block, &prescan, block.is_empty(), &mut layout)?;
        gathered.gather(level, block, &layout, 0..layout.pieces.len(), 0);
        for (index, piece) in layout.pieces.iter().enumerate() {
            id.extend(&RecordPiece::new(block, 0, &layout, index, false))?;
            residues.extend_from_slice(&gathered.text()[gathered.of(index)]);
            check_len(residues.len() as u64)?;
            if piece.ends {
                visit(&id.bytes, &residues)?;
                id.clear();
                residues.clear();
            }
        }
        match block.len() {
            0 => return Ok(()),
            len => list.consume(len),
        }
    }
}
