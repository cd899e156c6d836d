//! What FASTA and FASTQ have in common.

use std::fmt::Display;
use std::io;

use crate::input::Fault;

pub const BOM: &[u8] = b"\xef\xbb\xbf";

/// Whitespace, which is no residue and ends an ID.
pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// A format of sequence files.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// Records that start with `>`.
    Fasta,
    /// Records that start with `@`, and have qualities.
    Fastq,
}

/// The first word of a header.
#[inline]
pub fn id_of(header: &[u8]) -> &[u8] {
    let header = &header[header.iter().take_while(|&&byte| is_blank(byte)).count()..];
    &header[..header.iter().position(|&byte| is_blank(byte)).unwrap_or(header.len())]
}

pub(super) fn malformed(line: u64, cause: impl Display) -> io::Error {
    Fault::Malformed { line, cause: cause.to_string() }.into()
}
