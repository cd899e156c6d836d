//! Reads an open file, either whole or as a stream.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::buffer::Buffer;
use super::fault::Fault;
use super::pipe::Pipe;
use super::stream::Stream;
use super::watch::Watch;
use crate::sys::{self, FileInfo, FileKind};

/// An input file that is open, and what the system says about it.
pub struct OpenFile {
    pub file: File,
    pub info: FileInfo,
    /// The file's position when it was opened. Offsets count from here. It is nonzero only for
    /// standard input.
    pub origin: u64,
    /// The position of the file's end. It is None for a live input, such as a pipe.
    pub len: Option<u64>,
}

impl OpenFile {
    /// Returns the file as a stream. The file's position must be `position` bytes past its origin.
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

    /// Whether the file can be read at any offset, and its stated length is true. That doesn't hold
    /// under /proc and /sys, whose files are recognized by taking no disk space. A file that is one
    /// big hole takes none either, so that is tested for.
    pub fn has_random_access(&self) -> bool {
        match self.info.kind {
            FileKind::Regular => self.info.stored_len > 0 || self.is_all_hole(),
            kind => kind == FileKind::BlockDevice,
        }
    }

    fn is_all_hole(&self) -> bool {
        /// A shorter file is read as a stream in less time than it takes to ask for its holes.
        const MIN_LEN: u64 = 1 << 20;
        self.info.len >= MIN_LEN && {
            let hole = sys::next_hole(&self.file, 0);
            (&self.file).seek(SeekFrom::Start(self.origin)).is_ok()
                && hole == Some(0..self.info.len)
        }
    }
}

/// Reads a small, cached file whole with one system call. A second call, to get its length or to
/// see its end, would make the search of a tree a tenth slower.
///
/// In general a short read doesn't prove the end of a file, since /proc and FUSE return short reads
/// at any time. But [`sys::read_cached`] works only on file systems whose reads stop short only at
/// the file's end or before an uncached page.
#[derive(Default)]
pub struct WholeReader {
    /// How many more files to skip after a failed attempt, which shows a cold cache or an
    /// unsupported file system.
    pause: u32,
    /// The buffer for the next file. Reusing it on one thread keeps it in that core's cache.
    spare: Buffer,
}

impl WholeReader {
    /// Returns the whole file, if it is cached and shorter than `max_len`. The file's position
    /// stays at 0.
    pub fn read(&mut self, file: &File, max_len: usize) -> Option<Buffer> {
        /// A read that stops before an uncached page has a multiple of this length, so it may not
        /// be the whole file.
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

    /// Takes back a buffer that [`Self::read`] returned, to use it for the next file.
    pub fn recycle(&mut self, buffer: Buffer) {
        self.spare = buffer;
    }
}

/// Reads a regular file or a block device sequentially, and fails if the file shrinks meanwhile.
struct FileStream {
    file: File,
    position: u64,
    /// The file's length when it was opened.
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
        // A short read that stops at the stated length is the end, so no further system call is
        // needed to see that.
        self.has_ended = len < buffer.len() && self.position == self.stated_len;
        // Files under /sys end before their stated length too, but that length stays the same.
        let has_shrunk = || self.file.metadata().is_ok_and(|now| now.len() < self.stated_len);
        if len == 0 && self.position < self.stated_len && has_shrunk() {
            Err(Fault::Shrank.into())
        } else {
            Ok(len)
        }
    }
}

impl Stream for FileStream {}

/// Fills `buffer` from `offset`. Returns the number of bytes read, even if an error follows them.
pub(super) fn read_exact_at(
    file: &File,
    buffer: &mut [u8],
    offset: u64,
) -> (usize, io::Result<()>) {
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
