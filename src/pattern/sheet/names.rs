//! Infers which column of a sheet names its sequences.

use std::collections::HashMap;

use super::cells::{NAME_WORDS, OLIGO_WORDS, PrimerRole, is_flank_heading, is_nucleotides, words};
use super::rows::SheetRow;

/// Returns `None` if no column tells the rows apart, so that the sequences are better names.
pub fn column(
    header: Option<&SheetRow>,
    data: &[&SheetRow],
    sequence_columns: &[usize],
    shares_names: bool,
) -> Option<usize> {
    let sequence_column = sequence_columns[0];
    let heading = |column: usize| header.map_or(&[][..], |row| row.cell(column));
    let cells = |column: usize| {
        data.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty())
    };
    let is_used =
        |&column: &usize| !sequence_columns.contains(&column) && cells(column).next().is_some();
    let others = Vec::from_iter((0..data.iter().map(|row| row.cells.len()).max()?).filter(is_used));
    let has_word = |column: usize, word: &str| {
        let heading = words(heading(column));
        heading.ends_with(word) || heading.split(' ').any(|own| own == word)
    };
    let headed_by = |words: &[&str]| {
        Vec::from_iter(
            words
                .iter()
                .flat_map(|word| others.iter().copied().filter(|&column| has_word(column, word))),
        )
    };
    let is_number =
        |cell: &[u8]| cell.iter().all(|byte| byte.is_ascii_digit() || b".,%-+".contains(byte));
    let holds_words = |&column: &usize| {
        let describes_site = has_word(column, "strand") || is_flank_heading(heading(column));
        !describes_site && !cells(column).all(is_number) && !cells(column).all(is_nucleotides)
    };
    let tells_rows_apart = |&column: &usize| {
        let mut sequences = HashMap::new();
        data.iter().filter(|row| !row.cell(column).is_empty()).all(|row| {
            *sequences.entry(row.cell(column)).or_insert(row.cell(sequence_column))
                == row.cell(sequence_column)
        })
    };
    // A gene usually has several guides, so its column names them only if no better one does.
    let (genes, names): (Vec<_>, Vec<_>) =
        headed_by(&NAME_WORDS).into_iter().partition(|&it| has_word(it, "gene"));
    let oligos = headed_by(&OLIGO_WORDS).into_iter().filter(holds_words);
    // A sample may have several barcodes, so its name may repeat.
    let shared =
        || names.iter().copied().find(|&column| shares_names || has_word(column, "sample"));
    // Numbers are names only in the first column. Elsewhere they are more likely positions or
    // temperatures.
    let unheaded = others
        .iter()
        .copied()
        .filter(holds_words)
        .chain(others.first().copied().filter(|&it| it == 0));
    let unique = names.iter().copied().chain(oligos).find(tells_rows_apart);
    unique.or_else(shared).or_else(|| genes.into_iter().chain(unheaded).find(tells_rows_apart))
}

/// Like [`column`], but prefers the assay's name, which describes a PCR product better than its
/// forward primer's does.
pub fn column_for_pairs(
    header: Option<&SheetRow>,
    data: &[&SheetRow],
    primer_columns: &[usize],
) -> Option<usize> {
    let headed_by = |headings: &[&str]| {
        let is_wanted = |cell: &[u8]| {
            headings.contains(&words(cell).trim_end_matches("name").trim_end_matches("id").trim())
        };
        header?.cells().position(is_wanted).filter(|column| !primer_columns.contains(column))
    };
    let is_direction =
        |cell: &[u8]| cell.iter().all(u8::is_ascii_alphabetic) && PrimerRole::of(cell).is_some();
    let holds_names = |&column: &usize| {
        let cells = || data.iter().map(|row| row.cell(column));
        !cells().all(is_direction)
            || cells().all(|cell| PrimerRole::of(cell) == Some(PrimerRole::Probe))
    };
    headed_by(&["assay", "pair", "primer pair", "set", "primer set"])
        .or_else(|| column(header, data, primer_columns, true).filter(holds_names))
        .or_else(|| headed_by(&["gene", "target", "locus"]))
}
