//! The command's system calls, and its changes to the whole process, which a library must not make.

#[cfg_attr(unix, path = "access/unix.rs")]
#[cfg_attr(windows, path = "access/windows.rs")]
pub mod access;
pub mod allocator;
pub mod interrupt;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;
pub mod prefetch;
mod small_blocks;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

pub use platform::*;

/// Exchanges the names of two files in one step. Many systems and file systems cannot.
pub fn swap_files(first: &Path, second: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        Ok(renameat_with(CWD, first, CWD, second, RenameFlags::EXCHANGE)?)
    }
    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    {
        let _ = (first, second);
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Has the system begin to write a range of a file to the disk, without waiting for that. Only
/// Linux can, and a refusal is ignored.
pub fn start_writeback(file: &File, range: Range<u64>) {
    // The advice starts the writing. It drops only the pages that are on the disk already.
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(
        file,
        range.start,
        std::num::NonZeroU64::new(range.end - range.start),
        rustix::fs::Advice::DontNeed,
    );
    #[cfg(not(target_os = "linux"))]
    let _ = (file, range);
}

/// Whether a canonical path is a folder whose entries are a process's open descriptors, such as
/// /dev/fd.
pub fn is_descriptor_folder(folder: &Path) -> bool {
    cfg!(unix)
        && folder.ends_with("fd")
        && (folder.starts_with("/proc") || folder.starts_with("/dev"))
}

/// Enlarges the pipe on standard output, so that the search can run further ahead of its reader. A
/// refusal is ignored.
pub fn enlarge_stdout_pipe() {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(std::io::stdout(), 1 << 20);
}

/// Whether the pipe on standard output has lost its reader. Only Linux's `poll` reports that
/// reliably, so on other systems this returns false and the next write fails instead.
pub fn is_stdout_closed() -> bool {
    #[cfg(target_os = "linux")]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let stdout = std::io::stdout();
        let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
        poll(&mut watched, Some(&Timespec::default())).is_ok()
            && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
    }
    #[cfg(not(target_os = "linux"))]
    false
}
