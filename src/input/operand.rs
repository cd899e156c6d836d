//! What a caller names to be searched, and what a tree holds.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::fault::{Fault, duplicate};
use super::file::Opened;
use super::pipe::{Pipe, Starved};
use super::stream::Stream;
use super::watch::Watch;
use crate::sys::{self, Directory, FileId, FileInfo, FileKind};

/// A file, a directory or a stream. Any path converts to one.
#[derive(Clone)]
pub struct Input {
    pub(crate) name: PathBuf,
    pub(crate) kind: Kind,
}

#[derive(Clone)]
pub enum Kind {
    Path,
    CurrentDirectory,
    Stdin,
    /// Empty once it has been read.
    Reader(Arc<Mutex<Option<Box<dyn Read + Send>>>>),
    /// A regular file that was met in a tree.
    Listed {
        directory: Option<Arc<Directory>>,
        /// The second half of its [`FileId`].
        number: u64,
        is_link: bool,
        /// Whether the globs leave it out, so that it is searched only if it is an archive.
        is_filtered: bool,
    },
    /// A part of a tree that could not be read.
    Unreadable(Arc<io::Error>),
    /// A link in a tree that leads to a directory above it.
    Loop,
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self { name: path.as_ref().into(), kind: Kind::Path }
    }
}

impl Input {
    /// Standard input, under a `name` of the caller's choice. Its current position is offset 0.
    pub fn stdin(name: impl Into<PathBuf>) -> Self {
        Self { name: name.into(), kind: Kind::Stdin }
    }

    /// Any stream. A thread of its own reads it, so that a search can end while a read waits.
    pub fn reader(name: impl Into<PathBuf>, reader: impl Read + Send + 'static) -> Self {
        Self { name: name.into(), kind: Kind::Reader(Arc::new(Mutex::new(Some(Box::new(reader))))) }
    }

    /// Like `.`, but the names of its files do not start with `./`.
    pub fn current_directory() -> Self {
        Self { name: ".".into(), kind: Kind::CurrentDirectory }
    }

    /// Its path, or the name that it was given.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Whether it is standard input.
    pub fn is_stdin(&self) -> bool {
        matches!(self.kind, Kind::Stdin)
    }

    /// Asks the system about it, without waiting or using anything up.
    pub fn info(&self) -> io::Result<FileInfo> {
        match self.kind {
            Kind::Path | Kind::CurrentDirectory => sys::path_info(&self.name),
            _ => sys::file_info(&self.file()?),
        }
    }

    /// The length of a regular file or a block device.
    pub fn stated_len(&self) -> Option<u64> {
        let info = self.info().ok()?;
        match info.kind {
            // Standard input shares its position with the search.
            FileKind::BlockDevice if !self.is_stdin() => self.file().ok()?.seek(SeekFrom::End(0)).ok(),
            kind => (kind == FileKind::Regular).then_some(info.len),
        }
    }

    /// Opens it. The file of standard input shares its position, and a [`reader`](Self::reader) has none.
    pub fn file(&self) -> io::Result<File> {
        let path = &self.name;
        match &self.kind {
            Kind::Stdin => sys::stdin(),
            Kind::Reader(_) => Err(ErrorKind::Unsupported.into()),
            Kind::Listed { directory, is_link, .. } => sys::open_listed(directory.as_deref(), path, *is_link),
            Kind::Unreadable(error) => Err(duplicate(error)),
            // Windows cannot open a directory at all.
            _ => File::open(path).map_err(|error| if path.is_dir() { ErrorKind::IsADirectory.into() } else { error }),
        }
    }

    /// Whether it must not be opened before its turn, because opening or reading it may wait or use something up.
    pub(crate) fn must_wait(&self) -> bool {
        match self.kind {
            Kind::Stdin | Kind::Reader(_) => true,
            Kind::Path => self.info().is_ok_and(|info| matches!(info.kind, FileKind::Pipe | FileKind::Other)),
            _ => false,
        }
    }

    /// Examines this input's `file`, which must be none of the `outputs`.
    pub(crate) fn examine(&self, mut file: File, outputs: &[FileId]) -> io::Result<Opened> {
        let info = sys::file_info(&file)?;
        if info.kind == FileKind::Directory {
            return Err(ErrorKind::IsADirectory.into());
        }
        if matches!(self.kind, Kind::Listed { .. }) && info.kind != FileKind::Regular {
            return Err(io::Error::other("is no longer a regular file"));
        }
        if info.id.is_some_and(|id| outputs.contains(&id)) {
            return Err(Fault::IsOutput.into());
        }
        let is_seekable = matches!(info.kind, FileKind::Regular | FileKind::BlockDevice);
        let origin = if is_seekable && self.is_stdin() { file.stream_position()? } else { 0 };
        let mut len = is_seekable.then_some(info.len);
        if info.kind == FileKind::BlockDevice {
            len = Some(file.seek(SeekFrom::End(0))?);
            file.seek(SeekFrom::Start(origin))?;
        }
        Ok(Opened { file, info, origin, len })
    }

    /// Its bytes from front to back. With `starved` it is one of several that are read in step, and opening it never waits.
    pub(crate) fn stream(
        &self,
        outputs: &[FileId],
        watch: Watch,
        starved: Option<&Starved>,
    ) -> io::Result<Box<dyn Stream + Send>> {
        let starved_or_alone = starved.cloned().unwrap_or_default();
        if let Kind::Reader(reader) = &self.kind {
            let reader = reader.lock().ok().and_then(|mut reader| reader.take());
            let reader = reader.ok_or_else(|| io::Error::other("the stream has been read already"))?;
            return Ok(Box::new(Pipe::relayed(|| Ok(reader), starved_or_alone, watch)?));
        }
        if starved.is_some() && self.must_wait() {
            let (input, outputs) = (self.clone(), outputs.to_vec());
            let uncounted = Watch { bytes_read: None, ..watch.clone() };
            return Ok(Box::new(Pipe::relayed(
                move || input.stream(&outputs, uncounted, None),
                starved_or_alone,
                watch,
            )?));
        }
        self.examine(self.file()?, outputs)?.into_stream(0, watch)
    }
}
