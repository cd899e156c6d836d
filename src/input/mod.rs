//! Turns an input into consecutive blocks of bytes.
//!
//! A block comes in two steps. [`Source::take`] runs on one thread at a time and does as little as it can.
//! [`Ticket::load`] does the rest, in parallel: it reads or maps a span of a file, or inflates BGZF members.

mod buffer;
mod cached;
mod decompress;
mod directory;
mod globs;
pub mod hint;
mod map;
mod open;
mod reader;
pub mod sequence;
mod spans;
mod stream;
mod walk;

use std::io;
use std::ops::Range;

use buffer::Buffer;
use decompress::{Decompressor, bgzf};
pub use globs::{Glob, Globs};
pub use open::Input;
pub use reader::Reader;
pub use spans::{Place, Route};
use spans::{Span, Spans};
use stream::Stream;
pub use stream::Watch;
pub use walk::Tree;

/// Fits the second-level cache, so that a block is still there when it is searched.
const BLOCK_LEN: usize = 256 << 10;

#[derive(Clone, Copy)]
pub struct Options {
    pub decompress: bool,
    pub block_len: usize,
    /// A live input's block is held back a moment until it has this many bytes.
    pub worthwhile_len: usize,
    pub route: Route,
    /// The device and inode of the file that receives the output, which must not be read.
    pub output_file: Option<(u64, u64)>,
    /// Only the bytes at these offsets are given out.
    pub start: u64,
    pub end: u64,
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
            start: 0,
            end: u64::MAX,
        }
    }

    /// At most, from a file of `len` bytes.
    pub fn bytes_to_read(&self, len: u64) -> u64 {
        if self.decompress { len } else { len.min(self.end).saturating_sub(self.start) }
    }
}

/// An open input.
pub struct Source {
    kind: Kind,
    options: Options,
    /// The offset of the next block.
    position: u64,
    /// Whether more may arrive later, as on a pipe.
    pub is_live: bool,
}

enum Kind {
    /// All of it, so many bytes, is in the buffer that it was opened with.
    Gulped(usize),
    Spans(Spans),
    Stream(Stream),
    Decompressed(Box<Decompressor>),
}

/// How an input ended, if it has.
pub type End = Option<io::Result<()>>;

/// What one thread keeps from block to block.
#[derive(Default)]
pub struct Buffers {
    block: Buffer,
    members: bgzf::Members,
    directory: directory::Directory,
    gulper: cached::Gulper,
}

/// The right to one block, to be loaded with the buffers that it was taken with.
pub struct Ticket {
    content: Content,
    /// The part of the content that is wanted.
    wanted: Range<usize>,
    /// The offset of that part.
    pub position: u64,
    pub end: End,
}

enum Content {
    Span(Span),
    /// This many bytes are in the buffer already.
    Ready(usize),
    Members,
}

impl Source {
    /// Whether taking a block is real work, which cannot be shared.
    pub fn is_serial(&self) -> bool {
        !matches!(self.kind, Kind::Spans(_))
    }

    pub fn take(&mut self, buffers: &mut Buffers) -> Ticket {
        let Options { block_len, worthwhile_len, start, end, .. } = self.options;
        let mut ticket = match &mut self.kind {
            _ if start >= end => Ticket::new(Content::Ready(0), Some(Ok(()))),
            Kind::Gulped(len) => Ticket::new(Content::Ready(*len), Some(Ok(()))),
            Kind::Spans(spans) => spans.take(block_len),
            Kind::Stream(stream) => stream.take(buffers.block.first(block_len), 0, worthwhile_len),
            Kind::Decompressed(decompressor) => decompressor.take(buffers, block_len, worthwhile_len),
        };
        let len = match &ticket.content {
            Content::Span(span) => span.len(),
            Content::Ready(len) => *len,
            Content::Members => buffers.members.content_len(),
        };
        let inside = |offset: u64| offset.saturating_sub(self.position).min(len as u64) as usize;
        (ticket.wanted, ticket.position) = (inside(start)..inside(end), self.position.max(start));
        self.position += len as u64;
        if self.position >= end {
            // A fault further on is none of the search's business.
            ticket.end = Some(Ok(()));
        }
        ticket
    }
}

impl Ticket {
    fn new(content: Content, end: End) -> Self {
        Self { content, wanted: 0..usize::MAX, position: 0, end }
    }

    /// The block, and how the input ends with it. After a fault the block holds what was read before it.
    pub fn load(self, buffers: &mut Buffers) -> (Block<'_>, End) {
        let (mut block, result) = match self.content {
            Content::Span(span) => span.load(&mut buffers.block),
            Content::Ready(len) => (Block::of(&buffers.block.bytes()[..len]), Ok(())),
            Content::Members => {
                let (bytes, result) = buffers.members.inflate(&mut buffers.block);
                (Block::of(bytes), result)
            }
        };
        // Spans, the only content that is mapped, are cut to the range to begin with.
        let len = block.bytes.len();
        block.bytes = &block.bytes[self.wanted.start.min(len)..self.wanted.end.min(len)];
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

    /// For a mapped block at `position` that failed with `error`: a ticket to read what is left, and end with that.
    pub fn salvage(&self, position: u64, error: io::Error) -> Ticket {
        let content = self.span.as_ref().map_or(Content::Ready(0), |span| Content::Span(span.to_read()));
        Ticket { position, ..Ticket::new(content, Some(Err(error))) }
    }
}

fn shrank() -> io::Error {
    io::Error::other("file shrank while it was searched")
}
