//! The file formats that are recognized, and their magic numbers.
//!
//! A new format is a line in [`MAGICS`], or in [`by_suffix`] if it has no magic number.

use std::ops::Range;

use super::encoding::Encoding;
use super::sequence::{BOM, Format};

/// A compression format.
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

/// An archive format.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the formats' own")]
pub enum Archive {
    Zip,
    SevenZip,
    Tar,
    Ar,
    Cpio,
}

impl Archive {
    /// Whether the format lists its members in a directory at its end, so that it can't be read as
    /// a stream.
    pub(crate) fn needs_random_access(self) -> bool {
        matches!(self, Self::Zip | Self::SevenZip)
    }
}

/// A format of aligned reads, which is searched as the FASTQ of those reads.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are the formats' own")]
pub enum Alignments {
    Bam,
    Sam,
}

/// The format of a file or a member, as detected from its first bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Content {
    /// No format was recognized.
    #[default]
    Bytes,
    /// Text that starts with a byte order mark.
    Marked(Encoding),
    /// FASTA or FASTQ.
    Sequences(Format),
    /// Compressed data.
    Compressed(Compression),
    /// Aligned reads in a binary format.
    Alignments(Alignments),
    /// An archive.
    Archive(Archive),
    /// A container that can't be opened. The fields are the name of its format, and advice on how
    /// to open it.
    Closed(&'static str, &'static str),
}

impl Content {
    /// The encoding of the byte order mark, if it is that of UTF-16 or UTF-32.
    pub(crate) fn wide_mark(self) -> Option<Encoding> {
        if let Marked(mark) = self { (mark.unit_len() > 1).then_some(mark) } else { None }
    }

    /// Whether the data is compressed, BAM, an archive or a closed container, so that its text
    /// differs from its stored bytes.
    pub fn is_packed(self) -> bool {
        matches!(self, Compressed(_) | Self::Alignments(_) | Self::Archive(_) | Closed(..))
    }
}

use Compression::{Bzip2, Gzip, Lz4, Lzma, Lzw, Xz, Zstd};
use Content::{Closed, Compressed, Marked};

/// How errors describe a part of a zip that `zip -s` has split, and how to open it.
pub const SPLIT_ZIP_PART: &str = "a part of a split zip";
pub const SPLIT_ZIP_REMEDY: &str = "join the parts with `zip -s 0 NAME.zip --out whole.zip`";

const ZIP: Content = Content::Archive(Archive::Zip);
const CPIO: Content = Content::Archive(Archive::Cpio);
const SQUASHFS: Content = Closed("a squashfs image", "unpack it with unsquashfs");
const E01: Content = Closed("an E01 image", "convert it with ewfexport");
const CRAM: Content = Closed("CRAM", "convert it with `samtools fastq`");
const PARQUET: Content = Closed("Parquet", "export it as text with DuckDB or PyArrow");
const ARROW: Content = Closed("Arrow IPC data", "export it as text with PyArrow");
const ORC: Content = Closed("ORC", "export it as text with PyArrow");
const WIM: Content = Closed("a WIM image", "unpack it with 7z");
const ARJ: Content = Closed("an ARJ archive", "unpack it with 7z");
const VMDK: Content = Closed("a sparse VMDK image", "convert it with `qemu-img convert -O raw`");

/// The first match wins. `?` stands for any byte, which [`has_valid_fields`] may check. A magic
/// number that is printable text is extended by some bytes that text would not have.
const MAGICS: &[(&[u8], Content)] = &[
    (BOM, Marked(Encoding::UTF_8)),
    // UTF-32's little-endian mark starts with UTF-16's.
    (b"\xff\xfe\0\0", Marked(Encoding::UTF_32LE)),
    (b"\0\0\xfe\xff", Marked(Encoding::UTF_32BE)),
    (b"\xff\xfe", Marked(Encoding::UTF_16LE)),
    (b"\xfe\xff", Marked(Encoding::UTF_16BE)),
    (b"\x1f\x8b\x08", Compressed(Gzip)),
    (b"\x28\xb5\x2f\xfd", Compressed(Zstd)),
    // This is a skippable frame, which pzstd writes first. The zstd decoder also skips one that
    // comes before lz4 data.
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
    (b"BAM\x01", Content::Alignments(Alignments::Bam)),
    (b"CRAM?\0", CRAM),
    (b"CRAM?\x01", CRAM),
    (b"%PDF-?.", Closed("PDF", "convert it with pdftotext")),
    // A page's header follows Parquet's magic number, or the length of one that is encrypted.
    (b"PAR1\x15", PARQUET),
    (b"PAR1???\0", PARQUET),
    (b"PARE???\0", PARQUET),
    (b"ARROW1\0\0", ARROW),
    // Arrow's streaming format has no magic number. This is how its first message starts.
    (b"\xff\xff\xff\xff???\0\x10\0\0\0\0\0\x0a\0", ARROW),
    (b"ORC?????", ORC),
    (b"Obj\x01", Closed("Avro", "convert it with `avro-tools tojson`")),
    (b"\x89LZO\0\r\n\x1a\n", Closed("lzop data", "pipe it through `lzop -d`")),
    (b"xar!\0", Closed("a xar archive", "unpack it with 7z")),
    (b"MSWIM\0\0\0", WIM),
    (b"WLPWM\0\0\0", WIM),
    (b"\x60\xea????????\x02", ARJ),
    (b"KDMV?\0\0\0", VMDK),
    (b"COWD\x01\0\0\0", VMDK),
    (b"# v? git bundle\n", Closed("a git bundle", "unpack it with `git clone`")),
];

/// For each byte value, the set of the magic numbers whose second byte it is. Detection runs for
/// every file of a tree, and this table rules out most files with one lookup.
const BY_SECOND_BYTE: [u64; 256] = {
    let (mut table, mut index) = ([0; 256], 0);
    while index < MAGICS.len() {
        table[MAGICS[index].0[1] as usize] |= 1 << index;
        index += 1;
    }
    table
};

/// Returns the magic numbers that match `head` over the length of the shorter of the two.
fn matching_magics(head: &[u8]) -> impl Iterator<Item = (&'static [u8], Content)> {
    let agrees = |(at, (&wanted, &byte)): (usize, (&u8, &u8))| match (wanted, at) {
        // Only a skippable frame starts with a wildcard, and its first byte is 0x50 to 0x5f.
        (b'?', 0) => byte >> 4 == 5,
        _ => wanted == b'?' || wanted == byte,
    };
    let candidates =
        head.get(1).map_or((1 << MAGICS.len()) - 1, |&second| BY_SECOND_BYTE[usize::from(second)]);
    crate::engine::set_bits(candidates)
        .map(|index| MAGICS[index])
        .filter(move |(magic, _)| magic.iter().zip(head).enumerate().all(agrees))
}

/// Returns the format whose magic number `head` starts with. For `.lzma` and cpio that is only a
/// candidate, which `detect` confirms.
pub fn by_magic(head: &[u8]) -> Option<Content> {
    // A tar starts with a member's name, which could look like any magic number, so it is tested
    // first.
    if is_tar_header(head) {
        return Some(Content::Archive(Archive::Tar));
    }
    let is_match = |&(magic, content): &(&[u8], _)| {
        magic.len() <= head.len() && has_valid_fields(content, head)
    };
    let found = matching_magics(head).find(is_match).map(|(_, content)| content);
    // The table holds only the usual start of `.lzma`. Other encoder settings change the first
    // bytes.
    found.or_else(|| is_lzma_header(head).then_some(Compressed(Lzma)))
}

/// Returns the format that a file of this name must have, for the formats that first bytes can't
/// prove.
pub fn by_suffix(name: &[u8]) -> Option<Content> {
    match name {
        _ if name.ends_with(b".lzma") => Some(Compressed(Lzma)),
        _ if name.ends_with(b".br") => Some(Closed("Brotli data", "pipe it through `brotli -d`")),
        // The parts are numbered from `.z01`. `.z64` and `.z80` are the suffixes of other formats.
        [.., b'.', b'z', b'0'..=b'5', b'0'..=b'9'] => {
            Some(Closed(SPLIT_ZIP_PART, SPLIT_ZIP_REMEDY))
        }
        // `7z -v` cuts an archive into pieces that are numbered from `.001`.
        [stem @ .., b'.', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => match stem {
            _ if stem.ends_with(b".zip") => Some(Closed(SPLIT_ZIP_PART, "join the parts with cat")),
            _ if stem.ends_with(b".7z") => {
                Some(Closed("a part of a split 7z archive", "join the parts with cat"))
            }
            _ => None,
        },
        _ => None,
    }
}

/// Whether `head` is an incomplete magic number.
pub fn may_become_magic(head: &[u8]) -> bool {
    matching_magics(head).any(|(magic, _)| magic.len() > head.len())
}

/// Checks the bytes that a magic number leaves open with `?`.
fn has_valid_fields(content: Content, head: &[u8]) -> bool {
    match (content, head) {
        (Compressed(Bzip2), [_, _, _, level, ..]) => level.is_ascii_digit(),
        (Compressed(Lzw), [_, _, flags, ..]) => (9..=16).contains(&(flags & 0x7f)),
        (Compressed(Lzma), _) => is_lzma_header(head),
        // The small lengths at the start of ORC's first stream are bytes that text would not have.
        (_, [b'O', b'R', b'C', rest @ ..]) => rest.iter().take(5).any(|&byte| byte < b'\t'),
        // ARJ's first header has a length in this range.
        (_, &[0x60, 0xea, low, high, ..]) => (30..=2600).contains(&u16::from_le_bytes([low, high])),
        _ => true,
    }
}

/// Whether `head` starts with values that an `.lzma` encoder writes: a byte of settings, the size
/// of the dictionary, the content's length, and a zero. The format has no magic number.
fn is_lzma_header(head: &[u8]) -> bool {
    let &[..225, a, b, c, d, e, f, g, h, i, j, k, l, 0, ref data @ ..] = head else { return false };
    let dictionary = u32::from_le_bytes([a, b, c, d]);
    let len = u64::from_le_bytes([e, f, g, h, i, j, k, l]);
    if dictionary < 4096 || (len != u64::MAX && len >= 1 << 38) {
        return false;
    }
    // Encoders round the dictionary's size. An ELF header passes every test but that one.
    is_usual_lzma(head)
        || (dictionary.is_multiple_of(2048)
            && len > 0
            && data.iter().take(16).any(|&byte| byte != 0))
}

/// Whether an `.lzma` header has the default settings or an unknown length. Nearly all `.lzma`
/// files have one of the two, and few other files do.
pub fn is_usual_lzma(head: &[u8]) -> bool {
    head.starts_with(b"\x5d\0") || head.get(5..13) == Some(&[0xff; 8])
}

/// The length of a tar header, and the unit to which a tar pads its members.
pub const TAR_BLOCK_LEN: usize = 512;

/// Whether `header` is a tar header with the right checksum. The oldest tars have no magic number
/// to test.
pub fn is_tar_header(header: &[u8]) -> bool {
    const CHECKSUM: Range<usize> = 148..156;
    let Some(header) = header.get(..TAR_BLOCK_LEN) else { return false };
    if !header[CHECKSUM].iter().all(|byte| matches!(byte, b'0'..=b'7' | b' ' | 0)) {
        return false;
    }
    let counted =
        || header[..CHECKSUM.start].iter().chain(&[b' '; 8]).chain(&header[CHECKSUM.end..]);
    // Some old tars summed signed bytes.
    let sums = || {
        [
            counted().map(|&byte| i64::from(byte)).sum(),
            counted().map(|&byte| i64::from(byte as i8)).sum(),
        ]
    };
    tar::Header::from_byte_slice(header)
        .cksum()
        .is_ok_and(|stated| sums().contains(&i64::from(stated)))
}
