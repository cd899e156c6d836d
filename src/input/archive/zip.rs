//! Zip archives, read by their central directory, so that any thread can read any member.

use std::io::{self, Read};

use rawzip::{CompressionMethod, ErrorKind, ReaderAt, ZipArchive, ZipArchiveEntryWayfinder, ZipLocator};

use crate::input::decompress::Codec;
use crate::input::detect::Compression;
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::spool::{FileOffset, Spool};
use crate::input::stream::Stream;
use crate::sys;

/// The least that stands before a member's data.
const LOCAL_HEADER_LEN: u64 = 30;

pub enum ZipSource {
    Memory(Vec<u8>),
    File(FileOffset),
}

impl ReaderAt for ZipSource {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match self {
            Self::Memory(bytes) => bytes.read_at(buffer, offset),
            Self::File(place) => sys::read_at(&place.file, buffer, place.offset.saturating_add(offset)),
        }
    }
}

pub struct Zip {
    archive: ZipArchive<ZipSource>,
    /// Whether its directory leaves out what the file starts with.
    has_gap: bool,
}

pub struct ZipMember {
    pub name: Vec<u8>,
    pub len: u64,
    location: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    flags: rawzip::EntryFlags,
    checksum: u32,
}

impl Zip {
    /// The directory is at the end, so a zip that comes as a stream is first kept whole, on disk if it is big.
    pub fn from_stream(mut stream: Peek<impl Stream>) -> io::Result<Self> {
        use std::io::BufRead;
        let mut spool = Spool::default();
        while let bytes @ [_, ..] = stream.fill_buf()? {
            spool.push(bytes)?;
            let len = bytes.len();
            stream.consume(len);
        }
        let len = spool.len();
        Self::new(spool.into_stored()?.map_or_else(ZipSource::File, ZipSource::Memory), len)
    }

    pub fn new(source: ZipSource, len: u64) -> io::Result<Self> {
        let located = ZipLocator::new().locate_in_reader(source, &mut vec![0; rawzip::RECOMMENDED_BUFFER_SIZE], len);
        let zip = Self { archive: located.map_err(|(_, error)| convert(error))?, has_gap: false };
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
        // A zip that was split into one part starts with a mark of four bytes.
        let first = ranges.first().map_or(zip.archive.directory_offset(), |&(start, _)| start);
        Ok(Self { has_gap: first > 4, ..zip })
    }

    fn each_record(&self, mut visit: impl FnMut(&rawzip::ZipFileHeaderRecord) -> bool) -> io::Result<()> {
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let mut records = self.archive.entries(&mut buffer);
        while records.next_entry().map_err(convert)?.is_some_and(|record| visit(&record)) {}
        Ok(())
    }

    /// Visits the regular files in the directory's order, while `visit` says to go on.
    pub fn each_member(&self, mut visit: impl FnMut(ZipMember) -> bool) -> io::Result<()> {
        self.each_record(|record| {
            let is_directory = record.is_dir() && record.uncompressed_size_hint() == 0;
            is_directory
                || record.mode().is_symlink()
                || visit(ZipMember {
                    name: record.file_path().as_bytes().to_vec(),
                    len: record.uncompressed_size_hint(),
                    location: record.wayfinder(),
                    method: record.compression_method(),
                    flags: record.flags(),
                    checksum: record.crc32(),
                })
        })?;
        let cause = "its first members are not in its directory: it is cut short, or two zips are joined";
        if self.has_gap { Err(corrupt("zip", cause)) } else { Ok(()) }
    }

    pub fn open(&self, member: &ZipMember) -> io::Result<impl Stream + '_> {
        if member.flags.is_encrypted() {
            return Err(Fault::Unsupported("the member is encrypted".into()).into());
        }
        let mut data = self.archive.get_entry(member.location).map_err(convert)?.reader();
        let mut header = Vec::new();
        let codec = match member.method {
            CompressionMethod::STORE => None,
            CompressionMethod::DEFLATE => Some(Codec::deflate()),
            CompressionMethod::BZIP2 => Codec::new(Compression::Bzip2).transpose()?,
            CompressionMethod::ZSTD => Codec::new(Compression::Zstd).transpose()?,
            CompressionMethod::XZ => Codec::new(Compression::Xz).transpose()?,
            CompressionMethod::LZMA => {
                // A version, a length and five bytes of properties. A `.lzma` file has those five and the content's length.
                let mut start = [0; 9];
                data.read_exact(&mut start)?;
                let has_end_mark = member.flags.bits() & 2 != 0;
                header = [&start[4..], &if has_end_mark { u64::MAX } else { member.len }.to_le_bytes()].concat();
                Codec::new(Compression::Lzma).transpose()?
            }
            method => {
                let name = method.name().map_or_else(|| method.as_u16().to_string(), str::to_lowercase);
                return Err(
                    Fault::Unsupported(format!("the member's compression method, {name}, is not supported")).into()
                );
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
