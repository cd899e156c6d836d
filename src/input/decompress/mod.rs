//! Decompression, as streams.

mod bgzf;
mod codec;
mod inflate;
mod lz4;
mod lzw;
mod members;

pub use codec::Codec;

use super::detect::Compression;
use super::peek::Peek;
use super::stream::Stream;

/// The content of `input`, which starts with the magic of `format`.
pub fn decoder<'a>(format: Compression, input: Peek<impl Stream + 'a>) -> Box<dyn Stream + 'a> {
    match format {
        Compression::Lz4 => Box::new(lz4::Lz4::new(input)),
        Compression::Lzw => Box::new(lzw::Lzw::new(input)),
        _ => Box::new(members::Members::new(format, input)),
    }
}
