//! Reads a sequence motif, in PROSITE's form or in the short form.
//!
//! | Meaning | PROSITE | Short |
//! |---|---|---|
//! | Any residue | `x` | `.` |
//! | One of some residues | `[ST]` | `[ST]` |
//! | Any residue but these | `{P}` | `[^P]` |
//! | An element, repeated | `x(3)`, `x(2,4)` | `.{3}`, `.{2,4}` |
//! | The start and the end of the record | `<`, `>` | `^`, `$` |
//!
//! No sign has two meanings, so one parser reads both forms, and the dashes between PROSITE's
//! elements are optional. What a letter stands for depends on the file, and is decided later.

use std::ops::RangeInclusive;

use super::error::{Cause, Error};
use super::residues;
use crate::Signature;
use crate::engine::RecordAnchors;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Motif {
    pub elements: Vec<MotifElement>,
    pub anchors: RecordAnchors,
    /// Whether the record's end may stand in place of the last element, as in PROSITE's `[G>]`.
    pub may_end_early: bool,
}

/// A choice of residues, and how many times in a row it must match.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MotifElement {
    pub letters: Vec<u8>,
    /// Whether the element matches any residue but its letters. With no letters, that is any at
    /// all.
    pub is_negated: bool,
    pub repeats: RangeInclusive<usize>,
}

impl Motif {
    /// Returns the motif that `given` is, or None if it is an ordinary sequence or a word.
    /// `cleaned` is what [`residues::clean`] makes of it.
    pub fn recognise(given: &[u8], cleaned: &[u8]) -> Result<Option<Self>, Error> {
        let core = residues::without_strand_ends(given.trim_ascii());
        let is_repeat = |pair: &[u8]| matches!(pair, [b'(', b'0'..=b'9'] | [b'.', b'*' | b'+']);
        let is_meant_as_motif = cleaned.iter().any(|byte| b"[]{}<>$".contains(byte))
            || cleaned.windows(2).any(is_repeat)
            || (core.starts_with(b"^") && !residues::has_cut_marks(given));
        // Dots and dashes have other uses too, as in `NC_008253.1` and `AC--GT`.
        let has_lone_letters = || cleaned.split(|&byte| byte == b'-').all(|part| part.len() == 1);
        let may_be_motif = cleaned.contains(&b'.') || (cleaned.len() > 1 && has_lone_letters());
        if !is_meant_as_motif && !may_be_motif {
            return Ok(None);
        }
        let start = memchr::memmem::find(given, core).unwrap_or(0);
        match (MotifParser { text: &given[..start + core.len()], at: start }).motif() {
            Err(_) if !is_meant_as_motif => Ok(None),
            parsed => parsed.map(Some),
        }
    }

    pub fn has_anchor(&self) -> bool {
        self.anchors.any() || self.may_end_early
    }

    /// Whether the last element lists `*`.
    pub fn ends_in_stop_codon(&self) -> bool {
        self.elements.last().is_some_and(|last| !last.is_negated && last.letters.contains(&b'*'))
    }

    /// The lengths of the shortest and the longest match.
    pub fn lens(&self) -> RangeInclusive<usize> {
        let repeats = || self.elements.iter().map(|element| &element.repeats);
        let shortest: usize = repeats().map(|it| *it.start()).sum();
        let longest = repeats().map(|it| *it.end()).sum();
        shortest.saturating_sub(self.may_end_early.into())..=longest
    }

    /// Returns the motifs without `may_end_early` that together match what this one does. No two of
    /// them match at the same start.
    pub fn alternatives(&self) -> Vec<Self> {
        let whole = Self { may_end_early: false, ..self.clone() };
        if !self.may_end_early {
            return vec![whole];
        }
        let mut short = whole.clone();
        short.elements.pop();
        short.anchors.end = true;
        vec![whole, short]
    }
}

/// Returns the dots and dashes of a motif's `text`, if it has no other signs. They could then as
/// well be the gaps of an alignment.
pub fn alignment_signs(text: &[u8]) -> impl Iterator<Item = u8> {
    let is_plain = text.iter().all(|byte| byte.is_ascii_alphabetic() || b".-".contains(byte));
    b".-".iter().copied().filter(move |sign| is_plain && text.contains(sign))
}

struct MotifParser<'t> {
    text: &'t [u8],
    at: usize,
}

impl MotifParser<'_> {
    /// Returns the next byte that is not whitespace.
    fn peek(&mut self) -> Option<u8> {
        while let Some(len) = residues::space_len(&self.text[self.at..]) {
            self.at += len;
        }
        self.text.get(self.at).copied()
    }

    /// Takes the next byte if it is one of `signs`.
    fn take(&mut self, signs: &[u8]) -> bool {
        let is_next = self.peek().is_some_and(|next| signs.contains(&next));
        self.at += usize::from(is_next);
        is_next
    }

    fn error_at(&self, at: usize, cause: &str) -> Error {
        let column = String::from_utf8_lossy(&self.text[..at]).chars().count() + 1;
        Cause::Motif(column, cause.into()).into()
    }

    fn motif(mut self) -> Result<Motif, Error> {
        // PROSITE ends each pattern with a full stop.
        if let Some(rest) = self.text.strip_suffix(b".")
            && (rest.ends_with(b">") || (rest[self.at..].contains(&b'-') && !rest.ends_with(b"-")))
        {
            self.text = rest;
        }
        let first = self.at;
        let anchors = RecordAnchors { start: self.take(b"^<"), ..RecordAnchors::default() };
        let mut motif = Motif { elements: Vec::new(), anchors, may_end_early: false };
        let mut longest = 0;
        loop {
            let start = self.at;
            let element = self.element(&mut motif.may_end_early)?;
            longest += element.repeats.end();
            if longest > Signature::MAX_SPAN {
                let cause = format!("a motif may span at most {} residues", Signature::MAX_SPAN);
                return Err(self.error_at(start, &cause));
            }
            motif.elements.push(element);
            motif.anchors.end = self.take(b"$>");
            if self.peek().is_none() {
                break;
            } else if motif.anchors.end || motif.may_end_early {
                return Err(self.error_at(self.at, "nothing can follow the end of the record"));
            }
            self.take(b"-");
        }
        let lens = motif.lens();
        if *lens.start() == 0 {
            Err(self.error_at(first, "the motif could match no residue at all"))
        } else if motif.may_end_early && lens.start() + 1 < *lens.end() {
            Err(self.error_at(first, "a class can hold '>' only in a motif of a fixed length"))
        } else {
            Ok(motif)
        }
    }

    /// Reads an element and its repeats. Sets `may_end_early` if its class holds a `>`.
    fn element(&mut self, may_end_early: &mut bool) -> Result<MotifElement, Error> {
        let (next, start) = (self.peek(), self.at);
        self.at += usize::from(next.is_some());
        let (letters, is_negated) = match next {
            Some(letter) if letter.is_ascii_alphabetic() => (vec![letter], false),
            Some(b'.') => (Vec::new(), true),
            Some(b'[') => {
                let is_negated = self.take(b"^");
                let letters = self.letters()?;
                *may_end_early = !is_negated && self.take(b">");
                self.close(b']', start)?;
                (letters, is_negated)
            }
            Some(b'{') => {
                let letters = self.letters()?;
                self.close(b'}', start)?;
                (letters, true)
            }
            other => return Err(self.error_at(start, advice_on(other))),
        };
        let repeats = if *may_end_early { 1..=1 } else { self.repeats()? };
        Ok(MotifElement { letters, is_negated, repeats })
    }

    /// Reads the letters of a class. A `*` there is a stop codon.
    fn letters(&mut self) -> Result<Vec<u8>, Error> {
        let mut letters = Vec::new();
        while let Some(letter) = self.peek().filter(|it| it.is_ascii_alphabetic() || *it == b'*') {
            letters.push(letter);
            self.at += 1;
        }
        if letters.is_empty() {
            return Err(self.error_at(self.at, "expected the letters of a class, as in [ST]"));
        }
        Ok(letters)
    }

    /// Takes the bracket that closes the one at `opening`.
    fn close(&mut self, bracket: u8, opening: usize) -> Result<(), Error> {
        match self.peek() {
            _ if self.take(&[bracket]) => Ok(()),
            None => Err(self.error_at(opening, "this bracket is not closed")),
            Some(_) => Err(self.error_at(self.at, &format!("expected '{}'", char::from(bracket)))),
        }
    }

    fn repeats(&mut self) -> Result<RangeInclusive<usize>, Error> {
        let (opening, start) = (self.peek(), self.at);
        let bracket = match opening {
            Some(b'(') => b')',
            Some(b'{') => b'}',
            _ => return Ok(1..=1),
        };
        self.at += 1;
        if bracket == b'}' && self.peek().is_some_and(|it| it.is_ascii_alphabetic() || it == b'*') {
            // These braces hold the next element.
            self.at = start;
            return Ok(1..=1);
        }
        let least = self.number("expected a number of repeats, as in x(3) or N{2,4}")?;
        let most = match self.take(b",") {
            true => self.number("a repeat needs an upper bound, as in N{2,50}")?,
            false => least,
        };
        self.close(bracket, start)?;
        if least > most {
            return Err(self.error_at(start, "the smaller number of repeats must come first"));
        }
        Ok(least..=most)
    }

    /// Reads a number. One that is too large for a motif is cut to just past the limit.
    fn number(&mut self, expected: &str) -> Result<usize, Error> {
        self.peek();
        let len = self.text[self.at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        if len == 0 {
            return Err(self.error_at(self.at, expected));
        }
        self.at += len;
        let append = |number: usize, digit: &u8| {
            (10 * number + usize::from(digit - b'0')).min(Signature::MAX_SPAN + 1)
        };
        Ok(self.text[self.at - len..self.at].iter().fold(0, append))
    }
}

/// Says what is wrong with a byte that stands where an element should.
fn advice_on(unexpected: Option<u8>) -> &'static str {
    match unexpected {
        Some(b'*') => "a repeat needs bounds, as in .{0,50}, and a stop codon is written [*]",
        Some(b'+' | b'?') => "a repeat needs bounds, as in A{1,50} or A{0,1}",
        Some(b'|' | b'(') => "a motif has no groups or alternatives; give each as a pattern",
        Some(b'^' | b'<') => "the start of the record can stand only at the start of a motif",
        _ => "expected a letter, a dot or a class such as [ST]",
    }
}
