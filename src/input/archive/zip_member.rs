//! One member of a zip: its local header, its decompressed content and its data descriptor.

use std::io::{self, BufRead, Read};

use rawzip::CompressionMethod;
use rawzip::extra_fields::{ExtraFieldId, ExtraFields};

use super::member::{MemberHeader, little_endian};
use crate::input::decompress::MemberDecoder;
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::format::{self, Compression, Content, TAR_BLOCK_LEN};
use crate::input::peek::Peek;
use crate::input::region::Region;
use crate::input::stream::Stream;

pub(super) const LOCAL_HEADER_MAGIC: &[u8] = b"PK\x03\x04";
/// The length of a local header without its name and extra fields.
pub(super) const LOCAL_HEADER_LEN: usize = 30;
/// Starts a data descriptor, and also the first part of a split zip.
pub(super) const DESCRIPTOR_MAGIC: &[u8] = b"PK\x07\x08";
const MAX_DESCRIPTOR_LEN: usize = 24;

/// These are bits of a member's flags.
const IS_ENCRYPTED: u16 = 1;
const HAS_LZMA_END_MARK: u16 = 2;
const HAS_DESCRIPTOR: u16 = 8;

/// All that is needed to read a member, on any thread.
pub struct ZipMember {
    pub(super) zip: Region,
    pub(super) header_start: u64,
    /// Where the compressed data starts. It is None if the local header has not been read yet.
    pub(super) data_start: Option<u64>,
    pub(super) compressed_len: u64,
    pub(super) len: u64,
    pub(super) method: CompressionMethod,
    pub(super) flags: u16,
    pub(super) checksum: u32,
}

impl ZipMember {
    /// Returns the member's data as it is stored in the zip.
    pub fn stored(&self) -> io::Result<Region> {
        let start = match self.data_start {
            Some(start) => start,
            None => {
                let header = LocalHeader::read(&self.zip, self.header_start)?;
                header.ok_or_else(|| corrupt("zip", "the member's local header is missing"))?.end
            }
        };
        Ok(self.zip.slice(start..start.saturating_add(self.compressed_len)))
    }

    /// Returns the member's decompressed content, whose length and checksum are verified at its
    /// end.
    pub fn open(&self) -> io::Result<impl Stream + use<>> {
        if self.flags & IS_ENCRYPTED != 0 {
            return Err(Fault::Encrypted(
                "the member is encrypted; unpack it with unzip or 7z".into(),
            )
            .into());
        }
        let mut data = self.stored()?;
        let mut lzma_header = Vec::new();
        let codec = match self.method {
            CompressionMethod::STORE => None,
            CompressionMethod::DEFLATE => Some(MemberDecoder::deflate()),
            CompressionMethod::DEFLATE64 => Some(MemberDecoder::deflate64()),
            CompressionMethod::BZIP2 => Some(MemberDecoder::new(Compression::Bzip2, &[])?),
            CompressionMethod::ZSTD => Some(MemberDecoder::new(Compression::Zstd, &[])?),
            CompressionMethod::XZ => Some(MemberDecoder::new(Compression::Xz, &[])?),
            CompressionMethod::LZMA => {
                // The data starts with a version, a length and five bytes of properties. The
                // decoder expects the header of an `.lzma` file, which is those five bytes and the
                // content's length.
                let mut start = [0; 9];
                data.read_exact(&mut start).map_err(|_| cut_short("zip"))?;
                let len = if self.flags & HAS_LZMA_END_MARK != 0 { u64::MAX } else { self.len };
                lzma_header = [&start[4..], &len.to_le_bytes()].concat();
                Some(MemberDecoder::new(Compression::Lzma, &lzma_header)?)
            }
            method => {
                let name =
                    method.name().map_or_else(|| method.as_u16().to_string(), str::to_lowercase);
                let cause = format!(
                    "the member's compression method, {name}, is not supported; unpack it with 7z"
                );
                return Err(Fault::Unsupported(cause).into());
            }
        };
        Ok(CheckedContent {
            input: Peek::new(io::Cursor::new(lzma_header).chain(data)),
            codec,
            hasher: crc32fast::Hasher::new(),
            len: 0,
            expected_len: self.len,
            expected_checksum: self.checksum,
        })
    }

    /// Returns where the member ends, after its data descriptor if it has one. Its data starts at
    /// `data_start`.
    pub(super) fn end(&self, data_start: u64) -> io::Result<u64> {
        let data_end = data_start.saturating_add(self.compressed_len);
        if self.flags & HAS_DESCRIPTOR == 0 {
            return Ok(data_end);
        }
        let bytes = self.zip.bytes_at(data_end, MAX_DESCRIPTOR_LEN)?;
        // The magic number is optional. The checksum follows, and then both lengths in either 4 or
        // 8 bytes each.
        let lens_start = if bytes.starts_with(DESCRIPTOR_MAGIC) { 8 } else { 4 };
        let wide_lens = [self.compressed_len.to_le_bytes(), self.len.to_le_bytes()];
        let is_wide =
            bytes.get(lens_start..).is_some_and(|lens| lens.starts_with(wide_lens.as_flattened()));
        Ok(data_end.saturating_add(lens_start as u64 + if is_wide { 16 } else { 8 }))
    }
}

/// The header that precedes a member's data. It repeats most of the member's record in the central
/// directory.
pub(super) struct LocalHeader {
    bytes: Vec<u8>,
    name_end: usize,
    /// The offset of the member's data.
    pub end: u64,
}

impl LocalHeader {
    /// Returns None if no complete header is at `start`.
    pub fn read(zip: &Region, start: u64) -> io::Result<Option<Self>> {
        /// Nearly every header fits in this length, so that one read is enough.
        const USUAL_LEN: usize = 256;
        let mut bytes = zip.bytes_at(start, USUAL_LEN)?;
        if bytes.len() < LOCAL_HEADER_LEN || !bytes.starts_with(LOCAL_HEADER_MAGIC) {
            return Ok(None);
        }
        let name_end = LOCAL_HEADER_LEN + little_endian(&bytes[26..28]) as usize;
        let len = name_end + little_endian(&bytes[28..30]) as usize;
        if len > bytes.len() {
            bytes = zip.bytes_at(start, len)?;
        }
        bytes.truncate(len);
        Ok((bytes.len() == len).then(|| Self { bytes, name_end, end: start + len as u64 }))
    }

    pub fn name(&self) -> &[u8] {
        &self.bytes[LOCAL_HEADER_LEN..self.name_end]
    }

    pub fn extra_fields(&self) -> ExtraFields<'_> {
        ExtraFields::new(&self.bytes[self.name_end..])
    }
}

/// Finds members by their local headers in `unclaimed`, which are bytes that no directory record
/// points to. Some programs delete or replace a member by dropping only its record. A member that
/// is stored as plain bytes is left out, since a search of the unclaimed bytes finds its text.
pub fn unlisted_members(
    unclaimed: &Region,
) -> impl Iterator<Item = io::Result<(MemberHeader, ZipMember)>> {
    // Unlike a clone, a slice is read from its start even if `unclaimed` has been read already.
    let mut bytes = Peek::new(unclaimed.slice(0..u64::MAX));
    let mut next = move || {
        while skip_to(&mut bytes, LOCAL_HEADER_MAGIC)? {
            let start = bytes.position();
            let Some(local) = LocalHeader::read(unclaimed, start)? else { break };
            // A member whose data is incomplete takes up the rest of the bytes.
            let Some(member) = unlisted_member(unclaimed, start, &local)? else { break };
            bytes.skip(member.end(local.end)? - start)?;
            let head =
                unclaimed.bytes_at(local.end, member.len.min(TAR_BLOCK_LEN as u64) as usize)?;
            let is_packed = member.method != CompressionMethod::STORE
                || format::by_magic(&head).is_some_and(Content::is_packed);
            if is_packed && member.len > 0 {
                let header = MemberHeader {
                    name: decode_name(local.name()),
                    len: member.len,
                    ..Default::default()
                };
                return Ok(Some((header, member)));
            }
        }
        Ok(None)
    };
    std::iter::from_fn(move || next().transpose())
}

/// Skips to the next occurrence of `magic`. Returns false if there is none.
fn skip_to(bytes: &mut Peek<Region>, magic: &[u8]) -> io::Result<bool> {
    loop {
        let next = bytes.peek(magic.len());
        if next.len() < magic.len() {
            return bytes.fault().map(|()| false);
        }
        let found = memchr::memmem::find(next, magic);
        // The last bytes may be the start of an occurrence.
        let step = found.unwrap_or(next.len() + 1 - magic.len());
        bytes.consume(step);
        if found.is_some() {
            return Ok(true);
        }
    }
}

/// Describes a member from its `local` header alone. Returns None if its data is incomplete.
fn unlisted_member(
    zip: &Region,
    header_start: u64,
    local: &LocalHeader,
) -> io::Result<Option<ZipMember>> {
    let [flags, method, checksum, compressed_len, len] =
        [6..8, 8..10, 14..18, 18..22, 22..26].map(|field| little_endian(&local.bytes[field]));
    let mut member = ZipMember {
        zip: zip.clone(),
        header_start,
        data_start: Some(local.end),
        compressed_len,
        len,
        method: CompressionMethod::from(method as u16),
        flags: flags as u16,
        checksum: checksum as u32,
    };
    let zip64 = local
        .extra_fields()
        .find(|(id, _)| *id == ExtraFieldId::ZIP64)
        .and_then(|(_, data)| data.get(..16));
    if member.flags & HAS_DESCRIPTOR != 0 {
        let Some((data_len, descriptor)) = find_descriptor(zip.slice(local.end..u64::MAX))? else {
            return Ok(None);
        };
        member.compressed_len = data_len;
        member.checksum = little_endian(&descriptor[4..8]) as u32;
        member.len = little_endian(
            descriptor.get(if zip64.is_some() { 16..24 } else { 12..16 }).unwrap_or_default(),
        );
    } else if let Some(lens) = zip64 {
        member.len = little_endian(&lens[..8]);
        member.compressed_len = little_endian(&lens[8..]);
    }
    Ok((member.compressed_len <= zip.len() - local.end).then_some(member))
}

/// Finds the data descriptor that ends a member's `data`: the first whose stated length equals its
/// own offset. Returns that offset, and the descriptor's 16 to 24 bytes.
fn find_descriptor(data: Region) -> io::Result<Option<(u64, Vec<u8>)>> {
    const MIN_LEN: usize = 16;
    let mut data = Peek::new(data);
    while skip_to(&mut data, DESCRIPTOR_MAGIC)? {
        let offset = data.position();
        let next = data.peek(MAX_DESCRIPTOR_LEN);
        if next.len() >= MIN_LEN && little_endian(&next[8..12]) == offset & u64::from(u32::MAX) {
            return Ok(Some((offset, next[..next.len().min(MAX_DESCRIPTOR_LEN)].to_vec())));
        }
        data.consume(DESCRIPTOR_MAGIC.len());
    }
    Ok(None)
}

/// Converts a name or a comment to UTF-8. It is taken as code page 437 unless it is valid UTF-8.
/// The flag for UTF-8 is not used, because `zip` on Unix writes UTF-8 without setting it.
pub(super) fn decode_name(text: &[u8]) -> Vec<u8> {
    if str::from_utf8(text).is_ok() {
        return text.to_vec();
    }
    oem_cp::decode_string_complete_table(text, &oem_cp::code_table::DECODING_TABLE_CP437).into()
}

/// A member's content, whose length and checksum are verified at its end.
struct CheckedContent<S> {
    input: Peek<S>,
    /// None for a stored member.
    codec: Option<MemberDecoder>,
    hasher: crc32fast::Hasher,
    len: u64,
    expected_len: u64,
    expected_checksum: u32,
}

impl<S: Stream> Read for CheckedContent<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = match &mut self.codec {
            Some(codec) => codec.read(&mut self.input, out)?,
            None => self.input.read(out)?,
        };
        self.hasher.update(&out[..len]);
        self.len += len as u64;
        if len == 0
            && (self.len != self.expected_len
                || self.hasher.clone().finalize() != self.expected_checksum)
        {
            return Err(corrupt("zip", "the member's checksum or length is wrong"));
        }
        Ok(len)
    }
}

impl<S: Stream> Stream for CheckedContent<S> {}
