//! Everything that differs between operating systems. The rest of the crate has no `cfg` for them.

pub mod allocator;
pub mod interrupt;
#[cfg(unix)]
mod mapping;
#[cfg(any(test, not(target_os = "linux")))]
mod reader_thread;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod portable;

use std::ffi::OsString;

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(unix)]
pub use mapping::Mapping;
#[cfg(not(target_os = "linux"))]
pub use portable::*;
#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// Tells a file from all others, whatever its names: its device and its number there.
pub type FileId = (u64, u64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileKind {
    Regular,
    Directory,
    Link,
    BlockDevice,
    Pipe,
    Other,
}

#[derive(Clone, Copy)]
pub struct FileInfo {
    pub kind: FileKind,
    pub id: Option<FileId>,
    pub len: u64,
    /// The space that it takes on its disk. Less than its length if it has holes, and none for a file under /proc.
    pub stored_len: u64,
}

/// One name in a directory.
pub struct Entry {
    pub name: OsString,
    pub kind: FileKind,
    /// The second half of its [`FileId`], or 0.
    pub number: u64,
}

/// A new file with no name, which is gone when it is closed. An empty `TMPDIR` counts as none.
pub fn temporary_file() -> std::io::Result<std::fs::File> {
    let folder = Some(std::env::temp_dir()).filter(|folder| !folder.as_os_str().is_empty()).unwrap_or("/tmp".into());
    tempfile::tempfile_in(&folder).map_err(|error| {
        let cause = error.kind();
        std::io::Error::other(format!("cannot make a temporary file in {}: {cause}", folder.display()))
    })
}
