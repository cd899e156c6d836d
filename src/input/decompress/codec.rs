//! One interface over the decoders that are fed input as it comes.
//!
//! Their low-level forms are used, because the `Read` adapters wait for input while they hold output, and drop what
//! they have decoded when they meet an error.

use std::io::{self, BufRead};

use liblzma::stream as xz;
use sirocco::Format;
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode::{
    ZSTD_error_frameParameter_windowTooLarge, ZSTD_error_memory_allocation,
};
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::inflate::Inflater;
use crate::input::detect::Compression;
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

/// Decodes one member: a gzip member, a zstd frame, or a deflate, xz, lzma or bzip2 stream.
pub struct Codec {
    name: &'static str,
    decoder: Decoder,
    /// Whether the member has ended, or the fault that follows the bytes given so far.
    outcome: io::Result<bool>,
}

enum Decoder {
    Inflate(Box<Inflater>),
    /// With the input it asks for next. Given more it would go on, and an error there would lose the call's output.
    Zstd(DCtx<'static>, usize),
    Xz(xz::Stream),
    Bzip2(bzip2::Decompress),
}

impl Codec {
    /// None for a format that has a reader of its own.
    pub fn new(format: Compression) -> Option<io::Result<Self>> {
        let decoder = match format {
            Compression::Gzip => return Some(Ok(Self::gzip())),
            Compression::Zstd => DCtx::try_create()
                .and_then(|mut decoder| {
                    // Accepts what `zstd --long=31` writes.
                    decoder.set_parameter(DParameter::WindowLogMax(if usize::BITS > 32 { 31 } else { 30 })).ok()?;
                    Some(Decoder::Zstd(decoder, 1))
                })
                .ok_or(io::ErrorKind::OutOfMemory.into()),
            Compression::Xz => xz::Stream::new_stream_decoder(u64::MAX, 0).map(Decoder::Xz).map_err(Into::into),
            Compression::Lzma => xz::Stream::new_lzma_decoder(u64::MAX).map(Decoder::Xz).map_err(Into::into),
            Compression::Bzip2 => Ok(Decoder::Bzip2(bzip2::Decompress::new(false))),
            Compression::Lz4 | Compression::Lzw => return None,
        };
        Some(decoder.map(|decoder| Self { name: format.name(), decoder, outcome: Ok(false) }))
    }

    pub fn gzip() -> Self {
        Self { name: "gzip", decoder: Decoder::Inflate(Inflater::new(Format::Gzip).into()), outcome: Ok(false) }
    }

    pub fn deflate() -> Self {
        Self { name: "deflate", decoder: Decoder::Inflate(Inflater::new(Format::Deflate).into()), outcome: Ok(false) }
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.outcome, Ok(true))
    }

    /// Gives at least one byte, unless the member has ended.
    pub fn read(&mut self, input: &mut Peek<impl Stream>, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if !matches!(self.outcome, Ok(false)) {
                return std::mem::replace(&mut self.outcome, Ok(true)).map(|_| 0);
            }
            let (used, given, outcome) = self.step(input.buffered(), out);
            input.consume(used);
            self.outcome = outcome;
            if given > 0 {
                return Ok(given);
            }
            let left = input.buffered().len();
            if used == 0 && matches!(self.outcome, Ok(false)) && input.peek(left + 1).len() == left {
                input.fault()?;
                return Err(cut_short(self.name));
            }
        }
    }

    /// Returns the bytes used and given, and then whether the member has ended.
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> (usize, usize, io::Result<bool>) {
        let name = self.name;
        let no_memory = || {
            io::Error::new(io::ErrorKind::OutOfMemory, format!("not enough memory for the window of its {name} data"))
        };
        // The totals, unlike the calls' results, count what came before an error.
        let step = |before: [u64; 2], after: [u64; 2], outcome| {
            ((after[0] - before[0]) as usize, (after[1] - before[1]) as usize, outcome)
        };
        match &mut self.decoder {
            Decoder::Inflate(decoder) => {
                let (used, given, outcome) = decoder.step(input, out);
                (used, given, outcome.map_err(|error| corrupt(name, error)))
            }
            Decoder::Xz(decoder) => {
                let before = [decoder.total_in(), decoder.total_out()];
                let outcome = match decoder.process(input, out, xz::Action::Run) {
                    Ok(status) => Ok(status == xz::Status::StreamEnd),
                    Err(xz::Error::Mem | xz::Error::MemLimit) => Err(no_memory()),
                    Err(error) => Err(corrupt(name, error)),
                };
                step(before, [decoder.total_in(), decoder.total_out()], outcome)
            }
            Decoder::Bzip2(decoder) => {
                let before = [decoder.total_in(), decoder.total_out()];
                let outcome = match decoder.decompress(input, out) {
                    Ok(bzip2::Status::MemNeeded) => Err(no_memory()),
                    Ok(status) => Ok(status == bzip2::Status::StreamEnd),
                    Err(error) => Err(corrupt(name, error)),
                };
                step(before, [decoder.total_in(), decoder.total_out()], outcome)
            }
            Decoder::Zstd(decoder, wanted) => {
                let mut input = InBuffer::around(&input[..input.len().min(*wanted)]);
                let mut out = OutBuffer::around(out);
                let about_memory = [ZSTD_error_memory_allocation, ZSTD_error_frameParameter_windowTooLarge];
                match decoder.decompress_stream(&mut out, &mut input) {
                    Ok(remaining) => {
                        *wanted = remaining;
                        (input.pos(), out.pos(), Ok(remaining == 0))
                    }
                    // An error's code is the negative of its number.
                    Err(code) if about_memory.map(|it| it as usize).contains(&code.wrapping_neg()) => {
                        (0, 0, Err(no_memory()))
                    }
                    Err(code) => (0, 0, Err(corrupt(name, zstd_safe::get_error_name(code)))),
                }
            }
        }
    }
}
