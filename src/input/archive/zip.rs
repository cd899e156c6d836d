//! Lists the members of a zip from its central directory, and finds the bytes that belong to none
//! of them.

use std::io::{self, Read};
use std::ops::Range;

use rawzip::extra_fields::{ExtraFieldId, ExtraFields};
use rawzip::{ErrorKind, ZipArchive, ZipFileHeaderRecord, ZipLocator};

use super::member::{MAX_TARGET_LEN, MemberHeader, MemberKind};
use super::zip_end::{DIRECTORY_RECORD_LEN, EndRecord, ends_in_zip, zip_tail_len};
use super::zip_member::{
    DESCRIPTOR_MAGIC, LOCAL_HEADER_LEN, LOCAL_HEADER_MAGIC, LocalHeader, ZipMember, decode_name,
};
use crate::input::attributes::Attributes;
use crate::input::fault::{Fault, corrupt, cut_short};
use crate::input::format::{SPLIT_ZIP_PART, SPLIT_ZIP_REMEDY};
use crate::input::region::Region;

/// The extra fields that hold only sizes, times, numeric IDs or padding. Any other field may hold
/// text.
const NUMERIC_FIELDS: [ExtraFieldId; 9] = [
    ExtraFieldId::ZIP64,
    ExtraFieldId::NTFS,
    ExtraFieldId::EXTENDED_TIMESTAMP,
    ExtraFieldId::INFO_ZIP_UNIX_ORIGINAL,
    ExtraFieldId::INFO_ZIP_UNIX,
    ExtraFieldId::INFO_ZIP_UNIX_UID_GID,
    ExtraFieldId::AES,
    ExtraFieldId::WINDOWS_NT_SECURITY_DESCRIPTOR,
    ExtraFieldId::MICROSOFT_OPEN_PACKAGING_GROWTH_HINT,
];
/// The Unicode path and comment fields start with a version and a checksum, which take this many
/// bytes.
const UNICODE_FIELD_PREFIX_LEN: usize = 5;

pub struct Zip {
    /// Reads the part of the file from `origin` on.
    archive: ZipArchive<Region>,
    /// The position in the file from which the zip's offsets count.
    origin: u64,
    /// The offset of the first end record, from `origin`.
    end_records_start: u64,
    /// Where the zip lies in the file.
    pub range: Range<u64>,
}

impl Zip {
    /// Opens the last zip in `file`.
    pub fn new(file: &Region) -> io::Result<Self> {
        let located = locate(file);
        let end_offset = match &located {
            Ok(archive) => archive.eocd_offset(),
            Err(error) => match error.eocd_offset() {
                Some(offset) => offset,
                None if file.bytes_at(0, 4)? == DESCRIPTOR_MAGIC => return Err(split_part()),
                None => return Err(located.err().map_or_else(|| cut_short("zip"), convert)),
            },
        };
        let end = EndRecord::read(file, end_offset)?;
        let open_at =
            |origin, located: Result<_, _>| Self::validate(located.map_err(convert)?, origin, &end);
        let zip = match end.zip_start(file)? {
            Some(0) => open_at(0, located),
            // The origin is wrong if the record understates the directory's length, so the stated
            // offsets are tried too.
            Some(origin) => open_at(origin, locate(&file.slice(origin..u64::MAX)))
                .or_else(|error| open_at(0, located).map_err(|_| error)),
            None => Err(corrupt("zip", "its start is missing, as in the last part of a split zip")),
        };
        // Some programs give the number 1 to a zip's only part, so the number alone doesn't prove a
        // split.
        if end.part > 0 && !zip.as_ref().is_ok_and(Self::has_all_local_headers) {
            Err(split_part())
        } else {
            zip
        }
    }

    /// Checks the directory of an `archive` whose offsets count from `origin`, and finds where the
    /// zip starts.
    fn validate(archive: ZipArchive<Region>, origin: u64, end: &EndRecord) -> io::Result<Self> {
        let zip = Self { archive, origin, end_records_start: end.start - origin, range: 0..0 };
        let mut members = Vec::new();
        zip.each_record(|record| {
            let start = record.local_header_offset();
            members.push(
                start
                    ..start
                        .saturating_add(LOCAL_HEADER_LEN as u64)
                        .saturating_add(record.compressed_size_hint()),
            );
            Ok(true)
        })?;
        members.sort_unstable_by_key(|member| member.start);
        // Members that share their data can expand to any size, and no real archive has them.
        if members.windows(2).any(|pair| pair[0].end > pair[1].start) {
            return Err(corrupt("zip", "its members overlap, as in a zip bomb"));
        }
        if (members.len() as u64) < zip.archive.entries_hint() {
            return Err(corrupt("zip", "its directory lists fewer members than it should"));
        }
        let first = members
            .first()
            .map_or(u64::MAX, |member| member.start)
            .min(zip.archive.directory_offset());
        let before = zip.region().slice(0..first);
        // Before the first member there may be the four-byte mark of a split zip that fitted in one
        // part, or members that the directory no longer lists. Anything else, such as a launcher or
        // another zip, is not part of this zip.
        let is_own = before.len() <= DESCRIPTOR_MAGIC.len() as u64
            || (before.bytes_at(0, 4)? == LOCAL_HEADER_MAGIC
                && !ends_in_zip(&before.tail(zip_tail_len(b"\0"))?));
        let start = if is_own { 0 } else { before.len() };
        Ok(Self {
            range: origin + start..origin + zip.archive.end_offset().min(zip.region().len()),
            ..zip
        })
    }

    fn region(&self) -> &Region {
        self.archive.get_ref()
    }

    fn has_all_local_headers(&self) -> bool {
        let mut has_all = true;
        let listed = self.each_record(|record| {
            let local = LocalHeader::read(self.region(), record.local_header_offset())?;
            has_all = local.is_some_and(|local| local.name() == record.file_path().as_bytes());
            Ok(has_all)
        });
        listed.is_ok() && has_all
    }

    /// Returns the archive's comment, or as much of it as can be read.
    pub fn comment(&self) -> Vec<u8> {
        let mut comment = Vec::new();
        let _ = self.archive.comment().read_to_end(&mut comment);
        comment
    }

    /// Calls `visit` for each record of the directory, until it returns false. Returns whether it
    /// never did.
    fn each_record(
        &self,
        mut visit: impl FnMut(&ZipFileHeaderRecord) -> io::Result<bool>,
    ) -> io::Result<bool> {
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let mut records = self.archive.entries(&mut buffer);
        while let Some(record) = records.next_entry().map_err(convert)? {
            if !visit(&record)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Calls `visit` for each member in the directory's order, until it returns false.
    ///
    /// If `attributes` are given, all local headers are read as well. The text in the members'
    /// extra fields is then added to `attributes`, and the result is the ranges of the file that
    /// lie in the zip but belong to no member or record.
    pub fn each_member(
        &self,
        mut attributes: Option<&mut Attributes>,
        mut visit: impl FnMut(MemberHeader, ZipMember) -> io::Result<bool>,
    ) -> io::Result<Vec<Range<u64>>> {
        let mut claimed = Vec::new();
        let mut directory = self.archive.directory_offset()..self.archive.directory_offset();
        let is_complete = self.each_record(|record| {
            let mut member = self.member(record);
            let name = name_of(record);
            if let Some(attributes) = attributes.as_deref_mut() {
                let local = LocalHeader::read(self.region(), member.header_start)?;
                add_attributes(record, local.as_ref(), &name, attributes)?;
                if let Some(local) = local {
                    member.data_start = Some(local.end);
                    claimed.push(member.header_start..member.end(local.end)?);
                }
                directory.end = record.central_directory_offset() + record_len(record);
            }
            visit(header_of(record, name, &member), member)
        })?;
        if attributes.is_none() || !is_complete {
            return Ok(Vec::new());
        }
        claimed.extend([directory, self.end_records_start..u64::MAX]);
        Ok(self.unclaimed(claimed))
    }

    fn member(&self, record: &ZipFileHeaderRecord) -> ZipMember {
        ZipMember {
            zip: self.region().clone(),
            header_start: record.local_header_offset(),
            data_start: None,
            compressed_len: record.compressed_size_hint(),
            len: record.uncompressed_size_hint(),
            method: record.compression_method(),
            flags: record.flags().bits(),
            checksum: record.crc32(),
        }
    }

    /// Returns the gaps between the `claimed` ranges of the zip, as ranges of the file.
    fn unclaimed(&self, mut claimed: Vec<Range<u64>>) -> Vec<Range<u64>> {
        claimed.sort_unstable_by_key(|range| range.start);
        let mut gaps = Vec::new();
        let mut position = self.range.start - self.origin;
        for range in claimed {
            let is_split_mark = range.start <= DESCRIPTOR_MAGIC.len() as u64;
            if range.start > position && !is_split_mark {
                gaps.push(self.origin + position..self.origin + range.start);
            }
            position = position.max(range.end);
        }
        gaps
    }
}

/// Finds the last end record in `region`, and the directory that it points to.
fn locate(region: &Region) -> Result<ZipArchive<Region>, rawzip::Error> {
    let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
    let locator = ZipLocator::new().max_search_space(region.len());
    locator.locate_in_reader(region.clone(), &mut buffer, region.len()).map_err(|(_, error)| error)
}

fn header_of(record: &ZipFileHeaderRecord, name: Vec<u8>, member: &ZipMember) -> MemberHeader {
    let comment = decode_name(record.comment().as_bytes());
    let mut header = MemberHeader { name, len: member.len, comment, ..MemberHeader::default() };
    // A symbolic link's target is stored as its content.
    let mut read_target = || member.open()?.take(member.len + 1).read_to_end(&mut header.target);
    let is_link =
        record.mode().is_symlink() && member.len <= MAX_TARGET_LEN && read_target().is_ok();
    if is_link || (record.is_dir() && member.len == 0) {
        header.kind = MemberKind::NameOnly;
    }
    header
}

/// Returns the member's name in UTF-8, from its Unicode path field if it has a valid one.
fn name_of(record: &ZipFileHeaderRecord) -> Vec<u8> {
    let stored = record.file_path();
    // The field is valid if it starts with version 1 and the checksum of the stored name.
    let mut fields =
        record.extra_fields().filter(|(id, _)| *id == ExtraFieldId::INFO_ZIP_UNICODE_PATH);
    let unicode = fields.find_map(|(_, field)| {
        let checksum = crc32fast::hash(stored.as_bytes()).to_le_bytes();
        field.strip_prefix(&[1])?.strip_prefix(&checksum).filter(|name| !name.is_empty())
    });
    unicode.map_or_else(|| decode_name(stored.as_bytes()), Vec::from)
}

fn record_len(record: &ZipFileHeaderRecord) -> u64 {
    let (name, comment) = (record.file_path(), record.comment());
    let extra_len = record.extra_fields().remaining_bytes().len();
    (DIRECTORY_RECORD_LEN + name.as_bytes().len() + extra_len + comment.as_bytes().len()) as u64
}

/// Adds the text in a member's two headers that is not its `name` or its comment: other names, and
/// extra fields.
fn add_attributes(
    record: &ZipFileHeaderRecord,
    local: Option<&LocalHeader>,
    name: &[u8],
    attributes: &mut Attributes,
) -> io::Result<()> {
    let mut add_header = |stored_name: &[u8], mut fields: ExtraFields| {
        if stored_name != name && decode_name(stored_name) != name {
            attributes.add(&decode_name(stored_name))?;
        }
        for (id, data) in fields.by_ref().filter(|(id, _)| !NUMERIC_FIELDS.contains(id)) {
            if id != ExtraFieldId::INFO_ZIP_UNICODE_PATH
                && id != ExtraFieldId::INFO_ZIP_UNICODE_COMMENT
            {
                attributes.add_text_in(data)?;
            } else if let Some(text) =
                data.get(UNICODE_FIELD_PREFIX_LEN..).filter(|text| *text != name)
            {
                attributes.add(text)?;
            }
        }
        // These bytes are too few for the field that they seem to start, so they may be anything.
        attributes.add_text_in(fields.remaining_bytes())
    };
    add_header(record.file_path().as_bytes(), record.extra_fields())?;
    local.map_or(Ok(()), |local| add_header(local.name(), local.extra_fields()))
}

fn split_part() -> io::Error {
    Fault::Closed { format: SPLIT_ZIP_PART, remedy: Some(SPLIT_ZIP_REMEDY) }.into()
}

fn convert(error: rawzip::Error) -> io::Error {
    match error.kind() {
        ErrorKind::MissingEndOfCentralDirectory => cut_short("zip"),
        _ => corrupt("zip", error),
    }
}
