//! Reads the optional fields of a gzip member's header (RFC 1952), which the decoder skips.

use std::io;

use crate::input::attributes::Attributes;

/// These are bits of the header's flag byte, which follows the magic number.
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;
const FIXED_LEN: usize = 10;
/// The offset of the extra field's data, which follows two bytes of length.
pub const EXTRA_START: usize = FIXED_LEN + 2;

/// Which text in gzip headers is collected to be searched.
#[derive(Clone, Copy, PartialEq)]
pub enum GzipFields {
    None,
    /// Comments, and extra fields that are text.
    Comments,
    /// The original file names as well.
    CommentsAndNames,
}

/// Returns the extra field of the header that starts `head`. It is empty if there is none, or if
/// `head` is not gzip. Returns None if `head` is too short to tell.
pub fn extra_field(head: &[u8]) -> Option<&[u8]> {
    let may_be_gzip = head.iter().zip([0x1f, 0x8b, 8]).all(|(byte, wanted)| *byte == wanted);
    if !may_be_gzip || head.get(3)? & HAS_EXTRA == 0 {
        return Some(&[]);
    }
    let (&[.., low, high], rest) = head.split_first_chunk::<EXTRA_START>()?;
    rest.get(..usize::from(u16::from_le_bytes([low, high])))
}

/// Splits an extra field into the ID and the data of each subfield.
pub fn subfields(mut extra: &[u8]) -> impl Iterator<Item = ([u8; 2], &[u8])> {
    std::iter::from_fn(move || {
        let (&[first, second, low, high], rest) = extra.split_first_chunk()?;
        let data;
        (data, extra) = rest.split_at_checked(usize::from(u16::from_le_bytes([low, high])))?;
        Some(([first, second], data))
    })
}

/// The optional fields of one header. A field that is absent is empty.
pub struct GzipHeader<'h> {
    extra: &'h [u8],
    name: &'h [u8],
    comment: &'h [u8],
}

impl<'h> GzipHeader<'h> {
    /// Parses the gzip header that starts `head`. Returns None if it is incomplete.
    pub fn parse(head: &'h [u8]) -> Option<Self> {
        let (flags, extra) = (*head.get(3)?, extra_field(head)?);
        let mut rest =
            head.get(if flags & HAS_EXTRA == 0 { FIXED_LEN } else { EXTRA_START + extra.len() }..)?;
        let mut string_if = |flag: u8| {
            if flags & flag == 0 {
                return Some(&[][..]);
            }
            let len = memchr::memchr(0, rest)?;
            rest.split_off(..=len).map(|with_nul| &with_nul[..len])
        };
        Some(Self { extra, name: string_if(HAS_NAME)?, comment: string_if(HAS_COMMENT)? })
    }

    /// Adds the chosen `fields` to `attributes`.
    pub fn add_text(&self, fields: GzipFields, attributes: &mut Attributes) -> io::Result<()> {
        if fields == GzipFields::CommentsAndNames {
            attributes.add(self.name)?;
        }
        attributes.add(self.comment)?;
        // Most subfields are tables of block sizes, parts of which are printable by accident.
        let is_text = |data: &&[u8]| {
            let data = data.strip_suffix(b"\0").unwrap_or(data);
            str::from_utf8(data)
                .is_ok_and(|text| text.chars().all(|it| it.is_whitespace() || !it.is_control()))
        };
        subfields(self.extra)
            .map(|(_, data)| data)
            .filter(is_text)
            .try_for_each(|text| attributes.add_text_in(text))
    }
}
