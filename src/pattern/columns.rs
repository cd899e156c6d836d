//! A sheet whose columns the user names.

use csv::ByteRecord;

use super::error::Error;
use crate::escape::safe_name;

/// Which wins where several would do as well: a tab is never text, and a comma often is.
pub const DELIMITERS: [u8; 3] = [b'\t', b';', b','];
/// The delimiter is told from the first so many rows.
const ROWS_EXAMINED: usize = 100;

/// Each is a header in any case, or a number from 1.
pub struct Columns<'a> {
    pub pattern: &'a str,
    pub name: Option<&'a str>,
}

impl Columns<'_> {
    /// Visits the line, the pattern and the name of each row that has a pattern. Each line of `text` ends in an LF.
    pub fn each(
        &self,
        text: &[u8],
        mut visit: impl FnMut(u64, &[u8], &[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let is_preamble = |line: &&[u8]| matches!(line.trim_ascii(), [] | [b'#', ..]);
        let preamble = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n').take_while(is_preamble));
        let body = &text[preamble.iter().map(|line| line.len()).sum()..];
        let delimiter = delimiter_of(body);
        let comments = preamble.iter().rev().filter_map(|line| line.trim_ascii().strip_prefix(b"#"));
        let commented = comments.map(<[u8]>::trim_ascii).find(|line| !line.iter().all(|&byte| byte == b'#'));
        let commented = commented.and_then(|line| rows(line, delimiter).next());
        let mut rows = rows(body, delimiter).peekable();
        let headers =
            Vec::from_iter([Some(self.pattern), self.name].into_iter().flatten().filter(|it| number(it).is_none()));
        let heads_all = |row: &&ByteRecord| headers.iter().all(|wanted| find(wanted, row).is_ok());
        let header = match (rows.peek(), commented.as_ref()) {
            (None, _) => return Ok(()),
            // Numbers say nothing of a header, and a row that is left out by mistake would be a missed match.
            (Some(first), _) if headers.is_empty() => first.clone(),
            (first, Some(commented))
                if first.filter(heads_all).is_none()
                    && first.is_some_and(|it| it.len() <= commented.len())
                    && (commented.len() > 1 || heads_all(&commented)) =>
            {
                commented.clone()
            }
            _ => rows.next().unwrap_or_default(),
        };
        let pattern = find(self.pattern, &header)?;
        let name = self.name.map(|wanted| find(wanted, &header)).transpose()?;
        for row in rows {
            let line = preamble.len() as u64 + row.position().map_or(0, csv::Position::line);
            // A quote that is never closed swallows all the rows after it.
            if row.get(pattern).is_some_and(|cell| cell.contains(&b'\n'))
                || (row.iter().next_back().is_some_and(|cell| cell.contains(&b'\n')) && is_unclosed(body, &row))
            {
                return Err(Error::form("a quote is not closed").on_line(line));
            }
            if let Some(pattern) = row.get(pattern).filter(|cell| !cell.is_empty()) {
                visit(line, pattern, &name_in(&row, name))?;
            }
        }
        Ok(())
    }
}

/// The name in a row, or nothing. A control character would break the rows that print it, and becomes a space.
pub fn name_in(row: &ByteRecord, column: Option<usize>) -> Vec<u8> {
    let name = column.and_then(|column| row.get(column)).unwrap_or_default();
    name.iter().map(|&byte| if byte.is_ascii_control() { b' ' } else { byte }).collect()
}

/// Whether the last cell of `row` runs to the end of `text` for want of a quote.
fn is_unclosed(text: &[u8], row: &ByteRecord) -> bool {
    let rest = &text[row.position().map_or(0, |position| position.byte() as usize)..];
    rest.trim_ascii_end().last() != Some(&b'"')
        && row
            .iter()
            .next_back()
            .is_some_and(|cell| rest.trim_ascii_end().ends_with(&cell[cell.len().saturating_sub(16)..]))
}

/// The rows that are no comments, without the blanks and the quotes around their cells.
fn rows(text: &[u8], delimiter: u8) -> impl Iterator<Item = ByteRecord> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).comment(Some(b'#')).trim(csv::Trim::All);
    // Nothing in memory fails to be read, and rows may differ in length.
    let rows = reader.from_reader(text).into_byte_records().flatten().filter(|row| !row.as_slice().is_empty());
    rows.map(|row| {
        // Some feeds have a blank after each comma, and so before each quote.
        let mut bare = ByteRecord::from_iter(
            row.iter().map(|cell| cell.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\"")).unwrap_or(cell)),
        );
        bare.set_position(row.position().cloned());
        bare
    })
}

/// The one that splits the most rows as it does the first.
fn delimiter_of(text: &[u8]) -> u8 {
    let agreeing = |&delimiter: &u8| {
        let widths = Vec::from_iter(rows(text, delimiter).take(ROWS_EXAMINED).map(|row| row.len()));
        widths.iter().filter(|&&width| width > 1 && width == widths[0]).count()
    };
    DELIMITERS.into_iter().rev().max_by_key(agreeing).unwrap_or(b',')
}

/// Whether a line has more than one cell.
pub fn has_several(line: &[u8]) -> bool {
    DELIMITERS.into_iter().any(|delimiter| rows(line, delimiter).any(|row| row.len() > 1))
}

fn number(wanted: &str) -> Option<usize> {
    wanted.parse().ok()
}

/// The index of a column, by its header or its number.
pub fn find(wanted: &str, header: &ByteRecord) -> Result<usize, Error> {
    let is_wanted = |cell: &[u8]| {
        String::from_utf8_lossy(cell).trim_start_matches('#').trim().to_lowercase() == wanted.trim().to_lowercase()
    };
    let found = number(wanted).map_or_else(
        || header.iter().position(is_wanted),
        |number| number.checked_sub(1).filter(|&index| index < header.len()),
    );
    found.ok_or_else(|| {
        let cells = Vec::from_iter(header.iter().take(30).map(|cell| safe_name(&cell[..cell.len().min(40)])));
        Error::form(format!(
            "it has no column {}; its {} are {}",
            safe_name(wanted.as_bytes()),
            header.len(),
            cells.join(", ")
        ))
    })
}
