//! Finds the columns that say what a sheet's sequences are for: probes, directions and mates.

use super::cells::{PrimerRole, is_name_heading, is_oligo};
use super::rows::SheetRow;

/// Returns the role of the sequences under a heading. `Forward name` heads no sequences.
pub fn heading_role(cell: &[u8]) -> Option<PrimerRole> {
    PrimerRole::of(cell).filter(|_| !is_name_heading(cell))
}

/// Whether a cell says that its assay has no probe.
pub fn is_absent(cell: &[u8]) -> bool {
    let words: [&[u8]; 9] =
        [b"", b"-", "–".as_bytes(), b"na", b"n/a", b"nan", b"none", b"null", b"sybr"];
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Returns the columns that are headed as probes and hold some. `Probe Tm` holds none.
pub fn probe_columns(header: Option<&SheetRow>, rows: &[&SheetRow]) -> Vec<usize> {
    let Some(header) = header else { return Vec::new() };
    let holds_probes = |&column: &usize| {
        heading_role(header.cell(column)) == Some(PrimerRole::Probe)
            && rows.iter().any(|row| is_oligo(row.cell(column)))
    };
    (0..header.cells.len()).filter(holds_probes).collect()
}

/// In a sheet with one oligo in each row, returns the column that gives each its role, unless the
/// `names` do.
pub fn direction_column(rows: &[&SheetRow], oligos: usize, names: Option<usize>) -> Option<usize> {
    let roles = |column: usize| rows.iter().map(move |row| PrimerRole::of(row.cell(column)));
    let has_both = |column: usize| {
        [PrimerRole::Forward, PrimerRole::Reverse]
            .iter()
            .all(|&it| roles(column).any(|role| role == Some(it)))
    };
    let is_direction = |&column: &usize| {
        column != oligos && roles(column).all(|role| role.is_some()) && has_both(column)
    };
    (0..rows.first()?.cells.len()).find(is_direction).filter(|_| !names.is_some_and(has_both))
}

/// Orders two columns of barcodes by mate. The first is mate 1's, unless the headings say
/// otherwise.
pub fn by_mate(header: Option<&SheetRow>, [first, second]: [usize; 2]) -> [usize; 2] {
    let mate = |column: usize| {
        let heading = header?.cell(column);
        let mut digits = heading.iter().filter(|byte| byte.is_ascii_digit());
        match (digits.next(), digits.next(), heading_role(heading)) {
            (Some(b'1'), None, _) => Some(1),
            (Some(b'2'), None, _) => Some(2),
            (_, _, Some(PrimerRole::Forward)) => Some(1),
            (_, _, Some(PrimerRole::Reverse)) => Some(2),
            _ => None,
        }
    };
    if (mate(first), mate(second)) == (Some(2), Some(1)) {
        [second, first]
    } else {
        [first, second]
    }
}
