//! Tar archives: v7, ustar, pax and GNU, with long names and sparse members.
//!
//! The `tar` crate reads the headers' fields. Its own reader is not used, because it gives pax sparse members with their
//! maps in their content, and holds a name of any length in memory.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::ops::Range;
use std::time::Duration;

use ::tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::entry::{Entry, EntryKind, Sequential, before_nul};
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::peek::Peek;
use crate::input::stream::Stream;

const BLOCK_LEN: usize = 512;
/// For a long name or a pax header, which can hold a sparse map.
const MAX_METADATA_LEN: u64 = 16 << 20;
const MAX_EXTENTS: usize = 1 << 20;

pub struct Tar<'p, S> {
    input: &'p mut Peek<S>,
    /// The bytes before the next header.
    unread: u64,
    position: u64,
    len: u64,
    /// The parts of the member that are stored and still to come. The rest is zeros.
    extents: VecDeque<Range<u64>>,
    /// Where the zeros before the current position begin.
    hole_start: u64,
    /// The first bad header. The search goes on at the next good one, and this is the archive's end.
    fault: Option<io::Error>,
    lacks_end: bool,
}

/// What the headers before a member's own say about it.
#[derive(Default)]
struct Overrides {
    name: Option<Vec<u8>>,
    target: Option<Vec<u8>>,
    comment: Vec<u8>,
    stored_len: Option<u64>,
    sparse_name: Option<Vec<u8>>,
    sparse_len: Option<u64>,
    /// Offsets and lengths, in turn.
    sparse_map: Vec<u64>,
    is_map_in_content: bool,
}

/// Whether `header` is a tar header with the right checksum. The oldest tars have no magic.
pub fn is_tar_header(header: &[u8]) -> bool {
    const CHECKSUM: Range<usize> = 148..156;
    let Some(header) = header.get(..BLOCK_LEN) else { return false };
    if !header[CHECKSUM].iter().all(|byte| matches!(byte, b'0'..=b'7' | b' ' | 0)) {
        return false;
    }
    let counted = || header[..CHECKSUM.start].iter().chain(&[b' '; 8]).chain(&header[CHECKSUM.end..]);
    // Some old tars summed signed bytes.
    let sums = || [counted().map(|&byte| i64::from(byte)).sum(), counted().map(|&byte| i64::from(byte as i8)).sum()];
    Header::from_byte_slice(header).cksum().is_ok_and(|stated| sums().contains(&i64::from(stated)))
}

impl<S: Stream> Sequential for Tar<'_, S> {
    fn stop_recording(&mut self) {
        self.input.take_recorded();
    }

    fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        match self.find_entry() {
            Ok(Some(entry)) => Ok(Some(entry)),
            end => self.fault.take().map_or(end, Err),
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
            position: 0,
            len: 0,
            extents: VecDeque::new(),
            hole_start: 0,
            fault: None,
            lacks_end: false,
        }
    }

    fn find_entry(&mut self) -> io::Result<Option<Entry>> {
        // Set once a header has told of the next.
        let mut is_announced = false;
        let mut overrides = Overrides::default();
        loop {
            if !self.input.skip(std::mem::take(&mut self.unread))? {
                return Err(cut_short("tar"));
            }
            let next = self.input.peek(BLOCK_LEN);
            // After a bad header, zeros may be content.
            if next.iter().take(BLOCK_LEN).all(|&byte| byte == 0)
                && !is_announced
                && (self.fault.is_none() || next.is_empty())
            {
                self.lacks_end = next.is_empty();
                return if next.len() < BLOCK_LEN { self.input.fault().map(|()| None) } else { Ok(None) };
            }
            let block = self.block()?;
            if !is_tar_header(&block) {
                self.fault.get_or_insert_with(|| corrupt("tar", "a bad header, whose member was lost"));
                overrides = Overrides::default();
                continue;
            }
            let header = Header::from_byte_slice(&block);
            // A volume label leaves the field empty.
            let is_empty = header.as_old().size == [0; 12];
            let stated_len =
                if is_empty { 0 } else { header.entry_size().map_err(|_| corrupt("tar", "a bad length"))? };
            let type_flag = header.entry_type().as_byte();
            is_announced = matches!(type_flag, b'L' | b'K' | b'x' | b'X');
            let mut entry = Entry { kind: EntryKind::Other, ..Entry::default() };
            match type_flag {
                b'L' => overrides.name = Some(before_nul(&self.metadata(stated_len)?).to_vec()),
                b'K' => overrides.target = Some(before_nul(&self.metadata(stated_len)?).to_vec()),
                // Of the settings for the whole archive only a comment matters, such as the commit that git puts there.
                b'g' => {
                    overrides.comment = Overrides::default()
                        .with_pax(&self.metadata(stated_len)?)
                        .map(|it| it.comment)
                        .unwrap_or_default()
                }
                b'x' | b'X' => overrides = overrides.with_pax(&self.metadata(stated_len)?)?,
                // Solaris's access lists and attributes, and star's.
                b'A' | b'E' | b'I' => self.unread = padded(stated_len)?,
                // Links, devices, directories and FIFOs have no content, whatever length they state.
                b'1' => entry.kind = EntryKind::HardLink,
                b'2'..=b'6' => {}
                // GNU's directory listings and volume labels.
                b'D' | b'V' => self.unread = padded(stated_len)?,
                _ => {
                    self.begin_member(header, stated_len, &mut overrides)?;
                    (entry.kind, entry.len) = (EntryKind::File, self.len);
                }
            }
            if !is_announced && !matches!(type_flag, b'g' | b'A' | b'E' | b'I') {
                entry.name =
                    overrides.sparse_name.or(overrides.name).unwrap_or_else(|| header.path_bytes().into_owned());
                entry.target = overrides.target.or(header.link_name_bytes().map(Vec::from)).unwrap_or_default();
                entry.comment = overrides.comment;
                // The oldest tars mark a directory only this way.
                if entry.name.ends_with(b"/") && entry.len == 0 {
                    entry.kind = EntryKind::Other;
                }
                return Ok(Some(entry));
            }
        }
    }

    fn block(&mut self) -> io::Result<[u8; BLOCK_LEN]> {
        let block = self.input.peek(BLOCK_LEN).first_chunk().copied();
        let block = block.ok_or_else(|| self.input.fault().err().unwrap_or_else(|| cut_short("tar")))?;
        self.input.consume(BLOCK_LEN);
        Ok(block)
    }

    fn metadata(&mut self, len: u64) -> io::Result<Vec<u8>> {
        if len > MAX_METADATA_LEN {
            return Err(Fault::TooBig(format!("a tar header is longer than {} MiB", MAX_METADATA_LEN >> 20)).into());
        }
        let mut bytes = Vec::new();
        while (bytes.len() as u64) < len {
            bytes.extend(self.block()?);
        }
        bytes.truncate(len as usize);
        Ok(bytes)
    }

    fn begin_member(&mut self, header: &Header, stated_len: u64, overrides: &mut Overrides) -> io::Result<()> {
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
        self.position = 0;
        self.hole_start = 0;
        self.len = overrides.sparse_len.unwrap_or(stored_len);
        let whole = [[0, stored_len]];
        let map = if overrides.sparse_len.is_some() { overrides.sparse_map.as_chunks().0 } else { &whole };
        let (mut end, mut total) = (0, 0);
        self.extents.clear();
        for &[start, len] in map.iter().filter(|[_, len]| *len > 0) {
            end = start.checked_add(len).filter(|&next| end <= start && next <= self.len).ok_or_else(bad_map)?;
            total += len;
            self.extents.push_back(start..end);
        }
        if total != stored_len {
            return Err(bad_map());
        }
        Ok(())
    }

    /// Reads the map of pax sparse format 1.0: a count and then the pairs, a number on each line. Returns its length.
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
    fn with_pax(mut self, records: &[u8]) -> io::Result<Self> {
        // The crate's parser refuses a value that holds a newline, as a name or a binary attribute may.
        let mut rest = records;
        while let Some(space) = rest.iter().position(|&byte| byte == b' ') {
            let record = usize::try_from(number(&rest[..space])?).ok().and_then(|len| rest.split_off(..len));
            let record = record.and_then(|record| record.get(space + 1..)?.strip_suffix(b"\n"));
            let record = record.ok_or_else(|| corrupt("tar", "a bad pax header"))?;
            let mut halves = record.splitn(2, |&byte| byte == b'=');
            let key = halves.next().unwrap_or_default();
            let value = halves.next().unwrap_or_default();
            match key {
                b"path" => self.name = Some(value.to_vec()),
                b"linkpath" => self.target = Some(value.to_vec()),
                b"comment" => self.comment = value.to_vec(),
                b"size" => self.stored_len = Some(number(value)?),
                b"GNU.sparse.name" => self.sparse_name = Some(value.to_vec()),
                b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.sparse_len = Some(number(value)?),
                b"GNU.sparse.major" => self.is_map_in_content = value == b"1",
                b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map" => {
                    value.split(|&byte| byte == b',').try_for_each(|digits| self.add_to_map(number(digits)?))?;
                }
                _ => {}
            }
        }
        Ok(self)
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
    str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).ok_or_else(|| corrupt("tar", "a bad number"))
}

fn padded(len: u64) -> io::Result<u64> {
    len.checked_next_multiple_of(BLOCK_LEN as u64).ok_or_else(|| corrupt("tar", "a bad length"))
}

fn bad_map() -> io::Error {
    corrupt("tar", "the map of a sparse member is bad, or too long")
}

impl<S: Stream> Read for Tar<'_, S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let next = self.extents.front().cloned().unwrap_or(self.len..self.len);
        let is_hole = self.position < next.start || next.is_empty();
        let mut len = (if is_hole { next.start } else { next.end } - self.position).min(out.len() as u64) as usize;
        if is_hole {
            out[..len].fill(0);
        } else {
            len = Some(self.input.read(&mut out[..len])?).filter(|&len| len > 0).ok_or_else(|| cut_short("tar"))?;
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

    fn skip_hole(&mut self, edge: u64) -> u64 {
        let hole_end = self.extents.front().map_or(self.len, |next| next.start);
        let is_inside = self.position - self.hole_start >= edge;
        let len = if is_inside { hole_end.saturating_sub(self.position.saturating_add(edge)) } else { 0 };
        self.position += len;
        len
    }
}
