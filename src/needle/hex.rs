//! Reads a [`Signature`], a line at a time.

use std::fmt;
use std::str::FromStr;

use super::signature::{Part, Signature, push_byte, span};

/// Matching goes as deep into the stack as alternatives are nested.
const MAX_DEPTH: usize = 100;

/// Where and why a [`Signature`] is malformed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HexError {
    /// Counts from 1.
    pub line: u64,
    /// Counts characters, from 1.
    pub column: usize,
    /// A sentence that is safe for a terminal.
    pub reason: String,
}

impl fmt::Display for HexError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: bad hex at column {}: {}", self.line, self.column, self.reason)
    }
}

impl std::error::Error for HexError {}

impl FromStr for Signature {
    type Err = HexError;

    fn from_str(text: &str) -> Result<Self, HexError> {
        let mut parser = HexParser::default();
        (1..).zip(text.split('\n')).try_for_each(|(number, line)| parser.read(number, line.as_bytes()))?;
        parser.finish()
    }
}

/// A line's number, and a column in it.
#[derive(Clone, Copy)]
struct Place(u64, usize);

impl Place {
    fn error<T>(self, reason: impl Into<String>) -> Result<T, HexError> {
        Err(HexError { line: self.0, column: self.1, reason: reason.into() })
    }
}

/// Alternatives that are not closed yet.
struct Group {
    place: Place,
    /// What precedes them.
    outer: Vec<Part>,
    branches: Vec<Vec<Part>>,
}

#[derive(Default)]
pub(crate) struct HexParser {
    /// Empty if the signature has none.
    pub(crate) name: Vec<u8>,
    /// If set, it gathers the text without its comments.
    pub(crate) written: Option<Vec<u8>>,
    /// The innermost sequence so far.
    parts: Vec<Part>,
    groups: Vec<Group>,
    /// Where the signature, an open brace and an open comment begin.
    start: Option<Place>,
    brace: Option<Place>,
    comment: Option<Place>,
    is_closed: bool,
}

fn ends_word(rest: &[u8]) -> bool {
    rest.first().is_none_or(|next| next.is_ascii_whitespace() || b"{}()[]|~/\xc2".contains(next))
}

fn is_prefix(rest: &[u8]) -> bool {
    matches!(rest, [b'0' | b'\\', b'x' | b'X', ..])
}

impl HexParser {
    /// Whether it has seen anything but blanks and comments.
    #[cfg(feature = "files")]
    pub(crate) fn has_begun(&self) -> bool {
        self.start.is_some()
    }

    /// Whether the next line must belong to the same signature.
    #[cfg(feature = "files")]
    pub(crate) fn is_open(&self) -> bool {
        let awaits_value = !self.name.is_empty() && self.parts.is_empty() && !self.is_closed;
        self.brace.is_some() || self.comment.is_some() || !self.groups.is_empty() || awaits_value
    }

    /// How many bytes the last stretch without a jump has.
    #[cfg(feature = "files")]
    pub(crate) fn stretch_len(&self) -> usize {
        if let Some(Part::Bytes { values, .. }) = self.parts.last() { values.len() } else { 0 }
    }

    pub(crate) fn read(&mut self, number: u64, line: &[u8]) -> Result<(), HexError> {
        let (mut rest, mut column) = (line, 1);
        while !rest.is_empty() {
            let (place, was_comment) = (Place(number, column), self.comment.is_some());
            let len = match rest {
                [b'*', b'/', ..] if was_comment => {
                    self.comment = None;
                    2
                }
                _ if was_comment => 1,
                [b'/', b'/', ..] => break,
                [b'/', b'*', ..] => {
                    self.comment = Some(place);
                    2
                }
                [blank, ..] if blank.is_ascii_whitespace() => 1,
                // Web pages and PDFs have no-break spaces.
                [0xc2, 0xa0, ..] => 2,
                _ => self.token(rest, place)?,
            };
            let token;
            (token, rest) = rest.split_at(len);
            column += token.iter().filter(|&&byte| !(0x80..0xc0).contains(&byte)).count();
            if let Some(written) = self.written.as_mut().filter(|_| !was_comment && self.comment.is_none()) {
                written.extend_from_slice(token);
            }
        }
        self.written.iter_mut().for_each(|written| written.push(b'\n'));
        Ok(())
    }

    /// Takes the token that `rest` starts with, and returns its length.
    fn token(&mut self, rest: &[u8], place: Place) -> Result<usize, HexError> {
        let is_first = self.start.is_none();
        self.start.get_or_insert(place);
        if is_first
            && let Some(len) = rest.iter().position(|byte| b"={/".contains(byte)).filter(|&len| rest[len] == b'=')
        {
            self.name = rest[..len].trim_ascii().to_vec();
            return if self.name.is_empty() { place.error("no name stands before the =") } else { Ok(len + 1) };
        }
        let is_of_rule = [&b"rule "[..], b"strings", b"meta", b"condition", b"import ", b"\"", b"/"]
            .iter()
            .any(|word| rest.starts_with(word));
        match rest[0] {
            _ if is_of_rule => return place.error("of a YARA rule only the hex strings are read; give those alone"),
            b'$' if self.brace.is_some() => return self.brace.unwrap_or(place).error("this { is not closed"),
            b'.' => return place.error("write ?? for any byte"),
            // YARA's one modifier for hex strings only hides their matches from its own output.
            _ if self.is_closed && rest.starts_with(b"private") => return Ok("private".len()),
            _ if self.is_closed => return place.error("the signature has ended; give each on a line of its own"),
            b'{' if self.brace.is_none() && self.parts.is_empty() && self.groups.is_empty() => self.brace = Some(place),
            b'{' => return place.error("a { stands only before the whole signature; a jump is written [4]"),
            b'}' if self.brace.take().is_some() => self.is_closed = true,
            b'(' if self.groups.len() == MAX_DEPTH => {
                return place.error(format!("alternatives are nested more than {MAX_DEPTH} deep"));
            }
            b'(' => self.groups.push(Group { place, outer: std::mem::take(&mut self.parts), branches: Vec::new() }),
            sign @ (b'|' | b')') => self.end_branch(sign, place)?,
            b'}' | b']' => return place.error(format!("this {} closes nothing", char::from(rest[0]))),
            b'[' => return self.jump(rest, place),
            b'~' => {
                let (value, mask, len) = byte(&rest[1..], Place(place.0, place.1 + 1))?;
                self.parts.push(Part::Not { value, mask });
                return if mask == 0 { place.error("no byte is left if any is ruled out") } else { Ok(1 + len) };
            }
            _ => {
                let (value, mask, len) = byte(rest, place)?;
                let is_alone = len == 1;
                push_byte(&mut self.parts, value, mask);
                // In `484?` the last sign is half a byte, and so it is in `48?`.
                let splits_byte = !is_alone && rest[len..].starts_with(b"?") && ends_word(&rest[len + 1..]);
                return if splits_byte { Place(place.0, place.1 + len).error(HALF_BYTE) } else { Ok(len) };
            }
        }
        Ok(1)
    }

    fn end_branch(&mut self, sign: u8, place: Place) -> Result<(), HexError> {
        let Some(mut group) = self.groups.pop() else {
            return place.error(if sign == b'|' {
                "alternatives need ( ) round them"
            } else {
                "this ) closes nothing"
            });
        };
        if self.parts.is_empty() {
            return place.error("an alternative is empty");
        }
        group.branches.push(std::mem::take(&mut self.parts));
        if sign == b'|' {
            self.groups.push(group);
        } else {
            self.parts = group.outer;
            self.parts.push(Part::Either(group.branches));
        }
        Ok(())
    }

    fn jump(&mut self, rest: &[u8], place: Place) -> Result<usize, HexError> {
        let Some(end) = rest.iter().position(|&byte| byte == b']') else { return place.error("this [ is not closed") };
        let number = |digits: &[u8]| match digits.trim_ascii() {
            digits if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) => {
                place.error("a jump holds decimal numbers, as in [4] or [4-6]")
            }
            digits => Ok(digits
                .iter()
                .fold(0usize, |sum, digit| sum.saturating_mul(10).saturating_add((digit - b'0').into()))),
        };
        let inside = &rest[1..end];
        if inside.len() == 8 && inside.iter().all(|bit| b"01.".contains(bit)) {
            return place
                .error("Ghidra's masks of bits are not read; write the byte with ? for each nibble that varies");
        }
        let (least, most) = match inside.iter().position(|&byte| byte == b'-') {
            None => (number(inside)?, number(inside)?),
            Some(dash) => {
                let (least, most) = (inside[..dash].trim_ascii(), inside[dash + 1..].trim_ascii());
                let least = if least.is_empty() { 0 } else { number(least)? };
                if most.is_empty() {
                    let shown = rest[..=end].escape_ascii();
                    return place.error(format!(
                        "the jump {shown} is unbounded; give it a limit, as in [{least}-{}]",
                        least.saturating_add(100)
                    ));
                }
                (least, number(most)?)
            }
        };
        if least > most {
            return place.error("a jump's first number is greater than its second");
        }
        self.parts.push(Part::Jump(least..=most));
        Ok(end + 1)
    }

    pub(crate) fn finish(&mut self) -> Result<Signature, HexError> {
        let group = self.groups.last().map(|group| group.place);
        let unclosed = [(self.comment, "comment"), (group, "("), (self.brace, "{")];
        if let Some((place, what)) = unclosed.into_iter().find_map(|(place, what)| Some((place?, what))) {
            return place.error(format!("this {what} is not closed"));
        }
        let (signature, start) = (Signature(std::mem::take(&mut self.parts)), self.start.unwrap_or(Place(1, 1)));
        match span(&signature.0) {
            (0, _) => start.error("the signature can match no bytes at all"),
            (_, most) if most > Signature::MAX_SPAN && signature.as_plain().is_none() => {
                start.error(format!("the signature can span more than the limit of {} KiB", Signature::MAX_SPAN >> 10))
            }
            _ => Ok(signature),
        }
    }
}

/// A blank may not split a byte: `1 2` could mean `01 02` as well as `12`.
const HALF_BYTE: &str = "a byte needs two digits";

/// The value, the mask and the written length of the byte that `rest` starts with.
fn byte(rest: &[u8], place: Place) -> Result<(u8, u8, usize), HexError> {
    let first = if is_prefix(rest) { 2 } else { 0 };
    let place_of = |at: usize| Place(place.0, place.1 + at);
    let nibble = |at: usize| match char::from(rest[at]).to_digit(16) {
        Some(digit) => Ok((digit as u8, 15)),
        None if rest[at] == b'?' => Ok((0, 0)),
        None => {
            let text = String::from_utf8_lossy(&rest[at..rest.len().min(at + 4)]);
            place_of(at).error(format!("{:?} is not a hex digit or ?", text.chars().next().unwrap_or_default()))
        }
    };
    if ends_word(&rest[first..]) {
        return place.error(if first > 0 { "no digits follow the prefix" } else { "a byte must stand here" });
    }
    let high = nibble(first)?;
    if rest[0] == b'?' && ends_word(&rest[1..]) {
        return Ok((0, 0, 1));
    } else if ends_word(&rest[first + 1..]) || is_prefix(&rest[first + 1..]) {
        return place_of(first).error(HALF_BYTE);
    }
    let low = nibble(first + 1)?;
    Ok((high.0 << 4 | low.0, high.1 << 4 | low.1, first + 2))
}
