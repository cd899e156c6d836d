//! Linux, macOS and their kin.

use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::LazyLock;

use rustix::fs::{AtFlags, FileType, Mode, OFlags};
use rustix::process::{Resource, getrlimit};

use super::{Entry, FileId, FileInfo, FileKind};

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

/// Follows links, and opens nothing.
pub fn path_info(path: &Path) -> io::Result<FileInfo> {
    path.metadata().map(info)
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

/// The first hole at or after `offset`, if the system can tell. Moves the file's position. macOS is not asked, since
/// it has been known to call data a hole.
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

/// Shares its position with standard input.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Whether some hundreds of directories can be held open without taking the descriptors that files need.
pub fn has_spare_descriptors() -> bool {
    static HAS: LazyLock<bool> =
        LazyLock::new(|| getrlimit(Resource::Nofile).current.is_none_or(|limit| limit >= 1000));
    *HAS
}

/// Opens a file that a listing showed to be regular. It may have become a link or a FIFO since.
pub fn open_listed(directory: Option<&Directory>, path: &Path, follows_links: bool) -> io::Result<File> {
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK | link_flag(follows_links);
    let opened = match (directory, path.as_os_str().as_encoded_bytes().rsplit(|&byte| byte == b'/').next()) {
        (Some(directory), Some(name)) => rustix::fs::openat(&directory.0, name, flags, Mode::empty()),
        _ => rustix::fs::open(path, flags, Mode::empty()),
    };
    Ok(opened?.into())
}

fn link_flag(follows_links: bool) -> OFlags {
    if follows_links { OFlags::empty() } else { OFlags::NOFOLLOW }
}

/// An open directory. Opening by way of it spares the kernel from walking each path from its start.
pub struct Directory(File);

impl Directory {
    const FLAGS: OFlags = OFlags::RDONLY.union(OFlags::CLOEXEC).union(OFlags::DIRECTORY);

    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(rustix::fs::open(path, Self::FLAGS, Mode::empty())?.into()))
    }

    /// `name` may be `..`.
    pub fn open_directory(&self, name: &OsStr, follows_links: bool) -> io::Result<Self> {
        Ok(Self(rustix::fs::openat(&self.0, name, Self::FLAGS | link_flag(follows_links), Mode::empty())?.into()))
    }

    pub fn id(&self) -> io::Result<FileId> {
        self.0.metadata().map(|metadata| (metadata.dev(), metadata.ino()))
    }

    /// In no order, and without `.` and `..`.
    pub fn list(&self) -> io::Result<Vec<Entry>> {
        let mut entries = Vec::new();
        #[cfg(target_os = "linux")]
        let mut buffer = [std::mem::MaybeUninit::uninit(); 32 << 10];
        #[cfg(target_os = "linux")]
        let mut listing = rustix::fs::RawDir::new(&self.0, &mut buffer);
        #[cfg(not(target_os = "linux"))]
        let mut listing = rustix::fs::Dir::new(self.0.try_clone()?)?;
        #[allow(clippy::while_let_on_iterator, reason = "Linux's listing lends its entries, and so is no iterator")]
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
                file_type => entries.push(Entry { name, kind: kind(file_type), number: entry.ino() }),
            }
        }
        Ok(entries)
    }

    pub fn entry(&self, name: OsString, follows_links: bool) -> io::Result<Entry> {
        let flags = if follows_links { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW };
        let status = rustix::fs::statat(&self.0, &name, flags)?;
        Ok(Entry { name, kind: kind(FileType::from_raw_mode(status.st_mode)), number: status.st_ino as _ })
    }
}
