//! Everything that differs between operating systems. The rest of the library has no `cfg` for them.

mod linux;
#[cfg(unix)]
mod mapping;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

use std::ffi::OsString;

pub use linux::*;
#[cfg(unix)]
pub use mapping::Mapping;
pub use platform::*;

/// Tells a file from all others, whatever its names: its device and its number there.
pub type FileId = (u64, u64);

/// What sort of thing a file is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "the names are the system's own")]
pub enum FileKind {
    Regular,
    Directory,
    Link,
    BlockDevice,
    Pipe,
    Other,
}

/// What the system says of a file.
#[derive(Clone, Copy, Debug)]
pub struct FileInfo {
    /// What sort of thing it is.
    pub kind: FileKind,
    /// None for a pipe or a console on Windows.
    pub id: Option<FileId>,
    /// Its length.
    pub len: u64,
    /// The space that it takes on its disk. Less than its length if it has holes, and none for a file under /proc.
    pub(crate) stored_len: u64,
}

impl FileInfo {
    /// Asks about an open file.
    pub fn of(file: &std::fs::File) -> std::io::Result<Self> {
        file_info(file)
    }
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
