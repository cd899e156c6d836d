//! The ID and the stored bytes of a record that crosses blocks.

use std::io;

use super::layout::Layout;
use super::syntax::{id_of, is_blank};
use crate::input::Fault;

/// An ID stays in memory while its record is searched, so its length needs a limit.
const MAX_ID_LEN: usize = 1 << 20;

/// Returns as much of a part of a header line as can belong to the ID. One blank is kept on each
/// side of the first word, since either may end an ID that began in an earlier part.
pub fn id_part(header: &[u8]) -> &[u8] {
    let blanks = header.iter().take_while(|&&byte| is_blank(byte)).count();
    &header[blanks.saturating_sub(1)..header.len().min(blanks + id_of(header).len() + 1)]
}

/// An owned copy of the part of a record that lies in one block, so that the block can be freed.
pub struct RecordPiece {
    /// This block's part of the header line, as far as it can belong to the ID.
    header: Vec<u8>,
    /// The piece's bytes as they are in the file. It is empty unless `keeps_stored` was set.
    pub stored: Vec<u8>,
    /// The offset of the piece in its text.
    pub offset: u64,
    /// See [`Piece::lacks_last_line`](super::Piece::lacks_last_line).
    pub lacks_last_line: bool,
}

impl RecordPiece {
    /// Copies the piece with this `index` in the layout of a block, which lies at `position` in its
    /// text.
    pub fn new(
        block: &[u8],
        position: u64,
        layout: &Layout,
        index: usize,
        keeps_stored: bool,
    ) -> Self {
        let piece = &layout.pieces[index];
        let carried = if index == 0 { layout.carried } else { &[] };
        Self {
            header: id_part(&block[piece.header.range()]).to_vec(),
            stored: if keeps_stored {
                [carried, &block[piece.stored.range()]].concat()
            } else {
                Vec::new()
            },
            offset: position + piece.stored.range().start as u64,
            lacks_last_line: piece.lacks_last_line,
        }
    }

    /// The heap memory that the piece holds, in bytes.
    pub fn size(&self) -> usize {
        self.header.len() + self.stored.len()
    }
}

/// The ID of a record, put together from its pieces.
#[derive(Default)]
pub struct RecordId {
    pub bytes: Vec<u8>,
    /// Whether the blank that ends the ID has been seen.
    pub is_complete: bool,
}

impl RecordId {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.is_complete = false;
    }

    /// Adds the next part of the header line. An ID is cut just past its greatest length.
    pub fn add(&mut self, header: &[u8]) {
        for &byte in header {
            if is_blank(byte) {
                self.is_complete |= !self.bytes.is_empty();
            } else if !self.is_complete && self.bytes.len() <= MAX_ID_LEN {
                self.bytes.push(byte);
            }
        }
    }

    /// Adds the next piece's part of the ID. Fails if the ID grows too long.
    pub fn extend(&mut self, piece: &RecordPiece) -> io::Result<()> {
        self.add(&piece.header);
        if self.bytes.len() > MAX_ID_LEN {
            return Err(Fault::TooBig(format!(
                "a record's ID is longer than {} MiB",
                MAX_ID_LEN >> 20
            ))
            .into());
        }
        Ok(())
    }
}
