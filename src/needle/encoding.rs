//! Reads and writes single characters in UTF-8, UTF-16 and UTF-32.

/// A Unicode encoding, with its byte order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(not(feature = "files"), allow(dead_code))]
pub(crate) enum Utf {
    #[default]
    Utf8,
    Utf16Le,
    Utf16Be,
    Utf32Le,
    Utf32Be,
}

impl Utf {
    /// Returns the length of a code unit in bytes.
    pub(crate) fn unit_len(self) -> usize {
        match self {
            Self::Utf8 => 1,
            Self::Utf16Le | Self::Utf16Be => 2,
            Self::Utf32Le | Self::Utf32Be => 4,
        }
    }

    /// Returns the character at the start of `bytes` and its length in bytes, or `None` if no valid
    /// character is there.
    #[inline]
    pub(crate) fn first_char(self, bytes: &[u8]) -> Option<(char, usize)> {
        let unit: fn([u8; 2]) -> u16 = match (self, bytes) {
            (Self::Utf8, &[byte @ ..0x80, ..]) => return Some((byte.into(), 1)),
            (Self::Utf8, &[high @ 0xc2..=0xdf, low @ 0x80..0xc0, ..]) => {
                return Some((
                    char::from_u32(u32::from(high & 0x1f) << 6 | u32::from(low & 0x3f))?,
                    2,
                ));
            }
            (Self::Utf8, &[high @ 0xe1..=0xef, middle @ 0x80..0xc0, low @ 0x80..0xc0, ..]) => {
                let bits = |byte: u8| u32::from(byte & 0x3f);
                let code = u32::from(high & 0xf) << 12 | bits(middle) << 6 | bits(low);
                return Some((char::from_u32(code)?, 3));
            }
            (Self::Utf8, _) => {
                let len = bytes.first()?.leading_ones() as usize;
                return Some((str::from_utf8(bytes.get(..len)?).ok()?.chars().next()?, len));
            }
            (Self::Utf32Le, _) => {
                return Some((char::from_u32(u32::from_le_bytes(*bytes.first_chunk()?))?, 4));
            }
            (Self::Utf32Be, _) => {
                return Some((char::from_u32(u32::from_be_bytes(*bytes.first_chunk()?))?, 4));
            }
            (Self::Utf16Le, _) => u16::from_le_bytes,
            (Self::Utf16Be, _) => u16::from_be_bytes,
        };
        let first =
            char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit)).next()?.ok()?;
        Some((first, 2 * first.len_utf16()))
    }

    /// Returns the character at the end of `bytes`, or `None` if no valid character is there.
    pub(crate) fn last_char(self, bytes: &[u8]) -> Option<char> {
        (1..=bytes.len().min(4)).find_map(|len| {
            let (last, last_len) = self.first_char(&bytes[bytes.len() - len..])?;
            (last_len == len).then_some(last)
        })
    }

    /// Returns how many bytes `character` takes in this encoding.
    pub(crate) fn len_of(self, character: char) -> usize {
        match self {
            Self::Utf8 => character.len_utf8(),
            Self::Utf16Le | Self::Utf16Be => 2 * character.len_utf16(),
            Self::Utf32Le | Self::Utf32Be => 4,
        }
    }

    /// Writes `character` at the start of `out`, which must have room for it.
    #[inline]
    pub(crate) fn write(self, character: char, out: &mut [u8]) {
        match self {
            Self::Utf8 => _ = character.encode_utf8(out),
            Self::Utf16Le | Self::Utf16Be => {
                for (unit, out) in
                    character.encode_utf16(&mut [0; 2]).iter().zip(out.as_chunks_mut().0)
                {
                    *out =
                        if self == Self::Utf16Le { unit.to_le_bytes() } else { unit.to_be_bytes() };
                }
            }
            Self::Utf32Le => out[..4].copy_from_slice(&u32::from(character).to_le_bytes()),
            Self::Utf32Be => out[..4].copy_from_slice(&u32::from(character).to_be_bytes()),
        }
    }
}
