//! Parses a [`Signature`] from hex, one line at a time.

use std::fmt;
use std::str::FromStr;

use super::signature::{Signature, SignaturePart, push_byte, span};

/// Alternatives may be nested only this deep, because matching recurses once for each level.
const MAX_DEPTH: usize = 100;

/// Where and why a [`Signature`] is malformed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HexError {
    /// The line number, counted from 1.
    pub line: u64,
    /// The column, counted in characters from 1.
    pub column: usize,
    /// A description of the error, which is safe to print on a terminal.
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
        (1..)
            .zip(text.split('\n'))
            .try_for_each(|(number, line)| parser.read(number, line.as_bytes()))?;
        parser.finish()
    }
}

/// A line number and a column, for error messages.
#[derive(Clone, Copy)]
struct LineColumn(u64, usize);

impl LineColumn {
    fn error<T>(self, reason: impl Into<String>) -> Result<T, HexError> {
        Err(HexError { line: self.0, column: self.1, reason: reason.into() })
    }
}

/// A group of alternatives whose closing parenthesis has not been read yet.
struct OpenGroup {
    place: LineColumn,
    /// The parts that precede the group in the sequence that contains it.
    outer: Vec<SignaturePart>,
    branches: Vec<Vec<SignaturePart>>,
}

#[derive(Default)]
pub(crate) struct HexParser {
    /// The name before the `=`, which is empty if the signature has no name.
    pub(crate) name: Vec<u8>,
    /// If this is set, the parser copies its input here without the comments.
    pub(crate) written: Option<Vec<u8>>,
    /// The parts that have been read of the innermost alternative, or of the signature itself
    /// outside any group.
    parts: Vec<SignaturePart>,
    groups: Vec<OpenGroup>,
    /// The positions of the signature's first token, of its open brace, and of the comment that is
    /// open, if there are any.
    start: Option<LineColumn>,
    brace: Option<LineColumn>,
    comment: Option<LineColumn>,
    is_closed: bool,
}

fn ends_word(rest: &[u8]) -> bool {
    rest.first().is_none_or(|next| next.is_ascii_whitespace() || b"{}()[]|~/\xc2".contains(next))
}

fn is_prefix(rest: &[u8]) -> bool {
    matches!(rest, [b'0' | b'\\', b'x' | b'X', ..])
}

impl HexParser {
    /// Whether the parser has read anything except whitespace and comments.
    #[cfg(feature = "files")]
    pub(crate) fn has_begun(&self) -> bool {
        self.start.is_some()
    }

    /// Whether the signature is incomplete, so that the next line must continue it.
    #[cfg(feature = "files")]
    pub(crate) fn is_open(&self) -> bool {
        let awaits_value = !self.name.is_empty() && self.parts.is_empty() && !self.is_closed;
        self.brace.is_some() || self.comment.is_some() || !self.groups.is_empty() || awaits_value
    }

    /// Returns the number of bytes that have been read since the last jump, alternative or `~`.
    #[cfg(feature = "files")]
    pub(crate) fn stretch_len(&self) -> usize {
        if let Some(SignaturePart::Bytes { values, .. }) = self.parts.last() {
            values.len()
        } else {
            0
        }
    }

    pub(crate) fn read(&mut self, number: u64, line: &[u8]) -> Result<(), HexError> {
        let (mut rest, mut column) = (line, 1);
        while !rest.is_empty() {
            let (place, was_comment) = (LineColumn(number, column), self.comment.is_some());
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
                // Hex that was copied from a web page or a PDF can contain no-break spaces.
                [0xc2, 0xa0, ..] => 2,
                _ => self.token(rest, place)?,
            };
            let token;
            (token, rest) = rest.split_at(len);
            column += token.iter().filter(|&&byte| !(0x80..0xc0).contains(&byte)).count();
            if let Some(written) =
                self.written.as_mut().filter(|_| !was_comment && self.comment.is_none())
            {
                written.extend_from_slice(token);
            }
        }
        self.written.iter_mut().for_each(|written| written.push(b'\n'));
        Ok(())
    }

    /// Parses the token at the start of `rest`, and returns its length.
    fn token(&mut self, rest: &[u8], place: LineColumn) -> Result<usize, HexError> {
        let is_first = self.start.is_none();
        self.start.get_or_insert(place);
        if is_first
            && let Some(len) =
                rest.iter().position(|byte| b"={/".contains(byte)).filter(|&len| rest[len] == b'=')
        {
            self.name = rest[..len].trim_ascii().to_vec();
            return if self.name.is_empty() {
                place.error("a name is missing before the =")
            } else {
                Ok(len + 1)
            };
        }
        let is_of_rule =
            [&b"rule "[..], b"strings", b"meta", b"condition", b"import ", b"\"", b"/"]
                .iter()
                .any(|word| rest.starts_with(word));
        match rest[0] {
            _ if is_of_rule => {
                return place.error(
                    "of a YARA rule only the hex strings are supported; give them without the rest \
                     of the rule",
                );
            }
            b'$' if self.brace.is_some() => {
                return self.brace.unwrap_or(place).error("this { is not closed");
            }
            b'.' => {
                return place.error("a dot is not a wildcard in hex; write ?? to match any byte");
            }
            // `private`, YARA's only modifier for hex strings, just hides their matches from YARA's
            // output, so it is ignored.
            _ if self.is_closed && rest.starts_with(b"private") => return Ok("private".len()),
            _ if self.is_closed => {
                return place.error(
                    "the signature has ended at its }; put each signature on a line of its own",
                );
            }
            b'{' if self.brace.is_none() && self.parts.is_empty() && self.groups.is_empty() => {
                self.brace = Some(place)
            }
            b'{' => {
                return place.error(
                    "a { is allowed only at the start of a signature; to skip 4 bytes, write [4]",
                );
            }
            b'}' if self.brace.take().is_some() => self.is_closed = true,
            b'(' if self.groups.len() == MAX_DEPTH => {
                return place.error(format!("alternatives are nested more than {MAX_DEPTH} deep"));
            }
            b'(' => self.groups.push(OpenGroup {
                place,
                outer: std::mem::take(&mut self.parts),
                branches: Vec::new(),
            }),
            sign @ (b'|' | b')') => self.end_branch(sign, place)?,
            b'}' | b']' => {
                return place.error(format!("this {} has no opening bracket", char::from(rest[0])));
            }
            b'[' => return self.jump(rest, place),
            b'~' => {
                let (value, mask, len) = byte(&rest[1..], LineColumn(place.0, place.1 + 1))?;
                self.parts.push(SignaturePart::Not { value, mask });
                return if mask == 0 {
                    place.error(
                        "~?? can never match, because no byte is left once every byte is excluded",
                    )
                } else {
                    Ok(1 + len)
                };
            }
            _ => {
                let (value, mask, len) = byte(rest, place)?;
                let is_alone = len == 1;
                push_byte(&mut self.parts, value, mask);
                // In `484?` the `?` is the second digit of a byte. So `48?` is an incomplete byte
                // too, and not `48` followed by a wildcard.
                let splits_byte =
                    !is_alone && rest[len..].starts_with(b"?") && ends_word(&rest[len + 1..]);
                return if splits_byte {
                    LineColumn(place.0, place.1 + len).error(HALF_BYTE)
                } else {
                    Ok(len)
                };
            }
        }
        Ok(1)
    }

    fn end_branch(&mut self, sign: u8, place: LineColumn) -> Result<(), HexError> {
        let Some(mut group) = self.groups.pop() else {
            return place.error(if sign == b'|' {
                "alternatives must be in parentheses, as in (41 | 42)"
            } else {
                "this ) has no opening bracket"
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
            self.parts.push(SignaturePart::Either(group.branches));
        }
        Ok(())
    }

    fn jump(&mut self, rest: &[u8], place: LineColumn) -> Result<usize, HexError> {
        let Some(end) = rest.iter().position(|&byte| byte == b']') else {
            return place.error("this [ is not closed");
        };
        let number = |digits: &[u8]| match digits.trim_ascii() {
            digits if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) => {
                place.error("a jump must be written with decimal numbers, as in [4] or [4-6]")
            }
            digits => Ok(digits.iter().fold(0usize, |sum, digit| {
                sum.saturating_mul(10).saturating_add((digit - b'0').into())
            })),
        };
        let inside = &rest[1..end];
        if inside.len() == 8 && inside.iter().all(|bit| b"01.".contains(bit)) {
            return place.error(
                "Ghidra's masks of bits are not supported; write the byte with ? for each \
                        nibble that varies",
            );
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
        self.parts.push(SignaturePart::Jump(least..=most));
        Ok(end + 1)
    }

    pub(crate) fn finish(&mut self) -> Result<Signature, HexError> {
        let group = self.groups.last().map(|group| group.place);
        let unclosed = [(self.comment, "comment"), (group, "("), (self.brace, "{")];
        if let Some((place, what)) =
            unclosed.into_iter().find_map(|(place, what)| Some((place?, what)))
        {
            return place.error(format!("this {what} is not closed"));
        }
        let (signature, start) =
            (Signature(std::mem::take(&mut self.parts)), self.start.unwrap_or(LineColumn(1, 1)));
        match span(&signature.0) {
            (0, _) => start.error(
                "the signature can match no bytes at all, but a match must have at least one",
            ),
            (_, most) if most > Signature::MAX_SPAN && signature.as_plain().is_none() => start
                .error(format!(
                    "the signature can span more than the limit of {} KiB",
                    Signature::MAX_SPAN >> 10
                )),
            _ => Ok(signature),
        }
    }
}

/// The error for a single hex digit. Whitespace may not split a byte, because `1 2` could mean
/// `01 02` as well as `12`.
const HALF_BYTE: &str = "a byte needs two digits";

/// Parses the byte at the start of `rest`, and returns its value, its mask and the length of its
/// text.
fn byte(rest: &[u8], place: LineColumn) -> Result<(u8, u8, usize), HexError> {
    let first = if is_prefix(rest) { 2 } else { 0 };
    let place_of = |at: usize| LineColumn(place.0, place.1 + at);
    let nibble = |at: usize| match char::from(rest[at]).to_digit(16) {
        Some(digit) => Ok((digit as u8, 15)),
        None if rest[at] == b'?' => Ok((0, 0)),
        None => {
            let text = String::from_utf8_lossy(&rest[at..rest.len().min(at + 4)]);
            place_of(at).error(format!(
                "{:?} is not a hex digit or ?",
                text.chars().next().unwrap_or_default()
            ))
        }
    };
    if ends_word(&rest[first..]) {
        return place.error(if first > 0 {
            "no digits follow the 0x or \\x prefix"
        } else {
            "expected a hex byte here"
        });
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
