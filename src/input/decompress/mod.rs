//! Streaming decompression.

mod bgzf;
mod bzip2;
mod codec;
mod decompressor;
mod gzip_header;
mod inflate;
mod lz4;
mod lzma;
mod lzw;
mod xz;

pub use codec::MemberDecoder;
pub use decompressor::{Decompressed, Decompressor};
pub use gzip_header::GzipFields;
pub use lzma::starts_with_lzma;
