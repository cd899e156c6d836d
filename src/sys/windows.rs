//! File access on Windows.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::windows::fs::FileExt;
use std::os::windows::io::AsHandle;
use std::path::{Path, PathBuf};

use winapi_util::{Handle, file};

use super::file_info::{DirEntry, FileId, FileInfo, FileKind};

/// Converts a name from bytes. Anything that is not valid UTF-8 becomes a replacement character.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

fn kind(file_type: fs::FileType) -> FileKind {
    match file_type {
        _ if file_type.is_symlink() => FileKind::Link,
        _ if file_type.is_dir() => FileKind::Directory,
        _ => FileKind::Regular,
    }
}

pub fn file_info(opened: &File) -> io::Result<FileInfo> {
    let class = file::typ(opened)?;
    // A raw disk has no metadata, and is read as a stream.
    let Some(metadata) = class.is_disk().then(|| opened.metadata().ok()).flatten() else {
        let kind = if class.is_pipe() { FileKind::Pipe } else { FileKind::Other };
        return Ok(FileInfo { kind, id: None, len: 0, stored_len: 0 });
    };
    let id =
        file::information(opened).ok().map(|info| (info.volume_serial_number(), info.file_index()));
    Ok(FileInfo {
        kind: kind(metadata.file_type()),
        id,
        len: metadata.len(),
        stored_len: metadata.len(),
    })
}

/// Returns the metadata of the file at `path`, following links.
pub fn path_info(path: &Path) -> io::Result<FileInfo> {
    // Opening a named pipe would use up its connection.
    if path.as_os_str().as_encoded_bytes().starts_with(br"\\.\") {
        return Ok(FileInfo { kind: FileKind::Other, id: None, len: 0, stored_len: 0 });
    }
    file_info(Handle::from_path_any(path)?.as_file())
}

/// Reads at `offset`. Unlike on Unix, this moves the file's position.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

pub fn next_hole(_: &File, _: u64) -> Option<Range<u64>> {
    None
}

/// Returns standard input as a file, which shares its position with the original.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

/// A process may have millions of handles on Windows, so they are never scarce.
pub fn has_spare_descriptors() -> bool {
    true
}

pub fn count_scarce_descriptors() -> Option<usize> {
    None
}

pub fn retry_if_no_descriptor<T>(mut open: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    open()
}

pub fn open_listed(_: Option<&Directory>, path: &Path, _: bool) -> io::Result<File> {
    File::open(path)
}

pub struct Directory(PathBuf);

impl Directory {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(path.to_owned()))
    }

    /// Opens the subdirectory called `name`, or the parent if that is `..`.
    pub fn open_directory(&self, name: &OsStr, _: bool) -> io::Result<Self> {
        Ok(Self(
            self.0
                .parent()
                .filter(|_| name == "..")
                .map_or_else(|| self.0.join(name), Path::to_owned),
        ))
    }

    pub fn id(&self) -> io::Result<FileId> {
        let info = file::information(Handle::from_path_any(&self.0)?)?;
        Ok((info.volume_serial_number(), info.file_index()))
    }

    /// Returns the directory's entries in no particular order, without `.` and `..`.
    pub fn list(&self) -> io::Result<Vec<DirEntry>> {
        let entry = |entry: fs::DirEntry| {
            Ok(DirEntry { name: entry.file_name(), kind: kind(entry.file_type()?), inode: 0 })
        };
        fs::read_dir(&self.0)?.map(|listed| entry(listed?)).collect()
    }

    /// Looks up one name in the directory. If `follows_links`, a link has the type of its target.
    pub fn entry(&self, name: OsString, follows_links: bool) -> io::Result<DirEntry> {
        let path = self.0.join(&name);
        let metadata = if follows_links { path.metadata() } else { path.symlink_metadata() }?;
        Ok(DirEntry { name, kind: kind(metadata.file_type()), inode: 0 })
    }
}

/// Files are never mapped on Windows, because a disk error in a mapped file would end the process.
pub enum Mapping {}

impl Mapping {
    pub fn new(_: &File, _: u64, _: usize) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn bytes(&self) -> &[u8] {
        match *self {}
    }

    pub fn is_damaged(&self) -> bool {
        match *self {}
    }
}
