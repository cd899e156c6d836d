//! Turns files, pipes, directory trees, compressed data, archives and sequence records into bytes
//! to search.
//!
//! Data that must be read sequentially is a [`Stream`]. Streams are layered: reading a member of a
//! tar in a gzip file takes three of them. A big plain file is instead cut into [`Spans`], which
//! any thread can read or map.

mod alignments;
pub mod archive;
mod attributes;
mod budget;
mod buffer;
mod column;
pub mod decode;
mod decompress;
pub mod detect;
mod encoding;
mod fault;
mod file;
pub mod format;
mod layers;
mod open;
mod operand;
mod peek;
mod pipe;
mod prefetch;
mod preprocessor;
mod region;
mod route;
pub mod sequence;
mod source;
mod spans;
mod spool;
mod stream;
pub mod tree;
mod watch;

pub use attributes::Attributes;
pub use budget::Budget;
pub use buffer::Buffer;
pub use column::{ColumnChunk, DictionaryKeys, RowBytes};
pub use decompress::GzipFields;
pub use encoding::Encoding;
pub use fault::{Fault, clone_error};
pub use file::{OpenFile, WholeReader};
pub use format::{Alignments, Compression, Content};
pub use layers::Layers;
pub use open::{HEAD_LEN, MAX_DEPTH, Opener, Treatment, UnpackedText, Unpacking};
pub use operand::{Input, InputKind};
pub use peek::Peek;
pub use pipe::StarvationFlag;
pub use prefetch::PrefetchJob;
pub use preprocessor::Preprocessor;
pub use region::Region;
pub use route::{Route, RouteTimings};
pub use source::Source;
pub use spans::{Span, SpanOrHole, Spans};
pub use spool::{FileOffset, Spool};
pub use stream::{CompressedBlock, Stream};
pub use watch::{CancelToken, Watch};

/// The usual length of a block. It fits the L2 cache, so that a block that has been read is still
/// cached when it is searched.
pub const BLOCK_LEN: usize = 256 << 10;
