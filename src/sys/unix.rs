//! File access on Linux, macOS and other Unix systems.

use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use rustix::fs::{AtFlags, CWD, FileType, Mode, OFlags};

use super::descriptors::retry_if_no_descriptor;
use super::file_info::{DirEntry, FileId, FileInfo, FileKind};

pub fn os_string(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

fn kind(file_type: FileType) -> FileKind {
    match file_type {
        FileType::RegularFile => FileKind::Regular,
        FileType::Directory => FileKind::Directory,
        FileType::Symlink => FileKind::Link,
        FileType::BlockDevice => FileKind::BlockDevice,
        FileType::Fifo => FileKind::Pipe,
        _ => FileKind::Other,
    }
}

fn info(metadata: Metadata) -> FileInfo {
    FileInfo {
        kind: kind(FileType::from_raw_mode(metadata.mode() as _)),
        id: Some((metadata.dev(), metadata.ino())),
        len: metadata.len(),
        stored_len: metadata.blocks().saturating_mul(512),
    }
}

pub fn file_info(file: &File) -> io::Result<FileInfo> {
    file.metadata().map(info)
}

/// Returns the metadata of the file at `path`, following links. The file is not opened.
pub fn path_info(path: &Path) -> io::Result<FileInfo> {
    path.metadata().map(info)
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

/// Returns the first hole at or after `offset`, if the system can tell. This moves the file's
/// position. macOS is not asked, because it has been known to report data as a hole.
pub fn next_hole(file: &File, offset: u64) -> Option<Range<u64>> {
    #[cfg(any(target_os = "linux", target_os = "freebsd"))]
    {
        use rustix::fs::{SeekFrom, seek};
        let start = seek(file, SeekFrom::Hole(offset)).ok()?;
        match seek(file, SeekFrom::Data(start)) {
            Err(rustix::io::Errno::NXIO) => Some(start..file.metadata().ok()?.len()),
            end => Some(start..end.ok()?),
        }
    }
    #[cfg(not(any(target_os = "linux", target_os = "freebsd")))]
    None.map(|()| offset..file.metadata().map_or(0, |metadata| metadata.len()))
}

/// Returns standard input as a file, which shares its position with the original.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Opens a file that a directory listing showed to be regular, relative to `directory` if that is
/// still open. The file may have become a link or a FIFO since, so the call never blocks, and
/// follows a link only if `follows_links`.
pub fn open_listed(
    directory: Option<&Directory>,
    path: &Path,
    follows_links: bool,
) -> io::Result<File> {
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK | link_flag(follows_links);
    match (directory, path.as_os_str().as_encoded_bytes().rsplit(|&byte| byte == b'/').next()) {
        (Some(directory), Some(name)) => {
            open_at(directory.0.as_fd(), Path::new(OsStr::from_bytes(name)), flags)
        }
        _ => open_long_path(path, flags),
    }
}

fn open_at(directory: BorrowedFd, path: &Path, flags: OFlags) -> io::Result<File> {
    retry_if_no_descriptor(|| Ok(rustix::fs::openat(directory, path, flags, Mode::empty())?.into()))
}

/// Opens `path`. If it is longer than the system allows, it is followed one directory at a time.
fn open_long_path(path: &Path, flags: OFlags) -> io::Result<File> {
    let error = match open_at(CWD, path, flags) {
        Err(error) if error.raw_os_error() == Some(libc::ENAMETOOLONG) => error,
        opened => return opened,
    };
    let (Some(parent), Some(name)) = (path.parent(), path.file_name()) else { return Err(error) };
    let mut directory = open_at(CWD, Path::new("."), Directory::FLAGS)?;
    for component in parent {
        directory = open_at(directory.as_fd(), Path::new(component), Directory::FLAGS)?;
    }
    open_at(directory.as_fd(), Path::new(name), flags)
}

fn link_flag(follows_links: bool) -> OFlags {
    if follows_links { OFlags::empty() } else { OFlags::NOFOLLOW }
}

/// An open directory. Opening files relative to it saves the kernel from resolving each path from
/// its start.
pub struct Directory(File);

impl Directory {
    const FLAGS: OFlags = OFlags::RDONLY.union(OFlags::CLOEXEC).union(OFlags::DIRECTORY);

    pub fn open(path: &Path) -> io::Result<Self> {
        open_long_path(path, Self::FLAGS).map(Self)
    }

    /// Opens the subdirectory called `name`, or the parent if that is `..`.
    pub fn open_directory(&self, name: &OsStr, follows_links: bool) -> io::Result<Self> {
        open_at(self.0.as_fd(), Path::new(name), Self::FLAGS | link_flag(follows_links)).map(Self)
    }

    pub fn id(&self) -> io::Result<FileId> {
        self.0.metadata().map(|metadata| (metadata.dev(), metadata.ino()))
    }

    /// Returns the directory's entries in no particular order, without `.` and `..`.
    pub fn list(&self) -> io::Result<Vec<DirEntry>> {
        let mut entries = Vec::new();
        #[cfg(target_os = "linux")]
        let mut buffer = [std::mem::MaybeUninit::uninit(); 32 << 10];
        #[cfg(target_os = "linux")]
        let mut listing = rustix::fs::RawDir::new(&self.0, &mut buffer);
        #[cfg(not(target_os = "linux"))]
        let mut listing = rustix::fs::Dir::new(self.0.try_clone()?)?;
        #[allow(
            clippy::while_let_on_iterator,
            reason = "Linux's listing lends its entries, and so is no iterator"
        )]
        while let Some(entry) = listing.next() {
            let entry = match entry {
                Err(rustix::io::Errno::INTR) => continue,
                // A directory that has been removed is empty.
                Err(rustix::io::Errno::NOENT) => break,
                entry => entry?,
            };
            let name = os_string(entry.file_name().to_bytes().to_vec());
            match entry.file_type() {
                _ if name == "." || name == ".." => {}
                FileType::Unknown => entries.push(self.entry(name, false)?),
                file_type => {
                    entries.push(DirEntry { name, kind: kind(file_type), inode: entry.ino() })
                }
            }
        }
        Ok(entries)
    }

    /// Looks up one name in the directory. If `follows_links`, a link has the type of its target.
    pub fn entry(&self, name: OsString, follows_links: bool) -> io::Result<DirEntry> {
        let flags = if follows_links { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW };
        let status = rustix::fs::statat(&self.0, &name, flags)?;
        Ok(DirEntry {
            name,
            kind: kind(FileType::from_raw_mode(status.st_mode)),
            inode: status.st_ino as _,
        })
    }
}
