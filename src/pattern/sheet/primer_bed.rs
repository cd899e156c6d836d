//! Reads ARTIC's `primer.bed`. Its columns are the chromosome, the start, the end, the primer's
//! name, its pool, its strand, its bases, and since version 3 its attributes.

use std::borrow::Cow;

use super::cells::{is_nucleotides, is_oligo};
use super::rows::{BLANKS, SheetRow, SheetRows, split_line};
use super::{LineTally, SelectedRow, printable_name};
use crate::pattern::error::Error;

const NAME: usize = 3;
const STRAND: usize = 5;
const BASES: usize = 6;

fn is_interval(cells: &[Cow<[u8]>]) -> bool {
    let is_position = |cell: &[u8]| !cell.is_empty() && cell.iter().all(u8::is_ascii_digit);
    let [_, start, end, name, ..] = cells else { return false };
    is_position(start) && is_position(end) && !is_position(name)
}

/// Returns a row's cells if it is an interval. Files that were edited by hand mix tabs and spaces.
fn interval<'a>(row: &SheetRow<'a>) -> Option<Vec<Cow<'a, [u8]>>> {
    let is_split = |cells: &Vec<Cow<[u8]>>| {
        is_interval(cells) && cells.get(BASES).is_some_and(|cell| !cell.contains(&b'='))
    };
    let splits = [row.cells.clone(), split_line(row.text, BLANKS)];
    let best =
        splits.iter().position(is_split).or_else(|| splits.iter().position(|it| is_interval(it)));
    splits.into_iter().nth(best?)
}

/// Visits each primer, and returns warnings. Returns None if `text` is not a BED file of primers.
pub fn read(
    text: &[u8],
    visit: &mut impl FnMut(SelectedRow) -> Result<(), Error>,
) -> Result<Option<Vec<String>>, Error> {
    let evidence = |top: &[SheetRow], _| top.iter().filter(|row| is_interval(&row.cells)).count();
    let Ok(rows) = SheetRows::new(text, true, evidence).collect::<Result<Vec<_>, _>>() else {
        return Ok(None);
    };
    let has_bases = |row: &SheetRow| row.cells().any(is_nucleotides);
    // Titles, `track` lines and a header may come first.
    let is_data = |row: &SheetRow| !row.is_comment() && (has_bases(row) || interval(row).is_some());
    let Some(first) = rows.iter().position(is_data) else { return Ok(None) };
    let is_primer = |cells: Vec<Cow<[u8]>>| {
        cells.get(STRAND).is_some_and(|cell| matches!(&**cell, b"+" | b"-"))
            && cells.get(BASES).is_some_and(|cell| is_nucleotides(cell))
            && cells.iter().filter(|cell| is_nucleotides(cell)).count() == 1
    };
    // The first version of the format has only positions.
    let is_bed = rows.iter().filter_map(interval).any(is_primer) || !rows.iter().any(has_bases);
    if !is_bed {
        return Ok(None);
    }
    let mut commented = LineTally::default();
    for (index, row) in rows.iter().enumerate() {
        if row.is_comment() && has_bases(row) {
            commented.add(row.line);
        }
        if row.is_comment() || index < first {
            continue;
        }
        let fault = |cause: &str| Error::malformed(cause).on_line(row.line);
        let cells = interval(row).ok_or_else(|| fault("it is not a row of a primer.bed file"))?;
        let bases = cells.get(BASES).filter(|cell| is_oligo(cell));
        let bases = bases.ok_or_else(|| {
            fault(
                "it has no primer in column 7; for a BED file of positions alone, give the \
                 scheme's .tsv, or the FASTA from `bedtools getfasta -s -name`",
            )
        })?;
        let name = printable_name(&cells[NAME]);
        let (patterns, chromosome) = (&[&**bases][..], &*cells[0]);
        visit(SelectedRow {
            line: row.line,
            name: &name,
            patterns,
            chromosome,
            ..Default::default()
        })?;
    }
    let warning = |lines| format!("left out {lines}, which may be data, as a comment");
    Ok(Some(Vec::from_iter(commented.describe().map(warning))))
}
