//! Chooses the decoding of each text, from its first bytes and from what the search needs.

use std::sync::Arc;

use super::decoding::{Annotation, Decoding};
use crate::input::detect;
use crate::input::encoding::Encoding;
use crate::input::format::{self, Content};
use crate::input::sequence::{BOM, Format, Molecule, ResidueSample};

/// How far into a FASTA or FASTQ file to look for the residues that tell its molecule. Its headers
/// may be long.
pub const MAX_SEQUENCE_HEAD_LEN: usize = 4 << 20;

/// The kind of text that a search wants. It is the same for all inputs of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum DecodePolicy {
    /// Every text is searched as the bytes that it is.
    #[default]
    Bytes,
    /// UTF-16, UTF-32, FASTA and FASTQ are decoded one window at a time, so that matches keep the
    /// offsets of the stored bytes.
    KeepOffsets,
    /// UTF-16 and UTF-32 are converted to UTF-8 as they are read, in the way that compressed data
    /// is decompressed. Offsets then count the converted bytes. If `skips_mark` is set, a text
    /// begins after its UTF-8 byte order mark.
    Utf8 { skips_mark: bool },
    /// Texts are converted to UTF-8, and the records of those that are FASTA or FASTQ are found.
    Utf8WithRecords,
    /// Texts are converted to UTF-8, and parsed in this format. None lets each text's first header
    /// decide.
    Records(Option<Format>),
}

impl DecodePolicy {
    /// Chooses the decoding of the text that starts with `head`. If the text is
    /// [transcoded](Self::transcodes), `head` is what comes out of that. `named` is the text's
    /// [`detect::named_format`].
    pub fn choose(
        self,
        content: Content,
        head: &[u8],
        named: Option<Format>,
        is_live: bool,
    ) -> Decoding {
        match (self, content.wide_mark()) {
            (Self::Bytes | Self::Utf8 { .. }, _) => Decoding::Bytes,
            (Self::KeepOffsets, Some(mark)) => Decoding::Wide(mark),
            (Self::KeepOffsets | Self::Utf8WithRecords, _) => {
                Annotation::of(content, head, named, is_live)
                    .map_or(Decoding::Bytes, Decoding::Annotated)
            }
            (Self::Records(wanted), _) => {
                let (likely, sample) = self.sample(head).unzip();
                // If the text looks like neither format, the parser for FASTA will say what is
                // wrong with it.
                let format = wanted.or(likely).unwrap_or(Format::Fasta);
                Decoding::Records { format, sample: sample.unwrap_or_default() }
            }
        }
    }

    /// Whether every text must be FASTA or FASTQ.
    pub fn parses(self) -> bool {
        matches!(self, Self::Records(_))
    }

    /// Whether a text is parsed if it shows itself to be FASTA or FASTQ.
    pub fn detects_records(self) -> bool {
        matches!(self, Self::KeepOffsets | Self::Utf8WithRecords)
    }

    /// Whether a text with this content is read as UTF-16 or UTF-32. Its NUL bytes then do not mean
    /// that it is binary.
    pub fn reads_wide(self, content: Content) -> bool {
        self != Self::Bytes && content.wide_mark().is_some()
    }

    /// Whether a text with this content must be converted to UTF-8 before it is cut into blocks.
    pub fn transcodes(self, content: Content) -> bool {
        self.reads_wide(content) && self != Self::KeepOffsets
    }

    /// The offset of the first byte to search.
    pub fn start(self, content: Content) -> usize {
        let skips_mark = matches!(self, Self::Utf8 { skips_mark: true } | Self::Records(_));
        if skips_mark && content == Content::Marked(Encoding::UTF_8) { BOM.len() } else { 0 }
    }

    /// Whether `head`, which is not empty, is too short to show a text's byte order mark, or what
    /// kind of sequences it holds.
    pub fn is_undecided(self, head: &[u8]) -> bool {
        let may_be_mark = self != Self::Bytes && !(1..0xef).contains(&head[0]);
        let lacks_header = || detect::meaningful_lines(head).all(|line| BOM.starts_with(line));
        let is_unclear =
            |(_, sample): (_, ResidueSample)| !sample.is_conclusive() && !sample.is_complete();
        let lacks_kind =
            || detect::may_become_sequences(head) || self.sample(head).is_some_and(is_unclear);
        (may_be_mark && format::may_become_magic(head))
            || (self.parses() && lacks_header())
            || (self.detects_records() && lacks_kind())
    }

    /// Whether more of a text than `head` could change the molecule that it is taken for.
    pub fn lacks_residues(self, head: &[u8]) -> bool {
        let has_only_comments = || self.parses() && detect::meaningful_lines(head).next().is_none();
        self.sample(head).map_or_else(has_only_comments, |(_, sample)| !sample.is_complete())
    }

    /// Whether a live input that starts with `head` must be waited for, however long that takes,
    /// because its molecule is not clear.
    pub fn awaits_molecule(self, head: &[u8]) -> bool {
        self.parses() && self.sample(head).is_none_or(|(_, sample)| !sample.is_conclusive())
    }

    fn sample(self, head: &[u8]) -> Option<(Format, ResidueSample)> {
        let format = match self {
            Self::Records(_) => detect::likely_format(head)?,
            _ if self.detects_records() => detect::sure_format(head)?,
            _ => return None,
        };
        Some((format, sample(format, head)))
    }
}

fn sample(format: Format, head: &[u8]) -> ResidueSample {
    ResidueSample::of_head(format, &head[..head.len().min(MAX_SEQUENCE_HEAD_LEN)])
}

impl Decoding {
    /// Whether the text that starts with `head` is FASTA or FASTQ in UTF-16 or UTF-32. A text has
    /// one decoding, so that is not annotated.
    pub fn leaves_sequences_unread(&self, head: &[u8]) -> bool {
        self.stored_encoding().is_some_and(|encoding| {
            let decoded = encoding.decode(&head[..head.len().min(1024) / 4 * 4]);
            Annotation::kind_of(decoded.as_bytes()).is_some()
        })
    }
}

impl Annotation {
    /// Returns None if the text that starts with `head` is not FASTA or FASTQ.
    fn of(content: Content, head: &[u8], named: Option<Format>, is_live: bool) -> Option<Self> {
        let shown = match content {
            Content::Bytes => None,
            Content::Sequences(format) => Some(format),
            // Detection stops at a byte order mark or a magic number.
            _ => detect::sure_format(head),
        };
        let (format, molecule) = match named {
            Some(format) => (format, Some(sample(format, head).molecule()).into()),
            None => match shown.and_then(|format| Self::kind_in(format, head)) {
                Some((format, molecule)) => (format, Some(molecule).into()),
                None if is_live && !head.is_empty() && detect::may_become_sequences(head) => {
                    (detect::likely_format(head).unwrap_or(Format::Fasta), Default::default())
                }
                None => return None,
            },
        };
        let mark_len = if head.starts_with(BOM) { BOM.len() } else { 0 };
        Some(Self { format, mark_len, molecule: Arc::new(molecule) })
    }

    fn kind_of(head: &[u8]) -> Option<(Format, Molecule)> {
        Self::kind_in(detect::sure_format(head)?, head)
    }

    /// Returns the kind of the text whose `head` has the layout of `format`, unless it is prose.
    fn kind_in(format: Format, head: &[u8]) -> Option<(Format, Molecule)> {
        let molecule = sample(format, head).molecule();
        let is_prose = molecule == Molecule::Protein && detect::is_like_prose(format, head);
        (!is_prose).then_some((format, molecule))
    }

    /// Sets the molecule of a live input, if its first bytes `head` are now enough to tell.
    pub fn settle(&self, head: &[u8]) {
        if !detect::may_become_sequences(head) {
            self.molecule.get_or_init(|| Self::kind_of(head).map(|(_, molecule)| molecule));
        }
    }
}
