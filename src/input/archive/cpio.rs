//! Reads cpio archives, such as Linux's boot images: the new and old ASCII formats, and the binary
//! format in either byte order.

use std::collections::HashMap;
use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::time::Duration;

use super::member::{
    MAX_TARGET_LEN, MemberHeader, MemberKind, StoredContent, StreamedArchive, before_nul, number_in,
};
use crate::input::attributes::Attributes;
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::prefetch::PrefetchJob;
use crate::input::stream::Stream;

const MAX_NAME_LEN: u64 = 64 << 10;
/// The most hard links that are remembered until their content arrives. Further ones count as empty
/// files.
const MAX_WAITING_LINKS: usize = 100_000;
const REGULAR: u64 = 0o10;
const SYMBOLIC_LINK: u64 = 0o12;

struct CpioHeader {
    header_len: usize,
    /// The name and the content each end on a multiple of this.
    alignment: u64,
    /// The device and inode numbers, which the hard links to one file share.
    id: [u64; 2],
    mode: u64,
    links: u64,
    name_len: u64,
    len: u64,
}

/// Returns the length of the header that starts `head`. The result is only a guess if `head` is
/// shorter than the magic number.
fn header_len_of(head: &[u8]) -> usize {
    match head {
        [b'0', _, _, _, _, b'7', ..] => 76,
        [b'0', ..] => 110,
        _ => 26,
    }
}

impl CpioHeader {
    fn parse(head: &[u8]) -> Option<Self> {
        let header_len = header_len_of(head);
        let bytes = head.get(..header_len)?;
        let header = match bytes {
            [b'0', b'7', b'0', b'7', b'0', b'1' | b'2', ..] => {
                let field = |nth: usize| number_in(&bytes[6 + 8 * nth..][..8], 16);
                let id = [field(7)? << 32 | field(8)?, field(0)?];
                Self {
                    header_len,
                    alignment: 4,
                    id,
                    mode: field(1)?,
                    links: field(4)?,
                    name_len: field(11)?,
                    len: field(6)?,
                }
            }
            [b'0', b'7', b'0', b'7', b'0', b'7', ..] => {
                let field = |start: usize, len: usize| number_in(&bytes[start..][..len], 8);
                let id = [field(6, 6)?, field(12, 6)?];
                Self {
                    header_len,
                    alignment: 1,
                    id,
                    mode: field(18, 6)?,
                    links: field(36, 6)?,
                    name_len: field(59, 6)?,
                    len: field(65, 11)?,
                }
            }
            [0xc7, 0x71, ..] | [0x71, 0xc7, ..] => {
                let to_word =
                    if bytes[0] == 0xc7 { u16::from_le_bytes } else { u16::from_be_bytes };
                let field = |nth: usize| u64::from(to_word([bytes[2 * nth], bytes[2 * nth + 1]]));
                let id = [field(1), field(2)];
                Self {
                    header_len,
                    alignment: 2,
                    id,
                    mode: field(3),
                    links: field(6),
                    name_len: field(10),
                    len: field(11) << 16 | field(12),
                }
            }
            _ => return None,
        };
        (1..=MAX_NAME_LEN).contains(&header.name_len).then_some(header)
    }
}

/// Whether `head` starts with a valid header and name. The binary format's magic number is only two
/// bytes, so it is not enough.
pub fn is_cpio_header(head: &[u8]) -> bool {
    let name = CpioHeader::parse(head)
        .and_then(|header| head[header.header_len..].get(..header.name_len as usize));
    name.is_some_and(|name| {
        matches!(name, [first, .., 0] if *first != 0)
            && before_nul(name).iter().all(|&byte| byte >= b'\t')
    })
}

pub struct Cpio<'p, S> {
    content: StoredContent<'p, S>,
    /// Among the hard links to one file, only the last has the content. These are the names of the
    /// earlier links, by file ID.
    waiting: HashMap<[u64; 2], Vec<Vec<u8>>>,
    waiting_count: usize,
    /// Members without content that are returned before the next header is read. The next one is
    /// last.
    queued: Vec<MemberHeader>,
    has_ended: bool,
}

impl<'p, S: Stream> Cpio<'p, S> {
    pub fn new(input: &'p mut Peek<S>) -> Self {
        Self {
            content: StoredContent::new(input, "cpio"),
            waiting: HashMap::new(),
            waiting_count: 0,
            queued: Vec::new(),
            has_ended: false,
        }
    }

    /// Reads the next header and the name after it.
    fn next_header(&mut self, attributes: &mut Attributes) -> io::Result<(CpioHeader, Vec<u8>)> {
        let input = &mut *self.content.input;
        let next = input.peek_while(|next| next.len() < header_len_of(next));
        let Some(header) = CpioHeader::parse(next) else {
            let error = if next.len() < header_len_of(next) {
                cut_short("cpio")
            } else {
                corrupt("cpio", "a header is invalid")
            };
            return input.fault().and(Err(error));
        };
        input.consume(header.header_len);
        let padded_len = (header.header_len as u64 + header.name_len)
            .next_multiple_of(header.alignment) as usize
            - header.header_len;
        let mut name = input.next_bytes(padded_len, "cpio")?;
        // The name ends at a NUL, but its field may be longer.
        let name_len = before_nul(&name).len();
        attributes.add_text_in(&name[name_len..])?;
        name.truncate(name_len);
        (self.content.left, self.content.padding) =
            (header.len, header.len.next_multiple_of(header.alignment) - header.len);
        Ok((header, name))
    }
}

impl<S: Stream> StreamedArchive for Cpio<'_, S> {
    fn stop_recording(&mut self) {
        self.content.input.stop_recording();
    }

    fn next_member(&mut self, attributes: &mut Attributes) -> io::Result<Option<MemberHeader>> {
        loop {
            self.content.skip_rest()?;
            if !self.queued.is_empty() || self.has_ended {
                return Ok(self.queued.pop());
            }
            let (header, name) = self.next_header(attributes)?;
            let mut member = MemberHeader { name, len: header.len, ..MemberHeader::default() };
            match header.mode >> 12 {
                _ if member.name == b"TRAILER!!!" => {
                    // Links whose content never came are empty files.
                    self.queued.extend(
                        self.waiting
                            .drain()
                            .flat_map(|(_, names)| names)
                            .map(|name| MemberHeader { name, ..MemberHeader::default() }),
                    );
                    self.queued.sort_by(|a, b| b.name.cmp(&a.name));
                    self.has_ended = true;
                    // No tool gives the trailer content, but if it has some, that is searched like
                    // a file's.
                    if header.len == 0 {
                        continue;
                    }
                }
                REGULAR
                    if header.links > 1
                        && header.len == 0
                        && self.waiting_count < MAX_WAITING_LINKS =>
                {
                    self.waiting.entry(header.id).or_default().push(member.name);
                    self.waiting_count += 1;
                    continue;
                }
                REGULAR => {
                    let link = |name| MemberHeader {
                        name,
                        kind: MemberKind::HardLink,
                        target: member.name.clone(),
                        ..MemberHeader::default()
                    };
                    self.queued.extend(
                        self.waiting.remove(&header.id).into_iter().flatten().rev().map(link),
                    );
                    self.waiting_count -= self.queued.len();
                }
                SYMBOLIC_LINK if header.len <= MAX_TARGET_LEN => {
                    (member.kind, member.target) =
                        (MemberKind::NameOnly, self.content.next_bytes(header.len)?);
                }
                _ if header.len == 0 => member.kind = MemberKind::NameOnly,
                _ => {}
            }
            return Ok(Some(member));
        }
    }
}

impl<S: Stream> Read for Cpio<'_, S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.content.read(out)
    }
}

impl<S: Stream> Stream for Cpio<'_, S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.content.left == 0 || self.content.input.is_ready(timeout)
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.content.input.take_job()
    }
}
