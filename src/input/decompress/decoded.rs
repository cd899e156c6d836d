//! A series of compressed members in any formats, with any zero padding between them, as one text.

use std::io::{self, BufRead, Read};
use std::ops::DerefMut;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::bgzf;
use super::codec::Codec;
use crate::input::HEAD_LEN;
use crate::input::detect::{self, Compression, Content};
use crate::input::fault::{Fault, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::{CompressedBlock, Stream};

/// `I` owns or borrows the input.
pub struct Decoded<I> {
    input: I,
    /// None between members.
    codec: Option<Codec>,
    /// The latest member's.
    pub format: Compression,
    /// Whether other bytes after the last member are a fault. If not, they are left in the input.
    pub is_alone: bool,
    /// Whether all of it has been read, without a fault.
    pub has_ended: bool,
    pub warning: Arc<OnceLock<&'static str>>,
    /// How much it has given.
    pub len: u64,
    /// BGZF ends with an empty member. Without it, a file cut between two members would pass for whole.
    lacks_bgzf_end: bool,
    is_bgzf: bool,
    is_first: bool,
}

impl<S: Stream, I: DerefMut<Target = Peek<S>>> Decoded<I> {
    /// `input` starts with the magic of `format`.
    pub fn new(format: Compression, input: I) -> Self {
        let warning = Arc::default();
        Self {
            input,
            codec: None,
            format,
            is_alone: false,
            has_ended: false,
            warning,
            len: 0,
            lacks_bgzf_end: false,
            is_bgzf: false,
            is_first: true,
        }
    }

    /// For an input that must hold nothing else.
    pub fn alone(format: Compression, input: I, warning: Arc<OnceLock<&'static str>>) -> Self {
        Self { is_alone: true, warning, ..Self::new(format, input) }
    }

    /// False after the last.
    fn begin_member(&mut self) -> io::Result<bool> {
        // The first byte of lzma can be zero.
        let is_first = std::mem::take(&mut self.is_first);
        if !is_first {
            self.input.skip_padding()?;
        }
        let head = self.input.peek_while(|head| detect::may_become_magic(head) || bgzf::lacks_header(head));
        let format = self.format.name();
        match detect::detect(head) {
            _ if is_first => {}
            Content::Compressed(next) if next != Compression::Lzma || detect::is_usual_lzma(head) => self.format = next,
            _ if !head.is_empty() && detect::may_become_magic(head) => {
                return self.input.fault().and(Err(cut_short(format)));
            }
            _ if !head.is_empty() && self.is_alone => return Err(Fault::Trailing { format }.into()),
            _ => {
                if self.lacks_bgzf_end {
                    self.warning.get_or_init(|| "its BGZF data has no end marker, and may be cut short");
                }
                return Ok(false);
            }
        }
        self.is_bgzf = bgzf::member_len(head).is_some();
        self.codec = Some(Codec::new(self.format, head)?);
        self.lacks_bgzf_end = false;
        Ok(true)
    }
}

impl<S: Stream, I: DerefMut<Target = Peek<S>>> Read for Decoded<I> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended {
            let Some(codec) = &mut self.codec else {
                self.has_ended = !self.begin_member()?;
                continue;
            };
            let len = codec.read(&mut self.input, out)?;
            self.lacks_bgzf_end |= self.is_bgzf && len > 0;
            self.codec.take_if(|codec| codec.has_ended());
            self.len += len as u64;
            if self.len >= HEAD_LEN as u64 {
                // The input has proved to be compressed, so it will not be read again as bytes.
                self.input.take_recorded();
            }
            if len > 0 {
                return Ok(len);
            }
        }
        Ok(0)
    }
}

impl<S: Stream, I: DerefMut<Target = Peek<S>>> Stream for Decoded<I> {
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
            self.len += content_len as u64;
            self.lacks_bgzf_end = content_len > 0;
            let len = member.len();
            self.input.consume(len);
        }
        (members.size() > 0).then(|| Box::new(members) as _)
    }
}
