//! Opens what is named on the command line or met in a tree.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::buffer::Buffer;
use super::stream::Stream;
use crate::sys::{self, Directory, FileId, FileInfo, FileKind, LiveReader};

/// How often a wait for a quiet pipe checks whether it is still wanted.
const WAIT_STEP: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub enum Input {
    Stdin,
    Path(PathBuf),
    Listed(Listed),
    /// A part of a tree that could not be read, and why.
    Unreadable(PathBuf, String),
    /// A link in a tree that leads to a directory above it.
    Loop(PathBuf),
}

/// A regular file that was met in a tree.
#[derive(Clone)]
pub struct Listed {
    pub path: PathBuf,
    pub directory: Option<Arc<Directory>>,
    /// The second half of its [`FileId`].
    pub number: u64,
    pub is_link: bool,
    /// Whether the globs leave it out, so that it is searched only if it is an archive.
    pub is_filtered: bool,
}

impl Input {
    /// `-` is standard input.
    pub fn from_argument(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Stdin } else { Self::Path(path) }
    }

    pub fn name(&self) -> &[u8] {
        match self {
            Self::Stdin => b"(standard input)",
            Self::Path(path) | Self::Listed(Listed { path, .. }) | Self::Unreadable(path, _) | Self::Loop(path) => {
                path.as_os_str().as_encoded_bytes()
            }
        }
    }

    /// Neither waits nor uses anything up.
    pub fn info(&self) -> io::Result<FileInfo> {
        match self {
            Self::Path(path) => sys::path_info(path),
            _ => sys::file_info(&self.file()?),
        }
    }

    /// The length of a regular file or a block device.
    pub fn len(&self) -> Option<u64> {
        let info = self.info().ok()?;
        match (self, info.kind) {
            // Standard input shares its position with the search.
            (Self::Path(_), FileKind::BlockDevice) => self.file().ok()?.seek(SeekFrom::End(0)).ok(),
            (_, kind) => (kind == FileKind::Regular).then_some(info.len),
        }
    }

    /// Whether it must not be opened before its turn, because opening or reading it may wait or use something up.
    pub fn must_wait(&self) -> bool {
        match self {
            Self::Stdin => true,
            Self::Path(_) => self.info().is_ok_and(|info| matches!(info.kind, FileKind::Pipe | FileKind::Other)),
            _ => false,
        }
    }

    pub fn file(&self) -> io::Result<File> {
        match self {
            Self::Stdin => sys::stdin(),
            Self::Path(path) | Self::Loop(path) => {
                // Windows cannot open a directory at all.
                File::open(path).map_err(|error| if path.is_dir() { is_a_directory() } else { error })
            }
            Self::Listed(listed) => sys::open_listed(listed.directory.as_deref(), &listed.path, listed.is_link),
            Self::Unreadable(_, cause) => Err(io::Error::other(cause.clone())),
        }
    }

    /// Examines this input's `file`, which must be none of the `outputs`.
    pub fn examine(&self, mut file: File, outputs: &[FileId]) -> io::Result<Opened> {
        let info = sys::file_info(&file)?;
        if info.kind == FileKind::Directory {
            return Err(is_a_directory());
        }
        if matches!(self, Self::Listed(_)) && info.kind != FileKind::Regular {
            return Err(io::Error::other("is no longer a regular file"));
        }
        if info.id.is_some_and(|id| outputs.contains(&id)) {
            return Err(io::Error::other("input file is also the output"));
        }
        let is_seekable = matches!(info.kind, FileKind::Regular | FileKind::BlockDevice);
        let origin = if is_seekable && matches!(self, Self::Stdin) { file.stream_position()? } else { 0 };
        let mut len = is_seekable.then_some(info.len);
        if info.kind == FileKind::BlockDevice {
            len = Some(file.seek(SeekFrom::End(0))?);
            file.seek(SeekFrom::Start(origin))?;
        }
        Ok(Opened { file, info, origin, len })
    }

    /// The input as a plain stream.
    pub fn stream(&self, outputs: &[FileId], watch: Watch) -> io::Result<FileStream> {
        let Opened { file, origin, len, .. } = self.examine(self.file()?, outputs)?;
        FileStream::new(file, len, origin, watch)
    }
}

fn is_a_directory() -> io::Error {
    io::Error::new(ErrorKind::IsADirectory, "is a directory; -r searches the files in it")
}

pub struct Opened {
    pub file: File,
    pub info: FileInfo,
    /// Where the file stood when it was opened, which is offset 0.
    pub origin: u64,
    /// Where it ends. None for a live input, such as a pipe.
    pub len: Option<u64>,
}

impl Opened {
    /// Whether it can be read at any offset, and ends where it says. Files under /proc and /sys cannot, and take no
    /// space on a disk. Nor does a file that is all hole, but they never claim to have one.
    pub fn is_stored(&self) -> bool {
        match self.info.kind {
            FileKind::Regular => self.info.stored_len > 0 || self.is_all_hole(),
            kind => kind == FileKind::BlockDevice,
        }
    }

    fn is_all_hole(&self) -> bool {
        const WORTH_ASKING: u64 = 1 << 20;
        self.info.len >= WORTH_ASKING && {
            let hole = sys::next_hole(&self.file, 0);
            (&self.file).seek(SeekFrom::Start(self.origin)).is_ok() && hole == Some(0..self.info.len)
        }
    }
}

/// Reads a small, cached file whole with one system call. Asking for its length, or reading again to see its end, adds a
/// tenth to the search of a tree.
///
/// A short read alone proves nothing: /proc and FUSE give them at will. But [`sys::read_cached`] works only on file
/// systems that stop short just at the end of the file, or of a page that they lack.
#[derive(Default)]
pub struct WholeReader {
    /// How many more files are not tried, after a refusal that shows a cold cache or another kind of file system.
    pause: u32,
    /// A buffer that stays with one thread stays in its cache.
    spare: Buffer,
}

impl WholeReader {
    /// All of the file, if it is shorter than `max_len` and can be had at once. Its position stays at 0.
    pub fn read(&mut self, file: &File, max_len: usize) -> Option<Buffer> {
        /// No page or disk block is smaller.
        const SECTOR_LEN: usize = 512;
        if self.pause > 0 {
            self.pause -= 1;
            return None;
        }
        self.spare.resize(max_len);
        let read = sys::read_cached(file, &mut self.spare, 0).ok();
        self.pause = if read.is_none() { 64 } else { 0 };
        self.spare.truncate(read.filter(|&len| len < max_len && !len.is_multiple_of(SECTOR_LEN))?);
        Some(std::mem::take(&mut self.spare))
    }

    /// Takes back what [`Self::read`] gave, for the next file.
    pub fn recycle(&mut self, buffer: Buffer) {
        self.spare = buffer;
    }
}

/// An open input's ties to the rest of the run.
#[derive(Clone, Default)]
pub struct Watch {
    /// Set when no more of the input is wanted.
    pub is_cancelled: Arc<AtomicBool>,
    /// Set when the whole run is over.
    pub is_stopped: Arc<AtomicBool>,
    /// Whether to stop waiting once nobody reads standard output.
    pub needs_stdout: bool,
    /// Shared by all inputs, for the progress bar if there is one.
    pub bytes_read: Option<Arc<AtomicU64>>,
}

impl Watch {
    pub fn count_read(&self, len: u64) {
        if let Some(bytes_read) = &self.bytes_read {
            bytes_read.fetch_add(len, Relaxed);
        }
    }

    /// Fails if a wait should be given up.
    pub fn check(&self) -> io::Result<()> {
        let is_over = self.is_cancelled.load(Relaxed)
            || self.is_stopped.load(Relaxed)
            || (self.needs_stdout && sys::is_stdout_closed());
        if is_over { Err(io::Error::other("the search was stopped")) } else { Ok(()) }
    }
}

/// A file that is read from front to back.
pub struct FileStream {
    source: Source,
    watch: Watch,
}

enum Source {
    Live(LiveReader),
    /// `stated_len` is the length when it was opened.
    Stored {
        file: File,
        position: u64,
        stated_len: u64,
        has_ended: bool,
    },
}

impl FileStream {
    pub fn new(file: File, stated_len: Option<u64>, position: u64, watch: Watch) -> io::Result<Self> {
        let source = match stated_len {
            Some(stated_len) => Source::Stored { file, position, stated_len, has_ended: false },
            None => Source::Live(LiveReader::new(file)?),
        };
        Ok(Self { source, watch })
    }

    pub fn is_live(&self) -> bool {
        matches!(self.source, Source::Live(_))
    }

    fn read_once(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.source {
            Source::Live(reader) => {
                while !reader.wait(WAIT_STEP) {
                    self.watch.check()?;
                }
                reader.read(buffer)
            }
            Source::Stored { has_ended: true, .. } => Ok(0),
            Source::Stored { file, position, stated_len, has_ended } => {
                let len = file.read(buffer)?;
                *position += len as u64;
                // A short read that stops at the stated length saves asking again.
                *has_ended = len < buffer.len() && position == stated_len;
                // Files under /sys end before their stated length too, but that length stays the same.
                let has_shrunk = || *position < *stated_len && file.metadata().is_ok_and(|now| now.len() < *stated_len);
                if len == 0 && has_shrunk() { Err(shrank()) } else { Ok(len) }
            }
        }
    }
}

impl Read for FileStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.read_once(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock && self.is_live() => {}
                result => return result.inspect(|&len| self.watch.count_read(len as u64)),
            }
        }
    }
}

impl Stream for FileStream {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        if let Source::Live(reader) = &mut self.source { reader.wait(timeout) } else { true }
    }
}

pub(super) fn shrank() -> io::Error {
    io::Error::other("file shrank while it was searched")
}

/// Fills `buffer`. Also says how far it got if it fails.
pub(super) fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> (usize, io::Result<()>) {
    let mut len = 0;
    while len < buffer.len() {
        match sys::read_at(file, &mut buffer[len..], offset + len as u64) {
            Ok(0) => return (len, Err(shrank())),
            Ok(more) => len += more,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return (len, Err(error)),
        }
    }
    (len, Ok(()))
}
