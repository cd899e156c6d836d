//! A series of gzip, zstd, xz, lzma or bzip2 members, with any zero padding between them, as one text.

use std::io::{self, BufRead, Read};
use std::time::Duration;

use super::bgzf;
use super::codec::Codec;
use crate::input::detect::{self, Compression, Content};
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::{CompressedBlock, Stream};

pub struct Members<S> {
    input: Peek<S>,
    /// None between members.
    codec: Option<Codec>,
    /// The latest member's.
    format: Compression,
    /// BGZF ends with an empty member. Without it, a file cut between two members would pass for whole.
    lacks_bgzf_end: bool,
    is_bgzf: bool,
}

impl<S: Stream> Members<S> {
    pub fn new(format: Compression, input: Peek<S>) -> Self {
        Self { input, codec: None, format, lacks_bgzf_end: false, is_bgzf: false }
    }

    /// False at the end of the input.
    fn begin_member(&mut self) -> io::Result<bool> {
        self.input.skip_padding()?;
        let head = self.input.peek_while(|head| detect::may_become_magic(head) || bgzf::lacks_header(head));
        let (is_bgzf, name) = (bgzf::member_len(head).is_some(), self.format.name());
        let codec = match detect::detect(head) {
            Content::Compressed(format) => Codec::new(format).map(|codec| (format, codec)),
            _ => None,
        };
        let Some((format, codec)) = codec else {
            return match head {
                [] if self.lacks_bgzf_end => Err(corrupt("BGZF", "it is cut short, with no end marker")),
                [] => Ok(false),
                _ if detect::may_become_magic(head) => self.input.fault().and(Err(cut_short(name))),
                _ => Err(corrupt(name, "other bytes follow its end")),
            };
        };
        self.codec = Some(codec?);
        self.format = format;
        self.is_bgzf = is_bgzf;
        self.lacks_bgzf_end = false;
        Ok(true)
    }
}

impl<S: Stream> Read for Members<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(codec) = &mut self.codec {
                let len = codec.read(&mut self.input, out)?;
                self.lacks_bgzf_end |= self.is_bgzf && len > 0;
                if codec.has_ended() {
                    self.codec = None;
                }
                if len > 0 {
                    return Ok(len);
                }
            } else if !self.begin_member()? {
                return Ok(0);
            }
        }
    }
}

impl<S: Stream> Stream for Members<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        // Buffered input may be too little to decode, so it proves nothing.
        self.input.is_source_ready(timeout)
    }

    fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
        let mut members = bgzf::WholeMembers::default();
        while self.codec.is_none() && self.is_bgzf && members.size() < len {
            let is_here = bgzf::whole_member(self.input.buffered()).is_some();
            if members.size() > 0 && !is_here && !self.input.is_source_ready(Duration::ZERO) {
                break;
            }
            let next = self.input.peek_while(|next| {
                bgzf::lacks_header(next) || bgzf::member_len(next).is_some_and(|len| next.len() < len)
            });
            let Some((member, content_len)) = bgzf::whole_member(next) else { break };
            members.push(member, content_len);
            self.lacks_bgzf_end = content_len > 0;
            let len = member.len();
            self.input.consume(len);
        }
        (members.size() > 0).then(|| Box::new(members) as _)
    }
}
