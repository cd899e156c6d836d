//! Reads 7z archives. Their members are compressed together in blocks, and any thread can read any
//! block.

use std::io::{self, Read};
use std::ops::Range;

use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Error, Password};

use super::member::{MemberHeader, MemberKind, little_endian};
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::region::Region;
use crate::input::stream::Stream;

/// The most memory that the directory or a block's dictionary may need. 7-Zip's largest dictionary
/// is just under it.
const MAX_MEMORY_KIB: usize = 4 << 20;
/// The length of the header at the start of the archive. Offsets in the archive count from its end.
const START_HEADER_LEN: u64 = 32;
/// These two property IDs start the pointer to a compressed directory.
const ENCODED_HEADER: u8 = 0x17;
const PACK_INFO: u8 = 0x06;

pub struct SevenZip {
    region: Region,
    archive: Archive,
    /// The offset in the region at which the archive ends.
    pub end: u64,
    directory_start: u64,
}

impl SevenZip {
    pub fn new(mut region: Region) -> io::Result<Self> {
        // The first header gives the offset and the length of the directory, which comes last.
        let mut first = [0; START_HEADER_LEN as usize];
        region.read_exact(&mut first).map_err(|_| cut_short("7z"))?;
        let directory_start = START_HEADER_LEN.saturating_add(little_endian(&first[12..20]));
        let end = directory_start.saturating_add(little_endian(&first[20..28]));
        let archive = match end {
            START_HEADER_LEN => Archive::default(),
            _ if end > region.len() => return Err(cut_short("7z")),
            _ => Archive::read_with_memory_limit(&mut region, &Password::empty(), MAX_MEMORY_KIB)
                .map_err(convert)?,
        };
        Ok(Self { region, archive, end, directory_start })
    }

    /// Returns the ranges before and after the members' compressed data, which no 7z tool reads.
    /// Both are usually empty.
    pub fn unclaimed(&self) -> io::Result<[Range<u64>; 2]> {
        let data_start = START_HEADER_LEN.saturating_add(self.archive.pack_pos());
        let data_end =
            self.archive.pack_sizes().iter().copied().fold(data_start, u64::saturating_add);
        // A compressed directory is stored after the members' data. The bytes at `directory_start`
        // then only point to it.
        let directory_start = match &self.region.bytes_at(self.directory_start, 11)?[..] {
            [ENCODED_HEADER, PACK_INFO, position @ ..] => {
                START_HEADER_LEN.saturating_add(variable_number(position))
            }
            _ => self.directory_start,
        };
        Ok([START_HEADER_LEN..data_start.min(self.end), data_end..directory_start.min(self.end)])
    }

    /// Returns each member, with the index of its block unless it is empty.
    pub fn members(&self) -> impl Iterator<Item = (MemberHeader, Option<usize>)> {
        self.archive
            .files
            .iter()
            .zip(&self.archive.stream_map.file_block_index)
            .map(|(file, block)| (header_of(file), *block))
    }

    /// Calls `visit` with each member of a block and its content, until it returns false.
    pub fn read_block(
        &self,
        block: usize,
        mut visit: impl FnMut(MemberHeader, &mut dyn Stream) -> bool,
    ) -> io::Result<()> {
        let (password, mut region) = (Password::empty(), self.region.clone());
        let decoder = BlockDecoder::new_with_memory_limit(
            1,
            MAX_MEMORY_KIB,
            block,
            &self.archive,
            &password,
            &mut region,
        );
        let mut each = |file: &ArchiveEntry, content: &mut dyn Read| {
            let mut content = MemberContent { content, left: file.size, has_failed: false };
            // The next member starts where this one ends, so the rest of this one is read. After an
            // error, which `visit` has already seen, the start of the next member is unknown.
            Ok(visit(header_of(file), &mut content)
                && !content.has_failed
                && io::copy(&mut content, &mut io::sink()).map(|_| true)?)
        };
        decoder.for_each_entries(&mut each).map(drop).map_err(convert)
    }
}

/// Parses the number at the start of `bytes`. The leading one bits of its first byte say how many
/// bytes follow, and that byte's other bits are the number's highest.
fn variable_number(bytes: &[u8]) -> u64 {
    let Some((&first, rest)) = bytes.split_first() else { return 0 };
    let len = first.leading_ones();
    let high = u64::from(first) & (0x7f >> len);
    little_endian(&rest[..rest.len().min(len as usize)]) | high.unbounded_shl(8 * len)
}

fn header_of(file: &ArchiveEntry) -> MemberHeader {
    let kind =
        if file.is_directory && file.size == 0 { MemberKind::NameOnly } else { MemberKind::File };
    MemberHeader { name: file.name.clone().into(), kind, len: file.size, ..MemberHeader::default() }
}

fn convert(error: Error) -> io::Error {
    let unsupported =
        |cause: &str| Fault::Unsupported(format!("its 7z data {cause}; unpack it with 7z")).into();
    let encrypted =
        || Fault::Encrypted("its 7z data is encrypted; unpack it with 7z".into()).into();
    match error {
        Error::PasswordRequired => encrypted(),
        Error::UnsupportedCompressionMethod(method)
            if method == sevenz_rust2::EncoderMethod::AES256_SHA256.name() =>
        {
            encrypted()
        }
        Error::UnsupportedCompressionMethod(method) => {
            unsupported(&format!("uses the method {method}, which is not supported"))
        }
        Error::Io(error, _) if Fault::of(&error).is_some() || error.raw_os_error().is_some() => {
            error
        }
        Error::Io(error, _) => corrupt("7z", error),
        error => corrupt("7z", error),
    }
}

/// Reads one member from a block's decoder, and converts the decoder's errors.
struct MemberContent<'r> {
    content: &'r mut dyn Read,
    left: u64,
    has_failed: bool,
}

impl Read for MemberContent<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.content.read(out) {
            Ok(0) if self.left > 0 => Err(cut_short("7z")),
            read => read.map_err(|error| convert(error.into())),
        }
        .inspect(|&len| self.left = self.left.saturating_sub(len as u64))
        .inspect_err(|_| self.has_failed = true)
    }
}

impl Stream for MemberContent<'_> {}
