//! Decompression, as streams.

mod bgzf;
mod codec;
mod decoded;
mod inflate;
mod lz4;
mod lzw;

pub use codec::Codec;
pub use decoded::Decoded;
