//! Converts files of aligned reads to FASTQ, as `samtools fastq` does.
//!
//! A format is a file with a [`Parser`], and a line in [`Converter::new`].

mod bam;
mod fastq;
mod sam;

use std::io::{self, Read};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use self::fastq::FastqWriter;
pub use self::sam::is_sam;
use super::buffer::Buffer;
use super::fault::{Fault, clone_error};
use super::format::Alignments;
use super::peek::Peek;
use super::prefetch::{PrefetchJob, Prefetcher};
use super::stream::Stream;

/// The longest record. A record is held in memory whole, and this is enough for the alignment of
/// any human chromosome.
const MAX_RECORD_LEN: usize = 1 << 30;
/// How much FASTQ is made at a time. It is copied out while it is still in the L1 cache.
const STEP_LEN: usize = 16 << 10;

/// Parses one format of alignments.
trait Parser: Send {
    /// Parses the record or the piece of header at the start of `bytes`, and returns its length.
    /// Returns 0 if it is incomplete, and is then called again with more bytes.
    fn parse(&mut self, bytes: &[u8], fastq: &mut FastqWriter) -> io::Result<usize>;

    /// Handles the end of the data. `rest` has not been parsed. `lacks_end_marker` is set if the
    /// data was BGZF without its last block.
    fn finish(
        &mut self,
        rest: &[u8],
        lacks_end_marker: bool,
        fastq: &mut FastqWriter,
    ) -> io::Result<()>;
}

/// A stream of the FASTQ text of the alignments in another stream.
pub struct Converter<S> {
    input: Prefetcher<S>,
    /// Set by the decompressor below if its data ends without an end marker.
    input_warning: Arc<OnceLock<&'static str>>,
    unparsed: Unparsed,
    parser: Box<dyn Parser>,
    fastq: FastqWriter,
    /// How the input ended, if it has. An error is returned after the reads before it.
    ending: Option<io::Result<()>>,
}

/// The input's bytes that have been read and not yet parsed.
#[derive(Default)]
struct Unparsed {
    chunk: Buffer,
    /// If a record began in an earlier chunk, this holds its start followed by a copy of `chunk`,
    /// and is parsed in place of `chunk`.
    joined: Vec<u8>,
    start: usize,
}

impl Unparsed {
    fn bytes(&self) -> &[u8] {
        if self.joined.is_empty() { &self.chunk[self.start..] } else { &self.joined[self.start..] }
    }

    fn append(&mut self, chunk: Buffer) {
        if self.joined.is_empty() {
            self.joined.extend_from_slice(&self.chunk[self.start..]);
        } else {
            self.joined.drain(..self.start);
        }
        if !self.joined.is_empty() {
            self.joined.extend_from_slice(&chunk);
        }
        (self.chunk, self.start) = (chunk, 0);
    }
}

impl<S: Stream> Converter<S> {
    pub fn new(
        format: Alignments,
        input: Peek<S>,
        input_warning: Arc<OnceLock<&'static str>>,
    ) -> Self {
        let parser: Box<dyn Parser> = match format {
            Alignments::Bam => Box::<bam::BamParser>::default(),
            Alignments::Sam => Box::<sam::SamParser>::default(),
        };
        Self {
            input: Prefetcher::new(input),
            input_warning,
            unparsed: Unparsed::default(),
            parser,
            fastq: FastqWriter::default(),
            ending: None,
        }
    }

    /// Returns the input, at an unspecified position.
    pub fn into_inner(self) -> Peek<S> {
        self.input.into_inner()
    }

    /// Converts records that are in memory, up to about [`STEP_LEN`] bytes of FASTQ.
    fn convert(&mut self) {
        let mut bytes = self.unparsed.bytes();
        let len = bytes.len();
        while self.ending.is_none() && self.fastq.ready().len() < STEP_LEN {
            match self.parser.parse(bytes, &mut self.fastq) {
                Ok(0) => break,
                Ok(parsed) => bytes = &bytes[parsed..],
                Err(error) => self.ending = Some(Err(error)),
            }
        }
        self.unparsed.start += len - bytes.len();
        if self.ending.is_some() {
            self.fastq.end_template();
        }
    }

    /// Reads more of the input, which may block. Returns false at its end.
    fn refill(&mut self) -> io::Result<bool> {
        let rest = self.unparsed.bytes();
        if rest.len() > MAX_RECORD_LEN {
            return Err(Fault::TooBig("an alignment record is longer than 1 GiB".into()).into());
        }
        let Some(chunk) = self.input.next_chunk()? else {
            let lacks_end_marker = self.input_warning.get().is_some();
            return self.parser.finish(rest, lacks_end_marker, &mut self.fastq).map(|()| false);
        };
        self.unparsed.append(chunk);
        Ok(true)
    }
}

impl<S: Stream> Read for Converter<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        while len < out.len() {
            self.convert();
            match (self.fastq.take(&mut out[len..]), &self.ending) {
                (more @ 1.., _) => len += more,
                _ if len > 0 => break,
                (_, Some(Ok(()))) => break,
                (_, Some(Err(error))) => return Err(clone_error(error)),
                (_, None) => match self.refill() {
                    Ok(true) => {}
                    end => self.ending = Some(end.map(drop)),
                },
            }
        }
        Ok(len)
    }
}

impl<S: Stream> Stream for Converter<S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.convert();
        !self.fastq.ready().is_empty() || self.ending.is_some() || self.input.is_ready(timeout)
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        if self.ending.is_some() { None } else { self.input.take_job() }
    }
}
