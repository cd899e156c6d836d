//! The test for whole words.

use crate::input::Encoding;

/// Which characters make up words, besides `_`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Words {
    /// ASCII letters and digits.
    Ascii,
    /// Letters and digits of any script.
    Unicode,
}

impl Words {
    /// Whether `character` is a word character. None stands for no character, or an invalid one.
    #[inline]
    pub fn holds(self, character: Option<char>) -> bool {
        // Unicode calls superscripts, fractions and circled numbers numeric, but they are not
        // digits.
        let is_digit = |it: char| {
            it.is_numeric()
                && !matches!(it, '²'..='¾' | '⁰'..='₉' | '⅐'..='⅟' | '①'..='➓' | '㈠'..='㊿')
        };
        character.is_some_and(|it| match it.is_ascii() {
            true => it == '_' || it.is_ascii_alphanumeric(),
            false => self == Self::Unicode && (it.is_alphabetic() || is_digit(it)),
        })
    }

    /// Whether `text[..at]` ends with a word character.
    #[inline]
    pub fn ends_at(self, encoding: Encoding, text: &[u8], at: usize) -> bool {
        match text[..at] {
            [.., last @ ..0x80] if encoding == Encoding::UTF_8 => self.holds(Some(last.into())),
            _ => self.holds(encoding.char_before(text, at)),
        }
    }

    /// Whether `text[at..]` starts with a word character.
    #[inline]
    pub fn starts_at(self, encoding: Encoding, text: &[u8], at: usize) -> bool {
        self.holds(encoding.first_char(&text[at..]))
    }
}
