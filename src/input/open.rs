//! What an input is, and which route reads it.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::PathBuf;

use super::decompress::{Decompressor, Magic};
use super::{Buffers, Kind, Options, Route, Source, Spans, Stream, Watch};

#[derive(Clone, PartialEq)]
pub enum Input {
    Stdin,
    Path(PathBuf),
    /// A regular file that was met in a tree, and its inode.
    Found(PathBuf, u64),
    /// A part of a tree that could not be listed, and why.
    Unreadable(PathBuf, String),
}

impl Input {
    /// `-` is standard input.
    pub fn from_argument(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Stdin } else { Self::Path(path) }
    }

    pub fn name(&self) -> &[u8] {
        match self {
            Self::Stdin => b"(standard input)",
            Self::Path(path) | Self::Found(path, _) | Self::Unreadable(path, _) => path.as_os_str().as_bytes(),
        }
    }

    /// The length of a regular file or a block device.
    pub fn len(&self) -> Option<u64> {
        let metadata = match self {
            Self::Path(path) => path.metadata().ok()?,
            _ => self.file().ok()?.metadata().ok()?,
        };
        match self {
            // Standard input shares its position with the search.
            Self::Path(_) if metadata.file_type().is_block_device() => self.file().ok()?.seek(SeekFrom::End(0)).ok(),
            _ => metadata.is_file().then_some(metadata.len()),
        }
    }

    /// Whether it may be opened before its turn: opening and reading it neither waits nor uses anything up.
    pub fn can_open_early(&self) -> bool {
        match self {
            Self::Stdin => false,
            Self::Path(path) => path.metadata().map_or(true, |found| is_seekable(&found) || found.is_dir()),
            Self::Found(..) | Self::Unreadable(..) => true,
        }
    }

    fn file(&self) -> io::Result<File> {
        match self {
            Self::Stdin => Ok(io::stdin().as_fd().try_clone_to_owned()?.into()),
            Self::Path(path) | Self::Found(path, _) => File::open(path),
            Self::Unreadable(_, cause) => Err(io::Error::other(cause.clone())),
        }
    }

    /// The first block must be taken with the same `buffers`.
    pub fn open(&self, mut options: Options, watch: &Watch, buffers: &mut Buffers) -> io::Result<Source> {
        let mut file = if let Self::Found(path, _) = self { buffers.directory.open(path) } else { self.file() }?;
        if let Self::Found(_, inode) = self
            && options.start == 0
            && options.output_file.is_none_or(|(_, output)| output != *inode)
            && let Some(len) = buffers.gulper.gulp(&file, buffers.block.first(options.block_len))
            && !(options.decompress && Magic::of(&buffers.block.bytes()[..len]).is_some())
        {
            watch.count_read(len as u64);
            return Ok(Source { kind: Kind::Gulped(len), options, position: 0, is_live: false });
        }
        let watch = watch.clone();
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::other("is a directory"));
        }
        if matches!(self, Self::Found(..)) && !metadata.is_file() {
            return Err(io::Error::other("is no longer a regular file"));
        }
        if options.output_file == Some((metadata.dev(), metadata.ino())) {
            return Err(io::Error::other("input file is also the output"));
        }
        let origin = if is_seekable(&metadata) && *self == Self::Stdin { file.stream_position()? } else { 0 };
        let mut len = metadata.is_file().then_some(metadata.len());
        if metadata.file_type().is_block_device() {
            len = Some(file.seek(SeekFrom::End(0))?);
            file.seek(SeekFrom::Start(origin))?;
            // A mapping is checked against the file's length, which a device does not state.
            options.route = Route::Read;
        }

        let wanted = origin.saturating_add(options.start)..origin.saturating_add(options.end).min(len.unwrap_or(0));
        // Files under /proc and /sys occupy no blocks, and their length says nothing of their content.
        let is_real = metadata.blocks() > 0 || !metadata.is_file();
        let is_big = is_real && wanted.end.saturating_sub(wanted.start) > options.block_len as u64;
        let may_be_packed = options.decompress
            && (len.is_none()
                || !(is_big || (is_real && options.start > 0))
                || Magic::of_file(&file, origin)?.is_some());
        let (kind, position) = if may_be_packed {
            (Kind::Decompressed(Box::new(Decompressor::new(Stream::new(file, len, origin, watch)))), 0)
        } else if is_big {
            (Kind::Spans(Spans::new(file, wanted, options.route, watch)?), options.start)
        } else {
            // What is not sought past is read and dropped. Many small files under /proc are empty but from offset 0.
            let is_far = options.start > if is_real { 0 } else { 1 << 20 };
            let has_sought = is_far && len.is_some() && file.seek(SeekFrom::Start(wanted.start)).is_ok();
            let position = if has_sought { options.start } else { 0 };
            (Kind::Stream(Stream::new(file, len, origin + position, watch)), position)
        };
        Ok(Source { kind, options, position, is_live: len.is_none() })
    }
}

fn is_seekable(metadata: &Metadata) -> bool {
    metadata.is_file() || metadata.file_type().is_block_device()
}
