//! Finds the columns that the user has named, by heading or by number.

use super::cells::PrimerRole;
use super::columns::{self, ColumnChoice, Columns, is_heading, number};
use super::inferred;
use super::roles::{direction_column, probe_columns};
use super::rows::{BLANKS, DELIMITERS, SheetRow};
use crate::pattern::error::Error;

pub struct NamedColumns<'a> {
    patterns: Vec<&'a str>,
    names: Option<&'a str>,
    holds_sequences: bool,
    takes_pairs: bool,
}

impl<'a> NamedColumns<'a> {
    /// For pairs, `patterns` is two columns with a comma between, or one column that has the
    /// primers in turn. Any further columns are probes. The barcodes of mates are two columns too.
    pub fn new(patterns: &'a str, choice: ColumnChoice<'a>) -> Result<Self, Error> {
        let most = if choice.takes_pairs { usize::MAX } else { 1 + usize::from(choice.has_mates) };
        let patterns = Vec::from_iter(patterns.splitn(most, ','));
        if choice.takes_pairs
            && patterns.len() == 1
            && PrimerRole::of(patterns[0].as_bytes()).is_some()
        {
            return Err(Error::malformed(
                "a pair has two primers; name both columns, as in forward,reverse",
            ));
        }
        let ColumnChoice { names, holds_sequences, takes_pairs, .. } = choice;
        Ok(Self { patterns, names, holds_sequences, takes_pairs })
    }

    fn all(&self) -> impl Iterator<Item = &'a str> {
        self.patterns.iter().copied().chain(self.names)
    }

    fn headings(&self) -> impl Iterator<Item = &'a str> {
        self.all().filter(|wanted| number(wanted).is_none())
    }

    fn has_headings(&self, row: &SheetRow) -> bool {
        self.headings().all(|wanted| row.cells().any(|cell| is_heading(cell, wanted)))
    }

    /// Rates a delimiter by whether it reveals the headings, or else by whether most rows get all
    /// the numbered columns.
    pub fn evidence(&self, top: &[SheetRow], delimiter: u8) -> usize {
        if self.headings().next().is_some() {
            return usize::from(top.iter().any(|row| self.has_headings(row)));
        }
        let last = self.all().filter_map(number).max().unwrap_or(1);
        let fits = |row: &&SheetRow| match last {
            2.. => row.cells.len() >= last,
            _ if DELIMITERS.contains(&delimiter) => row.cells.len() > 1,
            // A first column may well hold blanks or a `|`. Only a comment after it, as in
            // `1.2.3.4 # scanner`, ends it.
            _ => delimiter == BLANKS && row.cell(1).starts_with(b"#"),
        };
        let rows = || top.iter().filter(|row| !row.is_comment());
        usize::from(2 * rows().filter(fits).count() > rows().count())
    }

    /// `top` must have a row that is not a comment.
    pub fn locate(&self, top: &[SheetRow]) -> Result<Columns, Error> {
        let header = match self.headings().next() {
            Some(heading) => self.find_header(top, heading),
            // A row that is wrongly taken for a header is a missed match. Only above sequences is a
            // header unmistakable.
            None => inferred::find_header(top).filter(|_| self.holds_sequences),
        };
        let heading_row = match header {
            Some(header) => &top[header],
            None if self.headings().next().is_none() => likely_header(top),
            None => {
                let likely = likely_header(top);
                let missing = self.headings().find(|wanted| columns::find(wanted, likely).is_err());
                return Err(columns::missing_column(missing.unwrap_or(self.patterns[0]), likely));
            }
        };
        let find = |wanted: &str| columns::find(wanted, heading_row);
        let first_data_row = header.map_or(0, |header| header + 1);
        let data = Vec::from_iter(top[first_data_row..].iter().filter(|row| !row.is_comment()));
        let mut patterns =
            self.patterns.iter().copied().map(find).collect::<Result<Vec<_>, _>>()?;
        let names = self.names.map(find).transpose()?;
        let mut probes = patterns.split_off(patterns.len().min(2));
        let mut direction = None;
        if self.takes_pairs && patterns.len() == 1 {
            direction = direction_column(&data, patterns[0], names);
        } else if self.takes_pairs && probes.is_empty() {
            probes = probe_columns(header.map(|header| &top[header]), &data);
            probes.retain(|column| !patterns.contains(column));
        }
        Ok(Columns {
            header,
            first_data_row,
            doubtful_titles: header.map(|header| full_rows_above(top, header)).unwrap_or_default(),
            patterns,
            probes,
            direction,
            names,
            is_pattern: |cell| !cell.is_empty(),
        })
    }

    /// Finds the row that has all the headings. It may be below titles, or be a comment, as in
    /// abuse.ch's feeds.
    fn find_header(&self, top: &[SheetRow], heading: &str) -> Option<usize> {
        // A heading such as `url` may also be a value in a column of types. A value tends to recur
        // in its column.
        let is_value = |row: &SheetRow| {
            let column = row.cells().position(|cell| is_heading(cell, heading)).unwrap_or(0);
            let is_peer =
                |other: &&SheetRow| !other.is_comment() && other.width() > 1 && !other.repeats(row);
            !row.is_comment()
                && top.iter().filter(is_peer).any(|other| is_heading(other.cell(column), heading))
        };
        let is_above_data =
            |index: usize| top[..index].iter().all(|row| row.is_comment() || row.width() == 1);
        let candidates = (0..top.len()).filter(|&index| {
            let row = &top[index];
            self.has_headings(row)
                && if row.is_comment() {
                    is_above_data(index)
                } else {
                    index == 0 || !is_value(row)
                }
        });
        // A title or a comment may mention a heading too. So a row with several cells is preferred,
        // then a row that is not a comment, and of comments the last.
        candidates.min_by_key(|&index| {
            let row = &top[index];
            (
                row.width() == 1,
                row.is_comment(),
                if row.is_comment() { top.len() - index } else { index },
            )
        })
    }
}

/// Returns the row whose cells a message should list as the columns: the first that is as wide as
/// the data.
pub fn likely_header<'r, 'a>(top: &'r [SheetRow<'a>]) -> &'r SheetRow<'a> {
    let widest = top.iter().filter(|row| !row.is_comment()).map(SheetRow::width).max().unwrap_or(0);
    top.iter()
        .find(|row| row.width() == widest && (widest > 1 || !row.is_comment()))
        .unwrap_or(&top[0])
}

/// Returns the lines right above the header that are as wide as it is. A title is narrower, or has
/// a blank line below it.
fn full_rows_above(top: &[SheetRow], header: usize) -> Vec<u64> {
    let adjacent =
        top[..=header].windows(2).rev().take_while(|pair| pair[0].line + 1 == pair[1].line);
    let rows = adjacent
        .map(|pair| &pair[0])
        .filter(|row| !row.is_comment() && row.width() >= top[header].width());
    let mut lines = Vec::from_iter(rows.map(|row| row.line));
    lines.reverse();
    lines
}
