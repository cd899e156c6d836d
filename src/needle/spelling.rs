//! Letters that have several spellings which no bit mask can describe, such as upper and lower case
//! outside ASCII.
//!
//! A needle with such letters is stored in one normalised spelling, and searched for in a copy of
//! the text that has been normalised in the same way. That never changes a length, so offsets in
//! the copy are offsets in the text.

use std::sync::LazyLock;

use super::encoding::Utf;

/// How the text must be rewritten before a needle is compared with it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Spelling {
    Unchanged,
    /// Each U is replaced with T.
    Dna,
    /// Letters outside ASCII are case-folded, in this encoding.
    Folded(Utf),
}

impl Spelling {
    /// How many bytes on each side of a byte can affect how it is rewritten.
    pub(crate) const CONTEXT: usize = 3;

    /// Returns the number of byte offsets within a code unit at which a match can start. Each
    /// offset needs its own rewritten copy.
    pub(crate) fn phases(self) -> usize {
        if let Self::Folded(encoding) = self { encoding.unit_len() } else { 1 }
    }

    /// Returns false only if rewriting `text` would certainly change nothing.
    pub(crate) fn may_change(self, text: &[u8]) -> bool {
        match self {
            Self::Unchanged => false,
            Self::Dna => memchr::memchr2(b'U', b'u', text).is_some(),
            Self::Folded(Utf::Utf8) => !text.is_ascii(),
            Self::Folded(_) => true,
        }
    }

    pub(crate) fn rewrite(self, text: &mut [u8]) {
        match self {
            Self::Unchanged => {}
            Self::Dna => {
                text.iter_mut().for_each(|byte| *byte -= u8::from(matches!(*byte, b'U' | b'u')))
            }
            Self::Folded(encoding) => fold_all(encoding, text),
        }
    }
}

/// Whether `pattern` is valid in `encoding`, and has a letter outside ASCII that also exists in
/// another case.
pub(crate) fn has_case_beyond_ascii(encoding: Utf, mut pattern: &[u8]) -> bool {
    let mut has_case = false;
    while let Some((letter, len)) = encoding.first_char(pattern) {
        has_case |=
            !letter.is_ascii() && (letter.is_lowercase() || fold(encoding, letter) != letter);
        pattern = &pattern[len..];
    }
    has_case && pattern.is_empty()
}

fn fold_all(encoding: Utf, text: &mut [u8]) {
    // The standard library searches a table for each letter. This caches the results for two-byte
    // letters, which include most letters that have a case.
    static COMMON: LazyLock<Vec<char>> =
        LazyLock::new(|| ('\0'..'\u{800}').map(|letter| fold(Utf::Utf8, letter)).collect());
    let common = if encoding == Utf::Utf8 { &COMMON[..] } else { &COMMON[..0x80] };
    let mut at = 0;
    while at < text.len() {
        if encoding == Utf::Utf8
            && text[at..].first_chunk::<8>().is_some_and(|word| word.is_ascii())
        {
            at += 8;
            continue;
        }
        let Some((letter, len)) = encoding.first_char(&text[at..]) else {
            at += encoding.unit_len();
            continue;
        };
        encoding.write(
            common.get(letter as usize).copied().unwrap_or_else(|| fold(encoding, letter)),
            &mut text[at..],
        );
        at += len;
    }
}

/// Returns the letter that represents all the cases of `letter` that have the same encoded length.
/// Nothing is folded from or to ASCII.
fn fold(encoding: Utf, letter: char) -> char {
    fn only(mut letters: impl ExactSizeIterator<Item = char>) -> Option<char> {
        if letters.len() == 1 { letters.next() } else { None }
    }
    // Ideographs and syllables have no case, and make up most East Asian text, so they skip the
    // table search.
    if matches!(letter, '\0'..='\x7f' | '\u{3000}'..'\u{a640}' | '\u{ac00}'..'\u{fb00}') {
        return letter;
    }
    // The letter is converted to upper case first, because σ and ς have the same capital.
    let upper = only(letter.to_uppercase()).unwrap_or(letter);
    let fits =
        |other: &char| !other.is_ascii() && encoding.len_of(*other) == encoding.len_of(letter);
    only(upper.to_lowercase()).filter(fits).or(Some(upper).filter(fits)).unwrap_or(letter)
}
