//! Splits a sheet into rows and cells. It knows nothing of what the columns mean.
//!
//! A general CSV parser does not serve here. Feeds put a space before an opening quote and stray
//! quotes in their comments, and a quote that is never closed must be an error, because it would
//! swallow the rows after it.

use std::borrow::Cow;

use memchr::{memchr, memchr_iter, memchr2, memmem};

use crate::pattern::error::Error;
use crate::pattern::lines::{is_comment_line, without_trailing_blanks};
use crate::pattern::residues::is_in_repeat;

/// The delimiters that spreadsheets write. The first wins a tie: a tab is never part of a text, and
/// a comma often is.
pub const DELIMITERS: [u8; 3] = [b'\t', b';', b','];
/// As a delimiter, a space stands for any run of spaces and tabs, as in a hosts file.
pub const BLANKS: u8 = b' ';
/// The delimiter and the header are looked for in this many rows at the top, not counting comments.
pub const ROWS_EXAMINED: usize = 100;
/// The sections of an Illumina sample sheet that list the samples. The other sections hold
/// settings.
const DATA_SECTIONS: [&[u8]; 2] = [b"[Data]", b"[BCLConvert_Data]"];
/// Labels that stand before the column names in a commented header, as in Zeek's `#fields`.
const HEADER_LABELS: [&[u8]; 4] = [b"fields\t", b"fields:", b"columns:", b"format:"];

/// The lines of a Zeek log that have cells, but are never data.
const ZEEK_DIRECTIVES: [&[u8]; 3] = [b"#types\t", b"#open\t", b"#close\t"];

/// A row that has at least one cell with text.
pub struct SheetRow<'a> {
    /// The line on which the row starts, from 1.
    pub line: u64,
    /// That line as it was written.
    pub text: &'a [u8],
    /// The cells without their quotes and outer blanks. A comment's cells lack its `#`, since it
    /// may be the header.
    pub cells: Vec<Cow<'a, [u8]>>,
    pub kind: RowKind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum RowKind {
    Ordinary,
    /// A line such as `# note`.
    Comment,
    /// A line such as `#1,ACGT`. It is a comment too, but its author may have meant it as data.
    DoubtfulComment,
}

impl SheetRow<'_> {
    /// Returns an empty cell if the row is too short to have this column.
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| cell)
    }

    pub fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.cells.iter().map(|cell| &**cell)
    }

    /// The number of cells, without the empty ones that a spreadsheet pads a row with.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn is_comment(&self) -> bool {
        self.kind != RowKind::Ordinary
    }

    /// Whether both rows have the same cells, ignoring case.
    pub fn repeats(&self, other: &SheetRow) -> bool {
        self.cells().zip(other.cells()).all(|(own, other)| own.eq_ignore_ascii_case(other))
            && self.width() == other.width()
    }
}

/// An iterator over the rows of a sheet. It ends after an error.
#[derive(Clone, Copy)]
pub struct SheetRows<'a> {
    rest: &'a [u8],
    /// The number of the line that `rest` starts in.
    line: u64,
    delimiter: u8,
    /// If so, a line that starts with `;` is a comment, as it is in FASTA, and the comma of a
    /// motif's repeat ends no cell.
    holds_sequences: bool,
    /// Whether the rows are only the samples' section of an Illumina sample sheet.
    pub is_data_section: bool,
}

impl<'a> SheetRows<'a> {
    /// Finds the table in `text`, whose lines end in LF, and its delimiter.
    ///
    /// Commas and semicolons also occur inside cells, so the shape of the rows can mislead.
    /// `evidence` gets the top rows as a delimiter splits them, and says how well they fit what the
    /// caller is looking for.
    pub fn new(
        text: &'a [u8],
        holds_sequences: bool,
        evidence: impl Fn(&[SheetRow], u8) -> usize,
    ) -> Self {
        let mut rows = Self {
            rest: text,
            line: 1,
            delimiter: DELIMITERS[0],
            holds_sequences,
            is_data_section: false,
        };
        let declared = declared_delimiter(rows.current_line());
        if declared.is_some() {
            rows.skip_line();
        }
        rows.narrow_to_data_section();
        rows.split_by(declared.unwrap_or_else(|| rows.detect_delimiter(evidence)))
    }

    /// Takes the next rows, up to [`ROWS_EXAMINED`] that are not comments.
    pub fn take_top(&mut self, top: &mut Vec<SheetRow<'a>>) -> Result<(), Error> {
        let mut count = 0;
        while count < ROWS_EXAMINED
            && let Some(row) = self.next().transpose()?
        {
            count += usize::from(!row.is_comment());
            top.push(row);
        }
        Ok(())
    }

    fn split_by(self, delimiter: u8) -> Self {
        Self { delimiter, ..self }
    }

    fn detect_delimiter(self, evidence: impl Fn(&[SheetRow], u8) -> usize) -> u8 {
        let fit = |delimiter: u8| {
            let mut top = Vec::new();
            // A wrong delimiter can make a quote look unclosed. With the right one, the error
            // recurs in the real pass.
            let _ = self.split_by(delimiter).take_top(&mut top);
            DelimiterFit::of(&top, evidence(&top, delimiter), delimiter)
        };
        let [first, others @ ..] = DELIMITERS.map(fit);
        let best = others
            .into_iter()
            .fold(first, |best, other| if other.score > best.score { other } else { best });
        if best.splits_most_rows {
            return best.delimiter;
        }
        // These two are common inside patterns, so they need positive evidence.
        let mut rare = [b'|', BLANKS].into_iter().map(fit);
        if let Some(rare) =
            rare.find(|rare| rare.splits_most_rows && rare.score.evidence > best.score.evidence)
        {
            return rare.delimiter;
        }
        // A feed may have a second column in only a few rows, far from the top.
        let splits_any_row = |&delimiter: &u8| {
            memchr(delimiter, self.rest).is_some()
                && self
                    .split_by(delimiter)
                    .flatten()
                    .any(|row| !row.is_comment() && row.cells.len() > 1)
        };
        [best.delimiter]
            .into_iter()
            .chain(DELIMITERS)
            .find(splits_any_row)
            .unwrap_or(best.delimiter)
    }

    /// Drops all but the samples of an Illumina sample sheet. Any other sheet stays whole.
    fn narrow_to_data_section(&mut self) {
        if memmem::find(self.rest, b"ata]").is_none() {
            return;
        }
        let mut section = *self;
        while !section.rest.is_empty() {
            let name = section_name(section.current_line());
            section.skip_line();
            if name.is_some_and(|name| DATA_SECTIONS.iter().any(|it| it.eq_ignore_ascii_case(name)))
            {
                let lines = section.rest.split_inclusive(|&byte| byte == b'\n');
                let len =
                    lines.take_while(|line| section_name(line).is_none()).map(<[u8]>::len).sum();
                *self = Self { rest: &section.rest[..len], is_data_section: true, ..section };
                return;
            }
        }
    }

    fn current_line(&self) -> &'a [u8] {
        &self.rest[..memchr(b'\n', self.rest).unwrap_or(self.rest.len())]
    }

    fn skip_line(&mut self) {
        self.rest = self.rest.get(self.current_line().len() + 1..).unwrap_or_default();
        self.line += 1;
    }

    fn read_row(&mut self) -> Result<SheetRow<'a>, Error> {
        let (line, text) = (self.line, self.current_line());
        let mark = match self.rest {
            [b'#', ..] => b'#',
            [b' ', ..] if is_comment_line(text.trim_ascii_start()) => b'#',
            [b';', ..] if self.holds_sequences && self.delimiter != b';' => b';',
            _ => {
                let cells = self
                    .read_cells()
                    .ok_or_else(|| Error::malformed("a quote is not closed").on_line(line))?;
                return Ok(SheetRow { line, text, cells, kind: RowKind::Ordinary });
            }
        };
        let comment = text.trim_ascii_start();
        self.skip_line();
        let is_directive = ZEEK_DIRECTIVES.iter().any(|word| comment.starts_with(word));
        let kind = if mark == b';' || is_comment_line(comment) || is_directive {
            RowKind::Comment
        } else {
            RowKind::DoubtfulComment
        };
        let body =
            &comment[comment.iter().take_while(|&&byte| byte == mark || byte == b' ').count()..];
        let has_label = |label: &&[u8]| {
            body.get(..label.len()).is_some_and(|start| start.eq_ignore_ascii_case(label))
        };
        let body = &body[HEADER_LABELS.into_iter().find(has_label).map_or(0, <[u8]>::len)..];
        Ok(SheetRow { line, text, cells: split_line(body, self.delimiter), kind })
    }

    /// Reads the cells up to the end of the row. Returns `None` if a quote is not closed.
    fn read_cells(&mut self) -> Option<Vec<Cow<'a, [u8]>>> {
        let mut cells = Vec::new();
        loop {
            let Some(cell) = self.read_cell() else {
                self.rest = &[];
                return None;
            };
            cells.push(cell);
            match self.rest {
                [] | [b'\n', ..] => {
                    self.skip_line();
                    return Some(cells);
                }
                [_delimiter, rest @ ..] => self.rest = rest,
            }
        }
    }

    /// Reads a cell, and stops at the delimiter or line end after it. Returns `None` if a quote is
    /// not closed.
    fn read_cell(&mut self) -> Option<Cow<'a, [u8]>> {
        let is_padding = |&&byte: &&u8| byte == b' ' || (byte == b'\t' && self.delimiter != b'\t');
        let text = &self.rest[self.rest.iter().take_while(is_padding).count()..];
        // Exports write `="007"` to keep Excel from reading a text as a number.
        let ([b'"', quoted @ ..] | [b'=', b'"', quoted @ ..]) = text else {
            let (cell, rest) = text.split_at(self.cell_len(text));
            self.rest = rest;
            return Some(trim(cell).into());
        };
        let (content, after) = quoted.split_at(closing_quote(quoted)?);
        let (trailer, rest) = after[1..].split_at(self.cell_len(&after[1..]));
        let line_breaks = memchr_iter(b'\n', content).count() as u64;
        let has_trailer = !trim(trailer).is_empty();
        // In both cases the second quote opens a cell of a later row, and does not close this one.
        if line_breaks > 0 && (has_trailer || content.ends_with(&[self.delimiter])) {
            return None;
        }
        (self.rest, self.line) = (rest, self.line + line_breaks);
        // The quotes of `"a" b` are part of the text.
        Some(if has_trailer {
            trim(&text[..text.len() - rest.len()]).into()
        } else {
            unescape_quotes(trim(content))
        })
    }

    fn cell_len(&self, text: &[u8]) -> usize {
        let end = match self.delimiter {
            BLANKS => text.iter().position(|byte| b" \t\n".contains(byte)),
            b',' if self.holds_sequences => memchr::memchr2_iter(b',', b'\n', text)
                .find(|&at| text[at] == b'\n' || !is_in_repeat(text, at)),
            delimiter => memchr2(delimiter, b'\n', text),
        };
        end.unwrap_or(text.len())
    }
}

impl<'a> Iterator for SheetRows<'a> {
    type Item = Result<SheetRow<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.read_row() {
                Ok(row) if row.width() == 0 => {}
                row => return Some(row),
            }
        }
        None
    }
}

/// How well a delimiter splits the top rows of a sheet.
struct DelimiterFit {
    delimiter: u8,
    score: DelimiterScore,
    splits_most_rows: bool,
}

/// Scores compare field by field, so the strongest sign comes first.
#[derive(PartialEq, PartialOrd)]
struct DelimiterScore {
    evidence: usize,
    /// The number of rows that are split without a sign of a wrong delimiter: a quote left in a
    /// cell, or a likelier delimiter in the first cell, as when `hash;one, two` is split at its
    /// comma.
    cleanly_split_rows: usize,
    /// The size of the largest group of split rows that have the same number of cells.
    equally_split_rows: usize,
}

impl DelimiterFit {
    fn of(top: &[SheetRow], evidence: usize, delimiter: u8) -> Self {
        let rows = || top.iter().filter(|row| !row.is_comment());
        let split = || rows().filter(|row| row.cells.len() > 1);
        let mut lens = Vec::from_iter(split().map(|row| row.cells.len()));
        lens.sort_unstable();
        let likelier = || DELIMITERS.iter().take_while(|&&other| other != delimiter);
        let is_clean = |row: &&SheetRow| {
            !row.cells().any(|cell| cell.contains(&b'"'))
                && !likelier().any(|other| row.cell(0).contains(other))
        };
        let score = DelimiterScore {
            evidence,
            cleanly_split_rows: split().filter(is_clean).count(),
            equally_split_rows: lens.chunk_by(usize::eq).map(<[usize]>::len).max().unwrap_or(0),
        };
        Self { delimiter, score, splits_most_rows: 2 * lens.len() > rows().count() }
    }
}

/// Splits a single line into cells. A line with an unclosed quote is one cell.
pub fn split_line(line: &[u8], delimiter: u8) -> Vec<Cow<'_, [u8]>> {
    let mut rows = SheetRows {
        rest: line,
        line: 1,
        delimiter,
        holds_sequences: false,
        is_data_section: false,
    };
    rows.read_cells().unwrap_or_else(|| vec![line.into()])
}

/// Reads Excel's `sep=;` line. A spreadsheet that saves the file again may quote or pad that line.
fn declared_delimiter(line: &[u8]) -> Option<u8> {
    let (key, value) = line.strip_prefix(b"\"").unwrap_or(line).split_at_checked(4)?;
    let (&delimiter, padding) = value.split_first()?;
    let is_padding = |&byte: &u8| byte == delimiter || b"\" \t;,".contains(&byte);
    let is_delimiter = !delimiter.is_ascii_alphanumeric() && delimiter != b'"';
    (key.eq_ignore_ascii_case(b"sep=") && is_delimiter && padding.iter().all(is_padding))
        .then_some(delimiter)
}

/// Returns `[Name]` if the line holds only that, apart from quotes and empty cells.
fn section_name(line: &[u8]) -> Option<&[u8]> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let name = &line[..=line.iter().rposition(|byte| !b"\" \t;,\n".contains(byte))?];
    matches!(name, [b'[', .., b']']).then_some(name)
}

/// Finds the first quote that is not doubled.
fn closing_quote(quoted: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + memchr(b'"', &quoted[from..])?;
        if quoted.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        from = at + 2;
    }
}

/// Turns each doubled quote into one.
fn unescape_quotes(content: &[u8]) -> Cow<'_, [u8]> {
    if !content.contains(&b'"') {
        return content.into();
    }
    // Splitting at doubled quotes leaves an empty piece between each two others.
    Vec::from_iter(content.split(|&byte| byte == b'"').step_by(2)).join(&b'"').into()
}

/// Drops whitespace and no-break spaces from both ends of a cell.
fn trim(cell: &[u8]) -> &[u8] {
    let mut cell = without_trailing_blanks(cell.trim_ascii());
    while let Some(rest) = cell.strip_prefix("\u{a0}".as_bytes()) {
        cell = rest.trim_ascii_start();
    }
    cell
}
