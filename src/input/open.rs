//! Decides from a text's first bytes how it is read, and takes off its compression and its encoding.

use std::io::BufRead;

use super::decompress;
use super::detect::{self, Compression, Content};
use super::peek::Peek;
use super::sequence::{BOM, Format};
use super::stream::Stream;
use crate::needle::Encoding;

/// How much of a stored text is looked at. That also decides whether it is binary.
pub const HEAD_LEN: usize = 32 << 10;
/// How many times one file may be compressed.
const MAX_LAYERS: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Opener {
    pub decompresses: bool,
    pub opens_archives: bool,
    /// Whether a text that starts with a UTF-16 byte order mark is read as UTF-8.
    pub transcodes: bool,
    /// Whether a text with a NUL near its start counts as empty.
    pub skips_binary: bool,
    /// Whether texts are parsed as FASTA or FASTQ.
    pub parses: bool,
}

/// What is done with some bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    /// `start` is past a byte order mark that no parser should see. `format` is the parser that the text asks for.
    Search {
        start: usize,
        format: Option<Format>,
    },
    /// They are searched as they are, though they hide more.
    Warn(&'static str),
    Decompress(Compression),
    Transcode,
    OpenZip,
    OpenTar,
    Skip,
}

/// A stream with nothing left to take off.
pub struct Peeled<'s> {
    pub stream: Peek<Box<dyn Stream + 's>>,
    pub content: Content,
    pub treatment: Treatment,
    pub is_transcoded: bool,
}

impl Opener {
    pub fn unpacks(&self) -> bool {
        self.decompresses || self.opens_archives
    }

    /// For a text that starts with `head`, and has come out of so many `layers` of compression.
    pub fn treatment(&self, head: &[u8], layers: usize) -> (Content, Treatment) {
        let content = detect::detect(head);
        let unpacks = self.unpacks();
        let treatment = match content {
            Content::Compressed(format) if (unpacks && layers == 0) || (self.opens_archives && layers < MAX_LAYERS) => {
                Treatment::Decompress(format)
            }
            Content::Zip if self.opens_archives => Treatment::OpenZip,
            Content::Tar if self.opens_archives => Treatment::OpenTar,
            Content::Compressed(_) if unpacks => Treatment::Warn("its content is compressed too, and was not searched"),
            Content::Zip if unpacks => Treatment::Warn("it is a zip, whose members were not searched"),
            Content::Closed(advice) if unpacks => Treatment::Warn(advice),
            Content::Marked(Encoding::Utf16Le | Encoding::Utf16Be) if self.transcodes => Treatment::Transcode,
            _ if self.skips_binary && head[..head.len().min(HEAD_LEN)].contains(&0) => Treatment::Skip,
            _ => self.search(content, head),
        };
        (content, treatment)
    }

    fn search(&self, content: Content, head: &[u8]) -> Treatment {
        let start = if self.parses && content == Content::Marked(Encoding::Utf8) { BOM.len() } else { 0 };
        Treatment::Search { start, format: self.parses.then(|| detect::likely_format(head)).flatten() }
    }

    /// Whether more bytes could change the treatment. A live text is not kept waiting for what is unlikely.
    fn is_undecided(&self, head: &[u8], is_live: bool) -> bool {
        if !is_live || head.is_empty() {
            return head.len() < HEAD_LEN;
        }
        let heeds_magic = self.unpacks() || self.parses || (self.transcodes && head[0] >= 0xfe);
        (heeds_magic && detect::may_become_magic(head))
            || (self.opens_archives && detect::may_become_tar(head))
            || (self.parses && detect::meaningful_lines(head).all(|line| BOM.starts_with(line)))
    }

    /// Decompresses and transcodes `stream` as far as this opener is asked to.
    pub fn peel<'s>(&self, mut stream: Box<dyn Stream + 's>, is_live: bool) -> Peeled<'s> {
        let (mut layers, mut is_transcoded) = (0, false);
        loop {
            let mut peek = Peek::new(stream);
            let head = peek.peek_while(|head| self.is_undecided(head, is_live));
            let (content, treatment) = match is_transcoded {
                true => (Content::Bytes, self.search(Content::Bytes, head)),
                false => self.treatment(head, layers),
            };
            stream = match treatment {
                Treatment::Decompress(format) => decompress::decoder(format, peek),
                Treatment::Transcode => {
                    Box::new(encoding_rs_io::DecodeReaderBytesBuilder::new().strip_bom(true).build(peek))
                }
                _ => {
                    peek.consume(treatment.start());
                    return Peeled { stream: peek, content, treatment, is_transcoded };
                }
            };
            layers += 1;
            is_transcoded = treatment == Treatment::Transcode;
        }
    }
}

impl Treatment {
    /// The offset of the first byte to search.
    pub fn start(self) -> usize {
        if let Self::Search { start, .. } = self { start } else { 0 }
    }

    pub fn format(self) -> Option<Format> {
        if let Self::Search { format, .. } = self { format } else { None }
    }
}
