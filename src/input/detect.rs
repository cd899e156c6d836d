//! Knows formats by their first bytes.

use super::archive::{self, Archive};
use super::encoding::Encoding;
use super::sequence::{BOM, Format, is_blank};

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
    /// An archive.
    Archive(Archive),
    /// A container that cannot be opened: what it is, and a way to open it.
    Closed(&'static str, &'static str),
}

use Compression::{Bzip2, Gzip, Lz4, Lzma, Lzw, Xz, Zstd};
use Content::{Closed, Compressed, Marked};

const ZIP: Content = Content::Archive(Archive::Zip);
const CPIO: Content = Content::Archive(Archive::Cpio);
const SQUASHFS: Content = Closed("a squashfs image", "unpack it with unsquashfs");
const E01: Content = Closed("an E01 image", "convert it with ewfexport");
const CRAM: Content = Closed("CRAM", "convert it with `samtools fastq`");

/// `?` stands for any byte, and [`is_plausible`] has the last word. A printable magic has more added to it.
const MAGICS: &[(&[u8], Content)] = &[
    (BOM, Marked(Encoding::UTF_8)),
    // UTF-32's little-endian mark starts with UTF-16's.
    (b"\xff\xfe\0\0", Content::Utf32),
    (b"\0\0\xfe\xff", Content::Utf32),
    (b"\xff\xfe", Marked(Encoding::UTF_16LE)),
    (b"\xfe\xff", Marked(Encoding::UTF_16BE)),
    (b"\x1f\x8b\x08", Compressed(Gzip)),
    (b"\x28\xb5\x2f\xfd", Compressed(Zstd)),
    // A skippable frame, with which pzstd begins. Zstd's decoder also passes over one that precedes lz4.
    (b"?\x2a\x4d\x18", Compressed(Zstd)),
    (b"\xfd7zXZ\0", Compressed(Xz)),
    (b"BZh?1AY&SY", Compressed(Bzip2)),
    (b"BZh?\x17\x72\x45\x38\x50\x90", Compressed(Bzip2)),
    (b"\x04\x22\x4d\x18", Compressed(Lz4)),
    (b"\x02\x21\x4c\x18", Compressed(Lz4)),
    (b"\x5d\0???????????\0", Compressed(Lzma)),
    (b"\x1f\x9d?", Compressed(Lzw)),
    (b"PK\x03\x04", ZIP),
    (b"PK\x05\x06", ZIP),
    (b"PK\x07\x08PK", ZIP),
    (b"PK00PK\x03\x04", ZIP),
    (b"7z\xbc\xaf\x27\x1c", Content::Archive(Archive::SevenZip)),
    (b"!<arch>\n", Content::Archive(Archive::Ar)),
    (b"07070", CPIO),
    (b"\xc7\x71", CPIO),
    (b"\x71\xc7", CPIO),
    (b"Rar!\x1a\x07", Closed("a rar archive", "unpack it with unrar")),
    (b"hsqs?????????????????????????\0", SQUASHFS),
    (b"sqsh????????????????????????\0", SQUASHFS),
    (b"\xed\xab\xee\xdb", Closed("an rpm package", "pipe it through rpm2cpio")),
    (b"MSCF\0\0\0\0", Closed("a cab archive", "unpack it with cabextract")),
    (b"LZIP\x01", Closed("lzip data", "pipe it through `lzip -d`")),
    (b"QFI\xfb\0\0\0", Closed("a qcow2 image", "convert it with `qemu-img convert -O raw`")),
    (b"EVF\t\r\n\xff\0", E01),
    (b"EVF2\r\n\x81", E01),
    (b"LUKS\xba\xbe", Closed("an encrypted LUKS volume", "open it with cryptsetup")),
    (b"BAM\x01", Closed("BAM", "convert it with `samtools fastq`")),
    (b"CRAM?\0", CRAM),
    (b"CRAM?\x01", CRAM),
];

/// For each byte, a bit for each magic that has it second. Detection runs for every file of a tree, and few get past this.
const BY_SECOND_BYTE: [u64; 256] = {
    let (mut table, mut index) = ([0; 256], 0);
    while index < MAGICS.len() {
        table[MAGICS[index].0[1] as usize] |= 1 << index;
        index += 1;
    }
    table
};

/// The magics that agree with `head` as far as both go.
fn agreeing(head: &[u8]) -> impl Iterator<Item = (&'static [u8], Content)> {
    let agrees = |(at, (&wanted, &byte)): (usize, (&u8, &u8))| match (wanted, at) {
        (b'?', 0) => byte >> 4 == 5,
        _ => wanted == b'?' || wanted == byte,
    };
    let candidates = head.get(1).map_or((1 << MAGICS.len()) - 1, |&second| BY_SECOND_BYTE[usize::from(second)]);
    crate::engine::set_bits(candidates)
        .map(|index| MAGICS[index])
        .filter(move |(magic, _)| magic.iter().zip(head).enumerate().all(agrees))
}

/// Checks the bytes that a magic leaves open.
fn is_plausible(content: Content, head: &[u8]) -> bool {
    match (content, head) {
        (Compressed(Bzip2), [_, _, _, level, ..]) => level.is_ascii_digit(),
        (Compressed(Lzw), [_, _, flags, ..]) => (9..=16).contains(&(flags & 0x7f)),
        // The format has no magic. Encoders write a round size of dictionary, and a sane length or none.
        (Compressed(Lzma), &[..225, a, b, c, d, e, f, g, h, i, j, k, l, 0, ref data @ ..]) => {
            let dictionary = u32::from_le_bytes([a, b, c, d]);
            let len = u64::from_le_bytes([e, f, g, h, i, j, k, l]);
            let has_data = len > 0 && data.iter().take(16).any(|&byte| byte != 0);
            dictionary >= 4096 && (len == u64::MAX || (len < 1 << 38 && (has_data || head[0] == 0x5d)))
        }
        (Compressed(Lzma), _) => false,
        (CPIO, _) => archive::is_cpio_header(head),
        _ => true,
    }
}

pub fn detect(head: &[u8]) -> Content {
    // A tar begins with a name, which could look like a magic.
    if archive::is_tar_header(head) {
        return Content::Archive(Archive::Tar);
    }
    let is_whole = |&(magic, content): &(&[u8], _)| magic.len() <= head.len() && is_plausible(content, head);
    match agreeing(head).find(is_whole) {
        Some((_, content)) => content,
        // Other lzma settings change the first bytes.
        None if is_plausible(Compressed(Lzma), head) => Compressed(Lzma),
        None => sure_format(head).map_or(Content::Bytes, Content::Sequences),
    }
}

impl Content {
    /// Whether it holds other bytes than it shows.
    pub fn is_packed(self) -> bool {
        matches!(self, Compressed(_) | Self::Archive(_) | Closed(..))
    }
}

/// Whether `head` has the settings or the open length that nearly all `.lzma` files have, and little else does.
pub fn is_usual_lzma(head: &[u8]) -> bool {
    head.starts_with(b"\x5d\0") || head.get(5..13) == Some(&[0xff; 8])
}

/// Whether more bytes could still make `head` a magic.
pub fn may_become_magic(head: &[u8]) -> bool {
    agreeing(head).any(|(magic, _)| magic.len() > head.len())
}

/// Whether more bytes could still show that `head` is packed. A line of text is taken to be no archive's header.
pub fn may_become_packed(head: &[u8]) -> bool {
    let is_text = head.contains(&b'\n') && !head.contains(&0);
    may_become_magic(head) || (head.len() < 512 && !is_text && !detect(head).is_packed())
}

/// The lines that are neither blank nor comments.
pub fn meaningful_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines =
        head.split_inclusive(|&byte| byte == b'\n' || byte == b'\r').map(|line| line.strip_prefix(BOM).unwrap_or(line));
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

/// A format of sequences in text that no parser here reads: what it is, and a way to convert it.
pub fn unread_sequence_format(head: &[u8]) -> Option<(&'static str, &'static str)> {
    let mut lines = meaningful_lines(head);
    let first = lines.next()?;
    let has_word = |wanted: &[&[u8]]| first.split(|&byte| is_blank(byte)).any(|word| wanted.contains(&word));
    let is_sam = match first {
        [b'>', ..] => false,
        // A read may have any name, but its third line starts with a plus.
        [b'@', a, b, b'\t', ..] => {
            [b"HD", b"SQ", b"RG", b"PG", b"CO"].contains(&&[*a, *b]) && lines.nth(1).is_none_or(|line| line[0] != b'+')
        }
        [b'@', ..] => false,
        _ => is_alignment(first),
    };
    match first {
        _ if is_sam => Some(("SAM", "convert it with `samtools fastq`")),
        [b'L', b'O', b'C', b'U', b'S', b' ', ..] if has_word(&[b"bp", b"aa"]) => {
            Some(("GenBank", "convert it with `any2fasta`"))
        }
        [b'I', b'D', b' ', b' ', b' ', ..] if has_word(&[b"BP."]) => Some(("EMBL", "convert it with `any2fasta`")),
        _ => None,
    }
}

/// Whether a line has the eleven fields of SAM: its flags, position and CIGAR string tell.
fn is_alignment(line: &[u8]) -> bool {
    let fields = Vec::from_iter(line.split(|&byte| byte == b'\t').take(11));
    let is_number = |field: &[u8]| !field.is_empty() && field.iter().all(u8::is_ascii_digit);
    let is_cigar =
        |field: &[u8]| matches!(field, b"*" | [b'0'..=b'9', .., b'M' | b'S' | b'H' | b'I' | b'D' | b'=' | b'X']);
    fields.len() == 11 && is_number(fields[1]) && is_number(fields[3]) && is_cigar(fields[5])
}

/// Whether a byte can stand in a line of residues.
#[inline]
pub fn is_residue(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || matches!(byte, b'*' | b'-' | b'.')
}

/// Whether `head` could begin as a file of sequences does. Few files of a tree get past this.
fn may_have_header(head: &[u8]) -> bool {
    match head.strip_prefix(BOM).unwrap_or(head).trim_ascii_start() {
        [] | [b'>' | b'@' | b';', ..] => true,
        // Scripts and C begin with a `#` too.
        [b'#', rest @ ..] => rest.first().is_none_or(|&next| is_blank(next) || next == b'#'),
        rest => BOM.starts_with(rest),
    }
}

/// Quoted mail and diffs start as headers do, but go on with several words.
pub fn sure_format(head: &[u8]) -> Option<Format> {
    let mut lines = meaningful_lines(may_have_header(head).then(|| &head[..head.len().min(4096)])?);
    let format = lines.next().and_then(likely_format)?;
    lines
        .find(|line| likely_format(line) != Some(format))?
        .trim_ascii()
        .iter()
        .all(|&byte| is_residue(byte))
        .then_some(format)
}

/// Whether `head` begins FASTA that may be wrapped: a `>` line, and then one of 30 or more residues and nothing else. None
/// if it stops too soon to tell.
pub fn is_long_fasta(head: &[u8]) -> Option<bool> {
    if !may_have_header(head) {
        return Some(false);
    }
    let mut lines = meaningful_lines(head);
    if let first @ [start, ..] = lines.next()?
        && *start != b'>'
    {
        return (!BOM.starts_with(first)).then_some(false);
    }
    let line = lines.next()?;
    let residues = line.trim_ascii_end();
    if !residues.iter().all(|&byte| is_residue(byte)) {
        return Some(false);
    }
    (matches!(line.last(), Some(b'\n' | b'\r')) || residues.len() >= 1024).then_some(residues.len() >= 30)
}
