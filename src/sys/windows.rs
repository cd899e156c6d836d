//! Windows.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::windows::fs::FileExt;
use std::os::windows::io::AsHandle;
use std::path::{Path, PathBuf};

use winapi_util::{Handle, file};

use super::{Entry, FileId, FileInfo, FileKind};

/// A name that is not valid Unicode loses its stray halves.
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
    let id = file::information(opened).ok().map(|info| (info.volume_serial_number(), info.file_index()));
    Ok(FileInfo { kind: kind(metadata.file_type()), id, len: metadata.len(), stored_len: metadata.len() })
}

/// Follows links.
pub fn path_info(path: &Path) -> io::Result<FileInfo> {
    // Opening a named pipe would use up its connection.
    if path.as_os_str().as_encoded_bytes().starts_with(br"\\.\") {
        return Ok(FileInfo { kind: FileKind::Other, id: None, len: 0, stored_len: 0 });
    }
    file_info(Handle::from_path_any(path)?.as_file())
}

/// Moves the file's position.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

pub fn next_hole(_: &File, _: u64) -> Option<Range<u64>> {
    None
}

/// Shares its position with standard input.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

pub fn has_spare_descriptors() -> bool {
    true
}

pub fn open_listed(_: Option<&Directory>, path: &Path, _: bool) -> io::Result<File> {
    File::open(path)
}

pub struct Directory(PathBuf);

impl Directory {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(path.to_owned()))
    }

    /// `name` may be `..`.
    pub fn open_directory(&self, name: &OsStr, _: bool) -> io::Result<Self> {
        Ok(Self(self.0.parent().filter(|_| name == "..").map_or_else(|| self.0.join(name), Path::to_owned)))
    }

    pub fn id(&self) -> io::Result<FileId> {
        let info = file::information(Handle::from_path_any(&self.0)?)?;
        Ok((info.volume_serial_number(), info.file_index()))
    }

    /// In no order, and without `.` and `..`.
    pub fn list(&self) -> io::Result<Vec<Entry>> {
        let entry =
            |entry: fs::DirEntry| Ok(Entry { name: entry.file_name(), kind: kind(entry.file_type()?), number: 0 });
        fs::read_dir(&self.0)?.map(|listed| entry(listed?)).collect()
    }

    pub fn entry(&self, name: OsString, follows_links: bool) -> io::Result<Entry> {
        let path = self.0.join(&name);
        let metadata = if follows_links { path.metadata() } else { path.symlink_metadata() }?;
        Ok(Entry { name, kind: kind(metadata.file_type()), number: 0 })
    }
}

/// Files are never mapped here: a disk error under a map would end the process.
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
