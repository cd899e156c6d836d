//! Decides from an input's first bytes how it is read, and removes its layers of compression.

use std::io::{self, BufRead};
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::budget::Budget;
use super::detect;
use super::encoding::Encoding;
use super::fault::Fault;
use super::format::{self, Archive, Compression, Content};
use super::layers::Layers;
use super::peek::Peek;
use super::sequence::{BOM, Census, Format, Molecule};
use super::stream::Stream;

/// How many of a file's first bytes are used to detect its format, and whether it is binary.
pub const HEAD_LEN: usize = 32 << 10;
/// How far into a FASTA or FASTQ file to look for the residues that tell its molecule. Its headers may be long.
const MAX_SEQUENCE_HEAD_LEN: usize = 4 << 20;
/// How deep archives may nest, and how many times one file may be compressed.
pub const MAX_DEPTH: usize = 10;
/// How long a pipe's first bytes may wait for more that would tell its format, once they hold a match.
const PATIENCE: Duration = Duration::from_millis(100);

/// Which packed formats are opened.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Unpacking {
    #[default]
    Nothing,
    /// Only compressed files are opened. A tar, cpio or ar is searched as bytes, and a zip or 7z is an error.
    Compression,
    Everything,
}

/// The settings that decide how each input and member is opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Opener {
    pub unpacking: Unpacking,
    /// Replaces the default limit on the number of bytes that one input may unpack to.
    pub max_unpacked: Option<u64>,
    /// Whether a text that starts with a UTF-16 byte order mark is read as UTF-8.
    pub transcodes: bool,
    /// Whether UTF-16 and FASTA are searched as the text that they stand for, at the offsets of their bytes.
    pub has_views: bool,
    /// Whether a text with a NUL in its first [`HEAD_LEN`] bytes counts as empty.
    pub skips_binary: bool,
    /// Whether a compressed file or an archive counts as empty.
    pub skips_packed: bool,
    /// Whether texts are parsed as FASTA or FASTQ.
    pub parses: bool,
    /// Whether a text begins after its UTF-8 byte order mark.
    pub skips_mark: bool,
}

/// What to do with a file or a member, once its format is known.
#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    Search,
    Transcode,
    Decompress(Compression),
    Open(Archive),
    /// The format is not opened. The fields are those of [`Fault::Closed`].
    Refuse(&'static str, Option<&'static str>),
    /// The data counts as an empty text.
    Skip,
}

/// An input as one text, decompressed and transcoded.
pub struct Peeled {
    pub stream: Peek<Box<dyn Stream + Send>>,
    pub content: Content,
    /// The sequence format that its first bytes show, if texts are parsed.
    pub format: Option<Format>,
    pub molecule: Molecule,
    pub is_transcoded: bool,
}

impl Opener {
    /// Returns these settings with unpacking turned off, so that the stored bytes are searched.
    pub fn raw(self) -> Self {
        Self { unpacking: Unpacking::Nothing, has_views: false, skips_packed: false, ..self }
    }

    /// Chooses what to do with data that has the format `content` and starts with `head`.
    pub fn treatment(&self, content: Content, head: &[u8]) -> Treatment {
        let is_read_as_text =
            matches!(content, Content::Marked(mark) if mark.is_utf16() && (self.transcodes || self.has_views));
        match (content, self.unpacking) {
            _ if content.is_packed() && self.skips_packed => Treatment::Skip,
            (Content::Compressed(format), Unpacking::Compression | Unpacking::Everything) => {
                Treatment::Decompress(format)
            }
            (Content::Archive(format), Unpacking::Everything) => Treatment::Open(format),
            (Content::Archive(Archive::Zip), Unpacking::Compression) => Treatment::Refuse("a zip", None),
            (Content::Archive(Archive::SevenZip), Unpacking::Compression) => Treatment::Refuse("a 7z archive", None),
            (Content::Closed(format, remedy), Unpacking::Compression | Unpacking::Everything) => {
                Treatment::Refuse(format, Some(remedy))
            }
            _ if is_read_as_text && self.transcodes => Treatment::Transcode,
            _ if self.skips_binary && !is_read_as_text && head[..head.len().min(HEAD_LEN)].contains(&0) => {
                Treatment::Skip
            }
            _ => {
                let unread = self.parses.then(|| detect::unread_sequence_format(head)).flatten();
                unread.map_or(Treatment::Search, |(format, remedy)| Treatment::Refuse(format, Some(remedy)))
            }
        }
    }

    /// The parser that a text's first bytes ask for, and what its residues are.
    pub fn sequences(&self, head: &[u8]) -> (Option<Format>, Molecule) {
        let (format, census) = self.census(head).unzip();
        (format, census.unwrap_or_default().molecule())
    }

    fn census(&self, head: &[u8]) -> Option<(Format, Census)> {
        let format = self.parses.then(|| detect::likely_format(head))??;
        Some((format, Census::of_head(format, &head[..head.len().min(MAX_SEQUENCE_HEAD_LEN)])))
    }

    /// Whether more of a text could change what [`Self::sequences`] says.
    pub fn lacks_residues(&self, head: &[u8]) -> bool {
        let has_only_comments = || self.parses && detect::meaningful_lines(head).next().is_none();
        self.census(head).map_or_else(has_only_comments, |(_, census)| !census.is_complete())
    }

    /// The offset of the first byte to search.
    pub fn start(&self, content: Content) -> usize {
        if (self.parses || self.skips_mark) && content == Content::Marked(Encoding::UTF_8) { BOM.len() } else { 0 }
    }

    /// Whether more bytes from a pipe could change the treatment of the data that starts with `head`.
    pub fn is_undecided(&self, head: &[u8]) -> bool {
        let heeds_marks = self.transcodes || self.has_views || self.parses || self.skips_mark;
        head.is_empty()
            || (self.unpacking != Unpacking::Nothing && detect::may_become_packed(head))
            || (heeds_marks && head[0] >= 0xef && format::may_become_magic(head))
            || (self.parses && detect::meaningful_lines(head).all(|line| BOM.starts_with(line)))
    }

    /// Reads and returns the first bytes of `stream`. A live stream is read only until its format is known. If
    /// `is_urgent` says that the bytes so far may hold a match, the wait for more is limited to [`PATIENCE`].
    pub fn head<'p>(
        &self,
        stream: &'p mut Peek<impl Stream>,
        is_live: bool,
        is_urgent: impl Fn(&[u8]) -> bool,
    ) -> &'p [u8] {
        if !is_live {
            stream.peek(HEAD_LEN);
            return stream.peek_up_to(MAX_SEQUENCE_HEAD_LEN, |head| self.lacks_residues(head));
        }
        while let len @ ..HEAD_LEN = stream.buffered().len()
            && self.is_undecided(stream.buffered())
            && (len == 0 || stream.is_source_ready(PATIENCE) || !is_urgent(stream.buffered()))
            && stream.peek(len + 1).len() > len
        {}
        while let len @ 1.. = stream.buffered().len()
            && self.lacks_residues(stream.buffered())
            && (self.census(stream.buffered()).is_none_or(|(_, census)| !census.is_telling())
                || stream.is_source_ready(PATIENCE))
            && stream.peek_up_to(MAX_SEQUENCE_HEAD_LEN, |head| head.len() == len).len() > len
        {}
        stream.buffered()
    }

    /// Adds a decompressor to `layers` for as long as their next bytes are compressed. Returns the format and the treatment
    /// of the bytes that they then give.
    ///
    /// After an error, the layers give the bytes that could not be decompressed. `name` is for [`detect::detect`], and the
    /// other arguments are for [`Self::head`].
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
            let Treatment::Decompress(format) = treatment else { return (layers, Ok((content, treatment))) };
            if layers.depth() == MAX_DEPTH {
                return (layers, Err(Fault::TooDeep.into()));
            }
            layers = match layers.push(format, name) {
                (layers, Ok(())) => layers,
                (layers, Err(error)) => return (layers, Err(error)),
            };
            // The name's suffix describes only the outermost layer.
            name = &[];
        }
    }

    /// Decompresses and transcodes the file called `name`, for a caller that needs one text, such as a list of patterns. An
    /// archive is an error. `warning` is set at the stream's end if the data may have been cut short.
    pub fn peel(
        &self,
        stream: Box<dyn Stream + Send>,
        name: &Path,
        is_live: bool,
        warning: &Arc<OnceLock<&'static str>>,
    ) -> io::Result<Peeled> {
        let budget = Budget::new(self.max_unpacked, 0);
        let layers = Layers::of_one_text(budget.stored(stream), budget, warning.clone());
        let (layers, detected) = self.decompress(layers, name.as_os_str().as_encoded_bytes(), is_live, |_| false);
        let (mut content, mut treatment) = detected?;
        let mut stream = layers.stream.map(|layer| Box::new(layer) as Box<dyn Stream + Send>);
        let is_transcoded = treatment == Treatment::Transcode;
        if is_transcoded {
            stream = Peek::new(Box::new(transcoded(stream)));
            content = Content::Bytes;
            treatment = self.treatment(content, self.head(&mut stream, is_live, |_| false));
        }
        match treatment {
            Treatment::Refuse(format, remedy) => {
                Err(Fault::Closed { format, remedy: remedy.or(Some("unpack it first")) }.into())
            }
            Treatment::Open(_) => Err(Fault::Closed { format: "an archive", remedy: Some("unpack it first") }.into()),
            _ => {
                let (format, molecule) = self.sequences(stream.buffered());
                stream.consume(self.start(content));
                Ok(Peeled { stream, content, format, molecule, is_transcoded })
            }
        }
    }
}

/// UTF-16 that starts with a byte order mark, as UTF-8 without one.
pub fn transcoded<S: Stream>(stream: S) -> encoding_rs_io::DecodeReaderBytes<S, Vec<u8>> {
    encoding_rs_io::DecodeReaderBytesBuilder::new().strip_bom(true).build(stream)
}
