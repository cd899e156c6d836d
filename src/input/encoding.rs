//! Character encodings: their names, and how each one stores a character.
//!
//! A *code* is a sequence of bytes that stands for one character. Some East Asian encodings have
//! several codes for the same character, because vendors added it in different places.

use std::borrow::Cow;
use std::sync::OnceLock;

use encoding_rs::{BIG5, EUC_JP, EUC_KR, GB18030, GBK, ISO_2022_JP, SHIFT_JIS};
use oem_cp::code_table::{DECODING_TABLE_CP437, DECODING_TABLE_CP850};

use crate::needle::Utf;

/// A character encoding: UTF-8, UTF-16, UTF-32, DOS code page 437 or 850, or any encoding of the
/// WHATWG Encoding Standard that can be written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding(EncodingKind);

#[derive(Clone, Copy, Debug, PartialEq)]
enum EncodingKind {
    Unicode(Utf),
    /// An encoding of the Encoding Standard other than UTF-8 and UTF-16.
    Legacy(&'static encoding_rs::Encoding),
    Dos(&'static DosCodePage),
}

#[derive(Debug, PartialEq)]
struct DosCodePage {
    name: &'static str,
    /// The characters of the bytes from 0x80 up. The lower bytes are ASCII.
    upper_half: &'static [char; 128],
}

static CP437: DosCodePage = DosCodePage { name: "cp437", upper_half: &DECODING_TABLE_CP437 };
static CP850: DosCodePage = DosCodePage { name: "cp850", upper_half: &DECODING_TABLE_CP850 };

impl Encoding {
    /// UTF-8.
    pub const UTF_8: Self = Self(EncodingKind::Unicode(Utf::Utf8));
    /// UTF-16 with the low byte first, as Windows writes it.
    pub const UTF_16LE: Self = Self(EncodingKind::Unicode(Utf::Utf16Le));
    /// UTF-16 with the high byte first.
    pub const UTF_16BE: Self = Self(EncodingKind::Unicode(Utf::Utf16Be));
    /// UTF-32 with the low byte first, as `wchar_t` is stored on Linux and macOS.
    pub const UTF_32LE: Self = Self(EncodingKind::Unicode(Utf::Utf32Le));
    /// UTF-32 with the high byte first.
    pub const UTF_32BE: Self = Self(EncodingKind::Unicode(Utf::Utf32Be));

    /// Returns the encoding that has this exact label in the Encoding Standard, such as `latin1` or
    /// `shift_jis`.
    pub fn for_label(label: &str) -> Option<Self> {
        let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())?;
        let unicode = [Self::UTF_8, Self::UTF_16LE, Self::UTF_16BE]
            .into_iter()
            .find(|it| it.name() == encoding.name());
        Some(unicode.unwrap_or(Self(EncodingKind::Legacy(encoding))))
    }

    /// Returns the encoding for a name that a user typed, ignoring case, `-` and `_`. It knows the
    /// labels of the Encoding Standard, UTF-32, and code pages such as `cp437` and `cp932`.
    ///
    /// UTF-16 and UTF-32 must be named with a byte order, since a wrong guess would miss or shift
    /// matches. The error says what was expected.
    pub fn for_name(name: &str) -> Result<Self, &'static str> {
        let name = without_separators(name.trim());
        let label = match &*name {
            "utf16" | "ucs2" | "unicode" | "csunicode" | "iso10646ucs2" => {
                return Err(
                    "the name needs a byte order: utf-16le or utf-16be (Windows writes utf-16le)",
                );
            }
            "utf32" | "ucs4" => {
                return Err(
                    "the name needs a byte order: utf-32le or utf-32be (x86 and ARM write \
                     utf-32le)",
                );
            }
            "utf32le" | "ucs4le" => return Ok(Self::UTF_32LE),
            "utf32be" | "ucs4be" => return Ok(Self::UTF_32BE),
            "cp437" | "ibm437" => return Ok(Self(EncodingKind::Dos(&CP437))),
            "cp850" | "ibm850" => return Ok(Self(EncodingKind::Dos(&CP850))),
            "cp874" => "windows-874".into(),
            "cp932" => "shift_jis".into(),
            "cp936" | "ms936" => "gbk".into(),
            "cp949" | "ms949" | "uhc" => "euc-kr".into(),
            "cp950" | "ms950" => "big5".into(),
            "macroman" => "macintosh".into(),
            "maccyrillic" => "x-mac-cyrillic".into(),
            "latin9" => "iso-8859-15".into(),
            _ => with_separators(&name),
        };
        Self::for_label(&name).or_else(|| Self::for_label(&label)).ok_or(
            "the encoding is unknown; expected a name such as utf-8, utf-16le, latin1, \
                    cp437 or shift_jis",
        )
    }

    /// Returns the standard name, such as `UTF-16LE`, or `windows-1252` for `latin1`.
    pub fn name(self) -> &'static str {
        match self.0 {
            EncodingKind::Unicode(Utf::Utf8) => "UTF-8",
            EncodingKind::Unicode(Utf::Utf16Le) => "UTF-16LE",
            EncodingKind::Unicode(Utf::Utf16Be) => "UTF-16BE",
            EncodingKind::Unicode(Utf::Utf32Le) => "UTF-32LE",
            EncodingKind::Unicode(Utf::Utf32Be) => "UTF-32BE",
            EncodingKind::Legacy(encoding) => encoding.name(),
            EncodingKind::Dos(page) => page.name,
        }
    }

    /// Returns which Unicode encoding this is, or `None` for a legacy encoding.
    #[inline]
    pub(crate) fn utf(self) -> Option<Utf> {
        if let EncodingKind::Unicode(utf) = self.0 { Some(utf) } else { None }
    }

    #[inline]
    pub(crate) fn is_utf16(self) -> bool {
        matches!(self.0, EncodingKind::Unicode(Utf::Utf16Le | Utf::Utf16Be))
    }

    /// The length in bytes of a code unit, which is also that of a byte order mark if it is over 1.
    #[inline]
    pub(crate) fn unit_len(self) -> usize {
        match self.utf() {
            Some(Utf::Utf16Le | Utf::Utf16Be) => 2,
            Some(Utf::Utf32Le | Utf::Utf32Be) => 4,
            _ => 1,
        }
    }

    /// Returns the first index from `at` on at which UTF-16 or UTF-32 can be cut without changing
    /// how it decodes. `text` must start with a code unit.
    pub(crate) fn char_boundary_from(self, text: &[u8], at: usize) -> usize {
        let at = at.next_multiple_of(self.unit_len()).min(text.len());
        // A surrogate pair stays whole, and so does one that the end of the text has cut.
        let is_in_pair = self.ends_in_high_surrogate(&text[..at])
            && (text.len() - at < 2 || self.first_char(&text[at - 2..]).is_some());
        if is_in_pair { text.len().min(at + 2) } else { at }
    }

    /// Whether this is UTF-16, and the last code unit of `text` is the first half of a pair.
    pub(crate) fn ends_in_high_surrogate(self, text: &[u8]) -> bool {
        match (self, text) {
            (Self::UTF_16LE, [.., _, high]) | (Self::UTF_16BE, [.., high, _]) => {
                high & 0xfc == 0xd8
            }
            _ => false,
        }
    }

    fn is_any_of(self, encodings: &[&'static encoding_rs::Encoding]) -> bool {
        matches!(self.0, EncodingKind::Legacy(own) if encodings.contains(&own))
    }

    /// Returns whether the last byte of a character can look like a first byte, or like an ASCII
    /// character. Character boundaries can then be found only by reading forward from a known one.
    fn has_ambiguous_bytes(self) -> bool {
        self.is_any_of(&[SHIFT_JIS, EUC_JP, EUC_KR, GBK, GB18030, BIG5])
    }

    /// Returns how many bytes before an offset [`Self::char_before`] may read.
    pub(crate) fn lookbehind(self) -> usize {
        // A run of East Asian text with no ASCII byte in it is seldom longer than 128 characters.
        if self.has_ambiguous_bytes() { 256 } else { 4 }
    }

    /// Returns the character at the start of `bytes`. An invalid one gives `None` or U+FFFD.
    #[inline]
    pub(crate) fn first_char(self, bytes: &[u8]) -> Option<char> {
        match self.utf() {
            Some(utf) => utf.first_char(bytes).map(|(first, _)| first),
            None => self.decode(&bytes[..bytes.len().min(4)]).chars().next(),
        }
    }

    /// Returns the character that holds the byte before `text[at]`. An invalid one gives `None` or
    /// U+FFFD.
    pub(crate) fn char_before(self, text: &[u8], at: usize) -> Option<char> {
        if let Some(utf) = self.utf() {
            return utf.last_char(&text[..at]);
        }
        let last = at.checked_sub(1)?;
        if !self.has_ambiguous_bytes() {
            return self.first_char(&text[last..]);
        }
        // Every ASCII byte ends a character, except the digits inside GB18030's four-byte codes. If
        // there is no such byte within reach, the even length of the lookbehind assumes that the
        // text consists of two-byte codes.
        let earliest = at.saturating_sub(self.lookbehind());
        let boundary =
            text[earliest..last].iter().rposition(|byte| byte.is_ascii() && !byte.is_ascii_digit());
        let mut start = boundary.map_or(earliest, |index| earliest + index + 1);
        loop {
            let end = start + self.code_len(&text[start..]);
            if end > last {
                return self.first_char(&text[start..]);
            }
            start = end;
        }
    }

    /// Returns the length of the code at the start of `bytes`, for an encoding that has ambiguous
    /// bytes.
    fn code_len(self, bytes: &[u8]) -> usize {
        match bytes {
            [0xa0..=0xdf, ..] if self.is_any_of(&[SHIFT_JIS]) => 1,
            [0x8f, 0xa1..=0xfe, ..] if self.is_any_of(&[EUC_JP]) => 3,
            [0x81..=0xfe, b'0'..=b'9', 0x81..=0xfe, b'0'..=b'9', ..]
                if self.is_any_of(&[GBK, GB18030]) =>
            {
                4
            }
            [0x81..=0xfe, 0x40..=0xfe, ..] => 2,
            _ => 1,
        }
    }

    /// Decodes `bytes`, replacing each invalid sequence with U+FFFD. A byte order mark is kept as a
    /// character.
    pub fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        let encoding = match self.0 {
            EncodingKind::Unicode(Utf::Utf8) => encoding_rs::UTF_8,
            EncodingKind::Unicode(Utf::Utf16Le) => encoding_rs::UTF_16LE,
            EncodingKind::Unicode(Utf::Utf16Be) => encoding_rs::UTF_16BE,
            EncodingKind::Legacy(encoding) => encoding,
            EncodingKind::Unicode(Utf::Utf32Le | Utf::Utf32Be) => {
                let decode_unit =
                    |unit| self.first_char(unit).unwrap_or(char::REPLACEMENT_CHARACTER);
                return bytes.chunks(4).map(decode_unit).collect();
            }
            EncodingKind::Dos(page) => {
                return oem_cp::decode_string_complete_table(bytes, page.upper_half).into();
            }
        };
        encoding.decode_without_bom_handling(bytes).0
    }

    /// Returns every code of `character`, in ascending order. The result is empty if the encoding
    /// lacks the character.
    pub(crate) fn codes(self, character: char) -> Vec<Vec<u8>> {
        let mut codes = Vec::new();
        let synonym =
            jis_synonym(character).filter(|_| self.is_any_of(&[SHIFT_JIS, EUC_JP, ISO_2022_JP]));
        for character in std::iter::once(character).chain(synonym) {
            codes.extend(self.usual_code(character));
            let table = if character.is_ascii() { &[] } else { self.code_table() };
            let from_first = &table[table.partition_point(|&(own, _)| own < character)..];
            let entries = from_first.iter().take_while(|&&(own, _)| own == character);
            codes.extend(entries.map(|&(_, code)| code_bytes(code)));
        }
        codes.sort();
        codes.dedup();
        codes
    }

    /// Returns the code that an encoder writes for `character`, without any escape sequence around
    /// it.
    fn usual_code(self, character: char) -> Option<Vec<u8>> {
        match self.0 {
            EncodingKind::Unicode(utf) => {
                let mut code = vec![0; utf.len_of(character)];
                utf.write(character, &mut code);
                Some(code)
            }
            EncodingKind::Dos(_) if character.is_ascii() => Some(vec![character as u8]),
            EncodingKind::Dos(page) => {
                Some(vec![0x80 + page.upper_half.iter().position(|&own| own == character)? as u8])
            }
            EncodingKind::Legacy(encoding) => {
                let text = character.to_string();
                let (bytes, _, is_unmappable) = encoding.encode(&text);
                let code = match &*bytes {
                    [0x1b, _, _, code @ .., 0x1b, b'(', b'B'] if encoding == ISO_2022_JP => code,
                    code => code,
                };
                (!is_unmappable).then(|| code.to_vec())
            }
        }
    }

    /// Returns the escape sequences of which one must stand between two adjacent characters. Only
    /// ISO-2022-JP has any: it switches between character sets, and has an older and a newer
    /// sequence for each switch.
    pub(crate) fn escapes_between(self, left: char, right: char) -> &'static [&'static [u8]] {
        let is_single_byte =
            |character: char| character.is_ascii() || matches!(character, '¥' | '‾');
        match (is_single_byte(left), is_single_byte(right)) {
            _ if !self.is_any_of(&[ISO_2022_JP]) => &[],
            (true, false) => &[b"\x1b$@", b"\x1b$B"],
            (false, true) => &[b"\x1b(B", b"\x1b(J"],
            (true, true) if left.is_ascii() && !right.is_ascii() => &[b"\x1b(J"],
            _ => &[],
        }
    }

    /// Returns all multi-byte codes as big-endian numbers, sorted by character. The table is empty
    /// for an encoding whose encoder can write every code that its decoder reads.
    fn code_table(self) -> &'static [(char, u32)] {
        static TABLES: [OnceLock<Vec<(char, u32)>>; 5] = [const { OnceLock::new() }; 5];
        let index = [SHIFT_JIS, EUC_JP, GBK, GB18030, BIG5]
            .iter()
            .position(|&it| self.0 == EncodingKind::Legacy(it));
        index.map_or(&[], |index| TABLES[index].get_or_init(|| self.build_code_table()))
    }

    /// Decodes every sequence of bytes that has the shape of a multi-byte code, and keeps those
    /// that are one character.
    fn build_code_table(self) -> Vec<(char, u32)> {
        let pairs = |leads: std::ops::RangeInclusive<u32>,
                     trails: std::ops::RangeInclusive<u32>| {
            leads.flat_map(move |lead| trails.clone().map(move |trail| lead << 8 | trail))
        };
        let mut candidates = Vec::from_iter(pairs(0x81..=0xfe, 0x40..=0xfe));
        if self.is_any_of(&[EUC_JP]) {
            candidates.extend(pairs(0x8fa1..=0x8ffe, 0xa1..=0xfe));
        } else if self.is_any_of(&[GB18030]) {
            // The later four-byte codes lie outside the Basic Multilingual Plane, where no
            // character has a second code.
            for high in pairs(0x81..=0x84, 0x30..=0x39) {
                candidates.extend(pairs(0x81..=0xfe, 0x30..=0x39).map(|low| high << 16 | low));
            }
        }
        let entry = |code| {
            let character: char = self.decode(&code_bytes(code)).parse().ok()?;
            (character != char::REPLACEMENT_CHARACTER).then_some((character, code))
        };
        let mut table = Vec::from_iter(candidates.into_iter().filter_map(entry));
        table.sort_unstable();
        table
    }
}

/// Returns the bytes of a code that is stored as a big-endian number.
fn code_bytes(code: u32) -> Vec<u8> {
    code.to_be_bytes()[code.leading_zeros() as usize / 8..].to_vec()
}

/// JIS and Microsoft map a few Japanese codes to different characters. iconv and Python follow JIS,
/// and the Encoding Standard follows Microsoft. This returns Microsoft's character for one of
/// JIS's.
fn jis_synonym(character: char) -> Option<char> {
    match character {
        '\u{301c}' => Some('\u{ff5e}'), // Wave dash
        '\u{2016}' => Some('\u{2225}'), // Double vertical line
        '\u{2212}' => Some('\u{ff0d}'), // Minus sign
        '¢' => Some('￠'),
        '£' => Some('￡'),
        '¬' => Some('￢'),
        _ => None,
    }
}

fn without_separators(name: &str) -> String {
    name.to_ascii_lowercase().replace(['-', '_'], "")
}

/// Puts `-` and `_` back into a name where the Encoding Standard's label has them, since labels are
/// looked up exactly.
fn with_separators(name: &str) -> String {
    /// The longest of these that the name starts with is taken. The rest of a label has no
    /// separator.
    const PREFIXES: &str = "ansi_x3.4- asmo- big5- cn- dos- ecma- elot_ euc- gb_2312- iso-2022- \
                            iso-8859- iso-8859-6-e iso-8859-6-i iso-8859-8-e iso-8859-8-i iso-ir- \
                            koi8- ks_c_5601- ksc_ ms_ shift_ sun_eu_ tis- unicode-1-1-utf- us- \
                            utf- windows- x- x-euc- x-mac- x-user- x-x-";
    let name = name.split_once(':').map_or(name, |(name, _year)| name);
    let respell =
        |prefix: &'static str| Some((prefix, name.strip_prefix(&without_separators(prefix))?));
    let best = PREFIXES.split(' ').filter_map(respell).min_by_key(|(_, rest)| rest.len());
    best.map_or_else(|| name.to_owned(), |(prefix, rest)| format!("{prefix}{rest}"))
}
