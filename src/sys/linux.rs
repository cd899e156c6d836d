//! The calls that only Linux has, or that are reliable only there. On other systems each does
//! nothing, or fails as unsupported.
#![cfg_attr(not(target_os = "linux"), expect(unused_variables))]

use std::fs::File;
use std::io;
use std::time::Duration;

/// Windows has no `poll`, and on macOS it misses the end of a named FIFO.
pub const CAN_POLL: bool = cfg!(target_os = "linux");

/// Waits up to `timeout` for `file` to be readable. Returns true if the next read would not block,
/// even if it would fail.
pub fn poll(file: &File, timeout: Duration) -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        poll(&mut [PollFd::new(file, PollFlags::IN)], Timespec::try_from(timeout).ok().as_ref())
            != Ok(0)
    }
    #[cfg(not(target_os = "linux"))]
    true
}

/// Lets a pipe's writer run further ahead of its reader. Does nothing to other files, or if the
/// system refuses.
pub fn widen_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(file, 1 << 20);
}

/// Reads only the bytes that are in the page cache, and fails with `WouldBlock` if there are none.
/// It also fails on file systems that don't use the page cache.
pub fn read_cached(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    #[cfg(target_os = "linux")]
    return Ok(rustix::io::preadv2(
        file,
        &mut [io::IoSliceMut::new(buffer)],
        offset,
        rustix::io::ReadWriteFlags::NOWAIT,
    )?);
    #[cfg(not(target_os = "linux"))]
    Err(io::ErrorKind::Unsupported.into())
}

/// Returns how many cores this thread may run on, without regard to a quota of processor time.
pub fn count_allowed_cores() -> Option<usize> {
    #[cfg(target_os = "linux")]
    return Some(rustix::thread::sched_getaffinity(None).ok()?.count() as usize);
    #[cfg(not(target_os = "linux"))]
    None
}
