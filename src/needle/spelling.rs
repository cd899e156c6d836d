//! Letters that have several spellings which no bit mask can describe, such as upper and lower case
//! outside ASCII.
//!
//! A needle with such letters is stored in one normalised spelling, and searched for in a copy of
//! the text that has been normalised in the same way. That never changes a length, so offsets in
//! the copy are offsets in the text.

use std::ops::{Range, RangeInclusive};
use std::sync::{LazyLock, OnceLock};

use super::encoding::Utf;

/// The letters outside ASCII that may have a case, divided where their length changes in some
/// encoding.
const LETTER_RANGES: [Range<char>; 3] =
    ['\u{80}'..'\u{800}', '\u{800}'..'\u{10000}', '\u{10000}'..'\u{20000}'];

/// The commonest characters that are never folded, which so skip a search of the tables of case:
/// ASCII, punctuation, and the ideographs and syllables of East Asian text.
const CASELESS: [RangeInclusive<char>; 6] = [
    '\0'..='\x7f',
    '\u{2000}'..='\u{20ff}',
    '\u{3000}'..='\u{a63f}',
    '\u{ac00}'..='\u{faff}',
    '\u{ff00}'..='\u{ff20}',
    '\u{20000}'..=char::MAX,
];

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

/// Returns, for each byte of a folded needle, the bits in which the same byte of a text can differ
/// from it if that text folds to the needle.
pub(crate) fn case_bits(encoding: Utf, needle: &[u8]) -> Vec<u8> {
    let (mut bits, mut at) = (vec![0; needle.len()], 0);
    while let Some((letter, len)) = encoding.first_char(&needle[at..]) {
        // Nothing is folded to ASCII, or to a letter of another length.
        let may_fold_to_letter =
            |&nth: &usize| !letter.is_ascii() && encoding.len_of(LETTER_RANGES[nth].start) == len;
        for range in (0..LETTER_RANGES.len()).filter(may_fold_to_letter) {
            let pairs = foldings(encoding, range);
            let first = pairs.partition_point(|&(folded, _)| folded < letter);
            for &(_, other) in pairs[first..].iter().take_while(|pair| pair.0 == letter) {
                let mut bytes = [0; 4];
                encoding.write(other, &mut bytes);
                (0..len).for_each(|nth| bits[at + nth] |= bytes[nth] ^ needle[at + nth]);
            }
        }
        at += len;
    }
    bits
}

/// Returns each letter of one of [`LETTER_RANGES`] that folds to another, after that other. The
/// pairs are sorted.
fn foldings(encoding: Utf, range: usize) -> &'static [(char, char)] {
    type Pairs = OnceLock<Vec<(char, char)>>;
    // The byte order makes no difference, so there is an entry for each length of a code unit.
    static CACHE: [[Pairs; LETTER_RANGES.len()]; 3] = [const { [const { Pairs::new() }; _] }; _];
    CACHE[encoding.unit_len() / 2][range].get_or_init(|| {
        let pairs = LETTER_RANGES[range].clone().map(|it| (cached_fold(encoding, it), it));
        let mut pairs = Vec::from_iter(pairs.filter(|(folded, letter)| folded != letter));
        pairs.sort_unstable();
        pairs
    })
}

/// Does the same as [`fold`], which has the standard library search a table for each letter. The
/// results are cached for the two-byte letters of UTF-8, which include most letters that have a
/// case.
#[inline]
fn cached_fold(encoding: Utf, letter: char) -> char {
    static COMMON: LazyLock<Vec<char>> =
        LazyLock::new(|| ('\0'..'\u{800}').map(|letter| fold(Utf::Utf8, letter)).collect());
    let cached = if encoding == Utf::Utf8 { COMMON.get(letter as usize).copied() } else { None };
    cached.unwrap_or_else(|| fold(encoding, letter))
}

/// Says which characters of UTF-8 folding may change, by their first two bytes. The low six bits of
/// the first are the index, and the three bits below the marker of the second select a bit.
pub(crate) static MAY_FOLD: LazyLock<[u8; 64]> = LazyLock::new(|| {
    let mut table = [0; 64];
    for (_, letter) in foldings(Utf::Utf8, 0) {
        table[*letter as usize >> 6] |= 1 << (*letter as usize >> 3 & 7);
    }
    // Folding every longer character would take too long, so only those without case are ruled out.
    for first in ('\u{800}'..'\u{10000}').step_by(512) {
        let last = char::from_u32(u32::from(first) + 511).unwrap_or(first);
        let may_fold = !CASELESS.iter().any(|it| it.contains(&first) && it.contains(&last));
        table[0x20 + (first as usize >> 12)] |= u8::from(may_fold) << (first as usize >> 9 & 7);
    }
    table[0x30] = u8::MAX;
    table
});

fn fold_all(encoding: Utf, text: &mut [u8]) {
    let mut at = 0;
    while at < text.len() {
        if encoding == Utf::Utf8
            && text[at..].first_chunk::<8>().is_some_and(|word| word.is_ascii())
        {
            at += 8;
            continue;
        }
        at += fold_first(encoding, &mut text[at..]).unwrap_or(encoding.unit_len());
    }
}

/// Folds the character at the start of `text`, if there is a valid one, and returns its length.
#[inline]
pub(crate) fn fold_first(encoding: Utf, text: &mut [u8]) -> Option<usize> {
    let (letter, len) = encoding.first_char(text)?;
    encoding.write(cached_fold(encoding, letter), text);
    Some(len)
}

/// Returns the letter that represents all the cases of `letter` that have the same encoded length.
/// Nothing is folded from or to ASCII.
fn fold(encoding: Utf, letter: char) -> char {
    fn only(mut letters: impl ExactSizeIterator<Item = char>) -> Option<char> {
        if letters.len() == 1 { letters.next() } else { None }
    }
    if CASELESS.iter().any(|range| range.contains(&letter)) {
        return letter;
    }
    // The letter is converted to upper case first, because σ and ς have the same capital.
    let upper = only(letter.to_uppercase()).unwrap_or(letter);
    let fits =
        |other: &char| !other.is_ascii() && encoding.len_of(*other) == encoding.len_of(letter);
    only(upper.to_lowercase()).filter(fits).or(Some(upper).filter(fits)).unwrap_or(letter)
}

#[test]
fn case_bits_cover_every_letter_that_folds() {
    for encoding in [Utf::Utf8, Utf::Utf16Le, Utf::Utf32Be] {
        let encoded = |letter| {
            let mut bytes = vec![0; encoding.len_of(letter)];
            encoding.write(letter, &mut bytes);
            bytes
        };
        for letter in ('\0'..=char::MAX).filter(|&letter| fold(encoding, letter) != letter) {
            let folded = fold(encoding, letter);
            assert_eq!(fold(encoding, folded), folded, "{letter} in {encoding:?}");
            let bits = case_bits(encoding, &encoded(folded));
            let masked =
                |letter| Vec::from_iter(encoded(letter).iter().zip(&bits).map(|(a, b)| a | b));
            assert_eq!(masked(letter), masked(folded), "{letter} in {encoding:?}");
        }
    }
}

#[test]
fn caseless_characters_have_no_other_case() {
    for letter in CASELESS.into_iter().skip(1).flatten() {
        assert!(
            letter.to_uppercase().eq([letter]) && letter.to_lowercase().eq([letter]),
            "{letter}"
        );
    }
}
