//! Chooses the decoding of each text, from its first bytes and from what the search needs.

use std::sync::Arc;

use super::decoding::Decoding;
use crate::input::detect;
use crate::input::encoding::Encoding;
use crate::input::format::{self, Content};
use crate::input::sequence::{BOM, Format, ResidueSample};
use crate::input::stream::Stream;

/// How far into a FASTA or FASTQ file to look for the residues that tell its molecule. Its headers
/// may be long.
pub const MAX_SEQUENCE_HEAD_LEN: usize = 4 << 20;

/// The kind of text that a search wants. It is the same for all inputs of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum DecodePolicy {
    /// Every text is searched as the bytes that it is.
    #[default]
    Bytes,
    /// UTF-16 and wrapped FASTA are decoded one window at a time, so that matches keep the offsets
    /// of the stored bytes.
    KeepOffsets,
    /// UTF-16 is converted to UTF-8 as it is read, in the way that compressed data is decompressed.
    /// Offsets then count the converted bytes. If `skips_mark` is set, a text begins after its
    /// UTF-8 byte order mark.
    Utf8 { skips_mark: bool },
    /// Texts are converted to UTF-8, and parsed in this format. None lets each text's first header
    /// decide.
    Records(Option<Format>),
}

impl DecodePolicy {
    /// Chooses the decoding of a text that starts with `head`. If the text is
    /// [transcoded](Self::transcodes), `head` is what comes out of that.
    pub fn choose(self, content: Content, head: &[u8], is_live: bool) -> Decoding {
        match (self, content) {
            (Self::Bytes | Self::Utf8 { .. }, _) => Decoding::Bytes,
            (Self::KeepOffsets, Content::Marked(mark)) if mark.is_utf16() => Decoding::Utf16(mark),
            (Self::KeepOffsets, _) => match detect::is_long_fasta(head) {
                Some(true) => Decoding::WrappedFasta(Arc::new(true.into())),
                None if is_live => Decoding::WrappedFasta(Arc::new(false.into())),
                _ => Decoding::Bytes,
            },
            (Self::Records(wanted), _) => {
                let (likely, sample) = self.sample(head).unzip();
                // If the text looks like neither format, the parser for FASTA will say what is
                // wrong with it.
                let format = wanted.or(likely).unwrap_or(Format::Fasta);
                Decoding::Records { format, molecule: sample.unwrap_or_default().molecule() }
            }
        }
    }

    pub fn parses(self) -> bool {
        matches!(self, Self::Records(_))
    }

    /// Whether a text with this content is read as UTF-16. Its NUL bytes then do not mean that it
    /// is binary.
    pub fn reads_utf16(self, content: Content) -> bool {
        self != Self::Bytes && matches!(content, Content::Marked(mark) if mark.is_utf16())
    }

    /// Whether a text with this content must go through [`transcode`] before it is cut into blocks.
    pub fn transcodes(self, content: Content) -> bool {
        self.reads_utf16(content) && self != Self::KeepOffsets
    }

    /// The offset of the first byte to search.
    pub fn start(self, content: Content) -> usize {
        let skips_mark = matches!(self, Self::Utf8 { skips_mark: true } | Self::Records(_));
        if skips_mark && content == Content::Marked(Encoding::UTF_8) { BOM.len() } else { 0 }
    }

    /// Whether `head`, which is not empty, is too short to show a text's byte order mark or its
    /// first header.
    pub fn is_undecided(self, head: &[u8]) -> bool {
        let may_be_mark = self != Self::Bytes && head[0] >= 0xef && format::may_become_magic(head);
        may_be_mark
            || (self.parses() && detect::meaningful_lines(head).all(|line| BOM.starts_with(line)))
    }

    /// Whether more of a text than `head` could change the molecule that it is taken for.
    pub fn lacks_residues(self, head: &[u8]) -> bool {
        let has_only_comments = || self.parses() && detect::meaningful_lines(head).next().is_none();
        self.sample(head).map_or_else(has_only_comments, |(_, sample)| !sample.is_complete())
    }

    /// Whether the residues in `head` make the molecule clear enough that a live input need not be
    /// waited for.
    pub fn is_molecule_clear(self, head: &[u8]) -> bool {
        self.sample(head).is_some_and(|(_, sample)| sample.is_conclusive())
    }

    fn sample(self, head: &[u8]) -> Option<(Format, ResidueSample)> {
        let format = self.parses().then(|| detect::likely_format(head))??;
        Some((
            format,
            ResidueSample::of_head(format, &head[..head.len().min(MAX_SEQUENCE_HEAD_LEN)]),
        ))
    }
}

/// Converts UTF-16 that starts with a byte order mark to UTF-8 without one.
pub fn transcode<S: Stream>(stream: S) -> encoding_rs_io::DecodeReaderBytes<S, Vec<u8>> {
    encoding_rs_io::DecodeReaderBytesBuilder::new().strip_bom(true).build(stream)
}
