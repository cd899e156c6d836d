//! The types and helpers that the readers of all archive formats share.

use std::io::{self, Read};

use crate::input::attributes::Attributes;
use crate::input::fault::cut_short;
use crate::input::peek::Peek;
use crate::input::stream::Stream;

/// No system has a longer link target. A link with more content than this is searched as a file.
pub(super) const MAX_TARGET_LEN: u64 = 4096;

/// What an archive says about one of its members.
#[derive(Default)]
pub struct MemberHeader {
    pub name: Vec<u8>,
    pub kind: MemberKind,
    pub len: u64,
    /// The path that a link points to. It is empty for other members.
    pub target: Vec<u8>,
    pub comment: Vec<u8>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum MemberKind {
    #[default]
    File,
    /// A link whose content is that of its target, which is an earlier member.
    HardLink,
    /// A directory, a symbolic link or a device, which has only a name.
    NameOnly,
}

/// An archive that is read sequentially. Reading from it gives the content of the current member.
pub trait StreamedArchive: Stream {
    /// Moves to the next member, and adds the other readable metadata on the way to `attributes`.
    /// Returns None at the archive's end, and leaves the input just after it.
    fn next_member(&mut self, attributes: &mut Attributes) -> io::Result<Option<MemberHeader>>;

    /// Calls [`Peek::stop_recording`] on the input, which the reader has borrowed.
    fn stop_recording(&mut self);

    /// After the last member, returns a warning if the archive may have been cut short.
    fn warning(&self) -> Option<&'static str> {
        None
    }
}

/// Reads the uncompressed content of the current member, and skips the padding after it.
pub(super) struct StoredContent<'p, S> {
    pub input: &'p mut Peek<S>,
    format: &'static str,
    /// The number of bytes of content that have not been read yet.
    pub left: u64,
    pub padding: u64,
}

impl<'p, S: Stream> StoredContent<'p, S> {
    pub fn new(input: &'p mut Peek<S>, format: &'static str) -> Self {
        Self { input, format, left: 0, padding: 0 }
    }

    /// Skips to the next header. The last member may lack its padding.
    pub fn skip_rest(&mut self) -> io::Result<()> {
        if !self.input.skip(std::mem::take(&mut self.left))? {
            return Err(cut_short(self.format));
        }
        self.input.skip(std::mem::take(&mut self.padding)).map(drop)
    }

    /// Reads the next `len` bytes of content, which must be at most [`Self::left`].
    pub fn next_bytes(&mut self, len: u64) -> io::Result<Vec<u8>> {
        self.left -= len;
        self.input.next_bytes(len as usize, self.format)
    }

    pub fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.input.take(self.left).read(out)? {
            0 if self.left > 0 => Err(cut_short(self.format)),
            len => {
                self.left -= len as u64;
                Ok(len)
            }
        }
    }
}

/// Returns the bytes before the first NUL, or all of them if there is none.
pub(super) fn before_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// Parses a header field that holds a number in ASCII digits, with or without blanks around it.
pub(super) fn number_in(field: &[u8], radix: u32) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(field.trim_ascii()).ok()?, radix).ok()
}

/// Parses a little-endian number of up to eight bytes.
pub(super) fn little_endian(field: &[u8]) -> u64 {
    field.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}
