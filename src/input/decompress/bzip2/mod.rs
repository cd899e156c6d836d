//! Decodes bzip2, with later blocks on other threads.
//!
//! A stream is a header, blocks that need not start at a whole byte, and an end marker with a
//! checksum of the blocks' checksums.

mod bits;
mod block;
mod bwt;
mod huffman;
mod later_blocks;
mod marker;
mod runs;
#[cfg(test)]
mod tests;

use std::io::{self, BufRead, Cursor, Read};
use std::sync::Arc;
use std::time::Duration;

use fearless_simd::Level;

use self::bits::BitReader;
use self::block::{Block, BlockError, LEN_PER_LEVEL};
use self::later_blocks::{DecoderPool, LaterBlocks};
use self::marker::{BLOCK_MARKER, END_MARKER, MARKER_BITS};
use self::runs::{Checksum, RunExpander};
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::prefetch::PrefetchJob;
use crate::input::stream::Stream;

const NAME: &str = "bzip2";
const HEADER_BITS: usize = 32;
/// The most bytes that a block may take. The longest codes for the longest text take 2.3 MB.
const MAX_COMPRESSED_LEN: usize = 4 << 20;
/// Even an incompressible block is shorter than this, unless its codes are badly chosen.
const USUAL_MAX_COMPRESSED_LEN: usize = 1 << 20;
/// A block that proves incomplete is decoded again from its start. So decoding waits until a live
/// input has paused for this long, which is about the time that one attempt takes.
const PAUSE: Duration = Duration::from_millis(1);

/// Decodes one stream. It goes on to an adjoining stream if jobs have been queued for that.
pub struct Bzip2 {
    level: Level,
    decoders: DecoderPool,
    later_blocks: LaterBlocks,
    /// How many bits of the input's next byte have been read.
    bit: usize,
    /// The longest block that the stream's header allows. It is None before the header.
    max_block_len: Option<usize>,
    stream_checksum: u32,
    block: Option<OpenBlock>,
}

/// A block whose text is being read.
struct OpenBlock {
    text: BlockText,
    checksum: Checksum,
    stated_checksum: u32,
}

enum BlockText {
    Runs(RunExpander),
    /// Randomized blocks are so rare that they are left to libbzip2's decoder.
    Randomized(Box<::bzip2::bufread::BzDecoder<Cursor<Vec<u8>>>>),
}

impl Bzip2 {
    pub fn new(level: Level) -> Self {
        Self {
            level,
            decoders: DecoderPool::new(level),
            later_blocks: LaterBlocks::default(),
            bit: 0,
            max_block_len: None,
            stream_checksum: 0,
            block: None,
        }
    }

    /// Decodes from `input` into `out`. Returns 0 only at the end, and `input` is then just after
    /// the stream.
    pub fn read(&mut self, input: &mut Peek<impl Stream>, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(mut block) = self.block.take() {
                let len = block.text.read(out);
                if len > 0 {
                    block.checksum.update(self.level, &out[..len]);
                    self.block = Some(block);
                    return Ok(len);
                }
                if block.checksum.finish() != block.stated_checksum {
                    return Err(invalid());
                }
                self.stream_checksum = self.stream_checksum.rotate_left(1) ^ block.stated_checksum;
            }
            if !self.open_block(input)? {
                return Ok(0);
            }
        }
    }

    /// See [`Stream::take_job`].
    pub fn take_job(&mut self, input: &mut Peek<impl Stream>) -> Option<Arc<PrefetchJob>> {
        let position = self.position(input);
        self.later_blocks.take_job(input, position, &self.decoders)
    }

    /// The number of bits of `input` that have been read.
    fn position(&self, input: &Peek<impl Stream>) -> u64 {
        8 * input.position() + self.bit as u64
    }

    /// Decodes the next block. Returns false if there is none.
    fn open_block(&mut self, input: &mut Peek<impl Stream>) -> io::Result<bool> {
        let max_len = loop {
            let max_len = match self.max_block_len {
                Some(max_len) => max_len,
                None => self.read_header(input)?,
            };
            match self.peek_bits(input, MARKER_BITS)? {
                BLOCK_MARKER => break max_len,
                END_MARKER => self.read_end(input)?,
                _ => return Err(invalid()),
            }
            let has_next_stream = input.buffered().starts_with(b"BZh")
                && matches!(input.buffered().get(3), Some(b'1'..=b'9'))
                && self.later_blocks.has_job_at(self.position(input) + HEADER_BITS as u64);
            if !has_next_stream {
                return Ok(false);
            }
        };
        let block = match self.later_blocks.block_at(self.position(input)) {
            Some(block) => block,
            None => self.decode_block(input)?,
        };
        if block.runs.len() > max_len {
            return Err(invalid());
        }
        let Block { checksum: stated_checksum, bit_len, .. } = block;
        let text = if block.is_randomized {
            let stream = block.to_stream(BitReader::new(input.buffered(), self.bit));
            BlockText::Randomized(::bzip2::bufread::BzDecoder::new(Cursor::new(stream)).into())
        } else {
            BlockText::Runs(RunExpander::new(block.runs))
        };
        self.block = Some(OpenBlock { text, checksum: Checksum::default(), stated_checksum });
        self.skip_bits(input, bit_len);
        Ok(true)
    }

    /// Reads a stream's header, and returns the longest block that it allows.
    fn read_header(&mut self, input: &mut Peek<impl Stream>) -> io::Result<usize> {
        let header = self.peek_bits(input, HEADER_BITS)? as u32;
        let [b'B', b'Z', b'h', level @ b'1'..=b'9'] = header.to_be_bytes() else {
            return Err(corrupt(NAME, ::bzip2::Error::DataMagic));
        };
        self.skip_bits(input, HEADER_BITS);
        Ok(*self.max_block_len.insert(usize::from(level - b'0') * LEN_PER_LEVEL))
    }

    /// Reads a stream's end marker, its checksum and the padding up to a whole byte.
    fn read_end(&mut self, input: &mut Peek<impl Stream>) -> io::Result<()> {
        self.skip_bits(input, MARKER_BITS);
        if self.peek_bits(input, 32)? != u64::from(std::mem::take(&mut self.stream_checksum)) {
            return Err(invalid());
        }
        self.skip_bits(input, 32 + (8 - self.bit) % 8);
        self.max_block_len = None;
        Ok(())
    }

    /// Decodes the next block on this thread. It waits only for bytes that belong to the block.
    fn decode_block(&self, input: &mut Peek<impl Stream>) -> io::Result<Block> {
        let mut wanted = USUAL_MAX_COMPRESSED_LEN;
        loop {
            while read_if_ready(input, wanted, PAUSE) {}
            let len = input.buffered().len().min(MAX_COMPRESSED_LEN);
            match self.decoders.decode(BitReader::new(&input.buffered()[..len], self.bit)) {
                Ok(block) => return Ok(block),
                Err(BlockError::CutShort) if len < MAX_COMPRESSED_LEN => {}
                Err(_) => return Err(invalid()),
            }
            wanted = MAX_COMPRESSED_LEN;
            if !read_more(input, wanted) {
                return input.fault().and(Err(cut_short(NAME)));
            }
        }
    }

    fn peek_bits(&self, input: &mut Peek<impl Stream>, len: usize) -> io::Result<u64> {
        let mut bits = BitReader::new(input.peek((self.bit + len).div_ceil(8)), self.bit);
        let number = bits.read(len);
        if bits.is_past_end() { input.fault().and(Err(cut_short(NAME))) } else { Ok(number) }
    }

    fn skip_bits(&mut self, input: &mut Peek<impl Stream>, len: usize) {
        input.consume((self.bit + len) / 8);
        self.bit = (self.bit + len) % 8;
    }
}

impl BlockText {
    /// Returns 0 at the block's end.
    fn read(&mut self, out: &mut [u8]) -> usize {
        match self {
            Self::Runs(runs) => runs.read(out),
            // The block has been decoded once, so only its checksum can be wrong. The caller tests
            // that too, and needs the bytes that a failed read has written.
            Self::Randomized(decoder) => {
                let before = decoder.total_out();
                let _ = decoder.read(out);
                (decoder.total_out() - before) as usize
            }
        }
    }
}

fn invalid() -> io::Error {
    corrupt(NAME, ::bzip2::Error::Data)
}

/// Buffers more of `input`, unless it has ended or `max_len` bytes are buffered. Returns whether it
/// did.
fn read_more(input: &mut Peek<impl Stream>, max_len: usize) -> bool {
    let len = input.buffered().len();
    input.peek_up_to(max_len, |bytes| bytes.len() == len).len() > len
}

/// Like [`read_more`], but gives up if no byte arrives within `timeout`.
fn read_if_ready(input: &mut Peek<impl Stream>, max_len: usize, timeout: Duration) -> bool {
    input.is_source_ready(timeout) && read_more(input, max_len)
}
