//! What only Linux offers, or does reliably.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, IoSliceMut, Read};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::ReadWriteFlags;

/// Reads an input that may have to be waited for, such as a pipe, so that the wait can be given up.
pub struct LiveReader(File);

impl LiveReader {
    pub fn new(file: File) -> io::Result<Self> {
        widen_pipe(&file);
        Ok(Self(file))
    }

    /// Waits up to `timeout`. True if the next read would not block, be it only because it fails.
    pub fn wait(&mut self, timeout: Duration) -> bool {
        poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Timespec::try_from(timeout).ok().as_ref()) != Ok(0)
    }
}

impl Read for LiveReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

/// Lets a pipe's writer run further ahead of its reader. Does nothing to other files, or if the system refuses.
pub fn widen_pipe(file: &File) {
    let _ = rustix::pipe::fcntl_setpipe_size(file, 1 << 20);
}

/// Asks that the pages under an allocation be huge ones. Does nothing if the system refuses.
#[cold]
pub fn prefer_huge_pages(memory: *mut u8, len: usize) {
    // SAFETY: this only reads a constant of the process.
    let before = memory.addr() % unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    // SAFETY: this advice changes no page's content or protection, whoever else has bytes in the first and the last.
    unsafe { libc::madvise(memory.wrapping_sub(before).cast(), before + len, libc::MADV_HUGEPAGE) };
}

/// Whether standard output, which must be a pipe, is known to have lost its reader.
pub fn is_stdout_closed() -> bool {
    let stdout = io::stdout();
    let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
    poll(&mut watched, Some(&Timespec::default())).is_ok()
        && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

/// Reads what the page cache holds, and fails with `WouldBlock` if that is nothing. Only file systems that read from
/// the page cache support it.
pub fn read_cached(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    Ok(rustix::io::preadv2(file, &mut [IoSliceMut::new(buffer)], offset, ReadWriteFlags::NOWAIT)?)
}
