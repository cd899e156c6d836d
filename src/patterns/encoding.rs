//! Spelling a text pattern as a file might hold it.

use std::str::Utf8Error;

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Encoding {
    #[value(name = "utf-8", alias = "utf8")]
    Utf8,
    #[value(name = "utf-16le", alias = "utf16le")]
    Utf16Le,
    #[value(name = "utf-16be", alias = "utf16be")]
    Utf16Be,
}

impl Encoding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "utf-8",
            Self::Utf16Le => "utf-16le",
            Self::Utf16Be => "utf-16be",
        }
    }

    /// The bytes, and a mask that frees the case of ASCII letters. Folding every byte that looks like a letter would
    /// take 乁 (4E41) for 乡 (4E61). The mask is empty in UTF-8, where that cannot happen.
    pub fn encode(self, pattern: &[u8]) -> Result<(Vec<u8>, Vec<u8>), Utf8Error> {
        let to_bytes = match self {
            Self::Utf8 => return Ok((pattern.to_vec(), Vec::new())),
            Self::Utf16Le => u16::to_le_bytes,
            Self::Utf16Be => u16::to_be_bytes,
        };
        let units = str::from_utf8(pattern)?.encode_utf16();
        let mask = |unit: u16| if u8::try_from(unit).is_ok_and(|byte| byte.is_ascii_alphabetic()) { !0x20 } else { !0 };
        Ok((units.clone().flat_map(to_bytes).collect(), units.map(mask).flat_map(to_bytes).collect()))
    }
}
