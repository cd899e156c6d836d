//! Reads a FASTA or FASTQ stream sequentially, and parses it one block at a time.

use std::io;
use std::time::Duration;

use fearless_simd::Level;

use super::layout::Layout;
use super::parser::Parser;
use super::prescan::Prescan;
use super::syntax::Format;
use crate::input::{Buffer, Fault, Stream};

/// The most bytes of an unfinished record that are kept for [`BlockEnds::BetweenRecords`].
const MAX_RECORD_LEN: usize = 64 << 20;

/// Where a [`SequenceReader`] may end a block.
#[derive(Clone, Copy, PartialEq)]
pub enum BlockEnds {
    /// A record may be split over several blocks, so it can have any length.
    Anywhere,
    /// Every piece is a whole record, as the search of paired reads needs. A block grows to hold a
    /// long record.
    BetweenRecords,
}

/// The stored bytes of a block, and the pieces of records in them.
pub struct SequenceBlock {
    pub bytes: Buffer,
    pub layout: Layout,
}

/// An iterator over the blocks of a stream. Each block has at least one piece. An error is the last
/// item, and follows the records that come before the fault.
pub struct SequenceReader<S> {
    stream: S,
    format: Format,
    level: Level,
    block_len: usize,
    block_ends: BlockEnds,
    parser: Parser,
    prescan: Prescan,
    /// The start of the record that did not fit in the previous block. The next block begins with
    /// these bytes.
    unfinished: Vec<u8>,
    /// Set once the stream has ended or failed.
    end: Option<io::Result<()>>,
}

impl<S: Stream> SequenceReader<S> {
    pub fn new(
        stream: S,
        format: Format,
        level: Level,
        block_len: usize,
        block_ends: BlockEnds,
    ) -> Self {
        Self {
            stream,
            format,
            level,
            block_len,
            block_ends,
            parser: Parser::new(format),
            prescan: Prescan::default(),
            unfinished: Vec::new(),
            end: None,
        }
    }

    /// Returns the unfinished record, followed by the next bytes of the stream.
    fn read(&mut self) -> Buffer {
        let kept = self.unfinished.len();
        // An unfinished record is parsed again, so a long one must at least double each time to
        // keep the cost linear.
        let min_len = if kept > 64 << 10 { 2 * kept } else { kept + 1 };
        let mut bytes = Buffer::new(kept + self.block_len.max(kept));
        bytes[..kept].copy_from_slice(&self.unfinished);
        let mut len = kept;
        while self.end.is_none()
            && len < bytes.len()
            && (len < min_len || self.stream.is_ready(Duration::ZERO))
        {
            match self.stream.read(&mut bytes[len..]) {
                Ok(more @ 1..) => len += more,
                end => self.end = Some(end.map(drop)),
            }
        }
        bytes.truncate(len);
        bytes
    }

    /// Moves the block's last record to the next block if it is unfinished. Fails if that record is
    /// too long.
    fn defer_unfinished(&mut self, bytes: &[u8], layout: &mut Layout) -> io::Result<()> {
        self.unfinished.clear();
        if let Some(piece) = layout.pieces.pop_if(|piece| !piece.ends) {
            self.unfinished.extend(&bytes[piece.stored.range().start..]);
            self.parser.rewind(&self.unfinished);
        }
        if self.unfinished.len() > MAX_RECORD_LEN {
            return Err(Fault::TooBig(format!(
                "a mate, or a read of a sample, is longer than {} MiB",
                MAX_RECORD_LEN >> 20
            ))
            .into());
        }
        Ok(())
    }
}

impl<S: Stream> Iterator for SequenceReader<S> {
    type Item = io::Result<SequenceBlock>;

    fn next(&mut self) -> Option<io::Result<SequenceBlock>> {
        while self.end.is_none() {
            let bytes = self.read();
            let mut layout = Layout::default();
            self.prescan.run(self.format, self.level, &bytes, &mut layout, None);
            let is_last = matches!(self.end, Some(Ok(())));
            let mut parsed =
                self.parser.lay_out(self.level, &bytes, &self.prescan, is_last, &mut layout);
            if self.block_ends == BlockEnds::BetweenRecords {
                parsed = parsed.and(self.defer_unfinished(&bytes, &mut layout));
            }
            // If decompression failed, that error is reported, because a malformed record is only
            // its effect.
            if parsed.is_err() && !matches!(self.end, Some(Err(_))) {
                self.end = Some(parsed);
            }
            if !layout.pieces.is_empty() {
                return Some(Ok(SequenceBlock { bytes, layout }));
            }
        }
        self.end.replace(Ok(()))?.err().map(Err)
    }
}
