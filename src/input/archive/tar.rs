//! Reads tar archives in the v7, ustar, pax and GNU formats, with long names and sparse members.
//!
//! The `tar` crate only parses the fields of headers. Its reader is not used, because it leaves the
//! map of a pax sparse member in the content, and puts no limit on the memory for a name.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ::tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::member::{MemberHeader, MemberKind, StreamedArchive, before_nul};
use crate::input::attributes::Attributes;
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::format::{TAR_BLOCK_LEN as BLOCK_LEN, is_tar_header};
use crate::input::peek::Peek;
use crate::input::prefetch::PrefetchJob;
use crate::input::stream::Stream;

/// Where a header holds the names of the member's owner and group.
const OWNER_FIELDS: [Range<usize>; 2] = [265..297, 297..329];
/// The pax keys that hold only times, numeric IDs or the name of a charset, and so are not
/// searched.
const NUMERIC_PAX_KEYS: [&[u8]; 11] = [
    b"atime",
    b"ctime",
    b"mtime",
    b"uid",
    b"gid",
    b"hdrcharset",
    b"LIBARCHIVE.creationtime",
    b"SCHILY.dev",
    b"SCHILY.ino",
    b"SCHILY.nlink",
    b"GNU.sparse.numblocks",
];
/// The most memory for a long name or a pax header. It is large because a pax header can hold a
/// sparse map.
const MAX_METADATA_LEN: u64 = 16 << 20;
const MAX_EXTENTS: usize = 1 << 20;

pub struct Tar<'p, S> {
    input: &'p mut Peek<S>,
    /// The number of input bytes before the next header.
    unread: u64,
    /// How many of the `unread` bytes are padding after the member's content.
    padding: u64,
    /// The offset in the current member of the next byte to read.
    position: u64,
    /// The current member's length, including its holes.
    len: u64,
    /// The ranges of the member that are stored and have not been read yet. The bytes between them
    /// are holes of zeros.
    extents: VecDeque<Range<u64>>,
    /// The end of the last stored bytes that were read, which is where the current hole starts.
    hole_start: u64,
    /// The error for the first bad header. Reading resumes at the next good header, and the error
    /// is returned at the archive's end.
    first_error: Option<io::Error>,
    lacks_end: bool,
}

/// The values from extension headers, which replace those in the header of the member that follows
/// them.
#[derive(Default)]
struct Overrides {
    name: Option<Vec<u8>>,
    target: Option<Vec<u8>>,
    comment: Vec<u8>,
    stored_len: Option<u64>,
    sparse_name: Option<Vec<u8>>,
    sparse_len: Option<u64>,
    /// The offset and the length of each stored extent, alternating.
    sparse_map: Vec<u64>,
    is_map_in_content: bool,
}

impl<S: Stream> StreamedArchive for Tar<'_, S> {
    fn stop_recording(&mut self) {
        self.input.stop_recording();
    }

    fn next_member(&mut self, attributes: &mut Attributes) -> io::Result<Option<MemberHeader>> {
        match self.find_member(attributes) {
            Ok(Some(member)) => Ok(Some(member)),
            end => self.first_error.take().map_or(end, Err),
        }
    }

    fn warning(&self) -> Option<&'static str> {
        self.lacks_end.then_some("its tar data has no end blocks, and may be cut short")
    }
}

impl<'p, S: Stream> Tar<'p, S> {
    pub fn new(input: &'p mut Peek<S>) -> Self {
        Self {
            input,
            unread: 0,
            padding: 0,
            position: 0,
            len: 0,
            extents: VecDeque::new(),
            hole_start: 0,
            first_error: None,
            lacks_end: false,
        }
    }

    fn find_member(&mut self, attributes: &mut Attributes) -> io::Result<Option<MemberHeader>> {
        // This is set after an extension header, which a member must follow.
        let mut expects_member = false;
        let mut overrides = Overrides::default();
        self.skip_member(attributes)?;
        loop {
            let next = self.input.peek(BLOCK_LEN);
            // A block of zeros ends the archive. But after a bad header it may be part of the lost
            // member's content.
            if next.iter().take(BLOCK_LEN).all(|&byte| byte == 0)
                && !expects_member
                && (self.first_error.is_none() || next.is_empty())
            {
                self.lacks_end = next.is_empty();
                return if next.len() < BLOCK_LEN {
                    self.input.fault().map(|()| None)
                } else {
                    Ok(None)
                };
            }
            let block = self.block()?;
            if !is_tar_header(&block) {
                self.first_error.get_or_insert_with(|| {
                    corrupt("tar", "a bad header was skipped, so its member was not searched")
                });
                overrides = Overrides::default();
                continue;
            }
            let header = Header::from_byte_slice(&block);
            for field in OWNER_FIELDS {
                attributes.add(before_nul(&block[field]))?;
            }
            // A volume label leaves the field empty.
            let is_empty = header.as_old().size == [0; 12];
            let stated_len = if is_empty {
                0
            } else {
                header.entry_size().map_err(|_| corrupt("tar", "a member's length is invalid"))?
            };
            let type_flag = header.entry_type().as_byte();
            expects_member = matches!(type_flag, b'L' | b'K' | b'x' | b'X');
            let mut member = MemberHeader { kind: MemberKind::NameOnly, ..MemberHeader::default() };
            match type_flag {
                b'L' => overrides.name = Some(before_nul(&self.metadata(stated_len)?).to_vec()),
                b'K' => overrides.target = Some(before_nul(&self.metadata(stated_len)?).to_vec()),
                // A global header applies to all members. Only its text matters, such as the commit
                // that git stores there.
                b'g' => {
                    let mut global = Overrides::default();
                    let records = self.metadata(stated_len)?;
                    match global.add_pax(&records, attributes) {
                        Ok(()) => {
                            attributes.add(&global.name.unwrap_or_default())?;
                            attributes.add(&global.target.unwrap_or_default())?;
                            attributes.add(&global.comment)?;
                        }
                        // No member depends on these records, so malformed ones are not an error.
                        Err(_) => attributes.add_text_in(&records)?,
                    }
                }
                b'x' | b'X' => overrides.add_pax(&self.metadata(stated_len)?, attributes)?,
                // These hold the access lists and attributes of Solaris and star, and GNU's
                // directory listings and labels.
                b'A' | b'E' | b'I' | b'D' | b'V' => self.add_text(stated_len, attributes)?,
                // Links, devices, directories and FIFOs have no content, whatever length they
                // state.
                b'1' => member.kind = MemberKind::HardLink,
                b'2'..=b'6' => {}
                _ => {
                    self.begin_member(header, stated_len, &mut overrides)?;
                    (member.kind, member.len) = (MemberKind::File, self.len);
                }
            }
            if !expects_member && !matches!(type_flag, b'g' | b'A' | b'E' | b'I') {
                member.name = overrides
                    .sparse_name
                    .or(overrides.name)
                    .unwrap_or_else(|| header.path_bytes().into_owned());
                member.target = overrides
                    .target
                    .or(header.link_name_bytes().map(Vec::from))
                    .unwrap_or_default();
                member.comment = overrides.comment;
                // The oldest tars mark a directory only this way.
                if member.name.ends_with(b"/") && member.len == 0 {
                    member.kind = MemberKind::NameOnly;
                }
                return Ok(Some(member));
            }
        }
    }

    /// Skips the rest of the current member. Some tars leave old data in its padding, so any text
    /// there is collected.
    fn skip_member(&mut self, attributes: &mut Attributes) -> io::Result<()> {
        let padding_len = std::mem::take(&mut self.padding);
        if !self.input.skip(std::mem::take(&mut self.unread) - padding_len)? {
            return Err(cut_short("tar"));
        }
        let padding =
            self.input.peek(padding_len as usize).get(..padding_len as usize).unwrap_or_default();
        if padding != &[0; BLOCK_LEN][..padding.len()] {
            attributes.add_text_in(padding)?;
        }
        if self.input.skip(padding_len)? { Ok(()) } else { Err(cut_short("tar")) }
    }

    /// Reads `len` bytes of metadata in a format that is not parsed, and adds the text in them to
    /// `attributes`.
    fn add_text(&mut self, mut len: u64, attributes: &mut Attributes) -> io::Result<()> {
        while let piece_len @ 1.. = len.min(MAX_METADATA_LEN) {
            attributes.add_text_in(&self.metadata(piece_len)?)?;
            len -= piece_len;
        }
        Ok(())
    }

    fn block(&mut self) -> io::Result<[u8; BLOCK_LEN]> {
        let block = self.input.peek(BLOCK_LEN).first_chunk().copied();
        let block =
            block.ok_or_else(|| self.input.fault().err().unwrap_or_else(|| cut_short("tar")))?;
        self.input.consume(BLOCK_LEN);
        Ok(block)
    }

    /// Reads the `len` bytes of content of a header that describes other members, and the padding
    /// after them.
    fn metadata(&mut self, len: u64) -> io::Result<Vec<u8>> {
        if len > MAX_METADATA_LEN {
            return Err(Fault::TooBig(format!(
                "a tar header is longer than {} MiB",
                MAX_METADATA_LEN >> 20
            ))
            .into());
        }
        let mut bytes = Vec::new();
        while (bytes.len() as u64) < len {
            bytes.extend(self.block()?);
        }
        bytes.truncate(len as usize);
        Ok(bytes)
    }

    /// Prepares to read the content of the member with this `header`, and reads its sparse map if
    /// it has one.
    fn begin_member(
        &mut self,
        header: &Header,
        stated_len: u64,
        overrides: &mut Overrides,
    ) -> io::Result<()> {
        let mut stored_len = overrides.stored_len.unwrap_or(stated_len);
        if let Some(gnu) = header.as_gnu().filter(|_| header.entry_type().is_gnu_sparse()) {
            overrides.sparse_len = Some(gnu.real_size()?);
            overrides.add_extents(&gnu.sparse)?;
            let (mut is_extended, mut more) = (gnu.is_extended(), GnuExtSparseHeader::new());
            while is_extended {
                *more.as_mut_bytes() = self.block()?;
                overrides.add_extents(more.sparse())?;
                is_extended = more.is_extended();
            }
        } else if overrides.is_map_in_content {
            let map_len = self.read_map(&mut overrides.sparse_map)?;
            stored_len = stored_len.checked_sub(map_len).ok_or_else(bad_map)?;
        }
        self.unread = padded(stored_len)?;
        self.padding = self.unread - stored_len;
        self.position = 0;
        self.hole_start = 0;
        self.len = overrides.sparse_len.unwrap_or(stored_len);
        let whole = [[0, stored_len]];
        let map = if overrides.sparse_len.is_some() {
            overrides.sparse_map.as_chunks().0
        } else {
            &whole
        };
        let (mut end, mut total) = (0, 0);
        self.extents.clear();
        for &[start, len] in map.iter().filter(|[_, len]| *len > 0) {
            end = start
                .checked_add(len)
                .filter(|&next| end <= start && next <= self.len)
                .ok_or_else(bad_map)?;
            total += len;
            self.extents.push_back(start..end);
        }
        if total != stored_len {
            return Err(bad_map());
        }
        Ok(())
    }

    /// Reads the map of pax sparse format 1.0, and returns its length in bytes. The map has one
    /// number on each line: a count, and then that many pairs of offset and length.
    fn read_map(&mut self, map: &mut Vec<u64>) -> io::Result<u64> {
        let mut count = None;
        let mut digits = Vec::new();
        let mut len = 0;
        while len < MAX_METADATA_LEN {
            len += BLOCK_LEN as u64;
            for byte in self.block()? {
                if byte != b'\n' {
                    digits.push(byte);
                    continue;
                }
                let number = number(&std::mem::take(&mut digits))?;
                if count.is_some() {
                    map.push(number)
                } else {
                    count = Some(number.saturating_mul(2))
                }
                if count == Some(map.len() as u64) {
                    return Ok(len);
                }
            }
        }
        Err(bad_map())
    }
}

impl Overrides {
    /// Applies the records of a pax header. Owner names, extended attributes and unknown records go
    /// to `attributes`.
    fn add_pax(&mut self, records: &[u8], attributes: &mut Attributes) -> io::Result<()> {
        // The `tar` crate's parser is not used because it rejects a newline in a value, which a
        // name or an attribute may hold.
        let mut rest = records;
        while let Some(space) = rest.iter().position(|&byte| byte == b' ') {
            let record =
                usize::try_from(number(&rest[..space])?).ok().and_then(|len| rest.split_off(..len));
            let record = record.and_then(|record| record.get(space + 1..)?.strip_suffix(b"\n"));
            let record = record.ok_or_else(|| corrupt("tar", "a pax header is malformed"))?;
            let mut halves = record.splitn(2, |&byte| byte == b'=');
            let key = halves.next().unwrap_or_default();
            let value = halves.next().unwrap_or_default();
            match key {
                b"path" => self.name = Some(value.to_vec()),
                b"linkpath" => self.target = Some(value.to_vec()),
                b"comment" => self.comment = value.to_vec(),
                b"size" => self.stored_len = Some(number(value)?),
                b"GNU.sparse.name" => self.sparse_name = Some(value.to_vec()),
                b"GNU.sparse.size" | b"GNU.sparse.realsize" => {
                    self.sparse_len = Some(number(value)?)
                }
                b"GNU.sparse.major" => self.is_map_in_content = value == b"1",
                b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map" => {
                    value
                        .split(|&byte| byte == b',')
                        .try_for_each(|digits| self.add_to_map(number(digits)?))?;
                }
                b"GNU.sparse.minor" => {}
                b"uname" | b"gname" => attributes.add(value)?,
                _ if NUMERIC_PAX_KEYS.contains(&key) => {}
                _ => attributes.add(record.strip_prefix(b"SCHILY.xattr.").unwrap_or(record))?,
            }
        }
        Ok(())
    }

    fn add_extents(&mut self, extents: &[GnuSparseHeader]) -> io::Result<()> {
        extents.iter().filter(|extent| !extent.is_empty()).try_for_each(|extent| {
            self.add_to_map(extent.offset()?)?;
            self.add_to_map(extent.length()?)
        })
    }

    fn add_to_map(&mut self, number: u64) -> io::Result<()> {
        self.sparse_map.push(number);
        if self.sparse_map.len() > 2 * MAX_EXTENTS { Err(bad_map()) } else { Ok(()) }
    }
}

fn number(digits: &[u8]) -> io::Result<u64> {
    str::from_utf8(digits)
        .ok()
        .and_then(|digits| digits.parse().ok())
        .ok_or_else(|| corrupt("tar", "a number in a header is invalid"))
}

fn padded(len: u64) -> io::Result<u64> {
    len.checked_next_multiple_of(BLOCK_LEN as u64)
        .ok_or_else(|| corrupt("tar", "a member's length is invalid"))
}

fn bad_map() -> io::Error {
    corrupt("tar", "the map of a sparse member is invalid or too long")
}

impl<S: Stream> Read for Tar<'_, S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let next = self.extents.front().cloned().unwrap_or(self.len..self.len);
        let is_hole = self.position < next.start || next.is_empty();
        let mut len = (if is_hole { next.start } else { next.end } - self.position)
            .min(out.len() as u64) as usize;
        if is_hole {
            out[..len].fill(0);
        } else {
            len = Some(self.input.read(&mut out[..len])?)
                .filter(|&len| len > 0)
                .ok_or_else(|| cut_short("tar"))?;
            self.unread -= len as u64;
            self.hole_start = self.position + len as u64;
        }
        self.position += len as u64;
        if self.position == next.end {
            self.extents.pop_front();
        }
        Ok(len)
    }
}

impl<S: Stream> Stream for Tar<'_, S> {
    fn is_ready(&mut self, timeout: Duration) -> bool {
        self.position == self.len || self.input.is_ready(timeout)
    }

    fn take_job(&mut self) -> Option<Arc<PrefetchJob>> {
        self.input.take_job()
    }

    fn skip_hole(&mut self, edge: u64) -> u64 {
        let hole_end = self.extents.front().map_or(self.len, |next| next.start);
        let is_inside = self.position - self.hole_start >= edge;
        let len =
            if is_inside { hole_end.saturating_sub(self.position.saturating_add(edge)) } else { 0 };
        self.position += len;
        len
    }
}
