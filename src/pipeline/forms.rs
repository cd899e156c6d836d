//! The bytes that patterns are sought as in other encodings, and the way back from those to the patterns.

use std::sync::Arc;

use crate::input::Encoding;
use crate::pattern::{Error, Patterns};

/// What each of a searcher's patterns stands for. By default it is the given pattern with its index.
#[derive(Clone, Default)]
pub struct Forms(Option<Arc<Vec<Form>>>);

struct Form {
    given: usize,
    encoding: Encoding,
    /// The pattern in lower case, if its mask lets through more than its letters in either case.
    to_verify: Option<String>,
}

impl Forms {
    pub const PLAIN: &Self = &Self(None);

    /// Each of `patterns` in each of `encodings` that can write it. Those that give the same bytes count once.
    pub fn encode(patterns: &Patterns, encodings: &[Encoding], ignores_case: bool) -> Result<(Patterns, Self), Error> {
        let mut encoded = Patterns::default();
        let mut forms = Vec::new();
        for (given, (pattern, _)) in patterns.iter().enumerate() {
            let first = forms.len();
            let lacking = |encoding: Encoding, cause: &str| {
                Error::form(format!("{cause}, so it has no {} form", encoding.name().to_lowercase()))
                    .of_pattern(patterns.name(given))
            };
            for &encoding in encodings {
                let text = str::from_utf8(pattern);
                let spelled = match text {
                    _ if encoding == Encoding::UTF_8 => Some((pattern.to_vec(), Vec::new())),
                    Ok(text) => encode(encoding, text, ignores_case),
                    Err(_) => return Err(lacking(encoding, "it is not UTF-8")),
                };
                if let Some((bytes, mask)) =
                    spelled.filter(|(bytes, _)| (first..forms.len()).all(|it| encoded.bytes(it) != bytes))
                {
                    let is_loose =
                        mask.iter().any(|bits| bits.count_zeros() > 1) || (ignores_case && !encoding.is_single_byte());
                    let to_verify = text.ok().filter(|text| is_loose && encoding.utf().is_none() && !text.is_ascii());
                    forms.push(Form { given, encoding, to_verify: to_verify.map(lower_case) });
                    encoded.push(&bytes, &mask, &[]);
                }
            }
            if forms.len() == first {
                return Err(lacking(encodings[0], "it has a character that the encoding lacks"));
            }
        }
        Ok((encoded, Self(Some(forms.into()))))
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        self.0.is_none()
    }

    /// The index of the pattern that was given, for one of the searcher's.
    #[inline]
    pub fn given(&self, pattern: usize) -> usize {
        self.0.as_ref().map_or(pattern, |forms| forms[pattern].given)
    }

    #[inline]
    pub fn of(&self, pattern: usize) -> Encoding {
        self.0.as_ref().map_or(Encoding::UTF_8, |forms| forms[pattern].encoding)
    }

    /// Whether some pattern's matches must be shown to [`Self::verify`].
    pub fn are_loose(&self) -> bool {
        self.0.as_ref().is_some_and(|forms| forms.iter().any(|form| form.to_verify.is_some()))
    }

    pub fn verify(&self, pattern: usize, matched: &[u8]) -> bool {
        let Some(Form { encoding, to_verify: Some(wanted), .. }) = self.0.as_ref().map(|forms| &forms[pattern]) else {
            return true;
        };
        lower_case(&encoding.decode(matched)) == *wanted
    }
}

fn lower_case(text: &str) -> String {
    text.to_uppercase().chars().flat_map(char::to_lowercase).collect()
}

/// The bytes and the mask of a pattern. Only a mask can free the case of its letters: folding every byte that looks like
/// one would take 乁 (4E41) for 乡 (4E61) in UTF-16. There the searcher folds the letters outside ASCII.
fn encode(encoding: Encoding, text: &str, ignores_case: bool) -> Option<(Vec<u8>, Vec<u8>)> {
    let bytes = encoding.encode(text)?;
    if !ignores_case {
        return Some((bytes, Vec::new()));
    }
    let len_of = |letter: char| encoding.encode(letter.encode_utf8(&mut [0; 4])).map(|bytes| bytes.len());
    let other_case = |letter: char| {
        let others = [letter.to_lowercase().to_string(), letter.to_uppercase().to_string()];
        let mut others = others.iter().filter_map(|other| other.parse::<char>().ok());
        let is_masked = |other: char| letter.is_ascii() || (!encoding.is_utf16() && len_of(other) == len_of(letter));
        others.find(|&other| other != letter && is_masked(other)).unwrap_or(letter)
    };
    let swapped =
        encoding.encode(&String::from_iter(text.chars().map(other_case))).filter(|it| it.len() == bytes.len());
    let mask = bytes.iter().zip(swapped.as_ref().unwrap_or(&bytes)).map(|(own, other)| !(own ^ other)).collect();
    Some((bytes, mask))
}
