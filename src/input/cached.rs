//! Reading only what the page cache holds.
//!
//! That reads a small, cached file whole with one system call. Asking for its length, or reading again to see its end,
//! adds a tenth to the search of a tree.
//!
//! A short read alone proves nothing: /proc and FUSE give them at will. But only file systems that read from the page
//! cache take `RWF_NOWAIT`, and those stop short only at the end of the file, or of a page that they lack.

use std::fs::File;
use std::io;

/// No page or disk block is smaller.
const SECTOR_LEN: usize = 512;
/// After a refusal, which means a cold cache or another kind of file system, this many files are read as usual.
const PAUSE: u32 = 64;

#[derive(Default)]
pub struct Gulper {
    pause: u32,
}

impl Gulper {
    /// The file's length, if all of it is now in `buffer`. Its position stays at 0.
    pub fn gulp(&mut self, file: &File, buffer: &mut [u8]) -> Option<usize> {
        if self.pause > 0 {
            self.pause -= 1;
            return None;
        }
        let read = read_cached(file, buffer, 0).ok();
        self.pause = if read.is_none() { PAUSE } else { 0 };
        read.filter(|&len| len < buffer.len() && !len.is_multiple_of(SECTOR_LEN))
    }
}

/// True only if the byte at `offset` is known to need the disk.
pub fn is_cold(file: &File, offset: u64) -> bool {
    read_cached(file, &mut [0], offset).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
}

#[cfg(target_os = "linux")]
fn read_cached(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    Ok(rustix::io::preadv2(file, &mut [io::IoSliceMut::new(buffer)], offset, rustix::io::ReadWriteFlags::NOWAIT)?)
}

#[cfg(not(target_os = "linux"))]
fn read_cached(_: &File, _: &mut [u8], _: u64) -> io::Result<usize> {
    Err(io::ErrorKind::Unsupported.into())
}
