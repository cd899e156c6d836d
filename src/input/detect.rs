//! Knows formats by their first bytes.

use super::sequence::{BOM, Format, is_blank};
use crate::needle::Encoding;

/// A format of compressed data.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the formats' own")]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Lzma,
    Bzip2,
    Lz4,
    /// Unix `compress`.
    Lzw,
}

impl Compression {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Lzma => "lzma",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
            Self::Lzw => ".Z",
        }
    }
}

/// What some bytes look like, going by the first of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Content {
    /// Nothing that is known.
    #[default]
    Bytes,
    /// Text that starts with a byte order mark.
    Marked(Encoding),
    /// Text that starts with UTF-32's byte order mark, which is never decoded.
    Utf32,
    /// A header line, and then residues.
    Sequences(Format),
    /// Compressed data.
    Compressed(Compression),
    /// A zip archive.
    Zip,
    /// A tar archive.
    Tar,
    /// A container that cannot be opened, with a sentence that says what to do about it.
    Closed(&'static str),
}

use Compression::{Bzip2, Gzip, Lz4, Lzma, Lzw, Xz, Zstd};
use Content::{Closed, Compressed, Marked};

/// `?` stands for any byte, and [`is_plausible`] has the last word. A printable magic has more added to it.
const MAGICS: [(&[u8], Content); 23] = [
    (BOM, Marked(Encoding::Utf8)),
    // UTF-32's little-endian mark starts with UTF-16's.
    (b"\xff\xfe\0\0", Content::Utf32),
    (b"\0\0\xfe\xff", Content::Utf32),
    (b"\xff\xfe", Marked(Encoding::Utf16Le)),
    (b"\xfe\xff", Marked(Encoding::Utf16Be)),
    (b"\x1f\x8b\x08", Compressed(Gzip)),
    (b"\x28\xb5\x2f\xfd", Compressed(Zstd)),
    // A skippable frame, with which pzstd begins.
    (b"?\x2a\x4d\x18", Compressed(Zstd)),
    (b"\xfd7zXZ\0", Compressed(Xz)),
    (b"BZh?1AY&SY", Compressed(Bzip2)),
    (b"BZh?\x17\x72\x45\x38\x50\x90", Compressed(Bzip2)),
    (b"\x04\x22\x4d\x18", Compressed(Lz4)),
    (b"\x02\x21\x4c\x18", Compressed(Lz4)),
    (b"\x5d\0???????????\0", Compressed(Lzma)),
    (b"\x1f\x9d?", Compressed(Lzw)),
    (b"PK\x03\x04", Content::Zip),
    (b"PK\x05\x06", Content::Zip),
    (b"PK\x07\x08PK", Content::Zip),
    (b"7z\xbc\xaf\x27\x1c", Closed("it is a 7z archive, whose members were not searched; unpack it with 7z")),
    (b"Rar!\x1a\x07", Closed("it is a rar archive, whose members were not searched; unpack it with unrar")),
    (b"BAM\x01", Closed("it is BAM, whose reads were not searched; convert it with `samtools fastq`")),
    (b"CRAM?\0", CRAM),
    (b"CRAM?\x01", CRAM),
];
const CRAM: Content = Closed("it is CRAM, whose reads were not searched; convert it with `samtools fastq`");
const TAR_HEADER_LEN: usize = 512;

/// The magics that agree with `head` as far as both go.
fn agreeing(head: &[u8]) -> impl Iterator<Item = (&'static [u8], Content)> {
    let agrees = |(at, (&wanted, &byte)): (usize, (&u8, &u8))| match (wanted, at) {
        (b'?', 0) => byte >> 4 == 5,
        _ => wanted == b'?' || wanted == byte,
    };
    MAGICS.into_iter().filter(move |(magic, _)| magic.iter().zip(head).enumerate().all(agrees))
}

/// Checks the bytes that a magic leaves open.
fn is_plausible(content: Content, head: &[u8]) -> bool {
    match (content, head) {
        (Compressed(Bzip2), [_, _, _, level, ..]) => level.is_ascii_digit(),
        (Compressed(Lzw), [_, _, flags, ..]) => (9..=16).contains(&(flags & 0x7f)),
        // The format has no magic. Encoders write a dictionary of 2ⁿ or 3·2ⁿ bytes, and a sane length or none.
        (Compressed(Lzma), &[_, a, b, c, d, e, f, g, h, i, j, k, l, ..]) => {
            let dictionary = u32::from_le_bytes([a, b, c, d]);
            let len = u64::from_le_bytes([e, f, g, h, i, j, k, l]);
            dictionary >= 4096 && dictionary >> dictionary.trailing_zeros() <= 3 && (len == u64::MAX || len < 1 << 38)
        }
        _ => true,
    }
}

/// Whether `header` is a tar header with the right checksum. The oldest tars have no magic.
pub fn is_tar_header(header: &[u8]) -> bool {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    let Some(header) = header.get(..TAR_HEADER_LEN) else { return false };
    if !header[CHECKSUM].iter().all(|byte| matches!(byte, b'0'..=b'7' | b' ' | 0)) {
        return false;
    }
    let counted = || header[..CHECKSUM.start].iter().chain(&[b' '; 8]).chain(&header[CHECKSUM.end..]);
    // Some old tars summed signed bytes.
    let sums = [counted().map(|&byte| i64::from(byte)).sum(), counted().map(|&byte| i64::from(byte as i8)).sum()];
    tar::Header::from_byte_slice(header).cksum().is_ok_and(|stated| sums.contains(&i64::from(stated)))
}

pub fn detect(head: &[u8]) -> Content {
    // A tar begins with a name, which could look like a magic.
    if is_tar_header(head) {
        return Content::Tar;
    }
    // Other lzma settings change the first byte. They are known only by a length that is left open, as xz leaves it.
    if matches!(head, [..225, 0, _, _, _, 0xff, 0xff, _, _, _, _, _, 0xff, 0, ..])
        && is_plausible(Compressed(Lzma), head)
    {
        return Compressed(Lzma);
    }
    // This runs for every file of a tree, and few get past their second byte.
    let may_be_magic = head.get(1).is_some_and(|second| MAGICS.iter().any(|(magic, _)| magic[1] == *second));
    let is_whole = |&(magic, content): &(&[u8], _)| magic.len() <= head.len() && is_plausible(content, head);
    match may_be_magic.then(|| agreeing(head).find(is_whole)).flatten() {
        Some((_, content)) => content,
        None => sure_format(head).map_or(Content::Bytes, Content::Sequences),
    }
}

/// Whether more bytes could still make `head` a magic.
pub fn may_become_magic(head: &[u8]) -> bool {
    agreeing(head).any(|(magic, _)| magic.len() > head.len())
}

/// Whether more bytes could still make `head` a tar header. A line of text is taken to be none.
pub fn may_become_tar(head: &[u8]) -> bool {
    let is_text = head.contains(&b'\n') && !head.contains(&0);
    head.len() < TAR_HEADER_LEN && !is_text && !matches!(detect(head), Compressed(_) | Content::Zip | Closed(_))
}

/// Whether `bytes` end as a zip does. Self-extracting zips and executable jars begin as something else.
pub fn is_end_of_zip(bytes: &[u8]) -> bool {
    const RECORD_LEN: usize = 22;
    let tail = &bytes[bytes.len().saturating_sub(256)..];
    memchr::memchr_iter(5, tail).filter_map(|at| tail.get(at.checked_sub(2)?..)).any(|record| {
        let comment_len =
            record.get(RECORD_LEN - 2..RECORD_LEN).map(|len| usize::from(len[0]) + 256 * usize::from(len[1]));
        record.starts_with(b"PK\x05\x06") && comment_len.is_some_and(|len| record.len() == RECORD_LEN + len)
    })
}

/// The lines that are neither blank nor comments.
pub fn meaningful_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = head.split(|&byte| byte == b'\n' || byte == b'\r').map(|line| line.strip_prefix(BOM).unwrap_or(line));
    lines.filter(|line| !matches!(line, [b';' | b'#', ..]) && !line.iter().all(|&byte| is_blank(byte)))
}

/// The format whose header comes first, if one does.
pub fn likely_format(head: &[u8]) -> Option<Format> {
    match meaningful_lines(head).next()? {
        [b'>', ..] => Some(Format::Fasta),
        [b'@', ..] => Some(Format::Fastq),
        _ => None,
    }
}

/// Quoted mail and diffs start as headers do, but go on with several words.
fn sure_format(head: &[u8]) -> Option<Format> {
    head.trim_ascii_start().first().filter(|first| b">@;".contains(first))?;
    let mut lines = meaningful_lines(&head[..head.len().min(4096)]);
    let header = lines.next()?;
    let residues = lines.find(|line| line[0] != header[0])?.trim_ascii();
    likely_format(header).filter(|_| residues.iter().all(|byte| byte.is_ascii_alphabetic() || b"*-.".contains(byte)))
}
