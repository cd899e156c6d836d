//! Decompresses concatenated members as one stream. The members may differ in format, and may have
//! zero padding between them.

use std::io::{self, BufRead, Read};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::bgzf;
use super::codec::MemberDecoder;
use super::gzip_header::{GzipFields, GzipHeader};
use crate::input::attributes::Attributes;
use crate::input::fault::{Fault, cut_short};
use crate::input::format::{self, Compression, Content};
use crate::input::peek::Peek;
use crate::input::prefetch::PrefetchJob;
use crate::input::stream::{CompressedBlock, Stream};

/// The text of a longer gzip header is not collected, since the whole header must be in memory.
const MAX_GZIP_HEADER_LEN: usize = 1 << 20;

pub struct Decompressor<S> {
    input: Peek<S>,
    /// The decoder of the current member. It is None between members.
    codec: Option<MemberDecoder>,
    /// The format of the current or the last member.
    format: Compression,
    /// Whether other bytes after the last member are an error. If not, they are left in the input.
    rejects_trailing_bytes: bool,
    /// Whether the last member has been read to its end without an error.
    has_ended: bool,
    warning: Arc<OnceLock<&'static str>>,
    /// The number of bytes of output so far.
    len: u64,
    /// Whether the last member was BGZF and not empty. BGZF ends with an empty member, and nothing
    /// else shows that a file was cut between two members.
    lacks_bgzf_end: bool,
    is_bgzf: bool,
    is_first: bool,
    gzip_fields: GzipFields,
    header_text: Attributes,
    /// The most threads that a decoder may use.
    pub max_threads: usize,
}

/// What a [`Decompressor`] has found by the time that it is finished with.
pub struct Decompressed {
    /// The format of the last member.
    pub format: Compression,
    /// The length of the whole output. It is None if reading stopped early or failed.
    pub len: Option<u64>,
    /// Set if the data may have been cut short.
    pub warning: Option<&'static str>,
    pub header_text: Attributes,
}

impl<S: Stream> Decompressor<S> {
    /// `input` must start with data in `format`. If `one_text_warning` is given, other bytes after
    /// the last member are an error, and a warning about the data's end is stored there.
    pub fn new(
        format: Compression,
        input: Peek<S>,
        one_text_warning: Option<Arc<OnceLock<&'static str>>>,
    ) -> Self {
        Self {
            input,
            codec: None,
            format,
            rejects_trailing_bytes: one_text_warning.is_some(),
            has_ended: false,
            warning: one_text_warning.unwrap_or_default(),
            len: 0,
            lacks_bgzf_end: false,
            is_bgzf: false,
            is_first: true,
            gzip_fields: GzipFields::None,
            header_text: Attributes::new(true),
            max_threads: 1,
        }
    }

    /// Collects these `fields` from gzip headers. An original name is left out if it is just
    /// `file_name` without its suffix.
    pub fn collect(&mut self, fields: GzipFields, file_name: &[u8]) {
        self.gzip_fields = fields;
        let last_component = file_name
            .rsplit(|&byte| std::path::is_separator(byte.into()))
            .next()
            .unwrap_or_default();
        if let (GzipFields::CommentsAndNames, Some(dot)) =
            (fields, memchr::memrchr(b'.', last_component))
        {
            self.header_text.ignore(&last_component[..dot]);
        }
    }

    /// Returns the cell that is set at the data's end if it may have been cut short.
    pub fn warning(&self) -> Arc<OnceLock<&'static str>> {
        self.warning.clone()
    }

    /// Returns the input, at the position that decompression has reached.
    pub fn finish(self) -> (Peek<S>, Decompressed) {
        let Self { input, format, has_ended, warning, len, header_text, .. } = self;
        (
            input,
            Decompressed {
                format,
                len: has_ended.then_some(len),
                warning: warning.get().copied(),
                header_text,
            },
        )
    }

    /// Makes the decoder for the next member. Returns false if there is no further member.
    fn begin_member(&mut self) -> io::Result<bool> {
        // No padding is skipped before the first member, because `.lzma` can start with a zero.
        let is_first = std::mem::take(&mut self.is_first);
        if !is_first {
            self.input.skip_padding()?;
        }
        let head = self
            .input
            .peek_while(|head| format::may_become_magic(head) || bgzf::lacks_header(head));
        let format = self.format.name();
        match format::by_magic(head) {
            _ if is_first => {}
            Some(Content::Compressed(next))
                if next != Compression::Lzma || format::is_usual_lzma(head) =>
            {
                self.format = next;
            }
            _ if !head.is_empty() && format::may_become_magic(head) => {
                return self.input.fault().and(Err(cut_short(format)));
            }
            _ if !head.is_empty() && self.rejects_trailing_bytes => {
                return Err(Fault::Trailing { format }.into());
            }
            _ => {
                if self.lacks_bgzf_end {
                    self.warning
                        .get_or_init(|| "its BGZF data has no end marker, and may be cut short");
                }
                self.input.stop_recording();
                return Ok(false);
            }
        }
        self.is_bgzf = bgzf::member_len(head).is_some();
        self.codec = Some(MemberDecoder::with_threads(self.format, head, self.max_threads)?);
        self.lacks_bgzf_end = false;
        if self.format == Compression::Gzip && self.gzip_fields != GzipFields::None {
            let head = self
                .input
                .peek_up_to(MAX_GZIP_HEADER_LEN, |head| GzipHeader::parse(head).is_none());
            if let Some(header) = GzipHeader::parse(head) {
                header.add_text(self.gzip_fields, &mut self.header_text)?;
            }
        }
        Ok(true)
    }
}

impl<S: Stream> Read for Decompressor<S> {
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
            if len > 0 {
                // The input has proved to be compressed, so it will not be rewound and searched as
                // bytes.
                self.input.stop_recording();
                return Ok(len);
            }
        }
        Ok(0)
    }
}

impl<S: Stream> Stream for Decompressor<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        // Buffered input doesn't count, since it may be too little to decode anything.
        self.input.is_source_ready(timeout)
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        let own = self.codec.as_mut().and_then(|codec| codec.take_job(&mut self.input));
        own.or_else(|| self.input.take_job())
    }

    fn take_compressed(&mut self, len: usize) -> Option<Box<dyn CompressedBlock>> {
        let mut members = bgzf::MemberBatch::default();
        while self.codec.is_none() && self.is_bgzf && members.size() < len {
            let is_buffered = bgzf::whole_member(self.input.buffered()).is_some();
            if members.size() > 0 && !is_buffered && !self.input.is_source_ready(Duration::ZERO) {
                break;
            }
            let next = self.input.peek_while(|next| {
                bgzf::lacks_header(next)
                    || bgzf::member_len(next).is_some_and(|len| next.len() < len)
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
