//! BGZF: gzip members that state their own length, so that they can be inflated in parallel.

use std::io;

use sirocco::Format;
use sirocco::inflate::Decoder;

use super::codec::Codec;
use crate::input::fault::corrupt;
use crate::input::peek::Peek;
use crate::input::stream::CompressedBlock;

/// What every member starts with: gzip's magic, and a flag byte in which this bit announces extra fields.
const HAS_EXTRA: u8 = 4;
const FIXED_HEADER_LEN: usize = 12;
const TRAILER_LEN: usize = 8;
const MAX_CONTENT: usize = 1 << 16;

/// The extra fields of the gzip member that starts with `head`: none if it has none, and None if `head` is too short.
fn extra_fields(head: &[u8]) -> Option<&[u8]> {
    let may_have_some = head.iter().zip([0x1f, 0x8b, 8]).all(|(byte, wanted)| *byte == wanted);
    if !may_have_some || head.get(3)? & HAS_EXTRA == 0 {
        return Some(&[]);
    }
    let (fixed, rest) = head.split_first_chunk::<FIXED_HEADER_LEN>()?;
    rest.get(..usize::from(u16::from_le_bytes([fixed[10], fixed[11]])))
}

/// Whether more bytes are needed to tell if `head` starts a BGZF member.
pub fn lacks_header(head: &[u8]) -> bool {
    extra_fields(head).is_none()
}

/// The length of the member that starts with `head`, if one of its extra fields is BGZF's.
pub fn member_len(head: &[u8]) -> Option<usize> {
    let mut fields = extra_fields(head)?;
    let least = FIXED_HEADER_LEN + fields.len() + TRAILER_LEN;
    loop {
        fields = match *fields {
            [b'B', b'C', 2, 0, low, high, ..] => {
                return Some(usize::from(u16::from_le_bytes([low, high])) + 1).filter(|&len| len > least);
            }
            [_, _, low, high, ..] => fields.get(4 + usize::from(u16::from_le_bytes([low, high]))..)?,
            _ => return None,
        };
    }
}

/// The member that `bytes` start with and the length of its content, if it is all there and BGZF allows that length.
pub fn whole_member(bytes: &[u8]) -> Option<(&[u8], usize)> {
    let member = bytes.get(..member_len(bytes)?)?;
    Some((member, u32::from_le_bytes(*member.last_chunk()?) as usize)).filter(|&(_, len)| len <= MAX_CONTENT)
}

/// Consecutive members.
#[derive(Default)]
pub struct WholeMembers {
    bytes: Vec<u8>,
    /// Each member's length, and its content's.
    lens: Vec<(usize, usize)>,
    content_len: usize,
}

impl WholeMembers {
    pub fn push(&mut self, member: &[u8], content_len: usize) {
        self.bytes.extend_from_slice(member);
        self.lens.push((member.len(), content_len));
        self.content_len += content_len;
    }

    /// The memory that they take, compressed or inflated.
    pub fn size(&self) -> usize {
        self.content_len.max(self.bytes.len())
    }
}

impl CompressedBlock for WholeMembers {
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
            if !decoder.decompress(member, out, true).is_ok_and(|progress| progress.done && progress.consumed == len) {
                return salvage(member, out, done);
            }
            done += content_len;
        }
        (done, Ok(()))
    }
}

/// Inflates a faulty member as far as it goes, after `done` bytes of others.
#[cold]
fn salvage(member: &[u8], out: &mut [u8], done: usize) -> (usize, io::Result<()>) {
    let (mut codec, mut member, mut len) = (Codec::gzip(), Peek::new(member), 0);
    let mut spare = [0];
    loop {
        let room = if len < out.len() { &mut out[len..] } else { &mut spare[..] };
        match codec.read(&mut member, room) {
            Ok(more @ 1..) if len < out.len() => len += more,
            Ok(_) => return (done + len, Err(corrupt("gzip", "a BGZF block has the wrong length"))),
            Err(error) => return (done + len, Err(error)),
        }
    }
}
