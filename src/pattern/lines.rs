//! Splits a list into lines, whatever its line ends and byte order marks.

use std::io::{BufRead, Read};

use super::error::{Error, check_len};
use super::residues;
use crate::Searcher;
use crate::input::UnpackedText;
use crate::input::sequence::BOM;

/// A line this long exceeds the limit on a pattern even without its byte order mark and line end.
const MAX_LINE: u64 = Searcher::MAX_PATTERN_LEN as u64 + 16;

/// Visits each line unchanged, LF included, with its number.
pub fn each_raw_line(
    list: &mut impl BufRead,
    mut visit: impl FnMut(u64, &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut line = Vec::new();
    for number in 1u64.. {
        // Most lines lie whole in the buffer, and need no copy.
        let buffered = list.fill_buf()?;
        if let Some(end) = memchr::memchr(b'\n', buffered) {
            visit(number, &buffered[..=end])?;
            list.consume(end + 1);
            continue;
        }
        line.clear();
        match list.take(MAX_LINE).read_until(b'\n', &mut line)? as u64 {
            0 => break,
            MAX_LINE => check_len(MAX_LINE).map_err(|error| error.on_line(number))?,
            _ => visit(number, &line)?,
        }
    }
    Ok(())
}

/// Visits each line, with its number, and without byte order mark or line end.
pub fn each_line(
    mut list: UnpackedText,
    mut visit: impl FnMut(u64, &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut visit = |(number, line): (u64, &[u8])| {
        // The decoder replaces invalid UTF-16 and UTF-32 with U+FFFD.
        if list.is_transcoded && memchr::memmem::find(line, "\u{fffd}".as_bytes()).is_some() {
            return Err(Error::malformed("is not valid UTF-16 or UTF-32").on_line(number));
        }
        // Lists that were joined with `cat` have a byte order mark at each join.
        let line = line.strip_prefix(BOM).unwrap_or(line);
        let len = line
            .iter()
            .rposition(|&byte| byte != b'\n' && byte != b'\r')
            .map_or(0, |last| last + 1);
        visit(number, &line[..len])
    };
    each_raw_line(&mut list.stream, |number, line| match number == 1 && !line.ends_with(b"\n") {
        // A list with no LF at all is split at CRs, which Excel for Mac writes as line ends.
        true => (1..).zip(line.split_inclusive(|&byte| byte == b'\r')).try_for_each(&mut visit),
        false => visit((number, line)),
    })
}

/// Returns a line without the spaces, tabs and no-break spaces at its end.
pub fn without_trailing_blanks(mut line: &[u8]) -> &[u8] {
    while let [rest @ .., b' ' | b'\t'] | [rest @ .., 0xc2, 0xa0] = line {
        line = rest;
    }
    line
}

/// Whether a line is unmistakably a comment: `#` alone, or followed by a blank or another `#`.
pub fn is_comment_line(line: &[u8]) -> bool {
    matches!(line, [b'#'] | [b'#', b' ' | b'\t' | b'#', ..] | [b'#', 0xc2, 0xa0, ..])
}

/// Reads a whole list, and ends each of its lines with an LF.
pub fn read_text(list: UnpackedText) -> Result<Vec<u8>, Error> {
    let mut text = Vec::new();
    each_line(list, |_, line| {
        text.extend_from_slice(line);
        text.push(b'\n');
        Ok(())
    })?;
    Ok(text)
}

/// Like [`read_text`], for sequences that are not FASTA. A FASTA header further down means that the
/// first one was lost.
pub fn read_sequence_text(list: UnpackedText) -> Result<Vec<u8>, Error> {
    let text = read_text(list)?;
    match (1..).zip(text.split(|&byte| byte == b'\n')).find(|(_, line)| line.starts_with(b">")) {
        Some((number, _)) => {
            Err(Error::malformed("a FASTA header follows lines that are in no record")
                .on_line(number))
        }
        None => Ok(text),
    }
}

/// Returns the lines of a list of sequences that are neither blank nor comments.
pub fn sequence_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| byte == b'\n')
        .filter(|line| !matches!(line, [b';' | b'#', ..]) && !residues::clean(line).is_empty())
}
