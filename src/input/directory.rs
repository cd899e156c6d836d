//! Opens a tree's files by way of their directory, which spares the kernel from walking each path from its start.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::LazyLock;

use rustix::fs::{Mode, OFlags, open, openat};
use rustix::process::{Resource, getrlimit};

/// Whether every thread can have a directory open without taking the descriptors that files need.
static HAS_SPARE_DESCRIPTORS: LazyLock<bool> =
    LazyLock::new(|| getrlimit(Resource::Nofile).current.is_none_or(|limit| limit >= 512));

/// The directory of the file that one thread opened last.
#[derive(Default)]
pub struct Directory {
    path: Vec<u8>,
    /// None until a second file is opened in it.
    handle: Option<OwnedFd>,
}

impl Directory {
    pub fn open(&mut self, path: &Path) -> io::Result<File> {
        // It may have become a link or a FIFO since it was listed.
        let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
        let path = path.as_os_str().as_bytes();
        let (directory, name) = path.split_at(memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1));
        if directory != self.path {
            directory.clone_into(&mut self.path);
            self.handle = None;
        } else if self.handle.is_none() && !directory.is_empty() && *HAS_SPARE_DESCRIPTORS {
            self.handle = open(directory, OFlags::RDONLY | OFlags::CLOEXEC | OFlags::DIRECTORY, Mode::empty()).ok();
        }
        let file = match &self.handle {
            Some(handle) => openat(handle, name, flags, Mode::empty()),
            None => open(path, flags, Mode::empty()),
        };
        Ok(file?.into())
    }
}
