//! One lz4 frame, or a stream in the legacy format that Linux kernels use.
//!
//! Only the blocks are left to `lz4_flex`. Its reader of frames takes an empty block, or a cut between two blocks, for the
//! end, and refuses a legacy block that did not compress.

use std::hash::Hasher;
use std::io::{self, BufRead, Read};

use twox_hash::XxHash32;

use crate::input::detect;
use crate::input::fault::{Fault, corrupt};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

const LEGACY_MAGIC: [u8; 4] = [0x02, 0x21, 0x4c, 0x18];
const LEGACY_BLOCK_LEN: usize = 8 << 20;
/// How far back a block that is linked to the last may refer.
const HISTORY_LEN: usize = 64 << 10;

/// The flags of a frame.
const HAS_DICTIONARY: u8 = 1;
const HAS_CHECKSUM: u8 = 4;
const HAS_LEN: u8 = 8;
const HAS_BLOCK_CHECKSUMS: u8 = 16;
const IS_UNLINKED: u8 = 32;

#[derive(Default)]
pub struct Lz4 {
    /// None before the header.
    form: Option<Form>,
    /// The first `len` bytes are the latest block, and `given` of those have been read.
    block: Vec<u8>,
    len: usize,
    given: usize,
    history: Vec<u8>,
    total_len: u64,
    checksum: XxHash32,
}

#[derive(Clone, Copy)]
enum Form {
    Legacy,
    Frame { flags: u8, stated_len: Option<u64> },
}

fn word(input: &mut Peek<impl Stream>) -> io::Result<u32> {
    Ok(input.next_bytes(4, "lz4")?.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)))
}

fn check(holds: bool, cause: &str) -> io::Result<()> {
    if holds { Ok(()) } else { Err(corrupt("lz4", cause)) }
}

impl Lz4 {
    /// Gives at least one byte, unless it has ended.
    pub fn read(&mut self, input: &mut Peek<impl Stream>, out: &mut [u8]) -> io::Result<usize> {
        while self.given == self.len {
            (self.given, self.len) = (0, 0);
            let has_more = match self.form {
                None => self.read_header(input).map(|()| true)?,
                Some(Form::Legacy) => self.read_legacy_block(input)?,
                Some(Form::Frame { flags, stated_len }) => self.read_block(input, flags, stated_len)?,
            };
            if !has_more {
                return Ok(0);
            }
            self.total_len += self.len as u64;
        }
        (&self.block[self.given..self.len]).read(out).inspect(|len| self.given += len)
    }

    fn read_header(&mut self, input: &mut Peek<impl Stream>) -> io::Result<()> {
        if word(input)?.to_le_bytes() == LEGACY_MAGIC {
            (self.form, self.block) = (Some(Form::Legacy), vec![0; LEGACY_BLOCK_LEN]);
            return Ok(());
        }
        let mut header = input.next_bytes(2, "lz4")?;
        let (flags, size_code) = (header[0], header[1] >> 4);
        check(flags >> 6 == 1 && (4..8).contains(&size_code), "a bad header")?;
        if flags & HAS_DICTIONARY != 0 {
            return Err(Fault::Unsupported("its lz4 data needs a dictionary; unpack it with `lz4 -D`".into()).into());
        }
        header.extend(input.next_bytes(if flags & HAS_LEN != 0 { 8 } else { 0 }, "lz4")?);
        check(input.next_bytes(1, "lz4")? == [(XxHash32::oneshot(0, &header) >> 8) as u8], "a bad header")?;
        self.form = Some(Form::Frame { flags, stated_len: header.last_chunk().copied().map(u64::from_le_bytes) });
        self.block = vec![0; 1 << (8 + 2 * size_code)];
        Ok(())
    }

    /// False at the frame's end.
    fn read_block(&mut self, input: &mut Peek<impl Stream>, flags: u8, stated_len: Option<u64>) -> io::Result<bool> {
        const IS_STORED: u32 = 1 << 31;
        let size = word(input)?;
        if size == 0 {
            check(flags & HAS_CHECKSUM == 0 || word(input)? == self.checksum.finish_32(), "a wrong checksum")?;
            return check(stated_len.is_none_or(|len| len == self.total_len), "a wrong length").map(|()| false);
        }
        check((size & !IS_STORED) as usize <= self.block.len(), "a block is too long")?;
        let data = input.next_bytes((size & !IS_STORED) as usize, "lz4")?;
        check(flags & HAS_BLOCK_CHECKSUMS == 0 || word(input)? == XxHash32::oneshot(0, &data), "a wrong checksum")?;
        self.len = if size & IS_STORED != 0 { (&data[..]).read(&mut self.block)? } else { self.decompress(&data)? };
        if flags & HAS_CHECKSUM != 0 {
            self.checksum.write(&self.block[..self.len]);
        }
        if flags & IS_UNLINKED == 0 {
            self.history.extend_from_slice(&self.block[self.len.saturating_sub(HISTORY_LEN)..self.len]);
            self.history.drain(..self.history.len().saturating_sub(HISTORY_LEN));
        }
        Ok(true)
    }

    /// The format has no end mark, so it ends before whatever cannot be a block.
    fn read_legacy_block(&mut self, input: &mut Peek<impl Stream>) -> io::Result<bool> {
        let next = input.peek(5);
        if next.len() < 4 && next.iter().all(|&byte| byte == 0) {
            return input.fault().map(|()| false);
        }
        let size = next.first_chunk().map_or(1, |&size| u32::from_le_bytes(size));
        // A kernel's has the content's length at its end. A block as long as that begins with no zero.
        let is_short = !self.total_len.is_multiple_of(LEGACY_BLOCK_LEN as u64);
        if size == self.total_len as u32 && (is_short || next.get(4).is_none_or(|&byte| byte == 0)) {
            input.consume(4);
            return Ok(false);
        }
        let is_too_long = size as usize > LEGACY_BLOCK_LEN + LEGACY_BLOCK_LEN / 255 + 16;
        if size == 0 || is_too_long || (is_short && detect::detect(next).is_packed()) {
            return Ok(false);
        }
        word(input)?;
        self.len = self.decompress(&input.next_bytes(size as usize, "lz4")?)?;
        Ok(true)
    }

    fn decompress(&mut self, data: &[u8]) -> io::Result<usize> {
        match &self.history[..] {
            [] => lz4_flex::block::decompress_into(data, &mut self.block),
            history => lz4_flex::block::decompress_into_with_dict(data, &mut self.block, history),
        }
        .map_err(|error| corrupt("lz4", error))
    }
}
