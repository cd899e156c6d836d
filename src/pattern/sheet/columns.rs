//! The choice of columns: what the user asks for, and where that turns out to be in a sheet.

use super::rows::SheetRow;
use crate::escape::safe_name;
use crate::pattern::error::Error;

/// What the user has said about the columns. See the fields of [`Reader`](crate::pattern::Reader).
#[derive(Clone, Copy)]
pub struct ColumnChoice<'a> {
    /// If this is `None`, the sheet holds sequences and their column is inferred.
    pub patterns: Option<&'a str>,
    pub names: Option<&'a str>,
    pub holds_sequences: bool,
    pub shares_names: bool,
    pub takes_pairs: bool,
    pub has_mates: bool,
}

/// Where a sheet has its patterns and their names. Rows and columns count from 0.
pub struct Columns {
    pub header: Option<usize>,
    /// The index of the first row below the titles and the header.
    pub first_data_row: usize,
    /// The lines above that row that look more like data than like titles.
    pub doubtful_titles: Vec<u64>,
    /// The columns that give a row's patterns, in order. A pair of primers has two, and so has a
    /// sample with a barcode in each mate.
    pub patterns: Vec<usize>,
    /// The columns of probes beside a pair of primers.
    pub probes: Vec<usize>,
    /// The column that says of a row's one oligo whether it is forward, reverse or a probe.
    pub direction: Option<usize>,
    pub names: Option<usize>,
    /// Whether a cell in one of those columns is usable as a pattern.
    pub is_pattern: fn(&[u8]) -> bool,
}

/// Returns the number, from 1, if a column was asked for by number and not by heading.
pub fn number(wanted: &str) -> Option<usize> {
    wanted.trim().parse().ok()
}

/// Whether a cell is the wanted heading. Case, a leading `#` and the kind of space between words do
/// not count.
pub fn is_heading(cell: &[u8], wanted: &str) -> bool {
    let words = |text: &str| {
        Vec::from_iter(text.trim_start_matches('#').split_whitespace().map(str::to_lowercase))
    };
    words(&String::from_utf8_lossy(cell)) == words(wanted)
}

/// Returns the index of a column that was asked for by heading or number. A number may lie beyond
/// the header, because later rows may be wider.
pub fn find(wanted: &str, header: &SheetRow) -> Result<usize, Error> {
    let found = match number(wanted) {
        Some(number) => number.checked_sub(1),
        None => header.cells().position(|cell| is_heading(cell, wanted)),
    };
    found.ok_or_else(|| missing_column(wanted, header))
}

pub fn missing_column(wanted: &str, header: &SheetRow) -> Error {
    let cells =
        Vec::from_iter(header.cells().take(30).map(|cell| safe_name(&cell[..cell.len().min(40)])));
    let (wanted, line) = (safe_name(wanted.as_bytes()), header.line);
    Error::malformed(format!(
        "the sheet has no column {wanted}; the cells of line {line} are {}",
        cells.join(", ")
    ))
}
