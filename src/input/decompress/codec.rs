//! One interface to the streaming decoders of all compression formats.
//!
//! The crates' low-level APIs are used because their `Read` adapters block on input while they hold
//! output, and drop decoded bytes when they meet an error.

use std::io::{self, BufRead};
use std::sync::Arc;
use std::time::Duration;

use liblzma::stream as xz;
use sirocco::Format;
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode::{
    ZSTD_error_frameParameter_windowTooLarge, ZSTD_error_memory_allocation,
};
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::bzip2::Bzip2;
use super::inflate::Inflater;
use super::lz4::Lz4;
use super::lzw::Lzw;
use super::xz::XzDecoder;
use crate::InstructionSet;
use crate::input::fault::{corrupt, cut_short};
use crate::input::format::Compression;
use crate::input::peek::Peek;
use crate::input::prefetch::PrefetchJob;
use crate::input::stream::Stream;

/// Decodes one member: a gzip member, a frame of zstd or lz4, or a stream of another format.
pub struct MemberDecoder {
    name: &'static str,
    decoder: Decoder,
    /// Whether the member has ended, or the error that follows the bytes returned so far.
    outcome: io::Result<bool>,
}

enum Decoder {
    Inflate(Box<Inflater>),
    /// The number is how much input the decoder asks for next. With more input it would start the
    /// next block, and an error in that block would lose the output of the whole call.
    Zstd(DCtx<'static>, usize),
    Xz(XzDecoder),
    /// Decodes `.lzma` with settings that liblzma doesn't support.
    WideLzma(Box<lzma_rust2::LzmaStream>),
    Deflate64(Box<deflate64::InflaterManaged>),
    /// The bzip2, lz4 and LZW decoders read from the input stream themselves, and have no `step`.
    Bzip2(Box<Bzip2>),
    Lz4(Box<Lz4>),
    Lzw(Box<Lzw>),
}

impl MemberDecoder {
    /// Makes a decoder for a member that starts with `head`.
    pub fn new(format: Compression, head: &[u8]) -> io::Result<Self> {
        Self::with_threads(format, head, 1)
    }

    /// Like [`Self::new`], but the decoder may start threads if `max_threads` is above one.
    pub fn with_threads(format: Compression, head: &[u8], max_threads: usize) -> io::Result<Self> {
        let decoder = match format {
            Compression::Gzip => return Ok(Self::gzip()),
            Compression::Zstd => DCtx::try_create()
                .and_then(|mut decoder| {
                    // The window limit is raised so that the output of `zstd --long=31` can be
                    // read.
                    decoder
                        .set_parameter(DParameter::WindowLogMax(if usize::BITS > 32 {
                            31
                        } else {
                            30
                        }))
                        .ok()?;
                    Some(Decoder::Zstd(decoder, 1))
                })
                .ok_or(io::ErrorKind::OutOfMemory.into()),
            Compression::Xz => {
                XzDecoder::new(head, max_threads).map(Decoder::Xz).map_err(Into::into)
            }
            // The data after an `.lzma` header starts with a zero. Testing that first avoids
            // allocating a huge dictionary for a file that has nothing but the suffix.
            Compression::Lzma if head.get(13).is_some_and(|&first| first != 0) => {
                Err(corrupt(format.name(), "the header is invalid"))
            }
            // The first byte encodes the settings lc and lp, and liblzma supports them only up to a
            // sum of 4.
            Compression::Lzma
                if head.first().is_some_and(|settings| settings % 9 + settings / 9 % 5 > 4) =>
            {
                Ok(Decoder::WideLzma(lzma_rust2::LzmaStream::new_mem_limit(u32::MAX, None).into()))
            }
            Compression::Lzma => {
                let stream = xz::Stream::new_lzma_decoder(u64::MAX);
                stream.map(|stream| Decoder::Xz(stream.into())).map_err(Into::into)
            }
            Compression::Bzip2 => {
                Ok(Decoder::Bzip2(Bzip2::new(InstructionSet::level(None)).into()))
            }
            Compression::Lz4 => Ok(Decoder::Lz4(Box::default())),
            Compression::Lzw => Ok(Decoder::Lzw(Box::default())),
        };
        decoder.map(|decoder| Self { name: format.name(), decoder, outcome: Ok(false) })
    }

    pub fn gzip() -> Self {
        Self {
            name: "gzip",
            decoder: Decoder::Inflate(Inflater::new(Format::Gzip).into()),
            outcome: Ok(false),
        }
    }

    pub fn deflate() -> Self {
        Self {
            name: "deflate",
            decoder: Decoder::Inflate(Inflater::new(Format::Deflate).into()),
            outcome: Ok(false),
        }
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

    /// See [`Stream::take_job`].
    pub fn take_job(&mut self, input: &mut Peek<impl Stream>) -> Option<Arc<PrefetchJob>> {
        match &mut self.decoder {
            Decoder::Bzip2(decoder) => decoder.take_job(input),
            _ => None,
        }
    }

    /// Decodes from `input` into `out`. Returns 0 only at the member's end.
    pub fn read(&mut self, input: &mut Peek<impl Stream>, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if !matches!(self.outcome, Ok(false)) {
                return std::mem::replace(&mut self.outcome, Ok(true)).map(|_| 0);
            }
            let (consumed, written, outcome) = match &mut self.decoder {
                Decoder::Bzip2(decoder) => {
                    return decoder.read(input, out).inspect(|&len| self.outcome = Ok(len == 0));
                }
                Decoder::Lz4(decoder) => {
                    return decoder.read(input, out).inspect(|&len| self.outcome = Ok(len == 0));
                }
                Decoder::Lzw(decoder) => {
                    return decoder.read(input, out).inspect(|&len| self.outcome = Ok(len == 0));
                }
                // Without input the decoder would wait for its threads, and never begin the next
                // block while they work.
                Decoder::Xz(decoder) if decoder.has_threads() && input.is_ready(Duration::ZERO) => {
                    self.step(input.peek(1), out, false)
                }
                _ => self.step(input.buffered(), out, false),
            };
            input.consume(consumed);
            self.outcome = outcome;
            if written > 0 {
                return Ok(written);
            }
            let left = input.buffered().len();
            if consumed == 0
                && matches!(self.outcome, Ok(false))
                && input.peek(left + 1).len() == left
            {
                let (consumed, written, outcome) = self.step(input.buffered(), out, true);
                input.consume(consumed);
                if written == 0 && !matches!(outcome, Ok(true)) {
                    return input.fault().and(Err(cut_short(self.name)));
                }
                self.outcome = outcome.map_err(|_| cut_short(self.name));
                return Ok(written);
            }
        }
    }

    /// Runs the decoder once. Returns the numbers of bytes consumed and written, and whether the
    /// member has ended.
    fn step(
        &mut self,
        input: &[u8],
        out: &mut [u8],
        is_last: bool,
    ) -> (usize, usize, io::Result<bool>) {
        let name = self.name;
        let no_memory = || {
            io::Error::new(
                io::ErrorKind::OutOfMemory,
                format!("not enough memory for the window of its {name} data"),
            )
        };
        // The decoders' running totals are used, because a call that fails doesn't return how much
        // it wrote first.
        let step = |before: [u64; 2], after: [u64; 2], outcome| {
            ((after[0] - before[0]) as usize, (after[1] - before[1]) as usize, outcome)
        };
        match &mut self.decoder {
            Decoder::Inflate(decoder) => {
                let (consumed, written, outcome) = decoder.step(input, out);
                (consumed, written, outcome.map_err(|error| corrupt(name, error)))
            }
            Decoder::Xz(decoder) => {
                let before = [decoder.stream.total_in(), decoder.stream.total_out()];
                let outcome = match decoder.process(input, out) {
                    Ok(status) => Ok(status == xz::Status::StreamEnd),
                    Err(xz::Error::Mem | xz::Error::MemLimit) => Err(no_memory()),
                    Err(error) => Err(corrupt(name, error)),
                };
                step(before, [decoder.stream.total_in(), decoder.stream.total_out()], outcome)
            }
            Decoder::WideLzma(decoder) => {
                let before = [decoder.total_in(), decoder.total_out()];
                let action =
                    if is_last { lzma_rust2::Action::Finish } else { lzma_rust2::Action::Run };
                let outcome = decoder
                    .process(input, out, action)
                    .map(|result| result.status == lzma_rust2::Status::StreamEnd);
                step(
                    before,
                    [decoder.total_in(), decoder.total_out()],
                    outcome.map_err(|error| corrupt(name, error)),
                )
            }
            Decoder::Deflate64(decoder) => {
                let result = decoder.inflate(input, out);
                let outcome = if result.data_error {
                    Err(corrupt(name, "a Huffman code is invalid"))
                } else {
                    Ok(decoder.finished())
                };
                (result.bytes_consumed, result.bytes_written, outcome)
            }
            Decoder::Bzip2(_) | Decoder::Lz4(_) | Decoder::Lzw(_) => {
                unreachable!("these read their input themselves")
            }
            Decoder::Zstd(decoder, wanted) => {
                let mut input = InBuffer::around(&input[..input.len().min(*wanted)]);
                let mut out = OutBuffer::around(out);
                let about_memory =
                    [ZSTD_error_memory_allocation, ZSTD_error_frameParameter_windowTooLarge];
                match decoder.decompress_stream(&mut out, &mut input) {
                    Ok(remaining) => {
                        *wanted = remaining;
                        (input.pos(), out.pos(), Ok(remaining == 0))
                    }
                    // Zstd returns the negative of an error's number.
                    Err(code)
                        if about_memory.map(|it| it as usize).contains(&code.wrapping_neg()) =>
                    {
                        (0, 0, Err(no_memory()))
                    }
                    Err(code) => (0, 0, Err(corrupt(name, zstd_safe::get_error_name(code)))),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    //! Checks the gzip decoder, `sirocco`, against `zlib-rs`.

    use std::io::Write;

    use fastrand::Rng;
    use flate2::{Decompress, FlushDecompress, GzBuilder, Status};

    use super::*;

    /// No test stream inflates to this length, even after it has been corrupted.
    const MAX_OUTPUT_LEN: usize = 8 << 20;

    /// The output before the stream's end or its error, and whether the stream was valid.
    struct Inflated {
        output: Vec<u8>,
        is_valid: bool,
    }

    fn by_codec(stream: &[u8], read_len: usize) -> Inflated {
        let (mut codec, mut input) = (MemberDecoder::gzip(), Peek::new(stream));
        let (mut output, mut piece) = (Vec::new(), vec![0; read_len]);
        loop {
            match codec.read(&mut input, &mut piece) {
                Ok(len @ 1..) => output.extend_from_slice(&piece[..len]),
                end => return Inflated { output, is_valid: end.is_ok() },
            }
        }
    }

    fn by_zlib(stream: &[u8]) -> Inflated {
        let mut output = Vec::with_capacity(MAX_OUTPUT_LEN);
        let status =
            Decompress::new_gzip(15).decompress_vec(stream, &mut output, FlushDecompress::None);
        Inflated { output, is_valid: matches!(status, Ok(Status::StreamEnd)) }
    }

    /// Returns a text of about `len` bytes and its gzip stream, which mixes stored, fixed and
    /// dynamic blocks.
    fn random_stream(rng: &mut Rng, len: usize) -> (Vec<u8>, Vec<u8>) {
        let builder = if rng.bool() {
            GzBuilder::new().filename("name").comment("note")
        } else {
            GzBuilder::new()
        };
        let mut encoder = builder.write(Vec::new(), flate2::Compression::new(rng.u32(..=9)));
        let mut text: Vec<u8> = Vec::new();
        while text.len() < len {
            let (piece_len, greatest) =
                (rng.usize(1..=len / 4 + 1), rng.choice([0, 3, 30, 255]).unwrap());
            let piece = match rng.bool() {
                true => Vec::from_iter(
                    text.iter()
                        .skip(text.len().saturating_sub(rng.usize(..40_000)))
                        .take(piece_len)
                        .copied(),
                ),
                false => Vec::from_iter((0..piece_len).map(|_| rng.u8(..=greatest))),
            };
            encoder.write_all(&piece).unwrap();
            if rng.u8(..3) == 0 {
                encoder.flush().unwrap();
            }
            text.extend(piece);
        }
        (text, encoder.finish().unwrap())
    }

    #[test]
    fn valid_gzip_inflates_as_in_zlib() {
        for seed in 0..120 {
            let rng = &mut Rng::with_seed(seed);
            let (text, stream) =
                random_stream(rng, [0, 1, 100, 5000, 70_000, 700_000][seed as usize % 6]);
            for inflated in
                [by_codec(&stream, rng.choice([7, 4096, 1 << 20]).unwrap()), by_zlib(&stream)]
            {
                assert!(inflated.is_valid && inflated.output == text, "seed {seed}");
            }
        }
    }

    #[test]
    fn cut_gzip_fails_after_the_same_output_as_in_zlib() {
        for seed in 0..20 {
            let (_, stream) = random_stream(&mut Rng::with_seed(seed), 1000);
            for len in 0..stream.len() {
                let (ours, expected) = (by_codec(&stream[..len], 4096), by_zlib(&stream[..len]));
                assert!(!ours.is_valid && !expected.is_valid, "seed {seed}, {len} bytes");
                assert_eq!(ours.output, expected.output, "seed {seed}, {len} bytes");
            }
        }
    }

    #[test]
    fn corrupt_gzip_has_the_same_verdict_and_output_as_in_zlib() {
        for seed in 0..40 {
            let rng = &mut Rng::with_seed(seed);
            let (_, stream) = random_stream(rng, 3000);
            for _ in 0..200 {
                let (mut corrupt, at) = (stream.clone(), rng.usize(..stream.len()));
                corrupt[at] ^= 1 << rng.u8(..8);
                let (ours, expected) = (by_codec(&corrupt, 4096), by_zlib(&corrupt));
                assert_eq!(ours.is_valid, expected.is_valid, "seed {seed}, byte {at}");
                assert_eq!(ours.output, expected.output, "seed {seed}, byte {at}");
            }
        }
    }
}
