//! Reads an Illumina sample sheet: version 1 with its `[Data]` section, version 2 with its
//! `[BCLConvert_Data]`, or only the table of either.

use super::cells::{is_codes, is_nucleotides};
use super::rows::{SheetRow, SheetRows};
use super::{LineTally, columns, printable_name};
use crate::pattern::error::{Error, shortened_name};
use crate::pattern::residues::{clean, is_base};
use crate::pattern::samples::{Lanes, SampleRow};

/// The most bases that an index may have. Illumina's own software takes fewer.
pub const MAX_INDEX_LEN: usize = 32;

/// The headings of the columns, in lower case and without punctuation.
const SAMPLE_ID: &[&str] = &["sampleid"];
const OTHER_NAMES: &[&str] = &["samplename", "sample", "name"];
const FIRST_INDEX: &[&str] = &["index", "index1", "indexi7", "index1i7"];
const SECOND_INDEX: &[&str] = &["index2", "indexi5", "index2i5"];

/// A row that starts with one of these looks like a comment, but is a sample.
const SPREADSHEET_ERRORS: [&[u8]; 5] = [b"#N/A", b"#REF!", b"#VALUE!", b"#NAME?", b"#DIV/0!"];

fn column(row: &SheetRow, headings: &[&str]) -> Option<usize> {
    let is_heading = |cell: &[u8], heading: &str| {
        let letters = cell.iter().filter(|byte| byte.is_ascii_alphanumeric());
        letters.map(u8::to_ascii_lowercase).eq(heading.bytes())
    };
    headings.iter().find_map(|heading| row.cells().position(|cell| is_heading(cell, heading)))
}

/// Whether a header has the index columns of a sample sheet.
pub fn has_index_columns(header: &SheetRow) -> bool {
    column(header, FIRST_INDEX).is_some() && column(header, SECOND_INDEX).is_some()
}

pub struct SampleSheet<'a> {
    /// The first rows. The one at the index `header` is the header.
    top: Vec<SheetRow<'a>>,
    header: usize,
    rest: SheetRows<'a>,
    /// The error that ended the first rows early.
    fault: Option<Error>,
}

impl<'a> SampleSheet<'a> {
    /// Returns None if `text`, whose lines end in LF, is not a sample sheet.
    pub fn find(text: &'a [u8]) -> Option<Self> {
        let has = |row: &SheetRow, headings| column(row, headings).is_some();
        let known =
            |row: &SheetRow| usize::from(has(row, SAMPLE_ID)) + usize::from(has(row, FIRST_INDEX));
        let mut rest =
            SheetRows::new(text, true, |top, _| top.iter().map(known).max().unwrap_or(0));
        let mut top = Vec::new();
        let fault = rest.take_top(&mut top).err();
        let needed = if rest.is_data_section { 1 } else { 2 };
        let header = top.iter().position(|row| known(row) >= needed)?;
        // Elsewhere an `index` may number the rows, beside a column of sequences.
        let body = &top[header + 1..];
        let has_indexes = column(&top[header], FIRST_INDEX)
            .is_some_and(|index| body.iter().any(|row| is_nucleotides(row.cell(index))));
        let has_other_sequences = body.iter().any(|row| row.cells().any(is_nucleotides));
        (rest.is_data_section || has_indexes || !has_other_sequences).then_some(Self {
            top,
            header,
            rest,
            fault,
        })
    }

    /// Visits each sample, and returns warnings. `names` is the column that the user chose for the
    /// samples' names.
    pub fn read(
        self,
        names: Option<&str>,
        mut visit: impl FnMut(SampleRow) -> Result<(), Error>,
    ) -> Result<Vec<String>, Error> {
        let Self { top: mut rows, header: header_index, rest, fault } = self;
        fault.map_or(Ok(()), Err)?;
        rows.extend(rest.collect::<Result<Vec<_>, _>>()?);
        let header = &rows[header_index];
        let columns = SampleColumns::of(header, names)?;
        let (mut left_out, mut singles, mut duals) = (LineTally::default(), Vec::new(), Vec::new());
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.repeats(header)) {
            if SPREADSHEET_ERRORS.iter().any(|error| row.text.starts_with(error)) {
                return Err(
                    Error::malformed("it starts with a spreadsheet's error").on_line(row.line)
                );
            }
            if index < header_index || row.is_comment() {
                if is_codes(row.cell(columns.first), 4) {
                    left_out.add(row.line);
                }
                continue;
            }
            let name = printable_name(row.cell(columns.name));
            let sample = columns.sample(row, &name).map_err(|error| error.on_line(row.line))?;
            let kind = if sample.barcodes[1].is_empty() { &mut singles } else { &mut duals };
            if kind.iter().all(|&(_, lanes)| lanes != sample.lanes) {
                kind.push((row.line, sample.lanes));
            }
            visit(sample)?;
        }
        if singles.is_empty() && duals.is_empty() {
            return Err(Error::malformed("no sample follows this header").on_line(header.line));
        }
        // As in Illumina's software, only a row's own OverrideCycles lets a lane mix the two kinds.
        let is_mixed = |&&(_, lanes): &&(u64, Lanes)| duals.iter().any(|it| it.1.overlaps(lanes));
        if let (Some(&(line, _)), None) =
            (singles.iter().find(is_mixed), column(header, &["overridecycles"]))
        {
            let cause = "it has no index2, though other samples of its lane have one; write N \
                         there if any second index will do";
            return Err(Error::malformed(cause).on_line(line));
        }
        let warning =
            |lines| format!("left out {lines}, which may be data, as a comment or a title");
        Ok(Vec::from_iter(left_out.describe().map(warning)))
    }
}

struct SampleColumns {
    name: usize,
    first: usize,
    second: Option<usize>,
    lane: Option<usize>,
}

impl SampleColumns {
    fn of(header: &SheetRow, names: Option<&str>) -> Result<Self, Error> {
        let name = match names {
            Some(wanted) => columns::find(wanted, header)?,
            None => column(header, SAMPLE_ID)
                .or_else(|| column(header, OTHER_NAMES))
                .ok_or_else(|| columns::missing_column("Sample_ID", header))?,
        };
        let first =
            column(header, FIRST_INDEX).ok_or_else(|| columns::missing_column("index", header))?;
        Ok(Self {
            name,
            first,
            second: column(header, SECOND_INDEX),
            lane: column(header, &["lane"]),
        })
    }

    fn sample<'n>(&self, row: &SheetRow, name: &'n [u8]) -> Result<SampleRow<'n>, Error> {
        let cell = |column: Option<usize>| column.map_or(&[][..], |column| row.cell(column));
        let (mut first, mut second) = (row.cell(self.first), cell(self.second));
        // Older sheets have both indexes in one cell.
        if let Some(at) = first.iter().position(|byte| b"+-".contains(byte))
            && second.is_empty()
            && is_codes(&first[..at], 4)
        {
            (first, second) = (&first[..at], &first[at + 1..]);
        }
        let barcodes = [index(first)?, index(second)?];
        if name.is_empty() {
            return Err(Error::malformed("the sample has no name"));
        }
        if barcodes[0].is_empty() {
            return Err(Error::malformed("the sample has no index"));
        }
        let lanes = Lanes::parse(cell(self.lane)).ok_or_else(|| {
            Error::malformed(format!("{} is not a lane", shortened_name(cell(self.lane))))
        })?;
        Ok(SampleRow { name, barcodes, lanes })
    }
}

/// Returns the bases of an index, in upper case. N stands for any base.
fn index(cell: &[u8]) -> Result<Vec<u8>, Error> {
    let bases = clean(cell).to_ascii_uppercase();
    let is_valid = |&letter: &u8| is_base(letter) || letter == b'N';
    let problem = if cell.starts_with(b"SI-") {
        "is the name of a 10x index set; write its bases instead".to_owned()
    } else if !bases.iter().all(is_valid) || matches!(&bases[..], b"NA" | b"NAN") {
        "is not a sequence of A, C, G, T and N".to_owned()
    } else if bases.len() > MAX_INDEX_LEN {
        format!("is longer than {MAX_INDEX_LEN} bases")
    } else {
        return Ok(bases);
    };
    Err(Error::malformed(format!("the index {} {problem}", shortened_name(cell))))
}
