//! The lines of a text file, however it was saved.

use std::io::{self, BufRead, Read};

use crate::Searcher;
use crate::input::sequence::BOM;

/// Past this a line cannot be a pattern, whatever is dropped from its ends.
const MAX_LINE: usize = Searcher::MAX_PATTERN_LEN + 16;

/// Visits each line, with its number, and without byte order mark or line end.
pub fn each_line<E: From<io::Error>>(
    mut reader: impl BufRead,
    mut visit: impl FnMut(u64, &[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let mut head = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut head)?;
    let unit: fn([u8; 2]) -> u16 = match head[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => return Err(io::Error::other("is UTF-32; save it as UTF-8").into()),
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return each_utf8_line(head.chain(reader), &mut visit),
    };
    reader.read_to_end(&mut head)?;
    let (pairs, odd_byte) = head.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    match text {
        Ok(text) if odd_byte.is_empty() => each_utf8_line(text.as_bytes(), &mut visit),
        _ => Err(io::Error::other("starts with a UTF-16 byte order mark but is not valid UTF-16").into()),
    }
}

fn each_utf8_line<E: From<io::Error>>(
    mut reader: impl BufRead,
    visit: &mut impl FnMut(u64, &[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let mut visit = |(number, line): (u64, &[u8])| {
        // Lists that were joined with `cat` have a mark at each join.
        let line = line.strip_prefix(BOM).unwrap_or(line);
        let len = line.iter().rposition(|&byte| byte != b'\n' && byte != b'\r').map_or(0, |last| last + 1);
        visit(number, &line[..len])
    };
    let mut line = Vec::new();
    for number in 1u64.. {
        line.clear();
        match reader.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut line)? {
            0 => break,
            MAX_LINE => return Err(io::Error::other(format!("line {number} is longer than the limit of 1 GiB")).into()),
            // With no newline at all, CRs are the line ends, as spreadsheets on a Mac can save them.
            _ if number == 1 && !line.ends_with(b"\n") => {
                (1..).zip(line.split_inclusive(|&byte| byte == b'\r')).try_for_each(&mut visit)?
            }
            _ => visit((number, &line))?,
        }
    }
    Ok(())
}

/// Visits each line as it is, but for its LF.
pub fn each_raw_line<E: From<io::Error>>(
    mut reader: impl BufRead,
    mut visit: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let mut line = Vec::new();
    while reader.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut line)? > 0 {
        visit(line.strip_suffix(b"\n").unwrap_or(&line))?;
        line.clear();
    }
    Ok(())
}
