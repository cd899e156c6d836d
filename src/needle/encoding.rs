//! The encodings in which a text pattern can be sought.

/// How characters are stored as bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Utf {
    #[default]
    Utf8,
    Utf16Le,
    #[cfg_attr(not(feature = "files"), allow(dead_code))]
    Utf16Be,
}

impl Utf {
    /// The length of a code unit.
    pub(crate) fn unit_len(self) -> usize {
        if self == Self::Utf8 { 1 } else { 2 }
    }

    /// The character that `bytes` start with, and its length. None if they start with no valid one.
    #[inline]
    pub(crate) fn first_char(self, bytes: &[u8]) -> Option<(char, usize)> {
        let unit: fn([u8; 2]) -> u16 = match (self, bytes) {
            (Self::Utf8, &[byte @ ..0x80, ..]) => return Some((byte.into(), 1)),
            (Self::Utf8, &[high @ 0xc2..0xe0, low @ 0x80..0xc0, ..]) => {
                return Some((char::from_u32(u32::from(high & 0x1f) << 6 | u32::from(low & 0x3f))?, 2));
            }
            (Self::Utf8, _) => {
                let len = bytes.first()?.leading_ones() as usize;
                return Some((str::from_utf8(bytes.get(..len)?).ok()?.chars().next()?, len));
            }
            (Self::Utf16Le, _) => u16::from_le_bytes,
            (Self::Utf16Be, _) => u16::from_be_bytes,
        };
        let first = char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit)).next()?.ok()?;
        Some((first, self.len_of(first)))
    }

    /// The character that `bytes` end with, if it is a valid one.
    pub(crate) fn last_char(self, bytes: &[u8]) -> Option<char> {
        (1..=bytes.len().min(4)).find_map(|len| {
            let (last, last_len) = self.first_char(&bytes[bytes.len() - len..])?;
            (last_len == len).then_some(last)
        })
    }

    pub(crate) fn len_of(self, character: char) -> usize {
        if self == Self::Utf8 { character.len_utf8() } else { 2 * character.len_utf16() }
    }

    /// Writes `character` at the start of `out`.
    #[inline]
    pub(crate) fn write(self, character: char, out: &mut [u8]) {
        if self == Self::Utf8 {
            character.encode_utf8(out);
            return;
        }
        for (unit, out) in character.encode_utf16(&mut [0; 2]).iter().zip(out.as_chunks_mut().0) {
            *out = if self == Self::Utf16Le { unit.to_le_bytes() } else { unit.to_be_bytes() };
        }
    }
}
