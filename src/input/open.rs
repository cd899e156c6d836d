//! Decides from a text's first bytes how it is read.

use std::io::{self, BufRead};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::archive::Archive;
use super::budget::Budget;
use super::decompress::Decoded;
use super::detect::{self, Compression, Content};
use super::encoding::Encoding;
use super::fault::Fault;
use super::peek::Peek;
use super::sequence::{BOM, Census, Format, Molecule};
use super::stream::Stream;

/// How much of a stored text is looked at. That also decides whether it is binary.
pub const HEAD_LEN: usize = 32 << 10;
/// Headers may be long, so this much is looked at for the residues that tell a file's molecule.
const MAX_SEQUENCE_HEAD_LEN: usize = 4 << 20;
/// How deep archives may nest, and how many times one file may be compressed.
pub const MAX_DEPTH: usize = 4;
/// A live text that has something to report waits this long at most for the bytes that would tell its format.
const PATIENCE: Duration = Duration::from_millis(100);

/// How much is unpacked.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Unpacking {
    #[default]
    Nothing,
    /// An archive that stores its members as they are is bytes, and any other stays closed.
    Compression,
    Everything,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Opener {
    pub unpacking: Unpacking,
    /// Takes the place of the usual limit on what one input may unpack to.
    pub max_unpacked: Option<u64>,
    /// Whether a text that starts with a UTF-16 byte order mark is read as UTF-8.
    pub transcodes: bool,
    /// Whether UTF-16 and FASTA are searched as the text that they stand for, at the offsets of their bytes.
    pub has_views: bool,
    /// Whether a text with a NUL near its start counts as empty, and whether a packed one does.
    pub skips_binary: bool,
    pub skips_packed: bool,
    /// Whether texts are parsed as FASTA or FASTQ.
    pub parses: bool,
    /// Whether a text begins after its UTF-8 byte order mark.
    pub skips_mark: bool,
}

/// What is done with some bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    Search,
    Transcode,
    Decompress(Compression),
    Open(Archive),
    /// See [`Fault::Closed`].
    Refuse(&'static str, Option<&'static str>),
    Skip,
}

/// A stream with nothing left to take off.
pub struct Peeled {
    pub stream: Peek<Box<dyn Stream + Send>>,
    pub content: Content,
    /// The parser that it asks for.
    pub format: Option<Format>,
    pub molecule: Molecule,
    pub is_transcoded: bool,
}

impl Opener {
    /// The same, for the bytes as they are stored.
    pub fn raw(self) -> Self {
        Self { unpacking: Unpacking::Nothing, has_views: false, skips_packed: false, ..self }
    }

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

    /// Whether more bytes of a live text could change its treatment.
    pub fn is_undecided(&self, head: &[u8]) -> bool {
        let heeds_marks = self.transcodes || self.has_views || self.parses || self.skips_mark;
        head.is_empty()
            || (self.unpacking != Unpacking::Nothing && detect::may_become_packed(head))
            || (heeds_marks && head[0] >= 0xef && detect::may_become_magic(head))
            || (self.parses && detect::meaningful_lines(head).all(|line| BOM.starts_with(line)))
    }

    /// The first bytes of `stream`. A live one gives those that tell its format, or fewer if they are `is_urgent`.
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

    /// Decompresses and transcodes `stream`, for a reader that needs one text and has no use for members. `warning` is set
    /// at its end, if that looked cut.
    pub fn peel(
        &self,
        stream: Box<dyn Stream + Send>,
        is_live: bool,
        warning: &Arc<OnceLock<&'static str>>,
    ) -> io::Result<Peeled> {
        let budget = Budget::new(self.max_unpacked, 0);
        let mut stream: Box<dyn Stream + Send> = Box::new(budget.stored(stream));
        let mut is_transcoded = false;
        for _ in 0..=MAX_DEPTH {
            let mut peek = Peek::new(stream);
            let head = self.head(&mut peek, is_live, |_| false);
            let content = if is_transcoded { Content::Bytes } else { detect::detect(head) };
            stream = match self.treatment(content, head) {
                Treatment::Decompress(format) if format != Compression::Lzma || detect::is_usual_lzma(head) => {
                    Box::new(budget.unpacked(Decoded::alone(format, Box::new(peek), warning.clone())))
                }
                Treatment::Transcode => {
                    is_transcoded = true;
                    Box::new(transcoded(peek))
                }
                Treatment::Refuse(format, remedy) => {
                    return Err(Fault::Closed { format, remedy: remedy.or(Some("unpack it first")) }.into());
                }
                Treatment::Open(_) => {
                    return Err(Fault::Closed { format: "an archive", remedy: Some("unpack it first") }.into());
                }
                _ => {
                    let (format, molecule) = self.sequences(head);
                    peek.consume(self.start(content));
                    return Ok(Peeled { stream: peek, content, format, molecule, is_transcoded });
                }
            };
        }
        Err(Fault::TooDeep.into())
    }
}

/// UTF-16 that starts with a byte order mark, as UTF-8 without one.
pub fn transcoded<S: Stream>(stream: S) -> encoding_rs_io::DecodeReaderBytes<S, Vec<u8>> {
    encoding_rs_io::DecodeReaderBytesBuilder::new().strip_bom(true).build(stream)
}
