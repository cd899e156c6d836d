//! Decodes one lz4 frame, or a stream in the legacy format that Linux kernels use.
//!
//! `lz4_flex` decodes only the blocks. Its frame reader mistakes an empty block, or a cut between
//! two blocks, for the end. It also rejects a legacy block that did not compress.

use std::hash::Hasher;
use std::io::{self, BufRead, Read};

use twox_hash::XxHash32;

use crate::input::fault::{Fault, corrupt};
use crate::input::format::{self, Content};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

const LEGACY_MAGIC: [u8; 4] = [0x02, 0x21, 0x4c, 0x18];
const LEGACY_BLOCK_LEN: usize = 8 << 20;
/// How far a linked block may refer back into earlier blocks.
const HISTORY_LEN: usize = 64 << 10;

/// These are the bits of the flag byte in a frame's header.
const HAS_DICTIONARY: u8 = 1;
const HAS_CHECKSUM: u8 = 4;
const HAS_LEN: u8 = 8;
const HAS_BLOCK_CHECKSUMS: u8 = 16;
const IS_UNLINKED: u8 = 32;

#[derive(Default)]
pub struct Lz4 {
    /// None until the header has been read.
    frame_format: Option<FrameFormat>,
    /// The current decoded block is `block[..len]`, and its first `returned` bytes have been read.
    block: Vec<u8>,
    len: usize,
    returned: usize,
    history: Vec<u8>,
    total_len: u64,
    checksum: XxHash32,
}

#[derive(Clone, Copy)]
enum FrameFormat {
    Legacy,
    Frame { flags: u8, stated_len: Option<u64> },
}

fn read_u32(input: &mut Peek<impl Stream>) -> io::Result<u32> {
    Ok(input.next_bytes(4, "lz4")?.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)))
}

fn check(holds: bool, cause: &str) -> io::Result<()> {
    if holds { Ok(()) } else { Err(corrupt("lz4", cause)) }
}

impl Lz4 {
    /// Decodes from `input` into `out`. Returns 0 only at the end of the frame or the legacy
    /// stream.
    pub fn read(&mut self, input: &mut Peek<impl Stream>, out: &mut [u8]) -> io::Result<usize> {
        while self.returned == self.len {
            (self.returned, self.len) = (0, 0);
            let has_more = match self.frame_format {
                None => self.read_header(input).map(|()| true)?,
                Some(FrameFormat::Legacy) => self.read_legacy_block(input)?,
                Some(FrameFormat::Frame { flags, stated_len }) => {
                    self.read_block(input, flags, stated_len)?
                }
            };
            if !has_more {
                return Ok(0);
            }
            self.total_len += self.len as u64;
        }
        (&self.block[self.returned..self.len]).read(out).inspect(|len| self.returned += len)
    }

    fn read_header(&mut self, input: &mut Peek<impl Stream>) -> io::Result<()> {
        if read_u32(input)?.to_le_bytes() == LEGACY_MAGIC {
            (self.frame_format, self.block) =
                (Some(FrameFormat::Legacy), vec![0; LEGACY_BLOCK_LEN]);
            return Ok(());
        }
        let mut header = input.next_bytes(2, "lz4")?;
        let (flags, size_code) = (header[0], header[1] >> 4);
        check(flags >> 6 == 1 && (4..8).contains(&size_code), "the frame header is invalid")?;
        if flags & HAS_DICTIONARY != 0 {
            return Err(Fault::Unsupported(
                "its lz4 data needs a dictionary; unpack it with `lz4 -D`".into(),
            )
            .into());
        }
        header.extend(input.next_bytes(if flags & HAS_LEN != 0 { 8 } else { 0 }, "lz4")?);
        check(
            input.next_bytes(1, "lz4")? == [(XxHash32::oneshot(0, &header) >> 8) as u8],
            "the frame header is invalid",
        )?;
        self.frame_format = Some(FrameFormat::Frame {
            flags,
            stated_len: header.last_chunk().copied().map(u64::from_le_bytes),
        });
        self.block = vec![0; 1 << (8 + 2 * size_code)];
        Ok(())
    }

    /// Decodes the frame's next block. Returns false at the frame's end.
    fn read_block(
        &mut self,
        input: &mut Peek<impl Stream>,
        flags: u8,
        stated_len: Option<u64>,
    ) -> io::Result<bool> {
        const IS_STORED: u32 = 1 << 31;
        let size = read_u32(input)?;
        if size == 0 {
            check(
                flags & HAS_CHECKSUM == 0 || read_u32(input)? == self.checksum.finish_32(),
                "a checksum is wrong",
            )?;
            return check(
                stated_len.is_none_or(|len| len == self.total_len),
                "the content's length differs from the header's",
            )
            .map(|()| false);
        }
        check((size & !IS_STORED) as usize <= self.block.len(), "a block is too long")?;
        let data = input.next_bytes((size & !IS_STORED) as usize, "lz4")?;
        check(
            flags & HAS_BLOCK_CHECKSUMS == 0 || read_u32(input)? == XxHash32::oneshot(0, &data),
            "a checksum is wrong",
        )?;
        self.len = if size & IS_STORED != 0 {
            (&data[..]).read(&mut self.block)?
        } else {
            self.decompress(&data)?
        };
        if flags & HAS_CHECKSUM != 0 {
            self.checksum.write(&self.block[..self.len]);
        }
        if flags & IS_UNLINKED == 0 {
            self.history
                .extend_from_slice(&self.block[self.len.saturating_sub(HISTORY_LEN)..self.len]);
            self.history.drain(..self.history.len().saturating_sub(HISTORY_LEN));
        }
        Ok(true)
    }

    /// Decodes the next legacy block. The format has no end mark, so this returns false if the next
    /// bytes can't be a block.
    fn read_legacy_block(&mut self, input: &mut Peek<impl Stream>) -> io::Result<bool> {
        let next = input.peek(5);
        if next.len() < 4 && next.iter().all(|&byte| byte == 0) {
            return input.fault().map(|()| false);
        }
        let size = next.first_chunk().map_or(1, |&size| u32::from_le_bytes(size));
        // A compressed kernel ends with its content's length. That is not the size of a further
        // block if the last block was short, or if a zero or nothing follows it.
        let is_short = !self.total_len.is_multiple_of(LEGACY_BLOCK_LEN as u64);
        if size == self.total_len as u32 && (is_short || next.get(4).is_none_or(|&byte| byte == 0))
        {
            input.consume(4);
            return Ok(false);
        }
        let is_too_long = size as usize > LEGACY_BLOCK_LEN + LEGACY_BLOCK_LEN / 255 + 16;
        if size == 0
            || is_too_long
            || (is_short && format::by_magic(next).is_some_and(Content::is_packed))
        {
            return Ok(false);
        }
        read_u32(input)?;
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
