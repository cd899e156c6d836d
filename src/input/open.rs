//! Decides from an input's first bytes how it is read, and removes its layers of compression.

use std::io::{self, BufRead};
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::alignments::is_sam;
use super::budget::Budget;
use super::decode::{DecodePolicy, Decoding, MAX_SEQUENCE_HEAD_LEN, Transcoder};
use super::detect;
use super::fault::Fault;
use super::format::{Alignments, Archive, Compression, Content};
use super::layers::Layers;
use super::peek::Peek;
use super::sequence::Format;
use super::stream::Stream;

/// How many of a file's first bytes are used to detect its format, and whether it is binary.
pub const HEAD_LEN: usize = 32 << 10;
/// How deep archives may nest, and how many times one file may be compressed.
pub const MAX_DEPTH: usize = 10;
/// How long to wait for more bytes to detect a pipe's format, if the bytes so far may hold a match.
const DETECTION_TIMEOUT: Duration = Duration::from_millis(100);

/// Which packed formats are opened.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Unpacking {
    #[default]
    Nothing,
    /// Only compressed files are opened. A tar, cpio or ar is searched as bytes, and a zip or 7z is
    /// an error.
    Compression,
    Everything,
}

/// The settings that decide how each input and member is opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Opener {
    pub unpacking: Unpacking,
    /// Replaces the default limit on the number of bytes that one input may unpack to.
    pub max_unpacked: Option<u64>,
    pub decoding: DecodePolicy,
    /// Whether a text with a NUL in its first [`HEAD_LEN`] bytes counts as empty.
    pub skips_binary: bool,
    /// Whether a compressed file or an archive counts as empty.
    pub skips_packed: bool,
}

/// What to do with a file or a member, once its format is known.
#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    Search,
    Transcode,
    Decompress(Compression),
    /// The data is converted to FASTQ.
    Convert(Alignments),
    Open(Archive),
    /// The format is not opened. The fields are those of [`Fault::Closed`].
    Refuse(&'static str, Option<&'static str>),
    /// The data counts as an empty text.
    Skip,
}

/// An input that has been decompressed and transcoded into a single text.
pub struct UnpackedText {
    pub stream: Peek<Box<dyn Stream + Send>>,
    /// The sequence format that the first bytes show. It is None unless the search parses records.
    pub format: Option<Format>,
    pub decoding: Decoding,
    pub is_transcoded: bool,
}

impl Opener {
    /// Returns these settings with unpacking turned off, so that the stored bytes are searched.
    pub fn without_unpacking(self) -> Self {
        let decoding = match self.decoding {
            DecodePolicy::KeepOffsets => DecodePolicy::Bytes,
            DecodePolicy::Utf8WithRecords => DecodePolicy::Utf8 { skips_mark: false },
            decoding => decoding,
        };
        Self { unpacking: Unpacking::Nothing, decoding, skips_packed: false, ..self }
    }

    /// Chooses what to do with data that has the format `content` and starts with `head`.
    pub fn treatment(&self, content: Content, head: &[u8]) -> Treatment {
        match (content, self.unpacking) {
            _ if content.is_packed() && self.skips_packed => Treatment::Skip,
            (Content::Compressed(format), Unpacking::Compression | Unpacking::Everything) => {
                Treatment::Decompress(format)
            }
            (Content::Alignments(format), Unpacking::Compression | Unpacking::Everything) => {
                Treatment::Convert(format)
            }
            (Content::Archive(format), Unpacking::Everything) => Treatment::Open(format),
            (Content::Archive(Archive::Zip), Unpacking::Compression) => {
                Treatment::Refuse("a zip", None)
            }
            (Content::Archive(Archive::SevenZip), Unpacking::Compression) => {
                Treatment::Refuse("a 7z archive", None)
            }
            (Content::Closed(format, remedy), Unpacking::Compression | Unpacking::Everything) => {
                Treatment::Refuse(format, Some(remedy))
            }
            _ if self.decoding.transcodes(content) => Treatment::Transcode,
            (_, unpacking) if self.decoding.parses() && is_sam(head) => match unpacking {
                Unpacking::Nothing => Treatment::Refuse("SAM", Some("a raw search can't read it")),
                _ => Treatment::Convert(Alignments::Sam),
            },
            _ if self.skips_binary
                && !self.decoding.reads_wide(content)
                && head[..head.len().min(HEAD_LEN)].contains(&0) =>
            {
                Treatment::Skip
            }
            _ => {
                let unread =
                    self.decoding.parses().then(|| detect::unread_sequence_format(head)).flatten();
                unread.map_or(Treatment::Search, |(format, remedy)| {
                    Treatment::Refuse(format, Some(remedy))
                })
            }
        }
    }

    /// Whether more bytes from a pipe could change the treatment of the data that starts with
    /// `head`.
    pub fn is_undecided(&self, head: &[u8]) -> bool {
        head.is_empty()
            || (self.unpacking != Unpacking::Nothing && detect::may_become_packed(head))
            || self.decoding.is_undecided(head)
    }

    /// Reads and returns the first bytes of `stream`. A live stream is read only until its format
    /// is known. If `is_urgent` says that the bytes so far may hold a match, the wait for more is
    /// limited to [`DETECTION_TIMEOUT`].
    pub fn head<'p>(
        &self,
        stream: &'p mut Peek<impl Stream>,
        is_live: bool,
        is_urgent: impl Fn(&[u8]) -> bool,
    ) -> &'p [u8] {
        if !is_live {
            stream.peek(HEAD_LEN);
            return stream
                .peek_up_to(MAX_SEQUENCE_HEAD_LEN, |head| self.decoding.lacks_residues(head));
        }
        while let len @ ..HEAD_LEN = stream.buffered().len()
            && self.is_undecided(stream.buffered())
            && (len == 0
                || stream.is_source_ready(DETECTION_TIMEOUT)
                || !is_urgent(stream.buffered()))
            && stream.peek(len + 1).len() > len
        {}
        while let len @ 1.. = stream.buffered().len()
            && self.decoding.lacks_residues(stream.buffered())
            && (self.decoding.awaits_molecule(stream.buffered())
                || stream.is_source_ready(DETECTION_TIMEOUT))
            && stream.peek_up_to(MAX_SEQUENCE_HEAD_LEN, |head| head.len() == len).len() > len
        {
        }
        stream.buffered()
    }

    /// Adds a decompressor or a converter to `layers` for as long as their next bytes need one.
    /// Returns the format and the treatment of the bytes that they then give.
    ///
    /// After an error, the layers give the bytes that could not be decompressed. `name` is for
    /// [`detect::detect`], and the other arguments are for [`Self::head`].
    pub fn decompress<S: Stream>(
        &self,
        mut layers: Layers<S>,
        mut name: &[u8],
        is_live: bool,
        is_urgent: impl Fn(&[u8]) -> bool,
    ) -> (Layers<S>, io::Result<(Content, Treatment)>) {
        loop {
            let head = self.head(&mut layers.stream, is_live, &is_urgent);
            let content = detect::detect(head, name);
            let treatment = self.treatment(content, head);
            layers = match treatment {
                Treatment::Decompress(_) | Treatment::Convert(_) if layers.depth() == MAX_DEPTH => {
                    return (layers, Err(Fault::TooDeep.into()));
                }
                Treatment::Decompress(format) => match layers.push(format, name) {
                    (layers, Ok(())) => layers,
                    (layers, Err(error)) => return (layers, Err(error)),
                },
                Treatment::Convert(format) => layers.convert(format),
                _ => return (layers, Ok((content, treatment))),
            };
            // The name's suffix describes only the outermost layer.
            name = &[];
        }
    }

    /// Decompresses and transcodes the file called `name`, for a caller that needs one text, such
    /// as a list of patterns. An archive is an error. `warning` is set at the stream's end if the
    /// data may have been cut short.
    pub fn open_as_text(
        &self,
        stream: Box<dyn Stream + Send>,
        name: &Path,
        is_live: bool,
        warning: &Arc<OnceLock<&'static str>>,
    ) -> io::Result<UnpackedText> {
        let budget = Budget::new(self.max_unpacked, 0);
        let layers = Layers::of_one_text(budget.stored(stream), budget, warning.clone());
        let (layers, detected) =
            self.decompress(layers, name.as_os_str().as_encoded_bytes(), is_live, |_| false);
        let (mut content, mut treatment) = detected?;
        let mut stream = layers.stream.map(|layer| Box::new(layer) as Box<dyn Stream + Send>);
        let is_transcoded = treatment == Treatment::Transcode;
        if let Some(encoding) = content.wide_mark().filter(|_| is_transcoded) {
            stream = Peek::new(Box::new(Transcoder::new(stream, encoding, None)));
            content = Content::Bytes;
            treatment = self.treatment(content, self.head(&mut stream, is_live, |_| false));
        }
        match treatment {
            Treatment::Refuse(format, remedy) => {
                Err(Fault::Closed { format, remedy: remedy.or(Some("unpack it first")) }.into())
            }
            Treatment::Convert(_) => Err(Fault::UTF16_SAM.into()),
            Treatment::Open(_) => {
                Err(Fault::Closed { format: "an archive", remedy: Some("unpack it first") }.into())
            }
            _ => {
                let format = self
                    .decoding
                    .parses()
                    .then(|| detect::likely_format(stream.buffered()))
                    .flatten();
                let decoding = self.decoding.choose(content, stream.buffered(), None, is_live);
                stream.consume(self.decoding.start(content));
                Ok(UnpackedText { stream, format, decoding, is_transcoded })
            }
        }
    }
}
