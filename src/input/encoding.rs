//! The encodings in which patterns can be sought, and texts read.

use std::borrow::Cow;

use crate::needle::Utf;

/// How characters are stored as bytes: UTF-8, UTF-16, or any other of the Encoding Standard that can be written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    /// UTF-8.
    pub const UTF_8: Self = Self(&encoding_rs::UTF_8_INIT);
    /// UTF-16 with the low byte first, as Windows writes it.
    pub const UTF_16LE: Self = Self(&encoding_rs::UTF_16LE_INIT);
    /// UTF-16 with the high byte first.
    pub const UTF_16BE: Self = Self(&encoding_rs::UTF_16BE_INIT);

    /// The one that a label such as `latin1`, `shift_jis` or `gb18030` names.
    pub fn for_label(label: &str) -> Option<Self> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).map(Self)
    }

    /// Like [`for_label`](Self::for_label), for a name that a person gave: dashes and underscores are free, and UTF-16 needs its
    /// byte order. The error says what was expected.
    pub fn for_name(name: &str) -> Result<Self, &'static str> {
        match &*name.to_ascii_lowercase().replace(['-', '_'], "") {
            "utf16le" => Ok(Self::UTF_16LE),
            "utf16be" => Ok(Self::UTF_16BE),
            "utf16" | "ucs2" | "unicode" => Err("name the byte order; Windows writes utf-16le"),
            plain => Self::for_label(name)
                .or_else(|| Self::for_label(plain))
                .ok_or("expected a label such as utf-8, utf-16le, latin1, shift_jis or gb18030"),
        }
    }

    /// Its standard name, such as `UTF-16LE`, or `windows-1252` for `latin1`.
    pub fn name(self) -> &'static str {
        self.0.name()
    }

    /// None unless it is a form of Unicode.
    #[inline]
    pub(crate) fn utf(self) -> Option<Utf> {
        let forms = [(Self::UTF_8, Utf::Utf8), (Self::UTF_16LE, Utf::Utf16Le), (Self::UTF_16BE, Utf::Utf16Be)];
        forms.into_iter().find(|(form, _)| *form == self).map(|(_, utf)| utf)
    }

    pub(crate) fn is_utf16(self) -> bool {
        self == Self::UTF_16LE || self == Self::UTF_16BE
    }

    pub(crate) fn is_single_byte(self) -> bool {
        self.0.is_single_byte()
    }

    /// The character that `bytes` start with, if it is a valid one.
    #[inline]
    pub(crate) fn first_char(self, bytes: &[u8]) -> Option<char> {
        match self.utf() {
            Some(utf) => utf.first_char(bytes).map(|(first, _)| first),
            None => self.decode(&bytes[..bytes.len().min(4)]).chars().next(),
        }
    }

    /// The character that `bytes` end with. Where the last two could be one or two, they are taken for one.
    pub(crate) fn last_char(self, bytes: &[u8]) -> Option<char> {
        match self.utf() {
            Some(utf) => utf.last_char(bytes),
            None => self.decode(&bytes[bytes.len().saturating_sub(2)..]).chars().next_back(),
        }
    }

    /// The text that some bytes stand for. U+FFFD stands for what cannot be read.
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        self.0.decode_without_bom_handling(bytes).0
    }

    /// The bytes of `text` as they stand inside a longer one. None if it has a character that this encoding lacks.
    pub(crate) fn encode(self, text: &str) -> Option<Vec<u8>> {
        if self.is_utf16() {
            let to_bytes = if self == Self::UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return Some(text.encode_utf16().flat_map(to_bytes).collect());
        }
        let (bytes, _, has_failed) = self.0.encode(text);
        let mut inner = &bytes[..];
        if self.0 == encoding_rs::ISO_2022_JP {
            // These switch to Japanese and back, and a longer text has them elsewhere.
            inner = inner.strip_prefix(b"\x1b$B").unwrap_or(inner);
            inner = inner.strip_suffix(b"\x1b(B").unwrap_or(inner);
        }
        (!has_failed).then(|| inner.to_vec())
    }
}
