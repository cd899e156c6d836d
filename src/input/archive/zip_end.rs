//! Reads the records at the end of a zip. They show that a file ends in a zip, as a self-extractor
//! or a jar with a launcher does, and where in the file the zip starts.

use std::io;

use super::member::little_endian;
use crate::input::fault::cut_short;
use crate::input::region::Region;

const END_MAGIC: &[u8] = b"PK\x05\x06";
const END_LEN: usize = 22;
const ZIP64_LOCATOR_MAGIC: &[u8] = b"PK\x06\x07";
const ZIP64_LOCATOR_LEN: usize = 20;
const ZIP64_END_MAGIC: &[u8] = b"PK\x06\x06";
const ZIP64_END_LEN: usize = 56;
const DIRECTORY_RECORD_MAGIC: &[u8] = b"PK\x01\x02";
/// The length of a central directory record without its name, extra fields and comment.
pub(super) const DIRECTORY_RECORD_LEN: usize = 46;

/// Returns how many last bytes of a file that starts with `head` are tested for the end of a zip. A
/// comment or a signature may follow that end, but only programs are tested so far back, since
/// doing it for all files would slow the search of a tree.
pub fn zip_tail_len(head: &[u8]) -> usize {
    let is_program = head.starts_with(b"#!") || head.iter().take(32).any(|&byte| byte < b'\t');
    if is_program { 72 << 10 } else { 2 << 10 }
}

/// Whether `tail` holds a zip's end record, right after a central directory. The record's magic
/// number alone proves nothing, since every program that reads zips holds it too.
pub fn ends_in_zip(tail: &[u8]) -> bool {
    memchr::memchr_iter(6, tail).filter_map(|at| at.checked_sub(3)).any(|start| {
        let (before, record) = tail.split_at(start);
        record.len() >= END_LEN && record.starts_with(END_MAGIC) && ends_with_directory(before)
    })
}

fn ends_with_directory(bytes: &[u8]) -> bool {
    let has_locator = bytes
        .last_chunk::<ZIP64_LOCATOR_LEN>()
        .is_some_and(|last| last.starts_with(ZIP64_LOCATOR_MAGIC));
    let last = memchr::memmem::rfind(bytes, DIRECTORY_RECORD_MAGIC).map(|start| &bytes[start..]);
    // Bytes 28 to 33 of a record are the lengths of its name, its extra fields and its comment.
    let is_whole = |record: &[u8]| {
        record.len() >= DIRECTORY_RECORD_LEN
            && record[28..34].chunks(2).map(little_endian).sum::<u64>()
                == (record.len() - DIRECTORY_RECORD_LEN) as u64
    };
    has_locator || last.is_some_and(is_whole)
}

/// The fields of the end of central directory record, or of its zip64 version if the zip has one.
pub(super) struct EndRecord {
    /// The offset at which the record was found.
    pub start: u64,
    /// The number of the part that holds the record, which is 0 unless the zip is split.
    pub part: u64,
    directory_len: u64,
    /// The directory's offset from the start of the zip, which need not be the start of the file.
    directory_offset: u64,
}

impl EndRecord {
    /// Reads the record at `offset`, and the zip64 record before it.
    pub fn read(region: &Region, offset: u64) -> io::Result<Self> {
        let record_at =
            |start: Option<u64>, magic: &[u8], len: usize| -> io::Result<Option<Vec<u8>>> {
                let bytes = start.map(|start| region.bytes_at(start, len)).transpose()?;
                Ok(bytes.filter(|bytes| bytes.len() == len && bytes.starts_with(magic)))
            };
        let locator_start = offset.checked_sub(ZIP64_LOCATOR_LEN as u64);
        if let Some(locator) = record_at(locator_start, ZIP64_LOCATOR_MAGIC, ZIP64_LOCATOR_LEN)? {
            // The locator's offset is wrong if other bytes precede the zip, so the usual position
            // is tried first.
            let usual = offset.saturating_sub((ZIP64_LOCATOR_LEN + ZIP64_END_LEN) as u64);
            for start in [usual, little_endian(&locator[8..16])] {
                if let Some(record) = record_at(Some(start), ZIP64_END_MAGIC, ZIP64_END_LEN)? {
                    let [part, directory_len, directory_offset] =
                        [16..20, 40..48, 48..56].map(|field| little_endian(&record[field]));
                    return Ok(Self { start, part, directory_len, directory_offset });
                }
            }
        }
        let record =
            record_at(Some(offset), END_MAGIC, END_LEN)?.ok_or_else(|| cut_short("zip"))?;
        let [part, directory_len, directory_offset] =
            [4..6, 12..16, 16..20].map(|field| little_endian(&record[field]));
        Ok(Self { start: offset, part, directory_len, directory_offset })
    }

    /// Returns the position in `region` from which the zip's offsets count, or None if that lies
    /// before the region's start.
    ///
    /// It is found by comparing where the directory is with where the record says that it is.
    /// Testing the stated offset for a directory would not do: if two zips of equal size are
    /// joined, the first one's directory is there.
    pub fn zip_start(&self, region: &Region) -> io::Result<Option<u64>> {
        let Some(directory) = self.start.checked_sub(self.directory_len) else {
            return Ok(Some(0));
        };
        if self.directory_len > 0 && region.bytes_at(directory, 4)? != DIRECTORY_RECORD_MAGIC {
            // Other bytes lie between the directory and this record, so the stated offsets have to
            // be trusted.
            return Ok(Some(0));
        }
        Ok(directory.checked_sub(self.directory_offset))
    }
}
