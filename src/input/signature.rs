//! Knows formats by their first bytes.

use super::sequence::BOM;

#[derive(Clone, Copy, Debug, PartialEq)]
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
    pub fn name(self) -> &'static str {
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signature {
    Compressed(Compression),
    Zip,
    Tar,
    /// A container that cannot be opened, with what to do about it.
    Closed(&'static str),
}

use Compression::{Bzip2, Gzip, Lz4, Lzma, Lzw, Xz, Zstd};
use Signature::{Closed, Compressed};

/// `?` stands for any byte, and [`is_plausible`] has the last word. A printable magic has more added to it.
const MAGICS: [(&[u8], Signature); 18] = [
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
    (b"PK\x03\x04", Signature::Zip),
    (b"PK\x05\x06", Signature::Zip),
    (b"PK\x07\x08PK", Signature::Zip),
    (b"7z\xbc\xaf\x27\x1c", Closed("it is a 7z archive, whose members were not searched; unpack it with 7z")),
    (b"Rar!\x1a\x07", Closed("it is a rar archive, whose members were not searched; unpack it with unrar")),
    (b"BAM\x01", Closed("it is BAM, whose reads were not searched; pipe `samtools fastq` into --fastq")),
    (b"CRAM?\0", CRAM),
    (b"CRAM?\x01", CRAM),
];
const CRAM: Signature = Closed("it is CRAM, whose reads were not searched; pipe `samtools fastq` into --fastq");
const TAR_HEADER_LEN: usize = 512;

/// The magics that agree with `head` as far as both go.
fn agreeing(head: &[u8]) -> impl Iterator<Item = (&'static [u8], Signature)> {
    let agrees = |(at, (&wanted, &byte)): (usize, (&u8, &u8))| match (wanted, at) {
        (b'?', 0) => byte >> 4 == 5,
        _ => wanted == b'?' || wanted == byte,
    };
    MAGICS.into_iter().filter(move |(magic, _)| magic.iter().zip(head).enumerate().all(agrees))
}

/// Checks the bytes that a magic leaves open.
fn is_plausible(signature: Signature, head: &[u8]) -> bool {
    match (signature, head) {
        (Compressed(Bzip2), [_, _, _, level, ..]) => level.is_ascii_digit(),
        (Compressed(Lzw), [_, _, flags, ..]) => (9..=16).contains(&(flags & 0x7f)),
        // The format has no magic. Encoders write a dictionary of 2ⁿ or 3·2ⁿ bytes, and a sane length or none.
        (Compressed(Lzma), &[_, a, b, c, d, e, f, g, h, i, j, k, l, ..]) => {
            let (dictionary, len) = (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes([e, f, g, h, i, j, k, l]));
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

impl Signature {
    pub fn of(head: &[u8]) -> Option<Self> {
        // A tar begins with a name, which could look like a magic.
        if is_tar_header(head) {
            return Some(Self::Tar);
        }
        // Other lzma settings change the first byte. They are known only by a length that is left open, as xz leaves it.
        if matches!(head, [..225, 0, _, _, _, 0xff, 0xff, _, _, _, _, _, 0xff, 0, ..])
            && is_plausible(Compressed(Lzma), head)
        {
            return Some(Compressed(Lzma));
        }
        // Few files get past their second byte.
        head.get(1).filter(|second| MAGICS.iter().any(|(magic, _)| magic[1] == **second))?;
        let is_whole = |&(magic, signature): &(&[u8], _)| magic.len() <= head.len() && is_plausible(signature, head);
        agreeing(head).find(is_whole).map(|(_, signature)| signature)
    }

    /// Whether more bytes could still make `head` a magic.
    pub fn may_become_magic(head: &[u8]) -> bool {
        agreeing(head).any(|(magic, _)| magic.len() > head.len())
    }

    /// Whether more bytes could still make `head` a tar header. A line of text is taken to be none.
    pub fn may_become_tar(head: &[u8]) -> bool {
        head.len() < TAR_HEADER_LEN && Self::of(head).is_none() && (!head.contains(&b'\n') || head.contains(&0))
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

    pub fn is_utf16(head: &[u8]) -> bool {
        // UTF-32's little-endian mark starts with UTF-16's.
        matches!(head, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) && !head.starts_with(b"\xff\xfe\0\0")
    }
}

/// What an input that starts with `head` looks like and which flag reads it, to follow its name.
pub fn advice(head: &[u8], is_decompressed: bool) -> Option<&'static str> {
    match Signature::of(head) {
        Some(Compressed(_)) if !is_decompressed => return Some("looks compressed; --decompress searches its content"),
        Some(Signature::Zip) if !is_decompressed => return Some("looks like a zip; --archives searches its members"),
        _ if Signature::is_utf16(head) => {
            return Some(match head[0] {
                0xff => "looks like UTF-16; --encoding utf-16le finds text in it, and --lines reads it as text",
                _ => "looks like UTF-16; --encoding utf-16be finds text in it, and --lines reads it as text",
            });
        }
        _ => {}
    }
    let head = head.strip_prefix(BOM).unwrap_or(head);
    // This runs for every file of a tree, and few get past it.
    head.trim_ascii_start().first().filter(|first| b">@;".contains(first))?;
    let lines = head[..head.len().min(4096)].split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let mut lines = lines.filter(|line| !line.is_empty() && line[0] != b';');
    let marker = lines.next()?[0];
    let is_residue = |&byte: &u8| byte.is_ascii_alphabetic() || b"*-.".contains(&byte);
    // Quoted mail and diffs start with these marks too, but go on with several words.
    let residues = lines.find(|line| line[0] != marker)?;
    if !residues.iter().all(is_residue) {
        return None;
    }
    match marker {
        b'>' => Some("looks like FASTA; --fasta searches across its line wraps, in either case"),
        b'@' => Some("looks like FASTQ; --fastq searches its reads"),
        _ => None,
    }
}
