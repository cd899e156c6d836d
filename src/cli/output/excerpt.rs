//! Formats the text of a match: alone for `-o`, with `--context-bytes`, or as the preview that a
//! terminal shows.

use std::borrow::Cow;
use std::ops::Range;

use super::style::{Colour, Style};
use wfrgrep::Strand;
use wfrgrep::escape::{escape, safe_text};
use wfrgrep::files::{Encoding, Excerpt, Row};

/// A preview shows a line whole if it has at most this many characters.
///
/// The library's preview has more than this on each side and in the match, so wherever it has cut
/// the text, this module cuts it too and marks the cut.
const MAX_WHOLE_LINE: usize = 100;
/// In a longer line, or in binary data, a preview has this many characters on each side of the
/// match.
const PREVIEW_CONTEXT: usize = 16;
/// There a longer match is cut to this many characters, and what follows it is left out.
const MAX_PREVIEWED_MATCH: usize = 48;
const CUT_MARK: &[u8] = b"...";

/// Returns the excerpt of a row, for the formats that cannot be written without one.
pub fn of<'r, 'a>(row: &'r Row<'a>) -> &'r Excerpt<'a> {
    row.excerpt.as_ref().expect("a format that shows the match asks for excerpts")
}

/// Returns the text that matched: without the whitespace and comments among residues, on the
/// pattern's strand, and decoded to UTF-8 if it was found in another encoding.
#[inline]
pub fn matched_text<'a>(row: &Row, excerpt: &'a Excerpt) -> Cow<'a, [u8]> {
    let stored = &excerpt.bytes[excerpt.matched.clone()];
    if row.encoding != Encoding::UTF_8 {
        decoded(row.encoding, stored)
    } else if excerpt.is_of_residues {
        let lines = stored.split(|&byte| byte == b'\n' || byte == b'\r');
        let residues = lines.filter(|line| !matches!(line, [b';' | b'#', ..])).flatten();
        residues.filter(|byte| !byte.is_ascii_whitespace()).copied().collect()
    } else if row.found.strand() == Strand::Reverse {
        let start = excerpt.bytes.len() - excerpt.matched.end;
        excerpt.on_strand(Strand::Reverse)[start..][..stored.len()].to_vec().into()
    } else {
        stored.into()
    }
}

/// Writes the `matched` part of `text` and the context around it, escaped so that it stays on one
/// line.
pub fn write(
    out: &mut Vec<u8>,
    style: &Style,
    text: &[u8],
    matched: Range<usize>,
    encoding: Encoding,
) {
    let wide = [Encoding::UTF_16LE, Encoding::UTF_16BE, Encoding::UTF_32LE, Encoding::UTF_32BE];
    let is_decoded = style.decodes_excerpt && wide.contains(&encoding);
    let parts = [&text[..matched.start], &text[matched.clone()], &text[matched.end..]];
    let [before, matched, after] =
        parts.map(|part| if is_decoded { decoded(encoding, part) } else { part.into() });
    let mut excerpt = Shown {
        before: &before,
        matched: &matched,
        after: &after,
        is_start_cut: false,
        is_end_cut: false,
    };
    if style.is_preview {
        excerpt.cut_to_preview();
    }
    let escaped = |out: &mut Vec<u8>, bytes| {
        if style.is_terminal { safe_text(out, bytes, |_| false) } else { escape(out, bytes) }
    };
    if excerpt.is_start_cut {
        out.extend_from_slice(CUT_MARK);
    }
    escaped(out, excerpt.before);
    style.paint(out, Colour::Match, |out| escaped(out, excerpt.matched));
    escaped(out, excerpt.after);
    if excerpt.is_end_cut {
        out.extend_from_slice(CUT_MARK);
    }
}

/// The part of an excerpt that is written.
struct Shown<'a> {
    before: &'a [u8],
    matched: &'a [u8],
    after: &'a [u8],
    is_start_cut: bool,
    is_end_cut: bool,
}

impl Shown<'_> {
    /// Keeps the match's whole line if that is short, and otherwise a few characters on each side.
    fn cut_to_preview(&mut self) {
        // A newline in binary data is a byte like any other.
        let mut nearby = self
            .before
            .iter()
            .rev()
            .take(PREVIEW_CONTEXT)
            .chain(self.after.iter().take(PREVIEW_CONTEXT));
        if !nearby.any(|&byte| byte == 0) {
            self.cut_to_line();
            let len: usize = [self.before, self.matched, self.after]
                .map(|part| char_lens(part).count())
                .iter()
                .sum();
            if len <= MAX_WHOLE_LINE {
                return;
            }
        }
        let before = last_chars(self.before, PREVIEW_CONTEXT);
        let matched = first_chars(self.matched, MAX_PREVIEWED_MATCH);
        let is_match_cut = matched.len() < self.matched.len();
        let after = if is_match_cut { &[] } else { first_chars(self.after, PREVIEW_CONTEXT) };
        let is_start_cut = before.len() < self.before.len();
        let is_end_cut = is_match_cut || after.len() < self.after.len();
        *self = Self { before, matched, after, is_start_cut, is_end_cut };
    }

    /// Drops the other lines, a byte order mark, and the CR of a CR LF.
    fn cut_to_line(&mut self) {
        let before = self.before.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
        self.before = before.strip_prefix("\u{feff}".as_bytes()).unwrap_or(before);
        let after = self.after.split(|&byte| byte == b'\n').next().unwrap_or_default();
        self.after = after.strip_suffix(b"\r").unwrap_or(after);
    }
}

fn decoded(encoding: Encoding, bytes: &[u8]) -> Cow<'static, [u8]> {
    encoding.decode(bytes).into_owned().into_bytes().into()
}

/// Returns the length in bytes of each character. A byte that is not valid UTF-8 counts as a
/// character.
fn char_lens(text: &[u8]) -> impl Iterator<Item = usize> {
    text.utf8_chunks().flat_map(|chunk| {
        chunk.valid().chars().map(char::len_utf8).chain(chunk.invalid().iter().map(|_| 1))
    })
}

/// Returns the first `count` characters of `text`, or all of it if it has fewer.
#[inline]
pub fn first_chars(text: &[u8], count: usize) -> &[u8] {
    if text.len() <= count {
        return text;
    }
    // Validating a long text to its end would be wasted.
    let head = &text[..text.len().min(count * char::MAX_LEN_UTF8)];
    &head[..char_lens(head).take(count).sum()]
}

fn last_chars(text: &[u8], count: usize) -> &[u8] {
    let dropped = char_lens(text).count().saturating_sub(count);
    &text[first_chars(text, dropped).len()..]
}
