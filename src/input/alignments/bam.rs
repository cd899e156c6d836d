//! Parses decompressed BAM.

use std::io;

use noodles_bam::RecordRef;

use super::Parser;
use super::fastq::{Alignment, FastqWriter};
use crate::input::fault::{corrupt, cut_short};

const FORMAT: &str = "BAM";
const MAGIC: [u8; 4] = *b"BAM\x01";
/// Each length and count is a little-endian number of this many bytes.
const WORD_LEN: usize = 4;

/// What the next word of the data is.
#[derive(Clone, Copy, Default, PartialEq)]
enum NextWord {
    /// A record's length, or the magic number that starts a header. Files that were joined with
    /// `cat` have several headers.
    #[default]
    RecordLen,
    HeaderTextLen,
    ReferenceCount,
    /// The length of a reference's name. `left` counts this reference and those after it.
    ReferenceNameLen {
        left: u32,
    },
}

/// The header is skipped as it arrives, since one with millions of references is large.
#[derive(Default)]
pub struct BamParser {
    /// How many bytes of the header come before the next word.
    skip_len: u64,
    next: NextWord,
    /// The number of records so far.
    records: u64,
}

impl BamParser {
    fn add_record(&mut self, bytes: &[u8], fastq: &mut FastqWriter) -> io::Result<()> {
        self.records += 1;
        let invalid = |cause| corrupt(FORMAT, format_args!("record {}: {cause}", self.records));
        let record = RecordRef::new(bytes)
            .filter(|_| holds_its_fields(bytes))
            .ok_or_else(|| invalid("it is shorter than its fields"))?;
        let sequence = record.sequence();
        let alignment = Alignment {
            name: record.name().map_or(b"*", |name| name),
            flags: record.flags().bits(),
            packed_bases: sequence.as_bytes(),
            base_count: sequence.len(),
            qualities: record.quality_scores().as_bytes(),
        };
        fastq.add(&alignment).map_err(invalid)
    }
}

/// Whether a record is long enough for the name, CIGAR operations, bases and qualities that it
/// states. [`RecordRef`] panics on one that is not.
fn holds_its_fields(record: &[u8]) -> bool {
    let Some((fixed, rest)) = record.split_first_chunk::<32>() else { return false };
    let name_len = u64::from(fixed[8]);
    let cigar_len = 4 * u64::from(u16::from_le_bytes([fixed[12], fixed[13]]));
    let base_count = u64::from(u32::from_le_bytes([fixed[16], fixed[17], fixed[18], fixed[19]]));
    name_len + cigar_len + base_count.div_ceil(2) + base_count <= rest.len() as u64
}

impl Parser for BamParser {
    fn parse(&mut self, bytes: &[u8], fastq: &mut FastqWriter) -> io::Result<usize> {
        if self.skip_len > 0 {
            let len = self.skip_len.min(bytes.len() as u64);
            self.skip_len -= len;
            return Ok(len as usize);
        }
        let Some((&word, rest)) = bytes.split_first_chunk::<WORD_LEN>() else { return Ok(0) };
        let number = u32::from_le_bytes(word);
        let references = |left| match left {
            0 => NextWord::RecordLen,
            _ => NextWord::ReferenceNameLen { left },
        };
        (self.skip_len, self.next) = match self.next {
            NextWord::RecordLen if word == MAGIC => (0, NextWord::HeaderTextLen),
            NextWord::RecordLen => {
                let Some(record) = rest.get(..number as usize) else { return Ok(0) };
                return self.add_record(record, fastq).map(|()| WORD_LEN + record.len());
            }
            NextWord::HeaderTextLen => (number.into(), NextWord::ReferenceCount),
            NextWord::ReferenceCount => (0, references(number)),
            // The name is followed by the reference's length.
            NextWord::ReferenceNameLen { left } => {
                (u64::from(number) + WORD_LEN as u64, references(left - 1))
            }
        };
        Ok(WORD_LEN)
    }

    /// Writers end each BGZF block with a whole record, so a missing end marker may be the only
    /// sign that a file was cut.
    fn finish(
        &mut self,
        rest: &[u8],
        lacks_end_marker: bool,
        _: &mut FastqWriter,
    ) -> io::Result<()> {
        let is_between_records =
            rest.is_empty() && self.skip_len == 0 && self.next == NextWord::RecordLen;
        if is_between_records && !lacks_end_marker { Ok(()) } else { Err(cut_short(FORMAT)) }
    }
}
