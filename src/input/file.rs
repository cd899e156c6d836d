//! Reads an open file.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::buffer::Buffer;
use super::fault::Fault;
use super::pipe::Pipe;
use super::stream::Stream;
use super::watch::Watch;
use crate::sys::{self, FileInfo, FileKind};

pub struct Opened {
    pub file: File,
    pub info: FileInfo,
    /// Where the file stood when it was opened, which is offset 0.
    pub origin: u64,
    /// Where it ends. None for a live input, such as a pipe.
    pub len: Option<u64>,
}

impl Opened {
    /// Its bytes from front to back. The file must stand at `position` past its origin.
    pub fn into_stream(self, position: u64, watch: Watch) -> io::Result<Box<dyn Stream + Send>> {
        let Some(stated_len) = self.len else { return Ok(Box::new(Pipe::new(self.file, watch)?)) };
        Ok(Box::new(FileStream {
            file: self.file,
            position: self.origin + position,
            stated_len,
            has_ended: false,
            watch,
        }))
    }

    /// Whether it can be read at any offset, and ends where it says. Files under /proc and /sys cannot, and take no
    /// space on a disk. Nor does a file that is all hole, but they never claim to have one.
    pub fn is_stored(&self) -> bool {
        match self.info.kind {
            FileKind::Regular => self.info.stored_len > 0 || self.is_all_hole(),
            kind => kind == FileKind::BlockDevice,
        }
    }

    fn is_all_hole(&self) -> bool {
        const WORTH_ASKING: u64 = 1 << 20;
        self.info.len >= WORTH_ASKING && {
            let hole = sys::next_hole(&self.file, 0);
            (&self.file).seek(SeekFrom::Start(self.origin)).is_ok() && hole == Some(0..self.info.len)
        }
    }
}

/// Reads a small, cached file whole with one system call. Asking for its length, or reading again to see its end, adds a
/// tenth to the search of a tree.
///
/// A short read alone proves nothing: /proc and FUSE give them at will. But [`sys::read_cached`] works only on file
/// systems that stop short just at the end of the file, or of a page that they lack.
#[derive(Default)]
pub struct WholeReader {
    /// How many more files are not tried, after a refusal that shows a cold cache or another kind of file system.
    pause: u32,
    /// A buffer that stays with one thread stays in its cache.
    spare: Buffer,
}

impl WholeReader {
    /// All of the file, if it is shorter than `max_len` and can be had at once. Its position stays at 0.
    pub fn read(&mut self, file: &File, max_len: usize) -> Option<Buffer> {
        /// No page or disk block is smaller.
        const SECTOR_LEN: usize = 512;
        if self.pause > 0 {
            self.pause -= 1;
            return None;
        }
        self.spare.resize(max_len);
        let read = sys::read_cached(file, &mut self.spare, 0).ok();
        self.pause = if read.is_none() { 64 } else { 0 };
        self.spare.truncate(read.filter(|&len| len < max_len && !len.is_multiple_of(SECTOR_LEN))?);
        Some(std::mem::take(&mut self.spare))
    }

    /// Takes back what [`Self::read`] gave, for the next file.
    pub fn recycle(&mut self, buffer: Buffer) {
        self.spare = buffer;
    }
}

struct FileStream {
    file: File,
    position: u64,
    /// The length when it was opened.
    stated_len: u64,
    has_ended: bool,
    watch: Watch,
}

impl Read for FileStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_ended {
            return Ok(0);
        }
        let len = match self.file.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return self.read(buffer),
            read => read?,
        };
        self.position += len as u64;
        self.watch.count_read(len as u64);
        // A short read that stops at the stated length saves asking again.
        self.has_ended = len < buffer.len() && self.position == self.stated_len;
        // Files under /sys end before their stated length too, but that length stays the same.
        let has_shrunk = || self.file.metadata().is_ok_and(|now| now.len() < self.stated_len);
        if len == 0 && self.position < self.stated_len && has_shrunk() { Err(Fault::Shrank.into()) } else { Ok(len) }
    }
}

impl Stream for FileStream {}

/// Fills `buffer`. Also says how far it got if it fails.
pub(super) fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> (usize, io::Result<()>) {
    let mut len = 0;
    while len < buffer.len() {
        match sys::read_at(file, &mut buffer[len..], offset + len as u64) {
            Ok(0) => return (len, Err(Fault::Shrank.into())),
            Ok(more) => len += more,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return (len, Err(error)),
        }
    }
    (len, Ok(()))
}
