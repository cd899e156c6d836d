//! What FASTA and FASTQ have in common.

use std::fmt::Display;
use std::io;

pub const BOM: &[u8] = b"\xef\xbb\xbf";

/// Whitespace, which is no residue and ends an ID.
pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Fasta,
    Fastq,
}

/// The first word of a header.
#[inline]
pub fn id_of(header: &[u8]) -> &[u8] {
    let header = &header[header.iter().take_while(|&&byte| is_blank(byte)).count()..];
    &header[..header.iter().position(|&byte| is_blank(byte)).unwrap_or(header.len())]
}

pub(super) fn malformed(line: u64, cause: impl Display) -> io::Error {
    io::Error::other(format!("line {line}: {cause}"))
}

/// For a line that starts with `found` where a header should start with `wanted`.
pub(super) fn no_header(line: u64, wanted: char, found: u8) -> io::Error {
    let advice = match (wanted, found) {
        ('>', b'@') => " (for FASTQ use --fastq)",
        ('@', b'>') => " (for FASTA use --fasta)",
        (_, 0xfe | 0xff) => " (if it is UTF-16, save it as UTF-8)",
        _ => "",
    };
    malformed(
        line,
        format_args!("expected a header starting with '{wanted}', found '{}'{advice}", found.escape_ascii()),
    )
}
