//! Reads ar archives, such as Debian packages and static libraries. The GNU, Microsoft and BSD
//! forms of long names are supported.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::time::Duration;

use super::member::{MemberHeader, StoredContent, StreamedArchive, before_nul, number_in};
use crate::input::attributes::Attributes;
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::prefetch::PrefetchJob;
use crate::input::stream::Stream;

const MAGIC_LEN: u64 = 8;
const HEADER_LEN: usize = 60;
const MAX_NAMES_LEN: u64 = 16 << 20;
/// BSD stores the index of symbols as a member with one of these names.
const BSD_SYMBOL_INDEXES: [&[u8]; 4] =
    [b"__.SYMDEF", b"__.SYMDEF SORTED", b"__.SYMDEF_64", b"__.SYMDEF_64 SORTED"];

pub struct Ar<'p, S> {
    content: StoredContent<'p, S>,
    /// The table that long names point into.
    names: Vec<u8>,
}

impl<'p, S: Stream> Ar<'p, S> {
    pub fn new(input: &'p mut Peek<S>) -> Self {
        let mut content = StoredContent::new(input, "ar");
        content.left = MAGIC_LEN;
        Self { content, names: Vec::new() }
    }

    /// Reads `len` bytes of long names from the current member's content.
    fn read_names(&mut self, len: Option<u64>) -> io::Result<Vec<u8>> {
        self.content.next_bytes(
            len.filter(|&len| len <= self.content.left.min(MAX_NAMES_LEN)).ok_or_else(bad_name)?,
        )
    }
}

fn bad_name() -> io::Error {
    corrupt("ar", "a long member name is invalid or too long")
}

impl<S: Stream> StreamedArchive for Ar<'_, S> {
    fn stop_recording(&mut self) {
        self.content.input.stop_recording();
    }

    fn next_member(&mut self, _: &mut Attributes) -> io::Result<Option<MemberHeader>> {
        loop {
            self.content.skip_rest()?;
            // The format has no end mark, so the archive ends where the next bytes are not a
            // header.
            let next = self.content.input.peek(HEADER_LEN);
            let Some(header) = next.first_chunk::<HEADER_LEN>().copied() else {
                let is_part_of_header =
                    next.len() > 16 && next[16..].iter().all(|byte| b" 0123456789`".contains(byte));
                return self.content.input.fault().and(if is_part_of_header {
                    Err(cut_short("ar"))
                } else {
                    Ok(None)
                });
            };
            let Some(len) = number_in(&header[48..58], 10).filter(|_| header.ends_with(b"`\n"))
            else {
                return Ok(None);
            };
            self.content.input.consume(HEADER_LEN);
            (self.content.left, self.content.padding) = (len, len % 2);
            let name = match header[..16].trim_ascii_end() {
                // The index of symbols is skipped, since the members hold the same symbols.
                b"/" | b"/SYM64/" | b"/<ECSYMBOLS>/" => continue,
                b"//" => {
                    self.names = self.read_names(Some(len))?;
                    continue;
                }
                [b'#', b'1', b'/', digits @ ..] => {
                    before_nul(&self.read_names(number_in(digits, 10))?).to_vec()
                }
                [b'/', digits @ ..] => {
                    let rest = number_in(digits, 10)
                        .and_then(|start| self.names.get(usize::try_from(start).ok()?..));
                    let name = rest
                        .ok_or_else(bad_name)?
                        .split(|&byte| byte == b'\n' || byte == 0)
                        .next()
                        .unwrap_or_default();
                    // The length is limited because any number of members can point at the same
                    // name.
                    Some(name.strip_suffix(b"/").unwrap_or(name))
                        .filter(|name| name.len() <= 4096)
                        .ok_or_else(bad_name)?
                        .to_vec()
                }
                name => name.strip_suffix(b"/").unwrap_or(name).to_vec(),
            };
            if !BSD_SYMBOL_INDEXES.contains(&&name[..]) {
                return Ok(Some(MemberHeader {
                    name,
                    len: self.content.left,
                    ..MemberHeader::default()
                }));
            }
        }
    }
}

impl<S: Stream> Read for Ar<'_, S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.content.read(out)
    }
}

impl<S: Stream> Stream for Ar<'_, S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.content.left == 0 || self.content.input.is_ready(timeout)
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.content.input.take_job()
    }
}
