//! The definitions that the FASTA and FASTQ parsers share.

/// The UTF-8 byte order mark.
pub const BOM: &[u8] = b"\xef\xbb\xbf";

/// Whether a byte is whitespace. Whitespace is not a residue, and it ends an ID.
#[inline]
pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// Whether a byte ends a line of FASTA. A lone CR does, because a file with such line endings would
/// otherwise be one long header, and silently match nothing.
#[inline]
pub(super) fn ends_line(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// A format of sequence files.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// Records that start with `>`.
    Fasta,
    /// Records that start with `@`, and have qualities.
    Fastq,
}

impl Format {
    /// Whether a file name's suffix, without its dot and in either case, stands for FASTA or FASTQ.
    pub fn is_suffix(suffix: &[u8]) -> bool {
        const SUFFIXES: [&[u8]; 7] = [b"fa", b"fasta", b"fna", b"faa", b"ffn", b"fq", b"fastq"];
        SUFFIXES.iter().any(|known| known.eq_ignore_ascii_case(suffix))
    }
}

/// Returns a record's ID, which is the first word of its header.
#[inline]
pub fn id_of(header: &[u8]) -> &[u8] {
    let header = &header[header.iter().take_while(|&&byte| is_blank(byte)).count()..];
    &header[..header.iter().position(|&byte| is_blank(byte)).unwrap_or(header.len())]
}
