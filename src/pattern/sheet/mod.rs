//! Reads patterns from a sheet: CSV, TSV or a feed with columns.
//!
//! 1. [`rows`] splits the text into rows and cells.
//! 2. [`named`] or [`inferred`] looks at the rows and says where the patterns are, as [`Columns`].
//! 3. [`read`] takes those cells from each row, and accounts for every row that gives no pattern.
//!
//! Two formats have fixed columns, and readers of their own: [`illumina`] and [`primer_bed`].

mod cells;
mod columns;
mod illumina;
mod inferred;
mod named;
mod names;
mod primer_bed;
mod roles;
mod rows;

pub use cells::PrimerRole;
pub use columns::ColumnChoice;
pub use illumina::{MAX_INDEX_LEN, SampleSheet};

use super::error::Error;
use super::lines::sequence_lines;
use super::residues::is_in_repeat;
use cells::{is_capitals, is_nucleotides, is_sequence_heading, may_be_sequence};
use columns::Columns;
use named::NamedColumns;
use rows::{BLANKS, DELIMITERS, RowKind, SheetRow, SheetRows, split_line};

/// The cells of one row that the chosen columns select.
#[derive(Default)]
pub struct SelectedRow<'a> {
    pub line: u64,
    /// Empty if the row has no name.
    pub name: &'a [u8],
    /// One pattern, a forward and a reverse primer, or the barcodes of two mates.
    pub patterns: &'a [&'a [u8]],
    /// The probes that go with two primers.
    pub probes: &'a [&'a [u8]],
    /// The role that another cell gives to the row's one oligo.
    pub role: Option<PrimerRole>,
    /// Empty unless the sheet is a BED file.
    pub chromosome: &'a [u8],
}

/// Visits each row that has its patterns, and returns warnings about the others. Lines of `text`
/// must end in LF.
pub fn read(
    text: &[u8],
    choice: ColumnChoice,
    mut visit: impl FnMut(SelectedRow) -> Result<(), Error>,
) -> Result<Vec<String>, Error> {
    if choice.takes_pairs
        && choice.patterns.or(choice.names).is_none()
        && let Some(warnings) = primer_bed::read(text, &mut visit)?
    {
        return Ok(warnings);
    }
    // Named columns are located in the top rows alone, so that the rows of a long feed need not all
    // be held.
    let mut top = Vec::new();
    let (rest, columns) = match choice.patterns {
        Some(patterns) => {
            // A comma inside a quoted heading does not part the columns of two mates.
            let is_heading =
                memchr::memmem::find(text, format!("\"{patterns}\"").as_bytes()).is_some();
            let has_mates = choice.has_mates && !is_heading;
            let named = NamedColumns::new(patterns, ColumnChoice { has_mates, ..choice })?;
            let mut rows = SheetRows::new(text, choice.holds_sequences, |top, delimiter| {
                named.evidence(top, delimiter)
            });
            rows.take_top(&mut top)?;
            (
                Some(rows),
                top.iter().any(|row| !row.is_comment()).then(|| named.locate(&top)).transpose()?,
            )
        }
        None => {
            top = SheetRows::new(text, true, inferred::evidence).collect::<Result<_, _>>()?;
            (None, inferred::locate(&top, choice)?)
        }
    };
    let Some(columns) = columns else { return Ok(Vec::new()) };
    let mut selector = RowSelector::new(&columns, &top, choice);
    for (index, row) in top.iter().enumerate() {
        if index >= columns.first_data_row {
            selector.select(row, &mut visit)?;
        } else if row.is_comment() && row.cells().any(is_nucleotides) {
            selector.commented.add(row.line);
        }
    }
    for row in rest.into_iter().flatten() {
        selector.select(&row?, &mut visit)?;
    }
    match columns
        .patterns
        .iter()
        .chain(&columns.probes)
        .chain(&columns.names)
        .find(|&&column| column >= selector.most_cells)
    {
        Some(column) => {
            Err(columns::missing_column(&(column + 1).to_string(), named::likely_header(&top)))
        }
        None => Ok(selector.warnings()),
    }
}

/// Takes the chosen cells from the data rows, and notes the rows that the user must be told about.
struct RowSelector<'a> {
    columns: &'a Columns,
    choice: ColumnChoice<'a>,
    header: Option<&'a SheetRow<'a>>,
    /// The number of columns that the header has, or else most rows.
    width: usize,
    most_cells: usize,
    without_pattern: LineTally,
    commented: LineTally,
    too_wide: LineTally,
    read_whole: LineTally,
}

impl<'a> RowSelector<'a> {
    fn new(columns: &'a Columns, top: &'a [SheetRow<'a>], choice: ColumnChoice<'a>) -> Self {
        let header = columns.header.map(|header| &top[header]);
        let width = header.map(|header| header.cells.len()).unwrap_or_else(|| {
            let mut widths =
                Vec::from_iter(top.iter().filter(|row| !row.is_comment()).map(SheetRow::width));
            widths.sort_unstable();
            widths[(widths.len() - 1) / 2]
        });
        let [without_pattern, commented, too_wide, read_whole] = Default::default();
        let most_cells = header.map_or(0, |header| header.cells.len());
        Self {
            columns,
            choice,
            header,
            width,
            most_cells,
            without_pattern,
            commented,
            too_wide,
            read_whole,
        }
    }

    fn select(
        &mut self,
        row: &SheetRow,
        visit: &mut impl FnMut(SelectedRow) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // Sheets that were joined with `cat` repeat their header.
        if self.header.is_some_and(|header| header.width() > 1 && row.repeats(header)) {
            return Ok(());
        }
        let is_one_cell = self.is_one_cell_with_comma(row);
        let cell = |&column: &usize| {
            if is_one_cell && column == 0 { row.text.trim_ascii() } else { row.cell(column) }
        };
        let patterns = Vec::from_iter(self.columns.patterns.iter().map(cell));
        let is_pattern = |cell: &&[u8]| (self.columns.is_pattern)(cell);
        if row.is_comment() {
            let has_shape_of_data =
                row.cells.len() >= self.width && patterns.iter().all(is_pattern);
            if (row.kind == RowKind::DoubtfulComment && has_shape_of_data)
                || (self.choice.holds_sequences && row.cells().any(is_nucleotides))
            {
                self.commented.add(row.line);
            }
            return Ok(());
        }
        self.most_cells = self.most_cells.max(row.cells.len());
        if let Some(missing) = patterns.iter().position(|cell| !is_pattern(cell)) {
            let lacking = match patterns[..] {
                // Leaving out one primer of a list would give each later primer the wrong partner.
                [_] if self.choice.takes_pairs => "primer",
                [_, _] if patterns.iter().any(is_pattern) && !self.choice.takes_pairs => {
                    ["first barcode", "second barcode"][missing]
                }
                [_, _] if patterns.iter().any(is_pattern) => {
                    ["forward primer", "reverse primer"][missing]
                }
                _ => {
                    self.without_pattern.add(row.line);
                    return Ok(());
                }
            };
            return Err(Error::malformed(format!("it has no {lacking}")).on_line(row.line));
        }
        // A sequence may be wrapped inside its cell, since its whitespace is dropped.
        if !self.choice.holds_sequences && patterns.iter().any(|cell| cell.contains(&b'\n')) {
            return Err(Error::malformed(
                "the pattern has a line break; perhaps a quote is not closed",
            )
            .on_line(row.line));
        }
        // Without a header, rows of free text such as `hash;comment` may well differ in width.
        let is_single_column =
            self.width == 1 && self.columns.patterns == [0] && !self.choice.holds_sequences;
        if is_one_cell {
            self.read_whole.add(row.line);
        } else if row.width() > self.width && (self.header.is_some() || is_single_column) {
            self.too_wide.add(row.line);
        }
        // Dropping an anchor as if it were an enzyme's cut would give reads to the wrong sample.
        let has_mates = patterns.len() == 2 && !self.choice.takes_pairs;
        let is_plain = |cell: &&[u8]| cells::is_codes(cell, 1) && !cell.contains(&b'^');
        if has_mates && !patterns.iter().all(is_plain) {
            let cause = "the barcodes of mates must be plain bases; a range of the read says where \
                         they are";
            return Err(Error::malformed(cause).on_line(row.line));
        }
        let mut probes = Vec::from_iter(self.columns.probes.iter().map(cell));
        probes.retain(|probe| !roles::is_absent(probe));
        if !probes.iter().all(|probe| cells::is_oligo(probe)) {
            return Err(Error::malformed("its probe is not a sequence").on_line(row.line));
        }
        visit(SelectedRow {
            line: row.line,
            name: &printable_name(self.columns.names.map_or(&[], |column| row.cell(column))),
            patterns: &patterns,
            probes: &probes,
            role: self.columns.direction.and_then(|column| PrimerRole::of(row.cell(column))),
            chromosome: &[],
        })
    }

    /// Under a header of one cell a comma is more likely text, as in a URL, than the start of a
    /// column.
    fn is_one_cell_with_comma(&self, row: &SheetRow) -> bool {
        self.header.is_some_and(|header| header.cells.len() == 1)
            && !self.choice.holds_sequences
            && row.width() > 1
            && row.text.strip_prefix(row.cell(0)).is_some_and(|rest| rest.starts_with(b","))
    }

    fn warnings(&self) -> Vec<String> {
        let mut titles = LineTally::default();
        self.columns.doubtful_titles.iter().for_each(|&line| titles.add(line));
        let noun = if self.choice.holds_sequences { "sequence" } else { "pattern" };
        let column = self.columns.patterns[0] + 1;
        let reference = if self.header.is_some() { "the header" } else { "most rows" };
        let has_mates = self.columns.patterns.len() == 2 && !self.choice.takes_pairs;
        let seems_illumina = has_mates
            && self.choice.patterns.is_none()
            && self.header.is_some_and(illumina::has_index_columns);
        let warnings = [
            seems_illumina.then(|| {
                "the two indexes are sought in the bases of the mates; if they are in the reads' \
                 headers, head the column of names Sample_ID"
                    .to_owned()
            }),
            titles.describe().map(|lines| {
                format!("left out {lines}, which may be data, as a title above the table")
            }),
            self.without_pattern
                .describe()
                .map(|lines| format!("left out {lines}, with no {noun} in column {column}")),
            self.commented
                .describe()
                .map(|lines| format!("left out {lines}, which may be data, as a comment")),
            self.too_wide.describe().map(|lines| {
                format!(
                    "there are more cells on {lines} than in {reference}; quote any cell that \
                         holds the delimiter"
                )
            }),
            self.read_whole.describe().map(|lines| {
                format!("the header has one column, so commas on {lines} are read as text")
            }),
        ];
        warnings.into_iter().flatten().collect()
    }
}

/// Replaces the control characters in a name, which would break the rows that print it.
fn printable_name(cell: &[u8]) -> Vec<u8> {
    cell.iter().map(|&byte| if byte.is_ascii_control() { b' ' } else { byte }).collect()
}

/// Counts lines and remembers the first few, so that one warning can cover them all.
#[derive(Default)]
struct LineTally {
    count: usize,
    first: Vec<u64>,
}

impl LineTally {
    const MAX_LISTED: usize = 5;

    fn add(&mut self, line: u64) {
        self.count += 1;
        if self.count <= Self::MAX_LISTED {
            self.first.push(line);
        }
    }

    fn describe(&self) -> Option<String> {
        let listed = Vec::from_iter(self.first.iter().map(u64::to_string)).join(", ");
        match self.count {
            0 => None,
            1 => Some(format!("line {listed}")),
            2..=Self::MAX_LISTED => Some(format!("lines {listed}")),
            count => Some(format!("lines {listed} and {} more", count - Self::MAX_LISTED)),
        }
    }
}

/// Whether a list of sequences has columns, quotes or a header, and so must be read as a sheet.
pub fn is_sequence_sheet(text: &[u8]) -> bool {
    let has_markup = |line: &[u8]| {
        let has = |signs: &[u8]| line.trim_ascii().iter().any(|byte| signs.contains(byte));
        has(b"\t;\"|") || memchr::memchr_iter(b',', line).any(|at| !is_in_repeat(line, at))
    };
    let lines = || sequence_lines(text);
    let is_header = |(first, second): (&[u8], &[u8])| {
        // Above peptides, a word such as SITE may be one of them.
        let is_word = is_nucleotides(second) || (may_be_sequence(second) && !is_capitals(first));
        is_word && is_sequence_heading(first) && !is_nucleotides(first)
    };
    lines().zip(lines().skip(1)).next().is_some_and(is_header)
        || lines().any(has_markup)
        || inferred::is_aligned_with_blanks(lines())
}

/// Whether nearly all of these lines of a plain list look like rows of a sheet, below any titles.
pub fn looks_like_sheet(lines: &[Vec<u8>]) -> bool {
    let lines =
        Vec::from_iter(lines.iter().map(Vec::as_slice).filter(|line| !line.starts_with(b"#")));
    DELIMITERS.into_iter().chain([BLANKS]).any(|delimiter| {
        let is_row = |line: &&&[u8]| looks_like_row(line, delimiter);
        let titles = lines.iter().take_while(|line| !is_row(line)).count();
        let rows = lines.iter().filter(is_row).count();
        2 * rows > lines.len() && 10 * rows >= 8 * (lines.len() - titles)
    })
}

fn looks_like_row(line: &[u8], delimiter: u8) -> bool {
    let cells = split_line(line, delimiter);
    let is_quoted = line.starts_with(b"\"") && !cells[0].starts_with(b"\"");
    match &cells[..] {
        // A hosts file, or values with a comment after each.
        [first, second, ..] if delimiter == BLANKS => {
            matches!(&**first, b"0.0.0.0" | b"127.0.0.1") || second.starts_with(b"#")
        }
        _ if delimiter == BLANKS => false,
        // In a sentence, a comma or semicolon follows several words and has a space after it.
        [first, _, ..] => {
            is_quoted
                || !first.contains(&b' ')
                || !line.windows(2).any(|pair| pair == [delimiter, b' '])
        }
        _ => is_quoted,
    }
}
