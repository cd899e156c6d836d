//! Zip archives, read by their central directory, so that any thread can read any member.

use std::io::{self, Read};
use std::ops::Range;

use rawzip::extra_fields::ExtraFieldId;
use rawzip::{CompressionMethod, ErrorKind, ZipArchive, ZipArchiveEntryWayfinder, ZipFileHeaderRecord, ZipLocator};

use super::entry::{Entry, EntryKind, MAX_TARGET_LEN};
use crate::input::decompress::Codec;
use crate::input::detect::Compression;
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::region::Region;
use crate::input::stream::Stream;

/// The least that stands before a member's data.
const LOCAL_HEADER_LEN: u64 = 30;
/// The upper half of code page 437, in which names are written unless they are UTF-8.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";

pub struct Zip {
    archive: ZipArchive<Region>,
    /// Where it lies in its region.
    pub range: Range<u64>,
}

pub struct ZipMember {
    len: u64,
    location: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    flags: rawzip::EntryFlags,
    checksum: u32,
}

impl Zip {
    /// The last zip in `region`.
    pub fn new(region: Region) -> io::Result<Self> {
        let len = region.len();
        let located = ZipLocator::new().max_search_space(len).locate_in_reader(
            region,
            &mut vec![0; rawzip::RECOMMENDED_BUFFER_SIZE],
            len,
        );
        let zip = Self { archive: located.map_err(|(_, error)| convert(error))?, range: 0..0 };
        // Members that share their data can expand to any size, and no real archive has them.
        let mut ranges = Vec::new();
        zip.each_record(|record| {
            let start = record.local_header_offset();
            ranges.push((start, start.saturating_add(LOCAL_HEADER_LEN).saturating_add(record.compressed_size_hint())));
            true
        })?;
        ranges.sort_unstable();
        if ranges.windows(2).any(|pair| pair[0].1 > pair[1].0) {
            return Err(corrupt("zip", "its members overlap, as in a zip bomb"));
        }
        if (ranges.len() as u64) < zip.archive.entries_hint() {
            return Err(corrupt("zip", "its directory lacks members"));
        }
        let first = ranges
            .first()
            .map_or(u64::MAX, |&(start, _)| start)
            .min(zip.archive.directory_offset())
            .min(zip.archive.eocd_offset());
        // A zip that was split into one part starts with a mark of four bytes.
        Ok(Self { range: if first > 4 { first } else { 0 }..zip.archive.end_offset().min(len), ..zip })
    }

    pub fn comment(&self) -> Vec<u8> {
        let mut comment = Vec::new();
        // What can be read of a comment that is cut short is all that there is to search.
        let _ = self.archive.comment().read_to_end(&mut comment);
        comment
    }

    fn each_record(&self, mut visit: impl FnMut(&ZipFileHeaderRecord) -> bool) -> io::Result<()> {
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let mut records = self.archive.entries(&mut buffer);
        while records.next_entry().map_err(convert)?.is_some_and(|record| visit(&record)) {}
        Ok(())
    }

    /// Visits the entries in the directory's order, while `visit` says to go on.
    pub fn each_entry(&self, mut visit: impl FnMut(Entry, ZipMember) -> bool) -> io::Result<()> {
        self.each_record(|record| {
            let len = record.uncompressed_size_hint();
            let member = ZipMember {
                len,
                location: record.wayfinder(),
                method: record.compression_method(),
                flags: record.flags(),
                checksum: record.crc32(),
            };
            let mut entry =
                Entry { name: name_of(record), len, comment: decoded(record.comment().as_bytes()), ..Entry::default() };
            let mut reads_target =
                || self.open(&member).and_then(|it| it.take(len + 1).read_to_end(&mut entry.target)).is_ok();
            if (record.is_dir() && len == 0) || (record.mode().is_symlink() && len <= MAX_TARGET_LEN && reads_target())
            {
                entry.kind = EntryKind::Other;
            }
            visit(entry, member)
        })
    }

    pub fn open(&self, member: &ZipMember) -> io::Result<impl Stream + '_> {
        if member.flags.is_encrypted() {
            return Err(Fault::Unsupported("the member is encrypted; unpack it with unzip or 7z".into()).into());
        }
        let mut data = self.archive.get_entry(member.location).map_err(convert)?.reader();
        let mut header = Vec::new();
        let codec = match member.method {
            CompressionMethod::STORE => None,
            CompressionMethod::DEFLATE => Some(Codec::deflate()),
            CompressionMethod::DEFLATE64 => Some(Codec::deflate64()),
            CompressionMethod::BZIP2 => Some(Codec::new(Compression::Bzip2, &header)?),
            CompressionMethod::ZSTD => Some(Codec::new(Compression::Zstd, &header)?),
            CompressionMethod::XZ => Some(Codec::new(Compression::Xz, &header)?),
            CompressionMethod::LZMA => {
                // A version, a length and five bytes of properties. A `.lzma` file has those five and the content's length.
                let mut start = [0; 9];
                data.read_exact(&mut start)?;
                let has_end_mark = member.flags.bits() & 2 != 0;
                header = [&start[4..], &if has_end_mark { u64::MAX } else { member.len }.to_le_bytes()].concat();
                Some(Codec::new(Compression::Lzma, &header)?)
            }
            method => {
                let name = method.name().map_or_else(|| method.as_u16().to_string(), str::to_lowercase);
                return Err(Fault::Unsupported(format!(
                    "the member's compression method, {name}, is not supported; unpack it with 7z"
                ))
                .into());
            }
        };
        let input = Peek::new(io::Cursor::new(header).chain(data));
        Ok(CheckedContent {
            input,
            codec,
            hasher: crc32fast::Hasher::new(),
            len: 0,
            expected: (member.len, member.checksum),
        })
    }
}

impl Stream for rawzip::ZipReader<&Region> {}

fn name_of(record: &ZipFileHeaderRecord) -> Vec<u8> {
    let stored = record.file_path();
    // The field has a version, and the checksum of the name that it stands for.
    let unicode =
        record.extra_fields().filter(|(id, _)| *id == ExtraFieldId::INFO_ZIP_UNICODE_PATH).find_map(|(_, field)| {
            field
                .strip_prefix(&[1])?
                .strip_prefix(&crc32fast::hash(stored.as_bytes()).to_le_bytes())
                .filter(|name| !name.is_empty())
        });
    unicode.map_or_else(|| decoded(stored.as_bytes()), Vec::from)
}

/// Unix's zip writes UTF-8 without setting the flag for it.
fn decoded(text: &[u8]) -> Vec<u8> {
    let character =
        |&byte: &u8| byte.checked_sub(0x80).and_then(|nth| CP437.chars().nth(nth.into())).unwrap_or(byte.into());
    if str::from_utf8(text).is_ok() { text.to_vec() } else { String::from_iter(text.iter().map(character)).into() }
}

fn convert(error: rawzip::Error) -> io::Error {
    match error.kind() {
        ErrorKind::MissingEndOfCentralDirectory => cut_short("zip"),
        _ => corrupt("zip", error),
    }
}

/// A member's content, which is checked at its end.
struct CheckedContent<S> {
    input: Peek<S>,
    codec: Option<Codec>,
    hasher: crc32fast::Hasher,
    len: u64,
    expected: (u64, u32),
}

impl<S: Stream> Read for CheckedContent<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = match &mut self.codec {
            Some(codec) => codec.read(&mut self.input, out)?,
            None => self.input.read(out)?,
        };
        self.hasher.update(&out[..len]);
        self.len += len as u64;
        if len == 0 && (self.len, self.hasher.clone().finalize()) != self.expected {
            return Err(corrupt("zip", "the member's checksum or length is wrong"));
        }
        Ok(len)
    }
}

impl<S: Stream> Stream for CheckedContent<S> {}
