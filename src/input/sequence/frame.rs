//! What a piece of a record says besides its residues.

use std::io;

use super::layout::Piece;
use super::syntax::{id_of, is_blank};
use crate::input::Fault;

/// An ID is kept whole while its record is searched, so it needs a bound.
const MAX_ID_LEN: usize = 1 << 20;

#[derive(Default)]
pub struct Frame {
    pub begins: bool,
    pub ends: bool,
    pub lacks_last_line: bool,
    /// Its part of the header, as far as that can belong to the ID.
    header: Vec<u8>,
}

impl Frame {
    pub fn of(block: &[u8], piece: &Piece) -> Self {
        let header = &block[piece.header.range()];
        let blanks = header.iter().take_while(|&&byte| is_blank(byte)).count();
        let header = header[blanks.saturating_sub(1)..header.len().min(blanks + id_of(header).len() + 1)].to_vec();
        Self { begins: piece.begins, ends: piece.ends, lacks_last_line: piece.lacks_last_line, header }
    }

    pub fn size(&self) -> usize {
        self.header.len()
    }

    /// Adds its part of the ID to `id`, unless that `is_complete`.
    pub fn extend_id(&self, id: &mut Vec<u8>, is_complete: &mut bool) -> io::Result<()> {
        *is_complete &= !self.begins;
        for &byte in &self.header {
            *is_complete |= is_blank(byte) && !id.is_empty();
            id.extend((!*is_complete && !is_blank(byte)).then_some(byte));
        }
        if id.len() > MAX_ID_LEN {
            return Err(Fault::TooBig(format!("a record's ID is longer than {} MiB", MAX_ID_LEN >> 20)).into());
        }
        Ok(())
    }
}
