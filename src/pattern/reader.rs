//! Gathers patterns as they are typed and from files, in order, and drops duplicates.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::io::Read;
use std::sync::{Arc, OnceLock};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::error::Error;
use super::hex::{self, HexLines};
use super::patterns::{Patterns, Slip, Warning, check_len, describe};
use super::{columns, lines, primers, records, residues, sheet};
use crate::escape::safe_name;
use crate::input::detect::sure_format;
use crate::input::sequence::id_of;
use crate::input::{Input, Opener, Peeled, Unpacking, Watch};
use crate::{Searcher, Signature};

/// A list in the wrong format would get one for each line.
const MAX_WARNINGS: usize = 10;

type Result<T = ()> = std::result::Result<T, Error>;

/// How patterns are written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Syntax {
    /// Bytes stand for themselves. A list may be UTF-16, and loses its byte order marks, trailing blanks and empty lines.
    #[default]
    Bytes,
    /// A newline separates patterns, even typed ones, and nothing else is special.
    Lines,
    /// Each is a [`Signature`]. In a list, `NAME =` before one names it.
    Hex,
    /// Whitespace, `5'-`, `-3'` and a barcode's `-1` are dropped. A list may be FASTA, FASTQ or a sheet.
    Residues,
    /// The first word of a header, with or without its `>` or `@`.
    Ids,
}

/// Gathers [`Patterns`].
#[derive(Default)]
pub struct Reader {
    /// Takes lists as they are stored. Otherwise they may be compressed.
    pub is_raw: bool,
    /// Whether a list's lines keep their trailing blanks, and an empty one is the empty pattern.
    pub keeps_whole_lines: bool,
    /// If set, every list is a sheet, whose patterns are in the column with this header, in any case, or number from 1.
    /// Pairs of primers may be in two, with a comma between.
    pub pattern_column: Option<String>,
    /// The column of a sheet that names its patterns, in the same way.
    pub name_column: Option<String>,
    /// Whether several patterns of a sheet may have one name. Otherwise a column that repeats a name is passed over, unless it
    /// is of samples.
    pub shares_names: bool,
    /// Gives each pattern the index of its place. That also saves time in a search that never names a pattern.
    pub keeps_duplicates: bool,
    /// Whether the patterns are meant for [`Patterns::into_pairs`]. Duplicates are then kept, and a sheet may have a column of
    /// forward primers and one of reverse.
    pub takes_pairs: bool,
    /// Stops reading as soon as the patterns together are too long for a search of their k-mers.
    pub is_reference: bool,
    /// Whether a list that is FASTA or FASTQ changes the syntax from [`Syntax::Bytes`] to [`Syntax::Residues`].
    pub detects_sequences: bool,
    syntax: Syntax,
    patterns: Patterns,
    /// Part of each pattern's hash, so that growing the table need not read the patterns again, and its index.
    seen: HashTable<(u32, u32)>,
    /// With the name of each that has one.
    seen_signatures: HashSet<(Signature, Option<Vec<u8>>)>,
    hasher: RandomState,
    /// What the warnings about the current file start with.
    place: String,
    has_trimmed: bool,
    /// Set at the end of the current file, if that looked cut.
    end_warning: Arc<OnceLock<&'static str>>,
}

impl Reader {
    /// A reader that has no patterns yet.
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, ..Self::default() }
    }

    /// How patterns are being read.
    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    /// The patterns so far.
    pub fn finish(mut self) -> Patterns {
        self.patterns.keeps_duplicates = self.keeps_duplicates;
        self.patterns.shrunk()
    }

    /// Adds a pattern as it was typed.
    pub fn add(&mut self, typed: &[u8]) -> Result {
        match self.syntax {
            Syntax::Lines => typed.split(|&byte| byte == b'\n').try_for_each(|line| self.add_line(line)),
            _ if typed.is_empty() => self.add_line(typed),
            Syntax::Bytes => self.add_line(typed),
            Syntax::Hex => {
                let mut hex = HexLines::new(true);
                let entry =
                    (1..).zip(typed.split(|&byte| byte == b'\n')).try_for_each(|(number, line)| hex.read(number, line));
                let entry = entry.and_then(|()| hex.take()).map_err(|error| Error {
                    line: error.line.filter(|_| typed.contains(&b'\n')),
                    ..error.of_pattern(typed)
                })?;
                self.add_only_hex(entry, &[])
            }
            Syntax::Residues => self.add_typed_residues(typed),
            Syntax::Ids => self.add_id(listed_id(typed)),
        }
    }

    /// Adds a pattern for each line, record or row of a file.
    pub fn read_list(&mut self, input: &Input) -> Result {
        self.read(input, Self::add_list)
    }

    /// Adds a whole file as one pattern, under the file's name. Records and IDs are read as in a list.
    pub fn read_whole(&mut self, input: &Input) -> Result {
        self.read(input, if self.syntax == Syntax::Ids { Self::add_list } else { Self::add_whole })
    }

    fn read(&mut self, input: &Input, add: fn(&mut Self, &Input) -> Result) -> Result {
        self.place = format!("{}: ", safe_name(input.name.as_os_str().as_encoded_bytes()));
        let added = add(self, input);
        if let Some(warning) = std::mem::take(&mut self.end_warning).get() {
            self.warn(Slip::Other, format_args!("{warning}"));
        }
        self.place.clear();
        added.map_err(|error| Error { file: Some(input.name.clone()), ..error })
    }

    fn open(&self, input: &Input, decompresses: bool, transcodes: bool) -> Result<Peeled> {
        let unpacking = if decompresses && !self.is_raw { Unpacking::Everything } else { Unpacking::Nothing };
        let opener = Opener { unpacking, transcodes, parses: self.syntax == Syntax::Residues, ..Opener::default() };
        Ok(opener.peel(input.stream(&[], Watch::default(), None)?, &input.name, false, &self.end_warning)?)
    }

    fn warn(&mut self, slip: Slip, text: std::fmt::Arguments) {
        match self.patterns.warnings.len() {
            ..MAX_WARNINGS => self.patterns.warnings.push(Warning { slip, text: format!("{}{text}", self.place) }),
            MAX_WARNINGS => self
                .patterns
                .warnings
                .push(Warning { slip: Slip::Other, text: "more patterns have such faults".into() }),
            _ => {}
        }
    }

    fn add_list(&mut self, input: &Input) -> Result {
        let mut list = self.open(input, true, self.syntax != Syntax::Lines)?;
        if let Some(pattern_column) = self.pattern_column.clone() {
            let name_column = self.name_column.clone();
            let text = lines::text_of(list, false)?;
            if self.takes_pairs {
                return self.add_primer_columns(&text, &pattern_column, name_column.as_deref());
            }
            let columns = columns::Columns { pattern: &pattern_column, name: name_column.as_deref() };
            return columns.each(&text, |line, pattern, name| self.add_cell(line, pattern, name));
        }
        if self.syntax == Syntax::Bytes
            && let Some(format) = sure_format(list.stream.buffered())
        {
            if self.detects_sequences {
                (self.syntax, list.format) = (Syntax::Residues, Some(format));
            } else if !self.keeps_whole_lines && !self.is_raw {
                self.warn(
                    Slip::SequencesAsLines,
                    format_args!("it holds sequences, but each line is taken for one pattern"),
                );
            }
        }
        let keeps_empty = self.keeps_whole_lines;
        let is_sheet_name = |name: &str| name.split('.').skip(1).any(|suffix| suffix == "csv" || suffix == "tsv");
        let mut may_be_sheet = !keeps_empty
            && input.name.file_name().is_some_and(|name| is_sheet_name(&name.to_string_lossy().to_lowercase()));
        match (self.syntax, list.format) {
            (Syntax::Lines, _) => lines::each_raw_line(&mut list.stream, |_, line| {
                self.add_line(line.strip_suffix(b"\n").unwrap_or(line))
            }),
            (Syntax::Bytes, _) => lines::each_line(list, |number, line| {
                let kept = if keeps_empty { line } else { lines::without_trailing_blanks(line) };
                if kept.len() < line.len() && !std::mem::replace(&mut self.has_trimmed, true) {
                    self.warn(
                        Slip::TrailingBlanks,
                        format_args!("line {number} ends in blanks, which are dropped from every line"),
                    );
                }
                if may_be_sheet
                    && !matches!(kept, [] | [b'#', ..])
                    && std::mem::take(&mut may_be_sheet)
                    && columns::has_several(kept)
                {
                    self.warn(
                        Slip::SheetAsLines,
                        format_args!("it has several columns, but each whole line is taken for one pattern"),
                    );
                }
                if kept.is_empty() && !keeps_empty { Ok(()) } else { self.add_line(kept) }
            }),
            (Syntax::Hex, _) => {
                let mut hex = HexLines::new(true);
                lines::each_line(list, |number, line| {
                    self.patterns.has_empty |= line.is_empty() && keeps_empty && !hex.is_open();
                    hex.read(number, line)?;
                    if hex.is_open() { Ok(()) } else { hex.take()?.map_or(Ok(()), |entry| self.add_hex(entry)) }
                })?;
                hex.take().map(drop)
            }
            (Syntax::Residues, Some(format)) => {
                records::each_record(list.stream, format, |id, residues| self.add_record(id, residues))
            }
            (Syntax::Residues, None) => match lines::text_of(list, true)? {
                text if sheet::is_sheet(&text) => self.add_sheet(&text),
                text => lines::plain_lines(&text).try_for_each(|line| self.add_typed_residues(line)),
            },
            (Syntax::Ids, _) => lines::each_line(list, |_, line| match listed_id(line) {
                [] => Ok(()),
                id => self.add_id(id),
            }),
        }
    }

    fn add_whole(&mut self, input: &Input) -> Result {
        let is_text = matches!(self.syntax, Syntax::Hex | Syntax::Residues);
        let file = self.open(input, self.syntax == Syntax::Residues, is_text)?;
        let name = input.name.as_os_str().as_encoded_bytes();
        match (self.syntax, file.format) {
            (Syntax::Hex, _) => {
                let mut hex = HexLines::new(false);
                lines::each_line(file, |number, line| hex.read(number, line))?;
                self.add_only_hex(hex.take()?, name)
            }
            (Syntax::Residues, Some(format)) => {
                records::each_record(file.stream, format, |id, residues| self.add_record(id, residues))
            }
            (Syntax::Residues, None) => match lines::text_of(file, true)? {
                text if sheet::is_sheet(&text) => {
                    Err(Error::form("it is a sheet and not one sequence; give it as a list"))
                }
                text => self.add_residues(
                    &Vec::from_iter(lines::plain_lines(&text).map(residues::clean)).concat(),
                    name,
                    false,
                ),
            },
            _ => {
                check_len(input.stated_len().unwrap_or(0))?;
                let mut pattern = Vec::new();
                file.stream.take(Searcher::MAX_PATTERN_LEN as u64 + 1).read_to_end(&mut pattern)?;
                self.insert(&pattern, &[], name, false)
            }
        }
    }

    fn add_record(&mut self, id: &[u8], residues: &[u8]) -> Result {
        match &*residues::clean(residues) {
            [] if id.is_empty() => {}
            [] if self.takes_pairs => return Err(Error::form("it has no residues").of_pattern(id)),
            [] => self.warn(Slip::Other, format_args!("record {} has no residues, and was left out", safe_name(id))),
            residues => self.add_residues(residues, id, true)?,
        }
        Ok(())
    }

    fn add_sheet(&mut self, text: &[u8]) -> Result {
        let wishes = sheet::Wishes {
            named_by: self.name_column.as_deref(),
            shares_names: self.shares_names,
            takes_pairs: self.takes_pairs,
        };
        for sheet::Entry { line, name, sequence, reverse } in sheet::entries(text, wishes)? {
            let Some(sequence) = sequence else {
                let text = format_args!("line {line} has no sequence in its place, or is a comment, and was left out");
                self.warn(Slip::Other, text);
                continue;
            };
            if reverse.is_some() && self.patterns.len() % 2 == 1 {
                return Err(Error::form("the primer before this sheet has no reverse primer"));
            }
            for sequence in [sequence].into_iter().chain(reverse) {
                match name.is_empty() {
                    true => self.add_typed_residues(&sequence)?,
                    false => self.add_residues(&residues::clean(&sequence), &name, true)?,
                }
            }
        }
        Ok(())
    }

    /// `wanted` is the forward and the reverse primers' columns with a comma between, or one column that has them in turn.
    fn add_primer_columns(&mut self, text: &[u8], wanted: &str, name: Option<&str>) -> Result {
        let wanted = Vec::from_iter(wanted.splitn(2, ','));
        if wanted.len() == 1 && primers::Role::of(wanted[0].as_bytes()).is_some() {
            return Err(Error::form("a pair has two primers; name both columns, as in forward,reverse"));
        }
        let mut cells = Vec::new();
        for pattern in &wanted {
            columns::Columns { pattern, name }.each(text, |line, cell, name| {
                cells.push((line, cell.to_vec(), name.to_vec()));
                Ok(())
            })?;
        }
        cells.sort_by_key(|&(line, ..)| line);
        if let Some(row) = cells.chunk_by(|a, b| a.0 == b.0).find(|row| row.len() < wanted.len()) {
            return Err(Error::form("it has only one primer").on_line(row[0].0));
        }
        cells.iter().try_for_each(|(line, cell, name)| self.add_cell(*line, cell, name))
    }

    /// A pattern from the column that was asked for. `name` is empty if it has none.
    fn add_cell(&mut self, line: u64, cell: &[u8], name: &[u8]) -> Result {
        match self.syntax {
            Syntax::Bytes | Syntax::Lines => self.insert(cell, &[], name, !name.is_empty()),
            Syntax::Hex => {
                let mut hex = HexLines::new(true);
                hex.read(line, cell)?;
                self.add_only_hex(hex.take()?, name)
            }
            Syntax::Residues if name.is_empty() => self.add_typed_residues(cell),
            Syntax::Residues => self.add_residues(&residues::clean(cell), name, true),
            Syntax::Ids => self.add_id(listed_id(cell)),
        }
    }

    fn add_line(&mut self, line: &[u8]) -> Result {
        self.patterns.has_empty |= line.is_empty();
        if line.is_empty() { Ok(()) } else { self.insert(line, &[], &[], false) }
    }

    fn add_id(&mut self, id: &[u8]) -> Result {
        if id.iter().any(|byte| b",\"".contains(byte)) {
            self.warn(Slip::Other, format_args!("{} is taken for one ID, since only a blank ends one", safe_name(id)));
        }
        self.insert(id, &[], &[], false)
    }

    /// A sequence that is its own name.
    fn add_typed_residues(&mut self, given: &[u8]) -> Result {
        if self.takes_pairs && primers::has_several(given) {
            return Err(Error::form("it seems to be two primers; put a tab or a comma between them").of_pattern(given));
        }
        if residues::has_name_in_it(given) {
            self.warn(
                Slip::Other,
                format_args!("{} is searched as one sequence; a name needs a tab or a comma after it", describe(given)),
            );
        }
        self.add_residues(&residues::clean(given), given.trim_ascii(), false)
    }

    fn add_residues(&mut self, residues: &[u8], name: &[u8], is_named: bool) -> Result {
        if let Some(barcode) = residues::without_gem_well(residues) {
            // The same barcode with another number is another cell.
            return self.insert(barcode, &[], name, true);
        }
        if let Some(stray) = residues::first_stray(residues) {
            self.warn(
                Slip::Other,
                format_args!("{} holds '{}', which is no residue", describe(name), safe_name(stray)),
            );
        }
        self.insert(residues, &[], if name == residues && !is_named { &[] } else { name }, is_named)
    }

    /// Adds the pattern of a text that must have one. `name` replaces its label, unless that is empty.
    fn add_only_hex(&mut self, entry: Option<hex::Entry>, name: &[u8]) -> Result {
        let entry = entry.ok_or(crate::Error::EmptyPattern { pattern: self.patterns.len() })?;
        self.add_hex(if name.is_empty() { entry } else { hex::Entry { label: name.to_vec(), ..entry } })
    }

    fn add_hex(&mut self, hex::Entry { signature, label, is_named }: hex::Entry) -> Result {
        if let Some((bytes, mask)) = signature.as_plain() {
            let has_wildcards = mask.iter().any(|&bits| bits != 0xff);
            return self.insert(bytes, if has_wildcards { mask } else { &[] }, &label, is_named);
        }
        if self.keeps_duplicates || self.seen_signatures.insert((signature.clone(), is_named.then(|| label.clone()))) {
            self.push(&[], &[], &label)?;
            self.patterns.signatures.insert(self.patterns.len() - 1, signature);
        }
        Ok(())
    }

    /// A pattern that `is_named` is a duplicate only of one with the same name.
    fn insert(&mut self, pattern: &[u8], mask: &[u8], label: &[u8], is_named: bool) -> Result {
        if pattern.is_empty() {
            return Err(crate::Error::EmptyPattern { pattern: self.patterns.len() }.into());
        }
        check_len(pattern.len() as u64)?;
        if self.takes_pairs
            || (self.keeps_duplicates && (self.patterns.len() < Searcher::MAX_PATTERNS || self.patterns.has_gaps()))
        {
            return self.push(pattern, mask, label);
        }
        if std::mem::take(&mut self.keeps_duplicates) {
            // Duplicates do not count towards the limit.
            let mut all = std::mem::take(&mut self.patterns);
            self.patterns.warnings = std::mem::take(&mut all.warnings);
            self.patterns.has_empty = all.has_empty;
            all.iter().try_for_each(|(pattern, mask)| self.insert(pattern, mask, &[], false))?;
        }
        let id = is_named.then_some(label);
        // The low bit tells named patterns from others.
        let hash = self.hasher.hash_one((pattern, mask, id)) as u32 & !1 | u32::from(is_named);
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32);
        let is_same = |&(other_hash, other): &(u32, u32)| {
            other_hash == hash && self.patterns.is(other as usize, pattern, mask, id)
        };
        if let Entry::Vacant(vacant) = self.seen.entry(spread(hash), is_same, |&(hash, _)| spread(hash)) {
            vacant.insert((hash, self.patterns.len() as u32));
            self.push(pattern, mask, label)?;
        }
        Ok(())
    }

    fn push(&mut self, pattern: &[u8], mask: &[u8], label: &[u8]) -> Result {
        if self.patterns.len() == Searcher::MAX_PATTERNS {
            return Err(crate::Error::TooManyPatterns.into());
        }
        if self.is_reference {
            self.patterns.check_reference_len(pattern.len())?;
        }
        self.patterns.push(pattern, mask, label);
        Ok(())
    }
}

/// Without the quotes that a spreadsheet or R puts round it.
fn listed_id(line: &[u8]) -> &[u8] {
    let line = line.trim_ascii();
    let line = line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line);
    let ([b'>' | b'@', header @ ..] | header) = line;
    let id = id_of(header);
    &id[..id.windows(2).position(|pair| pair == "\u{a0}".as_bytes()).unwrap_or(id.len())]
}
