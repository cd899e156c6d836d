//! The inputs of a search: those that the caller names, and the files that are found in
//! directories.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::fault::{Fault, clone_error};
use super::file::OpenFile;
use super::pipe::{Pipe, StarvationFlag};
use super::preprocessor::Preprocessor;
use super::region::Region;
use super::stream::Stream;
use super::watch::Watch;
use crate::sys::{self, Directory, FileId, FileInfo, FileKind};

/// A file, a directory or a stream to search. Any path converts to an `Input`.
#[derive(Clone)]
pub struct Input {
    pub(crate) name: PathBuf,
    pub(crate) kind: InputKind,
    /// The program whose output is read in place of the file.
    pub(crate) preprocessor: Option<Arc<Preprocessor>>,
}

/// How an [`Input`] is opened.
#[derive(Clone)]
pub enum InputKind {
    Path,
    CurrentDirectory,
    Stdin,
    /// A reader of the caller's. It is taken out when it is opened, so it can be searched only
    /// once.
    Reader(Arc<Mutex<Option<Box<dyn Read + Send>>>>),
    /// A seekable reader of the caller's.
    Seekable(Region),
    /// A regular file that was found in a directory.
    Listed {
        directory: Option<Arc<Directory>>,
        /// The file's inode number, which is the second half of its [`FileId`].
        inode: u64,
        is_link: bool,
        /// Whether no glob includes the file, so that it is opened only to see if it is an archive
        /// with members that one does.
        is_only_for_members: bool,
    },
    /// A file or directory in a tree that could not be read.
    Unreadable(Arc<io::Error>),
    /// A symbolic link in a tree that points to a directory above it.
    Loop,
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self::new(path.as_ref(), InputKind::Path)
    }
}

impl Input {
    pub(crate) fn new(name: impl Into<PathBuf>, kind: InputKind) -> Self {
        Self { name: name.into(), kind, preprocessor: None }
    }

    /// Standard input, under a `name` of the caller's choice. Its current position is offset 0.
    pub fn stdin(name: impl Into<PathBuf>) -> Self {
        Self::new(name, InputKind::Stdin)
    }

    /// Any reader. It is read on a separate thread, so that a search can end while a read is
    /// blocked.
    pub fn reader(name: impl Into<PathBuf>, reader: impl Read + Send + 'static) -> Self {
        Self::new(name, InputKind::Reader(Arc::new(Mutex::new(Some(Box::new(reader))))))
    }

    /// The first `len` bytes of a reader that can seek, such as an object in a remote store. It is
    /// searched as a file is: a [part](crate::files::FileSearch::part) of a plain text reads little
    /// more than its own range, and a zip or 7z needs no temporary copy. The search's own threads
    /// read it, one at a time.
    ///
    /// ```
    /// use wfrgrep::files::{FileSearch, Input};
    ///
    /// let input = Input::seekable("text", std::io::Cursor::new("aaaaa"), 5);
    /// let search = FileSearch::new(&wfrgrep::Searcher::new("aa")?);
    /// assert_eq!(search.part(1..5).unwrap().iter([input]).count(), 3);
    /// # Ok::<(), wfrgrep::Error>(())
    /// ```
    pub fn seekable(
        name: impl Into<PathBuf>,
        reader: impl Read + Seek + Send + 'static,
        len: u64,
    ) -> Self {
        Self::new(name, InputKind::Seekable(Region::in_reader(reader, len)))
    }

    /// Like `.`, but the names of its files do not start with `./`.
    pub fn current_directory() -> Self {
        Self::new(".", InputKind::CurrentDirectory)
    }

    /// The input's path, or the name that was given to a stream.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The name whose suffix may tell the format of what is read. It is empty if that is a
    /// preprocessor's output.
    pub(crate) fn format_name(&self) -> &Path {
        if self.preprocessor.is_some() { Path::new("") } else { &self.name }
    }

    /// Whether this is standard input.
    pub fn is_stdin(&self) -> bool {
        matches!(self.kind, InputKind::Stdin)
    }

    /// Returns the input's metadata, without blocking or consuming any of its data.
    pub fn info(&self) -> io::Result<FileInfo> {
        match self.kind {
            InputKind::Path | InputKind::CurrentDirectory => sys::path_info(&self.name),
            _ => sys::file_info(&self.file()?),
        }
    }

    /// The length of a regular file or a block device.
    pub fn stated_len(&self) -> Option<u64> {
        let info = self.info().ok()?;
        match info.kind {
            // Seeking in standard input would move the position that the search reads from.
            FileKind::BlockDevice if !self.is_stdin() => {
                self.file().ok()?.seek(SeekFrom::End(0)).ok()
            }
            kind => (kind == FileKind::Regular).then_some(info.len),
        }
    }

    /// The length of a regular file that the caller named by its path. It is None for a file that
    /// takes no disk space, such as one under /proc, since reading that may block.
    pub(crate) fn stored_file_len(&self) -> Option<u64> {
        let info = matches!(self.kind, InputKind::Path).then(|| self.info().ok())??;
        (info.kind == FileKind::Regular && info.stored_len > 0).then_some(info.len)
    }

    /// Opens the input as a file. For standard input the file shares its position with the
    /// original. A reader has no file, and is an error.
    pub fn file(&self) -> io::Result<File> {
        let path = &self.name;
        match &self.kind {
            InputKind::Stdin => sys::stdin(),
            InputKind::Reader(_) | InputKind::Seekable(_) => Err(ErrorKind::Unsupported.into()),
            InputKind::Listed { directory, is_link, .. } => {
                sys::open_listed(directory.as_deref(), path, *is_link)
            }
            InputKind::Unreadable(error) => Err(clone_error(error)),
            // Windows cannot open a directory at all.
            _ => sys::open(path).map_err(|error| {
                if path.is_dir() { ErrorKind::IsADirectory.into() } else { error }
            }),
        }
    }

    /// Whether the input must not be opened until all earlier inputs are done, because opening or
    /// reading it may block or consume data.
    pub(crate) fn must_wait(&self) -> bool {
        match self.kind {
            InputKind::Stdin | InputKind::Reader(_) => true,
            InputKind::Path => {
                self.info().is_ok_and(|info| matches!(info.kind, FileKind::Pipe | FileKind::Other))
            }
            _ => false,
        }
    }

    /// Gets the metadata of this input's open `file`. Fails if it is a directory or one of the
    /// `outputs`.
    pub(crate) fn examine(&self, mut file: File, outputs: &[FileId]) -> io::Result<OpenFile> {
        let info = sys::file_info(&file)?;
        if info.kind == FileKind::Directory {
            return Err(ErrorKind::IsADirectory.into());
        }
        if matches!(self.kind, InputKind::Listed { .. }) && info.kind != FileKind::Regular {
            return Err(io::Error::other("it is no longer a regular file"));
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
        Ok(OpenFile { file, info, origin, len })
    }

    /// Opens the input as a stream. `starved` must be given if the input is one of several that are
    /// read in step. This call then never blocks.
    pub(crate) fn stream(
        &self,
        outputs: &[FileId],
        watch: Watch,
        starved: Option<&StarvationFlag>,
    ) -> io::Result<Box<dyn Stream + Send>> {
        let starved_or_alone = starved.cloned().unwrap_or_default();
        if let InputKind::Reader(reader) = &self.kind {
            let reader = reader.lock().ok().and_then(|mut reader| reader.take());
            let reader =
                reader.ok_or_else(|| io::Error::other("the stream has been read already"))?;
            return Ok(Box::new(Pipe::threaded(|| Ok(reader), starved_or_alone, watch)?));
        }
        if let InputKind::Seekable(region) = &self.kind {
            return Ok(Box::new(region.clone().watched_by(watch)));
        }
        if starved.is_some() && self.must_wait() {
            let (input, outputs) = (self.clone(), outputs.to_vec());
            let uncounted = Watch { bytes_read: None, ..watch.clone() };
            return Ok(Box::new(Pipe::threaded(
                move || input.stream(&outputs, uncounted, None),
                starved_or_alone,
                watch,
            )?));
        }
        let opened = self.examine(self.file()?, outputs)?;
        match &self.preprocessor {
            Some(preprocessor) => preprocessor.run(&self.name, opened.file, watch),
            None => opened.into_stream(0, watch),
        }
    }
}
