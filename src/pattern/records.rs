//! Reads a list that is FASTA or FASTQ.
//!
//! A record may be a whole chromosome, so its residues are gathered block by block, and its text is never held whole.

use std::io::BufRead;

use super::error::{Error, check_len};
use crate::InstructionSet;
use crate::input::sequence::{Format, Frame, Layout, Parser, Residues, Survey};

/// Visits the ID and the residues of each record.
pub fn each_record(
    mut list: impl BufRead,
    format: Format,
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let level = InstructionSet::level(None);
    let mut parser = Parser::new(format);
    let mut survey = Survey::default();
    let mut layout = Layout::default();
    let mut gathered = Residues::default();
    let mut id = Vec::new();
    let mut is_id_complete = false;
    let mut residues = Vec::new();
    loop {
        let block = list.fill_buf()?;
        survey.make(format, level, block, &mut layout, None);
        parser.lay_out(level, block, &survey, block.is_empty(), &mut layout)?;
        gathered.gather(level, block, &layout, 0..layout.pieces.len(), 0);
        for (index, piece) in layout.pieces.iter().enumerate() {
            Frame::of(block, piece).extend_id(&mut id, &mut is_id_complete)?;
            residues.extend_from_slice(&gathered.text()[gathered.of(index)]);
            check_len(residues.len() as u64)?;
            if piece.ends {
                visit(&id, &residues)?;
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
