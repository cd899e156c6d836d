//! Turns an input into consecutive blocks of bytes.
//!
//! A block comes in two steps. [`Source::take`] runs on one thread at a time and does as little as it can.
//! [`Ticket::load`] does the rest, in parallel: it reads or maps a span of a file, or inflates BGZF members.

mod buffer;
mod decompress;
pub mod hint;
mod map;
mod reader;
pub mod sequence;
mod spans;
mod stream;

use std::fs::{File, Metadata};
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use buffer::Buffer;
use decompress::{Decompressor, Magic, bgzf};
pub use reader::Reader;
pub use spans::{Place, Route};
use spans::{Span, Spans};
use stream::Stream;
pub use stream::Watch;

/// Fits the second-level cache, so that a block is still there when it is searched.
const BLOCK_LEN: usize = 256 << 10;

#[derive(Clone, PartialEq)]
pub enum Input {
    Stdin,
    Path(PathBuf),
}

#[derive(Clone, Copy)]
pub struct Options {
    pub decompress: bool,
    pub block_len: usize,
    /// A live input's block is held back a moment until it has this many bytes.
    pub worthwhile_len: usize,
    pub route: Route,
    /// The device and inode of the file that receives the output, which must not be read.
    pub output_file: Option<(u64, u64)>,
}

impl Options {
    /// Each seam between blocks costs a pattern's length of work, so long patterns get long blocks.
    pub fn new(longest_pattern: usize, decompress: bool) -> Self {
        let for_pattern = (longest_pattern.saturating_mul(16)).min((16 << 20).max(longest_pattern));
        Self {
            decompress,
            block_len: for_pattern.max(BLOCK_LEN).next_power_of_two(),
            worthwhile_len: longest_pattern,
            route: Route::Faster,
            output_file: None,
        }
    }
}

impl Input {
    /// `-` is standard input.
    pub fn from_argument(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Stdin } else { Self::Path(path) }
    }

    pub fn name(&self) -> &[u8] {
        match self {
            Self::Stdin => b"(standard input)",
            Self::Path(path) => path.as_os_str().as_bytes(),
        }
    }

    /// The length of a regular file.
    pub fn len(&self) -> Option<u64> {
        let metadata = match self {
            Self::Stdin => self.file().and_then(|file| file.metadata()),
            Self::Path(path) => path.metadata(),
        };
        metadata.ok().filter(Metadata::is_file).map(|metadata| metadata.len())
    }

    /// Whether it may be opened before its turn: opening and reading it neither waits nor uses anything up.
    pub fn can_open_early(&self) -> bool {
        matches!(self, Self::Path(path) if path.metadata().map_or(true, |found| found.is_file() || found.is_dir()))
    }

    fn file(&self) -> io::Result<File> {
        match self {
            Self::Stdin => Ok(io::stdin().as_fd().try_clone_to_owned()?.into()),
            Self::Path(path) => File::open(path),
        }
    }

    pub fn open(&self, options: Options, watch: Watch) -> io::Result<Source> {
        let mut file = self.file()?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(io::Error::other("is a directory"));
        }
        if options.output_file == Some((metadata.dev(), metadata.ino())) {
            return Err(io::Error::other("input file is also the output"));
        }
        let start = if metadata.is_file() && *self == Self::Stdin { file.stream_position()? } else { 0 };
        // Files under /proc and /sys occupy no blocks, and their length says nothing of their content.
        let is_big = metadata.is_file() && metadata.blocks() > 0 && metadata.len() > start + options.block_len as u64;
        let kind = if is_big && !(options.decompress && Magic::of_file(&file, start)?.is_some()) {
            Kind::Spans(Spans::new(file, start..metadata.len(), options.route, watch)?)
        } else if options.decompress {
            Kind::Decompressed(Box::new(Decompressor::new(Stream::new(file, &metadata, start, watch))))
        } else {
            Kind::Stream(Stream::new(file, &metadata, start, watch))
        };
        Ok(Source { kind, options, is_live: !metadata.is_file() })
    }
}

/// An open input.
pub struct Source {
    kind: Kind,
    options: Options,
    /// Whether more may arrive later, as on a pipe.
    pub is_live: bool,
}

enum Kind {
    Spans(Spans),
    Stream(Stream),
    Decompressed(Box<Decompressor>),
}

/// How an input ended, if it has.
pub type End = Option<io::Result<()>>;

/// One thread's memory for blocks.
#[derive(Default)]
pub struct Buffers {
    block: Buffer,
    members: bgzf::Members,
}

/// The right to one block, to be loaded with the buffers that it was taken with.
pub struct Ticket {
    content: Content,
    pub end: End,
}

enum Content {
    Span(Span),
    /// This many bytes are in the buffer already.
    Ready(usize),
    Members,
}

impl Source {
    pub fn take(&mut self, buffers: &mut Buffers) -> Ticket {
        let Options { block_len, worthwhile_len, .. } = self.options;
        match &mut self.kind {
            Kind::Spans(spans) => spans.take(block_len),
            Kind::Stream(stream) => stream.take(buffers.block.first(block_len), 0, worthwhile_len),
            Kind::Decompressed(decompressor) => decompressor.take(buffers, block_len, worthwhile_len),
        }
    }
}

impl Ticket {
    /// The block, and how the input ends with it. After a fault the block holds what was read before it.
    pub fn load(self, buffers: &mut Buffers) -> (Block<'_>, End) {
        let (block, result) = match self.content {
            Content::Span(span) => span.load(&mut buffers.block),
            Content::Ready(len) => (Block::of(&buffers.block.bytes()[..len]), Ok(())),
            Content::Members => {
                let (bytes, result) = buffers.members.inflate(&mut buffers.block);
                (Block::of(bytes), result)
            }
        };
        (block, if result.is_err() { Some(result) } else { self.end })
    }
}

pub struct Block<'a> {
    bytes: &'a [u8],
    /// Takes the place of `bytes`. Declared before `span`, so that unmapping counts towards the span's time.
    mapping: Option<map::Mapping>,
    span: Option<spans::Timed>,
}

impl<'a> Block<'a> {
    fn of(bytes: &'a [u8]) -> Self {
        Self { bytes, mapping: None, span: None }
    }

    pub fn bytes(&self) -> &[u8] {
        self.mapping.as_ref().map_or(self.bytes, map::Mapping::bytes)
    }

    /// Where the block can be read again, if it can.
    pub fn place(&self) -> Option<Place> {
        self.span.as_ref().map(spans::Timed::place)
    }

    /// Fails if what has been seen of the block so far may not have been the file's content. A mapped file that
    /// shrinks reads as zeros, so nothing found in a block may be reported without asking this afterwards.
    pub fn confirm(&self) -> io::Result<()> {
        match (&self.mapping, &self.span) {
            (Some(mapping), Some(span)) => span.confirm(mapping),
            _ => Ok(()),
        }
    }

    /// For a mapped block that failed with `error`: a ticket to read what is left of it, and then end with that.
    pub fn salvage(&self, error: io::Error) -> Ticket {
        let content = self.span.as_ref().map_or(Content::Ready(0), |span| Content::Span(span.to_read()));
        Ticket { content, end: Some(Err(error)) }
    }
}

fn shrank() -> io::Error {
    io::Error::other("file shrank while it was searched")
}
