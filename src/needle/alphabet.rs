//! The rules for whether a text byte matches a needle byte: exactly, in either case, or as an IUPAC
//! code.

use super::nucleotide;

pub(crate) const CASE_BIT: u8 = 0x20;
/// `T` and `U` differ only in this bit.
const URACIL_BIT: u8 = 0x01;

#[derive(Clone, Copy, Default)]
pub(crate) struct Alphabet {
    pub(crate) ignore_case: bool,
    pub(crate) iupac: bool,
    /// Whether some needle may have an ambiguity code. If none has, `iupac` only makes U and T
    /// match each other.
    pub(crate) has_codes: bool,
}

impl Alphabet {
    /// Maps all the bytes that match each other to one of them, their *canonical* spelling. Needles
    /// are stored in that spelling.
    #[inline(always)]
    pub(crate) fn canonical(self, byte: u8) -> u8 {
        let byte = if self.ignore_case { byte.to_ascii_lowercase() } else { byte };
        if self.iupac && byte | CASE_BIT == b'u' { byte ^ URACIL_BIT } else { byte }
    }

    /// Returns the *free bits*, which are set in every byte before it is hashed, so that bytes that
    /// match get the same hash. Some bytes that don't match then get the same hash too.
    #[inline]
    pub(crate) fn free_bits(self) -> u8 {
        (CASE_BIT * u8::from(self.ignore_case)) | (URACIL_BIT * u8::from(self.iupac))
    }

    /// Returns exactly those bits in which the text bytes that match this needle byte can differ.
    #[inline]
    pub(crate) fn free_bits_of(self, needle: u8) -> u8 {
        (CASE_BIT * u8::from(self.ignore_case && needle.is_ascii_alphabetic()))
            | (URACIL_BIT * u8::from(self.iupac && needle | CASE_BIT == b't'))
    }

    /// Whether the needle has a position that stands for several bases.
    pub(crate) fn is_degenerate(self, needle: &[u8]) -> bool {
        self.iupac && needle.iter().any(|&code| nucleotide::is_ambiguous(code))
    }

    #[inline(always)]
    pub(crate) fn accepts(self, needle: u8, text: u8) -> bool {
        if self.has_codes {
            nucleotide::code_matches(needle, text)
                && (self.ignore_case || (needle ^ text) & CASE_BIT == 0)
        } else if self.iupac {
            self.base_difference(needle, text) == 0
        } else {
            self.canonical(text) == needle
        }
    }

    /// Returns zero if `text` is the same base as `needle`. Of the four bases only T has the uracil
    /// bit clear, so that bit is ignored only for T.
    #[inline(always)]
    fn base_difference(self, needle: u8, text: u8) -> u8 {
        (needle ^ text) & !(CASE_BIT * u8::from(self.ignore_case)) & (needle | !URACIL_BIT)
    }

    /// Whether every byte of `text` matches the corresponding byte of `needle`. The two must have
    /// the same length.
    #[inline]
    pub(crate) fn accepts_all(self, needle: &[u8], text: &[u8]) -> bool {
        if self.has_codes {
            needle.iter().zip(text).all(|(&needle, &text)| self.accepts(needle, text))
        } else if self.iupac {
            needle
                .iter()
                .zip(text)
                .fold(0, |bits, (&needle, &text)| bits | self.base_difference(needle, text))
                == 0
        } else if self.ignore_case {
            needle.eq_ignore_ascii_case(text)
        } else {
            needle == text
        }
    }

    /// Returns a bit for each low nibble that a text byte can have if it matches this needle byte.
    pub(crate) fn low_nibbles(self, needle: u8) -> u16 {
        let nibble = |byte: u8| 1 << (byte & 15);
        if self.iupac {
            let bases = b"ACGTU".iter().filter(|&&base| nucleotide::code_matches(needle, base));
            bases.fold(nibble(needle), |nibbles, &base| nibbles | nibble(base))
        } else {
            nibble(needle)
        }
    }
}
