//! Files, pipes, trees, compressed data, archives and sequence records, as bytes to search.
//!
//! Whatever must be read from front to back is a [`Stream`], and streams stack: a member of a tar in a gzip file is three
//! of them. A big plain file is not read that way. It is cut into [`Spans`], which any thread can read or map.

pub mod archive;
pub mod backlog;
mod buffer;
pub mod decompress;
mod file;
mod name;
mod peek;
pub mod sequence;
mod signature;
mod spans;
mod spool;
mod stream;
pub mod tree;

pub use buffer::Buffer;
pub use file::{FileStream, Input, Opened, Watch, WholeReader};
pub use name::Name;
pub use peek::Peek;
pub use signature::{Compression, Signature, advice};
pub use spans::{Route, Span, SpanOrHole, Spans};
pub use spool::{FileOffset, Spool};
pub use stream::{CompressedBlock, Stream};

/// Fits the second-level cache, so that a block is still there when it is searched.
pub const BLOCK_LEN: usize = 256 << 10;
