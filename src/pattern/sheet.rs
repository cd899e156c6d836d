//! A spreadsheet's columns, as names and sequences.
//!
//! A header that names a sequence column decides. But headers are optional and come in any language, so otherwise the
//! column is known by what it holds.

use std::collections::HashMap;

use super::cells::{
    KIND_WORDS, NAME_WORDS, folded, heads_names, heads_sequences, heads_surroundings, is_nucleotides, may_be_sequence,
};
use super::columns::{self, DELIMITERS};
use super::error::{Cause, Error};
use super::lines::plain_lines;
use super::primers;
use super::residues::clean;
use crate::escape::safe_name;

/// A header stands among the first so many rows.
const ROWS_EXAMINED: usize = 100;

pub struct Entry {
    pub line: u64,
    /// Empty if there is none.
    pub name: Vec<u8>,
    /// As it is written. None if the row looks like data, but cannot be used.
    pub sequence: Option<Vec<u8>>,
    /// The reverse primer, if the sheet has a column of those.
    pub reverse: Option<Vec<u8>>,
}

/// See the fields of [`Reader`](super::Reader).
#[derive(Clone, Copy)]
pub struct Wishes<'a> {
    /// The column of the names, if it is not to be guessed.
    pub named_by: Option<&'a str>,
    pub shares_names: bool,
    pub takes_pairs: bool,
}

pub struct SheetRow {
    pub line: u64,
    pub cells: csv::ByteRecord,
    pub is_comment: bool,
}

impl SheetRow {
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).unwrap_or_default()
    }

    pub fn has_nucleotides(&self) -> bool {
        self.cells.iter().any(is_nucleotides)
    }
}

/// Whether `text` has columns, quotes or a header, where a plain list has only sequences.
pub fn is_sheet(text: &[u8]) -> bool {
    let is_marked = |line: &[u8]| line.trim_ascii().iter().any(|byte| DELIMITERS.contains(byte) || *byte == b'"');
    let lines = || plain_lines(text);
    // In capitals above peptides, a word such as SITE is taken for one of them.
    let is_header = |(first, second): (&[u8], &[u8])| {
        let is_word = is_nucleotides(second) || (may_be_sequence(second) && first.iter().any(u8::is_ascii_lowercase));
        is_word && heads_sequences(first) && !is_nucleotides(first)
    };
    lines().zip(lines().skip(1)).next().is_some_and(is_header) || lines().any(is_marked)
}

pub fn entries(text: &[u8], Wishes { named_by, shares_names, takes_pairs }: Wishes) -> Result<Vec<Entry>, Error> {
    let split_lines = |delimiter: &&u8| plain_lines(text).filter(|line| line.contains(delimiter)).count();
    let rows = rows(text, *DELIMITERS.iter().rev().max_by_key(split_lines).unwrap_or(&b','))?;
    let header = (0..rows.len().min(ROWS_EXAMINED)).find(|&index| is_header(&rows[index], &rows[index + 1..]));
    let first = header.map_or(0, |header| header + 1);
    let below = Vec::from_iter(rows[first..].iter().filter(|row| !row.is_comment));
    if below.is_empty() {
        return Ok(Vec::new());
    }
    let columns = sequence_columns(header.map(|header| &rows[header]), &below);
    if takes_pairs && let Some(entries) = primers::in_two_columns(&rows, first, &columns, named_by)? {
        return Ok(entries);
    }
    let [column] = columns[..] else { return Err(no_single_column(&columns, &below, takes_pairs)) };
    let holds_nucleotides = 2 * below.iter().filter(|row| is_nucleotides(row.cell(column))).count() > below.len();
    let is_data = |row: &SheetRow| {
        let cell = row.cell(column);
        let is_taken_on_trust = header.is_some() && !holds_nucleotides && !cell.is_empty();
        !row.is_comment && (is_taken_on_trust || may_be_sequence(cell))
    };
    // Without a known header, what precedes the data is taken for a title and a header in another language.
    let first = if header.is_some() { first } else { rows.iter().position(is_data).unwrap_or(0) };
    let data = Vec::from_iter(rows[first..].iter().filter(|row| is_data(row)));
    let name_column = match named_by {
        Some(wanted) => Some(columns::find(wanted, &rows[first.saturating_sub(1).min(rows.len() - 1)].cells)?),
        None if takes_pairs => primers::name_column(rows[..first].last(), &data, &[column]),
        None => name_column(rows[..first].last(), &data, &[column], shares_names),
    };
    // A primer that is left out would give each later one the wrong partner.
    if let Some(row) = rows[first..].iter().find(|row| takes_pairs && !row.is_comment && !is_data(row)) {
        return Err(Error::form("it has no primer").on_line(row.line));
    }
    // An Illumina sample sheet has its adapters in a section above the samples.
    let has_sections = rows[..first].iter().any(|row| matches!(row.cell(0), [b'[', .., b']']));
    let entry = |(index, row): (usize, &SheetRow)| {
        let name = columns::name_in(&row.cells, name_column);
        let sequence = (index >= first && is_data(row)).then(|| row.cell(column).to_vec());
        let is_loss = if index >= first {
            !row.is_comment || row.has_nucleotides()
        } else {
            row.has_nucleotides() && !has_sections
        };
        (sequence.is_some() || is_loss).then_some(Entry { line: row.line, name, sequence, reverse: None })
    };
    Ok(rows.iter().enumerate().filter_map(entry).collect())
}

fn rows(text: &[u8], delimiter: u8) -> Result<Vec<SheetRow>, Error> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let mut rows = Vec::new();
    let mut lines = 1;
    let mut counted = 0;
    for cells in reader.from_reader(text).into_byte_records() {
        let cells = cells.map_err(std::io::Error::from)?;
        // The reader puts a record's start before the blank lines above it.
        let start = cells.position().map_or(0, |position| position.byte() as usize);
        let start = start + text[start..].iter().take_while(|&&byte| byte == b'\n').count();
        lines += memchr::memchr_iter(b'\n', &text[std::mem::replace(&mut counted, start)..start]).count() as u64;
        let is_comment = text[start] == b'#' || (text[start] == b';' && delimiter != b';');
        // A quote that is never closed would swallow all the rows after it.
        if cells.iter().any(|cell| {
            cell.split(|&byte| byte == b'\n')
                .skip(1)
                .any(|line| line.split(|&it| it == delimiter).skip(1).any(is_nucleotides))
        }) {
            return Err(Error::form("a quote is not closed").on_line(lines));
        }
        if cells.iter().any(|cell| !clean(cell).is_empty()) {
            rows.push(SheetRow { line: lines, cells, is_comment });
        }
    }
    Ok(rows)
}

/// Whether the row has a known heading, and stands right above a sequence.
fn is_header(row: &SheetRow, below: &[SheetRow]) -> bool {
    let is_above_sequence = |column: usize| below.first().is_some_and(|next| may_be_sequence(next.cell(column)));
    let mut columns = 0..row.cells.len();
    let is_known = |column: usize| match row.cell(column) {
        cell if heads_sequences(cell) => is_above_sequence(column),
        cell => heads_names(cell) && below.first().is_some_and(SheetRow::has_nucleotides),
    };
    !row.has_nucleotides() && columns.any(is_known)
}

fn sequence_columns(header: Option<&SheetRow>, rows: &[&SheetRow]) -> Vec<usize> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let sequences = |column: usize| rows.iter().map(move |row| row.cell(column)).filter(|cell| may_be_sequence(cell));
    // A name can happen to look like a sequence, as ACTB and GATA do, but seldom a long one.
    let is_sure = |&column: &usize| sequences(column).any(|cell| cell.len() >= 6 && is_nucleotides(cell));
    let is_full =
        |&column: &usize| 2 * sequences(column).count() >= rows.iter().filter(|row| row.cells.len() > 1).count().max(1);
    let is_headed = |&column: &usize| {
        header.is_some_and(|row| heads_sequences(row.cell(column))) && sequences(column).next().is_some()
    };
    let mut columns = Vec::from_iter((0..width).filter(is_headed));
    if columns.is_empty() {
        columns.extend((0..width).filter(|column| is_sure(column) || is_full(column)));
    }
    let longest = |column: usize| sequences(column).map(<[u8]>::len).max().unwrap_or(0);
    if columns.iter().any(is_sure) {
        columns.retain(is_sure);
    } else if let Some(most) = columns.iter().map(|&column| longest(column)).max() {
        columns.retain(|&column| longest(column) > 5 || 3 * longest(column) > 2 * most);
    }
    let is_beside = |&column: &usize| header.is_some_and(|row| heads_surroundings(row.cell(column)));
    if !columns.iter().all(is_beside) {
        columns.retain(|column| !is_beside(column));
    }
    columns
}

pub fn no_single_column(columns: &[usize], rows: &[&SheetRow], takes_pairs: bool) -> Error {
    let describe =
        |column: usize, cell: &[u8]| format!("column {} ({})", column + 1, safe_name(&cell[..cell.len().min(30)]));
    if columns.is_empty() {
        let last = rows[rows.len() - 1];
        let found = Vec::from_iter(last.cells.iter().take(8).enumerate().map(|(column, cell)| describe(column, cell)));
        return Cause::Column(format!("no column holds sequences: line {} has {}", last.line, found.join(", "))).into();
    }
    let first = |column: usize| rows.iter().map(|row| row.cell(column)).find(|cell| may_be_sequence(cell));
    let found = Vec::from_iter(columns.iter().map(|&column| describe(column, first(column).unwrap_or_default())));
    let cause = format!("several columns hold sequences: {}", found.join(" and "));
    if takes_pairs {
        Error::form(cause + "; head two of them forward and reverse")
    } else {
        Cause::Column(cause).into()
    }
}

/// None if the patterns are better names than any column.
pub fn name_column(
    header: Option<&SheetRow>,
    data: &[&SheetRow],
    sequence_columns: &[usize],
    shares_names: bool,
) -> Option<usize> {
    let sequence_column = sequence_columns[0];
    let cells = |column: usize| data.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty());
    let is_used = |&column: &usize| !sequence_columns.contains(&column) && cells(column).next().is_some();
    let others = Vec::from_iter((0..data.iter().map(|row| row.cells.len()).max()?).filter(is_used));
    let is_headed = |column: usize, word: &str| {
        let heading = header.map(|header| folded(header.cell(column))).unwrap_or_default();
        heading.ends_with(word) || heading.split(' ').any(|part| part == word)
    };
    let headed_by = |words: &[&str]| {
        Vec::from_iter(words.iter().flat_map(|word| others.iter().copied().filter(|&column| is_headed(column, word))))
    };
    let is_number = |cell: &[u8]| cell.iter().all(|byte| byte.is_ascii_digit() || b".,%-+".contains(byte));
    let holds_words = |&column: &usize| {
        let is_about_site = is_headed(column, "strand") || header.is_some_and(|it| heads_surroundings(it.cell(column)));
        !is_about_site && !cells(column).all(is_number) && !cells(column).all(is_nucleotides)
    };
    let tells_apart = |&column: &usize| {
        let mut sequences = HashMap::new();
        data.iter().filter(|row| !row.cell(column).is_empty()).all(|row| {
            *sequences.entry(row.cell(column)).or_insert(row.cell(sequence_column)) == row.cell(sequence_column)
        })
    };
    // A gene's name or ID is a guide's only for want of another.
    let (genes, names): (Vec<_>, Vec<_>) = headed_by(&NAME_WORDS).into_iter().partition(|&it| is_headed(it, "gene"));
    let kinds = headed_by(&KIND_WORDS).into_iter().filter(holds_words);
    // A sample may have several barcodes.
    let shared = || names.iter().copied().find(|&column| shares_names || is_headed(column, "sample"));
    // Numbers in other columns are more likely positions, lengths or temperatures.
    let unheaded = others.iter().copied().filter(holds_words).chain(others.first().copied().filter(|&it| it == 0));
    let unique = names.iter().copied().chain(kinds).find(tells_apart);
    unique.or_else(shared).or_else(|| genes.into_iter().chain(unheaded).find(tells_apart))
}
