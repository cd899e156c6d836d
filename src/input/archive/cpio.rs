//! Cpio archives, so Linux's boot images: the new and the old portable formats, and the binary one in either byte order.

use std::collections::HashMap;
use std::io::{self, BufRead, Read};
use std::time::Duration;

use super::entry::{Body, Entry, EntryKind, MAX_TARGET_LEN, Sequential, before_nul, number_in};
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

const MAX_NAME_LEN: u64 = 64 << 10;
/// How many hard links may wait for their content.
const MAX_WAITING_LINKS: usize = 100_000;
const REGULAR: u64 = 0o10;
const SYMBOLIC_LINK: u64 = 0o12;

struct Header {
    own_len: usize,
    /// The name and the content each end on a multiple of this.
    alignment: u64,
    /// The device and the number there.
    id: [u64; 2],
    mode: u64,
    links: u64,
    name_len: u64,
    len: u64,
}

/// The length of the header that `head` starts, as far as that tells.
fn header_len(head: &[u8]) -> usize {
    match head {
        [b'0', _, _, _, _, b'7', ..] => 76,
        [b'0', ..] => 110,
        _ => 26,
    }
}

impl Header {
    fn parse(head: &[u8]) -> Option<Self> {
        let own_len = header_len(head);
        let bytes = head.get(..own_len)?;
        let header = match bytes {
            [b'0', b'7', b'0', b'7', b'0', b'1' | b'2', ..] => {
                let field = |nth: usize| number_in(&bytes[6 + 8 * nth..][..8], 16);
                let id = [field(7)? << 32 | field(8)?, field(0)?];
                Self {
                    own_len,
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
                    own_len,
                    alignment: 1,
                    id,
                    mode: field(18, 6)?,
                    links: field(36, 6)?,
                    name_len: field(59, 6)?,
                    len: field(65, 11)?,
                }
            }
            [0xc7, 0x71, ..] | [0x71, 0xc7, ..] => {
                let to_word = if bytes[0] == 0xc7 { u16::from_le_bytes } else { u16::from_be_bytes };
                let field = |nth: usize| u64::from(to_word([bytes[2 * nth], bytes[2 * nth + 1]]));
                let id = [field(1), field(2)];
                Self {
                    own_len,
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

/// Whether `head` starts with a header and a name. The magic of the binary format alone is two bytes, and proves little.
pub fn is_cpio_header(head: &[u8]) -> bool {
    let name = Header::parse(head).and_then(|header| head[header.own_len..].get(..header.name_len as usize));
    name.is_some_and(|name| {
        matches!(name, [first, .., 0] if *first != 0) && before_nul(name).iter().all(|&byte| byte >= b'\t')
    })
}

pub struct Cpio<'p, S> {
    body: Body<'p, S>,
    /// Of several hard links only the last has the content. These are the names of the earlier ones.
    waiting: HashMap<[u64; 2], Vec<Vec<u8>>>,
    waiting_count: usize,
    /// Entries without content that come next.
    due: Vec<Entry>,
    has_ended: bool,
}

impl<'p, S: Stream> Cpio<'p, S> {
    pub fn new(input: &'p mut Peek<S>) -> Self {
        Self {
            body: Body::new(input, "cpio"),
            waiting: HashMap::new(),
            waiting_count: 0,
            due: Vec::new(),
            has_ended: false,
        }
    }

    fn next_header(&mut self) -> io::Result<(Header, Vec<u8>)> {
        let input = &mut *self.body.input;
        let next = input.peek_while(|next| next.len() < header_len(next));
        let Some(header) = Header::parse(next) else {
            let error = if next.len() < header_len(next) { cut_short("cpio") } else { corrupt("cpio", "a bad header") };
            return input.fault().and(Err(error));
        };
        input.consume(header.own_len);
        let padded_len =
            (header.own_len as u64 + header.name_len).next_multiple_of(header.alignment) as usize - header.own_len;
        let name = before_nul(&input.next_bytes(padded_len, "cpio")?).to_vec();
        (self.body.left, self.body.padding) = (header.len, header.len.next_multiple_of(header.alignment) - header.len);
        Ok((header, name))
    }
}

impl<S: Stream> Sequential for Cpio<'_, S> {
    fn stop_recording(&mut self) {
        self.body.input.take_recorded();
    }

    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        loop {
            self.body.pass()?;
            if !self.due.is_empty() || self.has_ended {
                return Ok(self.due.pop());
            }
            let (header, name) = self.next_header()?;
            let mut entry = Entry { name, len: header.len, ..Entry::default() };
            match header.mode >> 12 {
                _ if entry.name == b"TRAILER!!!" => {
                    // Links whose content never came are empty files.
                    self.due.extend(
                        self.waiting
                            .drain()
                            .flat_map(|(_, names)| names)
                            .map(|name| Entry { name, ..Entry::default() }),
                    );
                    self.due.sort_by(|a, b| b.name.cmp(&a.name));
                    self.has_ended = true;
                    continue;
                }
                REGULAR if header.links > 1 && header.len == 0 && self.waiting_count < MAX_WAITING_LINKS => {
                    self.waiting.entry(header.id).or_default().push(entry.name);
                    self.waiting_count += 1;
                    continue;
                }
                REGULAR => {
                    let link = |name| Entry {
                        name,
                        kind: EntryKind::HardLink,
                        target: entry.name.clone(),
                        ..Entry::default()
                    };
                    self.due.extend(self.waiting.remove(&header.id).into_iter().flatten().rev().map(link));
                    self.waiting_count -= self.due.len();
                }
                SYMBOLIC_LINK if header.len <= MAX_TARGET_LEN => {
                    (entry.kind, entry.target) = (EntryKind::Other, self.body.next_bytes(header.len)?);
                }
                _ if header.len == 0 => entry.kind = EntryKind::Other,
                _ => {}
            }
            return Ok(Some(entry));
        }
    }
}

impl<S: Stream> Read for Cpio<'_, S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.body.read(out)
    }
}

impl<S: Stream> Stream for Cpio<'_, S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.body.left == 0 || self.body.input.is_ready(timeout)
    }
}
