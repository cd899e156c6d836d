//! The types in which each platform describes its files.

use std::ffi::OsString;

/// Identifies a file, whatever name it is reached by: its device number and its inode number.
pub type FileId = (u64, u64);

/// The type of a file.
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

/// A file's metadata.
#[derive(Clone, Copy, Debug)]
pub struct FileInfo {
    /// The file's type.
    pub kind: FileKind,
    /// The file's identity. It is None for a pipe or a console on Windows.
    pub id: Option<FileId>,
    /// The file's length in bytes.
    pub len: u64,
    /// The disk space that the file takes. That is less than its length if it has holes, and 0 for
    /// a file under /proc.
    pub(crate) stored_len: u64,
}

/// One name in a directory.
pub struct DirEntry {
    pub name: OsString,
    pub kind: FileKind,
    /// The second half of the file's [`FileId`], or 0 where a directory listing doesn't give it.
    pub inode: u64,
}
