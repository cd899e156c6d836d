//! The test for whole words.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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
        character.is_some_and(|it| match it.is_ascii() {
            true => it == '_' || it.is_ascii_alphanumeric(),
            false => self == Self::Unicode && is_letter_or_digit(it),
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

/// The standard library searches a table for each character, so the answers for the Basic
/// Multilingual Plane are cached.
fn is_letter_or_digit(character: char) -> bool {
    /// An entry has a bit for each of 32 characters. It is 0 until it is filled in.
    static CACHE: [AtomicU64; 2048] = [const { AtomicU64::new(0) }; _];

    // Unicode calls superscripts, fractions and circled numbers numeric, but they are not digits.
    let look_up = |it: char| {
        it.is_alphabetic()
            || (it.is_numeric()
                && !matches!(it, '²'..='¾' | '⁰'..='₉' | '⅐'..='⅟' | '①'..='➓' | '㈠'..='㊿'))
    };
    let code = u32::from(character);
    let Some(entry) = CACHE.get(code as usize / 32) else { return look_up(character) };
    if entry.load(Relaxed) == 0 {
        let holds = |nth| char::from_u32(code / 32 * 32 + nth).is_some_and(look_up);
        entry.store((0..32).rfold(1, |bits, nth| 2 * bits + u64::from(holds(nth))), Relaxed);
    }
    entry.load(Relaxed) >> (code % 32) & 1 == 1
}

#[test]
fn cached_answers_are_those_of_unicode() {
    for _ in 0..2 {
        for character in ('\u{80}'..'\u{11000}').filter(|it| !it.is_numeric()) {
            assert_eq!(is_letter_or_digit(character), character.is_alphabetic(), "{character}");
        }
    }
    assert_eq!(['٣', '²', '①'].map(is_letter_or_digit), [true, false, false]);
}
