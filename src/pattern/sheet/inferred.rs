//! Infers which columns of a sheet hold the sequences.
//!
//! A known heading decides. But a header is optional and may be in any language, so otherwise the
//! cells decide.

use super::cells::{
    PrimerRole, is_capitals, is_codes, is_flank_heading, is_mostly_capitals, is_name_heading,
    is_nucleotides, is_oligo, is_prose, is_sequence_heading, may_be_sequence,
};
use super::columns::{self, ColumnChoice, Columns};
use super::names;
use super::roles::{by_mate, direction_column, heading_role, probe_columns};
use super::rows::{BLANKS, ROWS_EXAMINED, SheetRow, split_line};
use crate::escape::safe_name;
use crate::pattern::error::{Cause, Error};

/// Rates a delimiter by the number of rows in which it sets a sequence apart from other cells.
pub fn evidence(top: &[SheetRow], delimiter: u8) -> usize {
    let rows = || top.iter().filter(|row| !row.is_comment());
    if delimiter == BLANKS && !is_aligned_with_blanks(rows().map(|row| row.text)) {
        return 0;
    }
    let is_sequence = |cell: &[u8]| is_codes(cell, 4) || is_capitals(cell);
    rows().filter(|row| row.cells.len() > 1 && row.cells().any(is_sequence)).count()
}

/// Whether the lines are a name and a sequence with blanks between, as in REBASE's lists. A
/// sequence may itself be written in groups, so every line must have exactly two words, and most
/// first words must be unlike a sequence.
pub fn is_aligned_with_blanks<'a>(lines: impl Iterator<Item = &'a [u8]>) -> bool {
    let (mut count, mut named) = (0, 0);
    for line in lines {
        let [name, sequence] = &split_line(line.trim_ascii(), BLANKS)[..] else { return false };
        let is_name = name.first().is_some_and(u8::is_ascii_alphabetic)
            && !may_be_sequence(name)
            && !is_codes(name, 1);
        named += usize::from(is_name && may_be_sequence(sequence));
        count += 1;
    }
    2 * named > count
}

/// `rows` is the whole sheet. Returns `None` if it has no rows below its header.
pub fn locate(rows: &[SheetRow], choice: ColumnChoice) -> Result<Option<Columns>, Error> {
    check_quotes(rows)?;
    let known_header = choice
        .takes_pairs
        .then(|| find_primer_header(rows))
        .flatten()
        .or_else(|| find_header(rows));
    let heading_row = known_header.map(|header| &rows[header]);
    let body = data_rows(rows, known_header.map_or(0, |header| header + 1));
    if body.is_empty() {
        return Ok(None);
    }
    let mut candidates = sequence_columns(heading_row, &body);
    let probes = if choice.takes_pairs { probe_columns(heading_row, &body) } else { Vec::new() };
    if candidates.len() > 1 {
        candidates.retain(|column| !probes.contains(column));
    }
    let pair =
        if choice.takes_pairs { primer_columns(heading_row, &body, &candidates)? } else { None };
    let patterns = match (pair, &candidates[..]) {
        (Some(pair), _) => pair.to_vec(),
        (None, &[column]) => vec![column],
        (None, &[first, second]) if choice.has_mates => {
            by_mate(heading_row, [first, second]).to_vec()
        }
        (None, _) => return Err(no_single_column(&candidates, &body, choice.takes_pairs)),
    };

    let is_sure = if choice.takes_pairs { is_oligo } else { is_nucleotides };
    let holds_nucleotides =
        2 * body.iter().filter(|row| is_sure(row.cell(patterns[0]))).count() > body.len();
    let is_pattern: fn(&[u8]) -> bool = match known_header {
        _ if pair.is_some() => is_primer,
        _ if patterns.len() == 2 => |cell| is_codes(cell, 3),
        _ if holds_nucleotides && choice.takes_pairs => {
            |cell| may_be_sequence(cell) || is_oligo(cell)
        }
        _ if holds_nucleotides => may_be_sequence,
        // Peptides and motifs are written in too many ways to check, so the heading is trusted.
        Some(_) => |cell| cell.iter().any(u8::is_ascii_alphabetic),
        None => |cell| is_capitals(cell) || may_be_sequence(cell),
    };
    let has_pattern = |row: &SheetRow| patterns.iter().any(|&column| is_pattern(row.cell(column)));
    let header = known_header.or_else(|| {
        let above = &rows[..rows.iter().position(|row| !row.is_comment() && has_pattern(row))?];
        let known = above.iter().rposition(|row| is_sequence_heading(row.cell(patterns[0])));
        known.or_else(|| {
            above.iter().rposition(|row| !row.is_comment() && is_prose(row.cell(patterns[0])))
        })
    });
    // Without a header, a title differs from a row that lacks its sequence only by having a single
    // cell.
    let is_title = |row: &&SheetRow| row.cells.len() == 1 && !has_pattern(row);
    let first_data_row =
        header.map_or_else(|| rows.iter().take_while(is_title).count(), |header| header + 1);
    let is_doubtful = |row: &&SheetRow| {
        let has_sequence = |&column: &usize| row.width() > 1 && may_be_sequence(row.cell(column));
        let may_be_peptide = header.is_none() && is_capitals(row.cell(0));
        !row.is_comment()
            && (has_nucleotides(row) || patterns.iter().any(has_sequence) || may_be_peptide)
    };
    let titles = &rows[..header.unwrap_or(first_data_row)];
    let doubtful_titles = titles.iter().filter(is_doubtful).map(|row| row.line).collect();

    let heading_row = header.map(|header| &rows[header]);
    let mut data = data_rows(rows, first_data_row);
    data.retain(|row| has_pattern(row) && !heading_row.is_some_and(|header| row.repeats(header)));
    let probes = if pair.is_some() { probes } else { Vec::new() };
    let oligos = [&patterns[..], &probes].concat();
    let names = match choice.names {
        Some(wanted) => Some(columns::find(wanted, heading_row.unwrap_or(&rows[0]))?),
        None if choice.takes_pairs => names::column_for_pairs(heading_row, &data, &oligos),
        None => names::column(heading_row, &data, &patterns, choice.shares_names),
    };
    let has_directions = choice.takes_pairs && pair.is_none();
    let direction = has_directions.then(|| direction_column(&data, patterns[0], names)).flatten();
    Ok(Some(Columns {
        header,
        first_data_row,
        doubtful_titles,
        patterns,
        probes,
        direction,
        names,
        is_pattern,
    }))
}

fn data_rows<'r, 'a>(rows: &'r [SheetRow<'a>], first: usize) -> Vec<&'r SheetRow<'a>> {
    rows[first..].iter().filter(|row| !row.is_comment()).collect()
}

fn has_nucleotides(row: &SheetRow) -> bool {
    row.cells().any(is_nucleotides)
}

fn is_primer(cell: &[u8]) -> bool {
    may_be_sequence(cell) || is_codes(cell, 1) || is_oligo(cell)
}

/// Two stray quotes make valid CSV, in which one cell holds all the rows between them.
fn check_quotes(rows: &[SheetRow]) -> Result<(), Error> {
    let is_row =
        |line: &[u8]| line.split(|byte| b"\t;,".contains(byte)).skip(1).any(is_nucleotides);
    let holds_rows = |cell: &[u8]| cell.split(|&byte| byte == b'\n').skip(1).any(is_row);
    match rows.iter().find(|row| row.cells().any(holds_rows)) {
        Some(row) => Err(Error::malformed("a quote is not closed").on_line(row.line)),
        None => Ok(()),
    }
}

/// Finds the first row that has a known heading and stands right above a sequence.
pub fn find_header(rows: &[SheetRow]) -> Option<usize> {
    let last =
        rows.iter().enumerate().filter(|(_, row)| !row.is_comment()).take(ROWS_EXAMINED).last()?.0;
    (0..last).find(|&index| {
        let next = rows[index + 1..].iter().find(|row| !row.is_comment());
        next.is_some_and(|next| is_header(&rows[index], next))
    })
}

fn is_header(row: &SheetRow, next: &SheetRow) -> bool {
    let columns = || row.cells().enumerate().map(|(column, cell)| (cell, next.cell(column)));
    let has_name_heading = row.cells().any(is_name_heading);
    let has_lower_case = |cell: &[u8]| cell.iter().any(u8::is_ascii_lowercase);
    let heads_sequence = |(cell, below): (&[u8], &[u8])| {
        // Above peptides, a word such as SITE or PEPTIDE may be one of them.
        let is_beside_protein = row.cells().any(|other| other == b"PROTEIN");
        let is_word = !is_capitals(cell)
            || is_beside_protein
            || cell == b"SEQUENCE"
            || has_name_heading
            || is_nucleotides(below);
        let is_above_sequence =
            may_be_sequence(below) || (has_name_heading && is_mostly_capitals(below));
        is_sequence_heading(cell) && is_above_sequence && is_word
    };
    // A first row such as `peptide_a,MNNQR` has a name that looks like a heading.
    let is_sequence = |(cell, below): (&[u8], &[u8])| {
        let is_alike = match is_nucleotides(below) {
            true => is_codes(cell, 4),
            false => cell.len() >= 4 && may_be_sequence(below) && row.cells().any(has_lower_case),
        };
        is_alike && may_be_sequence(cell) && !is_name_heading(cell)
    };
    let is_title = row.width() == 1 && next.width() > 1;
    (columns().any(heads_sequence) || (has_name_heading && has_nucleotides(next)))
        && !is_title
        && !has_nucleotides(row)
        && !columns().any(is_sequence)
}

/// Returns the columns that could be the sequences. More than one means that the sheet is
/// ambiguous.
fn sequence_columns(header: Option<&SheetRow>, rows: &[&SheetRow]) -> Vec<usize> {
    let all = || 0..rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let heading = |column: usize| header.map_or(&[][..], |row| row.cell(column));
    let sequences = |column: usize| {
        rows.iter().map(move |row| row.cell(column)).filter(|cell| may_be_sequence(cell))
    };
    // A name can look like a sequence by chance, as ACTB and GATA do, but a long name seldom does.
    let is_certain =
        |&column: &usize| sequences(column).any(|cell| cell.len() >= 6 && is_nucleotides(cell));
    let split_rows = rows.iter().filter(|row| row.cells.len() > 1).count().max(1);
    let is_half_full = |&column: &usize| 2 * sequences(column).count() >= split_rows;
    let headed = || all().filter(|&column| is_sequence_heading(heading(column)));

    let mut columns = Vec::from_iter(headed().filter(|&column| sequences(column).next().is_some()));
    if columns.is_empty() && !all().any(|column| is_certain(&column)) {
        // Peptides may all be in an unknown notation, beside names that look more like sequences.
        let holds_capitals =
            |column: usize| rows.iter().any(|row| is_mostly_capitals(row.cell(column)));
        columns.extend(
            headed().filter(|&column| !is_name_heading(heading(column)) && holds_capitals(column)),
        );
        if !columns.is_empty() {
            return columns;
        }
    }
    if columns.is_empty() {
        columns.extend(all().filter(|column| is_certain(column) || is_half_full(column)));
    }
    let longest = |column: usize| sequences(column).map(<[u8]>::len).max().unwrap_or(0);
    if columns.iter().any(is_certain) {
        columns.retain(is_certain);
    } else if let Some(most) = columns.iter().map(|&column| longest(column)).max() {
        // Short capitals beside much longer ones are gene symbols beside peptides.
        columns.retain(|&column| longest(column) > 5 || 3 * longest(column) > 2 * most);
    }
    if !columns.iter().all(|&column| is_flank_heading(heading(column))) {
        columns.retain(|&column| !is_flank_heading(heading(column)));
    }
    columns
}

/// Finds the last row above the primers that has a heading for a forward or a reverse primer.
fn find_primer_header(rows: &[SheetRow]) -> Option<usize> {
    let is_primer_heading =
        |cell: &[u8]| matches!(heading_role(cell), Some(PrimerRole::Forward | PrimerRole::Reverse));
    let has_primer = |row: &SheetRow| {
        !row.is_comment() && row.cells().any(|cell| is_nucleotides(cell) || is_codes(cell, 6))
    };
    let above = &rows[..rows.iter().take_while(|row| !has_primer(row)).count()];
    let headers = || {
        above
            .iter()
            .enumerate()
            .filter(|(_, row)| row.width() > 1 && row.cells().any(is_primer_heading))
    };
    let header = headers().rfind(|(_, row)| !row.is_comment()).or_else(|| {
        // A comment that mentions forward primers is not the header if an ordinary row follows
        // above the primers.
        headers().next_back().filter(|&(index, _)| above[index..].iter().all(SheetRow::is_comment))
    });
    header.filter(|(_, row)| !has_nucleotides(row)).map(|(index, _)| index)
}

/// Returns the forward and the reverse primers' columns, or `None` if the sheet has one primer in
/// each row. A wrong guess would invent products, so doubt is an error.
fn primer_columns(
    header: Option<&SheetRow>,
    rows: &[&SheetRow],
    candidates: &[usize],
) -> Result<Option<[usize; 2]>, Error> {
    // The cells decide between `Forward sequence` and `Forward Tm`.
    let headed = |role| {
        let header = header?;
        let columns = (0..header.cells.len())
            .filter(|&column| heading_role(header.cell(column)) == Some(role));
        columns
            .rev()
            .max_by_key(|&column| rows.iter().filter(|row| is_primer(row.cell(column))).count())
    };
    let other = |taken: usize| match Vec::from_iter(
        candidates.iter().copied().filter(|&column| column != taken),
    )[..]
    {
        [other] => Ok(other),
        [] => Err(Error::malformed("the sheet has a column for only one primer of each pair")),
        _ => Err(no_single_column(candidates, rows, true)),
    };
    Ok(match (headed(PrimerRole::Forward), headed(PrimerRole::Reverse), candidates) {
        (Some(forward), Some(reverse), _) | (None, None, &[forward, reverse]) => {
            Some([forward, reverse])
        }
        (Some(forward), None, _) => Some([forward, other(forward)?]),
        (None, Some(reverse), _) => Some([other(reverse)?, reverse]),
        (None, None, _) => None,
    })
}

fn no_single_column(candidates: &[usize], rows: &[&SheetRow], takes_pairs: bool) -> Error {
    let describe = |column: usize, cell: &[u8]| {
        format!("column {} ({})", column + 1, safe_name(&cell[..cell.len().min(30)]))
    };
    if candidates.is_empty() {
        let last = rows[rows.len() - 1];
        let found = Vec::from_iter(
            last.cells().take(8).enumerate().map(|(column, cell)| describe(column, cell)),
        );
        return Cause::Column(format!(
            "no column holds sequences: line {} has {}",
            last.line,
            found.join(", ")
        ))
        .into();
    }
    let example = |column: usize| {
        let sequence = rows.iter().map(|row| row.cell(column)).find(|cell| may_be_sequence(cell));
        describe(column, sequence.unwrap_or(rows[0].cell(column)))
    };
    let found = Vec::from_iter(candidates.iter().copied().map(example));
    let cause = format!("several columns hold sequences: {}", found.join(" and "));
    if takes_pairs {
        Error::malformed(cause + "; head two of them forward and reverse")
    } else if candidates.len() == 2 {
        Cause::TwoColumns(cause).into()
    } else {
        Cause::Column(cause).into()
    }
}
