//! Spelling a text pattern as a file might hold it.

use std::str::Utf8Error;

use crate::needle::Encoding;

pub fn name(encoding: Encoding) -> &'static str {
    match encoding {
        Encoding::Utf8 => "utf-8",
        Encoding::Utf16Le => "utf-16le",
        Encoding::Utf16Be => "utf-16be",
    }
}

pub fn parse(text: &str) -> Result<Encoding, &'static str> {
    match &*text.to_ascii_lowercase().replace('-', "") {
        "utf8" => Ok(Encoding::Utf8),
        "utf16le" => Ok(Encoding::Utf16Le),
        "utf16be" => Ok(Encoding::Utf16Be),
        "utf16" | "ucs2" | "unicode" => Err("name the byte order; Windows writes utf-16le"),
        _ => Err("expected utf-8, utf-16le or utf-16be"),
    }
}

/// The bytes, and a mask that frees the case of ASCII letters. Folding every byte that looks like a letter would take
/// 乁 (4E41) for 乡 (4E61). The mask is empty in UTF-8, where that cannot happen.
pub fn encode(encoding: Encoding, pattern: &[u8]) -> Result<(Vec<u8>, Vec<u8>), Utf8Error> {
    let to_bytes = match encoding {
        Encoding::Utf8 => return Ok((pattern.to_vec(), Vec::new())),
        Encoding::Utf16Le => u16::to_le_bytes,
        Encoding::Utf16Be => u16::to_be_bytes,
    };
    let units = str::from_utf8(pattern)?.encode_utf16();
    let mask = |unit: u16| if u8::try_from(unit).is_ok_and(|byte| byte.is_ascii_alphabetic()) { !0x20 } else { !0 };
    Ok((units.clone().flat_map(to_bytes).collect(), units.map(mask).flat_map(to_bytes).collect()))
}
