//! Reads patterns from a FASTA or FASTQ file.
//!
//! A record may be a whole chromosome, so its residues are gathered block by block, and its stored
//! bytes are never all in memory.

use super::error::{Error, check_len};
use crate::InstructionSet;
use crate::input::Stream;
use crate::input::sequence::{
    BlockEnds, Format, RecordId, RecordPiece, Residues, SequenceBlock, SequenceReader,
};

const READ_LEN: usize = 128 << 10;

/// Calls `visit` with the ID and the residues of each record.
pub fn each_record(
    list: impl Stream,
    format: Format,
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let level = InstructionSet::level(None);

    let mut gathered = Residues::default();
    let mut id = RecordId::default();
    let mut residues = Vec::new();
    for block in SequenceReader::new(list, format, level, READ_LEN, BlockEnds::Anywhere) {
        let SequenceBlock { bytes, layout } = block?;
        gathered.gather(level, &bytes, &layout, 0..layout.pieces.len(), 0);
        for (index, piece) in layout.pieces.iter().enumerate() {
            id.extend(&RecordPiece::new(&bytes, 0, &layout, index, false))?;
            residues.extend_from_slice(&gathered.text()[gathered.of(index)]);
            check_len(residues.len() as u64)?;
            if piece.ends {
                visit(&id.bytes, &residues)?;
                id.clear();
                residues.clear();
            }
        }
    }
    Ok(())
}
