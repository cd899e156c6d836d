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
use super::lz4::Lz4;
use super::lzw::Lzw;
use crate::input::detect::Compression;
use crate::input::fault::{corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

/// Decodes one member: a gzip member, a frame of zstd or lz4, or a stream of another format.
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
    /// For the settings that liblzma refuses.
    WideLzma(Box<lzma_rust2::LzmaStream>),
    Bzip2(bzip2::Decompress),
    Deflate64(Box<deflate64::InflaterManaged>),
    /// These two read their input themselves.
    Lz4(Box<Lz4>),
    Lzw(Box<Lzw>),
}

impl Codec {
    /// For a member that starts with `head`.
    pub fn new(format: Compression, head: &[u8]) -> io::Result<Self> {
        let decoder = match format {
            Compression::Gzip => return Ok(Self::gzip()),
            Compression::Zstd => DCtx::try_create()
                .and_then(|mut decoder| {
                    // Accepts what `zstd --long=31` writes.
                    decoder.set_parameter(DParameter::WindowLogMax(if usize::BITS > 32 { 31 } else { 30 })).ok()?;
                    Some(Decoder::Zstd(decoder, 1))
                })
                .ok_or(io::ErrorKind::OutOfMemory.into()),
            Compression::Xz => xz::Stream::new_stream_decoder(u64::MAX, 0).map(Decoder::Xz).map_err(Into::into),
            // The first byte holds how many bits of context and of position a literal has.
            Compression::Lzma if head.first().is_some_and(|settings| settings % 9 + settings / 9 % 5 > 4) => {
                Ok(Decoder::WideLzma(lzma_rust2::LzmaStream::new_mem_limit(u32::MAX, None).into()))
            }
            Compression::Lzma => xz::Stream::new_lzma_decoder(u64::MAX).map(Decoder::Xz).map_err(Into::into),
            Compression::Bzip2 => Ok(Decoder::Bzip2(bzip2::Decompress::new(false))),
            Compression::Lz4 => Ok(Decoder::Lz4(Box::default())),
            Compression::Lzw => Ok(Decoder::Lzw(Box::default())),
        };
        decoder.map(|decoder| Self { name: format.name(), decoder, outcome: Ok(false) })
    }

    pub fn gzip() -> Self {
        Self { name: "gzip", decoder: Decoder::Inflate(Inflater::new(Format::Gzip).into()), outcome: Ok(false) }
    }

    pub fn deflate() -> Self {
        Self { name: "deflate", decoder: Decoder::Inflate(Inflater::new(Format::Deflate).into()), outcome: Ok(false) }
    }

    pub fn deflate64() -> Self {
        Self {
            name: "deflate64",
            decoder: Decoder::Deflate64(Box::new(deflate64::InflaterManaged::new())),
            outcome: Ok(false),
        }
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
            let (used, given, outcome) = match &mut self.decoder {
                Decoder::Lz4(decoder) => return decoder.read(input, out).inspect(|&len| self.outcome = Ok(len == 0)),
                Decoder::Lzw(decoder) => return decoder.read(input, out).inspect(|&len| self.outcome = Ok(len == 0)),
                _ => self.step(input.buffered(), out, false),
            };
            input.consume(used);
            self.outcome = outcome;
            if given > 0 {
                return Ok(given);
            }
            let left = input.buffered().len();
            if used == 0 && matches!(self.outcome, Ok(false)) && input.peek(left + 1).len() == left {
                let (used, given, outcome) = self.step(input.buffered(), out, true);
                input.consume(used);
                if given == 0 && !matches!(outcome, Ok(true)) {
                    return input.fault().and(Err(cut_short(self.name)));
                }
                self.outcome = outcome.map_err(|_| cut_short(self.name));
                return Ok(given);
            }
        }
    }

    /// Returns the bytes used and given, and then whether the member has ended.
    fn step(&mut self, input: &[u8], out: &mut [u8], is_last: bool) -> (usize, usize, io::Result<bool>) {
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
            Decoder::WideLzma(decoder) => {
                let before = [decoder.total_in(), decoder.total_out()];
                let action = if is_last { lzma_rust2::Action::Finish } else { lzma_rust2::Action::Run };
                let outcome =
                    decoder.process(input, out, action).map(|result| result.status == lzma_rust2::Status::StreamEnd);
                step(before, [decoder.total_in(), decoder.total_out()], outcome.map_err(|error| corrupt(name, error)))
            }
            Decoder::Deflate64(decoder) => {
                let result = decoder.inflate(input, out);
                let outcome = if result.data_error { Err(corrupt(name, "a bad code")) } else { Ok(decoder.finished()) };
                (result.bytes_consumed, result.bytes_written, outcome)
            }
            Decoder::Lz4(_) | Decoder::Lzw(_) => unreachable!("these read their input themselves"),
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
