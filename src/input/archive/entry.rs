//! What all archives have in common.

use std::io::{self, Read};

use crate::input::fault::cut_short;
use crate::input::peek::Peek;
use crate::input::stream::Stream;

/// No system has a longer link target, so a link with more content is taken for a file.
pub(super) const MAX_TARGET_LEN: u64 = 4096;

#[derive(Default)]
pub struct Entry {
    pub name: Vec<u8>,
    pub kind: EntryKind,
    pub len: u64,
    /// Of a link.
    pub target: Vec<u8>,
    pub comment: Vec<u8>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum EntryKind {
    #[default]
    File,
    /// Its content is that of its target, an earlier file.
    HardLink,
    /// A directory, a symbolic link or a device, which has only a name.
    Other,
}

/// An archive that is read from front to back. It reads as the content of its current entry.
pub trait Sequential: Stream {
    /// None at the archive's end, where the input is left.
    fn next_entry(&mut self) -> io::Result<Option<Entry>>;

    /// Says that the input will not be read again as bytes.
    fn stop_recording(&mut self);

    /// Says, after the end, if that looked cut.
    fn warning(&self) -> Option<&'static str> {
        None
    }
}

/// The content of an entry that is stored as it is, and the padding after it.
pub(super) struct Body<'p, S> {
    pub input: &'p mut Peek<S>,
    format: &'static str,
    pub left: u64,
    pub padding: u64,
}

impl<'p, S: Stream> Body<'p, S> {
    pub fn new(input: &'p mut Peek<S>, format: &'static str) -> Self {
        Self { input, format, left: 0, padding: 0 }
    }

    /// Moves to the next header. The last entry may lack its padding.
    pub fn pass(&mut self) -> io::Result<()> {
        if !self.input.skip(std::mem::take(&mut self.left))? {
            return Err(cut_short(self.format));
        }
        self.input.skip(std::mem::take(&mut self.padding)).map(drop)
    }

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

/// What precedes the first NUL.
pub(super) fn before_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// A number in a header, which may have blanks around it.
pub(super) fn number_in(field: &[u8], radix: u32) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(field.trim_ascii()).ok()?, radix).ok()
}
