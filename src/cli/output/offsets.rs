//! The default rows: `[FILE:][ID:]OFFSET[:STRAND][:NAME][:ENCODING][:LENGTH][:MISMATCHES][:BASES][:EXCERPT]`.

use std::borrow::Cow;

use super::decimal::number;
use super::style::{Colour, Style, strand_sign};
use wfrgrep::escape::{escape, safe_text};
use wfrgrep::files::{Encoding, Row};
use wfrgrep::pattern::Patterns;

#[inline(always)]
pub fn row(out: &mut Vec<u8>, style: &Style, prefix: &[u8], patterns: &Patterns, row: &Row) {
    if !prefix.is_empty() {
        out.extend_from_slice(prefix);
    }
    if style.shows_id {
        label(out, style, &row.id);
        out.push(b':');
    }
    if style.is_terminal && !style.shows_id {
        // A bare number after a file's name reads as a line's.
        out.extend_from_slice(b"byte ");
    }
    style.offset(out, row.found.range().start);
    if style.shows_strand {
        out.extend([b':', strand_sign(row.found.strand())]);
    }
    if style.shows_pattern {
        out.push(b':');
        label(out, style, patterns.name(row.found.pattern()));
    }
    if style.shows_encoding {
        out.push(b':');
        out.extend(row.encoding.name().bytes().map(|byte| byte.to_ascii_lowercase()));
    }
    if style.has_products {
        let counts = row.found.primer_edits().map(|count| count as u64).into_iter().filter(|_| style.shows_mismatches);
        for field in [row.found.range().end - row.found.range().start].into_iter().chain(counts) {
            out.push(b':');
            number(out, field);
        }
    } else if style.shows_mismatches {
        out.push(b':');
        number(out, row.found.mismatches() as u64);
    }
    if !row.bases.is_empty() {
        out.push(b':');
        escape(out, &row.bases);
    }
    if style.shows_excerpt {
        out.push(b':');
        let (bytes, matched) = (&row.excerpt[..], &row.matched);
        let is_cut = row.found.range().nth(matched.len()).is_some();
        let after = (!is_cut).then(|| &bytes[matched.end..]);
        excerpt(out, style, &bytes[..matched.start], &bytes[matched.clone()], after, row.encoding);
    }
    out.push(b'\n');
}

/// A closure in [`row`] would take the row's address, and so make the caller's loop keep every row in memory.
#[inline(always)]
fn label(out: &mut Vec<u8>, style: &Style, name: &[u8]) {
    style.paint(out, Colour::Label, |out| style.name(out, name));
}

/// A match with the bytes on each side. There is no `after` if the match itself is cut short.
fn excerpt(out: &mut Vec<u8>, style: &Style, before: &[u8], matched: &[u8], after: Option<&[u8]>, encoding: Encoding) {
    let is_utf16 = style.decodes_excerpt && [Encoding::UTF_16LE, Encoding::UTF_16BE].contains(&encoding);
    let text = |bytes| {
        if is_utf16 { Cow::Owned(encoding.decode(bytes).into_owned().into_bytes()) } else { Cow::Borrowed(bytes) }
    };
    let (before, matched, after) = (text(before), text(matched), after.map_or(Cow::from(b"..."), text));
    let (before, after) = if style.is_preview { within_line(&before, &after) } else { (&*before, &*after) };
    let write = |out: &mut Vec<u8>, bytes| {
        if style.is_terminal { safe_text(out, bytes, |_| false) } else { escape(out, bytes) }
    };
    write(out, before);
    style.paint(out, Colour::Match, |out| write(out, &matched));
    write(out, after);
}

/// In text, cuts the two sides of a match down to whole characters of its line.
fn within_line<'a>(before: &'a [u8], after: &'a [u8]) -> (&'a [u8], &'a [u8]) {
    if before.contains(&0) || after.contains(&0) {
        return (before, after);
    }
    let before = before.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    let cut = before.iter().take(3).take_while(|byte| (0x80..0xc0).contains(*byte)).count();
    let after = after.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let whole = str::from_utf8(after)
        .err()
        .filter(|error| error.error_len().is_none())
        .map_or(after.len(), |it| it.valid_up_to());
    let before = before[cut..].strip_prefix("\u{feff}".as_bytes()).unwrap_or(&before[cut..]);
    (before, after[..whole].strip_suffix(b"\r").unwrap_or(&after[..whole]))
}
