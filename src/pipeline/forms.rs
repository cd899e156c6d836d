//! Encodes patterns for a search in other encodings, and maps the matches back to the patterns that
//! were given.
//!
//! A *form* is one pattern in one encoding. A character of it can have several codes, because case
//! is ignored or because the encoding has duplicates. A form is still one pattern for the searcher,
//! however many combinations there are: codes of the same length are merged into a bit mask, and
//! codes of different lengths become the alternatives of a signature. A mask can let other bytes
//! through too, so the matches of such a form are verified.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use crate::input::Encoding;
use crate::needle::Utf;
use crate::needle::signature::SignaturePart;
use crate::pattern::{Error, Patterns};
use crate::{Builder, Searcher, Signature};

/// Says which given pattern, in which encoding, each of a searcher's patterns stands for. The
/// default value means that the patterns are searched for as they were given.
#[derive(Clone, Default)]
pub struct Forms(Option<Arc<FormTable>>);

struct FormTable {
    forms: Vec<Form>,
    lookbehind: usize,
}

struct Form {
    /// The index of the pattern that was given. The forms of one pattern are adjacent.
    given: usize,
    encoding: Encoding,
    /// The choices for each character. It is empty if the searcher's bytes and mask describe the
    /// form exactly.
    choices: Box<[Arc<Choice>]>,
}

impl Forms {
    pub const PLAIN: &Self = &Self(None);

    /// Encodes each pattern in each encoding that has all its characters, and returns the bytes and
    /// masks of the forms. A form that is the same as an earlier one of its pattern is left out.
    pub fn encode(
        patterns: &Patterns,
        encodings: &[Encoding],
        ignores_case: bool,
    ) -> Result<(Patterns, Self), Error> {
        let mut encoder =
            Encoder { ignores_case, searcher_folds_case: true, cache: HashMap::new() };
        let (encoded, forms) = encoder.encode_all(patterns, encodings)?;
        if !(ignores_case && forms.need_signatures()) {
            return Ok((encoded, forms));
        }
        // A searcher for signatures can't fold case in Unicode, so the forms must list the cases of
        // every letter.
        encoder.searcher_folds_case = false;
        encoder.encode_all(patterns, encodings)
    }

    fn need_signatures(&self) -> bool {
        self.0.as_ref().is_some_and(|table| table.forms.iter().any(Form::varies_in_length))
    }

    /// Builds the searcher for these forms. `patterns` yields the bytes and the mask of each.
    pub fn build_searcher<'a>(
        &self,
        builder: &Builder,
        patterns: impl Iterator<Item = (&'a [u8], &'a [u8])>,
    ) -> Result<Searcher, crate::Error> {
        let Some(table) = self.0.as_ref().filter(|_| self.need_signatures()) else {
            let utf = |index| self.of(index).utf().unwrap_or(Utf::Utf8);
            return builder.build_encoded(
                patterns.enumerate().map(|(index, (bytes, mask))| (bytes, mask, utf(index))),
            );
        };
        let signatures = table.forms.iter().zip(patterns).map(|(form, (bytes, mask))| {
            match form.varies_in_length() {
                true => Signature(form.choices.iter().map(|choice| choice.to_part()).collect()),
                false => Signature::plain(bytes, mask),
            }
        });
        // The masks already allow for case. The builder would also fold trailing bytes that look
        // like ASCII letters.
        builder.clone().ignore_case(false).ignore_unicode_case(false).build_signatures(signatures)
    }

    /// Returns whether the patterns are searched for as they were given.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.0.is_none()
    }

    /// Maps the index of a searcher's pattern to the index of the pattern that was given.
    #[inline]
    pub fn given(&self, pattern: usize) -> usize {
        self.0.as_ref().map_or(pattern, |table| table.forms[pattern].given)
    }

    /// Returns the encoding of a searcher's pattern.
    #[inline]
    pub fn of(&self, pattern: usize) -> Encoding {
        self.0.as_ref().map_or(Encoding::UTF_8, |table| table.forms[pattern].encoding)
    }

    /// Returns the most bytes that must be read before a match to find the character there, in any
    /// form's encoding.
    pub fn lookbehind(&self) -> usize {
        self.0.as_ref().map_or(Encoding::UTF_8.lookbehind(), |table| table.lookbehind)
    }

    /// Returns whether the searcher can report false matches, so that each must pass
    /// [`Self::verify`].
    pub fn are_loose(&self) -> bool {
        self.0.as_ref().is_some_and(|table| table.forms.iter().any(|form| !form.choices.is_empty()))
    }

    /// Returns whether the bytes that the searcher matched really spell its pattern. Bytes that
    /// spell a pattern in two encodings count only for the first.
    pub fn verify(&self, pattern: usize, matched: &[u8]) -> bool {
        let Some(table) = &self.0 else { return true };
        let form = &table.forms[pattern];
        let mut earlier =
            table.forms[..pattern].iter().rev().take_while(|other| other.given == form.given);
        form.choices.is_empty()
            || (form.accepts(matched) && !earlier.any(|other| other.accepts(matched)))
    }
}

impl Form {
    fn varies_in_length(&self) -> bool {
        self.choices.iter().any(|choice| choice.masked.len() > 1)
    }

    /// Returns whether `bytes` consist of one code from each choice. No code is a prefix of
    /// another, so nothing needs backtracking.
    fn accepts(&self, mut bytes: &[u8]) -> bool {
        for choice in &self.choices {
            let Some(code) = choice.codes.iter().find(|code| bytes.starts_with(code)) else {
                return false;
            };
            bytes = &bytes[code.len()..];
        }
        bytes.is_empty()
    }
}

/// Bytes of which only the bits that are set in the mask must match. An empty mask means that all
/// must.
#[derive(Default, PartialEq)]
struct MaskedBytes {
    bytes: Vec<u8>,
    mask: Vec<u8>,
}

/// The codes that may stand at one place in a form.
#[derive(PartialEq)]
struct Choice {
    codes: Vec<Vec<u8>>,
    /// For each length of code, in ascending order, the bits that the codes of that length share.
    masked: Vec<MaskedBytes>,
}

impl Choice {
    /// Returns `None` if there are no codes.
    fn new(mut codes: Vec<Vec<u8>>) -> Option<Arc<Self>> {
        codes.sort_by(|one, other| (one.len(), one).cmp(&(other.len(), other)));
        codes.dedup();
        let merge = |group: &[Vec<u8>]| {
            let bytes = group[0].clone();
            let shared_bits =
                |at: usize| group.iter().fold(0xff, |mask, code| mask & !(code[at] ^ bytes[at]));
            MaskedBytes { mask: (0..bytes.len()).map(shared_bits).collect(), bytes }
        };
        let masked = codes.chunk_by(|one, other| one.len() == other.len()).map(merge).collect();
        (!codes.is_empty()).then(|| Arc::new(Self { codes, masked }))
    }

    /// Returns whether a single mask matches these codes and nothing else.
    fn is_one_exact_mask(&self) -> bool {
        let [MaskedBytes { mask, .. }] = &self.masked[..] else { return false };
        let free_bits: u32 = mask.iter().map(|bits| bits.count_zeros()).sum();
        1u64 << free_bits == self.codes.len() as u64
    }

    fn to_part(&self) -> SignaturePart {
        let part = |masked: &MaskedBytes| SignaturePart::Bytes {
            values: masked.bytes.clone(),
            mask: masked.mask.clone(),
        };
        match &self.masked[..] {
            [only] => part(only),
            several => {
                SignaturePart::Either(several.iter().map(|masked| vec![part(masked)]).collect())
            }
        }
    }
}

/// A pattern in one encoding, before it is compared with the pattern's other forms.
struct Candidate {
    encoding: Encoding,
    /// Where codes differ in length, this has the longest.
    masked: MaskedBytes,
    /// The choices for each character, or nothing if the pattern took a shortcut that has no need
    /// of them.
    choices: Vec<Arc<Choice>>,
}

impl Candidate {
    fn is_same_as(&self, other: &Self) -> bool {
        let either_took_shortcut = self.choices.is_empty() || other.choices.is_empty();
        self.masked.bytes == other.masked.bytes
            && (either_took_shortcut || self.choices == other.choices)
    }
}

struct Encoder {
    ignores_case: bool,
    /// Whether the searcher folds the case of the letters outside ASCII in Unicode encodings.
    searcher_folds_case: bool,
    /// The choice for each encoding's name and character so far. East Asian encoders are too slow
    /// to ask again each time.
    cache: HashMap<(&'static str, char), Option<Arc<Choice>>>,
}

impl Encoder {
    fn encode_all(
        &mut self,
        patterns: &Patterns,
        encodings: &[Encoding],
    ) -> Result<(Patterns, Forms), Error> {
        let mut encoded = Patterns::default();
        let mut forms = Vec::new();
        for (given, (pattern, _)) in patterns.iter().enumerate() {
            let candidates = self
                .encode_pattern(pattern, encodings)
                .map_err(|message| Error::malformed(message).of_pattern(patterns.name(given)))?;
            let choices = || candidates.iter().flat_map(|candidate| &candidate.choices);
            let may_match_same_bytes =
                candidates.len() > 1 && choices().any(|choice| choice.codes.len() > 1);
            let needs_verifying =
                may_match_same_bytes || choices().any(|choice| !choice.is_one_exact_mask());
            for Candidate { encoding, masked, choices } in candidates {
                encoded.push(&masked.bytes, &masked.mask, &[]);
                forms.push(Form {
                    given,
                    encoding,
                    choices: if needs_verifying { choices.into() } else { [].into() },
                });
            }
        }
        let lookbehind = encodings.iter().map(|encoding| encoding.lookbehind()).max().unwrap_or(0);
        Ok((encoded, Forms(Some(Arc::new(FormTable { forms, lookbehind })))))
    }

    /// Returns the distinct forms of one pattern, or a message that says why it has none.
    fn encode_pattern(
        &mut self,
        pattern: &[u8],
        encodings: &[Encoding],
    ) -> Result<Vec<Candidate>, String> {
        let failure = |cause: &str, encoding: Encoding| {
            format!("{cause}, so it has no {} form", encoding.name().to_lowercase())
        };
        let Ok(text) = str::from_utf8(pattern) else {
            let other = encodings.iter().copied().find(|&encoding| encoding != Encoding::UTF_8);
            return Err(failure("the pattern is not UTF-8", other.unwrap_or(Encoding::UTF_8)));
        };
        let mut candidates: Vec<Candidate> = Vec::new();
        for &encoding in encodings {
            let candidate = self.encode_text(text, encoding);
            candidates.extend(
                candidate.filter(|new| !candidates.iter().any(|earlier| earlier.is_same_as(new))),
            );
        }
        if candidates.is_empty() {
            let lacking =
                text.chars().find(|&character| self.choice(encodings[0], character).is_none());
            let cause =
                format!("the encoding lacks the character {:?}", lacking.unwrap_or_default());
            return Err(failure(&cause, encodings[0]));
        }
        Ok(candidates)
    }

    /// Returns `None` if the encoding lacks a character of `text`.
    fn encode_text(&mut self, text: &str, encoding: Encoding) -> Option<Candidate> {
        // Every legacy encoding stores ASCII as UTF-8 does.
        let utf = encoding.utf().or(text.is_ascii().then_some(Utf::Utf8));
        if let Some(utf) = utf.filter(|_| self.searcher_folds_case || text.is_ascii()) {
            return Some(Candidate {
                encoding,
                masked: self.encode_unicode(text, utf),
                choices: Vec::new(),
            });
        }
        let mut choices = Vec::new();
        let mut previous = None;
        for character in text.chars() {
            let escapes = previous
                .replace(character)
                .map_or(&[][..], |left| encoding.escapes_between(left, character));
            choices.extend(Choice::new(escapes.iter().map(|escape| escape.to_vec()).collect()));
            choices.push(self.choice(encoding, character)?);
        }
        let mut masked = MaskedBytes::default();
        for longest in choices.iter().filter_map(|choice| choice.masked.last()) {
            masked.bytes.extend(&longest.bytes);
            masked.mask.extend(&longest.mask);
        }
        // Without a mask, a case-insensitive searcher would fold trailing bytes that look like
        // ASCII letters.
        if !self.ignores_case && masked.mask.iter().all(|&bits| bits == 0xff) {
            masked.mask.clear();
        }
        Some(Candidate { encoding, masked, choices })
    }

    /// Encodes `text`, with a mask that ignores the case of its ASCII letters if that is wanted.
    /// Folding every byte that looks like a letter would be wrong: in UTF-16 it would confuse 乁
    /// (4E41) with 乡 (4E61).
    fn encode_unicode(&self, text: &str, utf: Utf) -> MaskedBytes {
        let needs_mask = self.ignores_case && !(utf == Utf::Utf8 && self.searcher_folds_case);
        let mut masked = MaskedBytes::default();
        for character in text.chars() {
            let (mut code, mut case_bit, len) = ([0; 4], [0; 4], utf.len_of(character));
            utf.write(character, &mut code);
            masked.bytes.extend(&code[..len]);
            if needs_mask {
                if character.is_ascii_alphabetic() {
                    utf.write('\x20', &mut case_bit);
                }
                masked.mask.extend(case_bit[..len].iter().map(|bits| !bits));
            }
        }
        masked
    }

    /// Returns the codes that match `character`, or `None` if the encoding has none.
    fn choice(&mut self, encoding: Encoding, character: char) -> Option<Arc<Choice>> {
        let build = || {
            let mut letters = if self.ignores_case { cases_of(character) } else { vec![character] };
            if let Some(utf) = encoding.utf() {
                // These are the cases that the searcher folds when it can.
                letters.retain(|&it| {
                    it.is_ascii() == character.is_ascii() && utf.len_of(it) == utf.len_of(character)
                });
            }
            Choice::new(letters.into_iter().flat_map(|letter| encoding.codes(letter)).collect())
        };
        self.cache.entry((encoding.name(), character)).or_insert_with(build).clone()
    }
}

/// Returns `letter` in all its cases, perhaps with repeats. The cases of an ASCII letter are all
/// ASCII.
fn cases_of(letter: char) -> Vec<char> {
    fn upper(letter: char) -> char {
        letter.to_uppercase().to_string().parse().unwrap_or(letter)
    }
    fn folded(letter: char) -> char {
        upper(letter).to_lowercase().to_string().parse().unwrap_or(letter)
    }
    /// The letters that are a third case of some other, such as `ς` beside `σ` and `Σ`. Unicode has
    /// none past U+2200.
    static THIRD_CASES: LazyLock<Vec<char>> = LazyLock::new(|| {
        ('\u{80}'..'\u{2200}').filter(|&it| it != folded(it) && it != upper(folded(it))).collect()
    });

    let mut cases = vec![letter, upper(letter), folded(letter), upper(folded(letter))];
    if !letter.is_ascii() {
        let key = folded(letter);
        cases.extend(THIRD_CASES.iter().filter(|&&other| folded(other) == key));
    }
    cases
}
