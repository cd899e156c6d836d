//! BGZF: gzip members that state their own length, so that they can be inflated in parallel.

use std::io;

use sirocco::Format;
use sirocco::inflate::Decoder;

use super::codec::MemberDecoder;
use super::gzip_header::{EXTRA_START, extra_field, subfields};
use crate::input::fault::corrupt;
use crate::input::peek::Peek;
use crate::input::stream::CompressedBlock;

const TRAILER_LEN: usize = 8;
/// The most bytes that a BGZF member may inflate to.
const MAX_CONTENT: usize = 1 << 16;

/// Whether more bytes are needed to tell if `head` starts a BGZF member.
pub fn lacks_header(head: &[u8]) -> bool {
    extra_field(head).is_none()
}

/// Returns the compressed length of the member that starts with `head`, if it is a BGZF member.
pub fn member_len(head: &[u8]) -> Option<usize> {
    let extra = extra_field(head)?;
    let stated =
        subfields(extra).find_map(|(id, data)| data.try_into().ok().filter(|_| id == *b"BC"))?;
    Some(usize::from(u16::from_le_bytes(stated)) + 1)
        .filter(|&len| len > EXTRA_START + extra.len() + TRAILER_LEN)
}

/// Returns the BGZF member at the start of `bytes` and its inflated length. Returns None if it is
/// incomplete, or states a length that BGZF doesn't allow.
pub fn whole_member(bytes: &[u8]) -> Option<(&[u8], usize)> {
    let member = bytes.get(..member_len(bytes)?)?;
    Some((member, u32::from_le_bytes(*member.last_chunk()?) as usize))
        .filter(|&(_, len)| len <= MAX_CONTENT)
}

/// Consecutive BGZF members, which one thread inflates together.
#[derive(Default)]
pub struct MemberBatch {
    bytes: Vec<u8>,
    /// Each member's compressed length and inflated length.
    lens: Vec<(usize, usize)>,
    content_len: usize,
}

impl MemberBatch {
    pub fn push(&mut self, member: &[u8], content_len: usize) {
        self.bytes.extend_from_slice(member);
        self.lens.push((member.len(), content_len));
        self.content_len += content_len;
    }

    /// The memory that the batch needs: the larger of its compressed and inflated sizes.
    pub fn size(&self) -> usize {
        self.content_len.max(self.bytes.len())
    }
}

impl CompressedBlock for MemberBatch {
    fn content_len(&self) -> usize {
        self.content_len
    }

    fn unpack(&self, out: &mut [u8]) -> (usize, io::Result<()>) {
        let mut decoder = Decoder::new(Format::Gzip);
        let mut members = &self.bytes[..];
        let mut done = 0;
        for &(len, content_len) in &self.lens {
            let member = members.split_off(..len).unwrap_or_default();
            let out = &mut out[done..done + content_len];
            if !decoder
                .decompress(member, out, true)
                .is_ok_and(|progress| progress.done && progress.consumed == len)
            {
                return salvage(member, out, done);
            }
            done += content_len;
        }
        (done, Ok(()))
    }
}

/// Inflates a corrupt member up to its error. Returns `done`, the output of the earlier members,
/// plus the bytes recovered.
#[cold]
fn salvage(member: &[u8], out: &mut [u8], done: usize) -> (usize, io::Result<()>) {
    let (mut codec, mut member, mut len) = (MemberDecoder::gzip(), Peek::new(member), 0);
    let mut spare = [0];
    loop {
        let room = if len < out.len() { &mut out[len..] } else { &mut spare[..] };
        match codec.read(&mut member, room) {
            Ok(more @ 1..) if len < out.len() => len += more,
            Ok(_) => {
                return (done + len, Err(corrupt("gzip", "a BGZF block has the wrong length")));
            }
            Err(error) => return (done + len, Err(error)),
        }
    }
}
