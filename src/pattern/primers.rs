//! Which primers of a list belong together. A wrong guess would invent products, so what is doubtful is an error.

use super::cells::{folded, heads_names, may_be_sequence};
use super::columns;
use super::error::Error;
use super::residues::{clean, is_code};
use super::sheet::{self, Entry, SheetRow, no_single_column};

/// What a heading or a name says of a primer.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Forward,
    Reverse,
    Probe,
}

impl Role {
    /// By the last word that tells, as in `515F`, `nCoV_1_LEFT_alt` and `ReversePrimer`.
    pub fn of(text: &[u8]) -> Option<Self> {
        folded(text).replace("anti sense", "antisense").rsplit(' ').find_map(|word| {
            match word.trim_start_matches("primer").trim_end_matches("sequence").trim_end_matches("primer") {
                "forward" | "fwd" | "fw" | "fp" | "f" | "left" | "sense" => Some(Self::Forward),
                "reverse" | "rev" | "rv" | "rp" | "r" | "right" | "antisense" => Some(Self::Reverse),
                "probe" => Some(Self::Probe),
                "p" if text.to_ascii_lowercase().ends_with(b"_p") || text.ends_with(b"-P") => Some(Self::Probe),
                _ => None,
            }
        })
    }
}

fn is_primer(cell: &[u8]) -> bool {
    let residues = clean(cell);
    may_be_sequence(cell) || (!residues.is_empty() && residues.iter().all(|&letter| is_code(letter)))
}

/// The pairs of a sheet that has one in each row. None if it has one primer in each. Its data are taken to begin with row
/// `first`, and `columns` to hold sequences, unless its headings tell.
pub fn in_two_columns(
    rows: &[SheetRow],
    first: usize,
    columns: &[usize],
    named_by: Option<&str>,
) -> Result<Option<Vec<Entry>>, Error> {
    let is_headed = |row: &SheetRow, column: usize, role| {
        Role::of(row.cell(column)) == Some(role) && !heads_names(row.cell(column))
    };
    let tells = |row: &SheetRow| {
        let has = |role| (0..row.cells.len()).any(|column| is_headed(row, column, role));
        row.cells.len() > 1 && (has(Role::Forward) || has(Role::Reverse))
    };
    let above = rows.iter().take_while(|row| !row.has_nucleotides()).count();
    let header =
        rows[..above].iter().rposition(tells).or(above.checked_sub(1).filter(|_| first == 0)).or(first.checked_sub(1));
    let data = Vec::from_iter(rows[header.map_or(0, |header| header + 1)..].iter().filter(|row| !row.is_comment));
    let header = header.map(|header| &rows[header]);
    // Of `Forward sequence` and `Forward Tm`, the content tells.
    let headed = |role| {
        let own =
            header.into_iter().flat_map(|row| (0..row.cells.len()).filter(move |&column| is_headed(row, column, role)));
        own.rev().max_by_key(|&column| data.iter().filter(|row| is_primer(row.cell(column))).count())
    };
    let other = |taken: usize| match Vec::from_iter(columns.iter().copied().filter(|&column| column != taken))[..] {
        [other] => Ok(other),
        [] => Err(Error::form("it has a column for only one primer of each pair")),
        _ => Err(no_single_column(columns, &data, true)),
    };
    let pair = match (headed(Role::Forward), headed(Role::Reverse), columns) {
        (Some(forward), Some(reverse), _) | (None, None, &[forward, reverse]) => [forward, reverse],
        (Some(forward), None, _) => [forward, other(forward)?],
        (None, Some(reverse), _) => [other(reverse)?, reverse],
        (None, None, _) => return Ok(None),
    };
    let names = match named_by {
        Some(wanted) => Some(columns::find(wanted, &header.unwrap_or(&rows[0]).cells)?),
        None => name_column(header, &data, &pair),
    };
    let entry = |row: &&SheetRow| {
        let [forward, reverse] = [("forward", pair[0]), ("reverse", pair[1])].map(|(role, column)| {
            let lacking = || Error::form(format!("it has no {role} primer")).on_line(row.line);
            is_primer(row.cell(column)).then(|| row.cell(column).to_vec()).ok_or_else(lacking)
        });
        let name = columns::name_in(&row.cells, names);
        Ok(Entry { line: row.line, name, sequence: Some(forward?), reverse: Some(reverse?) })
    };
    data.iter().map(entry).collect::<Result<_, _>>().map(Some)
}

/// A product is better named by what it is of than by its forward primer.
pub fn name_column(header: Option<&SheetRow>, data: &[&SheetRow], primers: &[usize]) -> Option<usize> {
    let headed = |words: &[&str]| {
        let is_headed =
            |cell: &[u8]| words.contains(&folded(cell).trim_end_matches("name").trim_end_matches("id").trim());
        header?.cells.iter().position(is_headed).filter(|column| !primers.contains(column))
    };
    let is_direction = |cell: &[u8]| cell.iter().all(u8::is_ascii_alphabetic) && Role::of(cell).is_some();
    let holds_names = |&column: &usize| !data.iter().all(|row| is_direction(row.cell(column)));
    headed(&["assay", "pair", "primer pair", "set", "primer set"])
        .or_else(|| sheet::name_column(header, data, primers, true).filter(holds_names))
        .or_else(|| headed(&["gene", "target", "locus"]))
}

/// Whether a line seems to hold two primers with only blanks between. One primer may be in triplets.
pub fn has_several(line: &[u8]) -> bool {
    const WHOLE: usize = 12;

    line.split(u8::is_ascii_whitespace).filter(|word| word.len() >= WHOLE).count() > 1
}
