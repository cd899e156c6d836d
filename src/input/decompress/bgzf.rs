//! BGZF: gzip in small members that state their own length, so that they can be inflated in parallel.

use std::io;

use super::Magic;
use super::codec::{Codec, corrupt};
use crate::input::Buffer;

pub const HEADER_LEN: usize = 18;
const TRAILER_LEN: usize = 8;
const MAX_CONTENT: usize = 1 << 16;

/// The length of the member that starts with `head`, if its only extra field is BGZF's.
pub fn member_len(head: &[u8]) -> Option<usize> {
    match *head.first_chunk::<HEADER_LEN>()? {
        [0x1f, 0x8b, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', 2, 0, low, high] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1).filter(|&len| len > HEADER_LEN + TRAILER_LEN)
        }
        _ => None,
    }
}

/// The inflated length that a whole member states, if BGZF allows it.
pub fn content_len(member: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*member.last_chunk()?) as usize).filter(|&len| len <= MAX_CONTENT)
}

/// The members of one block.
#[derive(Default)]
pub struct Members {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    content_len: usize,
}

impl Members {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.content_len = 0;
    }

    pub fn push(&mut self, member: &[u8], content_len: usize) {
        self.bytes.extend_from_slice(member);
        self.ends.push(self.bytes.len());
        self.content_len += content_len;
    }

    pub fn content_len(&self) -> usize {
        self.content_len
    }

    /// The memory that they take, packed or inflated.
    pub fn size(&self) -> usize {
        self.content_len.max(self.bytes.len())
    }

    pub fn inflate<'a>(&self, buffer: &'a mut Buffer) -> (&'a [u8], io::Result<()>) {
        // The slack lets a member that understates its length fail its own check.
        let buffer = buffer.first((self.content_len + MAX_CONTENT).next_multiple_of(MAX_CONTENT));
        let (mut start, mut len) = (0, 0);
        for &end in &self.ends {
            let step = Codec::gzip().decode(&self.bytes[start..end], &mut buffer[len..]);
            len += step.produced;
            match step.result {
                Ok(true) if step.consumed == end - start => start = end,
                Ok(_) => return (&buffer[..len], Err(corrupt(Magic::Gzip, "a BGZF block has the wrong length"))),
                Err(error) => return (&buffer[..len], Err(error)),
            }
        }
        (&buffer[..len], Ok(()))
    }
}
