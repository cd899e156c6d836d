//! A spreadsheet's columns, as names and sequences.
//!
//! Headers are optional and come in any language, so the sequence column is known by what it holds. A header only
//! settles what that leaves open.

use anyhow::{Result, bail};

use super::residues::{clean, is_base, is_code};
use super::sequence_list::plain_lines;
use crate::cli::escape::safe_name;

/// Which wins where several would give as many rows: a tab is never text, and a comma often is.
const DELIMITERS: [u8; 3] = [b'\t', b';', b','];
/// Parts of headers over a sequence column. Some, such as `gRNA`, are all nucleotide codes.
const SEQUENCE_WORDS: [&str; 12] =
    ["seq", "primer", "oligo", "barcode", "guide", "spacer", "index", "motif", "pattern", "probe", "peptide", "site"];
const NUCLEIC_ACIDS: [&str; 7] = ["dna", "rna", "cdna", "mrna", "grna", "sgrna", "crrna"];
/// Parts of headers over a name column, the surest first.
const NAME_WORDS: [&str; 5] = ["name", "id", "sample", "label", "gene"];

pub struct Entry {
    pub line: u64,
    /// Empty if there is none.
    pub name: Vec<u8>,
    /// As it is written. None if the row has something else in its place.
    pub sequence: Option<Vec<u8>>,
}

struct Row {
    line: u64,
    cells: csv::ByteRecord,
}

impl Row {
    fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).unwrap_or_default()
    }
}

/// Whether `text` has columns, quotes or a header, where a plain list has only sequences.
pub fn is_sheet(text: &[u8]) -> bool {
    let is_marked = |line: &[u8]| line.trim_ascii().iter().any(|byte| DELIMITERS.contains(byte) || *byte == b'"');
    let lines = || plain_lines(text).map(|(_, line)| line);
    let has_header =
        lines().zip(lines().skip(1)).next().is_some_and(|(first, second)| is_heading(first) && is_nucleotides(second));
    has_header || lines().any(is_marked)
}

pub fn entries(text: &[u8]) -> Result<Vec<Entry>> {
    let split_lines = |delimiter: &&u8| plain_lines(text).filter(|(_, line)| line.contains(delimiter)).count();
    let rows = rows(text, *DELIMITERS.iter().rev().max_by_key(split_lines).unwrap_or(&b','))?;
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let (column, is_sequence) = sequence_column(&rows)?;
    let is_data = |row: &Row| is_sequence(row.cell(column)) || is_codes(row.cell(column));
    let (above, data) = rows.split_at(rows.iter().position(is_data).unwrap_or(0));
    let name_column = name_column(above.last(), data, column);
    let entry = |row: &Row| {
        // A control character in a name would break the rows that print it.
        let name = name_column.map_or(&[][..], |column| row.cell(column)).iter();
        let name = name.map(|&byte| if byte.is_ascii_control() { b' ' } else { byte }).collect();
        Entry { line: row.line, name, sequence: is_data(row).then(|| row.cell(column).to_vec()) }
    };
    Ok(data.iter().map(entry).collect())
}

fn rows(text: &[u8], delimiter: u8) -> Result<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let (mut rows, mut lines, mut counted) = (Vec::new(), 1, 0);
    for cells in reader.from_reader(text).into_byte_records() {
        let cells = cells?;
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
            bail!("line {lines}: a quote is not closed");
        }
        if !is_comment && cells.iter().any(|cell| !clean(cell).is_empty()) {
            rows.push(Row { line: lines, cells });
        }
    }
    Ok(rows)
}

type CellTest = fn(&[u8]) -> bool;

/// The column, and how to tell its sequences from headers and notes.
fn sequence_column(rows: &[Row]) -> Result<(usize, CellTest)> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    for is_sequence in [is_nucleotides, is_codes, is_peptide] as [CellTest; 3] {
        let cells = |column: usize| rows.iter().map(move |row| row.cell(column)).filter(|cell| is_sequence(cell));
        let counts = Vec::from_iter((0..width).map(|column| cells(column).count()));
        let first = rows.iter().position(|row| row.cells.iter().any(is_sequence)).unwrap_or(0);
        let mut columns =
            Vec::from_iter((0..width).filter(|&column| 2 * counts[column] >= (rows.len() - first).max(1)));
        // A short name can happen to be all codes, as ACTB is.
        let mean_len = |column: usize| cells(column).map(<[u8]>::len).sum::<usize>() / counts[column];
        let longest = columns.iter().map(|&column| mean_len(column)).max().unwrap_or(0);
        columns.retain(|&column| mean_len(column) > 5 || 3 * mean_len(column) > 2 * longest);
        let header = rows[..first].last().map(|header| |column: usize| folded(header.cell(column)));
        let labelled =
            Vec::from_iter(columns.iter().filter(|&&column| header.is_some_and(|of| of(column).contains("seq"))));
        match (&columns[..], &labelled[..]) {
            ([], _) => {}
            (&[column], _) | (_, &[&column]) => return Ok((column, is_sequence)),
            _ => {
                let found = Vec::from_iter(
                    columns.iter().map(|&column| describe(column, cells(column).next().unwrap_or_default())),
                );
                bail!(
                    "several columns hold sequences: {}; keep one, or head only one \"sequence\"",
                    found.join(" and ")
                );
            }
        }
    }
    let last = &rows[rows.len() - 1];
    let found = Vec::from_iter(last.cells.iter().take(8).enumerate().map(|(column, cell)| describe(column, cell)));
    bail!("no column holds sequences; line {} has {}", last.line, found.join(", "))
}

fn name_column(header: Option<&Row>, data: &[Row], sequence_column: usize) -> Option<usize> {
    let is_used = |&column: &usize| column != sequence_column && data.iter().any(|row| !row.cell(column).is_empty());
    let others = Vec::from_iter((0..data.iter().map(|row| row.cells.len()).max()?).filter(is_used));
    let is_headed = |column: usize, word: &str| {
        let heading = header.map(|header| folded(header.cell(column))).unwrap_or_default();
        heading.ends_with(word) || heading.split(' ').any(|part| part == word)
    };
    let is_number = |cell: &[u8]| cell.iter().all(|byte| byte.is_ascii_digit() || b".,%-".contains(byte));
    let headed = NAME_WORDS.iter().find_map(|word| others.iter().find(|&&column| is_headed(column, word)));
    let worded = || others.iter().find(|&&column| !data.iter().all(|row| is_number(row.cell(column))));
    // Numbers after the sequence are more likely lengths or temperatures.
    headed.or_else(worded).or(others.first().filter(|&&column| column < sequence_column)).copied()
}

fn describe(column: usize, cell: &[u8]) -> String {
    format!("column {} ({})", column + 1, safe_name(&cell[..cell.len().min(30)]))
}

/// In lower case, with a space for all that is no letter.
fn folded(cell: &[u8]) -> String {
    let letter = |&byte: &u8| if byte.is_ascii_alphabetic() { char::from(byte.to_ascii_lowercase()) } else { ' ' };
    cell.iter().map(letter).collect::<String>().trim().to_owned()
}

fn is_heading(cell: &[u8]) -> bool {
    let cell = folded(cell);
    let is_heading =
        |word: &str| SEQUENCE_WORDS.iter().any(|known| word.starts_with(known)) || NUCLEIC_ACIDS.contains(&word);
    cell.split(' ').any(is_heading)
}

/// Surely nucleotides, though perhaps with a typing error or a modification.
fn is_nucleotides(cell: &[u8]) -> bool {
    let residues = clean(cell);
    let bases = residues.iter().filter(|&&letter| is_base(letter) || letter == b'N').count();
    let is_degenerate = residues.len() >= 10 && residues.iter().all(|&letter| is_code(letter));
    (is_degenerate || (bases >= 4 && 10 * bases >= 7 * residues.len()))
        && (bases == residues.len() || !is_heading(cell))
}

fn is_codes(cell: &[u8]) -> bool {
    let residues = clean(cell);
    // "ID" and "Tm" are headers, and a sequence is in one case or has only bases in the other.
    let is_word = residues.len() < 3
        || (residues.iter().any(u8::is_ascii_uppercase) && residues.iter().any(u8::is_ascii_lowercase));
    !residues.is_empty()
        && residues.iter().all(|&letter| if is_word { is_base(letter) } else { is_code(letter) })
        && !is_heading(cell)
}

fn is_peptide(cell: &[u8]) -> bool {
    let residues = clean(cell);
    residues.len() >= 3
        && residues.iter().all(|&letter| letter.is_ascii_uppercase() || letter == b'*')
        && !is_heading(cell)
}
