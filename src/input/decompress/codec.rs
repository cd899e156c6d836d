//! One interface over the four decoders.
//!
//! Their low-level forms are used, because the `Read` adapters wait for input while they hold output, and drop what
//! they have decoded when they meet an error.

use std::fmt::Display;
use std::io;

use liblzma::stream as xz;
use zstd::stream::raw::{self, Operation};

use super::Magic;

/// Decodes one member: a gzip member, a zstd frame, or an xz or bzip2 stream.
pub enum Codec {
    Gzip(flate2::Decompress),
    /// With the input it asks for next. Given more it would go on, and an error there would lose the call's output.
    Zstd(raw::Decoder<'static>, usize),
    Xz(xz::Stream),
    Bzip2(bzip2::Decompress),
}

pub struct Step {
    pub consumed: usize,
    pub produced: usize,
    /// Whether the member has ended.
    pub result: io::Result<bool>,
}

impl Codec {
    pub fn new(magic: Magic) -> io::Result<Self> {
        Ok(match magic {
            Magic::Gzip => Self::gzip(),
            Magic::Zstd => {
                let mut decoder = raw::Decoder::new()?;
                // Accepts what `zstd --long=31` writes.
                decoder.set_parameter(raw::DParameter::WindowLogMax(if usize::BITS > 32 { 31 } else { 30 }))?;
                Self::Zstd(decoder, 1)
            }
            Magic::Xz => Self::Xz(xz::Stream::new_stream_decoder(u64::MAX, 0)?),
            Magic::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
        })
    }

    pub fn gzip() -> Self {
        Self::Gzip(flate2::Decompress::new_gzip(15))
    }

    pub fn magic(&self) -> Magic {
        match self {
            Self::Gzip(_) => Magic::Gzip,
            Self::Zstd(..) => Magic::Zstd,
            Self::Xz(_) => Magic::Xz,
            Self::Bzip2(_) => Magic::Bzip2,
        }
    }

    pub fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let magic = self.magic();
        let before = self.totals();
        let result = match self {
            Self::Gzip(decoder) => decoder
                .decompress(input, output, flate2::FlushDecompress::None)
                .map(|status| status == flate2::Status::StreamEnd)
                .map_err(|error| corrupt(magic, error.message().unwrap_or("bad data"))),
            Self::Xz(decoder) => decoder
                .process(input, output, xz::Action::Run)
                .map(|status| status == xz::Status::StreamEnd)
                .map_err(|error| corrupt(magic, error)),
            Self::Bzip2(decoder) => match decoder.decompress(input, output) {
                Ok(bzip2::Status::MemNeeded) => Err(io::ErrorKind::OutOfMemory.into()),
                Ok(status) => Ok(status == bzip2::Status::StreamEnd),
                Err(error) => Err(corrupt(magic, error)),
            },
            Self::Zstd(decoder, wanted) => {
                return match decoder.run_on_buffers(&input[..input.len().min(*wanted)], output) {
                    Ok(status) => {
                        *wanted = status.remaining;
                        Step { consumed: status.bytes_read, produced: status.bytes_written, result: Ok(*wanted == 0) }
                    }
                    Err(error) => Step { consumed: 0, produced: 0, result: Err(corrupt(magic, error)) },
                };
            }
        };
        let after = self.totals();
        Step { consumed: (after.0 - before.0) as usize, produced: (after.1 - before.1) as usize, result }
    }

    /// Bytes in and out so far. Unlike the calls' results, these count what came before an error.
    fn totals(&self) -> (u64, u64) {
        match self {
            Self::Gzip(decoder) => (decoder.total_in(), decoder.total_out()),
            Self::Xz(decoder) => (decoder.total_in(), decoder.total_out()),
            Self::Bzip2(decoder) => (decoder.total_in(), decoder.total_out()),
            Self::Zstd(..) => (0, 0),
        }
    }
}

pub fn corrupt(magic: Magic, cause: impl Display) -> io::Error {
    io::Error::other(format!("corrupt {} data: {cause}", magic.name()))
}
