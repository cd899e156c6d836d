//! Everything that differs between operating systems. The rest of the library has no `cfg` for
//! them.

mod address_space;
#[cfg(unix)]
mod descriptors;
mod file_info;
mod linux;
#[cfg(unix)]
mod mapping;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

use std::fs::File;
use std::io;
use std::path::Path;

pub use address_space::address_space_limit;
#[cfg(unix)]
pub use descriptors::*;
pub use file_info::{DirEntry, FileId, FileInfo, FileKind};
pub use linux::*;
#[cfg(unix)]
pub use mapping::Mapping;
pub use platform::*;

impl FileInfo {
    /// Returns the metadata of an open file.
    pub fn of(file: &File) -> io::Result<Self> {
        file_info(file)
    }
}

/// Opens a file for reading.
pub fn open(path: &Path) -> io::Result<File> {
    retry_if_no_descriptor(|| File::open(path))
}

/// Creates a file with no name, which is deleted when it is closed. An empty `TMPDIR` counts as
/// unset.
pub fn temporary_file() -> io::Result<File> {
    let folder = Some(std::env::temp_dir())
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or("/tmp".into());
    retry_if_no_descriptor(|| tempfile::tempfile_in(&folder)).map_err(|error| {
        let cause = error.kind();
        io::Error::other(format!("cannot make a temporary file in {}: {cause}", folder.display()))
    })
}
