//! Patterns written in hex, with `?` for any nibble.

use super::error::{Cause, Error};

#[derive(Default)]
pub struct Hex {
    /// Zero where a nibble is free.
    pub bytes: Vec<u8>,
    /// The bits that have to match.
    pub mask: Vec<u8>,
}

impl Hex {
    /// Adds the bytes that `text` spells. A blank may not split one: `1 2` could mean `01 02` as well as `12`.
    pub fn extend(&mut self, text: &[u8]) -> Result<(), Error> {
        let ends_word = |at: usize| text.get(at).is_none_or(u8::is_ascii_whitespace);
        let is_prefix = |at: usize| matches!(text[at..], [b'0' | b'\\', b'x' | b'X', ..]);
        let bad = |at: usize, cause: &str| Error::from(Cause::Hex(at + 1, cause.into()));
        let nibble = |at: usize| match char::from(text[at]).to_digit(16) {
            Some(digit) => Ok((digit as u8, 15)),
            None if text[at] == b'?' => Ok((0, 0)),
            None => Err(bad(at, &format!("{:?} is not a hex digit or ?", first_char(&text[at..])))),
        };
        let mut at = 0;
        while at < text.len() {
            if ends_word(at) {
                at += 1;
                continue;
            }
            if is_prefix(at) {
                if ends_word(at + 2) {
                    return Err(bad(at, "no digits follow the prefix"));
                }
                at += 2;
            }
            let high = nibble(at)?;
            if ends_word(at + 1) || is_prefix(at + 1) {
                return Err(bad(at, "a byte needs two digits"));
            }
            let low = nibble(at + 1)?;
            self.bytes.push(high.0 << 4 | low.0);
            self.mask.push(high.1 << 4 | low.1);
            at += 2;
        }
        Ok(())
    }
}

fn first_char(text: &[u8]) -> char {
    String::from_utf8_lossy(&text[..text.len().min(4)]).chars().next().unwrap_or(char::REPLACEMENT_CHARACTER)
}
