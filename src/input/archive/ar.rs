//! Ar archives, so Debian packages and static libraries: with GNU's, Microsoft's and BSD's long names.

use std::io::{self, BufRead, Read};
use std::time::Duration;

use super::entry::{Body, Entry, Sequential, before_nul, number_in};
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

const MAGIC_LEN: u64 = 8;
const HEADER_LEN: usize = 60;
const MAX_NAMES_LEN: u64 = 16 << 20;

pub struct Ar<'p, S> {
    body: Body<'p, S>,
    /// The table that long names point into.
    names: Vec<u8>,
}

impl<'p, S: Stream> Ar<'p, S> {
    pub fn new(input: &'p mut Peek<S>) -> Self {
        let mut body = Body::new(input, "ar");
        body.left = MAGIC_LEN;
        Self { body, names: Vec::new() }
    }

    fn names_of_len(&mut self, len: Option<u64>) -> io::Result<Vec<u8>> {
        self.body.next_bytes(len.filter(|&len| len <= self.body.left.min(MAX_NAMES_LEN)).ok_or_else(bad_name)?)
    }
}

fn bad_name() -> io::Error {
    corrupt("ar", "a long name is bad, or too long")
}

impl<S: Stream> Sequential for Ar<'_, S> {
    fn stop_recording(&mut self) {
        self.body.input.take_recorded();
    }

    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        loop {
            self.body.pass()?;
            // The format has no end mark, so it ends before whatever is no header.
            let next = self.body.input.peek(HEADER_LEN);
            let Some(header) = next.first_chunk::<HEADER_LEN>().copied() else {
                let is_part_of_header = next.len() > 16 && next[16..].iter().all(|byte| b" 0123456789`".contains(byte));
                return self.body.input.fault().and(if is_part_of_header { Err(cut_short("ar")) } else { Ok(None) });
            };
            let Some(len) = number_in(&header[48..58], 10).filter(|_| header.ends_with(b"`\n")) else {
                return Ok(None);
            };
            self.body.input.consume(HEADER_LEN);
            (self.body.left, self.body.padding) = (len, len % 2);
            let name = match header[..16].trim_ascii_end() {
                // An index of symbols, which the members hold too.
                b"/" | b"/SYM64/" | b"/<ECSYMBOLS>/" => continue,
                b"//" => {
                    self.names = self.names_of_len(Some(len))?;
                    continue;
                }
                [b'#', b'1', b'/', digits @ ..] => before_nul(&self.names_of_len(number_in(digits, 10))?).to_vec(),
                [b'/', digits @ ..] => {
                    let rest = number_in(digits, 10).and_then(|start| self.names.get(usize::try_from(start).ok()?..));
                    let name =
                        rest.ok_or_else(bad_name)?.split(|&byte| byte == b'\n' || byte == 0).next().unwrap_or_default();
                    // Any number of members can point at one name.
                    Some(name.strip_suffix(b"/").unwrap_or(name))
                        .filter(|name| name.len() <= 4096)
                        .ok_or_else(bad_name)?
                        .to_vec()
                }
                name => name.strip_suffix(b"/").unwrap_or(name).to_vec(),
            };
            if !name.starts_with(b"__.SYMDEF") {
                return Ok(Some(Entry { name, len: self.body.left, ..Entry::default() }));
            }
        }
    }
}

impl<S: Stream> Read for Ar<'_, S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.body.read(out)
    }
}

impl<S: Stream> Stream for Ar<'_, S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.body.left == 0 || self.body.input.is_ready(timeout)
    }
}
