//! Recognizes and parses SAM.

use std::io;

use super::Parser;
use super::fastq::{Alignment, BASES, FastqWriter, QUALITY_OFFSET};
use crate::input::detect::meaningful_lines;
use crate::input::fault::malformed;
use crate::input::open::HEAD_LEN;
use crate::input::sequence::BOM;

/// The number of fields that every alignment has, and the indexes of those that are used.
const FIELD_COUNT: usize = 11;
const NAME: usize = 0;
const FLAGS: usize = 1;
const POSITION: usize = 3;
const CIGAR: usize = 5;
const SEQUENCE: usize = 9;
const QUALITIES: usize = 10;

/// The 4-bit code of each byte as a base. U counts as T, and any byte that is no base as N.
const CODES: [u8; 256] = {
    let (mut codes, mut code) = ([15; 256], 0);
    while code < BASES.len() {
        codes[BASES[code] as usize] = code as u8;
        codes[BASES[code].to_ascii_lowercase() as usize] = code as u8;
        code += 1;
    }
    codes[b'U' as usize] = codes[b'T' as usize];
    codes[b'u' as usize] = codes[b'T' as usize];
    codes
};

/// Whether `head` starts with a SAM header or an alignment.
pub fn is_sam(head: &[u8]) -> bool {
    let mut lines = meaningful_lines(head);
    match lines.next() {
        // A FASTQ read may be named like a SAM header, but then the third line starts with a plus.
        Some([b'@', a, b, b'\t', ..]) => {
            [b"HD", b"SQ", b"RG", b"PG", b"CO"].contains(&&[*a, *b])
                && lines.nth(1).is_none_or(|line| line[0] != b'+')
        }
        None | Some([b'>' | b'@', ..]) => false,
        Some(first) => is_alignment(first),
    }
}

/// Whether a line has the fields of an alignment, with valid flags, position and CIGAR string. The
/// line of a long read may be cut off by the end of the file's head.
fn is_alignment(line: &[u8]) -> bool {
    let fields = Vec::from_iter(line.split(|&byte| byte == b'\t').take(FIELD_COUNT));
    let is_number = |field: &[u8]| !field.is_empty() && field.iter().all(u8::is_ascii_digit);
    let is_cigar = |field: &[u8]| match field {
        [b'0'..=b'9', rest @ ..] => {
            !rest.is_empty() && rest.iter().all(|byte| b"0123456789MIDNSHP=X".contains(byte))
        }
        _ => field == b"*",
    };
    let has_fields =
        fields.len() == FIELD_COUNT || (line.len() >= HEAD_LEN && fields.len() > CIGAR);
    has_fields && is_number(fields[FLAGS]) && is_number(fields[POSITION]) && is_cigar(fields[CIGAR])
}

#[derive(Default)]
pub struct SamParser {
    /// The number of lines so far.
    lines: u64,
    /// How many bytes of the incomplete line are known to hold no newline.
    scanned_len: usize,
    /// The current read's bases and qualities, in BAM's encoding.
    packed_bases: Vec<u8>,
    qualities: Vec<u8>,
}

impl SamParser {
    fn add_line(&mut self, line: &[u8], fastq: &mut FastqWriter) -> io::Result<()> {
        self.lines += 1;
        match line.strip_suffix(b"\r").unwrap_or(line) {
            [] | [b'@', ..] => Ok(()),
            line => self.add_alignment(line, fastq).map_err(|cause| malformed(self.lines, cause)),
        }
    }

    fn add_alignment(&mut self, line: &[u8], fastq: &mut FastqWriter) -> Result<(), &'static str> {
        let mut ends = memchr::memchr_iter(b'\t', line).chain([line.len()]);
        let mut fields: [&[u8]; FIELD_COUNT] = Default::default();
        let mut start = 0;
        for field in &mut fields {
            let end = ends.next().ok_or("a SAM record has fewer than 11 fields")?;
            *field = &line[start..end];
            start = end + 1;
        }
        let flags = str::from_utf8(fields[FLAGS]).ok().and_then(|flags| flags.parse().ok());
        let flags = flags.ok_or("the flags of a SAM record are not a number")?;
        let [bases, qualities] = [fields[SEQUENCE], fields[QUALITIES]]
            .map(|field| if field == b"*" { &[] } else { field });
        if fields[QUALITIES] != b"*" && qualities.len() != bases.len() {
            return Err("a SAM record has different numbers of bases and qualities");
        }
        let code = |base: &u8| CODES[usize::from(*base)];
        self.packed_bases.clear();
        self.packed_bases
            .extend(bases.chunks(2).map(|pair| code(&pair[0]) << 4 | pair.get(1).map_or(0, code)));
        self.qualities.clear();
        self.qualities.extend(qualities.iter().map(|letter| letter.saturating_sub(QUALITY_OFFSET)));
        fastq.add(&Alignment {
            name: fields[NAME],
            flags,
            packed_bases: &self.packed_bases,
            base_count: bases.len(),
            qualities: &self.qualities,
        })
    }
}

impl Parser for SamParser {
    fn parse(&mut self, bytes: &[u8], fastq: &mut FastqWriter) -> io::Result<usize> {
        let Some(found) = memchr::memchr(b'\n', &bytes[self.scanned_len..]) else {
            self.scanned_len = bytes.len();
            return Ok(0);
        };
        let len = std::mem::take(&mut self.scanned_len) + found;
        let line = &bytes[..len];
        let line = if self.lines == 0 { line.strip_prefix(BOM).unwrap_or(line) } else { line };
        self.add_line(line, fastq).map(|()| len + 1)
    }

    fn finish(&mut self, rest: &[u8], _: bool, fastq: &mut FastqWriter) -> io::Result<()> {
        self.add_line(rest, fastq)
    }
}
