//! Reads a sequence file in blocks of whole records, for searches that need all of a record at once.

use std::io;
use std::time::Duration;

use fearless_simd::Level;

use super::layout::Layout;
use super::molecule::Molecule;
use super::parser::Parser;
use super::prescan::Prescan;
use super::syntax::Format;
use crate::input::{Buffer, Fault, Stream};

const MAX_RECORD_LEN: usize = 64 << 20;

/// Every piece of the layout is a whole record.
pub struct RecordBlock {
    pub bytes: Buffer,
    pub layout: Layout,
    pub molecule: Molecule,
}

pub struct RecordReader<S> {
    stream: S,
    format: Format,
    molecule: Molecule,
    level: Level,
    block_len: usize,
    parser: Parser,
    prescan: Prescan,
    /// The start of the record that the last block left open.
    open: Vec<u8>,
    end: Option<io::Result<()>>,
}

impl<S: Stream> RecordReader<S> {
    pub fn new(stream: S, format: Format, molecule: Molecule, level: Level, block_len: usize) -> Self {
        let (parser, prescan) = (Parser::new(format), Prescan::default());
        Self { stream, format, molecule, level, block_len, parser, prescan, open: Vec::new(), end: None }
    }

    fn read(&mut self) -> Buffer {
        // An open record is laid out again, so a long one must at least double each time.
        let mut len = self.open.len();
        let least = if self.open.len() > 64 << 10 { 2 * self.open.len() } else { 0 };
        let mut bytes = Buffer::new(len + self.block_len.max(len));
        bytes[..len].copy_from_slice(&self.open);
        while self.end.is_none()
            && len < bytes.len()
            && (len == self.open.len() || len < least || self.stream.is_ready(Duration::ZERO))
        {
            match self.stream.read(&mut bytes[len..]) {
                Ok(more @ 1..) => len += more,
                end => self.end = Some(end.map(drop)),
            }
        }
        bytes.truncate(len);
        bytes
    }
}

impl<S: Stream> Iterator for RecordReader<S> {
    /// No block is empty. A fault comes after the records before it.
    type Item = io::Result<RecordBlock>;

    fn next(&mut self) -> Option<io::Result<RecordBlock>> {
        while self.end.is_none() {
            let (bytes, mut layout) = (self.read(), Layout::default());
            self.prescan.run(self.format, self.level, &bytes, &mut layout, None);
            let is_last = matches!(self.end, Some(Ok(())));
            let parsed = self.parser.lay_out(self.level, &bytes, &self.prescan, is_last, &mut layout);
            self.open.clear();
            if let Some(piece) = layout.pieces.pop_if(|piece| !piece.ends) {
                self.open.extend(&bytes[piece.stored.range().start..]);
                self.parser.rewind(&self.open);
            }
            let too_long = || Fault::TooBig(format!("a mate is longer than {} MiB", MAX_RECORD_LEN >> 20)).into();
            // Where decompression failed, that is the cause, and the malformed record only its effect.
            if !matches!(self.end, Some(Err(_)))
                && let Some(fault) = parsed.err().or_else(|| (self.open.len() > MAX_RECORD_LEN).then(too_long))
            {
                self.end = Some(Err(fault));
            }
            if !layout.pieces.is_empty() {
                return Some(Ok(RecordBlock { bytes, layout, molecule: self.molecule }));
            }
        }
        self.end.replace(Ok(()))?.err().map(Err)
    }
}
