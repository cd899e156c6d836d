//! 7z archives. Their members are compressed together in blocks, and each block can be read by any thread.

use std::io::{self, Read};

use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Error, Password};

use super::entry::{Entry, EntryKind};
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::region::Region;
use crate::input::stream::Stream;

/// The most that the directory, or the dictionary of a block, may ask for. 7-Zip's largest dictionary is just under it.
const MAX_MEMORY_KIB: usize = 4 << 20;

pub struct SevenZip {
    region: Region,
    archive: Archive,
    /// Where it ends in its region.
    pub end: u64,
}

impl SevenZip {
    pub fn new(mut region: Region) -> io::Result<Self> {
        // The first header gives the offset and the length of the directory, which comes last.
        let mut first = [0; 32];
        region.read_exact(&mut first).map_err(|_| cut_short("7z"))?;
        let end = first[12..28].as_chunks().0.iter().copied().map(u64::from_le_bytes).fold(32, u64::saturating_add);
        let archive = match end {
            32 => Archive::default(),
            _ if end > region.len() => return Err(cut_short("7z")),
            _ => Archive::read_with_memory_limit(&mut region, &Password::empty(), MAX_MEMORY_KIB).map_err(convert)?,
        };
        Ok(Self { region, archive, end })
    }

    /// Every entry, with its block if it has one.
    pub fn entries(&self) -> impl Iterator<Item = (Entry, Option<usize>)> {
        self.archive
            .files
            .iter()
            .zip(&self.archive.stream_map.file_block_index)
            .map(|(file, block)| (entry(file), *block))
    }

    /// Visits the entries of a block with their content, while `visit` says to go on.
    pub fn read_block(&self, block: usize, mut visit: impl FnMut(Entry, &mut dyn Stream) -> bool) -> io::Result<()> {
        let (password, mut region) = (Password::empty(), self.region.clone());
        let decoder =
            BlockDecoder::new_with_memory_limit(1, MAX_MEMORY_KIB, block, &self.archive, &password, &mut region);
        let mut each = |file: &ArchiveEntry, content: &mut dyn Read| {
            let mut content = Content { content, left: file.size, has_failed: false };
            // The next entry begins where this one ends. After a fault, which `visit` has met, nobody knows where that is.
            Ok(visit(entry(file), &mut content)
                && !content.has_failed
                && io::copy(&mut content, &mut io::sink()).map(|_| true)?)
        };
        decoder.for_each_entries(&mut each).map(drop).map_err(convert)
    }
}

fn entry(file: &ArchiveEntry) -> Entry {
    let kind = if file.is_directory && file.size == 0 { EntryKind::Other } else { EntryKind::File };
    Entry { name: file.name.clone().into(), kind, len: file.size, ..Entry::default() }
}

fn convert(error: Error) -> io::Error {
    let unsupported = |cause: &str| Fault::Unsupported(format!("its 7z data {cause}; unpack it with 7z")).into();
    match error {
        Error::PasswordRequired => unsupported("is encrypted"),
        Error::UnsupportedCompressionMethod(method) if method == sevenz_rust2::EncoderMethod::AES256_SHA256.name() => {
            unsupported("is encrypted")
        }
        Error::UnsupportedCompressionMethod(method) => {
            unsupported(&format!("uses the method {method}, which is not supported"))
        }
        Error::Io(error, _) if Fault::of(&error).is_some() || error.raw_os_error().is_some() => error,
        Error::Io(error, _) => corrupt("7z", error),
        error => corrupt("7z", error),
    }
}

struct Content<'r> {
    content: &'r mut dyn Read,
    left: u64,
    has_failed: bool,
}

impl Read for Content<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.content.read(out) {
            Ok(0) if self.left > 0 => Err(cut_short("7z")),
            read => read.map_err(|error| convert(error.into())),
        }
        .inspect(|&len| self.left = self.left.saturating_sub(len as u64))
        .inspect_err(|_| self.has_failed = true)
    }
}

impl Stream for Content<'_> {}
